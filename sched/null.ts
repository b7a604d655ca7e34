// The null scheduler. It gives a pCPU to at most one vCPU, which keeps it even while blocked or
// paused. The vCPUs that get none wait, and do not run. There are no slices, timers or parameters,
// so it suits a pool with no more vCPUs than pCPUs, and starves the rest of any other.
//
// Xen: xen/common/sched/null.c, decision for decision, with "vcpu" for its "unit".

import { debug_channel, dprintk, printk, snprintf } from "../xen/common/console";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "../xen/common/softirq";
import {
  alloc_cpumask,
  cpumask_and,
  cpumask_clear_cpu,
  cpumask_first_and,
  cpumask_next_and,
  cpumask_set_cpu,
  type cpumask_t,
  cpumask_test_cpu,
  NO_CPU,
} from "../xen/include/cpumask";
import { ASSERT } from "../xen/include/lib";
import {
  list_add_tail,
  list_del_init,
  list_empty,
  list_first,
  list_head,
  list_next,
} from "../xen/include/list";
import {
  type cpupool,
  type domain,
  is_idle_vcpu,
  is_vcpu_online,
  type pcpu,
  type vcpu,
  vcpu_runnable,
} from "../xen/include/sched";
import {
  affinity_balance_cpumask,
  BALANCE_HARD_AFFINITY,
  BALANCE_SOFT_AFFINITY,
  cpumask_any,
  has_soft_affinity,
  type scheduler,
  vcpu_set_processor,
} from "../xen/include/sched_if";
import { NO_TIMEOUT } from "../xen/include/time";

const DEBUG = debug_channel("sched:null");

const WAITERS_PER_LINE = 24;

class null_private {
  /** In the order in which they entered the pool. */
  readonly ndom = new list_head<null_dom>();
  /** The vCPUs that are up and have no pCPU, linked by their `runq_elem`. */
  readonly waitq = new list_head<vcpu>();
  /** The pCPUs without an owner. */
  readonly cpus_free: cpumask_t;

  constructor(pool: cpupool) {
    this.cpus_free = alloc_cpumask(pool.xen);
  }
}

class null_pcpu {
  owner: vcpu | null = null;
}

class null_dom {
  readonly ndom_elem: list_head<null_dom> = new list_head<null_dom>(this);

  constructor(readonly dom: domain) {}
}

function null_priv(pool: cpupool): null_private {
  return pool.sched_data as null_private;
}

function get_npc(cpu: pcpu): null_pcpu {
  return cpu.sched_priv as null_pcpu;
}

function is_waiting(v: vcpu): boolean {
  return !list_empty(v.runq_elem);
}

function is_owner(v: vcpu): boolean {
  return get_npc(v.processor).owner === v;
}

function is_vacant(cpu: pcpu): boolean {
  return get_npc(cpu).owner === null;
}

function first_balance_step(v: vcpu): number {
  return has_soft_affinity(v) ? BALANCE_SOFT_AFFINITY : BALANCE_HARD_AFFINITY;
}

function vcpu_check_affinity(v: vcpu, cpu: pcpu, step: number): boolean {
  return (
    cpumask_test_cpu(cpu.id, v.domain.cpupool.cpu_valid) &&
    cpumask_test_cpu(cpu.id, v.cpu_hard_affinity) &&
    (step === BALANCE_HARD_AFFINITY || cpumask_test_cpu(cpu.id, v.cpu_soft_affinity))
  );
}

function can_take(v: vcpu, cpu: pcpu, step: number): boolean {
  return is_vacant(cpu) && vcpu_check_affinity(v, cpu, step);
}

// Who owns which pCPU.

function vcpu_assign(prv: null_private, v: vcpu, cpu: pcpu): void {
  if (DEBUG.enabled) dprintk(DEBUG, cpu.xen, "assign %pv to cpu%d", v, cpu.id);
  ASSERT(is_vacant(cpu) && !is_owner(v), "a pCPU has one owner, and a vCPU one pCPU");
  get_npc(cpu).owner = v;
  cpumask_clear_cpu(cpu.id, prv.cpus_free);
  list_del_init(v.runq_elem);
  vcpu_set_processor(v, cpu, "place");
}

/** One that is waiting already keeps its place. */
function vcpu_wait(prv: null_private, v: vcpu): void {
  if (is_waiting(v)) return;
  if (DEBUG.enabled) dprintk(DEBUG, v.domain.xen, "%pv waits for a pCPU", v);
  list_add_tail(v.runq_elem, prv.waitq);
}

function warn_unassigned(v: vcpu): void {
  printk(v.domain.xen, "WARNING: %pv not assigned to any CPU!", v);
}

/**
 * Gives the vacant `cpu` to the first waiter that prefers it, or else that may use it, even to one
 * that is blocked or paused. Waiters whose processor is `locked` are passed over.
 */
