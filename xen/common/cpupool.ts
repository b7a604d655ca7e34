// Cpupools: each has some of the pCPUs, and an instance of a scheduler.
//
// Xen: xen/common/sched/cpupool.c, with `schedule_cpu_add()` and its relatives of sched/core.c.

import {
  cpumask_clear_cpu,
  cpumask_intersects,
  cpumask_set_cpu,
  cpumask_test_cpu,
} from "../include/cpumask";
import { ASSERT } from "../include/lib";
import { cpupool, type hypervisor, is_idle_vcpu, type pcpu } from "../include/sched";
import type { loaded_scheduler } from "../include/sched_if";
import { stop_timer } from "../include/time";
import { sched_set_affinity } from "./affinity";
import { update_capacities } from "./capacity";
import { debug_channel, dprintk } from "./console";
import { cpufreq_request } from "./cpufreq";
import { scheduler_fault } from "./faults";
import { ops_for_pool } from "./sched_defaults";
import { do_softirq, vcpu_migrate_finish, vcpu_migrate_start } from "./schedule";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "./softirq";
import { trace_ops } from "./trace";

const DEBUG = debug_channel("xen:cpupool");

/** How often the toolstack would try again to empty a pCPU. */
const UNASSIGN_TRIES = 20;

/** An empty pool, whose id is one above the highest in use. */
export function cpupool_create(xen: hypervisor, sched: loaded_scheduler): cpupool {
  const id = (xen.cpupools.at(-1)?.cpupool_id ?? -1) + 1;
  const pool = new cpupool(xen, id, trace_ops(ops_for_pool(sched), xen.tracer));
  if (!xen.cpupools.some((other) => other.sched.global_init === pool.sched.global_init)) {
    pool.sched.global_init(xen);
  }
  pool.sched.init(pool);
  xen.cpupools.push(pool);
  return pool;
}

export function cpupool_destroy(pool: cpupool): void {
  ASSERT(pool.domains.length === 0);
  pool.sched.deinit(pool);
  pool.xen.cpupools.splice(pool.xen.cpupools.indexOf(pool), 1);
}

/** The pCPUs must be free. No vCPU is moved to them. */
export function cpupool_assign_cpus(pool: cpupool, cpus: readonly pcpu[]): void {
  for (const cpu of cpus) {
    if (DEBUG.enabled) dprintk(DEBUG, pool.xen, "cpu%d joins pool %d", cpu.id, pool.cpupool_id);
    cpu.sched_priv = pool.sched.alloc_pdata(pool, cpu);
    cpu.idle_vcpu.sched_priv = pool.sched.alloc_udata(pool, cpu.idle_vcpu, null);
    cpu.cpupool = pool;
    pool.sched.switch_sched(pool, cpu);
    cpu_raise_softirq(cpu, SCHEDULE_SOFTIRQ);
    cpumask_set_cpu(cpu.id, pool.cpu_valid);
  }
  update_capacities(pool.xen, pool);
}

/** A vCPU that `cpu` leaves without any pCPU loses its hard affinity, for good. */
function break_affinities(pool: cpupool, cpu: pcpu): void {
  for (const v of pool.domains.flatMap((d) => d.vcpus)) {
    const hard = v.cpu_hard_affinity;
    if (cpumask_test_cpu(cpu.id, hard) && !cpumask_intersects(hard, pool.cpu_valid)) {
      sched_set_affinity(v, pool.xen.cpu_online_map, null);
    }
  }
}

/** `cpu_disable_scheduler()`: sends the vCPUs of `cpu` away. True if there were none. */
function evacuate(pool: cpupool, cpu: pcpu): boolean {
  let empty = true;
  for (const v of pool.domains.flatMap((d) => d.vcpus)) {
    if (v.processor !== cpu) continue;
    empty = false;
    vcpu_migrate_start(v, "pool");
    vcpu_migrate_finish(v);
  }
  return empty;
}

/** The pool must keep a pCPU if it has domains. */
export function cpupool_unassign_cpu(pool: cpupool, cpu: pcpu): void {
  const { xen } = pool;
  if (DEBUG.enabled) dprintk(DEBUG, xen, "cpu%d leaves pool %d", cpu.id, pool.cpupool_id);
  cpumask_clear_cpu(cpu.id, pool.cpu_valid);
  break_affinities(pool, cpu);
  update_capacities(xen, pool);

  for (let tries = 0; !evacuate(pool, cpu); tries++) {
    if (tries === UNASSIGN_TRIES) {
      const cause = "vCPUs keep coming to a pCPU that has left the pool";
      throw new scheduler_fault("do_schedule", cpu, cause);
    }
    do_softirq(xen);
  }
  ASSERT(is_idle_vcpu(cpu.curr));

  pool.sched.deinit_pdata(pool, cpu);
  pool.sched.free_udata(pool, cpu.idle_vcpu.sched_priv);
  pool.sched.free_pdata(pool, cpu);
  stop_timer(cpu.s_timer);
  cpufreq_request(cpu, 0);
  cpu.cpupool = cpu.sched_priv = cpu.idle_vcpu.sched_priv = null;
  update_capacities(xen, null);
}
