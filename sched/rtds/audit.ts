// RTDS's invariants that take a walk to check. They hold whenever `do_schedule` begins.

import { cpumask_first, cpumask_next, NO_CPU } from "../../xen/include/cpumask";
import { ASSERT } from "../../xen/include/lib";
import { list_empty, list_first, list_next } from "../../xen/include/list";
import { is_idle_vcpu } from "../../xen/include/sched";
import { timer_is_active } from "../../xen/include/time";
import {
  has_extratime,
  type rt_private,
  RT_VCPU,
  type rt_vcpu,
  RTDS_delayed_runq_add,
  RTDS_scheduled,
} from "./private";
import { outranks, vcpu_on_q, vcpu_on_replq } from "./queues";

function audit_queued(svc: rt_vcpu): void {
  ASSERT(!svc.vcpu.is_running, "a queued vCPU does not run");
  ASSERT((svc.flags & RTDS_scheduled) === 0, "a queued vCPU has not been chosen");
  ASSERT(vcpu_on_replq(svc), "a queued vCPU awaits a replenishment");
}

function audit_running(svc: rt_vcpu): void {
  ASSERT((svc.flags & RTDS_scheduled) !== 0, "a running vCPU has been chosen");
  ASSERT(vcpu_on_replq(svc), "a running vCPU awaits a replenishment");
  ASSERT(svc.cur_budget > 0, "a running vCPU had budget when it was last charged");
}

export function rt_audit(prv: rt_private): void {
  for (let svc = list_first(prv.runq); svc !== null; svc = list_next(svc.q_elem)) {
    const next = list_next(svc.q_elem);
    audit_queued(svc);
    ASSERT(svc.cur_budget > 0, "a vCPU in the run queue has budget");
    ASSERT(next === null || !outranks(next, svc), "the run queue is in order of rank");
  }

  for (let svc = list_first(prv.depletedq); svc !== null; svc = list_next(svc.q_elem)) {
    audit_queued(svc);
    ASSERT(svc.cur_budget === 0 && !has_extratime(svc), "a depleted vCPU has no time to run");
  }

  let bookmark = prv.bookmark;
  for (let svc = list_first(prv.replq); svc !== null; svc = list_next(svc.replq_elem)) {
    ASSERT(bookmark === null || !outranks(bookmark, svc), "the bookmark outranks none ahead of it");
    if (svc === bookmark) bookmark = null;
    ASSERT(vcpu_on_q(svc) || svc.vcpu.is_running, "a sleeping vCPU awaits no replenishment");
    ASSERT((svc.flags & RTDS_delayed_runq_add) === 0, "no switch is under way");
    ASSERT(svc.budget <= svc.period, "a budget fits into its period");
  }
  ASSERT(bookmark === null, "the bookmark is in the queue");
  ASSERT(list_empty(prv.renewed), "every renewed vCPU has been filed again");
  ASSERT(
    timer_is_active(prv.repl_timer) !== list_empty(prv.replq),
    "the timer is armed just while a vCPU awaits a replenishment",
  );

  const cpus = prv.pool.cpu_valid;
  for (let id = cpumask_first(cpus); id !== NO_CPU; id = cpumask_next(id, cpus)) {
    const curr = prv.pool.xen.cpus[id].curr;
    if (!is_idle_vcpu(curr)) audit_running(RT_VCPU(curr));
  }
}
