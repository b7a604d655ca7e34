import test from "ava";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import ts from "typescript";
import { run_scenario_file } from "../../../tools/index";
import { PACKAGE_ROOT } from "../../../tools/paths";
import { scratch } from "../../helpers/files";
import { boot_ideal, MS, near } from "../../helpers/host";
import { variant_of, xl } from "../../helpers/schedulers";
import { XL } from "../../helpers/stored";

const write = scratch();
const dir = path.dirname(write('{ "type": "module" }', "package.json"));

/** Two busy guests share one pCPU for 100 ms. */
function run_under(sched, words = "") {
  const host = boot_ideal("F", `sched=${sched} ${words}`);
  for (const name of ["a", "b"]) host.create({ name });
  host.run("100ms");
  return host;
}

const IMPORT = 'import { sched_credit_def as base } from "xensim/sched";\n';

test("the ops table may be exported in any usual way", (t) => {
  const expected = run_under("credit").stats().domains;
  write(`${IMPORT}export const table = base;`, "part.ts");
  for (const [name, text] of Object.entries({
    "default.ts": `${IMPORT}export default base; export const other = { ...base };`,
    "named.ts": `${IMPORT}export const SLICE = 3, any_name = base;`,
    "parts.ts": 'export { table } from "./part.js";',
    "module.mts": `${IMPORT}export default base satisfies object;`,
    "module.mjs": `${IMPORT}export default base;`,
    "plain.js": 'module.exports = { ...require("xensim/sched").sched_credit_def };',
  })) {
    t.deepEqual(run_under(write(text, name)).stats().domains, expected, name);
  }
});

test("a table that inherits its name from Credit's goes by its file's", (t) => {
  const sched = write(`${IMPORT}export default { ...base };`, "tweak.ts");
  t.is(run_under(sched).stats().scheduler, "tweak");
});

