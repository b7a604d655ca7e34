// Caches: how the jobs of an LLC domain share it, and what a job loses by moving or by waiting.
// docs/hardware.md has the equations.

import type { hw_core, hw_cpu, job, llc_domain } from "./machine";

const LINES_PER_KB = 1024 / 64;
/** A smaller change waits for more. Otherwise each switch would repace a whole large LLC domain. */
const MISS_FACTOR_STEP = 0.03;

function llc_footprint_kb(llc: llc_domain, work: job): number {
  return Math.min(work.working_set_kb, llc.size_kb);
}

/** Each job holds 1 / pressure of the LLC that it would hold alone. */
function llc_pressure(llc: llc_domain): number {
  return Math.max(1, llc.demand_kb / llc.size_kb);
}

/** Lets the jobs that have come and gone take effect. True if the domain's jobs change speed. */
export function update_miss_factor(llc: llc_domain): boolean {
  // The square-root rule: a quarter of the cache gives twice the misses.
  const factor = Math.sqrt(llc_pressure(llc));
  const change = Math.abs(factor - llc.miss_factor);
  if (change === 0 || (factor > 1 && change < MISS_FACTOR_STEP * factor)) return false;
  llc.miss_factor = factor;
  return true;
}

/** Other jobs fill the room that `work` left free first, and then displace it. */
function private_loss_kb(core: hw_core, work: job, footprint_kb: number): number {
  if (work.last_core !== core) return footprint_kb;
  const displaced_kb = core.touched_kb - work.last_touched_kb - (core.private_kb - footprint_kb);
  return Math.min(Math.max(displaced_kb, 0), footprint_kb);
}

/** `work` starts to run on `cpu`. */
export function cache_enter(cpu: hw_cpu, work: job): void {
  const { core } = cpu;
  const { llc } = core;
  const { llc_line_ns, memory_line_ns } = cpu.machine.costs;
  llc.demand_kb += llc_footprint_kb(llc, work);

  const private_kb = Math.min(work.working_set_kb, core.private_kb);
  const private_ns = private_loss_kb(core, work, private_kb) * LINES_PER_KB * llc_line_ns;
  const llc_ns = (llc_footprint_kb(llc, work) / llc_pressure(llc)) * LINES_PER_KB * memory_line_ns;
  const lost_llc_ns = work.last_core?.llc === llc ? 0 : llc_ns;
  const owed_ns = work.refill_ns + (private_ns + lost_llc_ns);
  const all_cold_ns = private_kb * LINES_PER_KB * llc_line_ns + llc_ns;
  if (cpu.pmu !== null && owed_ns > 0) {
    work.refill_from_memory = (work.refill_ns * work.refill_from_memory + lost_llc_ns) / owed_ns;
  }
  work.refill_ns = Math.min(owed_ns, all_cold_ns);

  if (core.last_job !== work) core.touched_kb += private_kb;
  core.last_job = work;
}

/** `work` stops running on `cpu`. */
export function cache_leave(cpu: hw_cpu, work: job): void {
  const { core } = cpu;
  work.last_core = core;
  work.last_touched_kb = core.touched_kb;
  core.llc.demand_kb -= llc_footprint_kb(core.llc, work);
}
