// The rule of placement: a vCPU with work has the pCPU on which it adds most, and waits in a queue
// only if no chain of moves can find it an empty one. Loans, SMT and pins all follow from that.
// Everything here changes the plan alone, until `aash_settle()` makes the migrations.

import { debug_channel, dprintk } from "../../xen/common/console";
import { cpu_smt_percent } from "../../xen/common/cpufreq";
import { vcpu_migrate_finish, vcpu_migrate_start } from "../../xen/common/schedule";
import {
  cpumask_and,
  cpumask_andnot,
  cpumask_clear,
  cpumask_clear_cpu,
  cpumask_copy,
  cpumask_cycle,
  cpumask_empty,
  cpumask_first,
  cpumask_first_and,
  cpumask_last,
  cpumask_next,
  cpumask_next_and,
  cpumask_set_cpu,
  type cpumask_t,
  cpumask_test_cpu,
  cpumask_weight,
  NO_CPU,
} from "../../xen/include/cpumask";
import { div, max } from "../../xen/include/lib";
import { list_first, list_last, list_next, list_prev } from "../../xen/include/list";
import { is_idle_vcpu, type pcpu, type vcpu, vcpu_runnable } from "../../xen/include/sched";
import { NOW } from "../../xen/include/time";
import type { migration_reason } from "../../xen/include/trace";
import { csched_tickle_cpu } from "../credit/runq";
import {
  type aash_pcpu,
  AASH_PCPU,
  aash_pcpu_of,
  type aash_private,
  type aash_vcpu,
  has_work,
  holds_turn,
  is_bursting,
  is_eligible,
  is_fast_cpu,
  is_fast_only,
  is_queued_at_home,
  is_slow_cpu,
  may_run_on,
  occupant,
  worth,
} from "./private";
import { aash_end_turn, aash_leave_home, aash_set_holder, aash_set_home } from "./seats";
import { is_spinning } from "./spin";

const DEBUG = debug_channel("sched:aash");

/** Whom a search for room may move: vCPUs that wait; also those that run; even holders, to slow. */
const MOVE_WAITING = 0;
export const MOVE_RUNNING = 1;
const MOVE_HOLDERS = 2;

/** Answers the most that a pCPU of `kind` can be worth. */
function appraise_kind(prv: aash_private, kind: cpumask_t, least_capacity: number): number {
  let top = 0;
  for (let cpu = cpumask_first(kind); cpu !== NO_CPU; cpu = cpumask_next(cpu, kind)) {
    const spc = aash_pcpu_of(prv, cpu);
    const capacity = max(spc.cpu.capacity, least_capacity);
    const threads = cpumask_weight(spc.cpu.sibling_mask);
    // What each further thread adds, in percent of the first.
    const percent = div(threads * cpu_smt_percent(spc.cpu) - 100, max(threads - 1, 1));
    spc.worth_alone = 100 * capacity;
    // Where sharing is free, the 1 still spreads vCPUs over the cores, or packs them if so asked.
    spc.worth_shared = prv.smt_power_savings ? spc.worth_alone + 1 : percent * capacity - 1;
    top = max(top, max(spc.worth_alone, threads > 1 ? spc.worth_shared : 0));
  }
  return top;
}

/**
 * Works out what each pCPU is worth. A thread beside a busy sibling adds only what the core gains
 * by it, so it may be worth less than a slow core. Alone, a fast pCPU always beats a slow one.
 */
export function aash_appraise(prv: aash_private): void {
  prv.top_slow_worth = appraise_kind(prv, prv.slow, 1);
  prv.top_fast_worth = appraise_kind(prv, prv.pool.cpu_fast, div(prv.top_slow_worth, 100) + 1);

  cpumask_clear(prv.best_slow);
  for (let cpu = cpumask_first(prv.slow); cpu !== NO_CPU; cpu = cpumask_next(cpu, prv.slow)) {
    const is_best = div(aash_pcpu_of(prv, cpu).worth_alone, 100) === div(prv.top_slow_worth, 100);
    if (is_best) cpumask_set_cpu(cpu, prv.best_slow);
  }
}

/** Where Credit's tick may move a vCPU from the slow `cpu`. It takes all pCPUs to be alike. */
export function aash_slow_peers(prv: aash_private, cpu: pcpu): cpumask_t {
  return cpumask_test_cpu(cpu.id, prv.best_slow) ? prv.best_slow : prv.slow;
}