function assign_heir(prv: null_private, cpu: pcpu, locked: pcpu | null): boolean {
  for (let step = BALANCE_SOFT_AFFINITY; step <= BALANCE_HARD_AFFINITY; step++) {
    for (let v = list_first(prv.waitq); v !== null; v = list_next(v.runq_elem)) {
      if (step < first_balance_step(v) || v.processor === locked) continue;
      if (!vcpu_check_affinity(v, cpu, step)) continue;
      vcpu_assign(prv, v, cpu);
      return true;
    }
  }
  return false;
}

function vcpu_deassign(prv: null_private, v: vcpu): void {
  const cpu = v.processor;
  if (DEBUG.enabled) dprintk(DEBUG, cpu.xen, "%pv gives up cpu%d", v, cpu.id);
  ASSERT(is_owner(v), "only its owner gives a pCPU up");
  get_npc(cpu).owner = null;
  cpumask_set_cpu(cpu.id, prv.cpus_free);
  if (assign_heir(prv, cpu, null)) cpu_raise_softirq(cpu, SCHEDULE_SOFTIRQ);
}

/** Its own pCPU or a vacant one, preferred ones first. Failing that, any, where it will wait. */
function null_res_pick(pool: cpupool, v: vcpu): pcpu {
  const xen = pool.xen;
  const cpus = xen.cpumask_scratch;
  const can_stay = is_vacant(v.processor) || is_owner(v);

  for (let step = first_balance_step(v); step <= BALANCE_HARD_AFFINITY; step++) {
    affinity_balance_cpumask(v, step, cpus);
    cpumask_and(cpus, cpus, pool.cpu_valid);
    if (can_stay && cpumask_test_cpu(v.processor.id, cpus)) return v.processor;
    const vacant = cpumask_first_and(cpus, null_priv(pool).cpus_free);
    if (vacant !== NO_CPU) return xen.cpus[vacant];
  }
  return xen.cpus[cpumask_any(xen, cpus)];
}

// Pools, pCPUs, domains and vCPUs come and go.

function null_init(pool: cpupool): void {
  pool.sched_data = new null_private(pool);
}

function null_alloc_pdata(): null_pcpu {
  return new null_pcpu();
}

function null_switch_sched(pool: cpupool, cpu: pcpu): void {
  cpumask_set_cpu(cpu.id, null_priv(pool).cpus_free);
}

function null_deinit_pdata(pool: cpupool, cpu: pcpu): void {
  ASSERT(is_vacant(cpu), "a pCPU leaves without an owner");
  cpumask_clear_cpu(cpu.id, null_priv(pool).cpus_free);
}

function null_alloc_domdata(pool: cpupool, d: domain): null_dom {
  const ndom = new null_dom(d);
  list_add_tail(ndom.ndom_elem, null_priv(pool).ndom);
  return ndom;
}

function null_free_domdata(_pool: cpupool, data: unknown): void {
  list_del_init((data as null_dom).ndom_elem);
}

/** For a vCPU that owns no pCPU. One that is down takes none, and does not wait either. */
function vcpu_place(prv: null_private, v: vcpu, cpu: pcpu): void {
  vcpu_set_processor(v, cpu, "place");
  if (!is_vcpu_online(v)) list_del_init(v.runq_elem);
  else if (can_take(v, cpu, BALANCE_HARD_AFFINITY)) vcpu_assign(prv, v, cpu);
  else vcpu_wait(prv, v);
}

/** A new vCPU is down, so it gets its pCPU only at its first wake-up. */
function null_vcpu_insert(pool: cpupool, v: vcpu): void {
  if (!is_vcpu_online(v)) return;
  vcpu_place(null_priv(pool), v, null_res_pick(pool, v));
  if (is_waiting(v)) warn_unassigned(v);
}

function null_vcpu_remove(pool: cpupool, v: vcpu): void {
  if (is_owner(v)) vcpu_deassign(null_priv(pool), v);
  else list_del_init(v.runq_elem);
}

// Waking, sleeping and scheduling.

function null_vcpu_wake(pool: cpupool, v: vcpu): void {
  const prv = null_priv(pool);
  const cpu = v.processor;
  // As in Xen, one that went down and up again without leaving its pCPU is stranded here.
  if (cpu.curr === v || is_waiting(v)) return;

  if (can_take(v, cpu, first_balance_step(v))) vcpu_assign(prv, v, cpu);
  if (is_owner(v)) return cpu_raise_softirq(cpu, SCHEDULE_SOFTIRQ);

  vcpu_wait(prv, v);
  const allowed = pool.xen.cpumask_scratch;
  cpumask_and(allowed, v.cpu_hard_affinity, pool.cpu_valid);
  let id = cpumask_first_and(allowed, prv.cpus_free);
  if (id === NO_CPU) warn_unassigned(v);
  for (; id !== NO_CPU; id = cpumask_next_and(id, allowed, prv.cpus_free)) {
    cpu_raise_softirq(pool.xen.cpus[id], SCHEDULE_SOFTIRQ);
  }
}

function null_vcpu_sleep(pool: cpupool, v: vcpu): void {
  if (!is_vcpu_online(v)) null_vcpu_remove(pool, v);
  if (v.processor.curr === v) cpu_raise_softirq(v.processor, SCHEDULE_SOFTIRQ);
}

