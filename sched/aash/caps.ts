// Caps. Credit reads an overrun off a vCPU's credit, but fast time burns none. So here a capped
// domain has a budget of its own, which pays for fast and slow time alike.
//
// If its vCPUs all ran and then all parked, they would crowd others out and then leave pCPUs idle.
// So until a domain can afford a period for all its active vCPUs, they get only pCPUs that would
// else idle.

import { div, min } from "../../xen/include/lib";
import {
  list_add_tail,
  list_del_init,
  list_empty,
  list_first,
  list_next,
} from "../../xen/include/list";
import type { domain } from "../../xen/include/sched";
import type { s_time_t } from "../../xen/include/time";
import { csched_park, csched_unpark } from "../credit/accounting";
import { aash_admit } from "./place";
import {
  type aash_dom,
  AASH_DOM,
  type aash_private,
  type aash_vcpu,
  AASH_VCPU,
  has_work,
  is_parked,
} from "./private";
import { aash_withdraw } from "./seats";

function allowance(sdom: aash_dom, time: s_time_t): s_time_t {
  return div(time, 100) * sdom.cap;
}

/** `svc` has run, or is new. If it is capped, `aash_hold_back()` puts it last in `capped`. */
export function aash_unpark_last(svc: aash_vcpu): void {
  list_del_init(svc.capped_elem);
  list_del_init(svc.unpark_elem);
  list_add_tail(svc.unpark_elem, AASH_DOM(svc.vcpu.domain).unpark_order);
}

/** In the `period` that ends now, the vCPUs of `d` have run for `spent`, the inactive ones too. */
export function aash_charge_budget(
  prv: aash_private,
  d: domain,
  period: s_time_t,
  spent: s_time_t,
  spent_inactive: s_time_t,
): void {
  const sdom = AASH_DOM(d);
  if (spent > 0) sdom.cannot_save = 2 * spent_inactive >= allowance(sdom, period);
  const budget = sdom.budget + allowance(sdom, period) - spent;
  // No more than a period for each vCPU can be saved up.
  sdom.budget = sdom.cap === 0 ? 0 : min(budget, d.vcpus.length * prv.tslice);
}

/** Takes the vCPUs that have no right to run in this period out of the plan. */
export function aash_hold_back(prv: aash_private, d: domain): void {
  const sdom = AASH_DOM(d);
  sdom.unspent = sdom.budget + allowance(sdom, prv.tslice);
  const is_spent = sdom.cap !== 0 && sdom.unspent <= 0;
  const is_short =
    sdom.cap !== 0 && !sdom.cannot_save && sdom.unspent < sdom.nr_active * prv.tslice;
  for (const v of d.vcpus) {
    const svc = AASH_VCPU(v);
    svc.held_back = is_spent || (is_short && svc.active && has_work(svc));
    if (svc.held_back) aash_withdraw(prv, svc);
    if (list_empty(svc.capped_elem) && (sdom.cap !== 0 || is_parked(svc))) {
      list_add_tail(svc.capped_elem, prv.capped);
    }
  }
}

/** Lets those that are held back in again, as far as pCPUs would idle and their budgets go. */
export function aash_spend_budgets(prv: aash_private): void {
  for (let svc = list_first(prv.capped); svc !== null; svc = list_next(svc.capped_elem)) {
    const sdom = AASH_DOM(svc.vcpu.domain);
    if (!svc.held_back || sdom.unspent <= 0 || !has_work(svc)) continue;
    svc.held_back = false;
    if (aash_admit(prv, svc)) {
      sdom.unspent -= prv.tslice;
    } else {
      svc.held_back = true;
      // Its siblings must not spend what it saves, or it would never run.
      sdom.unspent = 0;
    }
  }
}

/** Siblings that share a pCPU may get one slice between two parkings, so the order matters. */
export function aash_enforce_budgets(prv: aash_private): void {
  for (let svc = list_first(prv.capped); svc !== null; svc = list_next(svc.capped_elem)) {
    if (svc.held_back) csched_park(svc);
    else csched_unpark(svc);
  }
}
