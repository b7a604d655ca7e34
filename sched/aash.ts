// AASH, the asymmetry-aware scheduler of V. Kazempour's thesis (Simon Fraser University, 2009). It
// is Credit on the slow pCPUs. The fast ones are handed out in turns of one accounting period:
// first to guests in a sequential phase or of high priority, and then round all other active vCPUs.
//
// AASH keeps a *plan*. A vCPU with work has a *home*, the pCPU on which it runs or waits, and its
// *seat* is the fast pCPU that it holds for a turn, or borrows. An op says what has changed, and
// `aash_settle()` does the rest by one rule: each vCPU has the pCPU on which it adds most, and none
// waits while moves could find it one. Turns decide only who is where.
//
// It cannot see what a vCPU gains from a fast pCPU, nor a phase shorter than a period, and each
// turn costs two cold caches. docs/aash.md has the rules and their reasons.

import type { cpumask_t } from "../xen/include/cpumask";
import { type cpupool, is_idle_vcpu, type pcpu, type vcpu } from "../xen/include/sched";
import type { scheduler } from "../xen/include/sched_if";
import { NOW, type s_time_t, set_timer } from "../xen/include/time";
import { aash_audit } from "./aash/audit";
import { AASH_COUNTERS, aash_dump, aash_dump_pcpu } from "./aash/dump";
import { aash_adjust_capacity, aash_close_period, aash_plan_period } from "./aash/period";
import { aash_move, aash_pick_queue, aash_settle, aash_slow_peers } from "./aash/place";
import { AASH_DOM, AASH_LEND_DELAY, AASH_PCPU, AASH_PRIV, AASH_VCPU } from "./aash/private";
import { has_work, is_fast_cpu, is_present, is_slow_cpu } from "./aash/private";
import { aash_charge_slow, aash_missed_steal, aash_queue_at_home } from "./aash/runq";
import { aash_take_next_fast, aash_take_next_slow } from "./aash/runq";
import { aash_withdraw } from "./aash/seats";
import { AASH_BOOT_PARAMS, AASH_DOMAIN_PARAMS } from "./aash/settings";
import { aash_alloc_domdata, aash_alloc_pdata, aash_alloc_udata } from "./aash/setup";
import { aash_dom_cntl, aash_init, aash_vcpu_insert, aash_vcpu_remove } from "./aash/setup";
import { aash_note_yield } from "./aash/spin";
import { aash_begin_burst, aash_come_home, aash_fall_asleep } from "./aash/wake";
import { aash_replace_spinner } from "./aash/wake";
import { csched_acct, csched_aff_cntl, csched_is_awake, csched_put_prev } from "./credit";
import { csched_ratelimit, csched_res_pick, csched_schedule, csched_set_next } from "./credit";
import { csched_tick, csched_tick_done, csched_vcpu_sleep, csched_vcpu_wake } from "./credit";
import { csched_vcpu_yield, sched_credit_def } from "./credit";
import { csched_share_credit, csched_unboost, csched_vcpu_acct } from "./credit/accounting";
import { waive_credits } from "./credit/accounting";
import { csched_audit_pcpu } from "./credit/audit";
import { csched_cpu_pick } from "./credit/pick";
import { CSCHED_FLAG_VCPU_MIGRATING, CSCHED_FLAG_VCPU_PARKED } from "./credit/private";
import { csched_tickle_cpu } from "./credit/runq";

// Waking and sleeping.

function aash_vcpu_wake(pool: cpupool, v: vcpu): void {
  const prv = AASH_PRIV(pool);
  const svc = AASH_VCPU(v);
  if (prv.nr_slow === 0) return csched_vcpu_wake(pool, v);
  const has_slept = (svc.flags & (CSCHED_FLAG_VCPU_MIGRATING | CSCHED_FLAG_VCPU_PARKED)) === 0;
  // A wake-up also ends a migration or a parking. If that only brings it home, the plan stands.
  const changes_plan = has_slept || svc.home === null;

  if (has_slept) svc.sleeps_long = NOW(pool.xen) - v.state_entry_time >= AASH_LEND_DELAY;
  if (changes_plan && AASH_DOM(v.domain).high_priority) aash_begin_burst(prv, svc);
  if (svc.home === null) aash_come_home(prv, svc);
  if (!csched_is_awake(svc)) aash_queue_at_home(prv, svc, has_slept);
  if (changes_plan) aash_settle(prv);
}

function aash_vcpu_sleep(pool: cpupool, v: vcpu): void {
  const prv = AASH_PRIV(pool);
  const svc = AASH_VCPU(v);
  csched_vcpu_sleep(pool, v);
  if (prv.nr_slow === 0 || has_work(svc)) return;

  if (is_present(v)) aash_fall_asleep(prv, svc);
  else aash_withdraw(prv, svc);
  aash_settle(prv);
}

/** Blocking calls no op of its own. */
function aash_context_saved(pool: cpupool, prev: vcpu): void {
  const prv = AASH_PRIV(pool);
  const svc = AASH_VCPU(prev);
  if (!has_work(svc)) aash_fall_asleep(prv, svc);
  aash_settle(prv);
}

