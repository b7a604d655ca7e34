// What AASH adds to Credit's text for `xl debug-keys r`, and to its counters for traces.

import { printk } from "../../xen/common/console";
import { list_first, list_next } from "../../xen/include/list";
import type { cpupool, pcpu, vcpu } from "../../xen/include/sched";
import type { sched_counter } from "../../xen/include/sched_if";
import {
  CSCHED_CREDIT_COUNTER,
  csched_dump,
  csched_dump_pcpu,
  CSCHED_PRIORITY_COUNTER,
  CSCHED_RUNNABLE_COUNTER,
} from "../credit/dump";
import { AASH_PCPU, AASH_PRIV, type aash_queue, AASH_VCPU, is_fast_cpu } from "./private";

function dump_queue(pool: cpupool, name: string, queue: aash_queue): void {
  printk(pool.xen, "%s queue:", name);
  let place = 0;
  for (let svc = list_first(queue.line); svc !== null; svc = list_next(svc.queue_elem)) {
    const v = svc.vcpu;
    const activity = svc.active ? "active" : "inactive";
    printk(pool.xen, "\t%3d: [%d.%d] %s", ++place, v.domain.domain_id, v.vcpu_id, activity);
  }
}

export function aash_dump(pool: cpupool): void {
  const prv = AASH_PRIV(pool);
  csched_dump(pool);
  if (prv.nr_slow === 0) return printk(pool.xen, "no slow cpus: scheduling as Credit");

  printk(pool.xen, "fast cpus: %*pbl", pool.cpu_fast);
  printk(pool.xen, "slow cpus: %*pbl", prv.slow);
  dump_queue(pool, "fast", prv.fast_queue);
  dump_queue(pool, "normal", prv.normal_queue);
}

export function aash_dump_pcpu(pool: cpupool, cpu: pcpu): void {
  const prv = AASH_PRIV(pool);
  const { holder, borrower } = AASH_PCPU(cpu);
  csched_dump_pcpu(pool, cpu);
  if (prv.nr_slow === 0 || !is_fast_cpu(prv, cpu)) return;
  printk(pool.xen, "\tfast: holder=%pv, borrower=%pv", holder?.vcpu, borrower?.vcpu);
}

function read_active(_pool: cpupool, v: vcpu): number {
  return AASH_VCPU(v).active ? 1 : 0;
}

function read_in_fast_queue(pool: cpupool, v: vcpu): number {
  return AASH_VCPU(v).queue === AASH_PRIV(pool).fast_queue ? 1 : 0;
}

export const AASH_COUNTERS: readonly sched_counter[] = [
  CSCHED_CREDIT_COUNTER,
  CSCHED_PRIORITY_COUNTER,
  CSCHED_RUNNABLE_COUNTER,
  { name: "active", per: "vcpu", read: read_active },
  { name: "in_fast_queue", per: "vcpu", read: read_in_fast_queue },
];