test("a file that is no scheduler is refused, with the place and the cause", (t) => {
  const table = (fields) => `${IMPORT}export default { ...base, ${fields} };`;
  const param = (name) => `boot_params: [{ name: "${name}", initial: 1, help: "" }]`;
  for (const [i, [text, message]] of [
    ["\nconst a = {;", /:2:12: Property assignment expected/],
    ['\nimport { list_popp } from "xensim/sched"; list_popp();', /:2:10: .*did you mean list_pop/],
    ['import { NO_CPU } from "xensim"; NO_CPU;', /import it from "xensim\/sched"/],
    ['import "../xen/include/list";', /schedulers import "xensim\/sched"/],
    ['import "./absent";', /:1:9: cannot find ".\/absent"/],
    ['\n\nthrow new Error("no");', /cannot be loaded: Error: no\n.*bad\d+.ts:3:7/],
    ["export const a = 1;", /exports no ops table/],
    [
      `${IMPORT}export const a = { ...base }, b = { ...base };`,
      /tables a, b; make one the default/,
    ],
    ["export default { do_schedule() {} };", /lacks vcpu_wake and vcpu_sleep/],
    [table("do_shedule() {}"), /do_shedule: .*did you mean do_schedule/],
    [table("pick_resource() {}"), /did you mean pick_cpu/],
    [table("async tick() {}"), /tick: .*cannot be async/],
    [table("tick: 10"), /tick: it must be a function/],
    [table('promises: ["no-starvation"]'), /did you mean no_starvation/],
    [table("domain_params: []"), /busy_caps needs "cap" in domain_params/],
    [table(param("seed")), /seed is one of the host's own/],
    [table(param("low").replace("help", "min: 2, help")), /value of low is outside/],
    [table("counters: [{}]"), /counters: each needs/],
  ].entries()) {
    t.throws(() => run_under(write(text, `bad${i}.ts`)), { name: "input_error", message });
  }
  t.throws(() => run_under(`${dir}/absent.ts`), { message: /absent.ts: .*no such file/ });
});

test("a fault is told with the op, the time, the pCPU and the user's line", (t) => {
  const timer = (body) => `switch_sched(pool, cpu) {
    base.switch_sched(pool, cpu);
    const timer = x.init_timer(function ring() { ${body} }, null, cpu);
    x.set_timer(timer, 5e6);
  }`;
  for (const [ops, message] of [
    [
      "\naccounting() { null.x; }",
      /^accounting failed at 0.030000000 s on cpu0: TypeError.*\n.*variant\d+.ts:5:\d+\)$/,
    ],
    ["adjust() {}", /^adjust failed at 0.000000000 s on cpu0: .*must return 0 or -EINVAL/],
    ["do_schedule(p, prev) { prev.next_task = prev.sched_priv; }", /next_task to a vCPU/],
    ["tick() { throw 7; }", /^tick failed at 0.010000000 s on cpu0: it threw 7$/],
    ["do_schedule() {}", /^do_schedule failed at 0.000000000 s on cpu0: .*prev.next_task/],
    [
      `do_schedule(pool, prev, now) {
        base.do_schedule(pool, prev, now);
        if (now > 0) x.cpu_raise_softirq(prev.processor, x.SCHEDULE_SOFTIRQ);
      }`,
      /^do_schedule failed at 0.030000000 s on cpu0: it reschedules endlessly/,
    ],
    [
      "\n\ntick(p) { for (let i = 0; ; i++) if (i % 1e6 === 0) p.sched.deinit(p); }, deinit() {}",
      /^tick failed at 0.010000000 s on cpu0: .*endless loop.*\n.*variant\d+.ts:6:11\)$/,
    ],
    ["tick(p, cpu) { x.cpumask_test_cpu(cpu, p.cpu_fast); }", /cpu\(\) takes a pCPU's number/],
    ["tick(p, cpu) { x.vcpu_set_processor(cpu.curr, 0); }", /processor\(\) takes a pCPU, /],
    ["tick(p, cpu) { x.list_add(new x.list_head(), cpu.curr.runq_elem); }", /and then the list/],
    [
      "tick(p, cpu) { x.list_add_tail(cpu.curr.runq_elem, new x.list_head()); base.tick(p, cpu); }",
      /^tick failed at 0.020000000 s on cpu0: .*in a list already\n.*variant\d+.ts:4/,
    ],
    [timer("x.set_timer(timer, 0.5)"), /takes whole nanoseconds, not 0.5/],
    [timer("x.ASSERT(false)"), /^a timer's handler failed at 0.005000000 s on cpu0: [^]*at .*ring/],
    [timer("x.set_timer(timer, 0)"), /at 0.005000000 s on cpu0: .*timer handler ring/],
  ]) {
    t.throws(() => run_under(variant_of(write, "credit", ops)), { name: "input_error", message });
  }
});

test("a counter that throws is named", (t) => {
  const ops = 'counters: [{ name: "depth", per: "pcpu", read() { throw 7; } }]';
  const host = run_under(variant_of(write, "credit", ops));
  t.throws(() => host.xl("trace --format perfetto"), {
    message: /the counter depth failed at [\d.]+ s on cpu0: it threw 7/,
  });
});

test("each host has the scheduler's globals to itself", (t) => {
  const ops = "init(pool) { x.ASSERT(++pools === 1); base.init(pool); }";
  const sched = variant_of(write, "credit", ops, "let pools = 0;");
  t.deepEqual(run_under(sched).stats(), run_under(sched).stats());
});

test("after an edit, also of a file that it imports, the history is replayed under the new code", (t) => {
  const env = { ...process.env, XL_STATE: `${dir}/state` };
  const run = (...words) => spawnSync(XL, words, { env, cwd: dir, encoding: "utf8" });
  const ops = "insert_vcpu(pool, v) { v.processor = pool.xen.cpus[CPU]; }";
  write("export const CPU: number = 2;", "where.ts");
  run(
    "boot",
    "dom0_max_vcpus=1",
    `sched=${variant_of(write, "credit", ops, 'import { CPU } from "./where";')}`,
  );
  t.regex(run("vcpu-list").stdout, /^Domain-0 +0 +0 +2 /m);

  write("export const CPU: number = 5;", "where.ts");
  const { stdout, stderr } = run("vcpu-list");
  t.regex(stdout, /^Domain-0 +0 +0 +5 /m);
  t.regex(stderr, /has changed/);
});

test("what only V8 or Node can find wrong is named with its line", (t) => {
  fs.mkdirSync(`${dir}/node_modules/esm`, { recursive: true });
  write('{ "exports": { "import": "./a.mjs" } }', "node_modules/esm/package.json");
  for (const [text, message] of [
    ["type t = 1;\n\nconst a = 1;\nconst a = 2;", /twice.ts:4: Identifier 'a' has already/],
    ['import "esm";', /twice.ts:1:9: "esm" is only an ES module/],
  ]) {
    t.throws(() => run_under(write(text, "twice.ts")), { name: "input_error", message });
  }
});

const TUTORIAL = fs.readFileSync(`${PACKAGE_ROOT}/docs/tutorial.md`, "utf8");

function blocks(language) {
  return [...TUTORIAL.matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\`$`, "gm"))].map(
    ([, text]) => text,
  );
}

