// AASH's structs, each of which starts with Credit's, and the questions that all its parts ask.

import {
  alloc_cpumask,
  cpumask_intersects,
  type cpumask_t,
  cpumask_test_cpu,
} from "../../xen/include/cpumask";
import { list_first, list_head, list_next } from "../../xen/include/list";
import {
  type cpupool,
  type domain,
  is_vcpu_online,
  type pcpu,
  type vcpu,
  vcpu_runnable,
  VPF_migrating,
} from "../../xen/include/sched";
import { MILLISECS, NOW, type s_time_t, type timer } from "../../xen/include/time";
import type { migration_reason } from "../../xen/include/trace";
import {
  csched_dom,
  CSCHED_FLAG_VCPU_PARKED,
  csched_pcpu,
  csched_private,
  csched_vcpu,
} from "../credit/private";
import { vcpu_on_runq } from "../credit/runq";

/** How long a fast pCPU is kept for a holder that sleeps or spins. */
export const AASH_LEND_DELAY = MILLISECS(1);

/** The line for turns on fast pCPUs: by rising `pass`, which with equal fast weights is a FIFO. */
export class aash_queue {
  readonly line = new list_head<aash_vcpu>();
  /** The highest `pass` that has been served. */
  pass: s_time_t = 0;
}

export class aash_pcpu extends csched_pcpu {
  /** Runs while the holder has slept for less than AASH_LEND_DELAY. */
  lend_timer!: timer;
  /** What a vCPU here adds, in hundredths of `capacity`: on an empty core, and beside another. */
  worth_alone = 0;
  worth_shared = 0;

  // The rest is written in seats.ts alone.
  /** The vCPUs whose home it is. */
  readonly residents = new list_head<aash_vcpu>();
  nr_residents = 0;
  /** The other threads of its core that have residents. */
  nr_busy_siblings = 0;
  /** On a fast pCPU: whose turn it is, and who uses the pCPU in its stead. */
  holder: aash_vcpu | null = null;
  borrower: aash_vcpu | null = null;

  /** The residents that are `trading`. Like that, it is not there in C. */
  // eslint-disable-next-line portable/no-methods
  get nr_awaited(): number {
    let count = 0;
    for (let svc = list_first(this.residents); svc !== null; svc = list_next(svc.resident_elem)) {
      if (svc.trading) count++;
    }
    return count;
  }
}

export class aash_vcpu extends csched_vcpu {
  /** Its place in the normal or the fast queue. It is always in one. */
  readonly queue_elem: list_head<aash_vcpu> = new list_head<aash_vcpu>(this);
  queue: aash_queue | null = null;
  /** A virtual time, which each turn moves on by the less, the higher its fast weight is. */
  pass: s_time_t = 0;
  /** It has reached the head, and could not use the turn. */
  passed_over = false;
  readonly standby_elem: list_head<aash_vcpu> = new list_head<aash_vcpu>(this);
  /** The number of its last turn, counted over the pool. */
  last_turn = 0;
  /** The slow pCPU that it last ran on, and until when. */
  slow_cpu: pcpu | null = null;
  slow_until: s_time_t = 0;

  /** Its cap keeps it parked for this period. */
  held_back = false;
  readonly capped_elem: list_head<aash_vcpu> = new list_head<aash_vcpu>(this);
  readonly unpark_elem: list_head<aash_vcpu> = new list_head<aash_vcpu>(this);

  /** It wanted a pCPU for a third of the last period. This is not Credit's active list. */
  active = false;
  /** The periods in a row in which it has wanted one for two thirds. */
  busy_periods = 0;
  /** Its last sleep took AASH_LEND_DELAY or more. */
  sleeps_long = false;
  /** Until when a high vCPU's present spell of work counts as a burst. */
  burst_end: s_time_t = 0;
  /** At the last accounting: its time running, and running or runnable. */
  acct_run_time: s_time_t = 0;
  acct_busy_time: s_time_t = 0;

  /** The same two at its last yield. */
  yield_run_time: s_time_t = 0;
  yield_busy_time: s_time_t = 0;
  /** The busy time that went into spinning in this period, and the running time of this spin. */
  spin_time: s_time_t = 0;
  spin_length: s_time_t = 0;

