// The life of domains and vCPUs: creation, pausing, moving between pools, and destruction.
//
// Xen: xen/common/domain.c, with `sched_init_vcpu()` and `sched_move_domain()` of sched/core.c.

import {
  cpumask_cycle,
  cpumask_first,
  cpumask_nth,
  cpumask_weight,
  NO_CPU,
} from "../include/cpumask";
import { type cpupool, domain, type pcpu, vcpu, VPF_down, VPF_parked } from "../include/sched";
import { vcpu_set_processor } from "../include/sched_if";
import { sched_set_affinity, set_soft_aff_effective } from "./affinity";
import { debug_channel, dprintk } from "./console";
import { vcpu_sleep_nosync, vcpu_sleep_sync, vcpu_wake } from "./schedule";
import { vcpu_perf_reset } from "./vpmu";

const DEBUG = debug_channel("xen:domain");

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

/**
 * Where a vCPU starts is arbitrary on a real host, and Credit leaves it there. So the seed turns
 * one placement round the pool: any n seeds in a row give each vCPU each of the n pCPUs once. The
 * step is near the golden section, so that fewer seeds are spread evenly too.
 */
function seeded_initial_cpu(pool: cpupool): number {
  const { machine, vcpus_created } = pool.xen;
  const n = cpumask_weight(pool.cpu_valid);
  let step = Math.round(n * 0.382);
  while (gcd(n, step) !== 1) step++;
  return cpumask_nth(((machine.seed % n) * step + vcpus_created) % n, pool.cpu_valid);
}

/** A provisional processor, which the scheduler may overrule when the vCPU is inserted. */
function sched_select_initial_cpu(d: domain): pcpu {
  const { xen, cpupool: pool } = d;
  if (!xen.machine.ideal) return xen.cpus[seeded_initial_cpu(pool)];
  return xen.cpus[cpumask_cycle(d.vcpus.at(-1)?.processor.id ?? NO_CPU, pool.cpu_valid)];
}

function vcpu_create(d: domain): void {
  const { xen, cpupool: pool } = d;
  const v = new vcpu(d, d.vcpus.length, sched_select_initial_cpu(d));
  d.vcpus.push(v);
  xen.vcpus_created++;
  vcpu_perf_reset(v);

  v.sched_priv = pool.sched.alloc_udata(pool, v, d.sched_priv);
  sched_set_affinity(v, xen.cpu_online_map, xen.cpu_online_map);
  pool.sched.insert_vcpu(pool, v);
}

function add_domain(domains: domain[], d: domain): void {
  domains.splice(domains.findLastIndex((other) => other.domain_id < d.domain_id) + 1, 0, d);
}

function remove_domain(domains: domain[], d: domain): void {
  domains.splice(domains.indexOf(d), 1);
}

/** A paused domain whose vCPUs are all down. The pool must have a pCPU. */
export function domain_create(pool: cpupool, domid: number, max_vcpus: number): domain {
  const { xen } = pool;
  const d = new domain(xen, domid, pool);
  if (DEBUG.enabled) dprintk(DEBUG, xen, "create d%d with %d vCPUs", domid, max_vcpus);
  add_domain(xen.domains, d);
  add_domain(pool.domains, d);

  d.sched_priv = pool.sched.alloc_domdata(pool, d);
  for (let i = 0; i < max_vcpus; i++) vcpu_create(d);
  xen.tracer?.domain_created(d);
  return d;
}

/** While this waits for one vCPU, the later ones are still queued or running, but not runnable. */
export function domain_pause(d: domain): void {
  if (DEBUG.enabled) dprintk(DEBUG, d.xen, "pause d%d", d.domain_id);
  d.pause_count++;
  for (const v of d.vcpus) vcpu_sleep_sync(v);
}

export function domain_unpause(d: domain): void {
  if (DEBUG.enabled) dprintk(DEBUG, d.xen, "unpause d%d", d.domain_id);
  if (--d.pause_count === 0) for (const v of d.vcpus) vcpu_wake(v);
}

export function vcpu_pause_nosync(v: vcpu): void {
  v.pause_count++;
  vcpu_sleep_nosync(v);
}

export function vcpu_unpause(v: vcpu): void {
  if (--v.pause_count === 0) vcpu_wake(v);
}

/** The hypercall `VCPUOP_up`. */
export function vcpu_up(v: vcpu): void {
  if ((v.pause_flags & VPF_down) === 0) return;
  v.pause_flags &= ~VPF_down;
  vcpu_wake(v);
}

/** The hypercall `VCPUOP_down`. */
export function vcpu_down(v: vcpu): void {
  if ((v.pause_flags & VPF_down) !== 0) return;
  v.pause_flags |= VPF_down;
  vcpu_sleep_nosync(v);
}

function sched_remove_vcpu(pool: cpupool, v: vcpu): void {
  pool.sched.remove_vcpu(pool, v);
  set_soft_aff_effective(v, false);
}

/** Settings, credit and affinities all start afresh. `to` must have a pCPU. */
export function sched_move_domain(d: domain, to: cpupool): void {
  const { xen, cpupool: from } = d;
  if (to === from) return;
  const old_dom_data = d.sched_priv;
  const old_vcpu_data = d.vcpus.map((v) => v.sched_priv);
  const dom_data = to.sched.alloc_domdata(to, d);
  const vcpu_data = d.vcpus.map((v) => to.sched.alloc_udata(to, v, dom_data));

  domain_pause(d);
  for (const v of d.vcpus) {
    sched_remove_vcpu(from, v);
    vcpu_set_processor(v, xen.cpus[cpumask_first(from.cpu_valid)], "pool");
    // Xen leaves this flag set, and the vCPU then never runs again.
    v.pause_flags &= ~VPF_parked;
  }

  remove_domain(from.domains, d);
  add_domain(to.domains, d);
  d.cpupool = to;
  d.sched_priv = dom_data;
  d.params = null;
  for (const v of d.vcpus) {
    v.sched_priv = vcpu_data[v.vcpu_id];
    v.params = null;
    vcpu_perf_reset(v);
  }

  let cpu = NO_CPU;
  for (const v of d.vcpus) {
    cpu = cpumask_cycle(cpu, to.cpu_valid);
    sched_set_affinity(v, xen.cpu_online_map, xen.cpu_online_map);
    v.processor = xen.cpus[cpu];
    to.sched.insert_vcpu(to, v);
    v.move_reason = "pool";
  }
  domain_unpause(d);

  for (const data of old_vcpu_data) from.sched.free_udata(from, data);
  from.sched.free_domdata(from, old_dom_data);
}

export function domain_destroy(d: domain): void {
  const { xen } = d;
  if (DEBUG.enabled) dprintk(DEBUG, xen, "destroy d%d", d.domain_id);
  domain_pause(d);
  // As in Xen, a dying domain first moves to pool 0, so that it cannot keep its own pool in use.
  sched_move_domain(d, xen.cpupools[0]);
  xen.tracer?.domain_destroyed(d);

  const pool = d.cpupool;
  for (const v of d.vcpus.toReversed()) {
    sched_remove_vcpu(pool, v);
    pool.sched.free_udata(pool, v.sched_priv);
  }
  pool.sched.free_domdata(pool, d.sched_priv);
  remove_domain(pool.domains, d);
  remove_domain(xen.domains, d);
}
