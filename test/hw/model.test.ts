// The hardware's equations, each against a closed form. Every cost is 0 unless a test sets it.

import test from "ava";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "../../xen/common/softirq";
import { boot_ideal, MS, near, SECOND, US } from "../helpers/host";

const FREE = { switch_ns: 0, ipi_ns: 0, llc_line_ns: 0, memory_line_ns: 0 };
const LINES_PER_MB = 2 ** 20 / 64;

/** Under null, nothing happens that a test has not asked for. */
function real_host(cpus, keys = {}) {
  const words = Object.entries({ ...FREE, private_kb: 512, llc_kb: 4096, ...keys });
  return boot_ideal(
    cpus,
    `sched=null ideal=0 ${words.map(([k, v]) => `'${k}=${JSON.stringify(v)}'`).join(" ")}`,
  );
}

function add(host, name, cpu, workload) {
  host.create({ name, cpus: `${cpu}`, workload });
}

function finish_ns(host, name = "a") {
  host.run();
  return host.domain(name).programs[0].finished_ns;
}

test("work takes twice as long at half the frequency", (t) => {
  const host = boot_ideal("Fs", "sched=credit");
  add(host, "a", 0, "busy,work=1s");
  add(host, "b", 1, "busy,work=1s");
  t.deepEqual([finish_ns(host, "a"), finish_ns(host, "b")], [SECOND, 2 * SECOND]);
});

test("speed is IPC times frequency", (t) => {
  const host = boot_ideal("Fs", "sched=credit ipc=[1,0.4]");
  add(host, "a", 1, "busy,work=1s");
  t.is(finish_ns(host), 5 * SECOND);
});

test("a change of frequency counts from the middle of a slice", (t) => {
  const host = boot_ideal("Fs", "sched=credit");
  add(host, "a", 0, "busy,work=20ms");
  host.run("7ms");
  host.xl("xenpm set-scaling-speed 0 1000000");
  t.is(finish_ns(host), (7 + 2 * 13) * MS);
});

test("memory stalls do not shrink or grow with frequency", (t) => {
  const host = real_host("Fs");
  add(host, "a", 1, "busy,work=1s,stall=0.6");
  near(t, finish_ns(host), (0.6 + 2 * 0.4) * SECOND, 1);
});

test("threads that overfill an LLC stall by the square root of the pressure", (t) => {
  for (const [neighbours, pressure] of [
    [0, 1],
    [1, 2],
    [3, 4],
  ]) {
    const host = real_host("FFFF");
    for (let cpu = 1; cpu <= neighbours; cpu++) add(host, `n${cpu}`, cpu, "busy,working_set=64MB");
    add(host, "a", 0, "busy,work=1s,stall=0.5,working_set=4MB");
    near(t, finish_ns(host), (0.5 + 0.5 * Math.sqrt(pressure)) * SECOND, 1);
  }
});

test("threads that fit in an LLC together, or run in two, do not meet", (t) => {
  for (const [size, keys] of [
    ["2MB", {}],
    ["4MB", { sockets: 2, cores_per_socket: 1 }],
  ]) {
    const host = real_host("FF", keys);
    add(host, "n", 1, `busy,working_set=${size}`);
    add(host, "a", 0, `busy,work=1s,stall=0.5,working_set=${size}`);
    t.is(finish_ns(host), SECOND);
  }
});

test("in a large LLC domain, the stalls stay within 3% of that rule", (t) => {
  const host = real_host("F".repeat(48));
  for (let cpu = 1; cpu < 48; cpu++) add(host, `n${cpu}`, cpu, "busy,working_set=4MB");
  add(host, "a", 0, "busy,work=1s,stall=1,working_set=4MB");
  near(t, finish_ns(host) / SECOND, Math.sqrt(48), 0.03 * Math.sqrt(48));
});

