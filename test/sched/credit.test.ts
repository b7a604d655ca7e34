// Rules of Credit, each on its own. Unless a test says otherwise, every guest is busy.

import test from "ava";
import {
  CSCHED_PRI_TS_BOOST,
  CSCHED_PRI_TS_OVER,
  CSCHED_PRIV,
  CSCHED_VCPU,
} from "../../sched/credit/private";
import { csched_set_priority } from "../../sched/credit/runq";
import { sysctl_sched_getinfo, sysctl_sched_putinfo } from "../../xen/common/sysctl";
import { EINVAL } from "../../xen/include/lib";
import { MS, US } from "../helpers/host";
import { boot_xen } from "../helpers/xen";

function boot_credit(words = "", names = "") {
  const host = boot_xen(`sched=credit ${words}`);
  for (const name of names) host.create({ name });
  return host;
}

test("a yield gives way to an equal, even within the rate limit", (t) => {
  const host = boot_credit("", "ab");
  host.run("100us");
  host.yield_on(0);
  t.deepEqual(host.switches.at(-1), { time: 100 * US, cpu: 0, prev: "d1v0", next: "d2v0" });
});

test("a vCPU that yields alone continues, with a whole new slice", (t) => {
  const host = boot_credit("", "a");
  host.run("5ms");
  host.yield_on(0);
  host.create({ name: "b" });
  host.run("40ms");
  t.deepEqual(host.switches[1], { time: 35 * MS, cpu: 0, prev: "d1v0", next: "d2v0" });
});

