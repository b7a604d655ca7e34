// AASH's invariants that take a walk to check. They are checked after each accounting.

import {
  cpumask_first,
  cpumask_next,
  cpumask_test_cpu,
  cpumask_weight,
  NO_CPU,
} from "../../xen/include/cpumask";
import { ASSERT } from "../../xen/include/lib";
import { list_empty, list_length } from "../../xen/include/list";
import { vcpu_runnable } from "../../xen/include/sched";
import { csched_audit_pool } from "../credit/audit";
import {
  type aash_pcpu,
  aash_pcpu_of,
  type aash_private,
  type aash_vcpu,
  AASH_VCPU,
  is_eligible,
  is_fast_cpu,
  is_fast_only,
  is_parked,
  is_slow_cpu,
  may_run_on,
  occupant,
} from "./private";

function audit_pcpu(prv: aash_private, spc: aash_pcpu): void {
  const { holder, borrower, cpu } = spc;
  ASSERT(spc.nr_residents === list_length(spc.residents), "`nr_residents` counts the residents");
  ASSERT(cpumask_test_cpu(cpu.id, prv.empty) === (spc.nr_residents === 0), "`empty` is up to date");
  ASSERT(is_fast_cpu(prv, cpu) || occupant(spc) === null, "only a fast pCPU is a seat");
  ASSERT(holder === null || (holder.seat === spc && !holder.on_loan), "a holder knows its seat");
  ASSERT(
    borrower === null || (borrower.seat === spc && borrower.home === spc),
    "so does a borrower",
  );
  ASSERT(
    cpumask_test_cpu(cpu.id, prv.unheld) === (is_fast_cpu(prv, cpu) && holder === null),
    "`unheld` is up to date",
  );
}

function audit_vcpu(prv: aash_private, svc: aash_vcpu): void {
  const { home, seat, vcpu: v } = svc;
  ASSERT(svc.queue !== null && !list_empty(svc.queue_elem), "a vCPU has a place in line");
  ASSERT(svc.held_back === is_parked(svc), "just those that are held back are parked");
  ASSERT(seat === null || seat.holder === svc || seat.borrower === svc, "a seat knows its vCPU");
  if (home === null) return ASSERT(!vcpu_runnable(v), "a runnable vCPU has a home");

  ASSERT(may_run_on(v, home.cpu), "a home is within the hard affinity");
  ASSERT(!vcpu_runnable(v) || v.processor === home.cpu, "a vCPU is at home, or migrating");
  ASSERT(is_slow_cpu(prv, home.cpu) || is_eligible(prv, v), "an aware guest's mapping holds");
  ASSERT(
    seat !== null || is_slow_cpu(prv, home.cpu) || is_fast_only(prv, v),
    "only the pinned wait on fast pCPUs",
  );
}

export function aash_audit(prv: aash_private): void {
  const valid = prv.pool.cpu_valid;
  csched_audit_pool(prv);
  ASSERT(prv.nr_empty === cpumask_weight(prv.empty), "`nr_empty` counts `empty`");
  for (let cpu = cpumask_first(valid); cpu !== NO_CPU; cpu = cpumask_next(cpu, valid)) {
    audit_pcpu(prv, aash_pcpu_of(prv, cpu));
  }
  for (const d of prv.pool.domains) for (const v of d.vcpus) audit_vcpu(prv, AASH_VCPU(v));
}
