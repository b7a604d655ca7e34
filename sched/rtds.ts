// The RTDS scheduler, a real-time deferrable server. Each vCPU may run for a budget in every
// period. A pool has one queue, earliest deadline first. A vCPU that has spent its budget waits for
// its next period, or, with extratime, gets another budget at a lower rank. Nothing checks that a
// pool can meet all its budgets. It knows neither topology nor soft affinity, and takes all pCPUs
// to be alike.
//
// Xen: xen/common/sched/rt.c, decision for decision, with "vcpu" for its "unit". Left out is what
// only a race needs, such as a wake-up between a switch and the saving of the context.

import { debug_channel, dprintk } from "../xen/common/console";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "../xen/common/softirq";
import {
  cpumask_and,
  cpumask_andnot,
  cpumask_clear_cpu,
  cpumask_cycle,
  cpumask_cycle_and,
  cpumask_set_cpu,
  cpumask_test_cpu,
  NO_CPU,
} from "../xen/include/cpumask";
import { ASSERT, div, EINVAL } from "../xen/include/lib";
import {
  list_add,
  list_add_tail,
  list_del_init,
  list_first,
  list_next,
  list_pop,
} from "../xen/include/list";
import {
  type cpupool,
  type domain,
  is_idle_vcpu,
  type pcpu,
  type vcpu,
  vcpu_runnable,
} from "../xen/include/sched";
import { type scheduler, vcpu_param_value, vcpu_set_processor } from "../xen/include/sched_if";
import {
  init_timer,
  MICROSECS,
  migrate_timer,
  NO_TIMEOUT,
  NOW,
  type s_time_t,
  timer_is_active,
} from "../xen/include/time";
import { rt_audit } from "./rtds/audit";
import { RT_COUNTERS, rt_dump, rt_dump_pcpu } from "./rtds/dump";
import {
  has_extratime,
  rt_dom,
  RT_PRIV,
  rt_private,
  RT_VCPU,
  rt_vcpu,
  RTDS_delayed_runq_add,
  RTDS_depleted,
  RTDS_extratime,
  RTDS_scheduled,
} from "./rtds/private";
import {
  grant_extratime,
  outranks,
  q_remove,
  replq_insert,
  replq_link,
  replq_remove,
  replq_unlink,
  requeue_if_queued,
  runq_insert,
  set_repl_timer,
  vcpu_on_q,
  vcpu_on_replq,
  withdraw,
} from "./rtds/queues";
import { RTDS_BUDGET, RTDS_EXTRATIME, RTDS_PARAMS, RTDS_PERIOD } from "./rtds/settings";

const DEBUG = debug_channel("sched:rtds");

// Budgets.

/** Begins the period that `now` falls into. What was left of the budget is lost. */
function rt_update_deadline(svc: rt_vcpu, now: s_time_t): void {
  ASSERT(svc.cur_deadline <= now, "a vCPU is renewed only when its period is over");
  const skipped = div(now - svc.cur_deadline, svc.period);
  svc.cur_deadline += (skipped + 1) * svc.period;
  svc.cur_budget = svc.budget;
  svc.last_start = now;
  svc.priority_level = 0;
  if (DEBUG.enabled) {
    dprintk(DEBUG, svc.vcpu.domain.xen, "renew %pv until %d", svc.vcpu, svc.cur_deadline);
  }
}

/** Charges the running `svc`. An overrun is forgiven. */
function burn_budget(prv: rt_private, svc: rt_vcpu, now: s_time_t): void {
  svc.cur_budget -= now - svc.last_start;
  svc.last_start = now;
  if (svc.cur_budget > 0) return;

  if (has_extratime(svc)) {
    grant_extratime(prv, svc);
  } else {
    svc.cur_budget = 0;
    svc.flags |= RTDS_depleted;
  }
}

// Tickling.

/**
 * Of the pCPUs that `svc` may use and that have no tickle to answer, going round from its own: the
 * first that idles, or else the one whose vCPU is lowest in rank, if `svc` outranks that.
 */
function cpu_to_tickle(prv: rt_private, svc: rt_vcpu): pcpu | null {
  const xen = prv.pool.xen;
  const unseen = xen.cpumask_scratch;
  cpumask_and(unseen, svc.vcpu.cpu_hard_affinity, prv.pool.cpu_valid);
  cpumask_andnot(unseen, unseen, prv.tickled);

  let lowest = svc;
  let id = cpumask_cycle(svc.vcpu.processor.id - 1, unseen);
  for (; id !== NO_CPU; id = cpumask_cycle(id, unseen)) {
    const cpu = xen.cpus[id];
    if (is_idle_vcpu(cpu.curr)) return cpu;
    if (outranks(lowest, RT_VCPU(cpu.curr))) lowest = RT_VCPU(cpu.curr);
    cpumask_clear_cpu(id, unseen);
  }
  return lowest === svc ? null : lowest.vcpu.processor;
}

