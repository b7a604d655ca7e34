// What a scheduler can learn of the hardware and ask of it, and what is closed to it.

import test from "ava";
import { CLOSED_FIELDS } from "../../tools/loader/closed_fields";
import { runtime_field } from "../../tools/port/subset/runtime";
import { run_scenario } from "../../tools/shell/scenario";
import * as x from "../../sched/index";
import { scratch } from "../helpers/files";
import { boot, MS, near, SECOND } from "../helpers/host";
import { variant_of } from "../helpers/schedulers";

const write = scratch();
const COUNTING = variant_of(write, "credit", "perf_counters: true");

/** One guest on pCPU 0 of opteron-1f3s, which runs at 2 GHz unless `words` say otherwise. */
function one_guest(sched, workload, words = "ideal=1") {
  const host = boot(`opteron-1f3s sched=${sched} ${words}`);
  host.create({ name: "a", cpus: "0", workload });
  const { xen } = host.session.host();
  const [v] = xen.domains[0].vcpus;
  const events = [x.PERF_CYCLES, x.PERF_INSTRUCTIONS, x.PERF_STALL_CYCLES, x.PERF_LLC_MISSES];
  return { ...host, cpu: xen.cpus[0], counts: () => events.map((it) => x.vcpu_perf_read(v, it)) };
}

test("the counters follow the work, its stalls and the frequency", (t) => {
  const host = one_guest(COUNTING, "busy,stall=0.25");
  host.run("1s");
  // A quarter of the second is stalls, of 100 ns each.
  [2e9, 1.5e9, 0.5e9, 2.5e6].forEach((it, i) => near(t, host.counts()[i], it, 2));

  host.xl("xenpm set-scaling-speed 0 1000000");
  host.run("1750ms");
  // The same work again: its computing takes twice as long, and its stalls as long as before.
  [3.75e9, 3e9, 0.75e9, 5e6].forEach((it, i) => near(t, host.counts()[i], it, 2));
});

test("they stand still while the vCPU does, and count a cold cache as misses", (t) => {
  const host = one_guest(COUNTING, "busy,work=100ms,working_set=1024KB", "");
  host.run("1s");
  const [cycles, instructions, stalled, misses] = host.counts();
  near(t, cycles, 2 * host.domain("a").cpu_ns, 2);
  near(t, instructions, 200e6, 4);
  // 1 MiB comes from memory at 100 ns a line, and 512 KiB from the LLC at 20 ns.
  near(t, misses, 16_384, 1);
  near(t, stalled, 2 * (16_384 * 100 + 8192 * 20), 4);
});

test("counting changes no result, and reading needs the declaration", (t) => {
  const [plain, counting] = ["credit", COUNTING].map((sched) => {
    const host = one_guest(sched, "periodic,run=3ms,sleep=1ms,stall=0.3,working_set=4MB", "");
    host.create({ name: "b", vcpus: 4, workload: "mcf" });
    for (let i = 0; i < 9; i++) {
      host.run("13ms");
      if (sched === COUNTING) host.counts();
    }
    return host;
  });
  t.deepEqual(counting.stats().domains, plain.stats().domains);
  t.throws(plain.counts, { message: /needs perf_counters: true/ });
});

test("a requested frequency changes speed and energy as xenpm's does", (t) => {
  const asking = variant_of(
    write,
    "credit",
    "switch_sched(pool, cpu) { base.switch_sched(pool, cpu); x.cpufreq_request(cpu, 1300000); }",
  );
  const [asked, set] = [
    one_guest(asking, "busy,work=700ms"),
    one_guest("credit", "busy,work=700ms"),
  ];
  set.xl("xenpm set-scaling-speed 0 1400000");
  for (const host of [asked, set]) host.run();
  t.is(asked.stats().time_ns, SECOND);
  t.is(asked.stats().energy_j, set.stats().energy_j);

  // The others may not pass the 1 GHz that the administrator has set.
  t.deepEqual(asked.cpu.xen.cpus.map(x.cpu_khz), [1400000, 1e6, 1e6, 1e6]);
  asked.xl("xenpm set-scaling-minfreq 0 1700000");
  t.is(x.cpu_khz(asked.cpu), 1700000);
  x.cpufreq_request(asked.cpu, 0);
  t.is(x.cpu_khz(asked.cpu), 2e6);
});

