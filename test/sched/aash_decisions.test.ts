// AASH's rules one by one. Accounting is at every multiple of 30 ms, and the first turns go to the
// vCPUs in the order of their creation.

import test from "ava";
import { AASH_DOM, AASH_PCPU, AASH_VCPU } from "../../sched/aash/private";
import { CSCHED_PRI_TS_BOOST, CSCHED_PRI_TS_OVER } from "../../sched/credit/private";
import { list_first, list_next } from "../../xen/include/list";
import { aash_host, total } from "../helpers/aash";
import { boot, boot_ideal, MS, near } from "../helpers/host";

const NO_PHASES = "sched_aash_seq=0";

function svc(host, domid, vcpu = 0) {
  const { domains } = host.session.host().xen;
  return AASH_VCPU(domains.find((d) => d.domain_id === domid).vcpus[vcpu]);
}

/** Who is on pCPU 0 in the middle of each of the periods `first` to `last`. */
function turns(host, first, last) {
  return Array.from({ length: last - first + 1 }, (_, i) =>
    host.on(0, (30 * (first + i) + 15) * MS),
  );
}

test("turns go round in order, one period each", (t) => {
  const host = aash_host("Fss", [3]);
  host.run("210ms");
  t.deepEqual(turns(host, 1, 6), ["d1v0", "d1v1", "d1v2", "d1v0", "d1v1", "d1v2"]);
});

test("at accounting, the leaver and the next in line trade places at once", (t) => {
  const host = aash_host("Fsssss", [4]);
  host.run("100ms");
  const from = host.switches.findLast((s) => s.next === "d1v1" && s.time < 60 * MS).cpu;
  t.deepEqual([host.on(0, 60 * MS - 1), host.on(from, 60 * MS - 1)], ["d1v0", "d1v1"]);
  t.deepEqual([host.on(0, 60 * MS), host.on(from, 60 * MS)], ["d1v1", "d1v0"]);
});

test("the leaver is `trading`, and awaited where the next in line was, until it arrives", (t) => {
  let xen;
  const seen = [];
  const note = () => ({
    trading: xen.domains[0].vcpus.map((v) => AASH_VCPU(v).trading),
    awaited: xen.cpus.map((cpu) => AASH_PCPU(cpu).nr_awaited),
  });
  const listener = {
    boot: (booted) => void (xen = booted),
    op_return: (_pool, op) => void (op === "accounting" && seen.push(note())),
  };
  const host = boot_ideal("Fs", "sched=aash", { listeners: [listener] });
  host.create({ name: "pair", vcpus: 2 });
  host.run("70ms");

  // The second turn, at 60 ms, takes pCPU 0 from vCPU 0.
  t.deepEqual(seen[1], { trading: [true, false], awaited: [0, 1] });
  t.deepEqual(note(), { trading: [false, false], awaited: [0, 0] });
});

test("a capped domain's `unpark_order` has the vCPU that ran behind those that did not", (t) => {
  const host = aash_host("Fs", [{ vcpus: 3, cap: 50, workload: "busy,threads=1,vcpu=1" }]);
  const { unpark_order } = AASH_DOM(svc(host, 1).vcpu.domain);
  function order() {
    const ids = [];
    for (let it = list_first(unpark_order); it; it = list_next(it.unpark_elem)) {
      ids.push(it.vcpu.vcpu_id);
    }
    return ids;
  }
  t.deepEqual(order(), [0, 1, 2]);
  host.run("100ms");
  t.deepEqual(order(), [0, 2, 1]);
});

test("a trade reaches a vCPU that waits in a queue", (t) => {
  const host = aash_host("Fs", [5]);
  host.run("400ms");
  for (let period = 1; period <= 10; period++)
    t.is(host.on(0, 30 * period * MS), `d1v${(period - 1) % 5}`);
});

