import test from "ava";
import fc from "fast-check";
import { scratch } from "../helpers/files";
import { boot, boot_ideal, MS, near, SECOND, switch_log } from "../helpers/host";

/** One guest, whose vCPUs each have a pCPU to themselves: by default a fast one. */
function start(settings, { pcpus = "FFFF", words = "" } = {}) {
  const host = boot_ideal(pcpus, `sched=credit ${words}`);
  const count = settings.maxvcpus ?? settings.vcpus ?? 1;
  host.create({ name: "g", cpus: Array.from({ length: count }, (_, id) => id), ...settings });
  return {
    ...host,
    vcpu_ms: () => host.domain("g").vcpus.map(({ cpu_ns }) => cpu_ns / MS),
    program: (i = 0) => host.domain("g").programs[i],
    end_ms() {
      host.run();
      return host.stats().time_ns / MS;
    },
  };
}

function run(duration, settings, how) {
  const host = start(settings, how);
  host.run(duration);
  return host;
}

test("without a workload every vCPU is busy; with one, a vCPU without a thread never runs", (t) => {
  t.deepEqual(run("1s", { vcpus: 2 }).vcpu_ms(), [1000, 1000]);
  t.deepEqual(run("1s", { vcpus: 2, workload: "busy,vcpu=1" }).vcpu_ms(), [0, 1000]);
  t.deepEqual(run("1s", { vcpus: 2, workload: "idle" }).vcpu_ms(), [0, 0]);
});

test("work is time on the fastest pCPU, and only the part that is not stalled slows down", (t) => {
  const end = (options) =>
    start({ vcpus: 2, workload: `busy,work=100ms,vcpu=1${options}` }, { pcpus: "Fs" }).end_ms();
  t.is(end(""), 200);
  t.is(end(",stall=0.75"), 75 + 2 * 25);
});

test("periodic sleeps from when it blocks, after a delay of start", (t) => {
  const workload = "periodic,run=2ms,sleep=6ms,start=200ms";
  const host = run("1s", { vcpus: 2, workload }, { pcpus: "Fs" });
  t.deepEqual(host.vcpu_ms(), [(800 / 8) * 2, (800 / 10) * 4]);
});

test("threads on one vCPU take turns of 4 ms", (t) => {
  const host = start({ workload: ["busy,work=10ms", "busy,work=30ms"] });
  t.is(host.end_ms(), 40);
  t.is(host.program(0).finished_ns, (10 + 2 * 4) * MS);
});

test("with more threads than vCPUs, a vCPU that runs out takes one that waits", (t) => {
  t.is(start({ vcpus: 2, workload: "busy,threads=6,work=40ms" }).end_ms(), 120);
  // One thread ends at 40 ms, when the two that shared a vCPU are half done.
  t.is(start({ vcpus: 2, workload: "busy,threads=3,work=40ms" }).end_ms(), 60);
  t.is(start({ vcpus: 2, workload: "busy,threads=3,work=40ms,vcpu=0" }).end_ms(), 120);
});

test("vcpu-set wakes the threads that wait for a vCPU, and stops them again", (t) => {
  const host = run("100ms", { vcpus: 1, maxvcpus: 3 });
  host.xl("vcpu-set g 3");
  host.run("100ms");
  host.xl("vcpu-set g 2");
  host.run("100ms");
  t.deepEqual(host.vcpu_ms(), [300, 200, 100]);
});

test("vcpu-set spreads free threads out, and loses none of a finite program's work", (t) => {
  const grown = run("40ms", { vcpus: 1, maxvcpus: 2, workload: "busy,threads=2,work=100ms" });
  grown.xl("vcpu-set g 2");
  t.is(grown.end_ms(), 40 + 80);

  const shrunk = run("40ms", { vcpus: 4, workload: "busy,work=100ms" });
  shrunk.xl("vcpu-set g 1");
  t.is(shrunk.end_ms(), 40 + 4 * 60);
  t.deepEqual(shrunk.vcpu_ms(), [280, 40, 40, 40]);
});

test("repeat starts again when the last thread ends, and the first end is the one noted", (t) => {
  const host = run("1s", { vcpus: 2, workload: "busy,work=50ms,repeat=1" }, { pcpus: "Fs" });
  t.deepEqual(host.vcpu_ms(), [500, 1000]);
  t.is(host.program().finished_ns, 100 * MS);
});

test("a guest that is created paused starts its programs when it is unpaused", (t) => {
  const host = boot_ideal("F");
  host.create({ name: "g", workload: "busy,work=10ms" }, "-p");
  for (const line of ["run 50ms", "unpause g", "run"]) host.xl(line);
  t.is(host.domain("g").programs[0].finished_ns, 60 * MS);
});

