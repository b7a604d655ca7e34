// Performance counters, for each vCPU.
//
// Xen: xen/arch/x86/cpu/vpmu.c lends the counters to guests. A scheduler has no such interface
// there, so a port must supply `vcpu_perf_read()`.

import { pmu, pmu_read } from "../../hw/pmu";
import { ASSERT } from "../include/lib";
import type { vcpu } from "../include/sched";

/** Clock cycles for which it has run. */
export const PERF_CYCLES = 0;
export const PERF_INSTRUCTIONS = 1;
/** The part of its cycles in which it waited for memory. */
export const PERF_STALL_CYCLES = 2;
export const PERF_LLC_MISSES = 3;
export type perf_event = 0 | 1 | 2 | 3;

const FIELDS = ["cycles", "instructions", "stall_cycles", "llc_misses"] as const;

/** `v` enters a pool. */
export function vcpu_perf_reset(v: vcpu): void {
  v.pmu = v.domain.cpupool.sched.perf_counters ? new pmu() : null;
}

/** The count up to now, since `v` entered the pool. An idle vCPU's is 0. */
export function vcpu_perf_read(v: vcpu, event: perf_event): number {
  ASSERT(event in FIELDS, "vcpu_perf_read() takes one of the PERF_ constants");
  if (v.pmu !== null) return Math.floor(pmu_read(v.pmu, v.processor.hw)[FIELDS[event]]);
  // While a domain moves in, `alloc_udata` sees it still in its old pool.
  const is_declared = v.domain.xen.cpupools.some((pool) => pool.sched.perf_counters);
  ASSERT(is_declared, "vcpu_perf_read() needs perf_counters: true in the ops table");
  return 0;
}