test("the tutorial's code has no type errors, has the bug that it says, and works once mended", async (t) => {
  // A file's first line is a comment that names it.
  const files = [...blocks("ts"), ...blocks("sh")].flatMap((text) => {
    const name = /^(?:\/\/|#) (\w+\.\w+):/.exec(text)?.[1];
    return name ? [write(text, name)] : [];
  });
  await t.throwsAsync(xl("check --sched ./mine.ts -j 1 -o found.xl", dir), {
    message: /^mine.ts breaks work_conservation/,
  });

  const [diff] = blocks("diff");
  const without = (sign) =>
    diff.replace(new RegExp(`^[${sign}].*\n`, "gm"), "").replace(/^./gm, "");
  write(fs.readFileSync(`${dir}/mine.ts`, "utf8").replace(without("+"), without("-")), "mine.ts");
  t.regex(await xl("check found.xl", dir), /passes/);
  t.regex(await xl("check --sched ./mine.ts,./eager.ts --seeds 8 -j 1", dir), /eager.ts passes/);
  t.regex(await xl("compare work.xl --sched credit,./mine.ts --seeds 1", dir), /^web +.\/mine.ts/m);

  const csv = await xl(
    "sweep work.xl --set sched=credit,./mine.ts --set mine_slice_ms=7 -j 1",
    dir,
  );
  t.regex(csv, /^1,credit,7,1,batch,[^]*^2,.\/mine.ts,7,1,batch,/m);
  t.regex(await xl("check --sched ./counted.ts --seeds 2 -j 1", dir), /passes/);
  t.regex(await xl("check --sched ./thrifty.ts --seeds 2 -j 1", dir), /passes/);

  // Its first slice is at full speed. Then only the fifth of the work that computes takes twice as long.
  const thrifty = run_scenario_file(`${dir}/stalls.xl`, { boot: { ideal: true } }).stats();
  near(t, thrifty.time_ns, 30 * MS + 970 * MS * 1.2, 1000);

  // Slices of 40 ms go a, b, and a again for the last 20 ms.
  const { domains } = run_under(`${dir}/mine.ts`, "mine_slice_ms=40").stats();
  t.deepEqual(
    domains.map((d) => d.cpu_ns),
    [60 * MS, 40 * MS],
  );

  const config = JSON.parse(blocks("json")[0].replace("/path/to/xensim", PACKAGE_ROOT));
  const { options, errors } = ts.convertCompilerOptionsFromJson(config.compilerOptions, dir);
  const program = ts.createProgram(
    files.filter((file) => file.endsWith(".ts")),
    options,
  );
  const problems = [...errors, ...ts.getPreEmitDiagnostics(program)];
  t.deepEqual(
    problems.map((it) => ts.flattenDiagnosticMessageText(it.messageText, " ")),
    [],
  );
});