test("vCPUs that start on a fast pCPU of a full host spread over the slow ones", (t) => {
  const host = aash_host("Fssss", Array(21).fill(1));
  const on = (cpu) => host.session.view().domains.filter((d) => d.vcpus[0].cpu === cpu).length;
  t.deepEqual([0, 1, 2, 3, 4].map(on), [1, 5, 5, 5, 5]);
});

test("a trade keeps OVER, and boosts nobody", (t) => {
  const host = aash_host("Fs", [5]);
  let holders_over = 0;
  for (let period = 1; period <= 40; period++) {
    host.run("30ms");
    const all = [0, 1, 2, 3, 4].map((id) => svc(host, 1, id));
    t.false(all.some((it) => it.pri === CSCHED_PRI_TS_BOOST));
    holders_over += all.filter((it) => it.seat && it.pri === CSCHED_PRI_TS_OVER).length;
  }
  t.true(holders_over > 0);
});

test("sched_aash_seq sets how many active vCPUs are a sequential phase", (t) => {
  for (const [words, share] of [
    ["", 40],
    ["sched_aash_seq=2", 100],
  ]) {
    const host = aash_host("Fssss", [2, 3], words);
    host.run("10s");
    near(t, total(host.percent("fast_ns")[0]), share, 1);
  }
});

test("a vCPU is active from a third of a period", (t) => {
  for (const [run, is_active] of [
    [10, true],
    [9.9, false],
  ]) {
    const host = aash_host("Fs", [{ workload: `periodic,run=${run}ms,sleep=${30 - run}ms` }]);
    host.run("30ms");
    t.is(svc(host, 1).active, is_active);
  }
});

test("waiting for a pCPU counts as activity", (t) => {
  const host = aash_host("Fs", [8]);
  host.run("30ms");
  for (let id = 0; id < 8; id++) t.true(svc(host, 1, id).active);
});

test("a sequential phase is noticed at accounting, and so is its end", (t) => {
  const workload = "phased,threads=2,serial=300ms,parallel=1s,rounds=1";
  const host = aash_host("Fssss", [3, { vcpus: 2, workload }]);
  host.run("600ms");
  // 15 ms of work on a slow pCPU, and the other 285 ms on the fast one, end at 315 ms.
  t.deepEqual(turns(host, 1, 9), Array(9).fill("d2v0"));
  t.deepEqual(turns(host, 11, 13), ["d1v0", "d1v1", "d1v2"]);
});

test("an inactive vCPU keeps its place, and is passed over", (t) => {
  const late = { workload: "periodic,run=10s,sleep=1ms,start=120ms" };
  const host = aash_host("Fsss", [late, 2], NO_PHASES);
  host.run("240ms");
  t.deepEqual(turns(host, 1, 7), ["d2v0", "d2v1", "d2v0", "d2v1", "d1v0", "d2v0", "d2v1"]);
});

test("a parked vCPU keeps its activity and its place", (t) => {
  const host = aash_host("Fsss", [{ cap: 25 }, 2], NO_PHASES);
  host.run("100ms");
  t.true(svc(host, 1).active);
  host.run("50ms");
  // 30 ms against an allowance of 7.5 ms a period is paid off at 120 ms.
  t.deepEqual(turns(host, 1, 4), ["d2v0", "d2v1", "d2v0", "d1v0"]);
});

test("a holder's sleep of under 1 ms moves nobody", (t) => {
  const host = aash_host("Fss", [{ workload: "periodic,run=5ms,sleep=0.9ms" }, 2]);
  host.run("1s");
  const after_start = host.switches.filter((s) => s.time > 30 * MS);
  t.true(after_start.length > 100);
  t.true(after_start.every((s) => s.cpu === 0 && [s.prev, s.next].sort().join() === "d1v0,idle"));
});

