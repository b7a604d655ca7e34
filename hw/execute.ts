// A pCPU doing work. Nothing is stepped: the end of a job is computed from its pace, and computed
// again whenever the pace changes. docs/hardware.md has the equations.

import { cache_enter, cache_leave, update_miss_factor } from "./cache";
import { arm_timer, disarm_timer } from "./clock";
import { type hw_cpu, type job, type machine, meter_enter, meter_leave } from "./machine";
import { pmu_count } from "./pmu";

/** Keeps the rounding error of a product from being rounded up to a whole nanosecond. */
const ROUNDING_SLACK_NS = 1e-3;

/** How many times longer a thread computes while `threads` of its core are busy. */
export function smt_slowdown(host: machine, threads: number): number {
  return threads > 1 && !host.ideal ? threads / host.costs.smt_throughput : 1;
}

/** The time that a unit of the job's work takes. Only the computing part follows the clock. */
function pace_of(cpu: hw_cpu, work: job): number {
  if (work.timed) return 1;
  const { machine, core } = cpu;
  const compute = cpu.slowness * smt_slowdown(machine, core.busy.users);
  return compute + work.stall * (core.llc.miss_factor - compute);
}

/** Books the time since `cpu.since`: overhead first, and half of the rest for refills. */
function book_progress(cpu: hw_cpu, work: job): void {
  const now = cpu.machine.clock.now;
  let time = now - cpu.since;
  if (time === 0) return;
  if (cpu.pmu !== null) pmu_count(cpu.pmu, cpu, work);
  cpu.since = now;

  if (cpu.overhead_ns > 0) {
    const paid = Math.min(time, cpu.overhead_ns);
    cpu.overhead_ns -= paid;
    time -= paid;
  }
  if (work.refill_ns > 0 && !work.timed) {
    const paid = Math.min(time / 2, work.refill_ns);
    work.refill_ns -= paid;
    time -= paid;
  }
  const progress = Math.min(time / cpu.pace, work.left);
  work.left -= progress;
  work.done += as_work(cpu, work, progress);
}

/** The work in a job's `progress`. A timed job does the more, the faster the pCPU is. */
function as_work(cpu: hw_cpu, work: job, progress: number): number {
  if (!work.timed) return progress;
  return work.futile ? 0 : progress / cpu.slowness;
}

/** The work that a job has done up to now. `cpu` is where it may be running. */
export function job_work_ns(work: job, cpu: hw_cpu | null): number {
  if (cpu?.job !== work) return work.done;
  const own_ns = Math.max(0, cpu.machine.clock.now - cpu.since - cpu.overhead_ns);
  const refill_ns = work.timed ? 0 : Math.min(own_ns / 2, work.refill_ns);
  return work.done + as_work(cpu, work, Math.min((own_ns - refill_ns) / cpu.pace, work.left));
}

/** To be called before the pCPU's speed changes, for what depends on that and not on the pace. */
export function book_at_old_speed(cpu: hw_cpu): void {
  if (cpu.job !== null && (cpu.job.timed || cpu.pmu !== null)) book_progress(cpu, cpu.job);
}

function plan_end(cpu: hw_cpu, work: job): void {
  cpu.pace = pace_of(cpu, work);
  if (cpu.pmu !== null) cpu.miss_factor = cpu.core.llc.miss_factor;
  if (work.left === Infinity) return disarm_timer(cpu.work_done);

  const warm_ns = work.left * cpu.pace;
  const refill_ns = work.timed ? 0 : Math.min(warm_ns, work.refill_ns);
  // Rounded down, the timer would fire with work still left.
  const time = Math.ceil(cpu.overhead_ns + warm_ns + refill_ns - ROUNDING_SLACK_NS);
  arm_timer(cpu.work_done, cpu.since + time);
}

/** To be called when something that their pace depends on has changed. */
export function repace(cpus: readonly hw_cpu[]): void {
  for (const cpu of cpus) {
    if (cpu.job === null || pace_of(cpu, cpu.job) === cpu.pace) continue;
    book_progress(cpu, cpu.job);
    plan_end(cpu, cpu.job);
  }
}

function uses_cache(cpu: hw_cpu, work: job): boolean {
  return !cpu.machine.ideal && work.working_set_kb > 0;
}

/** Only once the pCPU has its next job, or none: a job in place of its like changes nothing. */
function settle_llc({ core: { llc } }: hw_cpu): void {
  if (update_miss_factor(llc)) repace(llc.cpus);
}

/** The pCPU must have no job. */
export function start_job(cpu: hw_cpu, work: job): void {
  if (uses_cache(cpu, work)) cache_enter(cpu, work);
  if (!cpu.machine.ideal) settle_llc(cpu);
  cpu.job = work;
  cpu.since = cpu.machine.clock.now;
  plan_end(cpu, work);
}

/** Leaves any job with what is left of its work. Another job or a switch must follow at once. */
export function stop_job(cpu: hw_cpu): void {
  const work = cpu.job;
  if (work === null) return;
  book_progress(cpu, work);
  disarm_timer(cpu.work_done);
  cpu.job = null;
  if (uses_cache(cpu, work)) cache_leave(cpu, work);
}

/** Ends the running job's present work. It keeps its place until `continue_job` or `stop_job`. */
export function complete_work(cpu: hw_cpu, work: job): void {
  book_progress(cpu, work);
  work.left = 0;
}

/** The running job has been given new work. */
export function continue_job(cpu: hw_cpu, work: job): void {
  plan_end(cpu, work);
}

/** A context switch, with whether the pCPU runs a guest before and after it. */
export function switch_context(cpu: hw_cpu, was_busy: boolean, busy: boolean): void {
  const { machine, core } = cpu;
  if (!machine.ideal) cpu.overhead_ns = busy ? cpu.overhead_ns + machine.costs.switch_ns : 0;
  if (busy === was_busy) return;

  const now = machine.clock.now;
  if (busy) {
    meter_enter(cpu.busy, now);
    meter_enter(core.busy, now);
    meter_enter(core.socket, now);
  } else {
    meter_leave(cpu.busy, now);
    meter_leave(core.busy, now);
    meter_leave(core.socket, now);
  }
  if (machine.ideal) return;
  if (!busy) settle_llc(cpu);
  if (core.cpus.length > 1) repace(core.cpus);
}

/** Another pCPU interrupts this one, which costs whatever runs here next. */
export function receive_ipi(cpu: hw_cpu): void {
  const work = cpu.job;
  if (work === null) {
    // An idle pCPU has long paid for any earlier one.
    cpu.overhead_ns = cpu.machine.costs.ipi_ns;
    return;
  }
  book_progress(cpu, work);
  cpu.overhead_ns += cpu.machine.costs.ipi_ns;
  plan_end(cpu, work);
}
