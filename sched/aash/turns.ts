// Dealing out the turns: each period, the fast pCPUs get holders from the head of the fast queue,
// and then of the normal queue (thesis §2.1, §2.2). A turn is the thesis's "period's worth of fast
// credits". Placement has already settled which pCPUs are worth using, so turns only change who is
// where.

import { debug_channel, dprintk } from "../../xen/common/console";
import {
  cpumask_and,
  cpumask_clear,
  cpumask_clear_cpu,
  cpumask_copy,
  cpumask_equal,
  cpumask_first,
  cpumask_first_and,
  cpumask_intersects,
  cpumask_next,
  cpumask_next_and,
  cpumask_set_cpu,
  NO_CPU,
} from "../../xen/include/cpumask";
import { ASSERT, max, min } from "../../xen/include/lib";
import {
  list_add_tail,
  list_del_init,
  list_first,
  list_next,
  list_pop,
} from "../../xen/include/list";
import type { vcpu } from "../../xen/include/sched";
import { csched_vcpu_acct_stop } from "../credit/accounting";
import { aash_best_of, aash_clear_seat, aash_fill, aash_pick_queue, MOVE_RUNNING } from "./place";
import {
  AASH_DOM,
  type aash_pcpu,
  AASH_PCPU,
  aash_pcpu_of,
  type aash_private,
  type aash_queue,
  type aash_vcpu,
  AASH_VCPU,
  has_work,
  holds_turn,
  is_bursting,
  is_eligible,
  is_fast_only,
  is_present,
  is_slow_cpu,
  may_run_on,
  worth,
} from "./private";
import { aash_enqueue, AASH_STRIDE } from "./queues";
import { aash_end_turn, aash_set_holder, aash_set_home } from "./seats";

const DEBUG = debug_channel("sched:aash");

function wants_turn(prv: aash_private, svc: aash_vcpu): boolean {
  const v = svc.vcpu;
  if (!svc.active || svc.held_back || !is_present(v)) return false;
  return cpumask_intersects(v.cpu_hard_affinity, prv.pool.cpu_fast);
}

function take_seat(prv: aash_private, spc: aash_pcpu, svc: aash_vcpu): void {
  const from = svc.home;
  aash_set_holder(prv, spc, svc);
  const is_room = from !== null && (from.nr_residents === 0 || is_slow_cpu(prv, from.cpu));
  if (svc.home === spc) aash_clear_seat(prv, spc, is_room ? from : null, "turn");
}

/** The best seat that is left, so the first in line get the quickest pCPUs and the whole cores. */
function best_seat(prv: aash_private, svc: aash_vcpu): aash_pcpu | null {
  const left = prv.scratch_seats;
  cpumask_and(left, prv.offered, prv.unheld);
  return aash_best_of(prv, svc.vcpu, left, prv.top_fast_worth);
}

/** A new holder of the pCPU that `svc` is on, if it could as well take `seat` and spare a move. */
function newcomer_on_own_pcpu(svc: aash_vcpu, seat: aash_pcpu): aash_vcpu | null {
  const own = AASH_PCPU(svc.vcpu.processor);
  const other = own.holder;
  if (other === null || other === svc || other.vcpu.processor === own.cpu) return null;
  const may_swap = may_run_on(other.vcpu, seat.cpu) && may_run_on(svc.vcpu, own.cpu);
  return may_swap && worth(own) === worth(seat) ? other : null;
}

/** Seats `svc`. If all seats within its hard affinity are held, a holder with a choice moves. */
function find_seat(prv: aash_private, svc: aash_vcpu): boolean {
  const hard = svc.vcpu.cpu_hard_affinity;
  let seat = best_seat(prv, svc);
  const newcomer = seat === null || holds_turn(svc) ? null : newcomer_on_own_pcpu(svc, seat);
  if (newcomer !== null) {
    take_seat(prv, seat!, newcomer);
    seat = AASH_PCPU(svc.vcpu.processor);
  }

  let cpu = cpumask_first_and(hard, prv.untried_seats);
  for (; seat === null && cpu !== NO_CPU; cpu = cpumask_next_and(cpu, hard, prv.untried_seats)) {
    cpumask_clear_cpu(cpu, prv.untried_seats);
    const spc = aash_pcpu_of(prv, cpu);
    if (find_seat(prv, spc.holder!)) seat = spc;
  }
  if (seat !== null) take_seat(prv, seat, svc);
  return seat !== null;
}

/** False if `svc` can have no seat, or only by leaving a pCPU idle while a pinned vCPU waits. */
function begin_turn(prv: aash_private, svc: aash_vcpu): boolean {
  const { home } = svc;
  if (svc.seat !== null && is_bursting(svc)) return false;
  const nr_waiting = prv.nr_waiting;
  cpumask_copy(prv.untried_seats, prv.offered);
  if (!find_seat(prv, svc)) return false;

  if (prv.nr_waiting > nr_waiting) aash_fill(prv, MOVE_RUNNING);
  if (prv.nr_waiting > nr_waiting && home !== null && has_work(svc)) {
    aash_end_turn(prv, svc);
    aash_set_home(prv, svc, home.nr_residents === 0 ? home : aash_pick_queue(prv, svc), "balance");
    aash_fill(prv, MOVE_RUNNING);
    return false;
  }
  svc.last_turn = ++prv.nr_turns;
  if (DEBUG.enabled) dprintk(DEBUG, prv.pool.xen, "turn on cpu%d: %pv", svc.seat!.cpu.id, svc.vcpu);
  return true;
}