const PHASED = "phased,threads=3,serial=10ms,parallel=20ms,rounds=5";

test("phased threads that sleep use no time while they wait, and those that spin use all", (t) => {
  const asleep = start({ vcpus: 3, workload: PHASED }, { pcpus: "FFs" });
  t.is(asleep.end_ms(), 5 * (10 + 40));
  t.deepEqual(asleep.vcpu_ms(), [5 * 30, 5 * 20, 5 * 40]);

  const spinning = start({ vcpus: 3, workload: `${PHASED},wait=spin` }, { pcpus: "FFs" });
  t.is(spinning.end_ms(), 250);
  spinning.run("1s");
  t.deepEqual(spinning.vcpu_ms(), [250, 250, 250]);
});

test("phased with too few vCPUs does the same work, and loses more by spinning", (t) => {
  t.is(start({ workload: PHASED }).end_ms(), 5 * (10 + 3 * 20));
  // In each serial phase, two spinners take their 4 ms after each of thread 0's first two turns.
  t.true(start({ workload: `${PHASED},wait=spin` }).end_ms() >= 5 * (10 + 3 * 20 + 2 * 2 * 4));
});

test("with chunks, a fast pCPU takes work off a slow one", (t) => {
  const workload = "phased,threads=2,serial=0,parallel=30ms,rounds=2";
  t.is(start({ vcpus: 2, workload }, { pcpus: "Fs" }).end_ms(), 2 * 60);
  t.is(start({ vcpus: 2, workload: `${workload},chunks=30` }, { pcpus: "Fs" }).end_ms(), 2 * 40);
});

test("phased repeats without a break", (t) => {
  const host = run("600ms", { vcpus: 3, workload: `${PHASED},repeat=1` });
  t.deepEqual(host.vcpu_ms(), [600, 400, 400]);
  t.is(host.program().finished_ns, 150 * MS);
});

test("one server is an M/M/1 queue", (t) => {
  const { response } = run("100s", { workload: "requests,rate=500,service=1ms" }).program();
  // The response time is exponential, with a mean of 1 / (1000 - 500) s.
  near(t, response.count, 50_000, 1000);
  near(t, response.mean_ns, 2 * MS, 0.1 * MS);
  near(t, response.p50_ns, 2 * MS * Math.log(2), 0.1 * MS);
  near(t, response.p99_ns, 2 * MS * Math.log(100), 0.7 * MS);
});

test("two servers are an M/M/2 queue", (t) => {
  const host = run("50s", { vcpus: 2, workload: "requests,rate=1000,service=1ms" });
  // The mean is the service time over 1 - rho^2, with rho = 0.5.
  near(t, host.program().response.mean_ns, MS / 0.75, 0.05 * MS);
});

test("the requests follow the seed and not the scheduler, and count ends the program", (t) => {
  const work_ms = (words) => {
    const host = start({ workload: "requests,rate=100,service=1ms,count=50" }, { words });
    host.end_ms();
    host.run("10s");
    t.is(host.program().response.count, 50);
    return host.vcpu_ms()[0];
  };
  t.is(work_ms("seed=1"), work_ms("seed=1 sched=aash"));
  t.not(work_ms("seed=1"), work_ms("seed=2"));
});

test("threads= copies a sequential benchmark, and divides a parallel one", (t) => {
  const end = (workload) => start({ vcpus: 4, workload }).end_ms();
  t.is(end("mcf,threads=4"), end("mcf"));
  t.is(end("mcf,threads=8"), 2 * end("mcf"));
  t.is(end("blast"), end("blast,threads=4"));

  // Amdahl's law: the time is s + p / N.
  const [one, two, four] = [1, 2, 4].map((threads) => end(`blast,threads=${threads}`));
  t.true(four < two && 4 * four > one);
  near(t, one - two, 2 * (two - four), 0.01);
});

const RT_APP = `rt-app,json={"tasks":{"a":{"instance":3,"loop":4,"phases":{
  "p":{"cpus":[1,3],"lock":"m","run":1000,"yield","unlock":"m","barrier":"b"},
  "q":{"cpus":[2],"run":1500,"sleep":700}}}}}`;

/** Each is 30 ms of work. */
const FINITE = [
  "busy,threads=5,work=6ms",
  "busy,vcpu=3,work=30ms",
  "phased,threads=4,serial=2ms,parallel=2ms,rounds=3,chunks=2",
  RT_APP,
];