test("pCPUs that share a clock get the highest wish, and one that leaves withdraws its own", (t) => {
  const host = boot("rk3399 sched=credit");
  const [four, five] = host.session.host().xen.cpus.slice(4);
  x.cpufreq_request(four, 600_000);
  t.is(x.cpu_khz(four), 1_800_000);
  x.cpufreq_request(five, 1);
  t.is(x.cpu_khz(four), 600_000);
  host.xl("cpupool-cpu-remove Pool-0 5");
  t.is(x.cpu_khz(four), 1_800_000);
  t.deepEqual([x.cpu_nr_pstates(four), x.cpu_pstate_khz(four, 7)], [8, 1_800_000]);
  t.is(x.cpu_pstate_busy_mw(four, 7), 1130);
});

test("a thread of a busy core keeps half of smt_throughput", (t) => {
  const percent = (words) =>
    x.cpu_smt_percent(boot(`/dev/null ${words}`).session.host().xen.cpus[0]);
  t.is(percent("threads_per_core=2 smt_throughput=1.4"), 70);
  t.is(percent("threads_per_core=2 ideal=1"), 100);
  t.is(percent("threads_per_core=1"), 100);
});

/** Runs a guest under Credit with `code` in its tick. */
function with_tick(code) {
  const ops = `tick(pool, cpu) { const v = cpu.curr; ${code}; base.tick(pool, cpu); }`;
  const host = one_guest(variant_of(write, "credit", ops), "busy,stall=0.5");
  host.run("25ms");
  host.run("25ms");
  return host;
}

test("a scheduler that reads the insides runs, with one notice", (t) => {
  for (const code of [
    "x.ASSERT(cpu.id > 0 || cpu.hw.job?.stall === 0.5)",
    "const { hw: { freq } } = cpu; x.ASSERT(freq.pstates.map((it) => it.khz).length === 5)",
    'const key = "clock"; x.ASSERT(pool.xen[key].now === x.NOW(pool.xen))',
    "x.ASSERT(cpu.none?.deeper.hw.freq === undefined && pool.xen.domains[0].vcpus[0].vcpu_id === 0)",
  ]) {
    const host = with_tick(code);
    t.is(host.domain("a").cpu_ns, 50 * MS);
    t.regex(
      host.notices.join("\n"),
      /^\S+variant\d+.ts:4: the scheduler reads .* inside the model.*$/,
    );
  }
  const own = "const mine = { hw: { n: 1 }, fast: 0 }; mine.hw.n++; mine.fast = v.runstate_time[0]";
  t.deepEqual(with_tick(own).notices, []);
});

test("one that writes them fails", (t) => {
  for (const code of [
    "cpu.hw.freq.pstate = cpu.hw.freq.pstates[0]",
    "const { freq } = cpu.hw; Object.assign(freq.pstate, { busy_mw: 0 })",
    "const { hw } = cpu; hw.slowness /= 2",
    "(({ hw: { job } }) => job && (job.left = 0))(cpu)",
    'cpu["hw"]?.freq.pstates.reverse()',
    "v.fast_time += 1",
    "v.runstate_time[0] = 0",
    "v.domain.migrations.clear()",
    "v.domain.last_tally = null",
    "pool.xen.boot_values = {}",
    "v.context?.work_done()",
    "x.stop_timer(cpu.hw.work_done); x.stop_timer(cpu.s_timer)",
  ]) {
    t.throws(
      () => with_tick(code),
      { message: /^tick failed .* it writes .* inside the model/ },
      code,
    );
  }
});

test("the guarded fields are just those that a port lacks", (t) => {
  const { xen } = run_scenario({ text: "create /dev/null 'name=\"a\"'", file: "", base_dir: "." });
  const [domain, pcpu, cpupool] = [xen.domains[0], xen.cpus[0], xen.cpupools[0]];
  const structs = { vcpu: domain.vcpus[0], domain, pcpu, cpupool, hypervisor: xen };
  for (const [name, struct] of Object.entries(structs)) {
    const lacking = Object.keys(struct).filter((field) => !runtime_field(name, field));
    t.deepEqual(CLOSED_FIELDS[name].toSorted(), lacking.sort(), name);
  }
});
