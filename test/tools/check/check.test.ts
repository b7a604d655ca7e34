import test from "ava";
import fs from "node:fs";
import path from "node:path";
import { draw_plan } from "../../../tools/check/plan";
import { write_script } from "../../../tools/check/script";
import { find_failure } from "../../../tools/check/search";
import { check_scenario } from "../../../tools/check/verdict";
import { BUILTIN_SCHEDULERS } from "../../../tools/loader/builtin";
import { PACKAGE_ROOT } from "../../../tools/paths";
import { scratch } from "../../helpers/files";
import { variant_of, xl } from "../../helpers/schedulers";

const write = scratch();
const seeds = (count) => Array.from({ length: count }, (_, i) => i + 1);

for (const sched of BUILTIN_SCHEDULERS) {
  test(`${sched} passes the first seeds`, async (t) => {
    t.is(await find_failure({ sched, params: [] }, seeds(sched === "aash" ? 30 : 12), 1), null);
  });
}

test("the scenarios use every kind of command and setting", (t) => {
  const subject = { sched: "aash", params: [] };
  const text = seeds(100)
    .flatMap((seed) => write_script(draw_plan(seed), subject))
    .join("\n");
  const wanted = `unpause destroy vcpu-pin vcpu-set sched-aash cpupool-create cpupool-destroy
    cpupool-migrate cpupool-cpu-add set-scaling-speed set-scaling-governor shuffle_events ideal
    threads_per_core nodes wait=spin periodic cap= asym_aware aash_priority sched_aash_seq`;
  t.deepEqual(
    wanted.split(/\s+/).filter((word) => !text.includes(word)),
    [],
  );
});

const STAY_PUT = `pick_cpu: (pool, v) =>
  x.cpumask_test_cpu(v.processor.id, pool.cpu_valid) ? v.processor : base.pick_cpu(pool, v)`;

