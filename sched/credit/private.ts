// Credit's constants and structs.
//
// Xen: the top of xen/common/sched/credit.c.

import {
  alloc_cpumask,
  cpumask_first,
  cpumask_last,
  type cpumask_t,
  NO_CPU,
} from "../../xen/include/cpumask";
import { list_head } from "../../xen/include/list";
import type { cpupool, domain, pcpu, vcpu } from "../../xen/include/sched";
import type { s_time_t, timer } from "../../xen/include/time";

export const CSCHED_DEFAULT_WEIGHT = 256;
export const CSCHED_TICKS_PER_TSLICE = 3;
export const CSCHED_CREDITS_PER_MSEC = 10;

/** Woken while UNDER, and not yet caught by a tick or by accounting. */
export const CSCHED_PRI_TS_BOOST = 0;
/** Not in debt when it was last accounted. */
export const CSCHED_PRI_TS_UNDER = -1;
export const CSCHED_PRI_TS_OVER = -2;
export const CSCHED_PRI_IDLE = -64;

/** Paused for exceeding its cap. */
export const CSCHED_FLAG_VCPU_PARKED = 0x1;
/** It yielded, and has not been taken off a queue since. */
export const CSCHED_FLAG_VCPU_YIELD = 0x2;
/** A pCPU was picked for it, so its next wake-up earns no boost. */
export const CSCHED_FLAG_VCPU_MIGRATING = 0x4;
/** Its hard affinity is one pCPU. Xen takes a short cut on this; here only the dump shows it. */
export const CSCHED_FLAG_VCPU_PINNED = 0x10;

export class csched_pcpu {
  /** The waiting vCPUs, by priority. The idle vCPU is last, unless it runs. */
  readonly runq = new list_head<csched_vcpu>();
  /** An entry of a long queue with none of lower priority ahead of it: a search can start here. */
  bookmark: csched_vcpu | null = null;
  /** Its guest vCPUs, queued or running. It can drift upwards, as in Xen. */
  nr_runnable = 0;
  /** The priority of the queue's first entry, as the pool's `waiting` masks have it. */
  head_pri = CSCHED_PRI_IDLE;
  /** The entries that have `queued_soft`, and whether `waiting_soft` says that there are some. */
  nr_soft = 0;
  has_soft = false;
  /** The pool's `runq_sort` when the queue was last sorted. */
  runq_sort_last = 0;
  /** Where the next pick among its idle neighbours starts. */
  idle_bias = 0;
  /** When it last tried to steal, with or without success. */
  last_load_balance: s_time_t = 0;
  ticker!: timer;

  /** The lowest and highest pCPU of its core and its socket, so that a pick reads no whole masks. */
  core_first = 0;
  core_last = 0;
  socket_first = 0;
  socket_last = 0;

  constructor(readonly cpu: pcpu) {
    this.core_first = cpumask_first(cpu.sibling_mask);
    this.core_last = cpumask_last(cpu.sibling_mask);
    this.socket_first = cpumask_first(cpu.socket_mask);
    this.socket_last = cpumask_last(cpu.socket_mask);
  }
}

export class csched_vcpu {
  readonly runq_elem: list_head<csched_vcpu> = new list_head<csched_vcpu>(this);
  /** In its domain's `active_vcpu` while it earns credit. */
  readonly active_vcpu_elem: list_head<csched_vcpu> = new list_head<csched_vcpu>(this);
  pri = CSCHED_PRI_TS_UNDER;
  flags = 0;
  /** It had a soft affinity when it was queued. */
  queued_soft = false;
  credit = 0;
  /** Up to when it has paid. Off its pCPU, this is relative to the time at which it left. */
  start_time: s_time_t = 0;
  /** The part of a credit that the last burn left over, in millionths. */
  residual = 0;
  /** The last `do_schedule` that found it running. */
  last_sched_time: s_time_t = 0;

  constructor(
    readonly vcpu: vcpu,
    /** Null for an idle vCPU. */
    readonly sdom: csched_dom | null,
  ) {
    if (sdom === null) this.pri = CSCHED_PRI_IDLE;
  }
}

export class csched_dom {
  readonly active_vcpu = new list_head<csched_vcpu>();
  readonly active_sdom_elem: list_head<csched_dom> = new list_head<csched_dom>(this);
  active_vcpu_count = 0;
  /** It counts once for each active vCPU. */
  weight = CSCHED_DEFAULT_WEIGHT;
  /** Percent of one pCPU for the whole domain, or 0. */
  cap = 0;

  constructor(readonly dom: domain) {}
}

export class csched_private {
  readonly cpus: cpumask_t;
  ncpus = 0;
  /** The pCPUs that chose their idle vCPU and have not been tickled since. */
  readonly idlers: cpumask_t;
  /**
   * The pCPUs whose queue starts with a guest; those where that guest is above OVER; and those
   * whose queue may have a guest with a soft affinity. Xen has none of the three: they spare a
   * thief the queues in which it would find nothing. The first also answers `is_runq_idle()`.
   */
  readonly waiting: cpumask_t;
  readonly waiting_under: cpumask_t;
  readonly waiting_soft: cpumask_t;
  /** For each NUMA node, the pCPU that was last stolen from. */
  readonly balance_bias: Int32Array;

  readonly active_sdom = new list_head<csched_dom>();
  /** The sum over the active vCPUs. */
  weight = 0;
  /** What all pCPUs burn in one slice. */
  credit = 0;
  /** The sum of the credits that the last accounting left. */
  credit_balance = 0;
  /** Counts accountings, after each of which every queue needs sorting. */
  runq_sort = 0;
  /** The pCPU that does the accounting. */
  master = NO_CPU;
  master_ticker!: timer;

  tslice: s_time_t = 0;
  ticks_per_tslice = 0;
  tick_period: s_time_t = 0;
  credits_per_tslice = 0;
  ratelimit: s_time_t = 0;
  load_balance_ratelimit: s_time_t = 0;
  vcpu_migr_delay: s_time_t = 0;
  tickle_one_idle = true;
  smt_power_savings = false;

  /** What Xen keeps on the stack or in `cpumask_scratch`. No call leaves anything in them. */
  readonly scratch: cpumask_t;
  readonly scratch_idlers: cpumask_t;

  constructor(readonly pool: cpupool) {
    this.cpus = alloc_cpumask(pool.xen);
    this.idlers = alloc_cpumask(pool.xen);
    this.waiting = alloc_cpumask(pool.xen);
    this.waiting_under = alloc_cpumask(pool.xen);
    this.waiting_soft = alloc_cpumask(pool.xen);
    this.balance_bias = new Int32Array(pool.xen.node_to_cpumask.length);
    this.scratch = alloc_cpumask(pool.xen);
    this.scratch_idlers = alloc_cpumask(pool.xen);
  }
}

export function CSCHED_PRIV(pool: cpupool): csched_private {
  return pool.sched_data as csched_private;
}

export function CSCHED_PCPU(cpu: pcpu): csched_pcpu {
  return cpu.sched_priv as csched_pcpu;
}

export function CSCHED_VCPU(v: vcpu): csched_vcpu {
  return v.sched_priv as csched_vcpu;
}

export function CSCHED_DOM(d: domain): csched_dom {
  return d.sched_priv as csched_dom;
}