test("whatever is done to a guest, its programs end, having done exactly their work", (t) => {
  const command = fc.oneof(
    fc.integer({ min: 1, max: 4 }).map((online) => [`vcpu-set g ${online}`]),
    fc.integer({ min: 1, max: 9000 }).map((us) => [`run ${us}us`]),
    fc
      .integer({ min: 1, max: 4 })
      .map((n) => ["pause g", `vcpu-set g ${n}`, "run 1ms", "unpause g"]),
  );
  const scenario = fc.record({
    sched: fc.constantFrom("credit", "aash"),
    workload: fc.array(fc.constantFrom(...FINITE), { minLength: 1, maxLength: 3 }),
    commands: fc.array(command, { maxLength: 20, size: "max" }),
    seed: fc.nat(),
  });
  for (const { sched, workload, commands, seed } of fc.sample(scenario, { seed: 1, numRuns: 60 })) {
    const host = boot(
      `/dev/null cores_per_socket=4 ideal=1 sched=${sched} seed=${seed} shuffle_events`,
    );
    host.create({ name: "rival", vcpus: 2, workload: "periodic,run=3ms,sleep=1ms" });
    host.create({ name: "g", vcpus: 4, workload });
    for (const line of [...commands.flat(), "run", "run 100ms"]) host.xl(line);
    t.is(
      host.domain("g").cpu_ns,
      workload.length * 30 * MS,
      JSON.stringify({ workload, commands }),
    );
    t.true(host.stats().time_ns < SECOND);
  }
});

const load_file = scratch();

/** When the only guest's vCPU starts and stops running, in ms, within 40 ms. */
function running_times(cpus, settings) {
  const log = switch_log();
  const host = boot_ideal(cpus, "sched=credit", { listeners: [log] });
  host.create({ name: "a", cpus: String(cpus.length - 1), ...settings });
  host.run("39ms");
  return log.switches.map(({ time }) => time / MS);
}

test("a closed replay sleeps as recorded, an open one wakes as recorded, and both start again", (t) => {
  const file = load_file("# work sleep wait\r\n0 1000\r\n2000 3000 5000\r\n\r\n4000 5000 # last");
  const times = (loop) => running_times("Fs", { workload: `replay,file=${file},loop=${loop}` });
  // The work takes twice as long on the slow pCPU.
  t.deepEqual(times("closed"), [1, 5, 8, 16, 22, 26, 29, 37]);
  t.deepEqual(times("open"), [1, 5, 11, 19, 21, 25, 31, 39]);
});

test("a load that cannot be replayed is refused", (t) => {
  const refuses = (options, message) =>
    t.throws(() => boot().create({ name: "a", workload: `replay,${options}` }), { message });
  refuses(`file=${load_file("1 2\n1.5 2\n")}`, /:2: a line is WORK SLEEP \[WAIT\]/);
  refuses(`file=${load_file("1 2 3 4\n")}`, /:1: a line is/);
  refuses(`file=${load_file("0 5\n")}`, /no burst has any work/);
  refuses("packed=bcD", /not a load as 'history' writes it/);
  refuses("loop=open", /file=PATH is missing/);
});

test("a tick wakes a vCPU once after it has gone idle", (t) => {
  const workload = "periodic,run=1ms,sleep=17ms";
  t.deepEqual(running_times("F", { workload }), [0, 1, 18, 19, 36, 37]);
  t.deepEqual(
    running_times("F", { workload, tick_hz: 250, tick_us: 500 }),
    [0, 1, 4, 4.5, 18, 19, 20, 20.5, 36, 37],
  );
});

test("a thread that wakes during a tick takes the vCPU over, and history keeps the tick", (t) => {
  const settings = { workload: "periodic,run=10ms,sleep=2500us", tick_hz: 250, tick_us: 1000 };
  t.deepEqual(running_times("F", settings).slice(0, 4), [0, 10, 12, 22.5]);
  const host = boot();
  host.create({ name: "a", ...settings });
  t.regex(host.xl("history"), /tick_hz=250 tick_us=1000/);
});

test("a comma too many or too few in a workload is an error that names it", (t) => {
  for (const [workload, message] of Object.entries({
    "requests,rate=1,000,service=1ms": /"rate=1,000": a comma parts options/,
    "busy,stall=0,3": /"stall=0,3": a comma parts options/,
    "busy,work=1,5s": /"work=1,5s": a comma parts options/,
    "busy,vcpu=0,1": /a workload of its own/,
    "busy,name=x work=2s": /a comma is missing before work=/,
    "busy,name=x;work=2s": /a comma is missing before work=/,
    "periodic,run=1ms sleep=2ms": /a comma is missing before sleep=/,
    "rt-app,file=a.json vcpu=0": /a comma is missing before vcpu=/,
  })) {
    t.throws(() => boot().create({ name: "a", vcpus: 2, workload }), { message });
  }
});