/**
 * How good `spc` is for `v`. With a soft affinity, the first question is whether it beats all slow
 * pCPUs, the second whether it is preferred, and only the third what it is worth.
 */
function rank(prv: aash_private, v: vcpu, spc: aash_pcpu): number {
  const value = worth(spc);
  if (!v.soft_aff_effective) return value;
  const steps =
    (value > prv.top_slow_worth ? 2 : 0) +
    (cpumask_test_cpu(spc.cpu.id, v.cpu_soft_affinity) ? 1 : 0);
  return value + steps * prv.top_fast_worth;
}

/**
 * The best pCPU of `cpus` that `v` may use. Among equals it is its own, or the next beyond its
 * core. The search ends at one worth `top`, which none exceeds. It overwrites `scratch_seats`.
 */
export function aash_best_of(
  prv: aash_private,
  v: vcpu,
  cpus: cpumask_t,
  top: number,
): aash_pcpu | null {
  const choices = prv.scratch_seats;
  cpumask_and(choices, cpus, v.cpu_hard_affinity);
  let best: aash_pcpu | null = null;
  let cpu = v.processor.id;
  if (!cpumask_test_cpu(cpu, choices))
    cpu = cpumask_cycle(cpumask_last(v.processor.sibling_mask), choices);
  for (; cpu !== NO_CPU; cpu = cpumask_cycle(cpu, choices)) {
    const spc = aash_pcpu_of(prv, cpu);
    if (best === null || rank(prv, v, spc) > rank(prv, v, best)) best = spc;
    if (worth(spc) >= top && (!v.soft_aff_effective || cpumask_test_cpu(cpu, v.cpu_soft_affinity)))
      break;
    cpumask_clear_cpu(cpu, choices);
  }
  return best;
}

/** The empty pCPU on which `svc` would add most. */
export function aash_best_empty(
  prv: aash_private,
  svc: aash_vcpu,
  slow_too: boolean,
): aash_pcpu | null {
  const v = svc.vcpu;
  if (prv.nr_empty === 0) return null;
  const has_fast = !cpumask_empty(prv.vacant) && is_eligible(prv, v);
  const fast = has_fast ? aash_best_of(prv, v, prv.vacant, prv.top_fast_worth) : null;
  if (!slow_too || (fast !== null && worth(fast) >= prv.top_slow_worth)) return fast;

  cpumask_and(prv.scratch_seats, prv.empty, prv.slow);
  const slow = aash_best_of(prv, v, prv.scratch_seats, prv.top_slow_worth);
  return slow === null || (fast !== null && rank(prv, v, fast) > rank(prv, v, slow)) ? fast : slow;
}

/** A holder takes its turn along if `to` is fast and has no holder, and else loses it. */
export function aash_move(prv: aash_private, svc: aash_vcpu, to: aash_pcpu): void {
  if (holds_turn(svc) && cpumask_test_cpu(to.cpu.id, prv.unheld)) {
    return aash_set_holder(prv, to, svc);
  }
  let reason: migration_reason = "balance";
  if (is_fast_cpu(prv, to.cpu)) reason = "loan";
  else if (is_fast_cpu(prv, svc.vcpu.processor)) reason = svc.on_loan ? "loan" : "turn";
  if (holds_turn(svc) && svc.seat !== to) aash_end_turn(prv, svc);
  aash_set_home(prv, svc, to, reason);
}

/** Where `svc` waits: on the slow pCPU where it is or last was, or else in the shortest queue. */
export function aash_pick_queue(prv: aash_private, svc: aash_vcpu): aash_pcpu {
  const v = svc.vcpu;
  const hard = v.cpu_hard_affinity;
  const kind = is_fast_only(prv, v) ? prv.pool.cpu_fast : prv.slow;
  const last = cpumask_test_cpu(v.processor.id, kind) ? v.processor : svc.slow_cpu;
  if (last !== null && cpumask_test_cpu(last.id, kind) && may_run_on(v, last)) {
    return AASH_PCPU(last);
  }

  let best = aash_pcpu_of(prv, cpumask_first_and(hard, kind));
  for (let cpu = best.cpu.id; cpu !== NO_CPU; cpu = cpumask_next_and(cpu, hard, kind)) {
    if (aash_pcpu_of(prv, cpu).nr_residents < best.nr_residents) best = aash_pcpu_of(prv, cpu);
  }
  return best;
}

/** The best empty pCPU, or else a place in a queue. */
function pick_home(prv: aash_private, svc: aash_vcpu): aash_pcpu {
  return aash_best_empty(prv, svc, true) ?? aash_pick_queue(prv, svc);
}

