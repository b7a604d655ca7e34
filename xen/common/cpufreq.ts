// What a scheduler can learn of a pCPU's speed and power, and how it asks for another speed.
//
// Xen: xen/drivers/cpufreq/ knows the P-states, but only its governors choose among them.

import { request_speed } from "../../hw/cpufreq";
import type { pstate } from "../../hw/description";
import { smt_slowdown } from "../../hw/execute";
import { cpumask_weight } from "../include/cpumask";
import { ASSERT } from "../include/lib";
import type { pcpu } from "../include/sched";

function pstate_of(cpu: pcpu, index: number): pstate {
  const state = cpu.hw.freq.pstates[index];
  ASSERT(state !== undefined, "a P-state's index is from 0 to below cpu_nr_pstates()");
  return state;
}

/** They are numbered from 0, by rising frequency. */
export function cpu_nr_pstates(cpu: pcpu): number {
  return cpu.hw.freq.pstates.length;
}

export function cpu_pstate_khz(cpu: pcpu, index: number): number {
  return Math.round(pstate_of(cpu, index).khz);
}

/** The power of its core in that P-state, while any of the core's threads is busy. */
export function cpu_pstate_busy_mw(cpu: pcpu, index: number): number {
  return Math.round(pstate_of(cpu, index).busy_mw);
}

export function cpu_pstate_idle_mw(cpu: pcpu, index: number): number {
  return Math.round(pstate_of(cpu, index).idle_mw);
}

/** Its frequency at present. */
export function cpu_khz(cpu: pcpu): number {
  return Math.round(cpu.hw.freq.pstate.khz);
}

/**
 * Asks for the slowest P-state of at least `khz`, until the next request. 0 leaves the choice to
 * the governor again. The pCPU stays within the administrator's limits and never passes the speed
 * behind its `capacity`. pCPUs that share a clock all get the highest of their wishes.
 */
export function cpufreq_request(cpu: pcpu, khz: number): void {
  ASSERT(Number.isInteger(khz) && khz >= 0, "cpufreq_request() takes whole kHz, or 0");
  request_speed(cpu.hw, khz);
}

/** The percentage of its speed that it keeps while all threads of its core are busy. */
export function cpu_smt_percent(cpu: pcpu): number {
  return Math.round(100 / smt_slowdown(cpu.xen.machine, cpumask_weight(cpu.sibling_mask)));
}
