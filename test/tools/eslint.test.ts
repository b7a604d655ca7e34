// The lint configuration for schedulers that are to become C.

import test from "ava";
import { Linter } from "eslint";
import portable from "xensim/eslint";

const linter = new Linter();

function rules_broken_by(code) {
  const found = linter.verify(`${code}\nimport * as x from "xensim/sched";`, portable, "mine.ts");
  return found.map(({ line, ruleId, message }) => `${line}: ${ruleId ?? message}`);
}

const FLAGGED = {
  "no-closures": [
    "const pick = (v: vcpu) => v.processor;",
    "init_timer(function () {}, null, cpu);",
    "function wake() { function tickle() {} }",
    "const handler = tick.bind(null, cpu);",
  ],
  "no-methods": [
    "d.vcpus.filter(vcpu_runnable);",
    "queue?.push(v);",
    "mask.fill(0);",
    "name.startsWith(prefix);",
    "class runq { insert(): void {} }",
    "class runq { get size(): number { return 0; } }",
  ],
  "no-collections": [
    "const credit = new Map<vcpu, number>();",
    "class prv { idle = new Set(); }",
    "function credit_of(v: vcpu) { return credits.get(v); }",
    "for (const id in credits);",
    "if (id in credits);",
    "delete credits[id];",
  ],
  "no-exceptions": ["throw new Error();", "try {} finally {}"],
  "no-floating-point": [
    "share = weight / total;",
    "share /= 2;",
    "one = 2 ** shift;",
    "function f(a: number) { return Math.floor(a); }",
    "const { floor } = Math;",
    "load *= 0.9;",
    "load = .5;",
    "epsilon = 1e-9;",
    "best = Infinity;",
    "loads = new Float64Array(8);",
  ],
  "no-variable-length": [
    "function f(d: domain) { return [...d.vcpus]; }",
    "function f(...cpus: pcpu[]) {}",
    "name = `cpu${id}`;",
    "name = 'cpu' + id;",
    "name += 'x';",
    "queue.length = 0;",
    "class runq { all: x.vcpu[] = []; }",
    "function grow(d: x.domain) { const a = new Int32Array(d.domain_id); a[0] = 1; }",
  ],
  "no-runtime": [
    "text = JSON.stringify(prv);",
    "all = Array.from(vcpus);",
    "now = Date.now();",
    "setTimeout(tick, 10);",
    "console.log(credit);",
    "async function wake() {}",
    "function* each_cpu() {}",
    "if (data instanceof my_vcpu);",
    "kind = typeof data;",
    "pattern = /cpu/;",
  ],
  "no-globals": [
    "let wakes = 0;",
    "const waiting = new x.list_head<x.vcpu>();",
    "const SEEN = [0, 0]; function see() { SEEN[0]++; }",
    "const ALL = { wakes: 0 }; function count() { ALL.wakes += 1; }",
    "class once { static count = 0; }",
    "x.ASSERT(true);",
  ],
  "no-allocation": [
    "function best(): unknown { return { cpu: 1 }; }",
    "function later(cpu: x.pcpu) { x.set_timer(x.init_timer(later, cpu, cpu), 0); }",
    "class note {} function wake() { new note(); }",
    "function init() { for (let i = 0; i < 2; i++) new note(); } export default { init, vcpu_wake: wake, do_schedule: best };",
  ],
  "no-insides": [
    "function a(cpu: x.pcpu) { return cpu.hw.job === null; }",
    "function b(cpu: x.pcpu) { (cpu as any).hw.freq.pstate = 0; }",
    "function c({ machine }: x.hypervisor) {}",
    "function d(xen: x.hypervisor) { return xen['clock'].now; }",
    "function e(v: x.vcpu) { return v.fast_time; }",
    "function f(t: x.timer) { return t.expires; }",
    "function g(mask: x.cpumask_t) { return mask[0]; }",
  ],
  "c-types": [
    "class a { best: number | null = null; }",
    "function b(cpu?: number) {}",
    "function c() { let best = null; best = 1; }",
    "function d(data) {}",
    "function e(now: x.s_time_t) { return now >> 10; }",
    "function f(flags: number) { return flags & 0x100000000; }",
    "function j(v: x.vcpu | null, count: number) { return v?.vcpu_id === count++; }",
    "function k(a: x.vcpu | null, b: x.vcpu | null) { return a?.is_running === b?.is_running; }",
    "interface point { x: number } function g(it: point) {}",
    "class h { t!: x.timer; } function i(it: h, cpu: x.pcpu) { if (!it.t) it.t = x.init_timer(c, 0, cpu); }",
  ],
};

for (const [rule, samples] of Object.entries(FLAGGED)) {
  test(`${rule} fires once on each of its constructs`, (t) => {
    const expected = samples.map((_, i) => `${i + 1}: portable/${rule}`);
    t.deepEqual(rules_broken_by(samples.join("\n")), expected);
  });
}

test("every rule has samples", (t) => {
  const named = Object.keys(FLAGGED).map((rule) => `portable/${rule}`);
  t.deepEqual(Object.keys(portable[0].rules), named);
});

test("what is C in all but spelling passes", (t) => {
  const code = `
    class my_vcpu extends csched_vcpu {
      readonly history: Array<number> = [0, 0];
      constructor(v: vcpu) { super(v, null); }
    }
    function my_tick(pool: cpupool, cpu: pcpu, process: number, kind: typeof KIND): void {
      for (const v of pool.domains[0].vcpus) v.Math = div(1e6, 0x1e) % process;
      printk(pool.xen, "1.5 / %d", pool.domains.length);
      pool.sched.tick(pool, cpu);
    }
    export const my_def = { ...sched_credit_def, boot_params: [...PARAMS], tick: my_tick };`;
  t.deepEqual(rules_broken_by(code), []);
});
