// Choosing a pCPU for a vCPU: an idle one, with as many idle neighbours as can be had.
//
// Xen: `_csched_cpu_pick()` of credit.c.

import {
  cpumask_and,
  cpumask_andnot_within,
  cpumask_clear_cpu,
  cpumask_copy,
  cpumask_cycle,
  cpumask_cycle_and,
  cpumask_intersects,
  cpumask_set_cpu,
  type cpumask_t,
  cpumask_test_cpu,
  cpumask_weight_and_within,
  NO_CPU,
} from "../../xen/include/cpumask";
import { ASSERT } from "../../xen/include/lib";
import type { pcpu, vcpu } from "../../xen/include/sched";
import {
  BALANCE_HARD_AFFINITY,
  BALANCE_SOFT_AFFINITY,
  has_soft_affinity,
} from "../../xen/include/sched_if";
import { CSCHED_PCPU, type csched_pcpu, type csched_private } from "./private";

function idlers_in_core(spc: csched_pcpu, idlers: cpumask_t): number {
  return cpumask_weight_and_within(idlers, spc.cpu.sibling_mask, spc.core_first, spc.core_last);
}

function idlers_in_socket(spc: csched_pcpu, idlers: cpumask_t): number {
  return cpumask_weight_and_within(idlers, spc.cpu.socket_mask, spc.socket_first, spc.socket_last);
}

function strike_core(spc: csched_pcpu, candidates: cpumask_t): void {
  cpumask_andnot_within(candidates, spc.cpu.sibling_mask, spc.core_first, spc.core_last);
}

function strike_socket(spc: csched_pcpu, candidates: cpumask_t): void {
  cpumask_andnot_within(candidates, spc.cpu.socket_mask, spc.socket_first, spc.socket_last);
}

/** Holds `first` against each other core of its socket, and each other socket, in `candidates`. */
function most_idle_cpu(
  prv: csched_private,
  first: pcpu,
  candidates: cpumask_t,
  idlers: cpumask_t,
  commit: boolean,
): pcpu {
  const cpus = prv.pool.xen.cpus;
  let choice = CSCHED_PCPU(first);
  let last_winner: csched_pcpu | null = null;
  let core_idlers = idlers_in_core(choice, idlers);
  let socket_idlers = idlers_in_socket(choice, idlers);

  cpumask_clear_cpu(first.id, candidates);
  // Each rival is struck before the next is sought, so the search goes on where it was.
  for (let id = first.id; (id = cpumask_cycle(id, candidates)) !== NO_CPU;) {
    const rival = CSCHED_PCPU(cpus[id]);
    const same_socket = rival.cpu.socket === choice.cpu.socket;
    const here = same_socket ? core_idlers : socket_idlers;
    const there = same_socket ? idlers_in_core(rival, idlers) : idlers_in_socket(rival, idlers);
    // Another socket must be more than twice as idle to be worth the move.
    const migrate_factor = same_socket ? 1 : 2;

    if (prv.smt_power_savings ? here > there : here * migrate_factor < there) {
      const group = same_socket ? rival.cpu.sibling_mask : rival.cpu.socket_mask;
      id = cpumask_cycle_and(rival.idle_bias, group, candidates);
      last_winner = rival;
      choice = CSCHED_PCPU(cpus[id]);
      core_idlers = idlers_in_core(choice, idlers);
      if (!same_socket) socket_idlers = there;
      strike_core(choice, candidates);
    } else if (same_socket) {
      strike_core(rival, candidates);
    } else {
      strike_socket(rival, candidates);
    }
  }

  // The bias is the rival's, though the choice may be one of its neighbours.
  if (commit && last_winner !== null) last_winner.idle_bias = choice.cpu.id;
  return choice.cpu;
}

/** Null if the step allows no pCPU, or if it is the soft one and finds nothing idle. */
function pick_in_step(
  prv: csched_private,
  v: vcpu,
  allowed: cpumask_t,
  step: number,
  commit: boolean,
): pcpu | null {
  const cpus = prv.scratch;
  const idlers = prv.scratch_idlers;
  let choice = v.processor.id;

  cpumask_and(cpus, v.cpu_hard_affinity, allowed);
  if (step === BALANCE_SOFT_AFFINITY) cpumask_and(cpus, cpus, v.cpu_soft_affinity);
  cpumask_copy(idlers, prv.idlers);
  if (!cpumask_test_cpu(choice, cpus)) {
    choice = cpumask_cycle(choice, cpus);
    if (choice === NO_CPU) return null;
  } else if (!cpumask_test_cpu(choice, prv.waiting)) {
    // Its own pCPU passes for idle if nobody waits there, even while another vCPU runs.
    cpumask_set_cpu(choice, idlers);
  }

  cpumask_and(cpus, cpus, idlers);
  const idler = cpumask_cycle(choice - 1, cpus);
  if (idler === NO_CPU) return step === BALANCE_SOFT_AFFINITY ? null : prv.pool.xen.cpus[choice];
  return most_idle_cpu(prv, prv.pool.xen.cpus[idler], cpus, idlers, commit);
}

/** `allowed` must meet the vCPU's hard affinity. Without `commit`, nothing changes. */
export function csched_cpu_pick(
  prv: csched_private,
  v: vcpu,
  allowed: cpumask_t,
  commit: boolean,
): pcpu {
  const cpu = v.processor;
  // With nothing idle there is nowhere better to go, which is the usual answer to a tick.
  if (
    !cpumask_intersects(prv.idlers, allowed) &&
    cpumask_test_cpu(cpu.id, allowed) &&
    cpumask_test_cpu(cpu.id, v.cpu_hard_affinity)
  ) {
    return cpu;
  }

  if (has_soft_affinity(v)) {
    const preferred = pick_in_step(prv, v, allowed, BALANCE_SOFT_AFFINITY, commit);
    if (preferred !== null) return preferred;
  }
  const picked = pick_in_step(prv, v, allowed, BALANCE_HARD_AFFINITY, commit);
  ASSERT(picked !== null, "a vCPU has a pCPU to use");
  return picked;
}
