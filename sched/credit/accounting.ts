// Credit arithmetic: running burns credit, and once a slice the active vCPUs are paid by weight.
//
// Xen: `burn_credits()`, `csched_unit_acct()` and `csched_acct()` of credit.c.

import { debug_channel, dprintk } from "../../xen/common/console";
import { vcpu_pause_nosync, vcpu_unpause } from "../../xen/common/domain";
import { vcpu_mark_migrating } from "../../xen/common/schedule";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "../../xen/common/softirq";
import type { cpumask_t } from "../../xen/include/cpumask";
import { ASSERT, div, max, min, mod, mul_u32 } from "../../xen/include/lib";
import { list_add, list_del_init, list_empty, list_first, list_next } from "../../xen/include/list";
import { MILLISECS, NOW, type s_time_t } from "../../xen/include/time";
import { csched_cpu_pick } from "./pick";
import {
  CSCHED_CREDITS_PER_MSEC,
  type csched_dom,
  CSCHED_FLAG_VCPU_PARKED,
  CSCHED_PRI_TS_BOOST,
  CSCHED_PRI_TS_OVER,
  CSCHED_PRI_TS_UNDER,
  type csched_private,
  type csched_vcpu,
} from "./private";
import { note_priority } from "./runq";

const DEBUG = debug_channel("sched:credit");

/** Running is priced in millionths of a credit, so that a nanosecond has a whole price. */
const WHOLE_CREDIT = 1_000_000;
const PRICE_PER_NS = div(CSCHED_CREDITS_PER_MSEC * WHOLE_CREDIT, MILLISECS(1));
const NS_PER_CREDIT = div(WHOLE_CREDIT, PRICE_PER_NS);

/** `svc` pays `credits`, and is thereby paid up for the time that they buy. */
function spend(svc: csched_vcpu, credits: number): void {
  svc.credit = (svc.credit - credits) | 0;
  svc.start_time += credits * NS_PER_CREDIT;
}

/**
 * Charges the running `svc` in whole credits. As in Xen, the fraction left over is owed twice: it
 * stays both in `residual` and between `start_time` and `now`.
 */
export function burn_credits(svc: csched_vcpu, now: s_time_t): void {
  if (svc.start_time >= now) return;
  const owed = svc.residual + (now - svc.start_time) * PRICE_PER_NS;
  spend(svc, div(owed, WHOLE_CREDIT));
  svc.residual = mod(owed, WHOLE_CREDIT) | 0;
}

/** In place of `burn_credits()`: the time that `svc` has run is free. */
export function waive_credits(svc: csched_vcpu, now: s_time_t): void {
  svc.start_time = now;
}

export function csched_unboost(svc: csched_vcpu): void {
  if (svc.pri === CSCHED_PRI_TS_BOOST) svc.pri = CSCHED_PRI_TS_UNDER;
}

/** Makes `svc` active, if it is not: it earns credit from the next accounting on. */
export function csched_vcpu_acct_start(prv: csched_private, svc: csched_vcpu): void {
  const sdom = svc.sdom!;
  if (!list_empty(svc.active_vcpu_elem)) return;
  list_add(svc.active_vcpu_elem, sdom.active_vcpu);
  prv.weight += sdom.weight;
  if (sdom.active_vcpu_count++ === 0) list_add(sdom.active_sdom_elem, prv.active_sdom);
}

export function csched_vcpu_acct_stop(prv: csched_private, svc: csched_vcpu): void {
  const sdom = svc.sdom!;
  if (list_empty(svc.active_vcpu_elem)) return;
  list_del_init(svc.active_vcpu_elem);
  prv.weight -= sdom.weight;
  if (--sdom.active_vcpu_count === 0) list_del_init(sdom.active_sdom_elem);
}

/**
 * A tick has caught `svc` running. Nothing else makes a vCPU active, so one that always sleeps
 * across the ticks is never accounted: it stays BOOST, and no cap holds it.
 */
export function csched_vcpu_acct(prv: csched_private, svc: csched_vcpu, allowed: cpumask_t): void {
  const v = svc.vcpu;
  ASSERT(v.processor.curr === v && svc.sdom !== null, "a tick accounts for the running guest");
  csched_unboost(svc);
  burn_credits(svc, NOW(prv.pool.xen));

  if (list_empty(svc.active_vcpu_elem)) {
    csched_vcpu_acct_start(prv, svc);
  } else if (csched_cpu_pick(prv, v, allowed, false) !== v.processor) {
    // The real pick comes after the switch, and may well name this pCPU again.
    vcpu_mark_migrating(v, "balance");
    cpu_raise_softirq(v.processor, SCHEDULE_SOFTIRQ);
  }
}

