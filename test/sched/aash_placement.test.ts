// What follows from AASH's rule of placement: no waste under pins and caps, whole cores first, and
// the bursts of high guests.

import test from "ava";
import { random, random_below } from "../../hw/random";
import { aash_host, total } from "../helpers/aash";
import { boot, boot_ideal, MS, near } from "../helpers/host";

function totals(host) {
  return host.percent("cpu_ns").map(total);
}

for (const [title, cpus, guests, expected] of [
  ["a capped guest's vCPUs run one at a time", "Fss", [{ vcpus: 2, cap: 100 }, 2], [100, 200]],
  ["two capped guests run by turns", "Fss", [{ cap: 50 }, { cap: 50 }, 2], [50, 50, 200]],
  [
    "a chain of moves reaches an idle pCPU",
    "Fsss",
    [{ cpus: "0,1" }, { cpus: "1-3" }, { cpus: "0,2" }],
    [100, 100, 100],
  ],
  ["a guest that is pinned to the fast pCPU keeps it", "Fs", [1, { cpus: "0" }], [100, 100]],
  [
    "free vCPUs keep off a pinned guest's pCPUs",
    "sFssss",
    [4, { vcpus: 2, cpus: "4-5" }],
    [400, 200],
  ],
  [
    "equals get equal time where most pCPUs are fast",
    "FFFFs",
    Array(8).fill(1),
    Array(8).fill(62.5),
  ],
  ["and where trades would leave the queues uneven", "ssFFFF", [2, 2, 2, 2], Array(4).fill(150)],
]) {
  test(title, (t) => {
    const host = aash_host(cpus, guests, "ideal=0 seed=3");
    host.run("10s");
    totals(host).forEach((share, i) => near(t, share, expected[i], 2, `the time of g${i + 1}`));
  });
}

test("a capped guest's sleepers do not starve its busy vCPU on a full host", (t) => {
  const workload = ["busy,vcpu=0", "periodic,run=1ms,sleep=4ms,vcpu=1"];
  const host = aash_host("Fs", [2, { vcpus: 2, cap: 15, workload }]);
  host.run("10s");
  t.true(host.percent("cpu_ns")[1][0] > 5);
});

test("with random pins and caps, the guests get in all what Credit gives them", (t) => {
  const rng = new random(13);
  const draw = (count, make) => Array.from({ length: count }, make);
  for (let i = 0; i < 30; i++) {
    const cpus = ["F", "s", ...draw(random_below(rng, 6), () => "Fss"[random_below(rng, 3)])];
    const guests = draw(2 + random_below(rng, 4), (_, id) => {
      const vcpus = 1 + random_below(rng, 3);
      const pins = draw(random_below(rng, 4), () => random_below(rng, cpus.length));
      const cap = random_below(rng, 2) * 10 * (1 + random_below(rng, 10 * vcpus));
      return { name: `g${id}`, vcpus, cap, cpus: pins.join() || "all" };
    });
    const [credit, aash] = ["credit", "aash"].map((sched) => {
      const host = boot_ideal(cpus.join(""), `sched=${sched}`);
      for (const guest of guests) host.create(guest);
      host.run("5s");
      return total(host.stats().domains.map((d) => d.cpu_ns)) / 5e9;
    });
    t.true(aash >= credit - 0.1, `${aash} against ${credit}: ${cpus} ${JSON.stringify(guests)}`);
  }
});

/** How many of the i9's P-core threads, and how many of its E-cores, were busy on average. */
function use_of_i9(host) {
  const busy = host.stats().pcpus.map((cpu) => cpu.busy_ns / host.stats().time_ns);
  return [total(busy.slice(0, 16)), total(busy.slice(16))];
}

test("on the i9, vCPUs take whole P-cores, then E-cores, and only then second threads", (t) => {
  for (const [vcpus, threads, e_cores] of [
    [8, 8, 0],
    [12, 8, 4],
    [16, 8, 8],
    [20, 12, 8],
  ]) {
    const host = boot("i9-12900k sched=aash");
    host.create({ name: "g", vcpus });
    host.run("3s");
    const used = use_of_i9(host);
    near(t, used[0], threads, 0.05);
    near(t, used[1], e_cores, 0.05);
    for (const v of host.domain("g").vcpus) near(t, v.fast_ns / 3e9, threads / vcpus, 0.02);
  }
});

