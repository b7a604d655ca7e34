// The end of one period and the plan for the next: at each accounting, and when the pool's fast
// pCPUs change.

import {
  cpumask_andnot,
  cpumask_copy,
  cpumask_or,
  cpumask_weight,
} from "../../xen/include/cpumask";
import { div, min } from "../../xen/include/lib";
import type { cpupool, domain } from "../../xen/include/sched";
import { MILLISECS, NOW, type s_time_t } from "../../xen/include/time";
import { csched_unpark } from "../credit/accounting";
import { CSCHED_CREDITS_PER_MSEC } from "../credit/private";
import {
  aash_charge_budget,
  aash_enforce_budgets,
  aash_hold_back,
  aash_spend_budgets,
  aash_unpark_last,
} from "./caps";
import {
  aash_apply_rule,
  aash_appraise,
  aash_fill,
  aash_place,
  aash_settle,
  MOVE_RUNNING,
} from "./place";
import { AASH_DOM, AASH_PRIV, type aash_private, AASH_VCPU, has_work, holds_turn } from "./private";
import { aash_measure_activity, aash_restart_measuring, aash_sort_into_queues } from "./queues";
import { aash_pay_sleeper } from "./runq";
import { aash_clear_plan, aash_end_turn, aash_withdraw } from "./seats";
import { aash_deal_turns } from "./turns";

/** Judges the activity of each vCPU in the `period` that ends now, and charges for what it ran. */
export function aash_close_period(prv: aash_private, d: domain, period: s_time_t): void {
  let spent = 0;
  let spent_inactive = 0;
  for (const v of d.vcpus) {
    const svc = AASH_VCPU(v);
    const ran = aash_measure_activity(svc, period);
    if (ran === 0) continue;
    spent += ran;
    if (!svc.active) spent_inactive += ran;
    if (svc.busy_periods === 0) aash_pay_sleeper(prv, svc);
    aash_unpark_last(svc);
  }
  aash_charge_budget(prv, d, period, spent, spent_inactive);
}

/** First as many pCPUs are put to use as can be. No later step may lower their number. */
export function aash_plan_period(prv: aash_private): void {
  const domains = prv.pool.domains;
  aash_appraise(prv);
  for (const d of domains) {
    aash_sort_into_queues(prv, d);
    aash_hold_back(prv, d);
  }
  for (const d of domains) {
    for (const v of d.vcpus) {
      const svc = AASH_VCPU(v);
      if (holds_turn(svc)) aash_end_turn(prv, svc);
      if (svc.home === null && !svc.held_back && has_work(svc)) aash_place(prv, svc);
    }
  }
  aash_fill(prv, MOVE_RUNNING);
  aash_spend_budgets(prv);
  // The rule looks only at vacated pCPUs, so all that are empty count as such.
  cpumask_copy(prv.vacated, prv.empty);
  aash_apply_rule(prv);

  aash_deal_turns(prv);
  cpumask_or(prv.vacated, prv.vacated, prv.vacant);
  aash_apply_rule(prv);
  aash_enforce_budgets(prv);
  aash_settle(prv);
}

/**
 * The pool has lost its last slow pCPU, or got its first, so it passes from AASH to Credit or back.
 * Credit gets a budget's debt as negative credit. The measuring of activity starts afresh.
 */
function hand_over(prv: aash_private, d: domain): void {
  const to_credit = prv.nr_slow === 0;
  if (to_credit) aash_close_period(prv, d, NOW(d.xen) - prv.period_start);
  const sdom = AASH_DOM(d);
  const debt = div(min(sdom.budget, 0) * CSCHED_CREDITS_PER_MSEC, MILLISECS(d.vcpus.length));
  sdom.budget = 0;
  for (const v of d.vcpus) {
    const svc = AASH_VCPU(v);
    if (to_credit && sdom.cap !== 0) svc.credit = debt;
    if (to_credit) csched_unpark(svc);
    svc.held_back = false;
    svc.active = has_work(svc);
    aash_restart_measuring(svc);
  }
}

/** The pool's pCPUs have changed, or which of them are fast. */
export function aash_adjust_capacity(pool: cpupool): void {
  const prv = AASH_PRIV(pool);
  const was_alike = prv.nr_slow === 0;
  aash_clear_plan(prv);
  cpumask_andnot(prv.slow, pool.cpu_valid, pool.cpu_fast);
  prv.nr_slow = cpumask_weight(prv.slow);
  prv.nr_fast = cpumask_weight(pool.cpu_fast);

  if (was_alike !== (prv.nr_slow === 0)) {
    for (const d of pool.domains) hand_over(prv, d);
    prv.period_start = NOW(pool.xen);
  }
  if (prv.nr_slow > 0) aash_plan_period(prv);
}

/** The guest has become aware, or has ceased to be. */
export function aash_remap(prv: aash_private, d: domain): void {
  for (const v of d.vcpus) {
    const svc = AASH_VCPU(v);
    if (v.vcpu_id < prv.nr_fast) continue;
    aash_withdraw(prv, svc);
    if (has_work(svc) && !svc.held_back) aash_place(prv, svc);
  }
  aash_settle(prv);
}