export function csched_park(svc: csched_vcpu): void {
  if ((svc.flags & CSCHED_FLAG_VCPU_PARKED) !== 0) return;
  if (DEBUG.enabled) dprintk(DEBUG, svc.vcpu.domain.xen, "park %pv", svc.vcpu);
  svc.flags |= CSCHED_FLAG_VCPU_PARKED;
  vcpu_pause_nosync(svc.vcpu);
}

/** The flag outlasts the wake-up, to deny it a boost. */
export function csched_unpark(svc: csched_vcpu): void {
  if ((svc.flags & CSCHED_FLAG_VCPU_PARKED) === 0) return;
  if (DEBUG.enabled) dprintk(DEBUG, svc.vcpu.domain.xen, "unpark %pv", svc.vcpu);
  vcpu_unpause(svc.vcpu);
  svc.flags &= ~CSCHED_FLAG_VCPU_PARKED;
}

/** On 32-bit unsigned integers. Large weights on a large host do make them wrap. */
function DIV_ROUND_UP(a: number, b: number): number {
  return div((a + b - 1) >>> 0, b);
}

/** What the cap of `sdom` allows it in one slice. */
function cap_allowance(prv: csched_private, sdom: csched_dom): number {
  return DIV_ROUND_UP(mul_u32(sdom.cap, prv.credits_per_tslice), 100);
}

/** Splits `share` evenly over the domain's active vCPUs. Answers the sum of their credits. */
function pay_domain(prv: csched_private, sdom: csched_dom, share: number, park: boolean): number {
  const pay = DIV_ROUND_UP(share, sdom.active_vcpu_count);
  const capped = park && sdom.cap !== 0;
  const credit_cap = capped ? DIV_ROUND_UP(cap_allowance(prv, sdom), sdom.active_vcpu_count) : 0;
  let balance = 0;

  for (let svc = list_first(sdom.active_vcpu), next; svc !== null; svc = next) {
    next = list_next(svc.active_vcpu_elem);
    svc.credit = (svc.credit + pay) | 0;

    if (svc.credit < 0) {
      note_priority(prv, svc, CSCHED_PRI_TS_OVER);
      if (capped && svc.credit < -credit_cap) csched_park(svc);
      svc.credit = max(svc.credit, -prv.credits_per_tslice);
    } else {
      note_priority(prv, svc, CSCHED_PRI_TS_UNDER);
      if (park) csched_unpark(svc);
      if (svc.credit > prv.credits_per_tslice) {
        // It does not use what it earns.
        csched_vcpu_acct_stop(prv, svc);
        svc.credit >>= 1;
      }
    }
    balance += svc.credit;
  }
  return balance;
}

/**
 * Shares `credit` out among the active domains, together with what they owe. With `park`, a vCPU
 * that has overrun its cap is paused until it is out of debt.
 */
export function csched_share_credit(prv: csched_private, credit: number, park: boolean): void {
  const weight_total = prv.weight >>> 0;
  if (weight_total === 0) {
    prv.credit_balance = 0;
    return;
  }

  const debt = max(0 - prv.credit_balance, 0);
  let credit_total = credit + debt;
  let weight_left = weight_total;
  let credit_xtra = false;
  let credit_balance = 0;

  for (let sdom = list_first(prv.active_sdom), next; sdom !== null; sdom = next) {
    next = list_next(sdom.active_sdom_elem);
    const weight = sdom.weight * sdom.active_vcpu_count;
    weight_left -= weight;

    // The most that it can use, and what its weight gives it.
    let credit_peak = sdom.active_vcpu_count * prv.credits_per_tslice;
    credit_peak = (credit_peak + DIV_ROUND_UP(mul_u32(debt, weight), weight_total)) >>> 0;
    if (sdom.cap !== 0) credit_peak = min(credit_peak, cap_allowance(prv, sdom));
    const credit_fair = DIV_ROUND_UP(mul_u32(credit_total, weight), weight_total);

    if (credit_fair < credit_peak) {
      credit_xtra = true;
    } else {
      // The surplus reaches only the domains still to come, so next time this one goes first.
      if (weight_left > 0) {
        const surplus = mul_u32(credit_fair - credit_peak, weight_total);
        credit_total = (credit_total + DIV_ROUND_UP(surplus, weight_left)) >>> 0;
      }
      if (credit_xtra) {
        list_del_init(sdom.active_sdom_elem);
        list_add(sdom.active_sdom_elem, prv.active_sdom);
      }
    }
    credit_balance += pay_domain(prv, sdom, min(credit_fair, credit_peak), park);
  }

  ASSERT(weight_left >>> 0 === 0, "the domains' weights add up to the pool's");
  prv.credit_balance = credit_balance | 0;
  prv.runq_sort++;
  if (DEBUG.enabled) dprintk(DEBUG, prv.pool.xen, "accounting: balance %d", prv.credit_balance);
}
