// Performance counters. They follow from a job's progress, and reading them changes nothing.
// docs/hardware.md has the equations.

import { DEFAULT_COSTS } from "./description";
import type { hw_cpu, job } from "./machine";

const KHZ_PER_GHZ = 1e6;

/** One set of counters. A pCPU counts into the set that is loaded on it. */
export class pmu {
  cycles = 0;
  instructions = 0;
  stall_cycles = 0;
  llc_misses = 0;
}

/** Adds what `work` has done on `cpu` since its progress was last booked. */
export function pmu_count(into: pmu, cpu: hw_cpu, work: job): void {
  const { clock, costs, reference_capacity } = cpu.machine;
  const ghz = cpu.freq.pstate.khz / KHZ_PER_GHZ;
  const elapsed_ns = clock.now - cpu.since;
  const own_ns = Math.max(0, elapsed_ns - cpu.overhead_ns);
  into.cycles += elapsed_ns * ghz;
  if (work.timed) {
    into.instructions += own_ns * ghz * cpu.ipc;
    return;
  }

  const refill_ns = Math.min(own_ns / 2, work.refill_ns);
  const done = (own_ns - refill_ns) / cpu.pace;
  const memory_ns = done * work.stall * cpu.miss_factor;
  const missed_ns = memory_ns + refill_ns * work.refill_from_memory;
  into.instructions += (done * (1 - work.stall) * reference_capacity) / KHZ_PER_GHZ;
  into.stall_cycles += (memory_ns + refill_ns) * ghz;
  into.llc_misses += missed_ns / (costs.memory_line_ns || DEFAULT_COSTS.memory_line_ns);
}

/** The counters as they stand now. `cpu` is where they are loaded, if anywhere. */
export function pmu_read(counters: pmu, cpu: hw_cpu): pmu {
  if (cpu.pmu !== counters || cpu.job === null) return counters;
  const now = Object.assign(new pmu(), counters);
  pmu_count(now, cpu, cpu.job);
  return now;
}
