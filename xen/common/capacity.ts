// Which pCPUs are fast. Xen has no counterpart: it takes all pCPUs to be alike.

import { cpu_capacity } from "../../hw/cpufreq";
import {
  alloc_cpumask,
  cpumask_and,
  cpumask_copy,
  cpumask_empty,
  cpumask_equal,
  cpumask_from_ids,
  cpumask_test_cpu,
  type cpumask_t,
  cpumask_to_ids,
} from "../include/cpumask";
import type { cpupool, hypervisor } from "../include/sched";
import { perfc_book_fast_time } from "./perfc";

/** A pCPU is fast with this much of the highest capacity around, in percent. */
export const FAST_THRESHOLD = 85;

/** Never empty unless `cpus` is: where none stands out, all are fast. */
function fast_among(xen: hypervisor, cpus: cpumask_t): cpumask_t {
  if (xen.fast_override !== null) {
    const named = alloc_cpumask(xen);
    cpumask_and(named, cpus, xen.fast_override);
    return cpumask_empty(named) ? cpus : named;
  }
  const ids = cpumask_to_ids(cpus);
  const highest = ids.reduce((most, id) => Math.max(most, xen.cpus[id].capacity), 0);
  const fast = ids.filter((id) => 100 * xen.cpus[id].capacity >= FAST_THRESHOLD * highest);
  return cpumask_from_ids(xen, fast);
}

/**
 * For the statistics, a pool with both kinds of pCPU is measured by itself. Any other pCPU is
 * measured against the host, so that a pool of little cores does not count as fast.
 */
function update_statistics_classes(xen: hypervisor): void {
  const host_fast = fast_among(xen, xen.cpu_online_map);
  const mixed = xen.cpupools.filter((pool) => !cpumask_equal(pool.cpu_fast, pool.cpu_valid));
  for (const cpu of xen.cpus) {
    const own = mixed.find((pool) => pool === cpu.cpupool);
    const fast = cpumask_test_cpu(cpu.id, own?.cpu_fast ?? host_fast);
    if (fast === cpu.fast) continue;
    perfc_book_fast_time(cpu, xen.clock.now);
    cpu.fast = fast;
    xen.tracer?.class_change(cpu);
  }
}

/** To be called when an allowed frequency has changed, or the pCPUs of the pool `resized` have. */
export function update_capacities(xen: hypervisor, resized: cpupool | null): void {
  for (const cpu of xen.cpus) cpu.capacity = cpu_capacity(cpu.hw);

  for (const pool of xen.cpupools) {
    const fast = fast_among(xen, pool.cpu_valid);
    if (pool !== resized && cpumask_equal(fast, pool.cpu_fast)) continue;
    cpumask_copy(pool.cpu_fast, fast);
    pool.sched.adjust_capacity(pool);
  }
  update_statistics_classes(xen);
}
