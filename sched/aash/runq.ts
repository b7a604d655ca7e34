// What AASH asks of Credit's run queues: where a woken vCPU stands, and who runs next.

import {
  cpumask_and,
  cpumask_cycle_and,
  cpumask_intersects,
  cpumask_set_cpu,
  NO_CPU,
} from "../../xen/include/cpumask";
import { div } from "../../xen/include/lib";
import {
  list_add_tail,
  list_del_init,
  list_first,
  list_next,
  list_prev,
} from "../../xen/include/list";
import { is_idle_vcpu, vcpu_runnable } from "../../xen/include/sched";
import { vcpu_set_processor } from "../../xen/include/sched_if";
import { NOW, type s_time_t } from "../../xen/include/time";
import { csched_queue_woken, csched_take_next } from "../credit";
import { burn_credits, csched_vcpu_acct_start } from "../credit/accounting";
import {
  CSCHED_FLAG_VCPU_MIGRATING,
  CSCHED_PRI_IDLE,
  CSCHED_PRI_TS_BOOST,
  CSCHED_PRI_TS_OVER,
  type csched_vcpu,
} from "../credit/private";
import { csched_tickle_cpu, runq_unlink } from "../credit/runq";
import { aash_pick_queue } from "./place";
import {
  type aash_pcpu,
  aash_pcpu_of,
  type aash_private,
  type aash_vcpu,
  AASH_VCPU,
  is_queued_at_home,
  is_slow_cpu,
  occupant,
} from "./private";
import { aash_set_home } from "./seats";

/** The slow pCPUs beside its own that a sleeper tries. */
const WAKE_TRIES = 4;

/** Whether a boosted vCPU would run there at once. */
function is_preemptible(prv: aash_private, spc: aash_pcpu): boolean {
  const curr = spc.cpu.curr;
  if (spc.head_pri === CSCHED_PRI_TS_BOOST || AASH_VCPU(curr).pri === CSCHED_PRI_TS_BOOST)
    return false;
  return NOW(spc.cpu.xen) - curr.state_entry_time >= prv.ratelimit;
}

/**
 * For a woken vCPU that finds no pCPU empty. Boosts all land on the slow pCPUs, and so meet more
 * often than under Credit. A sleeper therefore looks for one where it need not wait.
 */
export function aash_pick_wake_queue(prv: aash_private, svc: aash_vcpu): aash_pcpu {
  const own = aash_pick_queue(prv, svc);
  const earns_boost =
    svc.pri !== CSCHED_PRI_TS_OVER && (svc.flags & CSCHED_FLAG_VCPU_MIGRATING) === 0;
  if (!earns_boost || svc.busy_periods > 0 || is_preemptible(prv, own)) return own;

  const hard = svc.vcpu.cpu_hard_affinity;
  let cpu = own.cpu.id;
  for (let tries = 0; tries < WAKE_TRIES; tries++) {
    cpu = cpumask_cycle_and(cpu, hard, prv.slow);
    if (cpu === NO_CPU) break;
    if (is_preemptible(prv, aash_pcpu_of(prv, cpu))) return aash_pcpu_of(prv, cpu);
  }
  return own;
}

/** A turn costs no place among equals: of those, the longest without a slow pCPU is first. */
function regain_place(svc: aash_vcpu): void {
  let ahead = list_prev(svc.runq_elem);
  for (; ahead !== null && ahead.pri === svc.pri; ahead = list_prev(svc.runq_elem)) {
    if (AASH_VCPU(ahead.vcpu).slow_until <= svc.slow_until) return;
    list_del_init(svc.runq_elem);
    list_add_tail(svc.runq_elem, ahead.runq_elem);
  }
}

