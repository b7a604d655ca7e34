// Makes a host's statistics.

import type { guest_cpu } from "../../guests/cpu";
import { type program, program_work_ns } from "../../guests/thread";
import { server } from "../../guests/workloads/requests";
import { rt_app } from "../../guests/workloads/rt_app";
import { meter_read } from "../../hw/machine";
import { energy_joules } from "../../hw/power";
import { domctl_sched_getinfo } from "../../xen/common/domctl";
import { vcpu_fast_time } from "../../xen/common/perfc";
import { cpumask_equal, cpumask_to_ids } from "../../xen/include/cpumask";
import {
  cpu_online,
  type domain,
  type hypervisor,
  RUNSTATE_blocked,
  RUNSTATE_runnable,
  RUNSTATE_running,
  type vcpu,
  vcpu_runstate_time,
} from "../../xen/include/sched";
import { NOW } from "../../xen/include/time";
import { type histogram, histogram_quantile } from "../../xen/lib/histogram";
import type { guest, libxl_ctx } from "./context";
import type { domain_stats, host_stats, latency_stats, program_stats, vcpu_stats } from "./stats";

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function jain_index(values: number[]): number | null {
  const squares = sum(values.map((value) => value * value));
  return squares === 0 ? null : sum(values) ** 2 / (values.length * squares);
}

function latency_of(h: histogram, unserved: number, oldest_unserved_ns: number): latency_stats {
  return {
    count: h.count,
    mean_ns: h.count === 0 ? 0 : Math.round(h.sum / h.count),
    p50_ns: histogram_quantile(h, 0.5),
    p90_ns: histogram_quantile(h, 0.9),
    p99_ns: histogram_quantile(h, 0.99),
    p999_ns: histogram_quantile(h, 0.999),
    max_ns: h.max,
    unserved,
    oldest_unserved_ns,
  };
}

/** `served` may be of a window only. */
export function wake_latency(d: domain, served = d.wake_latency): latency_stats {
  const { vcpus, xen } = d;
  const woken = vcpus.filter((v) => v.woken && v.runstate === RUNSTATE_runnable);
  const first_ns = woken.reduce((first, v) => Math.min(first, v.runstate_entry_time), NOW(xen));
  return latency_of(served, woken.length, NOW(xen) - first_ns);
}

const ids_of_host = new WeakMap<hypervisor, number[]>();

/** Most vCPUs may run anywhere. On a large host, a list for each would take a gigabyte. */
function affinity_ids({ cpu_hard_affinity: mask, domain: { xen } }: vcpu): number[] {
  if (xen.nr_cpu_ids <= 64 || !cpumask_equal(mask, xen.cpu_online_map)) return cpumask_to_ids(mask);
  if (!ids_of_host.has(xen)) ids_of_host.set(xen, cpumask_to_ids(mask));
  return ids_of_host.get(xen)!;
}

function vcpu_results({ vcpu: v, online }: guest_cpu): vcpu_stats {
  return {
    id: v.vcpu_id,
    online,
    hard_affinity: affinity_ids(v),
    cpu_ns: vcpu_runstate_time(v, RUNSTATE_running),
    fast_ns: vcpu_fast_time(v),
    wait_ns: vcpu_runstate_time(v, RUNSTATE_runnable),
    blocked_ns: vcpu_runstate_time(v, RUNSTATE_blocked),
    migrations: v.migrations,
  };
}

function program_results(p: program, created_ns: number): program_stats {
  const timed = p instanceof rt_app ? p : { periods: 0, late_periods: 0, max_late_ns: 0 };
  return {
    name: p.spec.name,
    finite: p.is_finite,
    finished_ns: p.finished_at === null ? null : p.finished_at - created_ns,
    work_ns: Math.round(program_work_ns(p)),
    periods: timed.periods,
    late_periods: timed.late_periods,
    max_late_ns: timed.max_late_ns,
    ...(p instanceof server && {
      response: latency_of(p.response, p.unserved, p.oldest_unserved_ns),
    }),
  };
}

function domain_results(it: guest): domain_stats {
  const { domain } = it;
  const { weight, cap } = domctl_sched_getinfo(domain);
  const vcpus = it.kernel.cpus.map(vcpu_results);
  const reasons = [...domain.migrations].map(([reason, { count }]) => [reason, count] as const);
  return {
    id: domain.domain_id,
    name: it.name,
    created_ns: it.created_ns,
    destroyed_ns: null,
    weight,
    cap,
    max_vcpus: vcpus.length,
    cpu_ns: sum(vcpus.map((v) => v.cpu_ns)),
    fast_ns: sum(vcpus.map((v) => v.fast_ns)),
    wait_ns: sum(vcpus.map((v) => v.wait_ns)),
    migrations: sum(vcpus.map((v) => v.migrations)),
    migrations_by_reason: Object.fromEntries(reasons.sort(([a], [b]) => (a < b ? -1 : 1))),
    wake_latency: wake_latency(domain),
    vcpus,
    programs: it.kernel.programs.map((p) => program_results(p, it.created_ns)),
  };
}

/** For a guest that is about to be destroyed. */
export function final_results(it: guest): domain_stats {
  return { ...domain_results(it), destroyed_ns: NOW(it.domain.xen) };
}

export function host_results({ xen, guests, destroyed }: libxl_ctx): host_stats {
  const domains = [...guests.values()].map(domain_results);
  const ran = domains.flatMap((d) => d.vcpus).filter((v) => v.cpu_ns > 0);
  return {
    time_ns: NOW(xen),
    scheduler: xen.cpupools[0].sched.opt_name,
    seed: xen.machine.seed,
    switches: xen.switches,
    energy_j: energy_joules(xen.machine),
    fairness: {
      cpu: jain_index(ran.map((v) => v.cpu_ns)),
      fast: jain_index(ran.map((v) => v.fast_ns)),
    },
    pcpus: xen.cpus.map((cpu) => ({
      id: cpu.id,
      fast: cpu.fast,
      busy_ns: meter_read(cpu.hw.busy, NOW(xen)),
      ...(!cpu_online(cpu) && { parked: true as const }),
    })),
    domains,
    destroyed: structuredClone(destroyed),
  };
}