function null_vcpu_migrate(pool: cpupool, v: vcpu, to: pcpu): void {
  // As in Xen, a waiter whose pick is its own, vacant, processor thus goes on waiting.
  if (to === v.processor) return;
  if (is_owner(v)) vcpu_deassign(null_priv(pool), v);
  vcpu_place(null_priv(pool), v, to);
}

/** The invariants that take a walk to check. */
function null_audit(prv: null_private, cpu: pcpu): void {
  const owner = get_npc(cpu).owner;
  ASSERT(cpumask_test_cpu(cpu.id, prv.cpus_free) === is_vacant(cpu), "just vacant pCPUs are free");
  ASSERT(owner === null || owner.processor === cpu, "an owner belongs to its pCPU");
  ASSERT(owner === null || is_vcpu_online(owner), "a vCPU that is down owns no pCPU");

  for (let v = list_first(prv.waitq); v !== null; v = list_next(v.runq_elem)) {
    ASSERT(!is_owner(v) && is_vcpu_online(v), "a vCPU waits only while it is up and has no pCPU");
  }
}

function null_schedule(pool: cpupool, prev: vcpu): void {
  const cpu = prev.processor;
  if (pool.xen.audit) null_audit(null_priv(pool), cpu);

  // Xen tries for the lock of the heir's processor, and fails on the one that it holds. It then
  // reschedules until another pCPU takes that vCPU, which here would stop the clock.
  if (is_vacant(cpu)) assign_heir(null_priv(pool), cpu, cpu);

  const owner = get_npc(cpu).owner;
  prev.next_task = owner !== null && vcpu_runnable(owner) ? owner : cpu.idle_vcpu;
  prev.next_time = NO_TIMEOUT;
}

// `xl debug-keys r`, and a counter for traces.

function null_dump_vcpu(label: string, v: vcpu): void {
  const cpu = is_waiting(v) ? NO_CPU : v.processor.id;
  printk(v.domain.xen, "\t%3s: [%d.%d] pcpu=%d", label, v.domain.domain_id, v.vcpu_id, cpu);
}

function null_dump_pcpu(pool: cpupool, cpu: pcpu): void {
  const xen = pool.xen;
  const unit = is_vacant(cpu) ? "" : snprintf(xen, ", unit=%pv", get_npc(cpu).owner);
  const format = "CPU[%02d] sibling={%*pbl}, core={%*pbl}%s";
  printk(xen, format, cpu.id, cpu.sibling_mask, cpu.socket_mask, unit);
  if (!is_idle_vcpu(cpu.curr)) null_dump_vcpu("run", cpu.curr);
}

function null_dump(pool: cpupool): void {
  const prv = null_priv(pool);
  const xen = pool.xen;
  printk(xen, "\tcpus_free = %*pbl", prv.cpus_free);

  printk(xen, "Domain info:");
  let place = 0;
  for (let ndom = list_first(prv.ndom); ndom !== null; ndom = list_next(ndom.ndom_elem)) {
    printk(xen, "\tDomain: %d", ndom.dom.domain_id);
    for (const v of ndom.dom.vcpus) null_dump_vcpu(snprintf(xen, "%d", ++place), v);
  }

  let line = "Waitqueue: ";
  for (let v = list_first(prv.waitq), n = 1; v !== null; v = list_next(v.runq_elem), n++) {
    if (n % WAITERS_PER_LINE === 0) {
      printk(xen, "%s", line);
      line = "\t";
    }
    line = snprintf(xen, "%s%pv%s", line, v, list_next(v.runq_elem) === null ? "" : ", ");
  }
  printk(xen, "%s", line);
}

function read_waiting(_pool: cpupool, v: vcpu): number {
  return is_waiting(v) ? 1 : 0;
}

/** An owner waits for nobody, so it is in no queue. */
function read_runqueue(_pool: cpupool, v: vcpu): number {
  return is_waiting(v) ? 0 : -1;
}

export const sched_null_def: scheduler = {
  name: "null Scheduler",
  opt_name: "null",
  counters: [
    { name: "on_waitq", per: "vcpu", read: read_waiting },
    { name: "runqueue", per: "vcpu", words: { 0: "waitq" }, read: read_runqueue },
  ],

  init: null_init,
  alloc_pdata: null_alloc_pdata,
  switch_sched: null_switch_sched,
  deinit_pdata: null_deinit_pdata,
  alloc_domdata: null_alloc_domdata,
  free_domdata: null_free_domdata,
  insert_vcpu: null_vcpu_insert,
  remove_vcpu: null_vcpu_remove,

  vcpu_wake: null_vcpu_wake,
  vcpu_sleep: null_vcpu_sleep,
  pick_cpu: null_res_pick,
  migrate: null_vcpu_migrate,
  do_schedule: null_schedule,

  dump_settings: null_dump,
  dump_cpu_state: null_dump_pcpu,
};
