import test from "ava";
import fc from "fast-check";
import { scratch } from "../helpers/files";
import { boot, boot_ideal, MS, near, SECOND, US } from "../helpers/host";

const write = scratch();

function waits(host, words = "") {
  return JSON.parse(host.xl(`waits --json ${words}`)).waits;
}

function frames(host, name, cpus) {
  const ui = { run: 12_000, timer: { ref: "unique", period: 20_000 } };
  const file = write(JSON.stringify({ tasks: { ui } }));
  host.create({ name, cpus, workload: `rt-app,file=${file}` });
}

test("requests that arrive while a server is paused are unserved", (t) => {
  const host = boot_ideal("F", "sched=credit");
  host.create({ name: "web", workload: "requests,rate=1000,service=100us" });
  host.run("200ms");
  host.xl("pause web");
  host.run("1s");

  const { response } = host.domain("web").programs[0];
  near(t, response.unserved, 1000, 100);
  near(t, response.oldest_unserved_ns, SECOND, 10 * MS);
  // About 200 samples are enough for p99, but not for p99.9, which JSON has all the same.
  t.regex(host.xl("stats"), /^web +requests +\d+( +[\d.]+[mu]s){4} +- +[\d.]+[mu]s +\d+ +\S+s$/m);
  t.true(response.p999_ns > 0);
});

test("a frame loop is late on a slow pCPU, where its CPU time is not its work", (t) => {
  const host = boot_ideal("Fs", "sched=credit");
  frames(host, "big", "0");
  frames(host, "little", "1");
  host.run("995ms");

  // A frame takes 12 ms of its 20 on the one, and 24 ms on the other.
  const [big, little] = host.stats().domains.map(({ programs }) => programs[0]);
  t.like(big, { periods: 50, late_periods: 0, max_late_ns: 0, work_ns: 600 * MS });
  t.like(little, { periods: 41, late_periods: 41, max_late_ns: 4 * MS, work_ns: 497.5 * MS });
});

test("a deadline that is never reached still shows", (t) => {
  const host = boot_ideal("F", "sched=credit");
  frames(host, "ui", "0");
  host.run("5ms");
  host.xl("pause ui");
  host.run("95ms");
  t.like(host.domain("ui").programs[0], { periods: 0, max_late_ns: 80 * MS });
});

test("spinning is no work", (t) => {
  const host = boot_ideal("FF", "sched=credit");
  const workload = "phased,threads=2,serial=30ms,parallel=10ms,rounds=2,wait=spin";
  host.create({ name: "g", vcpus: 2, cpus: [0, 1], workload });
  host.run();
  t.like(host.domain("g"), { cpu_ns: 160 * MS, programs: [{ work_ns: 100 * MS }] });
});

test("a destroyed domain keeps its results and its share, apart from its successor", (t) => {
  const host = boot_ideal("F", "sched=credit");
  host.create({ name: "g" });
  host.run("300ms");
  host.xl("destroy g");
  host.create({ name: "g" });
  host.run("100ms");

  t.like(host.stats(), {
    domains: [{ id: 2, cpu_ns: 100 * MS, created_ns: 300 * MS, destroyed_ns: null }],
    destroyed: [{ id: 1, name: "g", cpu_ns: 300 * MS, destroyed_ns: 300 * MS }],
  });
  t.regex(host.xl("stats"), /^g +2 .* 25\.0% .*\ng \(d1\) +1 .* 75\.0% .* destroyed at 300ms$/m);
});

