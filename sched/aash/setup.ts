// How pools, pCPUs, domains and vCPUs come and go, and take their settings.

import { ASSERT } from "../../xen/include/lib";
import { list_del_init } from "../../xen/include/list";
import type { domain_params } from "../../xen/include/params";
import type { cpupool, domain, pcpu, vcpu } from "../../xen/include/sched";
import { type adjust_cmd, boot_param_value } from "../../xen/include/sched_if";
import { init_timer } from "../../xen/include/time";
import { csched_vcpu_insert, csched_vcpu_remove } from "../credit";
import { csched_apply_boot_params, csched_dom_cntl } from "../credit/params";
import { aash_unpark_last } from "./caps";
import { aash_remap } from "./period";
import {
  aash_dom,
  AASH_DOM,
  aash_pcpu,
  AASH_PRIV,
  aash_private,
  aash_vcpu,
  AASH_VCPU,
} from "./private";
import { aash_enqueue, aash_restart_measuring } from "./queues";
import { SCHED_AASH_SEQ, SCHED_AASH_SPIN } from "./settings";
import { aash_lend_timer_fn } from "./wake";

export function aash_init(pool: cpupool): void {
  const prv = new aash_private(pool);
  csched_apply_boot_params(prv);
  prv.seq_vcpus = boot_param_value(pool.xen, SCHED_AASH_SEQ);
  prv.detect_spinning = boot_param_value(pool.xen, SCHED_AASH_SPIN);
  pool.sched_data = prv;
}

export function aash_alloc_pdata(_pool: cpupool, cpu: pcpu): aash_pcpu {
  const spc = new aash_pcpu(cpu);
  spc.lend_timer = init_timer(aash_lend_timer_fn, spc, cpu);
  return spc;
}

export function aash_alloc_domdata(_pool: cpupool, d: domain): aash_dom {
  return new aash_dom(d);
}

export function aash_alloc_udata(_pool: cpupool, v: vcpu, dom_data: unknown): aash_vcpu {
  return new aash_vcpu(v, dom_data as aash_dom | null);
}

/** Credit gives it any pCPU. Its first wake-up gives it a home. */
export function aash_vcpu_insert(pool: cpupool, v: vcpu): void {
  const queue = AASH_PRIV(pool).normal_queue;
  const svc = AASH_VCPU(v);
  csched_vcpu_insert(pool, v);
  aash_restart_measuring(svc);
  aash_enqueue(queue, svc, queue.pass);
  aash_unpark_last(svc);
}

export function aash_vcpu_remove(pool: cpupool, v: vcpu): void {
  const svc = AASH_VCPU(v);
  ASSERT(svc.home === null && svc.seat === null, "a paused vCPU has no part in the plan");
  csched_vcpu_remove(pool, v);
  list_del_init(svc.queue_elem);
  list_del_init(svc.standby_elem);
  list_del_init(svc.capped_elem);
  list_del_init(svc.unpark_elem);
}

/** A change has its effect at the next accounting, but an aware guest's mapping holds at once. */
export function aash_dom_cntl(
  pool: cpupool,
  d: domain,
  cmd: adjust_cmd,
  params: domain_params,
): number {
  const prv = AASH_PRIV(pool);
  const sdom = AASH_DOM(d);

  if (cmd === "putinfo") {
    const was_aware = sdom.asym_aware;
    sdom.asym_aware = params.asym_aware;
    sdom.high_priority = params.high_priority;
    sdom.fast_weight = params.fast_weight;
    if (prv.nr_slow > 0 && sdom.asym_aware !== was_aware) aash_remap(prv, d);
  }

  params.asym_aware = sdom.asym_aware;
  params.high_priority = sdom.high_priority;
  params.fast_weight = sdom.fast_weight;
  return csched_dom_cntl(pool, d, cmd, params);
}
