// RTDS's three queues, and the rank that orders them.
//
// Xen: `compare_unit_priority()`, `runq_insert()`, `replq_insert()` and their kin in rt.c.

import { ASSERT } from "../../xen/include/lib";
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
import { set_timer, stop_timer } from "../../xen/include/time";
import { has_extratime, type rt_private, type rt_vcpu } from "./private";

/** Fewer extra budgets come first, and then the earlier deadline. */
export function outranks(a: rt_vcpu, b: rt_vcpu): boolean {
  if (a.priority_level !== b.priority_level) return a.priority_level < b.priority_level;
  return a.cur_deadline < b.cur_deadline;
}

// The run queue and the depleted queue.

export function vcpu_on_q(svc: rt_vcpu): boolean {
  return !list_empty(svc.q_elem);
}

/** Behind its equals in the run queue, unless it has no time to run. */
export function runq_insert(prv: rt_private, svc: rt_vcpu): void {
  ASSERT(!vcpu_on_q(svc), "a vCPU is in one queue at most");
  if (svc.cur_budget <= 0 && !has_extratime(svc)) return list_add(svc.q_elem, prv.depletedq);

  // Xen finds the same place from the head.
  let ahead = list_last(prv.runq);
  while (ahead !== null && outranks(svc, ahead)) ahead = list_prev(ahead.q_elem);
  list_add(svc.q_elem, ahead === null ? prv.runq : ahead.q_elem);
}

export function q_remove(svc: rt_vcpu): void {
  ASSERT(vcpu_on_q(svc), "only a queued vCPU leaves a queue");
  list_del_init(svc.q_elem);
}

/** To be called when the rank or the budget of `svc` has changed. */
export function requeue_if_queued(prv: rt_private, svc: rt_vcpu): void {
  if (!vcpu_on_q(svc)) return;
  q_remove(svc);
  runq_insert(prv, svc);
}

// The replenishment queue.

export function vcpu_on_replq(svc: rt_vcpu): boolean {
  return !list_empty(svc.replq_elem);
}

/**
 * Leaves the timer alone. As in Xen, the order is by rank and not by deadline, so a vCPU on
 * extratime can stand behind a later deadline, and is then renewed late.
 */
export function replq_link(prv: rt_private, svc: rt_vcpu): void {
  ASSERT(!vcpu_on_replq(svc), "a vCPU awaits one replenishment at most");
  const { bookmark } = prv;
  let lower = bookmark !== null && !outranks(svc, bookmark) ? bookmark : list_first(prv.replq);
  while (lower !== null && !outranks(svc, lower)) lower = list_next(lower.replq_elem);
  list_add_tail(svc.replq_elem, lower === null ? prv.replq : lower.replq_elem);
  prv.bookmark = svc;
}

/** Leaves the timer alone too. */
export function replq_unlink(prv: rt_private, svc: rt_vcpu): void {
  list_del_init(svc.replq_elem);
  if (prv.bookmark === svc) prv.bookmark = null;
}

/** `svc` gets another budget, at a lower rank. It keeps its place in the replenishment queue. */
export function grant_extratime(prv: rt_private, svc: rt_vcpu): void {
  svc.priority_level++;
  svc.cur_budget = svc.budget;
  // The bookmark may now outrank one ahead of it.
  prv.bookmark = null;
}

export function set_repl_timer(prv: rt_private): void {
  const head = list_first(prv.replq);
  if (head === null) stop_timer(prv.repl_timer);
  else set_timer(prv.repl_timer, head.cur_deadline);
}

export function replq_insert(prv: rt_private, svc: rt_vcpu): void {
  replq_link(prv, svc);
  if (list_first(prv.replq) === svc) set_repl_timer(prv);
}

export function replq_remove(prv: rt_private, svc: rt_vcpu): void {
  ASSERT(vcpu_on_replq(svc), "a vCPU that runs or is queued awaits a replenishment");
  const was_head = list_first(prv.replq) === svc;
  replq_unlink(prv, svc);
  if (was_head) set_repl_timer(prv);
}

/** Takes the queued `svc` out of all queues. It keeps its budget, its deadline and its level. */
export function withdraw(prv: rt_private, svc: rt_vcpu): void {
  q_remove(svc);
  replq_remove(prv, svc);
}
