// What RTDS shows of itself: the text of `xl debug-keys r`, and counters for traces.
//
// Xen: `rt_dump()` and `rt_dump_pcpu()` of rt.c.

import { printk, snprintf } from "../../xen/common/console";
import { cpumask_and } from "../../xen/include/cpumask";
import { div } from "../../xen/include/lib";
import { list_empty, list_first, type list_head, list_next } from "../../xen/include/list";
import {
  type cpupool,
  is_idle_vcpu,
  type pcpu,
  type vcpu,
  vcpu_runnable,
} from "../../xen/include/sched";
import type { sched_counter } from "../../xen/include/sched_if";
import { MICROSECS } from "../../xen/include/time";
import { has_extratime, RT_PRIV, RT_VCPU, type rt_vcpu } from "./private";
import { vcpu_on_q } from "./queues";

function rt_dump_vcpu(pool: cpupool, svc: rt_vcpu): void {
  const xen = pool.xen;
  const v = svc.vcpu;
  const allowed = xen.cpumask_scratch;
  cpumask_and(allowed, v.cpu_hard_affinity, pool.cpu_valid);

  // Xen pads the vCPU's id on the right, which no format here does.
  const padding = v.vcpu_id < 10 ? " " : "";
  const id = snprintf(xen, "[%5d.%d%s]", v.domain.domain_id, v.vcpu_id, padding);
  const server = snprintf(xen, "cpu %d, (%d, %d)", v.processor.id, svc.period, svc.budget);
  const left = snprintf(xen, "cur_b=%d cur_d=%d", svc.cur_budget, svc.cur_deadline);
  printk(xen, "%s %s, %s last_start=%d", id, server, left, svc.last_start);

  const extratime = has_extratime(svc) ? 1 : 0;
  printk(xen, " \t\t priority_level=%d has_extratime=%d", svc.priority_level, extratime);

  const format = " \t\t onQ=%d runnable=%d flags=%x effective hard_affinity=%*pbl";
  printk(xen, format, vcpu_on_q(svc) ? 1 : 0, vcpu_runnable(v) ? 1 : 0, svc.flags, allowed);
}

export function rt_dump_pcpu(pool: cpupool, cpu: pcpu): void {
  printk(pool.xen, "CPU[%02d]", cpu.id);
  if (!is_idle_vcpu(cpu.curr)) rt_dump_vcpu(pool, RT_VCPU(cpu.curr));
}

function rt_dump_queue(pool: cpupool, name: string, queue: list_head<rt_vcpu>): void {
  printk(pool.xen, "Global %s info:", name);
  for (let svc = list_first(queue); svc !== null; svc = list_next(svc.q_elem)) {
    rt_dump_vcpu(pool, svc);
  }
}

export function rt_dump(pool: cpupool): void {
  const prv = RT_PRIV(pool);
  if (list_empty(prv.sdom)) return;

  rt_dump_queue(pool, "RunQueue", prv.runq);
  rt_dump_queue(pool, "DepletedQueue", prv.depletedq);
  printk(pool.xen, "Global Replenishment Events info:");
  for (let svc = list_first(prv.replq); svc !== null; svc = list_next(svc.replq_elem)) {
    rt_dump_vcpu(pool, svc);
  }

  printk(pool.xen, "Domain info:");
  for (let sdom = list_first(prv.sdom); sdom !== null; sdom = list_next(sdom.sdom_elem)) {
    printk(pool.xen, "\tdomain: %d", sdom.dom.domain_id);
    for (const v of sdom.dom.vcpus) rt_dump_vcpu(pool, RT_VCPU(v));
  }
}

function read_budget_us(_pool: cpupool, v: vcpu): number {
  return div(RT_VCPU(v).cur_budget, MICROSECS(1));
}

function read_deadline_us(_pool: cpupool, v: vcpu): number {
  return div(RT_VCPU(v).cur_deadline, MICROSECS(1));
}

function read_runqueue(_pool: cpupool, v: vcpu): number {
  return RT_VCPU(v).cur_budget > 0 ? 0 : 1;
}

function read_priority_level(_pool: cpupool, v: vcpu): number {
  return RT_VCPU(v).priority_level;
}

export const RT_COUNTERS: readonly sched_counter[] = [
  { name: "budget_us", per: "vcpu", read: read_budget_us },
  { name: "deadline_us", per: "vcpu", read: read_deadline_us },
  { name: "runqueue", per: "vcpu", words: { 0: "runq", 1: "depletedq" }, read: read_runqueue },
  { name: "priority_level", per: "vcpu", read: read_priority_level },
];