test("a neighbour that ends gives its share of the LLC back", (t) => {
  const host = real_host("FFFF");
  for (const cpu of [1, 2, 3]) add(host, `n${cpu}`, cpu, "busy,work=1s,working_set=4MB");
  add(host, "a", 0, "busy,work=1s,stall=1,working_set=4MB");
  // Half of the work is done in the first second, at half the speed.
  near(t, finish_ns(host), 1.5 * SECOND, 1);
});

/** What a thread with a working set of 2 MB pays for its first start, and for a move to `cpu`. */
function refill_costs(cpu) {
  const finish = (move) => {
    const host = real_host("FFFF", {
      sockets: 2,
      cores_per_socket: 2,
      llc_line_ns: 10,
      memory_line_ns: 100,
    });
    add(host, "a", 0, "busy,work=1s,working_set=2MB");
    host.run("500ms");
    if (move) host.xl(`vcpu-pin a 0 ${cpu}`);
    return finish_ns(host);
  };
  return { start: finish(false) - SECOND, move: finish(true) - finish(false) };
}

const PRIVATE_REFILL_NS = 0.5 * LINES_PER_MB * 10;
const LLC_REFILL_NS = 2 * LINES_PER_MB * 100;

test("a move within an LLC domain costs the private cache", (t) => {
  t.is(refill_costs(1).move, PRIVATE_REFILL_NS);
});

test("a move to another LLC domain costs the LLC too, as a first start does", (t) => {
  const cold = PRIVATE_REFILL_NS + LLC_REFILL_NS;
  t.deepEqual(refill_costs(2), { start: cold, move: cold });
});

test("a cold thread runs at half speed until it is warm", (t) => {
  const host = real_host("F", { memory_line_ns: 100 });
  add(host, "a", 0, "busy,work=1ms,working_set=2MB");
  t.true(LLC_REFILL_NS > MS);
  t.is(finish_ns(host), 2 * MS);
});

test("a thread that sleeps on an otherwise idle core stays warm", (t) => {
  const host = real_host("F", { llc_line_ns: 10 });
  add(host, "a", 0, "periodic,run=1ms,sleep=9ms,working_set=1MB");
  host.run("95ms");
  t.is(host.domain("a").cpu_ns, 10 * MS + PRIVATE_REFILL_NS);
});

test("threads that take turns on a core evict each other's private cache", (t) => {
  const host = real_host("F", { llc_line_ns: 10 });
  const pair = ["1ms", "6ms"].map(
    (start) => `periodic,run=1ms,sleep=9ms,start=${start},working_set=1MB`,
  );
  add(host, "a", 0, pair);
  host.run("100ms");
  t.is(host.domain("a").cpu_ns, 20 * (MS + PRIVATE_REFILL_NS));
});

test("each switch to a guest costs switch_ns", (t) => {
  const host = real_host("F", { switch_ns: 3000 });
  add(host, "a", 0, "periodic,run=1ms,sleep=9ms");
  host.run("95ms");
  t.is(host.domain("a").cpu_ns, 10 * (MS + 3 * US));
});

test("a wake-up from another pCPU costs ipi_ns, and one from its own nothing", (t) => {
  // Commands run on pCPU 0.
  for (const [cpu, cost] of [
    [0, 0],
    [1, 700],
  ]) {
    const host = real_host("FF", { ipi_ns: 700 });
    add(host, "a", cpu, "busy,work=1ms");
    t.is(finish_ns(host), MS + cost);
  }
});

test("SMT siblings share their core's throughput while both are busy", (t) => {
  const host = real_host("FF", { cores_per_socket: 1, threads_per_core: 2, smt_throughput: 1.25 });
  add(host, "b", 1, "busy,work=250ms");
  add(host, "a", 0, "busy,work=1s");
  near(t, finish_ns(host, "b"), (250 * MS * 2) / 1.25, 1);
  near(t, finish_ns(host, "a"), (400 + 750) * MS, 1);
});

