// The hypervisor's structs: vCPUs, domains, pCPUs, cpupools, and the host that holds them.
//
// Xen: xen/include/xen/sched.h. A scheduling unit is one vCPU and a scheduling resource one pCPU,
// so `struct sched_unit` is part of `vcpu` here, and `struct sched_resource` of `pcpu`. What Xen
// keeps in globals is in `hypervisor`, which every struct leads to.

import type { clock, timer } from "../../hw/clock";
import { DOUBLE_0 } from "../../hw/double";
import type { hw_cpu, machine } from "../../hw/machine";
import type { pmu } from "../../hw/pmu";
import { histogram } from "../lib/histogram";
import { alloc_cpumask, type cpumask_t, cpumask_test_cpu } from "./cpumask";
import { list_head } from "./list";
import type { boot_values, param_store } from "./params";
import type { complete_scheduler } from "./sched_if";
import type { s_time_t } from "./time";
import type { migration_reason, tracer } from "./trace";

export const DOMID_IDLE = 32767;

export const RUNSTATE_running = 0;
export const RUNSTATE_runnable = 1;
export const RUNSTATE_blocked = 2;
export const RUNSTATE_offline = 3;
export type runstate = 0 | 1 | 2 | 3;

/** The guest waits for an event. */
export const VPF_blocked = 1 << 0;
/** The guest has not started this vCPU, or has stopped it. */
export const VPF_down = 1 << 1;
/** It must be given a processor anew before it runs again. */
export const VPF_migrating = 1 << 2;
/** The scheduler holds it back by itself, without a sleep or a wake. */
export const VPF_parked = 1 << 3;

/** The guest's side of a context switch. */
export interface guest_context {
  switched_in(cpu: hw_cpu): void;
  switched_out(cpu: hw_cpu): void;
  /** The job that it gave the pCPU is done. */
  work_done(): void;
}

export class vcpu {
  /** The pCPU that it belongs to, running or not. Change it with `vcpu_set_processor()`. */
  processor: pcpu;
  pause_flags = VPF_down;
  pause_count = 0;
  /** From the decision to run it until its context has been saved. */
  is_running = false;
  /** When it was last switched in or out. Waking and sleeping leave this alone. */
  state_entry_time: s_time_t = 0;

  runstate: runstate = RUNSTATE_offline;
  runstate_entry_time: s_time_t = 0;
  /** The time in each runstate, less the present stay. Read it with `vcpu_runstate_time()`. */
  readonly runstate_time: s_time_t[] = [DOUBLE_0, DOUBLE_0, DOUBLE_0, DOUBLE_0];

  readonly cpu_hard_affinity: cpumask_t;
  readonly cpu_soft_affinity: cpumask_t;
  /** The soft mask keeps some, but not all, of the hard mask. */
  soft_aff_effective = false;

  /** `do_schedule` answers in the previous vCPU: who runs next, and for how long. */
  next_task: vcpu = this;
  next_time: s_time_t = 0;
  /** The scheduler's: what its `alloc_udata` gave, and a link for its run queue. */
  sched_priv: unknown = null;
  readonly runq_elem: list_head<vcpu> = new list_head<vcpu>(this);

  // The rest is not for schedulers.
  context: guest_context | null = null;
  /** Null until a setting is given. */
  params: param_store | null = null;
  /** Null unless its scheduler reads performance counters. */
  pmu: pmu | null = null;
  /** Where it last ran, and why its processor has changed since. */
  last_cpu: pcpu | null = null;
  move_reason: migration_reason = "place";
  /** Why VPF_migrating was set. */
  migrating_for: migration_reason = "place";
  /** It has been runnable since it was woken from being blocked. */
  woken = false;
  /** Its time on fast pCPUs, less the present stay. */
  fast_time: s_time_t = 0;
  migrations = 0;

  constructor(
    readonly domain: domain,
    readonly vcpu_id: number,
    processor: pcpu,
  ) {
    this.processor = processor;
    this.runstate_entry_time = domain.xen.clock.now;
    this.cpu_hard_affinity = alloc_cpumask(domain.xen);
    this.cpu_soft_affinity = alloc_cpumask(domain.xen);
  }
}

export interface migration_tally {
  readonly reason: migration_reason;
  count: number;
}

export class domain {
  readonly vcpus: vcpu[] = [];
  /** The toolstack's first unpause starts the guest. */
  pause_count = 1;
  /** The part of `pause_count` that is the toolstack's. */
  controller_pause_count = 1;
  /** What the scheduler's `alloc_domdata` gave. */
  sched_priv: unknown = null;

  // The rest is not for schedulers.
  params: param_store | null = null;
  readonly wake_latency = new histogram();
  readonly migrations = new Map<migration_reason, migration_tally>();
  /** The one of those that was counted last, which is most often the next too. */
  last_tally: migration_tally | null = null;

  constructor(
    readonly xen: hypervisor,
    readonly domain_id: number,
    public cpupool: cpupool,
  ) {}
}

