// The Credit scheduler. Each pCPU has a queue, ordered by priority and first come, first served
// within one. Running burns credit. Once a slice, accounting pays credit out by weight and marks
// those in debt as OVER. A vCPU that wakes without debt is boosted. A pCPU with nothing better than
// OVER to run steals from the others. It takes all pCPUs to be alike.
//
// Xen: xen/common/sched/credit.c, decision for decision, with "vcpu" for its "unit". The ops are
// cut into steps, and the steps take the pCPUs that they may use, so that other schedulers can
// build on them.

import { debug_channel, dprintk } from "../xen/common/console";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "../xen/common/softirq";
import {
  cpumask_clear_cpu,
  cpumask_first,
  cpumask_first_and,
  cpumask_intersects,
  cpumask_set_cpu,
  type cpumask_t,
  cpumask_test_cpu,
  cpumask_weight,
  NO_CPU,
} from "../xen/include/cpumask";
import { ASSERT, mod } from "../xen/include/lib";
import { list_empty, list_first } from "../xen/include/list";
import { CAP, RATELIMIT_US, WEIGHT } from "../xen/include/params";
import {
  type cpupool,
  type domain,
  is_idle_vcpu,
  type pcpu,
  type vcpu,
  vcpu_runnable,
} from "../xen/include/sched";
import { type scheduler, vcpu_set_processor } from "../xen/include/sched_if";
import {
  init_timer,
  migrate_timer,
  NO_TIMEOUT,
  NOW,
  type s_time_t,
  set_timer,
  stop_timer,
  timer_phase,
} from "../xen/include/time";
import {
  burn_credits,
  csched_share_credit,
  csched_unpark,
  csched_vcpu_acct,
  csched_vcpu_acct_stop,
} from "./credit/accounting";
import { csched_audit_pcpu, csched_audit_pool } from "./credit/audit";
import { csched_load_balance } from "./credit/balance";
import {
  CSCHED_CREDIT_COUNTER,
  csched_dump,
  csched_dump_pcpu,
  CSCHED_PRIORITY_COUNTER,
  CSCHED_RUNNABLE_COUNTER,
} from "./credit/dump";
import {
  csched_apply_boot_params,
  CSCHED_BOOT_PARAMS,
  csched_dom_cntl,
  csched_global_init,
  csched_sys_cntl,
} from "./credit/params";
import { csched_cpu_pick } from "./credit/pick";
import {
  csched_dom,
  CSCHED_FLAG_VCPU_MIGRATING,
  CSCHED_FLAG_VCPU_PARKED,
  CSCHED_FLAG_VCPU_PINNED,
  CSCHED_FLAG_VCPU_YIELD,
  CSCHED_PCPU,
  csched_pcpu,
  CSCHED_PRI_IDLE,
  CSCHED_PRI_TS_BOOST,
  CSCHED_PRI_TS_OVER,
  CSCHED_PRI_TS_UNDER,
  CSCHED_PRIV,
  csched_private,
  CSCHED_VCPU,
  csched_vcpu,
} from "./credit/private";
import {
  csched_runq_sort,
  runq_insert,
  runq_link,
  runq_note_head,
  runq_remove,
  runq_tickle,
  runq_unlink,
  vcpu_on_runq,
} from "./credit/runq";
import { MIGRATION_DELAY_US, TSLICE_MS } from "./credit/settings";

const DEBUG = debug_channel("sched:credit");

/** Nanoseconds, as in Xen, where microseconds were meant. */
const CSCHED_MIN_TIMER = 100;

// Pools, pCPUs, domains and vCPUs come and go.

function csched_init(pool: cpupool): void {
  const prv = new csched_private(pool);
  csched_apply_boot_params(prv);
  pool.sched_data = prv;
}

function csched_alloc_pdata(_pool: cpupool, cpu: pcpu): csched_pcpu {
  return new csched_pcpu(cpu);
}

function tick_timer_fn(cpu: pcpu): void {
  const pool = cpu.cpupool!;
  pool.sched.tick(pool, cpu);
}

function acct_timer_fn(pool: cpupool): void {
  pool.sched.accounting(pool);
}