export function aash_place(prv: aash_private, svc: aash_vcpu): void {
  aash_move(prv, svc, pick_home(prv, svc));
}

/**
 * Clears the seat of a holder that has moved in. The first to leave goes to the `room` that the
 * holder left, so the two trade places and the load stays even (thesis §2.1.1). One that may use no
 * slow pCPU waits where it is.
 */
export function aash_clear_seat(
  prv: aash_private,
  spc: aash_pcpu,
  room: aash_pcpu | null,
  reason: migration_reason,
): void {
  for (let svc = list_first(spc.residents), next; svc !== null; svc = next) {
    next = list_next(svc.resident_elem);
    if (svc === spc.holder || svc === spc.borrower || is_fast_only(prv, svc.vcpu)) continue;
    if (!has_work(svc)) {
      aash_leave_home(prv, svc);
    } else if (room !== null && may_run_on(svc.vcpu, room.cpu)) {
      aash_set_home(prv, svc, room, reason);
      room = null;
    } else {
      aash_set_home(prv, svc, pick_home(prv, svc), reason);
    }
  }
}

// No pCPU idles while a vCPU waits.

/** Finds `svc` a pCPU of its own: an empty one, or one whose only resident can find another. */
function find_room(prv: aash_private, svc: aash_vcpu, whom: number): boolean {
  const hard = svc.vcpu.cpu_hard_affinity;
  const is_hot = NOW(prv.pool.xen) - svc.last_sched_time < prv.vcpu_migr_delay;
  const slow_too = !is_hot && (!holds_turn(svc) || whom === MOVE_HOLDERS);
  let room = aash_best_empty(prv, svc, slow_too);

  let cpu = whom === MOVE_WAITING ? NO_CPU : cpumask_first_and(hard, prv.untried);
  for (; room === null && cpu !== NO_CPU; cpu = cpumask_next_and(cpu, hard, prv.untried)) {
    const spc = aash_pcpu_of(prv, cpu);
    if (is_fast_cpu(prv, spc.cpu) ? !is_eligible(prv, svc.vcpu) : !slow_too) continue;
    cpumask_clear_cpu(cpu, prv.untried);
    if (spc.nr_residents !== 1) continue;
    const resident = list_first(spc.residents)!;
    if (has_work(resident) && find_room(prv, resident, whom)) room = spc;
  }
  if (room !== null) aash_move(prv, svc, room);
  return room !== null;
}

/** Gives `svc`, which has no home, a pCPU that would else idle. False if there is none. */
export function aash_admit(prv: aash_private, svc: aash_vcpu): boolean {
  cpumask_copy(prv.untried, prv.pool.cpu_valid);
  return prv.nr_empty > 0 && find_room(prv, svc, MOVE_RUNNING);
}

/** Thins out the queues until as many pCPUs are in use as can be, disturbing as few as it can. */
export function aash_fill(prv: aash_private, up_to: number): void {
  const crowded = prv.crowded;
  for (let whom = MOVE_WAITING; whom <= up_to && prv.nr_empty > 0 && prv.nr_waiting > 0; whom++) {
    // A pCPU that has led one search nowhere leads the next nowhere either.
    cpumask_copy(prv.untried, prv.pool.cpu_valid);
    for (let cpu = cpumask_first(crowded); cpu !== NO_CPU; cpu = cpumask_next(cpu, crowded)) {
      let svc = list_last(aash_pcpu_of(prv, cpu).residents);
      for (let prev; svc !== null && cpumask_test_cpu(cpu, crowded); svc = prev) {
        prev = list_prev(svc.resident_elem);
        const may_move = has_work(svc) && (whom !== MOVE_WAITING || !svc.vcpu.is_running);
        if (!may_move || !find_room(prv, svc, whom)) continue;
        if (prv.nr_empty === 0) return;
        cpumask_copy(prv.untried, prv.pool.cpu_valid);
      }
    }
  }
}

// No pCPU idles while a vCPU runs where it adds less.

