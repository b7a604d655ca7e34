// The ops struct, and the helpers that every scheduler uses.
//
// Xen: xen/common/sched/private.h, once xen/include/xen/sched-if.h. Where an op has another name in
// Xen 4.22, its comment gives it. Xen passes each op its `struct scheduler`, for the sake of
// `sched_data`; here that is in the pool. A missing op does nothing, unless its comment says more.

import { random_below } from "../../hw/random";
import {
  cpumask_and,
  cpumask_copy,
  cpumask_nth,
  cpumask_subset,
  type cpumask_t,
  cpumask_weight,
} from "./cpumask";
import type { boot_param, boot_value, domain_params, pool_params, sched_param } from "./params";
import type { sched_promise } from "./promises";
import type { cpupool, domain, hypervisor, pcpu, vcpu } from "./sched";
import type { s_time_t } from "./time";
import type { migration_reason } from "./trace";

export type adjust_cmd = "getinfo" | "putinfo";

/**
 * A number of the scheduler's own that traces, reports and `waits` follow. Reading must change
 * nothing. A vCPU's counter named `runqueue` says which queue it is in; if that is negative or
 * absent, it is taken to be in its pCPU's.
 */
export type sched_counter = {
  readonly name: string;
  /** Names for its values, such as Credit's priorities. */
  readonly words?: Readonly<Record<number, string>>;
} & (
  | { readonly per: "vcpu"; read(pool: cpupool, v: vcpu): number }
  | { readonly per: "pcpu"; read(pool: cpupool, cpu: pcpu): number }
);

export interface sched_ops {
  /** Once for each host, to warn of bad boot parameters. */
  global_init(xen: hypervisor): void;
  /** A pool is created, still without pCPUs. Sets `pool.sched_data`. */
  init(pool: cpupool): void;
  deinit(pool: cpupool): void;

  /** A pCPU is about to join. The result becomes `cpu.sched_priv`. */
  alloc_pdata(pool: cpupool, cpu: pcpu): unknown;
  /** It joins, with its own and its idle vCPU's data in place, but is not yet in `cpu_valid`. */
  switch_sched(pool: cpupool, cpu: pcpu): void;
  /** It has left, and no vCPU belongs to it any more. */
  deinit_pdata(pool: cpupool, cpu: pcpu): void;
  free_pdata(pool: cpupool, cpu: pcpu): void;
  /** `cpu_valid` or `cpu_fast` has changed. Xen has no such op. */
  adjust_capacity(pool: cpupool): void;

  /** The result becomes `d.sched_priv`. After a move, `free_domdata` must use `data` instead. */
  alloc_domdata(pool: cpupool, d: domain): unknown;
  free_domdata(pool: cpupool, data: unknown): void;
  /** Also for idle vCPUs, whose `dom_data` is null. The result becomes `v.sched_priv`. */
  alloc_udata(pool: cpupool, v: vcpu, dom_data: unknown): unknown;
  free_udata(pool: cpupool, data: unknown): void;
  /** `insert_unit`: a paused guest vCPU comes under the scheduler, which may move it. */
  insert_vcpu(pool: cpupool, v: vcpu): void;
  /** `remove_unit`: it leaves, paused again. */
  remove_vcpu(pool: cpupool, v: vcpu): void;

  /** `wake`: the vCPU is runnable. It may be running or queued already. */
  vcpu_wake(pool: cpupool, v: vcpu): void;
  /** `sleep`: it was paused, stopped or is to migrate. A vCPU that blocks causes no call. */
  vcpu_sleep(pool: cpupool, v: vcpu): void;
  /** `yield`: the running vCPU gives way. `do_schedule` follows. */
  vcpu_yield(pool: cpupool, v: vcpu): void;

  /**
   * Chooses what `prev.processor` runs. Sets `prev.next_task` to that pCPU's idle vCPU or to a
   * runnable vCPU that belongs to it, and `prev.next_time` to the slice or NO_TIMEOUT.
   */
  do_schedule(pool: cpupool, prev: vcpu, now: s_time_t): void;
  /** After a switch: `prev`, which may be idle, is off the pCPU. */
  context_saved(pool: cpupool, prev: vcpu): void;

  /**
   * In Xen these two are not ops but Credit's timer handlers, `csched_tick` and `csched_acct`. The
   * generic layer never calls them: a scheduler's own timers do, through `pool.sched`.
   */
  tick(pool: cpupool, cpu: pcpu): void;
  accounting(pool: cpupool): void;

  /**
   * `pick_resource`: where a migrating vCPU goes, within its hard affinity and the pool. Without
   * this op it stays if it may, and else takes the next pCPU that it may use.
   */
  pick_cpu(pool: cpupool, v: vcpu): pcpu;
  /** Carries the move out, also if `to` is where it is. Without this op, the processor is set. */
  migrate(pool: cpupool, v: vcpu, to: pcpu): void;
  /** Just before new masks are stored. One that stays is null. */
  adjust_affinity(pool: cpupool, v: vcpu, hard: cpumask_t | null, soft: cpumask_t | null): void;