test("second threads come first where they add more than a slow core", (t) => {
  const shape = "cores_per_socket=2 threads_per_core=2 freq_mhz=[2000,2000,400,400] ideal=0";
  const host = aash_host("FFss", [2], shape);
  host.run("1s");
  for (const share of host.percent("fast_ns")[0]) near(t, share, 100, 0.1);
});

test("guests that mostly sleep keep off a busy guest's core", (t) => {
  const host = boot("i9-12900k sched=aash");
  host.create({ name: "busy", workload: "busy,work=1s" });
  host.create({ name: "idle", vcpus: 20, workload: "periodic,run=0.5ms,sleep=4ms" });
  host.run();
  near(t, host.domain("busy").programs[0].finished_ns, 1000 * MS, 15 * MS);
});

const SERVICE = { aash_priority: "high", workload: "periodic,run=0.5ms,sleep=9.6ms,start=1ms" };

test("a high guest's burst has the fast pCPU at once, and gives it back", (t) => {
  for (const cpus of ["Fs", "Fss"]) {
    const host = aash_host(cpus, [1, 1, SERVICE]);
    host.run("3s");
    const { cpu_ns, fast_ns, wake_latency } = host.domain("g3");
    t.deepEqual([fast_ns, wake_latency.max_ns], [cpu_ns, 0]);
    near(t, total(host.percent("fast_ns").flat()), 100, 0.1);
    t.is(host.worst_idle_percent(), 0);
  }
});

test("a burst that found the fast pCPU taken by another goes on there next", (t) => {
  const burst = (start, vcpu) => `periodic,run=1ms,sleep=1s,start=${start}ms,vcpu=${vcpu}`;
  const high = { vcpus: 2, aash_priority: "high", workload: [burst(40, 0), burst(40.5, 1)] };
  const host = aash_host("Fss", [1, high]);
  host.run("50ms");
  // The second does 0.25 ms of its work on a slow pCPU, and so ends at 41.75 ms.
  const on_fast = [40, 41, 41.75].map((ms) => host.on(0, ms * MS));
  t.deepEqual(on_fast, ["d2v0", "d2v1", "d1v0"]);
});

test("bursts starve nobody, and keep to their cap", (t) => {
  const flood = { vcpus: 4, aash_priority: "high", workload: "periodic,run=1ms,sleep=1ms" };
  const free = aash_host("Fs", [1, flood]);
  const pinned = aash_host("Fs", [{ cpus: "0" }, flood]);
  const capped = aash_host("Fs", [1, { ...flood, cap: 30 }]);
  for (const host of [free, pinned, capped]) host.run("5s");
  // An equal part of the slow pCPU, and of the fast one.
  t.true(totals(free)[0] > 20, `${totals(free)}`);
  t.true(totals(pinned)[0] > 20, `${totals(pinned)}`);
  near(t, totals(capped)[1], 30, 2);
});

test("a high guest that hardly sleeps only takes its turns", (t) => {
  const host = aash_host("Fs", [
    1,
    { aash_priority: "high", workload: "periodic,run=5ms,sleep=0.1ms" },
  ]);
  host.run("10s");
  near(t, host.percent("fast_ns")[0][0], 50, 2);
});

test("on a full host, a sleeper wakes where it need not wait", (t) => {
  const host = aash_host("Fssss", [5, { vcpus: 2, workload: "requests,rate=400,service=500us" }]);
  host.run("3s");
  t.is(host.domain("g2").wake_latency.p99_ns, 0);
});

test("a holder of long sleeps lends its pCPU at once to one that waits", (t) => {
  const host = aash_host("Fs", [{ workload: "periodic,run=5ms,sleep=2ms" }, 2]);
  host.run("3s");
  t.true(host.worst_idle_percent() < 0.1);
});

test("a spinner that gives its seat to a pinned worker takes a fast pCPU that is empty", (t) => {
  const host = boot_ideal("FFss", "sched=aash sched_aash_spin=1");
  const workload = "phased,threads=2,serial=1s,parallel=1ms,rounds=1,wait=spin";
  host.create({ name: "a", vcpus: 2, workload, cpus: ["2", "0-1,3"] });
  host.run("5ms");
  const [, spinner] = host.session.host().xen.domains[0].vcpus;
  const seat = spinner.processor.id;
  host.create({ name: "b", cpus: `${seat},3` });
  host.run("20ms");
  t.is(spinner.processor.id, 1 - seat);
});