/** As in Xen, `svc` need not have any budget, and the pCPU may then take another vCPU. */
function runq_tickle(prv: rt_private, svc: rt_vcpu): void {
  const cpu = cpu_to_tickle(prv, svc);
  if (cpu === null) return;
  if (DEBUG.enabled) dprintk(DEBUG, cpu.xen, "tickle cpu%d for %pv", cpu.id, svc.vcpu);
  cpumask_set_cpu(cpu.id, prv.tickled);
  cpu_raise_softirq(cpu, SCHEDULE_SOFTIRQ);
}

// Replenishment.

/** As in Xen, one that waited on extratime gets no tickle, though its rank has just risen. */
function tickle_after_renewal(prv: rt_private, svc: rt_vcpu): void {
  const head = list_first(prv.runq);
  if (svc.vcpu.processor.curr === svc.vcpu && head !== null) {
    if (outranks(head, svc)) runq_tickle(prv, head);
  } else if ((svc.flags & RTDS_depleted) !== 0) {
    svc.flags &= ~RTDS_depleted;
    if (vcpu_on_q(svc)) runq_tickle(prv, svc);
  }
}

/** Renews all that are due before it tickles for any, so that the new ranks are compared. */
function repl_timer_handler(prv: rt_private): void {
  const now = NOW(prv.pool.xen);

  for (let svc; (svc = list_first(prv.replq)) !== null && svc.cur_deadline <= now;) {
    replq_unlink(prv, svc);
    list_add(svc.replq_elem, prv.renewed);
    rt_update_deadline(svc, now);
    requeue_if_queued(prv, svc);
  }

  for (let svc; (svc = list_pop(prv.renewed)) !== null;) {
    tickle_after_renewal(prv, svc);
    replq_link(prv, svc);
  }
  set_repl_timer(prv);
}

// Pools, pCPUs, domains and vCPUs come and go.

function rt_init(pool: cpupool): void {
  pool.sched_data = new rt_private(pool);
}

function rt_switch_sched(pool: cpupool, cpu: pcpu): void {
  const prv = RT_PRIV(pool);
  if (prv.repl_cpu !== NO_CPU) return;
  prv.repl_cpu = cpu.id;
  prv.repl_timer = init_timer(repl_timer_handler, prv, cpu);
}

/** Xen 4.22.0 means to move the timer like this, but crashes. */
function rt_deinit_pdata(pool: cpupool, cpu: pcpu): void {
  const prv = RT_PRIV(pool);
  if (prv.repl_cpu !== cpu.id) return;
  prv.repl_cpu = cpumask_cycle(cpu.id, pool.cpu_valid);
  if (prv.repl_cpu !== NO_CPU) migrate_timer(prv.repl_timer, pool.xen.cpus[prv.repl_cpu]);
  else ASSERT(!timer_is_active(prv.repl_timer), "a pool without pCPUs has no vCPU to replenish");
}

function rt_alloc_domdata(pool: cpupool, d: domain): rt_dom {
  const sdom = new rt_dom(d);
  list_add_tail(sdom.sdom_elem, RT_PRIV(pool).sdom);
  return sdom;
}

function rt_free_domdata(_pool: cpupool, data: unknown): void {
  list_del_init((data as rt_dom).sdom_elem);
}

function rt_alloc_udata(_pool: cpupool, v: vcpu): rt_vcpu {
  return new rt_vcpu(v);
}

/** Its own pCPU if it may stay, or else the next that it may use. Load plays no part. */
function rt_res_pick(pool: cpupool, v: vcpu): pcpu {
  return pool.xen.cpus[cpumask_cycle_and(v.processor.id - 1, v.cpu_hard_affinity, pool.cpu_valid)];
}

/** Its first period begins here, before any setting can reach it, and so has the defaults. */
function rt_vcpu_insert(pool: cpupool, v: vcpu): void {
  ASSERT(!vcpu_runnable(v), "a vCPU is inserted paused");
  vcpu_set_processor(v, rt_res_pick(pool, v), "place");
  rt_update_deadline(RT_VCPU(v), NOW(pool.xen));
}

function rt_vcpu_remove(_pool: cpupool, v: vcpu): void {
  const svc = RT_VCPU(v);
  ASSERT(!vcpu_on_q(svc) && !vcpu_on_replq(svc), "a vCPU is removed asleep");
}

// Waking and sleeping.

function rt_vcpu_wake(pool: cpupool, v: vcpu): void {
  const prv = RT_PRIV(pool);
  const svc = RT_VCPU(v);
  const now = NOW(pool.xen);
  if (v.processor.curr === v || vcpu_on_q(svc)) return;

  if (svc.cur_deadline <= now) rt_update_deadline(svc, now);
  replq_insert(prv, svc);
  runq_insert(prv, svc);
  runq_tickle(prv, svc);
}