function csched_switch_sched(pool: cpupool, cpu: pcpu): void {
  const prv = CSCHED_PRIV(pool);
  const spc = CSCHED_PCPU(cpu);
  const now = NOW(pool.xen);

  ASSERT(is_idle_vcpu(cpu.curr) && !cpumask_test_cpu(cpu.id, prv.cpus), "a pCPU joins idle, once");
  if (prv.ncpus++ === 0) {
    prv.master = cpu.id;
    prv.master_ticker = init_timer(acct_timer_fn, pool, cpu);
    set_timer(prv.master_ticker, now + prv.tslice - timer_phase(cpu, prv.tslice));
  }
  if (!cpumask_intersects(prv.cpus, pool.xen.node_to_cpumask[cpu.node])) {
    prv.balance_bias[cpu.node] = cpu.id;
  }
  prv.credit += prv.credits_per_tslice;
  cpumask_set_cpu(cpu.id, prv.cpus);
  cpumask_set_cpu(cpu.id, prv.idlers);

  spc.idle_bias = pool.xen.nr_cpu_ids - 1;
  spc.last_load_balance = now;
  spc.runq_sort_last = prv.runq_sort;
  spc.ticker = init_timer(tick_timer_fn, cpu, cpu);
  set_timer(spc.ticker, now + prv.tick_period - timer_phase(cpu, prv.tick_period));
}

function csched_deinit_pdata(pool: cpupool, cpu: pcpu): void {
  const prv = CSCHED_PRIV(pool);

  ASSERT(list_empty(CSCHED_PCPU(cpu).runq), "no vCPU waits on a pCPU that leaves");
  prv.credit -= prv.credits_per_tslice;
  cpumask_clear_cpu(cpu.id, prv.cpus);
  cpumask_clear_cpu(cpu.id, prv.idlers);
  stop_timer(CSCHED_PCPU(cpu).ticker);

  if (--prv.ncpus === 0) {
    stop_timer(prv.master_ticker);
  } else if (prv.master === cpu.id) {
    prv.master = cpumask_first(prv.cpus);
    migrate_timer(prv.master_ticker, pool.xen.cpus[prv.master]);
  }

  const neighbour = cpumask_first_and(prv.cpus, pool.xen.node_to_cpumask[cpu.node]);
  if (prv.balance_bias[cpu.node] === cpu.id && neighbour !== NO_CPU) {
    prv.balance_bias[cpu.node] = neighbour;
  }
}

function csched_alloc_domdata(_pool: cpupool, d: domain): csched_dom {
  return new csched_dom(d);
}

function csched_alloc_udata(_pool: cpupool, v: vcpu, dom_data: unknown): csched_vcpu {
  return new csched_vcpu(v, dom_data as csched_dom | null);
}

/** Sets MIGRATING, so the next wake-up earns no boost. Insertion picks too: the first earns none. */
export function csched_res_pick(pool: cpupool, v: vcpu): pcpu {
  CSCHED_VCPU(v).flags |= CSCHED_FLAG_VCPU_MIGRATING;
  return csched_cpu_pick(CSCHED_PRIV(pool), v, pool.cpu_valid, true);
}

/** The vCPU is paused, so there is nothing to queue. */
export function csched_vcpu_insert(pool: cpupool, v: vcpu): void {
  ASSERT(!vcpu_runnable(v), "a vCPU is inserted paused");
  vcpu_set_processor(v, csched_res_pick(pool, v), "place");
}

export function csched_vcpu_remove(pool: cpupool, v: vcpu): void {
  const svc = CSCHED_VCPU(v);
  ASSERT(!vcpu_on_runq(svc), "a vCPU is removed asleep");
  csched_unpark(svc);
  csched_vcpu_acct_stop(CSCHED_PRIV(pool), svc);
}

export function csched_aff_cntl(_pool: cpupool, v: vcpu, hard: cpumask_t | null): void {
  const svc = CSCHED_VCPU(v);
  if (hard === null) return;
  if (cpumask_weight(hard) === 1) svc.flags |= CSCHED_FLAG_VCPU_PINNED;
  else svc.flags &= ~CSCHED_FLAG_VCPU_PINNED;
}

// Waking and sleeping.

