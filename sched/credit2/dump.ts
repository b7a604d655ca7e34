// What Credit2 shows of itself: the text of `xl debug-keys r`, and counters for traces.
//
// Xen: `csched2_dump()` and `csched2_dump_unit()` of credit2.c.

import { printk, snprintf } from "../../xen/common/console";
import { cpumask_first, cpumask_next, NO_CPU } from "../../xen/include/cpumask";
import { div } from "../../xen/include/lib";
import { list_first, list_length, list_next } from "../../xen/include/list";
import { type cpupool, is_idle_vcpu, type pcpu, type vcpu } from "../../xen/include/sched";
import type { sched_counter } from "../../xen/include/sched_if";
import {
  c2rqd,
  CSCHED2_DEFAULT_WEIGHT,
  CSCHED2_PRIV,
  type csched2_private,
  type csched2_runqueue_data,
  CSCHED2_VCPU,
  has_cap,
} from "./private";

function load_percent(prv: csched2_private, load: number): number {
  return div(100 * load, prv.load_one);
}

function csched2_dump_vcpu(prv: csched2_private, label: string, v: vcpu): void {
  const xen = prv.pool.xen;
  const svc = CSCHED2_VCPU(v);
  const id = snprintf(xen, "[%d.%d]", v.domain.domain_id, v.vcpu_id);
  const state = snprintf(xen, "flags=%x cpu=%d", svc.flags, v.processor.id);
  const credit = snprintf(xen, "credit=%d [w=%d]", svc.credit, svc.weight);
  const budget = has_cap(svc) ? snprintf(xen, " budget=%d(%d)", svc.budget, svc.budget_quota) : "";
  const load = snprintf(xen, "load=%d (~%d%%)", svc.avgload, load_percent(prv, svc.avgload));
  printk(xen, "\t%3s: %s %s %s%s %s", label, id, state, credit, budget, load);
}

function dump_figures(prv: csched2_private, rqd: csched2_runqueue_data): void {
  const xen = prv.pool.xen;
  printk(xen, "Runqueue %d:", rqd.id);
  printk(xen, "\tncpus              = %d", rqd.nr_cpus);
  printk(xen, "\tcpus               = %*pbl", rqd.active);
  printk(xen, "\tmax_weight         = %d", rqd.max_weight);
  printk(xen, "\tpick_bias          = %d", rqd.pick_bias);
  printk(xen, "\tinstload           = %d", rqd.load);
  printk(xen, "\taveload            = %d (~%d%%)", rqd.avgload, load_percent(prv, rqd.avgload));
  printk(xen, "\tidlers: %*pb", rqd.idle);
  printk(xen, "\ttickled: %*pb", rqd.tickled);
  printk(xen, "\tfully idle cores: %*pb", rqd.smt_idle);
}

function dump_domains(prv: csched2_private): void {
  const xen = prv.pool.xen;
  let place = 0;

  printk(xen, "Domain info:");
  for (let sdom = list_first(prv.sdom); sdom !== null; sdom = list_next(sdom.sdom_elem)) {
    const d = sdom.dom;
    printk(xen, "\tDomain: %d w %d c %d v %d", d.domain_id, sdom.weight, sdom.cap, d.vcpus.length);
    for (const v of d.vcpus) csched2_dump_vcpu(prv, snprintf(xen, "%d", ++place), v);
  }
}

function dump_cpus_and_line(prv: csched2_private, rqd: csched2_runqueue_data): void {
  const xen = prv.pool.xen;
  const format = "CPU[%02d] runq=%d, sibling={%*pbl}, core={%*pbl}";

  printk(xen, "Runqueue %d:", rqd.id);
  for (let id = cpumask_first(rqd.active); id !== NO_CPU; id = cpumask_next(id, rqd.active)) {
    const cpu = xen.cpus[id];
    printk(xen, format, id, rqd.id, cpu.sibling_mask, cpu.socket_mask);
    if (!is_idle_vcpu(cpu.curr)) csched2_dump_vcpu(prv, "run", cpu.curr);
  }

  printk(xen, "RUNQ:");
  let place = 0;
  for (let svc = list_first(rqd.runq); svc !== null; svc = list_next(svc.runq_elem)) {
    csched2_dump_vcpu(prv, snprintf(xen, "%d", place++), svc.vcpu);
  }
}

export function csched2_dump(pool: cpupool): void {
  const prv = CSCHED2_PRIV(pool);
  printk(pool.xen, "Active queues: %d", list_length(prv.rql));
  printk(pool.xen, "\tdefault-weight     = %d", CSCHED2_DEFAULT_WEIGHT);

  for (let rqd = list_first(prv.rql); rqd !== null; rqd = list_next(rqd.rql_elem)) {
    dump_figures(prv, rqd);
  }
  dump_domains(prv);
  for (let rqd = list_first(prv.rql); rqd !== null; rqd = list_next(rqd.rql_elem)) {
    dump_cpus_and_line(prv, rqd);
  }
}

function read_credit(_pool: cpupool, v: vcpu): number {
  return CSCHED2_VCPU(v).credit;
}

function read_runqueue(_pool: cpupool, v: vcpu): number {
  return c2rqd(v.processor).id;
}

function read_runq_load(_pool: cpupool, cpu: pcpu): number {
  return c2rqd(cpu).load;
}

function read_runq_avgload(pool: cpupool, cpu: pcpu): number {
  return load_percent(CSCHED2_PRIV(pool), c2rqd(cpu).b_avgload);
}

export const CSCHED2_COUNTERS: readonly sched_counter[] = [
  { name: "credit", per: "vcpu", read: read_credit },
  { name: "runqueue", per: "vcpu", read: read_runqueue },
  { name: "runq_load", per: "pcpu", read: read_runq_load },
  { name: "runq_avgload_percent", per: "pcpu", read: read_runq_avgload },
];