test("after 1 ms of sleep the next in line borrows the pCPU, until the holder wakes", (t) => {
  const host = aash_host("Fss", [{ workload: "periodic,run=40ms,sleep=5ms" }, 2]);
  host.run("60ms");
  const times = [40 * MS - 1, 41 * MS - 1, 41 * MS, 45 * MS - 1, 45 * MS];
  t.deepEqual(
    times.map((time) => host.on(0, time)),
    ["d1v0", "idle", "d2v0", "d2v0", "d1v0"],
  );
  t.is(host.domain("g2").migrations_by_reason.loan, 2);
});

test("a borrower keeps its place in line", (t) => {
  const host = aash_host("Fss", [{ workload: "periodic,run=40ms,sleep=5ms" }, 2], NO_PHASES);
  host.run("120ms");
  t.is(host.on(0, 42 * MS), "d2v0");
  t.deepEqual(turns(host, 2, 3), ["d2v0", "d2v1"]);
});

test("a yield keeps the turn", (t) => {
  const workload = "phased,threads=2,serial=1s,parallel=1ms,rounds=1,wait=spin";
  const host = aash_host("Fs", [{ vcpus: 2, workload }]);
  host.run("90ms");
  t.is(host.on(0, 60 * MS), "d1v1");
  t.false(host.switches.some((s) => s.time > 60 * MS && s.time < 90 * MS));
});

for (const command of ["pause g1", "destroy g1", "vcpu-pin g1 0 1-2"]) {
  test(`after ${command}, the rest of its turn passes at once to the next in line`, (t) => {
    const host = aash_host("Fss", [1, 2]);
    host.run("40ms");
    t.is(host.on(0, 40 * MS), "d1v0");
    host.xl(command);
    t.is(host.on(0, 40 * MS), "d2v0");
  });
}

test("an inactive vCPU that wakes takes a fast pCPU that nobody wants", (t) => {
  const host = aash_host("ssF", [{ workload: "periodic,run=1ms,sleep=9ms" }]);
  host.run("1s");
  t.deepEqual([host.domain("g1").cpu_ns, host.domain("g1").fast_ns], [100 * MS, 100 * MS]);
});

test("otherwise it is boosted on a slow one", (t) => {
  const host = aash_host("Fs", [2, { workload: "periodic,run=0.1ms,sleep=9.8ms,start=29ms" }]);
  host.run("1s");
  t.is(host.domain("g2").fast_ns, 0);
  t.is(host.domain("g2").wake_latency.p50_ns, 0);
});

test("a fast pCPU is never left idle for over 1 ms while a slow one works", (t) => {
  const host = aash_host("FFssss", [
    { vcpus: 2, workload: "periodic,run=7ms,sleep=4ms" },
    { vcpus: 2, workload: "periodic,run=1ms,sleep=13ms" },
    2,
  ]);
  host.run("3s");
  for (const cpu of [0, 1]) {
    const own = host.switches.filter((s) => s.cpu === cpu);
    const idle_ns = own
      .slice(1)
      .flatMap((s, i) => (s.prev === "idle" ? [s.time - own[i].time] : []));
    // At accounting, the turn can pass from one that has just gone to sleep to another.
    t.true(idle_ns.filter((ns) => ns > MS).length < idle_ns.length / 20);
    t.true(Math.max(...idle_ns) <= 2 * MS);
  }
});

test("an aware guest's later vCPUs stay slow, even beside an idle fast pCPU", (t) => {
  const host = aash_host("FFss", [
    { vcpus: 4, asym_aware: 1, workload: ["busy,vcpu=2", "busy,vcpu=3"] },
  ]);
  host.run("1s");
  t.is(host.domain("g1").fast_ns, 0);
  near(t, host.domain("g1").cpu_ns, 2000 * MS, 20 * MS);
});