/** A wake-up has nothing to do if it comes before the vCPU has left its pCPU or its queue. */
export function csched_is_awake(svc: csched_vcpu): boolean {
  return svc.vcpu.processor.curr === svc.vcpu || vcpu_on_runq(svc);
}

/** Queues a waking vCPU, boosted unless it is in debt or has merely been moved or unparked. */
export function csched_queue_woken(prv: csched_private, svc: csched_vcpu): void {
  const unearned = CSCHED_FLAG_VCPU_MIGRATING | CSCHED_FLAG_VCPU_PARKED;
  if (svc.pri === CSCHED_PRI_TS_UNDER && (svc.flags & unearned) === 0) {
    if (DEBUG.enabled) dprintk(DEBUG, prv.pool.xen, "boost %pv", svc.vcpu);
    svc.pri = CSCHED_PRI_TS_BOOST;
  }
  svc.flags &= ~CSCHED_FLAG_VCPU_MIGRATING;
  runq_insert(prv, svc);
}

export function csched_vcpu_wake(pool: cpupool, v: vcpu): void {
  const prv = CSCHED_PRIV(pool);
  const svc = CSCHED_VCPU(v);
  if (csched_is_awake(svc)) return;

  csched_queue_woken(prv, svc);
  runq_tickle(prv, svc, pool.cpu_valid);
}

export function csched_vcpu_sleep(pool: cpupool, v: vcpu): void {
  const svc = CSCHED_VCPU(v);
  if (v.processor.curr === v) cpu_raise_softirq(v.processor, SCHEDULE_SOFTIRQ);
  else if (vcpu_on_runq(svc)) runq_remove(CSCHED_PRIV(pool), svc);
}

export function csched_vcpu_yield(_pool: cpupool, v: vcpu): void {
  CSCHED_VCPU(v).flags |= CSCHED_FLAG_VCPU_YIELD;
}

// The two timers.

/** What every tick ends with. */
export function csched_tick_done(prv: csched_private, cpu: pcpu): void {
  const spc = CSCHED_PCPU(cpu);
  csched_runq_sort(prv, spc);
  set_timer(spc.ticker, NOW(cpu.xen) + prv.tick_period);
}

export function csched_tick(pool: cpupool, cpu: pcpu): void {
  const prv = CSCHED_PRIV(pool);
  if (!is_idle_vcpu(cpu.curr)) csched_vcpu_acct(prv, CSCHED_VCPU(cpu.curr), pool.cpu_valid);
  csched_tick_done(prv, cpu);
}

export function csched_acct(pool: cpupool): void {
  const prv = CSCHED_PRIV(pool);
  csched_share_credit(prv, prv.credit, true);
  set_timer(prv.master_ticker, NOW(pool.xen) + prv.tslice);
  if (pool.xen.audit) csched_audit_pool(prv);
}

// Scheduling, in four steps after the burn.

/**
 * 1. True, with the answer given, if the current has not yet had its rate limit. A full decision
 * follows when it has, so the rest of its slice is lost. Either way, the time is noted from which
 * the current counts as cache-hot.
 */
export function csched_ratelimit(prv: csched_private, scurr: csched_vcpu, now: s_time_t): boolean {
  const prev = scurr.vcpu;
  const runtime = now - prev.state_entry_time;
  scurr.last_sched_time = now;
  if (
    runtime >= prv.ratelimit ||
    scurr.pri === CSCHED_PRI_IDLE ||
    !vcpu_runnable(prev) ||
    (scurr.flags & CSCHED_FLAG_VCPU_YIELD) !== 0
  ) {
    return false;
  }

  prev.next_task = prev;
  // Xen tests the time run against the minimum, not the time left.
  prev.next_time = runtime < CSCHED_MIN_TIMER ? CSCHED_MIN_TIMER : prv.ratelimit - runtime;
  return true;
}

/** 2. The current goes back into the queue, behind its equals, unless it has stopped. */
export function csched_put_prev(spc: csched_pcpu, scurr: csched_vcpu, now: s_time_t): void {
  if (scurr.pri !== CSCHED_PRI_IDLE) scurr.start_time -= now;
  if (vcpu_runnable(scurr.vcpu)) runq_link(spc, scurr);
  else spc.nr_runnable--;
}

