// Which pCPUs share a run queue: neighbours, whole cores where possible, and not too many.
//
// Xen: `cpu_add_to_runqueue()`, `init_cpu_runqueue()` and `csched2_deinit_pdata()` of credit2.c.

import {
  cpumask_and,
  cpumask_clear_cpu,
  cpumask_first,
  cpumask_first_and,
  cpumask_intersects,
  cpumask_next,
  cpumask_next_and,
  cpumask_set_cpu,
  cpumask_weight,
  NO_CPU,
} from "../../xen/include/cpumask";
import { ASSERT, div } from "../../xen/include/lib";
import {
  list_add_tail,
  list_del_init,
  list_empty,
  list_first,
  list_next,
} from "../../xen/include/list";
import type { cpupool, hypervisor, pcpu } from "../../xen/include/sched";
import {
  c2rqd,
  CSCHED2_PCPU,
  csched2_pcpu,
  CSCHED2_PRIV,
  type csched2_private,
  csched2_runqueue_data,
} from "./private";

function cpu_runqueue_match(prv: csched2_private, rqd: csched2_runqueue_data, cpu: pcpu): boolean {
  const peer = cpu.xen.cpus[rqd.pick_bias];
  switch (prv.runqueue_span) {
    case "cpu":
      return false;
    case "core":
      return peer.core === cpu.core;
    case "socket":
      return peer.socket === cpu.socket;
    case "node":
      return peer.node === cpu.node;
    case "all":
      return true;
  }
}

/** All threads of the cores that have a pCPU in the queue, also those that have yet to join. */
function count_threads(xen: hypervisor, rqd: csched2_runqueue_data): number {
  let threads = 0;
  for (let id = cpumask_first(rqd.active); id !== NO_CPU; id = cpumask_next(id, rqd.active)) {
    const core = xen.cpus[id].sibling_mask;
    if (cpumask_first_and(core, rqd.active) === id) threads += cpumask_weight(core);
  }
  return threads;
}

/** The limit splits the host evenly, and there must be room for the siblings that will follow. */
function has_room(prv: csched2_private, rqd: csched2_runqueue_data, cpu: pcpu): boolean {
  const nr_cpus = cpu.xen.nr_cpu_ids;
  const limit = div(nr_cpus, div(nr_cpus + prv.max_cpus_runqueue - 1, prv.max_cpus_runqueue));
  if (rqd.nr_cpus >= limit) return false;
  if (prv.runqueue_span === "all") return true;
  return count_threads(cpu.xen, rqd) + cpumask_weight(cpu.sibling_mask) <= limit;
}

/** It takes the lowest id that is not in use. */
function new_runqueue(prv: csched2_private): csched2_runqueue_data {
  let id = 0;
  let above = list_first(prv.rql);
  for (; above !== null && above.id === id; above = list_next(above.rql_elem)) id++;

  const rqd = new csched2_runqueue_data(prv.pool.xen, id);
  list_add_tail(rqd.rql_elem, above === null ? prv.rql : above.rql_elem);
  return rqd;
}

/** Of the matching queues, one with a sibling, or the smallest with room, or else a new one. */
function choose_runqueue(prv: csched2_private, cpu: pcpu): csched2_runqueue_data {
  let smallest: csched2_runqueue_data | null = null;

  for (let rqd = list_first(prv.rql); rqd !== null; rqd = list_next(rqd.rql_elem)) {
    if (!cpu_runqueue_match(prv, rqd, cpu)) continue;
    if (cpumask_intersects(rqd.active, cpu.sibling_mask)) return rqd;
    if (smallest !== null && rqd.nr_cpus >= smallest.nr_cpus) continue;
    if (has_room(prv, rqd, cpu)) smallest = rqd;
  }
  return smallest ?? new_runqueue(prv);
}

function update_sibling_masks(rqd: csched2_runqueue_data, cpu: pcpu): void {
  const core = cpu.sibling_mask;
  let id = cpumask_first_and(core, rqd.active);
  for (; id !== NO_CPU; id = cpumask_next_and(id, core, rqd.active)) {
    cpumask_and(CSCHED2_PCPU(cpu.xen.cpus[id]).sibling_mask, core, rqd.active);
  }
}

export function csched2_alloc_pdata(pool: cpupool, cpu: pcpu): csched2_pcpu {
  return new csched2_pcpu(pool.xen, choose_runqueue(CSCHED2_PRIV(pool), cpu));
}

export function csched2_switch_sched(_pool: cpupool, cpu: pcpu): void {
  const rqd = c2rqd(cpu);
  if (rqd.nr_cpus++ === 0) rqd.pick_bias = cpu.id;
  cpumask_set_cpu(cpu.id, rqd.active);
  cpumask_set_cpu(cpu.id, rqd.idle);
  // Even beside a busy sibling, as in Xen. It then stays there until the whole core has idled.
  cpumask_set_cpu(cpu.id, rqd.smt_idle);
  update_sibling_masks(rqd, cpu);
}

export function csched2_deinit_pdata(_pool: cpupool, cpu: pcpu): void {
  const rqd = c2rqd(cpu);
  cpumask_clear_cpu(cpu.id, rqd.active);
  cpumask_clear_cpu(cpu.id, rqd.idle);
  cpumask_clear_cpu(cpu.id, rqd.tickled);
  cpumask_clear_cpu(cpu.id, rqd.smt_idle);
  update_sibling_masks(rqd, cpu);

  ASSERT(rqd.nr_cpus > 1 || list_empty(rqd.svc), "a run queue ends without members");
  if (--rqd.nr_cpus === 0) list_del_init(rqd.rql_elem);
  else if (rqd.pick_bias === cpu.id) rqd.pick_bias = cpumask_first(rqd.active);
}