function aash_vcpu_yield(pool: cpupool, v: vcpu): void {
  const prv = AASH_PRIV(pool);
  const svc = AASH_VCPU(v);
  csched_vcpu_yield(pool, v);
  if (!prv.detect_spinning) return;

  aash_note_yield(svc);
  if (svc.seat !== null && svc.spin_length >= AASH_LEND_DELAY) aash_replace_spinner(prv, svc);
  aash_settle(prv);
}

/** The migration that follows finds it a home within its new affinity. */
function aash_aff_cntl(pool: cpupool, v: vcpu, hard: cpumask_t | null): void {
  csched_aff_cntl(pool, v, hard);
  aash_withdraw(AASH_PRIV(pool), AASH_VCPU(v));
}

/** Its home, which `aash_settle()` has mostly chosen before it starts the migration. */
function aash_res_pick(pool: cpupool, v: vcpu): pcpu {
  const prv = AASH_PRIV(pool);
  const svc = AASH_VCPU(v);
  if (prv.nr_slow === 0) return csched_res_pick(pool, v);
  svc.flags |= CSCHED_FLAG_VCPU_MIGRATING;
  if (svc.home !== null && svc.home.cpu !== v.processor) return svc.home.cpu;

  if (svc.home === null) {
    if (has_work(svc) && !svc.held_back) aash_come_home(prv, svc);
  } else if (is_slow_cpu(prv, v.processor)) {
    // Credit's tick has asked for this move.
    const to = csched_cpu_pick(prv, v, aash_slow_peers(prv, v.processor), true);
    aash_move(prv, svc, AASH_PCPU(to));
  }
  aash_settle(prv);
  return (svc.home ?? aash_pick_queue(prv, svc)).cpu;
}

// The two timers.

function aash_tick(pool: cpupool, cpu: pcpu): void {
  const prv = AASH_PRIV(pool);
  const svc = AASH_VCPU(cpu.curr);
  if (prv.nr_slow === 0 || is_idle_vcpu(cpu.curr)) return csched_tick(pool, cpu);

  if (is_fast_cpu(prv, cpu)) {
    csched_unboost(svc);
    // One that is here only by its affinity has now had its boost, and gives way to the occupant.
    if (svc.seat === null && svc.active) csched_tickle_cpu(prv, cpu);
  } else {
    csched_vcpu_acct(prv, svc, aash_slow_peers(prv, cpu));
    if (aash_missed_steal(prv, svc)) csched_tickle_cpu(prv, cpu);
  }
  csched_tick_done(prv, cpu);
}

function aash_acct(pool: cpupool): void {
  const prv = AASH_PRIV(pool);
  if (prv.nr_slow === 0) return csched_acct(pool);
  const now = NOW(pool.xen);

  for (const d of pool.domains) aash_close_period(prv, d, now - prv.period_start);
  prv.period_start = now;
  // With the whole pool's credit nobody would run out, and weights would stop working.
  csched_share_credit(prv, prv.credits_per_tslice * prv.nr_slow, false);
  aash_plan_period(prv);
  set_timer(prv.master_ticker, now + prv.tslice);
  if (pool.xen.audit) aash_audit(prv);
}

// Scheduling.

function aash_schedule(pool: cpupool, prev: vcpu, now: s_time_t): void {
  const prv = AASH_PRIV(pool);
  if (prv.nr_slow === 0) return csched_schedule(pool, prev, now);
  const spc = AASH_PCPU(prev.processor);
  const scurr = AASH_VCPU(prev);
  const is_fast = is_fast_cpu(prv, spc.cpu);
  if (pool.xen.audit) csched_audit_pcpu(prv, spc);

  if (is_fast) waive_credits(scurr, now);
  else if (prev !== spc.cpu.idle_vcpu) aash_charge_slow(scurr, now);
  if (csched_ratelimit(prv, scurr, now)) return;
  csched_put_prev(spc, scurr, now);

  const snext = is_fast ? aash_take_next_fast(prv, spc, now) : aash_take_next_slow(prv, spc, now);
  csched_set_next(prv, spc, prev, snext, now);
}

export const sched_aash_def: scheduler = {
  ...sched_credit_def,
  name: "Asymmetry-Aware Scheduler for Hypervisors",
  opt_name: "aash",
  boot_params: AASH_BOOT_PARAMS,
  domain_params: AASH_DOMAIN_PARAMS,
  counters: AASH_COUNTERS,
  promises: [
    "no_starvation",
    "busy_caps",
    "asymmetric_caps",
    "busy_work_conservation",
    "no_waste",
    "fast_first",
    "whole_cores_first",
    "fair_fast_shares",
    "equal_time",
    "aware_mapping",
  ],

  init: aash_init,
  alloc_pdata: aash_alloc_pdata,
  alloc_domdata: aash_alloc_domdata,
  alloc_udata: aash_alloc_udata,
  insert_vcpu: aash_vcpu_insert,
  remove_vcpu: aash_vcpu_remove,

  vcpu_wake: aash_vcpu_wake,
  vcpu_sleep: aash_vcpu_sleep,
  context_saved: aash_context_saved,
  vcpu_yield: aash_vcpu_yield,
  adjust_affinity: aash_aff_cntl,
  pick_cpu: aash_res_pick,
  tick: aash_tick,
  accounting: aash_acct,
  do_schedule: aash_schedule,

  adjust_capacity: aash_adjust_capacity,
  adjust: aash_dom_cntl,
  dump_settings: aash_dump,
  dump_cpu_state: aash_dump_pcpu,
};
