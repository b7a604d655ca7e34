// The Credit2 scheduler, Xen's default. Neighbouring pCPUs share a run queue, ordered by credit.
// Running burns credit, the faster the lower the weight. When the best vCPU of a queue has none
// left, all its vCPUs get more, and load is balanced with one other queue. There are no priorities,
// no tick and no periodic accounting. It takes all pCPUs to be alike.
//
// Xen: xen/common/sched/credit2.c, decision for decision, with "vcpu" for its "unit". Left out is
// what only a race needs, such as a wake-up between the choice of a vCPU and the switch.

import {
  cpumask_and,
  cpumask_andnot,
  cpumask_first,
  cpumask_intersects,
  type cpumask_t,
  cpumask_test_cpu,
  cpumask_weight,
  NO_CPU,
} from "../xen/include/cpumask";
import { ASSERT, div } from "../xen/include/lib";
import { list_add_tail, list_del_init, list_first, list_next } from "../xen/include/list";
import { CAP, RATELIMIT_US, WEIGHT } from "../xen/include/params";
import {
  type cpupool,
  type domain,
  is_idle_vcpu,
  type pcpu,
  type vcpu,
  vcpu_runnable,
} from "../xen/include/sched";
import { has_soft_affinity, type scheduler, vcpu_set_processor } from "../xen/include/sched_if";
import {
  init_timer,
  MICROSECS,
  NO_TIMEOUT,
  NOW,
  type s_time_t,
  stop_timer,
} from "../xen/include/time";
import { csched2_audit } from "./credit2/audit";
import { balance_load, migrate } from "./credit2/balance";
import {
  replenish_domain_budget,
  unpark_parked_vcpus,
  vcpu_grab_budget,
  vcpu_return_budget,
} from "./credit2/budget";
import { burn_credits, csched2_runtime, is_reset_due, reset_credit } from "./credit2/credits";
import { CSCHED2_COUNTERS, csched2_dump } from "./credit2/dump";
import { load_stamp, update_load, update_runq_load } from "./credit2/load";
import {
  csched2_apply_boot_params,
  CSCHED2_BOOT_PARAMS,
  csched2_dom_cntl,
  csched2_global_init,
  csched2_sys_cntl,
} from "./credit2/params";
import { allowed_cpus, csched2_res_pick } from "./credit2/pick";
import {
  c2rqd,
  CSCHED2_CREDIT_INIT,
  csched2_dom,
  CSCHED2_PRIV,
  csched2_private,
  CSCHED2_VCPU,
  csched2_vcpu,
  CSFLAG_delayed_runq_add,
  CSFLAG_pinned,
  CSFLAG_scheduled,
  CSFLAG_vcpu_yield,
} from "./credit2/private";
import {
  clear_tickled,
  mark_busy,
  mark_idle,
  runq_assign,
  runq_deassign,
  runq_remove,
  tickle_cpu,
  vcpu_on_runq,
} from "./credit2/runq";
import { runq_admit, runq_insert_and_tickle } from "./credit2/tickle";
import {
  csched2_alloc_pdata,
  csched2_deinit_pdata,
  csched2_switch_sched,
} from "./credit2/topology";

/** What a vCPU gains when another pCPU of its queue takes it. Changing queues earns nothing. */
const CSCHED2_MIGRATE_COMPENSATION = MICROSECS(50);

// Pools, domains and vCPUs come and go.

function csched2_init(pool: cpupool): void {
  const prv = new csched2_private(pool);
  csched2_apply_boot_params(prv);
  pool.sched_data = prv;
}

function csched2_alloc_domdata(pool: cpupool, d: domain): csched2_dom {
  const prv = CSCHED2_PRIV(pool);
  const sdom = new csched2_dom(prv, d);
  const cpu = pool.xen.cpus[cpumask_first(pool.cpu_valid)];
  sdom.repl_timer = init_timer(replenish_domain_budget, sdom, cpu);
  list_add_tail(sdom.sdom_elem, prv.sdom);
  return sdom;
}

function csched2_free_domdata(_pool: cpupool, data: unknown): void {
  const sdom = data as csched2_dom;
  stop_timer(sdom.repl_timer);
  list_del_init(sdom.sdom_elem);
}

/** A guest vCPU starts out as half busy. */
function csched2_alloc_udata(pool: cpupool, v: vcpu, dom_data: unknown): csched2_vcpu {
  const svc = new csched2_vcpu(v, dom_data as csched2_dom | null);
  if (svc.sdom === null) return svc;

  svc.credit = CSCHED2_CREDIT_INIT;
  svc.weight = svc.sdom.weight;
  svc.avgload = div(CSCHED2_PRIV(pool).load_one, 2);
  svc.load_last_update = load_stamp(NOW(pool.xen));
  return svc;
}

