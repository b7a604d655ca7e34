// Credit2's invariants that take a walk to check. They hold whenever `do_schedule` begins.

import {
  cpumask_first,
  cpumask_next,
  cpumask_subset,
  cpumask_test_cpu,
  cpumask_weight,
  NO_CPU,
} from "../../xen/include/cpumask";
import { ASSERT, max } from "../../xen/include/lib";
import { list_empty, list_first, list_next } from "../../xen/include/list";
import { type hypervisor, is_idle_vcpu, VPF_parked } from "../../xen/include/sched";
import { timer_is_active } from "../../xen/include/time";
import {
  c2rqd,
  CSCHED2_CREDIT_MIN,
  type csched2_runqueue_data,
  type csched2_vcpu,
  CSFLAG_delayed_runq_add,
  CSFLAG_scheduled,
  has_cap,
} from "./private";
import { vcpu_on_runq } from "./runq";

function audit_pcpus(xen: hypervisor, rqd: csched2_runqueue_data): void {
  ASSERT(rqd.nr_cpus === cpumask_weight(rqd.active), "`nr_cpus` counts `active`");
  ASSERT(cpumask_subset(rqd.idle, rqd.active), "a queue's idle pCPUs are its own");
  ASSERT(cpumask_subset(rqd.tickled, rqd.active), "a queue's tickled pCPUs are its own");
  ASSERT(cpumask_subset(rqd.smt_idle, rqd.active), "a queue's idle cores are its own");

  for (let id = cpumask_first(rqd.active); id !== NO_CPU; id = cpumask_next(id, rqd.active)) {
    const cpu = xen.cpus[id];
    ASSERT(c2rqd(cpu) === rqd, "a pCPU has one run queue");
    ASSERT(cpumask_test_cpu(id, rqd.idle) === is_idle_vcpu(cpu.curr), "`idle` has those that idle");
  }
}

function audit_budget(svc: csched2_vcpu): void {
  const sdom = svc.sdom!;
  const is_parked = (svc.vcpu.pause_flags & VPF_parked) !== 0;
  ASSERT(has_cap(svc) === (sdom.cap !== 0), "a vCPU has a quota just if its domain has a cap");
  ASSERT(has_cap(svc) === timer_is_active(sdom.repl_timer), "just a cap is replenished");
  ASSERT(is_parked !== list_empty(svc.parked_elem), "a parked vCPU is on its domain's list");
  ASSERT(!is_parked || has_cap(svc), "only a cap parks a vCPU");
  ASSERT(!is_parked || !vcpu_on_runq(svc), "a parked vCPU is not in line");
}

function audit_members(rqd: csched2_runqueue_data): void {
  let max_weight = 1;
  for (let svc = list_first(rqd.svc); svc !== null; svc = list_next(svc.rqd_elem)) {
    const v = svc.vcpu;
    ASSERT(svc.rqd === rqd && c2rqd(v.processor) === rqd, "a vCPU is in its processor's queue");
    ASSERT(v.is_running === ((svc.flags & CSFLAG_scheduled) !== 0), "just chosen vCPUs run");
    ASSERT((svc.flags & CSFLAG_delayed_runq_add) === 0, "no switch is under way");
    ASSERT(svc.weight === svc.sdom!.weight, "a vCPU has its domain's weight");
    ASSERT(svc.credit >= CSCHED2_CREDIT_MIN, "debt has a limit");
    ASSERT(svc.residual >= 0 && svc.avgload >= 0, "neither a residual nor a load is negative");
    audit_budget(svc);
    max_weight = max(max_weight, svc.weight);
  }
  ASSERT(rqd.max_weight === max_weight, "`max_weight` is the heaviest member's");
}

function audit_line(rqd: csched2_runqueue_data): void {
  for (let svc = list_first(rqd.runq); svc !== null; svc = list_next(svc.runq_elem)) {
    const next = list_next(svc.runq_elem);
    ASSERT(svc.rqd === rqd, "only members are in line");
    ASSERT(!svc.vcpu.is_running, "a running vCPU is not in line");
    ASSERT(next === null || next.credit <= svc.credit, "the line is in order of credit");
  }
}

export function csched2_audit(xen: hypervisor, rqd: csched2_runqueue_data): void {
  ASSERT(rqd.load >= 0 && rqd.avgload >= 0 && rqd.b_avgload >= 0, "no load is negative");
  audit_pcpus(xen, rqd);
  audit_members(rqd);
  audit_line(rqd);
}
