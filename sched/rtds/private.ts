// RTDS's constants and structs.
//
// Xen: the top of xen/common/sched/rt.c.

import { alloc_cpumask, type cpumask_t, NO_CPU } from "../../xen/include/cpumask";
import { list_head } from "../../xen/include/list";
import type { cpupool, domain, vcpu } from "../../xen/include/sched";
import { MICROSECS, type s_time_t, type timer } from "../../xen/include/time";
import { RTDS_BUDGET, RTDS_PERIOD } from "./settings";

/** From being chosen until its context has been saved. */
export const RTDS_scheduled = 0x2;
/** It has lost its pCPU while runnable, and is queued once its context has been saved. */
export const RTDS_delayed_runq_add = 0x4;
/** Its budget ran out, so the replenishment timer is to tickle for it. */
export const RTDS_depleted = 0x8;
/** When its budget runs out, it gets another, at a lower rank. */
export const RTDS_extratime = 0x10;

export class rt_vcpu {
  /** In the run queue or the depleted queue. */
  readonly q_elem: list_head<rt_vcpu> = new list_head<rt_vcpu>(this);
  readonly replq_elem: list_head<rt_vcpu> = new list_head<rt_vcpu>(this);
  flags = RTDS_extratime;

  period: s_time_t = MICROSECS(RTDS_PERIOD.initial);
  budget: s_time_t = MICROSECS(RTDS_BUDGET.initial);

  /** The end of its present period. */
  cur_deadline: s_time_t = 0;
  /** What it had left at `last_start`, up to which its running has been charged. */
  cur_budget: s_time_t = 0;
  last_start: s_time_t = 0;
  /** The extra budgets that it has had in this period. */
  priority_level = 0;

  constructor(readonly vcpu: vcpu) {}
}

export class rt_dom {
  readonly sdom_elem: list_head<rt_dom> = new list_head<rt_dom>(this);

  constructor(readonly dom: domain) {}
}

export class rt_private {
  /** The vCPUs that wait for a pCPU, by rank. */
  readonly runq = new list_head<rt_vcpu>();
  /** Those that wait for a budget, the latest first. */
  readonly depletedq = new list_head<rt_vcpu>();
  /** Those of both queues, and those that run. Each is filed by the rank that it had then. */
  readonly replq = new list_head<rt_vcpu>();
  /** An entry of `replq` that outranks none ahead of it: a search can start here. */
  bookmark: rt_vcpu | null = null;
  /** Those that the timer's handler has taken out of `replq`. Empty at any other time. */
  readonly renewed = new list_head<rt_vcpu>();

  /** Armed for the deadline of the head of `replq`, on `repl_cpu`. */
  repl_timer!: timer;
  repl_cpu = NO_CPU;

  /** The pCPUs that have a tickle to answer. */
  readonly tickled: cpumask_t;
  /** In order of arrival, for the dump. */
  readonly sdom = new list_head<rt_dom>();

  constructor(readonly pool: cpupool) {
    this.tickled = alloc_cpumask(pool.xen);
  }
}

export function RT_PRIV(pool: cpupool): rt_private {
  return pool.sched_data as rt_private;
}

export function RT_VCPU(v: vcpu): rt_vcpu {
  return v.sched_priv as rt_vcpu;
}

export function has_extratime(svc: rt_vcpu): boolean {
  return (svc.flags & RTDS_extratime) !== 0;
}
