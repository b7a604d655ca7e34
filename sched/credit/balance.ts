// Work stealing: a pCPU with nothing better than OVER to run looks into the others' queues.
//
// Xen: `csched_load_balance()` and `csched_runq_steal()` of credit.c.

import { debug_channel, dprintk } from "../../xen/common/console";
import {
  cpumask_and,
  cpumask_clear_cpu,
  cpumask_cycle_and,
  cpumask_intersects,
  type cpumask_t,
  cpumask_test_cpu,
  NO_CPU,
} from "../../xen/include/cpumask";
import { list_first, list_next } from "../../xen/include/list";
import { is_idle_vcpu, type pcpu } from "../../xen/include/sched";
import {
  BALANCE_HARD_AFFINITY,
  BALANCE_SOFT_AFFINITY,
  has_soft_affinity,
  vcpu_set_processor,
} from "../../xen/include/sched_if";
import { NOW } from "../../xen/include/time";
import {
  CSCHED_FLAG_VCPU_YIELD,
  CSCHED_PCPU,
  CSCHED_PRI_IDLE,
  type csched_private,
  type csched_vcpu,
} from "./private";
import { runq_remove } from "./runq";

const DEBUG = debug_channel("sched:credit");

function csched_vcpu_is_cache_hot(prv: csched_private, svc: csched_vcpu): boolean {
  return NOW(prv.pool.xen) - svc.last_sched_time < prv.vcpu_migr_delay;
}

/** The hard step ignores soft affinity, so it takes even a vCPU that would rather stay. */
function csched_vcpu_is_migrateable(
  prv: csched_private,
  svc: csched_vcpu,
  to: pcpu,
  step: number,
): boolean {
  const v = svc.vcpu;
  if (
    step === BALANCE_SOFT_AFFINITY &&
    !(v.soft_aff_effective && cpumask_test_cpu(to.id, v.cpu_soft_affinity) && has_soft_affinity(v))
  ) {
    return false;
  }
  return (
    cpumask_test_cpu(to.id, v.cpu_hard_affinity) &&
    (svc.flags & CSCHED_FLAG_VCPU_YIELD) === 0 &&
    !v.is_running &&
    !csched_vcpu_is_cache_hot(prv, svc)
  );
}

/** Takes the first vCPU above `pri` that may move from `peer` to `cpu`. */
function csched_runq_steal(
  prv: csched_private,
  peer: pcpu,
  cpu: pcpu,
  pri: number,
  step: number,
): csched_vcpu | null {
  const peer_spc = CSCHED_PCPU(peer);
  if (cpumask_test_cpu(peer.id, prv.idlers)) return null;
  if (peer_spc.nr_runnable <= 1 || is_idle_vcpu(peer.curr)) return null;

  // The search ends at the first entry that is too low, though the queue may be out of order.
  let svc = list_first(peer_spc.runq);
  for (; svc !== null && svc.pri > pri; svc = list_next(svc.runq_elem)) {
    if (!csched_vcpu_is_migrateable(prv, svc, cpu, step)) continue;
    if (DEBUG.enabled) dprintk(DEBUG, cpu.xen, "steal %pv from cpu%d", svc.vcpu, peer.id);
    runq_remove(prv, svc);
    vcpu_set_processor(svc.vcpu, cpu, "steal");
    CSCHED_PCPU(cpu).nr_runnable++;
    return svc;
  }
  return null;
}

/** Uses `peers` up, node by node from the thief's own, going round each from its bias. */
function steal_from(
  prv: csched_private,
  peers: cpumask_t,
  cpu: pcpu,
  pri: number,
  step: number,
): csched_vcpu | null {
  const xen = cpu.xen;
  let node = cpu.node;
  do {
    const node_cpus = xen.node_to_cpumask[node];
    let peer = prv.balance_bias[node];
    while ((peer = cpumask_cycle_and(peer, peers, node_cpus)) !== NO_CPU) {
      const speer = csched_runq_steal(prv, xen.cpus[peer], cpu, pri, step);
      if (speer !== null) {
        prv.balance_bias[node] = peer;
        return speer;
      }
      cpumask_clear_cpu(peer, peers);
    }
    node = node + 1 < prv.balance_bias.length ? node + 1 : 0;
  } while (node !== cpu.node);
  return null;
}

/** Steals, from a pCPU of `allowed`, a vCPU above `pri` for `cpu`. It is left off the queues. */
export function csched_load_balance(
  prv: csched_private,
  cpu: pcpu,
  pri: number,
  allowed: cpumask_t,
): csched_vcpu | null {
  // Xen looks into the queue of every busy pCPU. Only these start with something above `pri`.
  const workers = pri === CSCHED_PRI_IDLE ? prv.waiting : prv.waiting_under;
  if (!cpumask_test_cpu(cpu.id, allowed) || !cpumask_intersects(workers, allowed)) return null;

  const peers = prv.scratch;
  cpumask_and(peers, workers, allowed);
  cpumask_clear_cpu(cpu.id, peers);
  if (prv.pool.nr_soft_affine > 0 && cpumask_intersects(peers, prv.waiting_soft)) {
    const soft_peers = prv.scratch_idlers;
    cpumask_and(soft_peers, peers, prv.waiting_soft);
    const speer = steal_from(prv, soft_peers, cpu, pri, BALANCE_SOFT_AFFINITY);
    if (speer !== null) return speer;
  }
  return steal_from(prv, peers, cpu, pri, BALANCE_HARD_AFFINITY);
}
