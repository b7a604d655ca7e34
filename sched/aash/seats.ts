// The plan: each vCPU's home, and who holds and who borrows each fast pCPU. Only this file writes
// it. A change here moves nobody, so it can be taken back; `aash_settle()` then carries it out.
//
// A vCPU has a home while it has work and is not held back, and for the first AASH_LEND_DELAY of a
// sleep in its turn. A holder's home is its seat. A fast pCPU's borrower is not chosen but follows:
// it is the first resident, while the holder is away.

import {
  cpumask_assign_cpu,
  cpumask_clear,
  cpumask_clear_cpu,
  cpumask_copy,
  cpumask_first,
  cpumask_first_and,
  cpumask_next,
  cpumask_next_and,
  cpumask_set_cpu,
  cpumask_weight,
  NO_CPU,
} from "../../xen/include/cpumask";
import { ASSERT } from "../../xen/include/lib";
import { list_add_tail, list_del_init, list_first } from "../../xen/include/list";
import { is_idle_vcpu } from "../../xen/include/sched";
import { stop_timer } from "../../xen/include/time";
import type { migration_reason } from "../../xen/include/trace";
import { csched_vcpu_acct_start } from "../credit/accounting";
import {
  type aash_pcpu,
  aash_pcpu_of,
  type aash_private,
  type aash_vcpu,
  AASH_VCPU,
  has_work,
  holds_turn,
  is_eligible,
  is_fast_cpu,
  may_run_on,
  occupant,
} from "./private";

function note_unsettled(prv: aash_private, spc: aash_pcpu): void {
  cpumask_set_cpu(spc.cpu.id, prv.changed);
  prv.is_settled = false;
}

/** Brings all that follows from the residents and the holder of `spc` up to date. */
function note_change(prv: aash_private, spc: aash_pcpu): void {
  cpumask_assign_cpu(spc.cpu.id, prv.crowded, spc.nr_residents > 1);
  if (!is_fast_cpu(prv, spc.cpu) && spc.borrower === null) {
    // The usual coming and going on a slow pCPU leaves nothing to settle.
    const is_routine = spc.nr_residents > 0 && prv.nr_empty === 0 && !is_idle_vcpu(spc.cpu.curr);
    if (!is_routine) note_unsettled(prv, spc);
    return;
  }

  note_unsettled(prv, spc);
  const old = spc.borrower;
  if (old !== null && old.seat === spc && old.on_loan) old.seat = null;
  spc.borrower = spc.holder?.home === spc ? null : list_first(spc.residents);
  if (spc.borrower === null) return;
  ASSERT(spc.borrower.seat === null, "a borrower has no other seat");
  spc.borrower.seat = spc;
  spc.borrower.on_loan = true;
}

/** `spc` has got its first resident, or lost its last. */
function note_use(prv: aash_private, spc: aash_pcpu): void {
  const { id, sibling_mask } = spc.cpu;
  const valid = prv.pool.cpu_valid;
  const is_empty = spc.nr_residents === 0;
  prv.nr_empty += is_empty ? 1 : -1;
  cpumask_assign_cpu(id, prv.empty, is_empty);
  if (is_fast_cpu(prv, spc.cpu)) cpumask_assign_cpu(id, prv.vacant, is_empty);

  let cpu = cpumask_first_and(sibling_mask, valid);
  for (; cpu !== NO_CPU; cpu = cpumask_next_and(cpu, sibling_mask, valid)) {
    const thread = aash_pcpu_of(prv, cpu);
    if (cpu !== id) thread.nr_busy_siblings += is_empty ? -1 : 1;
    const is_shared = thread.nr_residents > 0 && thread.nr_busy_siblings > 0;
    cpumask_assign_cpu(cpu, prv.shared, is_shared && is_fast_cpu(prv, thread.cpu));
    if (is_empty && thread.nr_residents === 0) cpumask_set_cpu(cpu, prv.vacated);
  }
}

