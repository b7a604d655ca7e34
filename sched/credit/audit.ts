// Credit's invariants that take a walk to check.

import { cpumask_test_cpu, cpumask_weight } from "../../xen/include/cpumask";
import { ASSERT } from "../../xen/include/lib";
import { list_empty, list_first, list_last, list_length, list_next } from "../../xen/include/list";
import { is_idle_vcpu } from "../../xen/include/sched";
import { timer_is_active } from "../../xen/include/time";
import {
  CSCHED_FLAG_VCPU_PARKED,
  type csched_pcpu,
  CSCHED_PRI_IDLE,
  CSCHED_PRI_TS_OVER,
  type csched_private,
  CSCHED_VCPU,
} from "./private";
import { vcpu_on_runq } from "./runq";

/** The masks that thieves go by agree with the queue. */
function audit_masks(prv: csched_private, spc: csched_pcpu): void {
  const id = spc.cpu.id;
  const head = list_first(spc.runq);
  const guest_waits = head !== null && !is_idle_vcpu(head.vcpu);
  const starts_above_over = spc.head_pri > CSCHED_PRI_TS_OVER;
  ASSERT(cpumask_test_cpu(id, prv.waiting) === guest_waits, "`waiting` is up to date");
  ASSERT(cpumask_test_cpu(id, prv.waiting_under) === starts_above_over, "`waiting_under` is too");
}

/** Holds for a pCPU at any time outside its `do_schedule`. */
export function csched_audit_pcpu(prv: csched_private, spc: csched_pcpu): void {
  const cpu = spc.cpu;
  ASSERT(cpumask_test_cpu(cpu.id, prv.cpus), "the pCPU has joined");
  ASSERT(!vcpu_on_runq(CSCHED_VCPU(cpu.curr)), "a running vCPU is in no queue");
  audit_masks(prv, spc);

  let guests = 0;
  let soft = 0;
  let bookmark = spc.bookmark;
  for (let svc = list_first(spc.runq); svc !== null; svc = list_next(svc.runq_elem)) {
    const v = svc.vcpu;
    ASSERT(v.processor === cpu, "a vCPU waits on its own processor");
    ASSERT(CSCHED_VCPU(v) === svc, "a queued vCPU is in the pool");
    ASSERT(is_idle_vcpu(v) === (svc.pri === CSCHED_PRI_IDLE), "just idle vCPUs have that priority");
    ASSERT(v.pause_count === 0, "a parked vCPU is in no queue");
    ASSERT(bookmark === null || svc.pri >= bookmark.pri, "nothing lower is ahead of the bookmark");
    if (svc === bookmark) bookmark = null;
    if (!is_idle_vcpu(v)) guests++;
    if (svc.queued_soft) soft++;
  }
  ASSERT(bookmark === null, "the bookmark is in the queue");
  ASSERT(spc.nr_soft === soft, "`nr_soft` counts the entries with a soft affinity");

  if (!is_idle_vcpu(cpu.curr)) {
    guests++;
    ASSERT(list_last(spc.runq) === CSCHED_VCPU(cpu.idle_vcpu), "the idle vCPU waits last");
    ASSERT(!cpumask_test_cpu(cpu.id, prv.idlers), "a pCPU that runs a guest is no idler");
  }
  ASSERT(spc.nr_runnable >= guests, "`nr_runnable` drifts only upwards");
}

/** Holds for the pool at any time outside an accounting. */
export function csched_audit_pool(prv: csched_private): void {
  ASSERT(prv.ncpus === cpumask_weight(prv.cpus), "`ncpus` counts `cpus`");
  ASSERT(cpumask_test_cpu(prv.master, prv.cpus), "the master is one of the pool's pCPUs");
  ASSERT(prv.credit === prv.ncpus * prv.credits_per_tslice, "each pCPU brings a slice of credit");
  ASSERT(timer_is_active(prv.master_ticker), "the next accounting is due");

  let weight = 0;
  for (let sdom = list_first(prv.active_sdom); sdom; sdom = list_next(sdom.active_sdom_elem)) {
    ASSERT(!list_empty(sdom.active_vcpu), "an active domain has an active vCPU");
    ASSERT(sdom.active_vcpu_count === list_length(sdom.active_vcpu), "active vCPUs are counted");
    ASSERT(sdom.weight > 0, "a domain has some weight");
    weight += sdom.weight * sdom.active_vcpu_count;

    for (let svc = list_first(sdom.active_vcpu); svc; svc = list_next(svc.active_vcpu_elem)) {
      const is_parked = (svc.flags & CSCHED_FLAG_VCPU_PARKED) !== 0;
      ASSERT(svc.sdom === sdom, "a vCPU is active in its own domain");
      ASSERT(!is_parked || svc.vcpu.pause_count > 0, "a parked vCPU is paused");
    }
  }
  ASSERT(prv.weight === weight, "the pool's weight is that of its active vCPUs");
}