  /**
   * Fills in, or takes, the fields named in `domain_params`. Answers 0, or -EINVAL to refuse. A
   * scheduler that only reads its settings with `domain_param_value()` needs no such op.
   */
  adjust(pool: cpupool, d: domain, cmd: adjust_cmd, params: domain_params): number;
  /** The same for the fields named in `pool_params`. */
  adjust_global(pool: cpupool, cmd: adjust_cmd, params: pool_params): number;
  /**
   * `adjust` with `putvcpuinfo`: the vCPU has been given settings, which `vcpu_param_value()` now
   * answers. With -EINVAL it gets the old ones back.
   */
  adjust_vcpu(pool: cpupool, v: vcpu): number;

  /** For `debug-keys r`, through `printk()`. */
  dump_settings(pool: cpupool): void;
  dump_cpu_state(pool: cpupool, cpu: pcpu): void;
}

/** What a scheduler tells the toolstack about itself. */
interface sched_declarations {
  boot_params: readonly boot_param[];
  /** A name stands for the setting that Credit or AASH has under it. */
  domain_params: readonly (keyof domain_params | sched_param)[];
  vcpu_params: readonly sched_param[];
  pool_params: readonly (keyof pool_params | sched_param)[];
  /** It calls `vcpu_perf_read()`. Otherwise nothing is counted. */
  perf_counters: boolean;
  counters: readonly sched_counter[];
  promises: readonly sched_promise[];
}

export interface scheduler extends Partial<sched_ops>, Partial<sched_declarations> {
  name: string;
  /** What `sched=` calls it. */
  opt_name: string;
  vcpu_wake: sched_ops["vcpu_wake"];
  vcpu_sleep: sched_ops["vcpu_sleep"];
  do_schedule: sched_ops["do_schedule"];
}

/** A scheduler as it is loaded, with a declaration in place of each setting's name. */
export interface loaded_scheduler extends scheduler {
  domain_params?: readonly sched_param[];
  pool_params?: readonly sched_param[];
}

/** A table with a default for all that it left out, which lists its settings by name. */
export interface table_with_names extends Required<scheduler> {
  domain_params: readonly (keyof domain_params)[];
  pool_params: readonly (keyof pool_params)[];
}

/** A scheduler as a pool holds it, with the declarations that those names stand for. */
export interface complete_scheduler extends table_with_names {
  domain_settings: readonly sched_param[];
  pool_settings: readonly sched_param[];
}

/** The value given at boot, or else the parameter's default. */
export function boot_param_value<T extends boot_value>(xen: hypervisor, param: boot_param<T>): T {
  return Object.hasOwn(xen.boot_values, param.name)
    ? (xen.boot_values[param.name] as T)
    : param.initial;
}

/** The value that the domain has been given, or else the setting's default. */
export function domain_param_value<T extends boot_value>(d: domain, param: sched_param<T>): T {
  return (d.params?.get(param.name) as T | undefined) ?? param.initial;
}

/** The same for a vCPU. */
export function vcpu_param_value<T extends boot_value>(v: vcpu, param: sched_param<T>): T {
  return (v.params?.get(param.name) as T | undefined) ?? param.initial;
}

/** The same for a pool, whose default can also be given at boot. */
export function pool_param_value<T extends boot_value>(pool: cpupool, param: sched_param<T>): T {
  return (pool.params?.get(param.name) as T | undefined) ?? boot_param_value(pool.xen, param);
}

/** `sched_set_res()`. The reason goes with the migration into traces and statistics. */
export function vcpu_set_processor(v: vcpu, cpu: pcpu, reason: migration_reason): void {
  if (v.processor === cpu) return;
  v.processor = cpu;
  v.move_reason = reason;
}

/** A pCPU is sought in two steps: among those that a vCPU prefers, then all that it may use. */
export const BALANCE_SOFT_AFFINITY = 0;
export const BALANCE_HARD_AFFINITY = 1;

/** Whether the soft step can come out differently from the hard one. */
export function has_soft_affinity(v: vcpu): boolean {
  return v.soft_aff_effective && !cpumask_subset(v.domain.cpupool.cpu_valid, v.cpu_soft_affinity);
}

export function affinity_balance_cpumask(v: vcpu, step: number, dst: cpumask_t): void {
  if (step === BALANCE_SOFT_AFFINITY) cpumask_and(dst, v.cpu_hard_affinity, v.cpu_soft_affinity);
  else cpumask_copy(dst, v.cpu_hard_affinity);
}

/** A random member of a mask that is not empty; on an ideal host, the first. */
export function cpumask_any(xen: hypervisor, mask: cpumask_t): number {
  const { ideal, rng } = xen.machine;
  return cpumask_nth(ideal ? 0 : random_below(rng, cpumask_weight(mask)), mask);
}