  // The rest is written in seats.ts alone.
  /** The pCPU on which it runs or waits, or is about to. Null while it has no work. */
  home: aash_pcpu | null = null;
  readonly resident_elem: list_head<aash_vcpu> = new list_head<aash_vcpu>(this);
  /** Why its home last changed. */
  move_reason: migration_reason = "place";
  /** The fast pCPU that it holds or borrows. */
  seat: aash_pcpu | null = null;
  /** Its present or last seat was a loan. */
  on_loan = false;

  /**
   * It is on its way from a fast pCPU to its home on a slow one. This is for schedulers that build
   * on AASH, which itself never asks, so it is not there in C.
   */
  // eslint-disable-next-line portable/no-methods
  get trading(): boolean {
    if (this.home === null) return false;
    const prv = AASH_PRIV(this.vcpu.domain.cpupool);
    return is_slow_cpu(prv, this.home.cpu) && is_fast_cpu(prv, this.vcpu.processor);
  }
}

export class aash_dom extends csched_dom {
  /** The guest believes that its first vCPUs, one for each fast pCPU, are fast. */
  asym_aware = false;
  high_priority = false;
  /** It counts once for each active vCPU. */
  fast_weight = 1;
  nr_active = 0;
  /** The time that its cap has allowed and it has not used. Below 0, this is a debt. */
  budget: s_time_t = 0;
  /** While its vCPUs are admitted for a period: what those so far leave of the budget. */
  unspent: s_time_t = 0;
  /**
   * When it last ran, its inactive vCPUs spent half its allowance. It could never save up for a
   * whole period, so it is not held back for that.
   */
  cannot_save = false;
  /**
   * Its vCPUs. Under a cap, those that ran least lately are first. This is for schedulers that build
   * on AASH, which itself goes by the pool's `capped`.
   */
  readonly unpark_order = new list_head<aash_vcpu>();
}

export class aash_private extends csched_private {
  readonly slow: cpumask_t;
  nr_fast = 0;
  /** While this is 0, every op is Credit's. */
  nr_slow = 0;
  /** The most that a pCPU of each kind can be worth. */
  top_fast_worth = 0;
  top_slow_worth = 0;
  /** The slow pCPUs of the highest capacity. */
  readonly best_slow: cpumask_t;

  readonly fast_queue = new aash_queue();
  readonly normal_queue = new aash_queue();
  /** The vCPUs that were passed by for want of a fast pCPU, in the order of the two queues. */
  readonly standby = new list_head<aash_vcpu>();
  /** While turns are dealt: the places that have been used up, and the pCPUs that are on offer. */
  readonly served = new list_head<aash_vcpu>();
  readonly offered: cpumask_t;
  nr_turns = 0;
  period_start: s_time_t = 0;
  /** The capped vCPUs. Those that ran least lately are first. */
  readonly capped = new list_head<aash_vcpu>();

  /** A domain with at most this many active vCPUs is in a sequential phase. */
  seq_vcpus = 0;
  detect_spinning = false;

  /** As `scratch`, which Credit's routines overwrite. */
  readonly scratch_seats: cpumask_t;
  /** The pCPUs that a search for room, or for a seat, has not tried yet. */
  readonly untried: cpumask_t;
  readonly untried_seats: cpumask_t;

  // The rest is written in seats.ts alone.
  /** The pCPUs without residents, their number, and the fast ones among them. */
  readonly empty: cpumask_t;
  nr_empty = 0;
  readonly vacant: cpumask_t;
  /** The fast pCPUs that have no holder, and those that have residents and a busy sibling. */
  readonly unheld: cpumask_t;
  readonly shared: cpumask_t;
  /** The pCPUs on which residents have to wait, and the number of those residents. */
  readonly crowded: cpumask_t;
  nr_waiting = 0;
  /** For `aash_settle()`: the pCPUs that have become empty, and all whose residents changed. */
  readonly vacated: cpumask_t;
  readonly changed: cpumask_t;
  is_settled = true;