/** 3. Takes the head of the queue, or steals better from a pCPU of `allowed`, if not null. */
export function csched_take_next(
  prv: csched_private,
  spc: csched_pcpu,
  allowed: cpumask_t | null,
  now: s_time_t,
): csched_vcpu {
  for (;;) {
    const head = list_first(spc.runq)!;
    let snext: csched_vcpu | null = null;

    if (
      head.pri <= CSCHED_PRI_TS_OVER &&
      allowed !== null &&
      now - spc.last_load_balance > prv.load_balance_ratelimit
    ) {
      spc.last_load_balance = now;
      snext = csched_load_balance(prv, spc.cpu, head.pri, allowed);
    }
    if (snext === null) {
      snext = head;
      runq_unlink(snext);
    }

    // One whose domain is being paused is dropped, and `nr_runnable` stays too high for good.
    if (vcpu_runnable(snext.vcpu)) return snext;
  }
}

/** 4. Gives the answer. An idle pCPU's tick stops, and resumes on a multiple of its period. */
export function csched_set_next(
  prv: csched_private,
  spc: csched_pcpu,
  prev: vcpu,
  snext: csched_vcpu,
  now: s_time_t,
): void {
  const cpu = spc.cpu;
  const was_idle = prev === cpu.idle_vcpu;
  runq_note_head(prv, spc);
  prev.next_task = snext.vcpu;

  if (snext.pri === CSCHED_PRI_IDLE) {
    cpumask_set_cpu(cpu.id, prv.idlers);
    prev.next_time = NO_TIMEOUT;
    if (!was_idle) stop_timer(spc.ticker);
    return;
  }

  snext.start_time += now;
  prev.next_time = prv.tslice;
  if (!was_idle) return;
  cpumask_clear_cpu(cpu.id, prv.idlers);
  const period = prv.tick_period;
  set_timer(spc.ticker, now + period - mod(now + timer_phase(cpu, period), period));
}

export function csched_schedule(pool: cpupool, prev: vcpu, now: s_time_t): void {
  const prv = CSCHED_PRIV(pool);
  const spc = CSCHED_PCPU(prev.processor);
  const scurr = CSCHED_VCPU(prev);
  if (pool.xen.audit) csched_audit_pcpu(prv, spc);

  if (scurr.pri !== CSCHED_PRI_IDLE) burn_credits(scurr, now);
  if (csched_ratelimit(prv, scurr, now)) return;
  csched_put_prev(spc, scurr, now);
  const snext = csched_take_next(prv, spc, pool.cpu_valid, now);
  csched_set_next(prv, spc, prev, snext, now);
}

export const sched_credit_def: scheduler = {
  name: "SMP Credit Scheduler",
  opt_name: "credit",
  boot_params: CSCHED_BOOT_PARAMS,
  domain_params: [WEIGHT, CAP],
  pool_params: [TSLICE_MS, RATELIMIT_US, MIGRATION_DELAY_US],
  counters: [CSCHED_CREDIT_COUNTER, CSCHED_PRIORITY_COUNTER, CSCHED_RUNNABLE_COUNTER],
  promises: ["no_starvation", "busy_caps", "busy_work_conservation"],

  global_init: csched_global_init,
  init: csched_init,
  alloc_pdata: csched_alloc_pdata,
  switch_sched: csched_switch_sched,
  deinit_pdata: csched_deinit_pdata,
  alloc_domdata: csched_alloc_domdata,
  alloc_udata: csched_alloc_udata,
  insert_vcpu: csched_vcpu_insert,
  remove_vcpu: csched_vcpu_remove,

  vcpu_wake: csched_vcpu_wake,
  vcpu_sleep: csched_vcpu_sleep,
  vcpu_yield: csched_vcpu_yield,
  pick_cpu: csched_res_pick,
  tick: csched_tick,
  accounting: csched_acct,
  do_schedule: csched_schedule,

  adjust: csched_dom_cntl,
  adjust_affinity: csched_aff_cntl,
  adjust_global: csched_sys_cntl,
  dump_settings: csched_dump,
  dump_cpu_state: csched_dump_pcpu,
};
