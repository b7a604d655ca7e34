// Choosing a pCPU for a vCPU: the next in turn of the least loaded run queue, idle or not.
//
// Xen: `csched2_res_pick()` of credit2.c.

import {
  cpumask_and,
  cpumask_cycle_and,
  cpumask_intersects,
  type cpumask_t,
} from "../../xen/include/cpumask";
import { max } from "../../xen/include/lib";
import { list_first, list_next } from "../../xen/include/list";
import type { cpupool, pcpu, vcpu } from "../../xen/include/sched";
import { has_soft_affinity } from "../../xen/include/sched_if";
import {
  c2rqd,
  CSCHED2_PRIV,
  type csched2_private,
  type csched2_runqueue_data,
  CSCHED2_VCPU,
  type csched2_vcpu,
  CSFLAG_runq_migrate_request,
} from "./private";

/** The pCPUs of the pool that `v` may use, in `scratch_allowed`. */
export function allowed_cpus(prv: csched2_private, v: vcpu): cpumask_t {
  cpumask_and(prv.scratch_allowed, v.cpu_hard_affinity, prv.pool.cpu_valid);
  return prv.scratch_allowed;
}

/** The next pCPU of both masks after the `pick_bias` of `rqd`. It becomes the new bias. */
export function take_turn(
  prv: csched2_private,
  rqd: csched2_runqueue_data,
  among: cpumask_t,
  allowed: cpumask_t,
): pcpu {
  rqd.pick_bias = cpumask_cycle_and(rqd.pick_bias, among, allowed);
  return prv.pool.xen.cpus[rqd.pick_bias];
}

/** By the loads as they were last updated, without that of `svc` itself. */
function least_loaded(
  prv: csched2_private,
  svc: csched2_vcpu,
  allowed: cpumask_t,
): csched2_runqueue_data | null {
  // Before a vCPU has a queue, Xen tries for the lock of its processor's, which it holds already.
  const locked = svc.rqd === null ? c2rqd(svc.vcpu.processor) : null;
  let least: csched2_runqueue_data | null = null;
  let least_load = 0;

  for (let rqd = list_first(prv.rql); rqd !== null; rqd = list_next(rqd.rql_elem)) {
    if (rqd === locked || !cpumask_intersects(rqd.active, allowed)) continue;
    const load = rqd === svc.rqd ? max(rqd.b_avgload - svc.avgload, 0) : rqd.b_avgload;
    if (least !== null && load >= least_load) continue;
    least = rqd;
    least_load = load;
  }
  return least;
}

export function csched2_res_pick(pool: cpupool, v: vcpu): pcpu {
  const prv = CSCHED2_PRIV(pool);
  const svc = CSCHED2_VCPU(v);
  const allowed = allowed_cpus(prv, v);

  if ((svc.flags & CSFLAG_runq_migrate_request) !== 0) {
    const trqd = svc.migrate_rqd!;
    svc.flags &= ~CSFLAG_runq_migrate_request;
    if (cpumask_intersects(trqd.active, allowed)) return take_turn(prv, trqd, trqd.active, allowed);
  }

  const rqd = least_loaded(prv, svc, allowed);
  if (rqd === null) return v.processor;

  if (has_soft_affinity(v)) {
    const preferred = prv.scratch;
    cpumask_and(preferred, allowed, v.cpu_soft_affinity);
    const soft_rqd = least_loaded(prv, svc, preferred);
    // As in Xen, it is still the bias of `rqd` that turns.
    if (soft_rqd !== null) return take_turn(prv, rqd, soft_rqd.active, preferred);
  }
  return take_turn(prv, rqd, rqd.active, allowed);
}