function has_waited_longer(a: aash_vcpu, b: aash_vcpu): boolean {
  return a.last_turn === b.last_turn ? a.vcpu.vcpu_id < b.vcpu.vcpu_id : a.last_turn < b.last_turn;
}

/** Of an aware guest's first vCPUs, the one that is next after `after`, or first of all. */
function longest_waiting(prv: aash_private, v: vcpu, after: aash_vcpu | null): aash_vcpu | null {
  const siblings = v.domain.vcpus;
  let best: aash_vcpu | null = null;

  for (let id = 0; id < min(prv.nr_fast, siblings.length); id++) {
    const svc = AASH_VCPU(siblings[id]);
    if (holds_turn(svc) || !wants_turn(prv, svc)) continue;
    if (after !== null && !has_waited_longer(after, svc)) continue;
    if (best === null || has_waited_longer(svc, best)) best = svc;
  }
  return best;
}

/** `svc` is at the head. An aware guest's turn goes to a vCPU that is meant to be fast. */
function use_place(prv: aash_private, svc: aash_vcpu): boolean {
  const v = svc.vcpu;
  if (!AASH_DOM(v.domain).asym_aware) return begin_turn(prv, svc);
  if (!holds_turn(svc) && is_fast_only(prv, v)) return begin_turn(prv, svc);

  let sibling = longest_waiting(prv, v, null);
  while (sibling !== null && !begin_turn(prv, sibling)) sibling = longest_waiting(prv, v, sibling);
  return sibling !== null;
}

/** Those that cannot use a turn now are passed over, and keep their places. */
function serve_queue(prv: aash_private, queue: aash_queue): void {
  let svc = list_first(queue.line);
  for (let next; svc !== null && cpumask_intersects(prv.offered, prv.unheld); svc = next) {
    next = list_next(svc.queue_elem);
    // With at most one turn a period, a heavy vCPU falls behind for a while, and may catch up. One
    // that was passed over has saved nothing up.
    const most_behind = svc.passed_over ? 0 : AASH_STRIDE;
    svc.passed_over = !wants_turn(prv, svc) || !use_place(prv, svc);
    if (svc.passed_over) continue;
    svc.pass = max(svc.pass, queue.pass - most_behind);
    queue.pass = max(svc.pass, queue.pass);
    list_del_init(svc.queue_elem);
    list_add_tail(svc.queue_elem, prv.served);
  }
  while ((svc = list_pop(prv.served)) !== null) aash_enqueue(queue, svc, svc.pass);
}

/**
 * A holder from the fast queue earns no slow credit, which leaves it all to the others. The normal
 * queue's turns come to all alike, so its holders go on earning: over a round that comes to the
 * same, and leaving them out would bend weights of 2:1 to 1.8:1.
 */
function stop_earning(prv: aash_private): void {
  for (let svc = list_first(prv.fast_queue.line); svc !== null; svc = list_next(svc.queue_elem)) {
    if (holds_turn(svc)) csched_vcpu_acct_stop(prv, svc);
  }
}

/** Those that wanted a turn and got none stand by for a loan. */
function list_standby(prv: aash_private, queue: aash_queue): void {
  for (let svc = list_first(queue.line); svc !== null; svc = list_next(svc.queue_elem)) {
    list_del_init(svc.standby_elem);
    if (!holds_turn(svc) && wants_turn(prv, svc) && is_eligible(prv, svc.vcpu)) {
      list_add_tail(svc.standby_elem, prv.standby);
    }
  }
}

/** A fast pCPU is on offer unless a burst has it, or it is empty and beaten by a slow one. */
function offer_seats(prv: aash_private): void {
  const fast = prv.pool.cpu_fast;
  cpumask_clear(prv.offered);
  for (let cpu = cpumask_first(fast); cpu !== NO_CPU; cpu = cpumask_next(cpu, fast)) {
    const spc = aash_pcpu_of(prv, cpu);
    const is_free =
      spc.borrower === null ? worth(spc) > prv.top_slow_worth : !is_bursting(spc.borrower);
    if (is_free) cpumask_set_cpu(cpu, prv.offered);
  }
}

export function aash_deal_turns(prv: aash_private): void {
  const fast = prv.pool.cpu_fast;
  ASSERT(cpumask_equal(prv.unheld, fast), "the last turns have ended");
  offer_seats(prv);
  serve_queue(prv, prv.fast_queue);
  serve_queue(prv, prv.normal_queue);
  stop_earning(prv);
  list_standby(prv, prv.fast_queue);
  list_standby(prv, prv.normal_queue);

  // One whose turn has ended may still wait on its seat, behind a vCPU that is pinned there.
  let cpu = cpumask_first_and(fast, prv.crowded);
  for (; cpu !== NO_CPU; cpu = cpumask_next_and(cpu, fast, prv.crowded)) {
    aash_clear_seat(prv, aash_pcpu_of(prv, cpu), null, "turn");
  }
}