test("an aware guest's turn goes to the eligible vCPU that has waited longest", (t) => {
  // The first guest keeps one fast pCPU, which leaves one turn a period.
  const host = aash_host("FFsss", [1, { vcpus: 4, asym_aware: 1 }]);
  host.run("150ms");
  const on_fast = (period) => [0, 1].map((cpu) => host.on(cpu, 30 * period * MS)).sort()[1];
  t.deepEqual([1, 2, 3, 4].map(on_fast), ["d2v0", "d2v1", "d2v0", "d2v1"]);
});

test("turns that an aware guest cannot use go to the next in line", (t) => {
  const workload = [0, 2, 3, 4, 5].map((vcpu) => `busy,vcpu=${vcpu}`);
  const host = aash_host("FFssssss", [{ vcpus: 6, asym_aware: 1, workload }, 2]);
  host.run("10s");
  const [aware, legacy] = host.percent("fast_ns");
  near(t, aware[0], 100, 1);
  near(t, total(legacy), 100, 1);
});

test("fast time burns no slow credit", (t) => {
  const host = aash_host("Fs", [1]);
  host.run("1s");
  t.is(svc(host, 1).credit, 0);
});

test("Credit's slice sets the length of a turn", (t) => {
  const host = aash_host("Fs", [2], "sched_credit_tslice_ms=9");
  host.run("36ms");
  t.deepEqual(
    [9, 18, 27, 36].map((ms) => host.on(0, ms * MS)),
    ["d1v0", "d1v1", "d1v0", "d1v1"],
  );
  host.xl("sched-credit -s -t 50");
  host.run("200ms");
  t.deepEqual(
    [45, 94, 95].map((ms) => host.on(0, ms * MS)),
    ["d1v0", "d1v0", "d1v1"],
  );
});

test("a vCPU that may use no fast pCPU takes no turn", (t) => {
  const host = aash_host("Fsss", [{ vcpus: 2, cpus: "1-3" }, 2]);
  host.run("10s");
  t.is(host.domain("g1").fast_ns, 0);
  for (const share of host.percent("fast_ns")[1]) near(t, share, 50, 1);
});

test("a turn that would leave a pCPU idle while a pinned vCPU waits is passed over", (t) => {
  for (const seed of [1, 2, 3]) {
    const host = aash_host("Fsssssss", [{ vcpus: 4, cpus: "0-3" }, 4], `ideal=0 seed=${seed}`);
    host.run("6s");
    // The pinned guest needs all four of its pCPUs, so the turns go round its vCPUs alone.
    for (const share of host.percent("cpu_ns").flat()) near(t, share, 100, 1);
    for (const share of host.percent("fast_ns")[0]) near(t, share, 25, 1);
  }
});

test("vCPUs that may use only fast pCPUs share them in the fast queue", (t) => {
  const host = aash_host("Fss", [{ vcpus: 2, cpus: "0" }, 1, 2]);
  host.run("10s");
  const [pinned, sequential, normal] = host.percent("fast_ns");
  for (const share of [...pinned, ...sequential]) near(t, share, 100 / 3, 1);
  t.deepEqual(normal, [0, 0]);
  t.is(host.domain("g1").cpu_ns, host.domain("g1").fast_ns);
});

test("one that is pinned to a fast pCPU and mostly sleeps is boosted there", (t) => {
  const host = aash_host("Fs", [
    2,
    { cpus: "0", workload: "periodic,run=0.1ms,sleep=9.9ms,start=5ms" },
  ]);
  host.run("3s");
  t.is(host.domain("g2").wake_latency.p90_ns, 0);
});

test("one that is pinned to a fast pCPU and inactive passes the holder, even unboosted", (t) => {
  // A vCPU's first wake-up earns no boost. It runs at the next decision, when the slice ends.
  const late = { cpus: "0", workload: "periodic,run=3ms,sleep=1s,start=55ms" };
  const host = aash_host("Fs", [1, { cpus: "1" }, late]);
  host.run("70ms");
  t.deepEqual(
    [59, 60, 63].map((ms) => host.on(0, ms * MS)),
    ["d1v0", "d3v0", "d1v0"],
  );
});

