// Credit's run queues, one for each pCPU, and the tickle that follows a wake-up.
//
// Xen: `__runq_insert()`, `__runq_remove()`, `csched_runq_sort()` and `__runq_tickle()` of
// credit.c.

import { debug_channel, dprintk } from "../../xen/common/console";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "../../xen/common/softirq";
import {
  cpumask_and,
  cpumask_assign_cpu,
  cpumask_clear_cpu,
  cpumask_cycle_and,
  cpumask_empty,
  cpumask_first_and,
  cpumask_intersects,
  cpumask_next_and,
  type cpumask_t,
  NO_CPU,
} from "../../xen/include/cpumask";
import { ASSERT } from "../../xen/include/lib";
import {
  list_add,
  list_add_tail,
  list_del_init,
  list_empty,
  list_first,
  list_length,
  list_next,
} from "../../xen/include/list";
import { type pcpu, this_cpu, type vcpu } from "../../xen/include/sched";
import { has_soft_affinity } from "../../xen/include/sched_if";
import {
  CSCHED_FLAG_VCPU_YIELD,
  CSCHED_PCPU,
  type csched_pcpu,
  CSCHED_PRI_IDLE,
  CSCHED_PRI_TS_OVER,
  type csched_private,
  CSCHED_VCPU,
  type csched_vcpu,
} from "./private";

const DEBUG = debug_channel("sched:credit");

/** A shorter queue is not worth a bookmark. */
const LONG_RUNQ = 32;

export function vcpu_on_runq(svc: csched_vcpu): boolean {
  return !list_empty(svc.runq_elem);
}

/** To be called when the queue, or the priority of its first entry, may have changed. */
export function runq_note_head(prv: csched_private, spc: csched_pcpu): void {
  const head = list_first(spc.runq);
  const pri = head === null ? CSCHED_PRI_IDLE : head.pri;
  const has_soft = spc.nr_soft > 0;
  if (has_soft !== spc.has_soft) {
    spc.has_soft = has_soft;
    cpumask_assign_cpu(spc.cpu.id, prv.waiting_soft, has_soft);
  }
  if (pri === spc.head_pri) return;
  spc.head_pri = pri;
  cpumask_assign_cpu(spc.cpu.id, prv.waiting, pri > CSCHED_PRI_IDLE);
  cpumask_assign_cpu(spc.cpu.id, prv.waiting_under, pri > CSCHED_PRI_TS_OVER);
}

/** Queues `svc` behind its equals. The caller counts it in `nr_runnable`, and notes the head. */
export function runq_link(spc: csched_pcpu, svc: csched_vcpu): void {
  ASSERT(!vcpu_on_runq(svc), "a vCPU is in one queue at most");
  svc.queued_soft = svc.vcpu.soft_aff_effective;
  if (svc.queued_soft) spc.nr_soft++;

  const { bookmark } = spc;
  let lower = bookmark !== null && bookmark.pri >= svc.pri ? bookmark : list_first(spc.runq);
  while (lower !== null && lower.pri >= svc.pri) lower = list_next(lower.runq_elem);

  if (
    (svc.flags & CSCHED_FLAG_VCPU_YIELD) !== 0 &&
    lower !== null &&
    lower.pri > CSCHED_PRI_IDLE &&
    list_next(lower.runq_elem) !== null
  ) {
    // One that yields also goes behind one guest of lower priority.
    list_add(svc.runq_elem, lower.runq_elem);
    return;
  }
  list_add_tail(svc.runq_elem, lower === null ? spc.runq : lower.runq_elem);
  if (spc.nr_runnable > LONG_RUNQ) spc.bookmark = svc;
}

/** The reverse of `runq_link()`, which leaves the same to the caller. */
export function runq_unlink(svc: csched_vcpu): void {
  ASSERT(vcpu_on_runq(svc), "only a queued vCPU leaves a queue");
  const spc = CSCHED_PCPU(svc.vcpu.processor);
  if (svc.queued_soft) spc.nr_soft--;
  if (spc.bookmark === svc) spc.bookmark = null;
  list_del_init(svc.runq_elem);
  svc.flags &= ~CSCHED_FLAG_VCPU_YIELD;
}

export function runq_insert(prv: csched_private, svc: csched_vcpu): void {
  const spc = CSCHED_PCPU(svc.vcpu.processor);
  runq_link(spc, svc);
  spc.nr_runnable++;
  runq_note_head(prv, spc);
}

