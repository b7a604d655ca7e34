// The generic scheduling layer: runstates, pauses, migration, pools, and the calls that they make.

import { spawnSync } from "node:child_process";
import path from "node:path";
import test from "ava";
import { do_softirq, vcpu_block, vcpu_unblock } from "../../xen/common/schedule";
import { cpumask_to_ids } from "../../xen/include/cpumask";
import { vcpu, vcpu_name, vcpu_runstate_time } from "../../xen/include/sched";
import { has_soft_affinity } from "../../xen/include/sched_if";
import { MS } from "../helpers/host";
import { boot_xen } from "../helpers/xen";

const RUNSTATES = ["running", "runnable", "blocked", "offline"];

/** A host under Credit, and `calls_of(action)`: the ops that it causes, with their vCPUs. */
function boot_watched(words = "") {
  let calls = [];
  const op_call = (_pool, op, [first]) =>
    calls.push(first instanceof vcpu ? `${op} ${vcpu_name(first)}` : op);
  const host = boot_xen(`sched=credit ${words}`, [{ op_call }]);

  function calls_of(action) {
    calls = [];
    if (typeof action === "string") host.xl(action);
    else action();
    // Commands read the parameters as they look a domain up.
    return calls.filter((call) => call !== "adjust");
  }
  return { ...host, calls_of };
}

function runstate_ms(v) {
  return Object.fromEntries(
    RUNSTATES.map((name, state) => [name, vcpu_runstate_time(v, state) / MS]),
  );
}

test("a vCPU's time is shared out among the four runstates", (t) => {
  const host = boot_watched();
  host.create({ name: "first", workload: "busy,work=3ms" });
  host.create({ name: "second", workload: "busy,work=4ms" }, "-p");
  host.run("1ms");
  host.xl("unpause second");
  host.run("14ms");
  t.deepEqual(runstate_ms(host.vcpu(2)), { offline: 1, runnable: 2, running: 4, blocked: 8 });
});

test("a paused vCPU counts as blocked until its event comes, and as offline from then", (t) => {
  const host = boot_watched();
  host.create({ name: "a", workload: "periodic,run=1ms,sleep=5ms" });
  host.run("2ms");
  host.xl("pause a");
  host.run("7ms");
  t.deepEqual(runstate_ms(host.vcpu(1)), { running: 1, blocked: 5, offline: 3, runnable: 0 });

  host.xl("unpause a");
  t.is(host.running(), "d1v0");
});

test("blocking calls no op, and an event that comes before the softirq undoes it", (t) => {
  const host = boot_watched();
  host.create({ name: "a" });
  const v = host.vcpu(1);

  t.deepEqual(
    host.calls_of(() => vcpu_block(v)),
    [],
  );
  t.deepEqual(
    host.calls_of(() => vcpu_unblock(v)),
    ["vcpu_wake d1v0"],
  );
  t.deepEqual(
    host.calls_of(() => do_softirq(host.xen)),
    ["do_schedule d1v0"],
  );
  t.is(host.switches.length, 1);
});

test("pauses nest, 255 deep", (t) => {
  const host = boot_watched();
  host.create({ name: "a" });
  for (let i = 0; i < 255; i++) host.xl("pause a");
  t.throws(() => host.xl("pause a"), { message: /255/ });

  for (let i = 0; i < 254; i++) host.xl("unpause a");
  t.is(host.running(), "idle");
  host.xl("unpause a");
  t.is(host.running(), "d1v0");
  t.throws(() => host.xl("unpause a"), { message: /not paused/ });
});

test("a pause waits for each vCPU in turn, and an unpause wakes all before any runs", (t) => {
  const host = boot_watched("cores_per_socket=2");
  host.create({ name: "a", vcpus: 2 });
  const stop = (v) => [`vcpu_sleep ${v}`, `do_schedule ${v}`, `context_saved ${v}`];

  t.deepEqual(host.calls_of("pause a"), [...stop("d1v0"), ...stop("d1v1")]);
  t.deepEqual(host.calls_of("unpause a").slice(0, 2), ["vcpu_wake d1v0", "vcpu_wake d1v1"]);
});

test("two masks move a running vCPU once, after its switch, and any other vCPU twice", (t) => {
  const host = boot_watched("cores_per_socket=2");
  host.create({ name: "running" });
  host.create({ name: "paused" }, "-p");
  const start = (v) => [`adjust_affinity ${v}`, `vcpu_sleep ${v}`];
  const finish = (v) => [`pick_cpu ${v}`, `migrate ${v}`];

  const once = [...start("d2v0"), ...finish("d2v0")];
  t.deepEqual(host.calls_of("vcpu-pin paused 0 1 1"), [...once, ...once]);
  t.deepEqual(
    host.calls_of("vcpu-pin running 0 1 1").filter((call) => call.endsWith("d1v0")),
    [
      ...start("d1v0"),
      ...start("d1v0"),
      "do_schedule d1v0",
      "context_saved d1v0",
      ...finish("d1v0"),
      "vcpu_wake d1v0",
    ],
  );
  t.is(host.running(), "idle d1v0");
});