test("an ideal host charges for none of these", (t) => {
  const host = boot_ideal("FF", "sched=credit cores_per_socket=1 threads_per_core=2");
  for (const name of ["a", "b"])
    host.create({ name, workload: "busy,work=1s,stall=0.5,working_set=1GB" });
  host.xl("vcpu-pin a 0 0");
  host.xl("vcpu-pin b 0 1");
  t.is(finish_ns(host), SECOND);
});

/** One pCPU of 1, 1.5 and 2 GHz. */
function governed(governor, workload) {
  const host = boot_ideal("F", `sched=credit 'pstates_mhz="1000 1500 2000"'`);
  host.xl(`xenpm set-scaling-governor ${governor}`);
  add(host, "a", 0, workload);
  host.run("1s");
  return { host, mhz: () => host.session.view().freq_domains[0].khz / 1000 };
}

test("performance runs at the upper limit and powersave at the lower, whatever the load", (t) => {
  const [quick, frugal] = [governed("performance", "idle"), governed("powersave", "busy")];
  t.deepEqual([quick.mhz(), frugal.mhz()], [2000, 1000]);
  quick.host.xl("xenpm set-scaling-maxfreq 1500000");
  frugal.host.xl("xenpm set-scaling-minfreq 1500000");
  t.deepEqual([quick.mhz(), frugal.mhz()], [1500, 1500]);
});

test("ondemand settles on the slowest speed that keeps the load under 70%", (t) => {
  t.is(governed("ondemand", "busy").mhz(), 2000);
  t.is(governed("ondemand", "periodic,run=0.5ms,sleep=0.5ms").mhz(), 1500);
  t.is(governed("ondemand", "periodic,run=0.1ms,sleep=0.9ms").mhz(), 1000);
});

test("energy is each core's busy and idle power over time, and its socket's", (t) => {
  const host = boot_ideal(
    "FF",
    "sched=credit busy_mw=8000 idle_mw=500 socket_mw=3000 socket_busy_mw=1000",
  );
  add(host, "a", 0, "busy,work=1s");
  host.run("4s");
  near(t, host.stats().energy_j, 8 * 1 + 0.5 * (3 + 4) + 3 * 4 + 1 * 1, 1e-9);
});

test("energy follows a change of P-state", (t) => {
  const host = boot_ideal("Fs", "sched=credit busy_mw=8000 idle_mw=0 socket_mw=0 socket_busy_mw=0");
  const { pstates } = host.session.host().boot.machine.freq_domains[0];
  const [slow, fast] = [1e6, 2e6].map((khz) => pstates.find((state) => state.khz === khz));
  add(host, "a", 0, "busy");
  host.run("1s");
  host.xl("xenpm set-scaling-speed 0 1000000");
  host.run("2s");
  t.true(slow.busy_mw < fast.busy_mw);
  near(t, host.stats().energy_j, (fast.busy_mw + 2 * slow.busy_mw) / 1000, 1e-9);
});

test("eight seeds in a row start a vCPU once on each of eight pCPUs", (t) => {
  const starts = [11, 12, 13, 14, 15, 16, 17, 18].map((seed) => {
    const host = boot_ideal("FFFFFFFF", `sched=credit ideal=0 seed=${seed}`);
    host.create({ name: "a" });
    return host.session.view().domains[0].vcpus[0].cpu;
  });
  t.deepEqual(starts.sort(), [0, 1, 2, 3, 4, 5, 6, 7]);
});

test("an IPI to a busy pCPU costs the vCPU that runs there", (t) => {
  const host = boot_ideal("FF", "sched=credit ideal=0 switch_ns=0 ipi_ns=700");
  host.create({ name: "a", cpus: "1", workload: "busy,work=1ms" });
  host.run("500us");
  // Commands run on pCPU 0. The guest's start took one IPI, and this is another.
  cpu_raise_softirq(host.session.host().xen.cpus[1], SCHEDULE_SOFTIRQ);
  host.run();
  t.is(host.domain("a").programs[0].finished_ns, MS + 2 * 700);
});