test("a wait has its queue, who ran instead, and the command that shows the queues", (t) => {
  const host = boot_ideal("FF", "sched=credit");
  for (const name of ["a", "b", "c"]) host.create({ name, cpus: "1" });
  host.run("100ms");

  // They take turns of 30 ms, and pCPU 0 is of no use to them.
  t.like(waits(host, "-d c"), [
    {
      vcpu: "d3v0",
      start_ns: 0,
      length_ns: 60 * MS,
      queue: "cpu1",
      ran_instead: [
        { vcpu: "d1v0", ns: 30 * MS },
        { vcpu: "d2v0", ns: 30 * MS },
      ],
      capped_ns: 0,
      counters: { priority: "UNDER" },
    },
    { start_ns: 90 * MS, length_ns: 10 * MS, goes_on: true },
  ]);
  t.deepEqual(waits(host, "-d c")[0].idle_cpus, []);
  t.like(waits(host, "-d c --from 10ms --to 50ms"), [
    { start_ns: 10 * MS, length_ns: 40 * MS, began_earlier: true, goes_on: true },
  ]);

  const [command] = /queues \S+$/m.exec(host.xl("waits -d a -n 1"));
  t.is(command, "queues 0.03s");
  t.regex(host.xl(command), /NOW=30000000$/m);
  t.regex(
    host.xl(command),
    /^ +1 +d2v0 \(b\) +d3v0 \(c\) for 30\.0ms, d1v0 \(a\) for 0$[^]*run: \[2\.0\]/m,
  );
});

for (const [sched, queue] of [
  ["aash", "cpu1"],
  ["credit2", "runqueue 0"],
  ["null", "waitq"],
  ["rtds", "runq"],
]) {
  test(`under ${sched}, the second guest on a pCPU waits in ${queue}`, (t) => {
    const host = boot_ideal("Fs", `sched=${sched}`);
    host.create({ name: "a", cpus: "1" });
    host.run("100us");
    host.create({ name: "b", cpus: "1" });
    host.run("400us");

    const ran_instead = [{ vcpu: "d1v0", ns: 400 * US }];
    t.like(waits(host), [{ vcpu: "d2v0", queue, cpu: 1, ran_instead }]);
    t.regex(host.xl("queues"), /^ +1 +d1v0 \(a\) +d2v0 \(b\) for 400us$/m);
  });
}

for (const sched of ["credit", "credit2"]) {
  test(`under ${sched}, a cap's hold is a wait beside idle pCPUs, but a pause is none`, (t) => {
    const host = boot_ideal("FFF", `sched=${sched}`);
    host.create({ name: "g", cap: 20, cpus: "0,2" });
    host.run("1s");
    host.xl("pause g");
    host.run("5s");

    const all = waits(host, "-n 1000");
    const total = all.reduce((sum, it) => sum + it.length_ns, 0);
    t.is(total, SECOND - host.domain("g").cpu_ns);
    const [{ length_ns: ns, capped_ns, idle_cpus }] = all;
    t.is(capped_ns, ns);
    t.deepEqual(idle_cpus, [
      { cpu: 0, ns },
      { cpu: 2, ns },
    ]);
  });
}

test("a pCPU counts as idle only while the vCPU may use it", (t) => {
  const host = boot_ideal("FF", "sched=credit");
  for (const name of ["a", "b"]) host.create({ name, cpus: "0" });
  host.run("10ms");
  host.xl("vcpu-pin b 0 1");
  host.run("10ms");
  t.deepEqual(
    waits(host).map(({ length_ns, idle_cpus }) => [length_ns, idle_cpus]),
    [[10 * MS, []]],
  );
});

test("without caps, the waits add up to the waiting time of stats", (t) => {
  const scheds = fc.constantFrom("credit", "credit2", "aash", "null", "rtds");
  const check = (sched, seed) => {
    const host = boot(`opteron-1f3s sched=${sched} seed=${seed}`);
    host.create({ name: "hog", vcpus: 4 });
    host.create({ name: "web", vcpus: 2, workload: "requests,rate=300,service=1ms" });
    host.run("150ms");
    host.xl("vcpu-pin web all 1");
    host.run("100ms");
    host.xl("destroy hog");
    host.run("50ms");

    const { domains, destroyed } = host.stats();
    const all = waits(host, "-n 100000");
    for (const { name, wait_ns } of [...domains, ...destroyed]) {
      const own = all.filter(({ domain }) => domain === name);
      t.is(
        own.reduce((sum, it) => sum + it.length_ns, 0),
        wait_ns,
      );
    }
    t.deepEqual(waits(host, "-n 3"), all.slice(0, 3));
  };
  fc.assert(fc.property(scheds, fc.nat(100), check), { seed: 1, numRuns: 12 });
});