function rt_vcpu_sleep(pool: cpupool, v: vcpu): void {
  const svc = RT_VCPU(v);
  if (v.processor.curr === v) cpu_raise_softirq(v.processor, SCHEDULE_SOFTIRQ);
  else if (vcpu_on_q(svc)) withdraw(RT_PRIV(pool), svc);
}

// Scheduling.

/** The best in the run queue that may run on `cpu`. It is still in the queue. */
function runq_pick(prv: rt_private, cpu: pcpu): rt_vcpu | null {
  if (!cpumask_test_cpu(cpu.id, prv.pool.cpu_valid)) return null;

  for (let svc = list_first(prv.runq), next; svc !== null; svc = next) {
    next = list_next(svc.q_elem);
    if (!cpumask_test_cpu(cpu.id, svc.vcpu.cpu_hard_affinity)) continue;
    if (vcpu_runnable(svc.vcpu)) return svc;
    // Its domain is being paused, and `vcpu_sleep` has yet to reach it.
    withdraw(prv, svc);
  }
  return null;
}

function rt_schedule(pool: cpupool, prev: vcpu, now: s_time_t): void {
  const prv = RT_PRIV(pool);
  const cpu = prev.processor;
  const scurr = RT_VCPU(prev);
  if (pool.xen.audit) rt_audit(prv);

  cpumask_clear_cpu(cpu.id, prv.tickled);
  if (!is_idle_vcpu(prev)) burn_budget(prv, scurr, now);

  const wants_more = !is_idle_vcpu(prev) && vcpu_runnable(prev);
  const snext = runq_pick(prv, cpu);
  // A tie goes to the one that waits, so any softirq makes equals change places.
  if (wants_more && scurr.cur_budget > 0 && (snext === null || outranks(scurr, snext))) {
    prev.next_task = prev;
    prev.next_time = scurr.cur_budget;
    return;
  }

  if (wants_more) scurr.flags |= RTDS_delayed_runq_add;
  if (snext === null) {
    prev.next_task = cpu.idle_vcpu;
    prev.next_time = NO_TIMEOUT;
    return;
  }

  q_remove(snext);
  snext.flags |= RTDS_scheduled;
  snext.last_start = now;
  vcpu_set_processor(snext.vcpu, cpu, "steal");
  prev.next_task = snext.vcpu;
  prev.next_time = snext.cur_budget;
}

/** Only now may another pCPU take `prev`. */
function rt_context_saved(pool: cpupool, prev: vcpu): void {
  if (is_idle_vcpu(prev)) return;
  const prv = RT_PRIV(pool);
  const svc = RT_VCPU(prev);
  const requeue = (svc.flags & RTDS_delayed_runq_add) !== 0 && vcpu_runnable(prev);

  svc.flags &= ~(RTDS_scheduled | RTDS_delayed_runq_add);
  if (requeue) {
    runq_insert(prv, svc);
    runq_tickle(prv, svc);
  } else {
    replq_remove(prv, svc);
  }
}

// Settings.

/** A new period or budget shows at the next renewal. As in Xen, nobody is tickled. */
function rt_vcpu_cntl(pool: cpupool, v: vcpu): number {
  const svc = RT_VCPU(v);
  const period = MICROSECS(vcpu_param_value(v, RTDS_PERIOD));
  const budget = MICROSECS(vcpu_param_value(v, RTDS_BUDGET));
  if (budget > period) return -EINVAL;
  svc.period = period;
  svc.budget = budget;

  if (!vcpu_param_value(v, RTDS_EXTRATIME)) {
    svc.flags &= ~RTDS_extratime;
    return 0;
  }

  const was_held_back = !has_extratime(svc) && svc.cur_budget === 0;
  svc.flags |= RTDS_extratime;
  if (was_held_back) {
    grant_extratime(RT_PRIV(pool), svc);
    svc.flags &= ~RTDS_depleted;
    requeue_if_queued(RT_PRIV(pool), svc);
  }
  return 0;
}

export const sched_rtds_def: scheduler = {
  name: "SMP RTDS Scheduler",
  opt_name: "rtds",
  vcpu_params: RTDS_PARAMS,
  counters: RT_COUNTERS,
  promises: ["budgets", "reservations", "extratime"],

  init: rt_init,
  switch_sched: rt_switch_sched,
  deinit_pdata: rt_deinit_pdata,
  alloc_domdata: rt_alloc_domdata,
  free_domdata: rt_free_domdata,
  alloc_udata: rt_alloc_udata,
  insert_vcpu: rt_vcpu_insert,
  remove_vcpu: rt_vcpu_remove,

  vcpu_wake: rt_vcpu_wake,
  vcpu_sleep: rt_vcpu_sleep,
  pick_cpu: rt_res_pick,
  do_schedule: rt_schedule,
  context_saved: rt_context_saved,

  adjust_vcpu: rt_vcpu_cntl,
  dump_settings: rt_dump,
  dump_cpu_state: rt_dump_pcpu,
};