/** The rule, the bug, the scheduler that it is planted in, the ops that differ, and the message. */
const PLANTED = [
  [
    "no_fault",
    "crashes when a pCPU leaves",
    "credit",
    `free_pdata(pool, cpu) { cpu.sched_priv.gone.free(); }`,
    /^free_pdata failed at [\d.]+ s on cpu\d+: TypeError/,
  ],
  [
    "one_pcpu",
    "takes a vCPU that is running",
    "credit",
    `do_schedule(pool, prev, now) {
      // Credit's own assertions would come first.
      pool.xen.audit = false;
      base.do_schedule(pool, prev, now);
      const busy = pool.xen.cpus.find((cpu) => cpu.cpupool === pool && cpu.curr !== prev && !x.is_idle_vcpu(cpu.curr));
      if (!busy || !x.is_idle_vcpu(prev.next_task)) return;
      prev.next_task = busy.curr;
      busy.curr.processor = prev.processor;
      busy.curr.is_running = false;
    }`,
    /cpu\d+ runs d\d+v\d+, which also runs on cpu\d+/,
  ],
  [
    "runnable",
    "keeps a vCPU that has blocked",
    "credit",
    `do_schedule(pool, prev, now) {
      if (prev.pause_flags !== x.VPF_blocked) return base.do_schedule(pool, prev, now);
      [prev.next_task, prev.next_time] = [prev, 1e6];
    }`,
    /which is blocked/,
  ],
  [
    "runnable",
    "leaves a vCPU that is paused in its queue, and then runs it",
    "credit",
    `vcpu_sleep(pool, v) {
      if (v.domain.pause_count > 0 && !v.is_running) stale.set(v.processor, v);
      base.vcpu_sleep(pool, v);
    },
    do_schedule(pool, prev, now) {
      base.do_schedule(pool, prev, now);
      const v = stale.get(prev.processor);
      if (v?.domain.pause_count > 0 && v.pause_flags === 0) prev.next_task = v;
    }`,
    /which is paused; test vcpu_runnable/,
  ],
  [
    "affinity",
    "leaves a vCPU where it is when it is pinned",
    "credit",
    STAY_PUT,
    /cpu\d+ runs d\d+v\d+, which has a hard affinity without it/,
  ],
  [
    "time",
    "books time of its own in a runstate",
    "credit",
    `tick(pool, cpu) { Function("v", "v.runstate_time[0] += 1")(cpu.curr); base.tick(pool, cpu); }`,
    /ran for \d+ ns, but is charged \d+/,
  ],
  [
    "time",
    "sets a timer for part of a nanosecond",
    "credit",
    `accounting(pool) { 
      require("${PACKAGE_ROOT}/xen/include/time").set_timer(
        pool.sched_data.master_ticker, x.NOW(pool.xen) + 1e8 / 3);
    }`,
    /no integer/,
  ],
  [
    "determinism",
    "cuts slices short by chance",
    "credit",
    `do_schedule(pool, prev, now) {
      base.do_schedule(pool, prev, now);
      if (prev.next_time > 1e6) prev.next_time -= Math.floor(Math.random() * 1e6);
    }`,
    /two runs differ: switch \d+ was to \S+ on cpu\d+ at/,
  ],
  [
    "no_starvation",
    "loses the wake-up after a pause",
    "credit",
    `vcpu_sleep(pool, v) { if (v.domain.pause_count > 0) stale.set(v, true); base.vcpu_sleep(pool, v); },
    vcpu_wake(pool, v) { if (!stale.delete(v)) base.vcpu_wake(pool, v); },
    promises: ["no_starvation"]`,
    /d\d+v\d+ on cpu\d+ has had work for [\d.]+ ms without running/,
  ],
  ...[
    ["caps", "credit2"],
    ["busy_caps", "credit"],
    ["asymmetric_caps", "aash"],
  ].map(([rule, base]) => [
    rule,
    "is half again too generous with caps",
    base,
    `adjust: (pool, d, cmd, params) =>
      base.adjust(pool, d, cmd, cmd === "getinfo" ? params : { ...params, cap: Math.min(params.cap * 3 >> 1, 100 * d.vcpus.length) }),
    promises: ["${rule}"]`,
    /d\d+ has a cap of \d+, but ran for/,
  ]),
  [
    "work_conservation",
    "promises more than Credit keeps",
    "credit",
    `promises: ["work_conservation"]`,
    /cpu\d+ has idled for [\d.]+ ms, while d\d+v\d+ on cpu\d+ waits/,
  ],
  [
    "busy_work_conservation",
    "never moves a vCPU",
    "credit",
    `init(pool) { base.init(pool); pool.sched_data.load_balance_ratelimit = 1e12; },
    insert_vcpu(pool, v) { v.processor = pool.xen.cpus[x.cpumask_first(pool.cpu_valid)]; },
    tick(pool, cpu) {},
    promises: ["busy_work_conservation"]`,
    /cpu\d+ has idled for [\d.]+ ms of the last/,
  ],
  [
    "fast_first",
    "never lends a sleeper's fast pCPU",
    "aash",
    `alloc_pdata(pool, cpu) {
      const spc = base.alloc_pdata(pool, cpu);
      spc.lend_timer = x.init_timer(() => {}, null, cpu);
      return spc;
    }`,
    /cpu\d+ has idled for [\d.]+ ms, while d\d+v\d+ on cpu\d+ runs slowly/,
  ],
  [
    "fair_fast_shares",
    "ignores priorities and fast weights",
    "aash",
    `adjust: (pool, d, cmd, params) => base.adjust(pool, d, cmd,
      cmd === "getinfo" ? params : { ...params, high_priority: false, fast_weight: 1 })`,
    /was on a fast pCPU for [\d.]+ ms of the last [\d.]+ ms, where its share is/,
  ],
  [
    "aware_mapping",
    "forgets that a guest is aware",
    "aash",
    `adjust: (pool, d, cmd, params) =>
      base.adjust(pool, d, cmd, cmd === "getinfo" ? params : { ...params, asym_aware: false })`,
    /runs on the fast cpu\d+, but its aware guest takes it for slow/,
  ],
];

for (const [rule, bug, base, ops, message] of PLANTED) {
  test(`${rule} catches a scheduler that ${bug}`, async (t) => {
    const sched = variant_of(write, base, ops, "const stale = new Map();");
    const found = await find_failure({ sched, params: [] }, seeds(50), 1);
    t.is(found?.violation.rule, rule, found?.violation.message);
    t.regex(found.violation.message, message);
  });
}

/** Waste that is planted in Credit: the rule, the host, the guests, the message, and the ops. */
const WASTEFUL = [
  [
    "no_waste",
    "freq_mhz=[2000,1000,1000]",
    ["vcpus=2 cap=100", "vcpus=2"],
    /allow 3\.00/,
    `accounting(pool) {
    base.accounting(pool);
    const stop = x.NOW(pool.xen) % 6e7 === 3e7 ? x.vcpu_pause_nosync : x.vcpu_unpause;
    for (const v of pool.domains[0].vcpus) stop(v);
  }`,
  ],
  ["no_waste", "freq_mhz=[2000,1000,1000]", ["", `'cpus="0"'`], /allow 2\.00/, "tick() {}"],
  [
    "equal_time",
    "freq_mhz=[2000,1000,1000]",
    ["", "", "", ""],
    /d\d and d\d are equals/,
    "accounting() {}",
  ],
  [
    "whole_cores_first",
    "threads_per_core=2 freq_mhz=[2000,2000,1500,1500,1500,1500] ideal=0",
    [`'cpus="0"'`, `'cpus="1-5"'`],
    /shares a fast core/,
    "tick() {}, insert_vcpu(pool, v) { v.processor = pool.xen.cpus[v.domain.domain_id - 1]; }, pick_cpu: (pool, v) => v.processor",
  ],
];