function csched2_vcpu_insert(pool: cpupool, v: vcpu): void {
  ASSERT(!vcpu_runnable(v), "a vCPU is inserted paused");
  vcpu_set_processor(v, csched2_res_pick(pool, v), "place");
  runq_assign(CSCHED2_VCPU(v), c2rqd(v.processor));
}

function csched2_vcpu_remove(_pool: cpupool, v: vcpu): void {
  const svc = CSCHED2_VCPU(v);
  ASSERT(!vcpu_on_runq(svc), "a vCPU is removed asleep");
  runq_deassign(svc);
}

function csched2_aff_cntl(_pool: cpupool, v: vcpu, hard: cpumask_t | null): void {
  const svc = CSCHED2_VCPU(v);
  if (hard === null) return;
  if (cpumask_weight(hard) === 1) svc.flags |= CSFLAG_pinned;
  else svc.flags &= ~CSFLAG_pinned;
}

// Waking, sleeping and migrating.

function csched2_vcpu_wake(pool: cpupool, v: vcpu): void {
  const svc = CSCHED2_VCPU(v);
  if (v.processor.curr === v || vcpu_on_runq(svc)) return;
  runq_admit(CSCHED2_PRIV(pool), svc, NOW(pool.xen));
}

function csched2_vcpu_sleep(pool: cpupool, v: vcpu): void {
  const svc = CSCHED2_VCPU(v);
  if (v.processor.curr === v) {
    tickle_cpu(v.processor);
  } else if (vcpu_on_runq(svc)) {
    runq_remove(svc);
    update_load(CSCHED2_PRIV(pool), svc, -1, NOW(pool.xen));
  }
}

function csched2_vcpu_yield(_pool: cpupool, v: vcpu): void {
  CSCHED2_VCPU(v).flags |= CSFLAG_vcpu_yield;
}

/** In another run queue the pCPU is picked anew, as in Xen, so the move seldom ends on `to`. */
function csched2_vcpu_migrate(pool: cpupool, v: vcpu, to: pcpu): void {
  const svc = CSCHED2_VCPU(v);
  if (c2rqd(to) === svc.rqd) vcpu_set_processor(v, to, "place");
  else migrate(CSCHED2_PRIV(pool), svc, c2rqd(to), NOW(pool.xen));
}

// Scheduling.

/** The running `v` would rather be on another pCPU of its run queue, and one of those is free. */
function is_misplaced(prv: csched2_private, v: vcpu): boolean {
  if (!has_soft_affinity(v)) return false;
  const rqd = c2rqd(v.processor);
  const preferred = prv.scratch;

  cpumask_and(preferred, allowed_cpus(prv, v), v.cpu_soft_affinity);
  if (cpumask_test_cpu(v.processor.id, preferred)) return false;
  cpumask_andnot(preferred, preferred, rqd.tickled);
  return cpumask_intersects(preferred, rqd.idle);
}

/** Whether `cpu` would take the waiting `svc` in place of `incumbent`, budget aside. */
function may_take(
  prv: csched2_private,
  cpu: pcpu,
  svc: csched2_vcpu,
  incumbent: csched2_vcpu,
): boolean {
  const v = svc.vcpu;
  if (!vcpu_runnable(v) || !cpumask_test_cpu(cpu.id, v.cpu_hard_affinity)) return false;

  // It is left to the pCPU that was tickled for it, even if the pending tickle is a later one.
  const other = svc.tickled_cpu;
  if (other !== NO_CPU && other !== cpu.id && cpumask_test_cpu(other, svc.rqd!.tickled)) {
    return false;
  }
  // A change of pCPU takes a lead in credit, even over the idle vCPU or one that yields.
  return v.processor === cpu || svc.credit >= incumbent.credit + prv.migrate_resist;
}

/** Who is to follow `scurr`. One from the line is still in it. */
function runq_candidate(prv: csched2_private, scurr: csched2_vcpu, now: s_time_t): csched2_vcpu {
  const prev = scurr.vcpu;
  const cpu = prev.processor;
  const yields = (scurr.flags & CSFLAG_vcpu_yield) !== 0;
  const can_continue = !is_idle_vcpu(prev) && vcpu_runnable(prev);
  scurr.flags &= ~CSFLAG_vcpu_yield;

  if (can_continue && !yields && now - prev.state_entry_time < prv.ratelimit) return scurr;
  const incumbent = can_continue && !is_misplaced(prv, prev) ? scurr : CSCHED2_VCPU(cpu.idle_vcpu);
  // Xen has no such test. Without it, a pCPU could never leave the pool while vCPUs wait.
  if (!cpumask_test_cpu(cpu.id, prv.pool.cpu_valid)) return incumbent;

  for (let svc = list_first(c2rqd(cpu).runq), next; svc !== null; svc = next) {
    next = list_next(svc.runq_elem);
    if (!yields && svc.credit <= incumbent.credit) break;
    if (may_take(prv, cpu, svc, incumbent) && vcpu_grab_budget(svc, now)) return svc;
  }
  return incumbent;
}