test("a soft affinity counts if it splits the hard one and leaves out part of the pool", (t) => {
  const host = boot_watched("cores_per_socket=4");
  host.create({ name: "a" });
  function counts(hard, soft) {
    host.xl(`vcpu-pin a 0 ${hard} ${soft}`);
    return has_soft_affinity(host.vcpu(1));
  }

  t.false(counts("0-1", "2-3"));
  t.false(counts("0-1", "0-2"));
  t.true(counts("0-3", "0-2"));
  host.xl("cpupool-cpu-remove Pool-0 3");
  t.false(has_soft_affinity(host.vcpu(1)));
});

test("a pCPU that leaves breaks, for good, only the affinities that it would empty", (t) => {
  const host = boot_watched("cores_per_socket=3");
  host.create({ name: "a", vcpus: 2, cpus: ["2", "1-2"] });
  host.xl("cpupool-cpu-remove Pool-0 2");
  t.regex(host.running(), /^\S+ \S+ idle$/);

  host.xl("cpupool-cpu-add Pool-0 2");
  const hard = host.vcpu(1).domain.vcpus.map((v) => cpumask_to_ids(v.cpu_hard_affinity).join(""));
  t.deepEqual(hard, ["012", "12"]);
});

test("a domain that changes pools is set up in the new one before the old one frees it", (t) => {
  const host = boot_watched("cores_per_socket=2");
  host.split_off("other", "credit", "1");
  host.create({ name: "a", cpus: "0", cpu_weight: 512 }, "-p");

  t.deepEqual(host.calls_of("cpupool-migrate a other"), [
    "alloc_domdata",
    "alloc_udata d1v0",
    "vcpu_sleep d1v0",
    "remove_vcpu d1v0",
    "adjust_affinity d1v0",
    "insert_vcpu d1v0",
    "free_udata",
    "free_domdata",
  ]);
  t.like(host.domain("a"), { weight: 256, vcpus: [{ hard_affinity: [0, 1] }] });
});

test("a dying domain passes through pool 0, and loses its vCPUs from the highest down", (t) => {
  const host = boot_watched("cores_per_socket=2");
  host.split_off("other", "credit", "1");
  host.create({ name: "a", vcpus: 2, pool: "other" });

  const moves = host.calls_of("destroy a").filter((call) => /^(insert|remove)/.test(call));
  const expected = ["remove 0", "remove 1", "insert 0", "insert 1", "remove 1", "remove 0"];
  t.deepEqual(
    moves.map((call) => call.replace("_vcpu d1v", " ")),
    expected,
  );
});

test("the dump has the free pCPUs first, and then the pools", (t) => {
  const host = boot_watched("cores_per_socket=3");
  host.split_off("other", "null", "2");
  host.xl("cpupool-cpu-remove Pool-0 1");
  host.run("1s");

  const dump = host.dump();
  t.deepEqual(dump.slice(0, 9), [
    "sched_smt_power_savings: disabled",
    "NOW=1000000000",
    "Online Cpus: 0-2",
    "Free Cpus: 1",
    "CPUs info:",
    "CPU[01] current=d[IDLE]v1, curr=d[IDLE]v1, prev=NULL",
    "Cpupool 0:",
    "Cpus: 0",
    "Scheduling granularity: cpu, 1 CPU per sched-resource",
  ]);
  t.deepEqual(host.dump("Cpupool").slice(0, 2), ["Cpupool 1:", "Cpus: 2"]);
});

test("DEBUG prints the decisions of its namespaces, with the time and the executing pCPU", (t) => {
  const input = `
    boot ${path.join(__dirname, "../helpers/ideal.cfg")} cores_per_socket=2 sched=credit2
    create /dev/null 'name="a"' 'cpus="1"' 'workload="periodic,run=1ms,sleep=1500ms"'
    run 1501ms`;
  function debug_lines(DEBUG, narrowing = {}) {
    const env = { ...process.env, DEBUG, DEBUG_COLORS: "0", ...narrowing };
    const options = { input, encoding: "utf8", env };
    const xl = path.join(__dirname, "../../tools/xl");
    const { stderr } = spawnSync(process.execPath, [xl, "batch", "-"], options);
    return stderr.match(narrowing.DEBUG_FROM ? /\S+ \[.*/g : /\S+ \[1\.5.*/g);
  }

  const tickle = "sched:credit2 [1.501000000] cpu1 tickle cpu1";
  t.deepEqual(debug_lines("sched:credit2"), [tickle]);
  t.deepEqual(debug_lines("xen:*,sched:*"), [
    "xen:schedule [1.501000000] cpu1 wake d1v0 on cpu1",
    tickle,
    "xen:schedule [1.501000000] cpu1 switch d[IDLE]v1 -> d1v0",
  ]);
  t.deepEqual(
    debug_lines("xen:*,sched:*", { DEBUG_DOMAIN: "a", DEBUG_FROM: "1ms", DEBUG_TO: "1s" }),
    [
      "xen:schedule [0.001000000] cpu1 block d1v0",
      "xen:schedule [0.001000000] cpu1 switch d1v0 -> d[IDLE]v1",
    ],
  );
});