export class pcpu {
  /** Null while it is free. */
  cpupool: cpupool | null = null;
  /** The vCPU that it runs: Xen's `curr_on_cpu()`. */
  curr: vcpu = null!;
  /** Always runnable, and never moved. */
  idle_vcpu: vcpu = null!;
  /** What the scheduler's `alloc_pdata` gave. */
  sched_priv: unknown = null;
  /** Where a tickle that runs on this pCPU last found an idler. It outlives any pool. */
  last_tickle_cpu = 0;
  /** IPC times the frequency in kHz that the administrator allows. */
  capacity = 0;

  // The rest is not for schedulers.
  /** Ends the slice. */
  s_timer: timer = null!;
  timer_skew: s_time_t = 0;
  /** Whether time here counts as fast in the statistics, and since when `curr` is owed it. */
  fast = false;
  fast_since: s_time_t = 0;

  constructor(
    readonly xen: hypervisor,
    readonly hw: hw_cpu,
    readonly id: number,
    readonly core: number,
    readonly socket: number,
    readonly node: number,
    /** The pCPUs of its core, and of its socket (Xen's `cpu_core_mask`). Both include it. */
    readonly sibling_mask: cpumask_t,
    readonly socket_mask: cpumask_t,
  ) {}
}

/** Some pCPUs, and the instance of a scheduler that runs them. It is every op's first argument. */
export class cpupool {
  readonly cpu_valid: cpumask_t;
  /** Those of `cpu_valid` that count as fast: all of them if they are alike. */
  readonly cpu_fast: cpumask_t;
  /** By rising id. */
  readonly domains: domain[] = [];
  /** How many of its vCPUs have `soft_aff_effective`. */
  nr_soft_affine = 0;
  /** The scheduler's own, set by its `init`. */
  sched_data: unknown = null;

  // The rest is not for schedulers.
  params: param_store | null = null;

  constructor(
    readonly xen: hypervisor,
    readonly cpupool_id: number,
    public sched: complete_scheduler,
  ) {
    this.cpu_valid = alloc_cpumask(xen);
    this.cpu_fast = alloc_cpumask(xen);
  }
}

export class hypervisor {
  readonly clock: clock;
  readonly nr_cpu_ids: number;
  readonly cpus: pcpu[] = [];
  readonly cpu_online_map: cpumask_t;
  readonly node_to_cpumask: cpumask_t[] = [];
  /** For any function's use between two calls of its own. */
  readonly cpumask_scratch: cpumask_t;
  /** Costly assertions are to be tested too, as in a debug build of Xen. `check` asks for that. */
  audit = false;

  // The rest is not for schedulers.
  /** Both by rising id. */
  readonly cpupools: cpupool[] = [];
  readonly domains: domain[] = [];
  /** The pCPUs whose schedule softirq is pending, and their number. */
  readonly softirq_pending: cpumask_t;
  nr_pending = 0;
  /** The pCPUs that count as fast whatever their capacity. */
  fast_override: cpumask_t | null = null;
  tracer: tracer | null = null;
  readonly console: string[] = [];
  /** Narrows debug output to a stretch of time, and to the lines that name a domain. */
  debug_filter: { from: s_time_t; to: s_time_t; domid: number | null } | null = null;
  on_warning: (message: string) => void = () => {};
  /** Where the present run ends. */
  run_until: s_time_t = 0;
  switches = 0;
  vcpus_created = 0;

  constructor(
    readonly machine: machine,
    public boot_values: boot_values,
  ) {
    this.clock = machine.clock;
    this.nr_cpu_ids = machine.cpus.length;
    this.cpu_online_map = alloc_cpumask(this);
    this.cpumask_scratch = alloc_cpumask(this);
    this.softirq_pending = alloc_cpumask(this);
  }
}

/** False for a pCPU that Xen has left down. It is in no mask of the topology, and joins no pool. */
export function cpu_online(cpu: pcpu): boolean {
  return cpumask_test_cpu(cpu.id, cpu.xen.cpu_online_map);
}

export function is_idle_vcpu(v: vcpu): boolean {
  return v.domain.domain_id === DOMID_IDLE;
}

/** Nothing holds it back. Unlike the runstate of that name, this is true of most running vCPUs. */
export function vcpu_runnable(v: vcpu): boolean {
  return (v.pause_flags | v.pause_count | v.domain.pause_count) === 0;
}

export function is_vcpu_online(v: vcpu): boolean {
  return (v.pause_flags & VPF_down) === 0;
}

/** The total so far, with the present stay: Xen's `vcpu_runstate_get()`. */
export function vcpu_runstate_time(v: vcpu, state: runstate): s_time_t {
  const stay = v.runstate === state ? v.domain.xen.clock.now - v.runstate_entry_time : 0;
  return v.runstate_time[state] + stay;
}

/** The pCPU on which the caller runs, which is often not that of the vCPU concerned. */
export function this_cpu(xen: hypervisor): pcpu {
  return xen.cpus[xen.clock.cpu];
}

/** `d1v0`, or `d[IDLE]v3`: Xen's `%pv`. */
export function vcpu_name(v: vcpu): string {
  return `d${is_idle_vcpu(v) ? "[IDLE]" : v.domain.domain_id}v${v.vcpu_id}`;
}