/** `svc` has no use for a pCPU. A holder keeps its turn. */
export function aash_leave_home(prv: aash_private, svc: aash_vcpu): void {
  const spc = svc.home;
  if (spc === null) return;
  list_del_init(svc.resident_elem);
  svc.home = null;
  if (--spc.nr_residents === 0) note_use(prv, spc);
  else prv.nr_waiting--;
  note_change(prv, spc);
}

/** Gives `svc` a new home. A holder must have lost its turn, unless `to` is its seat. */
export function aash_set_home(
  prv: aash_private,
  svc: aash_vcpu,
  to: aash_pcpu,
  reason: migration_reason,
): void {
  ASSERT(may_run_on(svc.vcpu, to.cpu), "a home is within the hard affinity");
  ASSERT(!holds_turn(svc) || svc.seat === to, "a holder's home is its seat");
  ASSERT(!svc.held_back, "one that is held back has no home");
  if (svc.home === to) return;
  aash_leave_home(prv, svc);

  list_add_tail(svc.resident_elem, to.residents);
  svc.home = to;
  svc.move_reason = reason;
  if (svc.vcpu.processor !== to.cpu) note_unsettled(prv, to);
  if (to.nr_residents++ === 0) note_use(prv, to);
  else prv.nr_waiting++;
  note_change(prv, to);
}

/** Makes `svc` the holder of `spc`, in place of any other seat. If it has work, it moves in. */
export function aash_set_holder(prv: aash_private, spc: aash_pcpu, svc: aash_vcpu): void {
  ASSERT(is_fast_cpu(prv, spc.cpu) && spc.holder === null, "a turn is on an unheld fast pCPU");
  ASSERT(is_eligible(prv, svc.vcpu), "an aware guest's slow vCPUs take no turn");
  const moves_in = svc.home !== null && has_work(svc);
  if (holds_turn(svc)) aash_end_turn(prv, svc);
  if (svc.home !== spc) aash_leave_home(prv, svc);

  spc.holder = svc;
  svc.seat = spc;
  svc.on_loan = false;
  cpumask_clear_cpu(spc.cpu.id, prv.unheld);
  if (moves_in) aash_set_home(prv, svc, spc, "turn");
  note_change(prv, spc);
}

/** The holder `svc` keeps any home that it has, and earns slow credit from now on. */
export function aash_end_turn(prv: aash_private, svc: aash_vcpu): void {
  const spc = svc.seat!;
  ASSERT(spc.holder === svc, "only a holder's turn can end");
  spc.holder = null;
  svc.seat = null;
  cpumask_set_cpu(spc.cpu.id, prv.unheld);
  csched_vcpu_acct_start(prv, svc);
  note_change(prv, spc);
}

/** It loses its turn, its loan and its home, whichever it has. */
export function aash_withdraw(prv: aash_private, svc: aash_vcpu): void {
  if (holds_turn(svc)) aash_end_turn(prv, svc);
  aash_leave_home(prv, svc);
}

/** Starts an empty plan, for the pool's pCPUs as they are now. */
export function aash_clear_plan(prv: aash_private): void {
  const { cpu_valid, cpu_fast, domains } = prv.pool;
  for (const d of domains) for (const v of d.vcpus) aash_withdraw(prv, AASH_VCPU(v));
  cpumask_clear(prv.shared);
  cpumask_clear(prv.vacated);
  cpumask_clear(prv.changed);

  for (let cpu = cpumask_first(prv.cpus); cpu !== NO_CPU; cpu = cpumask_next(cpu, prv.cpus)) {
    const spc = aash_pcpu_of(prv, cpu);
    ASSERT(spc.nr_residents === 0 && occupant(spc) === null, "all residents are the pool's vCPUs");
    spc.nr_busy_siblings = 0;
    stop_timer(spc.lend_timer);
  }
  cpumask_copy(prv.empty, cpu_valid);
  prv.nr_empty = cpumask_weight(cpu_valid);
  cpumask_copy(prv.vacant, cpu_fast);
  cpumask_copy(prv.unheld, cpu_fast);
}
