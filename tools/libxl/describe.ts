// Makes a host's view.

import path from "node:path";
import type { guest_cpu } from "../../guests/cpu";
import { ONDEMAND_SAMPLING_US, ONDEMAND_UP_THRESHOLD } from "../../hw/cpufreq";
import type { freq_domain } from "../../hw/machine";
import { domctl_sched_getinfo, domctl_sched_getvcpuinfo } from "../../xen/common/domctl";
import { sysctl_sched_getinfo } from "../../xen/common/sysctl";
import { cpumask_equal, type cpumask_t, cpumask_to_ids } from "../../xen/include/cpumask";
import type { boot_values, sched_param } from "../../xen/include/params";
import {
  type cpupool,
  type hypervisor,
  type pcpu,
  RUNSTATE_running,
  vcpu_runstate_time,
} from "../../xen/include/sched";
import { NOW } from "../../xen/include/time";
import { format_cpulist } from "../../xen/lib/cpulist";
import { type guest, guest_cpu_ns, type libxl_ctx } from "./context";
import type * as view from "./view";

function only(values: boot_values, declared: readonly sched_param[]): boot_values {
  return Object.fromEntries(declared.map(({ name }) => [name, values[name]]));
}

function describe_pcpu({ xen, id, core, socket, node, fast, cpupool }: pcpu): view.pcpu_view {
  const { freq_domain, parked = false } = xen.machine.desc.cpus[id];
  return {
    id,
    core,
    socket,
    node,
    fast,
    parked,
    pool_id: cpupool?.cpupool_id ?? null,
    freq_domain,
  };
}

function describe_freq_domain(domain: freq_domain): view.freq_domain_view {
  return {
    cpus: domain.cpus.map((cpu) => cpu.id),
    available_khz: domain.pstates.map((state) => state.khz),
    governor: domain.governor,
    khz: domain.pstate.khz,
    min_khz: domain.min_khz,
    max_khz: domain.max_khz,
    sampling_us: ONDEMAND_SAMPLING_US,
    up_threshold: ONDEMAND_UP_THRESHOLD,
  };
}

function describe_pool(ctx: libxl_ctx, pool: cpupool): view.pool_view {
  const { domain_settings, vcpu_params, pool_settings } = pool.sched;
  const source = ctx.pool_scheds.get(pool)!;
  return {
    id: pool.cpupool_id,
    name: ctx.pool_names.get(pool)!,
    sched: pool.sched.opt_name,
    source,
    is_builtin: !path.isAbsolute(source),
    cpus: cpumask_to_ids(pool.cpu_valid),
    params: only(sysctl_sched_getinfo(pool), pool_settings),
    declared: { domain: domain_settings, vcpu: vcpu_params, pool: pool_settings },
  };
}

function describe_mask(xen: hypervisor, mask: cpumask_t): string {
  // Most masks are full, and a host can have thousands of wide ones.
  const is_full = xen.nr_cpu_ids > 1 && cpumask_equal(mask, xen.cpu_online_map);
  return is_full ? `0-${xen.nr_cpu_ids - 1}` : format_cpulist(cpumask_to_ids(mask));
}

function describe_vcpu({ vcpu: v, online, curr }: guest_cpu, has_booted: boolean): view.vcpu_view {
  const is_blocked = curr === null && has_booted;
  return {
    id: v.vcpu_id,
    // It is the guest that brings the others up.
    online: online && (has_booted || v.vcpu_id === 0),
    cpu: v.processor.id,
    state: v.runstate === RUNSTATE_running ? "running" : is_blocked ? "blocked" : "waiting",
    cpu_ns: vcpu_runstate_time(v, RUNSTATE_running),
    hard: describe_mask(v.domain.xen, v.cpu_hard_affinity),
    soft: describe_mask(v.domain.xen, v.cpu_soft_affinity),
    ...(v.domain.cpupool.sched.vcpu_params.length > 0 && { params: domctl_sched_getvcpuinfo(v) }),
  };
}

function describe_domain(it: guest, last_run_ns: number): view.domain_view {
  const { domain, config } = it;
  return {
    id: domain.domain_id,
    name: it.name,
    pool_id: domain.cpupool.cpupool_id,
    paused: domain.controller_pause_count > 0,
    created_ns: it.created_ns,
    recent_load: last_run_ns > 0 ? (guest_cpu_ns(it) - it.cpu_ns_before_run) / last_run_ns : 0,
    memory_mb: config.memory_mb,
    max_memory_mb: config.max_memory_mb,
    uuid: config.uuid,
    created_by: it.created_by,
    params: only(domctl_sched_getinfo(domain), domain.cpupool.sched.domain_settings),
    target_vcpus: it.kernel.cpus.filter(({ online }) => online).length,
    vcpus: it.kernel.cpus.map((cpu) => describe_vcpu(cpu, it.kernel.has_booted)),
  };
}

export function describe_domains(ctx: libxl_ctx, wanted?: view.domain_filter): view.domain_view[] {
  const last_run_ns = NOW(ctx.xen) - ctx.run_started_ns;
  const views = [];
  for (const it of ctx.guests.values()) {
    const is_wanted = wanted?.({ id: it.domain.domain_id, name: it.name }) ?? true;
    if (is_wanted) views.push(describe_domain(it, last_run_ns));
  }
  return views;
}

export function describe_outline(ctx: libxl_ctx): Omit<view.host_view, "domains"> {
  const { xen } = ctx;
  return {
    name: xen.machine.desc.name,
    time_ns: NOW(xen),
    memory_mb: xen.machine.desc.memory_mb,
    pcpus: xen.cpus.map(describe_pcpu),
    freq_domains: xen.machine.freq_domains.map(describe_freq_domain),
    pools: xen.cpupools.map((pool) => describe_pool(ctx, pool)),
  };
}