test("a yield goes behind one guest of lower priority, but not two", (t) => {
  const host = boot_credit("", "abc");
  for (const domid of [2, 3]) CSCHED_VCPU(host.vcpu(domid)).pri = CSCHED_PRI_TS_OVER;
  host.yield_on(0);

  const order = host.dump("\trun:").map((line) => /\[(\d+)\./.exec(line)[1]);
  t.deepEqual(order, ["2", "1", "3", "32767"]);
});

test("a vCPU that has yielded is not stolen", (t) => {
  function after_cpu1_idles(yields) {
    const host = boot_credit("cores_per_socket=2");
    host.create({ name: "short", cpus: "1", workload: "busy,work=5ms" });
    for (const name of "ab") host.create({ name });
    if (yields) host.yield_on(0);
    host.run("6ms");
    return host.running();
  }
  t.is(after_cpu1_idles(false), "d2v0 d3v0");
  t.is(after_cpu1_idles(true), "d3v0 idle");
});

test("a thread that spins at a barrier yields to the one that it waits for", (t) => {
  const host = boot_credit();
  const workload = "phased,threads=2,serial=4ms,parallel=1ms,rounds=1,wait=spin";
  host.create({ name: "a", vcpus: 2, workload });
  host.run();
  // vCPU 0 works for 5 ms and spins for 250 µs; vCPU 1 then needs 1 ms.
  t.is(host.domain("a").programs[0].finished_ns, 6250 * US);
});

test("a thief takes the one vCPU that prefers it, from behind others", (t) => {
  const host = boot_credit("cores_per_socket=2");
  host.create({ name: "short", cpus: "1", workload: "busy,work=5ms" });
  for (const name of "ab") host.create({ name });
  host.create({ name: "c", cpus_soft: "1" });
  host.run("6ms");
  t.is(host.running(), "d2v0 d4v0");
});

test("a pCPU that is leaving its pool steals nothing", (t) => {
  const host = boot_credit("cores_per_socket=2");
  host.create({ name: "pinned", cpus: "1" });
  for (const name of "ab") host.create({ name });
  host.run("5ms");
  host.xl("cpupool-cpu-remove Pool-0 1");
  const on_cpu1 = host.switches.filter(({ cpu }) => cpu === 1).map(({ next }) => next);
  t.deepEqual(on_cpu1, ["d1v0", "idle"]);
});

test("a thief searches its own NUMA node first", (t) => {
  function stolen_by_cpu1(nodes) {
    const host = boot_credit(`sockets=2 cores_per_socket=2 nodes=${nodes}`);
    host.create({ name: "short", cpus: "1", workload: "busy,work=5ms" });
    host.create({ name: "pinned", vcpus: 3, cpus: ["0", "2", "3"] });
    host.create({ name: "waiters", vcpus: 2, cpus: ["0", "2"] });
    host.xl("vcpu-pin waiters all all");
    host.run("6ms");
    return host.running().split(" ")[1];
  }
  // In a single node the search starts after the bias, which is pCPU 0, and so meets pCPU 2 first.
  t.is(stolen_by_cpu1(1), "d3v1");
  t.is(stolen_by_cpu1(2), "d3v0");
});

test("a thief that finds nothing in its own node goes on to the next one up", (t) => {
  const host = boot_credit("sockets=3 nodes=3");
  host.create({ name: "short", cpus: "1", workload: "busy,work=5ms" });
  host.create({ name: "pinned", vcpus: 2, cpus: ["0", "2"] });
  host.create({ name: "waiters", vcpus: 2, cpus: ["0", "2"] });
  host.xl("vcpu-pin waiters all all");
  host.run("6ms");
  t.is(host.running(), "d2v0 d3v1 d2v1");
});

test("each pool shares out the credit of its own pCPUs, and steals from no other", (t) => {
  const host = boot_credit("cores_per_socket=3");
  host.split_off("other", "credit", "1-2");
  for (const name of "ab") host.create({ name });
  host.run("600ms");

  t.deepEqual(
    host.xen.cpupools.map((pool) => CSCHED_PRIV(pool).credit),
    [300, 600],
  );
  t.deepEqual(
    host.stats().pcpus.map((cpu) => cpu.busy_ns),
    [600 * MS, 0, 0],
  );
});

test("when the master leaves, accounting goes on elsewhere, in the same phase", (t) => {
  const host = boot_credit("cores_per_socket=3");
  host.run("7ms");
  host.split_off("other", "credit", "1-2");
  host.run("10ms");
  host.xl("cpupool-cpu-remove other 1");

  const prv = CSCHED_PRIV(host.xen.cpupools[1]);
  t.like(prv, { master: 2, credit: 300, master_ticker: { cpu: 2, expires: 37 * MS } });
});

test("a parked vCPU whose domain changes pools runs again at once, without its cap", (t) => {
  const host = boot_credit("cores_per_socket=2");
  host.split_off("other", "credit", "1");
  host.create({ name: "a", cap: 10 });
  // The first accounting pays it 30 of the 200 credits that two ticks have charged.
  host.run("31ms");
  t.is(host.running(), "idle idle");

  host.xl("cpupool-migrate a other");
  host.run("100ms");
  t.is(host.domain("a").cpu_ns, 130 * MS);
  t.is(CSCHED_PRIV(host.xen.cpupools[0]).weight, 0);
});

test("a vCPU that goes down leaves its pCPU, but stays active until it has saved up", (t) => {
  const host = boot_credit("cores_per_socket=2");
  host.create({ name: "a", vcpus: 2 });
  host.run("15ms");
  host.xl("vcpu-set a 1");
  t.is(host.running(), "d1v0 idle");

  // Its credit is -150, then 150 at the first accounting, and above a slice's 300 at the second.
  const prv = CSCHED_PRIV(host.xen.cpupools[0]);
  host.run("44ms");
  t.is(prv.weight, 2 * 256);
  host.run("1ms");
  t.is(prv.weight, 256);
  t.is(CSCHED_VCPU(host.vcpu(1, 1)).credit, 450 / 2);
});

for (const [words, field, value] of [
  ["sched_credit_tslice_ms=0", "tslice", 30 * MS],
  ["sched_credit_tslice_ms=1001", "tslice", 30 * MS],
  ["sched_ratelimit_us=99", "ratelimit", 1000 * US],
  ["sched_ratelimit_us=500001", "ratelimit", 1000 * US],
  ["sched_ratelimit_us=31000", "ratelimit", 30 * MS],
  ["vcpu_migration_delay=100001", "vcpu_migr_delay", 0],
  ["load-balance-ratelimit=1000001", "load_balance_ratelimit", 1000 * MS],
]) {
  test(`${words} is replaced, with a warning`, (t) => {
    const host = boot_credit(words);
    t.is(CSCHED_PRIV(host.xen.cpupools[0])[field], value);
    t.is(host.notices.filter((notice) => notice.includes(words.split("=")[0])).length, 1);
  });
}

test("a share comes to nothing if rounding it up passes 2^32", (t) => {
  function credit_after_a_slice(cpu_weight) {
    const host = boot_credit("cores_per_socket=7 sched_credit_tslice_ms=1000");
    host.create({ name: "a", cpu_weight });
    host.run("1s");
    return CSCHED_VCPU(host.vcpu(1)).credit;
  }
  // It burns 10,000. The pool's 70,000 times 61,356 is below 2^32, but by less than that weight.
  t.is(credit_after_a_slice(61_355), 0);
  t.is(credit_after_a_slice(61_356), -10_000);
});

test("a slice has three ticks from 3 ms on, and one below that", (t) => {
  const tick_period = (ms) =>
    CSCHED_PRIV(boot_credit(`sched_credit_tslice_ms=${ms}`).xen.cpupools[0]).tick_period;
  t.deepEqual([2, 3, 4].map(tick_period), [2 * MS, MS, 1333 * US]);
});

test("a pool takes its three parameters together, or none of them", (t) => {
  const pool = boot_credit().xen.cpupools[0];
  const good = { tslice_ms: 2, ratelimit_us: 2000, migration_delay_us: 100_000 };
  const bad = [{ tslice_ms: 1001 }, { ratelimit_us: 2001 }, { migration_delay_us: 100_001 }];

  for (const change of bad) t.is(sysctl_sched_putinfo(pool, { ...good, ...change }), -EINVAL);
  t.deepEqual(sysctl_sched_getinfo(pool), {
    tslice_ms: 30,
    ratelimit_us: 1000,
    migration_delay_us: 0,
  });

  t.is(sysctl_sched_putinfo(pool, { ...good }), 0);
  t.deepEqual(sysctl_sched_getinfo(pool), good);
  // Below 3 ms, a slice is one tick.
  t.is(CSCHED_PRIV(pool).tick_period, 2 * MS);
});

test("the dump shows the pool, its active vCPUs, and each pCPU's queue", (t) => {
  const host = boot_credit("cores_per_socket=2");
  for (const name of "ab") host.create({ name, cpus: "0" });
  host.run("35ms");

  // At 30 ms, a owes 200 and is paid 300. Its slice ends, for 100 more, and a tick activates b.
  const a = "[1.0] pri=-1 flags=10 cpu=0 credit=0 [w=256,cap=0]";
  const b = "[2.0] pri=-1 flags=10 cpu=0 credit=0 [w=256,cap=0]";
  t.deepEqual(host.dump("Scheduler:"), [
    "Scheduler: SMP Credit Scheduler (credit)",
    "info:",
    "\tncpus              = 2",
    "\tmaster             = 0",
    "\tcredit             = 600",
    "\tcredit balance     = 100",
    "\tweight             = 512",
    "\trunq_sort          = 1",
    "\tdefault-weight     = 256",
    "\ttslice             = 30ms",
    "\tratelimit          = 1000us",
    "\tcredits per msec   = 10",
    "\tticks per tslice   = 3",
    "\tmigration delay    = 0us",
    "idlers: 2",
    "active units:",
    `\t  1: ${b}`,
    `\t  2: ${a}`,
    "CPUs info:",
    "CPU[00] current=d2v0, curr=d2v0, prev=NULL",
    "CPU[00] nr_run=2, sort=1, sibling={0}, core={0-1}",
    `\trun: ${b}`,
    `\t  1: ${a}`,
    "\t  2: [32767.0] pri=-64 flags=0 cpu=0",
    "CPU[01] current=d[IDLE]v1, curr=d[IDLE]v1, prev=NULL",
    "CPU[01] nr_run=0, sort=1, sibling={1}, core={0-1}",
  ]);
});

test("a queued vCPU that is given a higher priority passes its former equals", (t) => {
  const host = boot_credit("", "abc");
  const svc = CSCHED_VCPU(host.vcpu(3));
  csched_set_priority(CSCHED_PRIV(host.xen.cpupools[0]), svc, CSCHED_PRI_TS_BOOST);
  host.yield_on(0);
  t.is(host.running(), "d3v0");
});

test("a long queue keeps the order of arrival, with a boosted vCPU ahead of it", (t) => {
  const host = boot_credit();
  host.create({ name: "waker", workload: "periodic,run=100us,sleep=400us" });
  host.run("200us");
  host.create({ name: "many", vcpus: 50 });
  host.run("400us");

  const order = host.dump("\trun:").map((line) => /\[(\d+\.\d+)/.exec(line)[1]);
  const waiting = Array.from({ length: 49 }, (_, i) => `2.${i + 1}`);
  t.deepEqual(order, ["2.0", "1.0", ...waiting, "32767.0"]);
});

test("the audit finds a weight that has not been booked", (t) => {
  const host = boot_credit("", "a");
  host.run("15ms");
  CSCHED_VCPU(host.vcpu(1)).sdom.weight++;
  t.throws(() => host.run("30ms"), { message: /Assertion failed: .*weight/ });
});