export function runq_remove(prv: csched_private, svc: csched_vcpu): void {
  const spc = CSCHED_PCPU(svc.vcpu.processor);
  runq_unlink(svc);
  spc.nr_runnable--;
  runq_note_head(prv, spc);
}

/** As in an accounting: a queued `svc` keeps its place, and so its queue falls out of order. */
export function note_priority(prv: csched_private, svc: csched_vcpu, pri: number): void {
  if (svc.pri === pri) return;
  svc.pri = pri;
  if (!vcpu_on_runq(svc)) return;
  const spc = CSCHED_PCPU(svc.vcpu.processor);
  spc.bookmark = null;
  runq_note_head(prv, spc);
}

/**
 * Changes the priority of a guest's vCPU, wherever it is. A queued one goes behind its new equals,
 * where thieves can find it, which a plain write to `pri` would not let them. Nobody is tickled.
 */
export function csched_set_priority(prv: csched_private, svc: csched_vcpu, pri: number): void {
  ASSERT(svc.sdom !== null && pri > CSCHED_PRI_IDLE, "only idle vCPUs have the idle priority");
  if (svc.pri === pri) return;
  svc.pri = pri;
  if (!vcpu_on_runq(svc)) return;

  const yielded = svc.flags & CSCHED_FLAG_VCPU_YIELD;
  runq_remove(prv, svc);
  svc.flags |= yielded;
  runq_insert(prv, svc);
}

/**
 * Once after each accounting, sends those in debt and the idle vCPU to the back, in their order.
 * The others stay as they are, so BOOST does not pass UNDER.
 */
export function csched_runq_sort(prv: csched_private, spc: csched_pcpu): void {
  if (spc.runq_sort_last === prv.runq_sort) return;
  spc.runq_sort_last = prv.runq_sort;

  let svc = list_first(spc.runq);
  for (let unseen = list_length(spc.runq); unseen > 0; unseen--) {
    const seen = svc!;
    svc = list_next(seen.runq_elem);
    if (seen.pri > CSCHED_PRI_TS_OVER) continue;
    list_del_init(seen.runq_elem);
    list_add_tail(seen.runq_elem, spc.runq);
  }
  runq_note_head(prv, spc);
}

export function csched_tickle_cpu(prv: csched_private, cpu: pcpu): void {
  if (DEBUG.enabled) dprintk(DEBUG, cpu.xen, "tickle cpu%d", cpu.id);
  cpumask_clear_cpu(cpu.id, prv.idlers);
  cpu_raise_softirq(cpu, SCHEDULE_SOFTIRQ);
}

/** Rouses an idler that could steal `v`, if there is one. */
function tickle_idlers(prv: csched_private, v: vcpu, allowed: cpumask_t): boolean {
  if (cpumask_empty(prv.idlers)) return false;
  const xen = prv.pool.xen;
  let idlers = prv.scratch;
  cpumask_and(idlers, prv.idlers, v.cpu_hard_affinity);

  if (has_soft_affinity(v)) {
    cpumask_and(prv.scratch_idlers, idlers, v.cpu_soft_affinity);
    if (cpumask_intersects(prv.scratch_idlers, allowed)) idlers = prv.scratch_idlers;
  }

  const self = this_cpu(xen);
  let cpu = cpumask_cycle_and(self.last_tickle_cpu, idlers, allowed);
  if (cpu === NO_CPU) return false;

  if (prv.tickle_one_idle) {
    self.last_tickle_cpu = cpu;
    csched_tickle_cpu(prv, xen.cpus[cpu]);
    return true;
  }
  for (
    cpu = cpumask_first_and(idlers, allowed);
    cpu !== NO_CPU;
    cpu = cpumask_next_and(cpu, idlers, allowed)
  ) {
    csched_tickle_cpu(prv, xen.cpus[cpu]);
  }
  return true;
}

/**
 * Tells a pCPU of the newly queued `svc`: its own if that idles, or else an idler of `allowed`,
 * which may yet refuse to steal. Only if there is no such idler does it preempt a lower priority.
 */
export function runq_tickle(prv: csched_private, svc: csched_vcpu, allowed: cpumask_t): void {
  const cpu = svc.vcpu.processor;
  const cur = CSCHED_VCPU(cpu.curr);

  if (cur.pri === CSCHED_PRI_IDLE) csched_tickle_cpu(prv, cpu);
  else if (!tickle_idlers(prv, svc.vcpu, allowed) && svc.pri > cur.pri) csched_tickle_cpu(prv, cpu);
}