  constructor(pool: cpupool) {
    super(pool);
    this.slow = alloc_cpumask(pool.xen);
    this.best_slow = alloc_cpumask(pool.xen);
    this.offered = alloc_cpumask(pool.xen);
    this.scratch_seats = alloc_cpumask(pool.xen);
    this.untried = alloc_cpumask(pool.xen);
    this.untried_seats = alloc_cpumask(pool.xen);
    this.empty = alloc_cpumask(pool.xen);
    this.vacant = alloc_cpumask(pool.xen);
    this.unheld = alloc_cpumask(pool.xen);
    this.shared = alloc_cpumask(pool.xen);
    this.crowded = alloc_cpumask(pool.xen);
    this.vacated = alloc_cpumask(pool.xen);
    this.changed = alloc_cpumask(pool.xen);
  }
}

export function AASH_PRIV(pool: cpupool): aash_private {
  return pool.sched_data as aash_private;
}

export function AASH_PCPU(cpu: pcpu): aash_pcpu {
  return cpu.sched_priv as aash_pcpu;
}

export function AASH_VCPU(v: vcpu): aash_vcpu {
  return v.sched_priv as aash_vcpu;
}

export function AASH_DOM(d: domain): aash_dom {
  return d.sched_priv as aash_dom;
}

export function aash_pcpu_of(prv: aash_private, cpu: number): aash_pcpu {
  return AASH_PCPU(prv.pool.xen.cpus[cpu]);
}

export function is_fast_cpu(prv: aash_private, cpu: pcpu): boolean {
  return cpumask_test_cpu(cpu.id, prv.pool.cpu_fast);
}

export function is_slow_cpu(prv: aash_private, cpu: pcpu): boolean {
  return cpumask_test_cpu(cpu.id, prv.slow);
}

export function may_run_on(v: vcpu, cpu: pcpu): boolean {
  return cpumask_test_cpu(cpu.id, v.cpu_hard_affinity);
}

/** Its hard affinity has no slow pCPU, so between its turns it waits on a fast one. */
export function is_fast_only(prv: aash_private, v: vcpu): boolean {
  return !cpumask_intersects(v.cpu_hard_affinity, prv.slow);
}

/** An aware guest's other vCPUs stay slow, unless their hard affinity leaves no choice. */
export function is_eligible(prv: aash_private, v: vcpu): boolean {
  return !AASH_DOM(v.domain).asym_aware || v.vcpu_id < prv.nr_fast || is_fast_only(prv, v);
}

/** The vCPU that a fast pCPU is to run. */
export function occupant(spc: aash_pcpu): aash_vcpu | null {
  return spc.borrower ?? spc.holder;
}

export function holds_turn(svc: aash_vcpu): boolean {
  return svc.seat !== null && !svc.on_loan;
}

export function is_bursting(svc: aash_vcpu): boolean {
  return svc.burst_end > NOW(svc.vcpu.domain.xen) && has_work(svc);
}

export function is_parked(svc: aash_vcpu): boolean {
  return (svc.flags & CSCHED_FLAG_VCPU_PARKED) !== 0;
}

/** It is up and its domain is not paused, so it may have a turn, even asleep. */
export function is_present(v: vcpu): boolean {
  return is_vcpu_online(v) && v.domain.pause_count === 0;
}

/** It is runnable, or only a migration or its cap keeps it from being so. */
export function has_work(svc: aash_vcpu): boolean {
  const v = svc.vcpu;
  const pauses = v.pause_count + v.domain.pause_count;
  return (v.pause_flags & ~VPF_migrating) === 0 && pauses <= (is_parked(svc) ? 1 : 0);
}

/** What a vCPU on `spc` adds to the host's speed, with the core's other threads as they are. */
export function worth(spc: aash_pcpu): number {
  return spc.nr_busy_siblings === 0 ? spc.worth_alone : spc.worth_shared;
}

export function is_queued_at_home(svc: aash_vcpu): boolean {
  const v = svc.vcpu;
  return svc.home?.cpu === v.processor && vcpu_on_runq(svc) && vcpu_runnable(v);
}