/** Gives the pCPU of `scurr` to the guest `snext`, which may be the same. */
function start_running(
  prv: csched2_private,
  scurr: csched2_vcpu,
  snext: csched2_vcpu,
  now: s_time_t,
): void {
  const cpu = scurr.vcpu.processor;
  const rqd = c2rqd(cpu);

  if (snext === scurr) {
    update_load(prv, snext, 0, now);
  } else {
    runq_remove(snext);
    snext.flags |= CSFLAG_scheduled;
  }
  mark_busy(cpu);

  if (is_reset_due(rqd, snext)) {
    reset_credit(rqd, snext, now);
    // This can mark `snext` itself as migrating. It runs all the same.
    balance_load(prv, rqd, now);
  }

  snext.start_time = now;
  snext.tickled_cpu = NO_CPU;
  if (snext.vcpu.processor === cpu) return;
  snext.credit += CSCHED2_MIGRATE_COMPENSATION;
  vcpu_set_processor(snext.vcpu, cpu, "steal");
}

function csched2_schedule(pool: cpupool, prev: vcpu, now: s_time_t): void {
  const prv = CSCHED2_PRIV(pool);
  const cpu = prev.processor;
  const scurr = CSCHED2_VCPU(prev);
  if (pool.xen.audit) csched2_audit(pool.xen, c2rqd(cpu));

  clear_tickled(cpu);
  if (!is_idle_vcpu(prev)) {
    burn_credits(scurr, now);
    // Also if it has just blocked, so it can be parked in its sleep.
    vcpu_grab_budget(scurr, now);
  }

  const snext = runq_candidate(prv, scurr, now);
  if (snext !== scurr && !is_idle_vcpu(prev) && vcpu_runnable(prev)) {
    scurr.flags |= CSFLAG_delayed_runq_add;
  }

  prev.next_task = snext.vcpu;
  if (is_idle_vcpu(snext.vcpu)) {
    mark_idle(cpu);
    update_runq_load(prv, c2rqd(cpu), 0, now);
    prev.next_time = NO_TIMEOUT;
  } else {
    start_running(prv, scurr, snext, now);
    prev.next_time = csched2_runtime(prv, snext, scurr, now);
  }
}

/** Only now may another pCPU of the run queue take `prev`. */
function csched2_context_saved(pool: cpupool, prev: vcpu): void {
  if (is_idle_vcpu(prev)) return;
  const prv = CSCHED2_PRIV(pool);
  const svc = CSCHED2_VCPU(prev);
  const now = NOW(pool.xen);
  const requeue = (svc.flags & CSFLAG_delayed_runq_add) !== 0 && vcpu_runnable(prev);
  const has_budget_to_share = vcpu_return_budget(svc);

  svc.flags &= ~(CSFLAG_scheduled | CSFLAG_delayed_runq_add);
  if (requeue) runq_insert_and_tickle(prv, svc, now);
  else update_load(prv, svc, -1, now);
  if (has_budget_to_share) unpark_parked_vcpus(svc.sdom!, now);
}

export const sched_credit2_def: scheduler = {
  name: "SMP Credit Scheduler rev2",
  opt_name: "credit2",
  boot_params: CSCHED2_BOOT_PARAMS,
  domain_params: [WEIGHT, CAP],
  pool_params: [RATELIMIT_US],
  counters: CSCHED2_COUNTERS,
  // Not "no_starvation": a vCPU deep in debt can be refused by the one pCPU that is tickled for it.
  promises: ["caps"],

  global_init: csched2_global_init,
  init: csched2_init,
  alloc_pdata: csched2_alloc_pdata,
  switch_sched: csched2_switch_sched,
  deinit_pdata: csched2_deinit_pdata,
  alloc_domdata: csched2_alloc_domdata,
  free_domdata: csched2_free_domdata,
  alloc_udata: csched2_alloc_udata,
  insert_vcpu: csched2_vcpu_insert,
  remove_vcpu: csched2_vcpu_remove,

  vcpu_wake: csched2_vcpu_wake,
  vcpu_sleep: csched2_vcpu_sleep,
  vcpu_yield: csched2_vcpu_yield,
  pick_cpu: csched2_res_pick,
  migrate: csched2_vcpu_migrate,
  do_schedule: csched2_schedule,
  context_saved: csched2_context_saved,

  adjust: csched2_dom_cntl,
  adjust_affinity: csched2_aff_cntl,
  adjust_global: csched2_sys_cntl,
  dump_settings: csched2_dump,
};
