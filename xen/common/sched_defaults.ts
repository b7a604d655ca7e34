// What a pool does where its scheduler leaves an op out.
//
// Xen: the inline wrappers of xen/common/sched/private.h, which test each op at each call. Here the
// gaps are filled once, which also gives all ops tables one shape.

import { cpumask_cycle_and } from "../include/cpumask";
import type { domain_params, pool_params } from "../include/params";
import type { cpupool, pcpu, vcpu } from "../include/sched";
import type { complete_scheduler, loaded_scheduler, scheduler } from "../include/sched_if";

function nothing(): void {}

function no_data(): null {
  return null;
}

function succeed(): number {
  return 0;
}

function stay_if_allowed(pool: cpupool, v: vcpu): pcpu {
  return pool.xen.cpus[cpumask_cycle_and(v.processor.id - 1, v.cpu_hard_affinity, pool.cpu_valid)];
}

function set_processor(_pool: cpupool, v: vcpu, to: pcpu): void {
  v.processor = to;
}

export function complete_ops(sched: scheduler): Required<scheduler> {
  return {
    name: sched.name,
    opt_name: sched.opt_name,
    boot_params: sched.boot_params ?? [],
    domain_params: sched.domain_params ?? [],
    vcpu_params: sched.vcpu_params ?? [],
    pool_params: sched.pool_params ?? [],
    perf_counters: sched.perf_counters ?? false,
    counters: sched.counters ?? [],
    promises: sched.promises ?? [],

    global_init: sched.global_init ?? nothing,
    init: sched.init ?? nothing,
    deinit: sched.deinit ?? nothing,
    alloc_pdata: sched.alloc_pdata ?? no_data,
    switch_sched: sched.switch_sched ?? nothing,
    deinit_pdata: sched.deinit_pdata ?? nothing,
    free_pdata: sched.free_pdata ?? nothing,
    adjust_capacity: sched.adjust_capacity ?? nothing,
    alloc_domdata: sched.alloc_domdata ?? no_data,
    free_domdata: sched.free_domdata ?? nothing,
    alloc_udata: sched.alloc_udata ?? no_data,
    free_udata: sched.free_udata ?? nothing,
    insert_vcpu: sched.insert_vcpu ?? nothing,
    remove_vcpu: sched.remove_vcpu ?? nothing,
    vcpu_wake: sched.vcpu_wake,
    vcpu_sleep: sched.vcpu_sleep,
    vcpu_yield: sched.vcpu_yield ?? nothing,
    do_schedule: sched.do_schedule,
    context_saved: sched.context_saved ?? nothing,
    tick: sched.tick ?? nothing,
    accounting: sched.accounting ?? nothing,
    pick_cpu: sched.pick_cpu ?? stay_if_allowed,
    migrate: sched.migrate ?? set_processor,
    adjust_affinity: sched.adjust_affinity ?? nothing,
    adjust: sched.adjust ?? succeed,
    adjust_global: sched.adjust_global ?? succeed,
    adjust_vcpu: sched.adjust_vcpu ?? succeed,
    dump_settings: sched.dump_settings ?? nothing,
    dump_cpu_state: sched.dump_cpu_state ?? nothing,
  };
}

export function ops_for_pool(sched: loaded_scheduler): complete_scheduler {
  const { domain_params = [], pool_params = [] } = sched;
  return {
    ...complete_ops(sched),
    domain_params: domain_params.map(({ name }) => name as keyof domain_params),
    pool_params: pool_params.map(({ name }) => name as keyof pool_params),
    domain_settings: domain_params,
    pool_settings: pool_params,
  };
}