for (const [i, [rule, host, guests, message, ops]] of WASTEFUL.entries()) {
  test(`${rule} catches case ${i + 1} of waste, and passes AASH`, (t) => {
    const sched = variant_of(write, "credit", `${ops}, promises: ["${rule}"]`);
    const creates = guests.map((words, id) => `create /dev/null 'name="g${id}"' ${words}`);
    const verdict = (name) => {
      const lines = [`boot /dev/null cores_per_socket=3 ideal=1 ${host} sched=${name}`, ...creates];
      return check_scenario({ text: [...lines, "run 3s"].join("\n"), file: "x", base_dir: "." });
    };
    t.is(verdict(sched)?.rule, rule, verdict(sched)?.message);
    t.regex(verdict(sched).message, message);
    t.is(verdict("aash"), null);
  });
}

test("an op that hangs outside its own loops is broken off and named", (t) => {
  const sched = variant_of(write, "credit", 'accounting() { Function("for (;;);")(); }');
  const scenario = { text: `boot ideal=1 sched=${sched}\nrun 1s`, file: "loop.xl", base_dir: "." };
  check_scenario({ ...scenario, text: `boot sched=${sched}` });
  const { message } = check_scenario(scenario, { limit_ms: 400 });
  t.regex(message, /^accounting was still at 0.030000000 s on cpu0 after 0.4 s of CPU time/);
});

test("a run that gets no CPU time for longer than the limit is no endless loop", (t) => {
  const sleep = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600)";
  const sched = variant_of(write, "credit", `accounting() { Function("${sleep}")(); }`);
  const scenario = { text: `boot ideal=1 sched=${sched}\nrun 40ms`, file: "x.xl", base_dir: "." };
  check_scenario({ ...scenario, text: `boot sched=${sched}` });
  t.is(check_scenario(scenario, { limit_ms: 400, once: true }), null);
});

test("a failure is shrunk and saved; batch replays it, and check confirms it or its cure", async (t) => {
  const sched = variant_of(write, "credit", STAY_PUT);
  const file = write("", "failure.xl");
  const error = await t.throwsAsync(xl(`check --sched ${sched} -j 1 -o ${file}`));
  t.like(error, { exit_code: 1 });
  t.regex(error.message, /breaks affinity with seed \d+:\nat [\d.]+ s, cpu\d+ runs/);

  // A boot, a guest, and at most a pin and a run on either side of it.
  const commands = fs.readFileSync(file, "utf8").match(/^(?!vcpu-list)[a-z].*/gm);
  t.true(commands.length <= 5, commands.join("\n"));
  t.regex(await xl(`batch ${file}`), /Affinity/);
  await t.throwsAsync(xl(`check ${file}`), { message: /failure.xl:\d+: affinity is broken/ });
  t.regex(await xl(`check ${file} --sched credit`), /passes under credit/);
});

test("-o - prints the failure, also from another folder", async (t) => {
  const sched = variant_of(write, "credit", "init() { throw 7; }");
  let printed = "";
  const options = { write: (text) => (printed += text) };
  await t.throwsAsync(xl(`check --sched ${sched} -j 1 -o -`, path.dirname(sched), options));
  t.regex(printed, /^# variant\d+\.ts breaks no_fault[^]*^boot /m);
});

test("check refuses what it cannot use", async (t) => {
  for (const [words, message] of [
    ["--sched credti", /did you mean 'credit'/],
    ["--sched 'aash sched_aash_sq=0'", /did you mean sched_aash_seq/],
    ["--sched 'aash sched_aash_seq=x'", /not a whole number/],
    ["--seeds 0", /out of range/],
    ["--seeds 5 a.xl", /--seeds does not go with a scenario/],
    [write("boot\ncreate nothing.cfg"), /^\S+:2: \S*nothing.cfg/],
  ]) {
    await t.throwsAsync(xl(`check ${words}`), { message });
  }
});