function gains_by(prv: aash_private, svc: aash_vcpu, to: aash_pcpu): boolean {
  const { home, vcpu: v } = svc;
  if (home === null) return false;
  // A short cut for the head of the line, where most have borrowed as good a pCPU already.
  const is_seated_alone = svc.seat === home && home.nr_residents === 1;
  if (is_seated_alone && worth(to) <= worth(home) && !v.soft_aff_effective) return false;

  const is_fast = is_fast_cpu(prv, to.cpu);
  if (!has_work(svc) || !may_run_on(v, to.cpu)) return false;
  if (is_fast && !is_eligible(prv, v)) return false;
  if (home.nr_residents > 1) return !holds_turn(svc);

  const is_same_core = cpumask_test_cpu(to.cpu.id, home.cpu.sibling_mask);
  if (is_same_core) return is_fast && is_slow_cpu(prv, home.cpu);
  // A soft affinity is no reason to give up a fast pCPU.
  return rank(prv, v, to) > rank(prv, v, home) && (is_fast || worth(to) > worth(home));
}

/** Of two that share a core, the one with the lesser claim is to leave it. */
function claim(prv: aash_private, svc: aash_vcpu): number {
  if (is_bursting(svc)) return 3;
  if (!holds_turn(svc)) return 0;
  return svc.queue === prv.fast_queue ? 2 : 1;
}

/** Who is to have `spc`: if it is fast the next in line, and else one that shares a fast core. */
export function aash_find_taker(
  prv: aash_private,
  spc: aash_pcpu,
  spinner_too: boolean,
): aash_vcpu | null {
  const donors = prv.scratch_seats;
  if (is_fast_cpu(prv, spc.cpu)) {
    for (let svc = list_first(prv.standby); svc !== null; svc = list_next(svc.standby_elem)) {
      if (gains_by(prv, svc, spc) && (spinner_too || !is_spinning(svc))) return svc;
    }
    cpumask_andnot(donors, prv.pool.cpu_valid, prv.empty);
  } else {
    cpumask_copy(donors, prv.shared);
  }

  let best: aash_vcpu | null = null;
  for (let cpu = cpumask_first(donors); cpu !== NO_CPU; cpu = cpumask_next(cpu, donors)) {
    const svc = list_last(aash_pcpu_of(prv, cpu).residents)!;
    if (!gains_by(prv, svc, spc) || (!spinner_too && is_spinning(svc))) continue;
    if (best === null || claim(prv, svc) < claim(prv, best)) best = svc;
    if (claim(prv, best) === 0) break;
  }
  return best;
}

/** Applies the rule to all that has changed in the plan. */
export function aash_apply_rule(prv: aash_private): void {
  for (let cpu; (cpu = cpumask_first(prv.vacated)) !== NO_CPU;) {
    const spc = aash_pcpu_of(prv, cpu);
    cpumask_clear_cpu(cpu, prv.vacated);
    if (is_slow_cpu(prv, spc.cpu)) {
      if (spc.nr_busy_siblings > 0 || cpumask_empty(prv.shared)) continue;
      // No turn is ended for a slow pCPU that a waiting vCPU can have.
      aash_fill(prv, MOVE_RUNNING);
    }
    if (spc.nr_residents > 0) continue;
    let svc = aash_find_taker(prv, spc, false);
    if (svc === null && prv.detect_spinning) svc = aash_find_taker(prv, spc, true);
    if (svc !== null) aash_move(prv, svc, spc);
  }
  if (prv.nr_empty > 0 && prv.nr_waiting > 0) aash_fill(prv, MOVE_HOLDERS);
}

// From the plan to the run queues.

/** An ordinary migration, in which `pick_cpu` names the home. One that runs arrives later. */
function bring_home(svc: aash_vcpu): void {
  const v = svc.vcpu;
  if (DEBUG.enabled) {
    dprintk(DEBUG, v.domain.xen, "%pv to cpu%d (%s)", v, svc.home!.cpu.id, svc.move_reason);
  }
  vcpu_migrate_start(v, svc.move_reason);
  vcpu_migrate_finish(v);
}

/** Every op that changes the plan ends with this. */
export function aash_settle(prv: aash_private): void {
  if (prv.is_settled) return;
  aash_apply_rule(prv);
  prv.is_settled = true;

  for (let id; (id = cpumask_first(prv.changed)) !== NO_CPU;) {
    const spc = aash_pcpu_of(prv, id);
    const cpu = spc.cpu;
    cpumask_clear_cpu(id, prv.changed);
    for (let svc = list_first(spc.residents); svc !== null; svc = list_next(svc.resident_elem)) {
      if (svc.vcpu.processor !== cpu && vcpu_runnable(svc.vcpu)) bring_home(svc);
    }
    const due = occupant(spc) ?? (is_idle_vcpu(cpu.curr) ? list_first(spc.residents) : null);
    if (due !== null && is_queued_at_home(due)) csched_tickle_cpu(prv, cpu);
  }
}