test("a wake-up on a slow pCPU preempts there, though a fast one idles for its holder", (t) => {
  const host = aash_host("Fs", [
    { workload: "periodic,run=40ms,sleep=0.9ms" },
    { cpus: "1" },
    { workload: "periodic,run=0.1ms,sleep=10ms,start=15ms" },
  ]);
  // The holder sleeps from 40 to 40.9 ms. The third guest runs from 30 to 30.2 ms, and at 40.2 again.
  host.run("41ms");
  t.deepEqual([host.on(0, 40.3 * MS), host.on(1, 40.3 * MS)], ["idle", "d3v0"]);
});

test("a holder makes room for a vCPU that may use only its pCPU", (t) => {
  const host = aash_host("FFss", [1, { cpus: "0,2-3" }]);
  host.run("10s");
  for (const [share] of host.percent("fast_ns")) near(t, share, 100, 1);
});

test("the fast queue starves the normal queue of fast time, but not of slow time", (t) => {
  const host = aash_host("Fs", [1, 2]);
  host.run("10s");
  t.is(host.domain("g2").fast_ns, 0);
  for (const share of host.percent("cpu_ns")[1]) near(t, share, 50, 1);
});

test("a pCPU is fast from 85% of the highest capacity, which is IPC times frequency", (t) => {
  const fast = (words) =>
    aash_host("FFFF", [], words)
      .stats()
      .pcpus.map((cpu) => cpu.fast);
  t.deepEqual(fast("freq_mhz=[2000,1700,1699,1000]"), [true, true, false, false]);
  t.deepEqual(fast("freq_mhz=[2000,2000,1000,1000] ipc=[1,0.5,2,1]"), [true, false, true, false]);
});

test("sched_aash_fast_cpus names the fast pCPUs, whatever their speed", (t) => {
  const host = aash_host("ssss", [1, 3], "sched_aash_fast_cpus=2");
  host.run("1s");
  t.is(host.on(2, 500 * MS), "d1v0");
  t.true(host.percent("fast_ns")[0][0] > 96);
});

test("a change of frequency re-sorts the pCPUs at once", (t) => {
  const host = aash_host("Fsss", [1, 3]);
  host.run("100ms");
  host.xl("xenpm set-scaling-speed 0 1000000");
  host.xl("xenpm set-scaling-speed 3 2000000");
  host.run("30ms");
  t.is(host.on(3, 100 * MS), "d1v0");
  t.is(host.on(3, 130 * MS), "d1v0");
});

test("a governor's passing choices change no pCPU's class", (t) => {
  let changes = 0;
  let speeds = 0;
  const listeners = [{ class_change: () => changes++, frequency_change: () => speeds++ }];
  const host = boot("rk3399 sched=aash", { listeners });
  host.xl("xenpm set-scaling-governor ondemand");
  host.create({ name: "bursty", vcpus: 6, workload: "periodic,run=60ms,sleep=90ms" });
  changes = 0;
  host.run("3s");
  t.true(speeds > 20);
  t.is(changes, 0);
});

test("on fast cores with SMT, vCPUs spread over the cores before they share one", (t) => {
  const host = aash_host("FFFFFFss", [3], "cores_per_socket=4 threads_per_core=2");
  host.run("1s");
  const cores = [0, 1, 2].map((id) => svc(host, 1, id).vcpu.processor.core);
  t.deepEqual(cores.sort(), [0, 1, 2]);
  t.true(host.domain("g1").migrations < 10);
});

test("a cap holds across a change between alike and unlike pCPUs", (t) => {
  const host = aash_host("Fs", [{ vcpus: 2, cap: 30 }]);
  for (const khz of [1000000, 2000000, 1000000, 2000000]) {
    host.run("5s");
    host.xl(`xenpm set-scaling-speed 0 ${khz}`);
  }
  near(t, total(host.percent("cpu_ns")[0]), 30, 2);
});
