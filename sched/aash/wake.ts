// What a sleep and a wake-up do to the plan. A holder keeps its turn while it sleeps, and for the
// first AASH_LEND_DELAY its pCPU too, so a brief sleep moves nobody. A high guest's vCPU that
// mostly sleeps would never be there for a turn, so its *bursts* of work borrow a fast pCPU at
// once.

import {
  cpumask_clear,
  cpumask_first,
  cpumask_next,
  cpumask_set_cpu,
  NO_CPU,
} from "../../xen/include/cpumask";
import { list_add, list_del_init, list_first, list_next } from "../../xen/include/list";
import { NOW, set_timer } from "../../xen/include/time";
import {
  aash_best_empty,
  aash_best_of,
  aash_clear_seat,
  aash_find_taker,
  aash_move,
  aash_place,
  aash_settle,
} from "./place";
import {
  AASH_DOM,
  AASH_LEND_DELAY,
  type aash_pcpu,
  aash_pcpu_of,
  AASH_PRIV,
  type aash_private,
  type aash_vcpu,
  has_work,
  holds_turn,
  is_eligible,
  is_fast_only,
  is_slow_cpu,
  may_run_on,
  worth,
} from "./private";
import { aash_pick_wake_queue } from "./runq";
import { aash_end_turn, aash_leave_home, aash_set_home } from "./seats";

/** After so many periods with hardly a sleep, a vCPU's wake-ups start no bursts. */
const BUSY_PERIODS = 3;

/**
 * `svc` has no work. A holder's pCPU is kept for it, but not after a burst, nor if a vCPU is
 * waiting and the last sleep was long.
 */
export function aash_fall_asleep(prv: aash_private, svc: aash_vcpu): void {
  if (svc.home === null) return;
  const now = NOW(prv.pool.xen);
  const is_kept =
    holds_turn(svc) &&
    svc.home.nr_residents === 1 &&
    svc.burst_end <= now &&
    (!svc.sleeps_long || prv.nr_waiting === 0);
  if (is_kept) set_timer(svc.home.lend_timer, now + AASH_LEND_DELAY);
  else aash_leave_home(prv, svc);
}

export function aash_lend_timer_fn(spc: aash_pcpu): void {
  const prv = AASH_PRIV(spc.cpu.cpupool!);
  for (let svc = list_first(spc.residents), next; svc !== null; svc = next) {
    next = list_next(svc.resident_elem);
    if (!has_work(svc)) aash_leave_home(prv, svc);
  }
  aash_settle(prv);
}

/** `svc` has work, and no home. A holder takes its seat back from the borrower. */
export function aash_come_home(prv: aash_private, svc: aash_vcpu): void {
  if (!holds_turn(svc)) {
    const to = aash_best_empty(prv, svc, true) ?? aash_pick_wake_queue(prv, svc);
    return aash_move(prv, svc, to);
  }
  const seat = svc.seat!;
  aash_set_home(prv, svc, seat, "turn");
  aash_clear_seat(prv, seat, null, "loan");

  // Another thread of its core may have been lent meanwhile. Then the rule is to part the two.
  const better = seat.nr_busy_siblings > 0 ? aash_best_empty(prv, svc, true) : null;
  if (better !== null && worth(better) > worth(seat)) cpumask_set_cpu(better.cpu.id, prv.vacated);
}

function put_next_in_line(prv: aash_private, svc: aash_vcpu): void {
  list_del_init(svc.standby_elem);
  list_add(svc.standby_elem, prv.standby);
}

/** Whether a burst may take `spc` from its resident. */
function gives_way(prv: aash_private, spc: aash_pcpu): boolean {
  if (spc.nr_residents !== 1) return false;
  const svc = list_first(spc.residents)!;
  if (!has_work(svc)) return true;
  // One that is high has as good a right, and one that may use no slow pCPU could starve.
  return !AASH_DOM(svc.vcpu.domain).high_priority && !is_fast_only(prv, svc.vcpu);
}

/** The quickest pCPU that a burst can have, and of equals an empty one. */
function find_quickest(prv: aash_private, svc: aash_vcpu): aash_pcpu | null {
  const empty = aash_best_empty(prv, svc, true);
  if (empty !== null && worth(empty) >= prv.top_fast_worth) return empty;

  const fast = prv.pool.cpu_fast;
  const choices = prv.scratch_seats;
  cpumask_clear(choices);
  for (let cpu = cpumask_first(fast); cpu !== NO_CPU; cpu = cpumask_next(cpu, fast)) {
    if (gives_way(prv, aash_pcpu_of(prv, cpu))) cpumask_set_cpu(cpu, choices);
  }
  const taken = aash_best_of(prv, svc.vcpu, choices, prv.top_fast_worth);
  return taken === null || (empty !== null && worth(empty) >= worth(taken)) ? empty : taken;
}

/** The high `svc` wakes. Whoever loses a fast pCPU by that, or finds none, is next in line. */
export function aash_begin_burst(prv: aash_private, svc: aash_vcpu): void {
  if (svc.busy_periods >= BUSY_PERIODS || !is_eligible(prv, svc.vcpu)) return;
  svc.burst_end = NOW(prv.pool.xen) + prv.tick_period;
  aash_leave_home(prv, svc);
  const spc = find_quickest(prv, svc);
  if (spc === null || is_slow_cpu(prv, spc.cpu)) return put_next_in_line(prv, svc);

  const displaced = list_first(spc.residents);
  if (spc.holder !== null && spc.holder !== svc) aash_end_turn(prv, spc.holder);
  if (displaced !== null) aash_leave_home(prv, displaced);
  aash_move(prv, svc, spc);
  if (displaced === null || !has_work(displaced)) return;
  aash_place(prv, displaced);
  put_next_in_line(prv, displaced);
}

/** Nothing tells of a spin's end, so a long one costs the seat: `svc` trades with a worker. */
export function aash_replace_spinner(prv: aash_private, svc: aash_vcpu): void {
  const seat = svc.seat!;
  const worker = aash_find_taker(prv, seat, false);
  if (worker === null || worker.seat !== null) return;
  const room = worker.home!;
  if (!is_slow_cpu(prv, room.cpu) || !may_run_on(svc.vcpu, room.cpu)) return;
  // A fast pCPU may be empty because the worker cannot use it.
  const fast = aash_best_empty(prv, svc, false);
  aash_move(prv, svc, fast !== null && worth(fast) >= worth(room) ? fast : room);
  aash_move(prv, worker, seat);
}
