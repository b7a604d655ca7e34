// What Credit shows of itself: the text of `xl debug-keys r`, and counters for traces.
//
// Xen: `csched_dump()` and `csched_dump_pcpu()` of credit.c.

import { printk, snprintf } from "../../xen/common/console";
import { div } from "../../xen/include/lib";
import { list_first, list_next } from "../../xen/include/list";
import { type cpupool, is_idle_vcpu, type pcpu, type vcpu } from "../../xen/include/sched";
import type { sched_counter } from "../../xen/include/sched_if";
import { MICROSECS, MILLISECS } from "../../xen/include/time";
import {
  CSCHED_CREDITS_PER_MSEC,
  CSCHED_DEFAULT_WEIGHT,
  CSCHED_PCPU,
  CSCHED_PRI_TS_BOOST,
  CSCHED_PRI_TS_OVER,
  CSCHED_PRI_TS_UNDER,
  CSCHED_PRIV,
  CSCHED_VCPU,
  type csched_vcpu,
} from "./private";

function csched_dump_vcpu(label: string, svc: csched_vcpu): void {
  const v = svc.vcpu;
  const xen = v.domain.xen;
  const id = snprintf(xen, "[%d.%d]", v.domain.domain_id, v.vcpu_id);
  const state = snprintf(xen, "pri=%d flags=%x cpu=%d", svc.pri, svc.flags, v.processor.id);

  if (svc.sdom === null) {
    printk(xen, "\t%3s: %s %s", label, id, state);
  } else {
    const share = snprintf(xen, "[w=%d,cap=%d]", svc.sdom.weight, svc.sdom.cap);
    printk(xen, "\t%3s: %s %s credit=%d %s", label, id, state, svc.credit, share);
  }
}

export function csched_dump_pcpu(pool: cpupool, cpu: pcpu): void {
  const spc = CSCHED_PCPU(cpu);
  printk(
    pool.xen,
    "CPU[%02d] nr_run=%d, sort=%d, sibling={%*pbl}, core={%*pbl}",
    cpu.id,
    spc.nr_runnable,
    spc.runq_sort_last,
    cpu.sibling_mask,
    cpu.socket_mask,
  );

  if (!is_idle_vcpu(cpu.curr)) csched_dump_vcpu("run", CSCHED_VCPU(cpu.curr));
  let place = 0;
  for (let svc = list_first(spc.runq); svc !== null; svc = list_next(svc.runq_elem)) {
    csched_dump_vcpu(snprintf(pool.xen, "%d", ++place), svc);
  }
}

export function csched_dump(pool: cpupool): void {
  const prv = CSCHED_PRIV(pool);
  const xen = pool.xen;

  printk(xen, "info:");
  printk(xen, "\tncpus              = %d", prv.ncpus);
  printk(xen, "\tmaster             = %d", prv.master >>> 0);
  printk(xen, "\tcredit             = %d", prv.credit);
  printk(xen, "\tcredit balance     = %d", prv.credit_balance);
  printk(xen, "\tweight             = %d", prv.weight);
  printk(xen, "\trunq_sort          = %d", prv.runq_sort);
  printk(xen, "\tdefault-weight     = %d", CSCHED_DEFAULT_WEIGHT);
  printk(xen, "\ttslice             = %dms", div(prv.tslice, MILLISECS(1)));
  printk(xen, "\tratelimit          = %dus", div(prv.ratelimit, MICROSECS(1)));
  printk(xen, "\tcredits per msec   = %d", CSCHED_CREDITS_PER_MSEC);
  printk(xen, "\tticks per tslice   = %d", prv.ticks_per_tslice);
  printk(xen, "\tmigration delay    = %dus", div(prv.vcpu_migr_delay, MICROSECS(1)));
  printk(xen, "idlers: %*pb", prv.idlers);

  printk(xen, "active units:");
  let place = 0;
  for (let sdom = list_first(prv.active_sdom); sdom; sdom = list_next(sdom.active_sdom_elem)) {
    for (let svc = list_first(sdom.active_vcpu); svc; svc = list_next(svc.active_vcpu_elem)) {
      csched_dump_vcpu(snprintf(xen, "%d", ++place), svc);
    }
  }
}

function read_credit(_pool: cpupool, v: vcpu): number {
  return CSCHED_VCPU(v).credit;
}

function read_priority(_pool: cpupool, v: vcpu): number {
  return CSCHED_VCPU(v).pri;
}

function read_nr_runnable(_pool: cpupool, cpu: pcpu): number {
  return CSCHED_PCPU(cpu).nr_runnable;
}

export const CSCHED_CREDIT_COUNTER: sched_counter = {
  name: "credit",
  per: "vcpu",
  read: read_credit,
};

export const CSCHED_PRIORITY_COUNTER: sched_counter = {
  name: "priority",
  per: "vcpu",
  words: {
    [CSCHED_PRI_TS_BOOST]: "BOOST",
    [CSCHED_PRI_TS_UNDER]: "UNDER",
    [CSCHED_PRI_TS_OVER]: "OVER",
  },
  read: read_priority,
};

export const CSCHED_RUNNABLE_COUNTER: sched_counter = {
  name: "nr_runnable",
  per: "pcpu",
  read: read_nr_runnable,
};
