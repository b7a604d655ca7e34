// One run queue: its members, its line, and which of its pCPUs are idle.
//
// Xen: `_runq_assign()`, `runq_insert()`, `update_max_weight()`, `tickle_cpu()` and the
// `smt_idle_mask` functions of credit2.c.

import { debug_channel, dprintk } from "../../xen/common/console";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "../../xen/common/softirq";
import {
  cpumask_andnot,
  cpumask_clear_cpu,
  cpumask_intersects,
  cpumask_or,
  cpumask_set_cpu,
  cpumask_subset,
  cpumask_test_cpu,
} from "../../xen/include/cpumask";
import { ASSERT, max } from "../../xen/include/lib";
import {
  list_add,
  list_add_tail,
  list_del_init,
  list_empty,
  list_first,
  list_last,
  list_next,
  list_prev,
} from "../../xen/include/list";
import type { pcpu } from "../../xen/include/sched";
import { c2rqd, CSCHED2_PCPU, type csched2_runqueue_data, type csched2_vcpu } from "./private";

const DEBUG = debug_channel("sched:credit2");

// The members.

/** A member's weight has changed. One that comes or goes has 0 on the other side. */
export function update_max_weight(
  rqd: csched2_runqueue_data,
  new_weight: number,
  old_weight: number,
): void {
  if (new_weight >= rqd.max_weight) {
    rqd.max_weight = new_weight;
  } else if (old_weight === rqd.max_weight) {
    rqd.max_weight = 1;
    for (let svc = list_first(rqd.svc); svc !== null; svc = list_next(svc.rqd_elem)) {
      rqd.max_weight = max(rqd.max_weight, svc.weight);
    }
  }
}

/** Its load comes with it, though neither average is brought up to date. */
export function runq_assign(svc: csched2_vcpu, rqd: csched2_runqueue_data): void {
  ASSERT(svc.rqd === null, "a vCPU is a member of one run queue");
  svc.rqd = rqd;
  list_add_tail(svc.rqd_elem, rqd.svc);
  update_max_weight(rqd, svc.weight, 0);
  rqd.b_avgload += svc.avgload;
}

export function runq_deassign(svc: csched2_vcpu): void {
  const rqd = svc.rqd!;
  svc.rqd = null;
  list_del_init(svc.rqd_elem);
  update_max_weight(rqd, 0, svc.weight);
  rqd.b_avgload = max(rqd.b_avgload - svc.avgload, 0);
}

// The line.

export function vcpu_on_runq(svc: csched2_vcpu): boolean {
  return !list_empty(svc.runq_elem);
}

/** Behind all that have as much credit. Xen finds the same place from the head. */
export function runq_insert(svc: csched2_vcpu): void {
  ASSERT(!vcpu_on_runq(svc), "a vCPU is in line once at most");
  const runq = svc.rqd!.runq;
  let ahead = list_last(runq);
  while (ahead !== null && ahead.credit < svc.credit) ahead = list_prev(ahead.runq_elem);
  list_add(svc.runq_elem, ahead === null ? runq : ahead.runq_elem);
}

export function runq_remove(svc: csched2_vcpu): void {
  ASSERT(vcpu_on_runq(svc), "only a vCPU in line leaves the line");
  list_del_init(svc.runq_elem);
}

// The pCPUs.

function smt_idle_mask_set(cpu: pcpu): void {
  const rqd = c2rqd(cpu);
  const core = CSCHED2_PCPU(cpu).sibling_mask;
  if (cpumask_subset(core, rqd.idle) && !cpumask_intersects(core, rqd.tickled)) {
    cpumask_or(rqd.smt_idle, rqd.smt_idle, core);
  }
}

function smt_idle_mask_clear(cpu: pcpu): void {
  const rqd = c2rqd(cpu);
  const core = CSCHED2_PCPU(cpu).sibling_mask;
  if (cpumask_subset(core, rqd.smt_idle)) cpumask_andnot(rqd.smt_idle, rqd.smt_idle, core);
}

export function tickle_cpu(cpu: pcpu): void {
  if (DEBUG.enabled) dprintk(DEBUG, cpu.xen, "tickle cpu%d", cpu.id);
  cpumask_set_cpu(cpu.id, c2rqd(cpu).tickled);
  smt_idle_mask_clear(cpu);
  cpu_raise_softirq(cpu, SCHEDULE_SOFTIRQ);
}

export function clear_tickled(cpu: pcpu): void {
  const rqd = c2rqd(cpu);
  if (!cpumask_test_cpu(cpu.id, rqd.tickled)) return;
  cpumask_clear_cpu(cpu.id, rqd.tickled);
  smt_idle_mask_set(cpu);
}

export function mark_idle(cpu: pcpu): void {
  const rqd = c2rqd(cpu);
  if (cpumask_test_cpu(cpu.id, rqd.idle)) return;
  cpumask_set_cpu(cpu.id, rqd.idle);
  smt_idle_mask_set(cpu);
}

export function mark_busy(cpu: pcpu): void {
  const rqd = c2rqd(cpu);
  if (!cpumask_test_cpu(cpu.id, rqd.idle)) return;
  cpumask_clear_cpu(cpu.id, rqd.idle);
  smt_idle_mask_clear(cpu);
}