/** Queues `svc`, which is off every pCPU, and tells its home. */
export function aash_queue_at_home(prv: aash_private, svc: aash_vcpu, has_slept: boolean): void {
  const spc = svc.home!;
  vcpu_set_processor(svc.vcpu, spc.cpu, svc.move_reason);
  csched_queue_woken(prv, svc);
  if (!has_slept && is_slow_cpu(prv, spc.cpu)) regain_place(svc);

  // No idler is told: if one could take it, that would be its home. One that has only given a loan
  // back may soon have it again, and preempts nobody.
  const curr = AASH_VCPU(spc.cpu.curr);
  const preempts =
    svc.pri > curr.pri && (has_slept || svc.move_reason !== "loan" || curr.pri === CSCHED_PRI_IDLE);
  if (svc.seat !== null || !vcpu_runnable(curr.vcpu) || preempts) csched_tickle_cpu(prv, spc.cpu);
}

/**
 * One that sleeps much gets few turns, so in their stead it earns its part of the fast pCPUs'
 * credit too. With the slow ones' alone it would be in debt, and unboosted, sooner than under
 * Credit.
 */
export function aash_pay_sleeper(prv: aash_private, svc: aash_vcpu): void {
  csched_vcpu_acct_start(prv, svc);
  svc.credit += div(prv.credits_per_tslice * prv.nr_fast * svc.sdom!.weight, prv.weight);
}

export function aash_charge_slow(svc: aash_vcpu, now: s_time_t): void {
  burn_credits(svc, now);
  svc.slow_cpu = svc.vcpu.processor;
  svc.slow_until = now;
}

/** The occupant, unless one pinned here is boosted or asks for little. Nothing is stolen. */
export function aash_take_next_fast(prv: aash_private, spc: aash_pcpu, now: s_time_t): csched_vcpu {
  const head = AASH_VCPU(list_first(spc.runq)!.vcpu);
  const svc = occupant(spc);
  const is_ready = svc !== null && is_queued_at_home(svc);
  const head_is_first = head.pri === CSCHED_PRI_TS_BOOST || !head.active;

  if (!is_ready || head_is_first) return csched_take_next(prv, spc, null, now);
  runq_unlink(svc);
  return svc;
}

function awaits_resident(spc: aash_pcpu): boolean {
  for (let svc = list_first(spc.residents); svc !== null; svc = list_next(svc.resident_elem)) {
    if (svc.vcpu.processor !== spc.cpu) return true;
  }
  return false;
}

/** As Credit, among the slow pCPUs. But in the midst of a trade it waits until all have come. */
export function aash_take_next_slow(prv: aash_private, spc: aash_pcpu, now: s_time_t): csched_vcpu {
  const prev = spc.cpu.curr;
  if ((is_idle_vcpu(prev) || !vcpu_runnable(prev)) && awaits_resident(spc)) {
    const idle = AASH_VCPU(spc.cpu.idle_vcpu);
    runq_unlink(idle);
    return idle;
  }

  if (prv.nr_waiting === 0 || list_first(spc.runq)!.pri > CSCHED_PRI_TS_OVER)
    return csched_take_next(prv, spc, null, now);

  // The plan says who has a vCPU to spare: a queue may look long because one is about to leave.
  const victims = prv.scratch_seats;
  cpumask_and(victims, prv.crowded, prv.slow);
  // A thief must be in the mask itself, unless it is leaving the pool.
  if (is_slow_cpu(prv, spc.cpu)) cpumask_set_cpu(spc.cpu.id, victims);
  const snext = AASH_VCPU(csched_take_next(prv, spc, victims, now).vcpu);
  if (snext.home !== null) aash_set_home(prv, snext, spc, "steal");
  return snext;
}

/** `svc` is in debt, and was chosen amid the trades, before better vCPUs had reached a queue. */
export function aash_missed_steal(prv: aash_private, svc: aash_vcpu): boolean {
  return (
    svc.pri === CSCHED_PRI_TS_OVER &&
    NOW(prv.pool.xen) - prv.period_start <= prv.tick_period &&
    cpumask_intersects(prv.waiting_under, prv.slow)
  );
}
