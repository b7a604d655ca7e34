// What the toolstack knows of a host besides Xen's own state: names, and each domain's guest.
//
// Xen: `libxl_ctx`, and xenstore.

import type { guest_kernel } from "../../guests/kernel";
import {
  type cpupool,
  type domain,
  type hypervisor,
  type pcpu,
  RUNSTATE_running,
  vcpu_runstate_time,
} from "../../xen/include/sched";
import type { s_time_t } from "../../xen/include/time";
import { input_error } from "../libxlu/errors";
import type { cpu_set, given_params, guest_config } from "./operations";
import type { domain_stats } from "./stats";

export interface guest {
  name: string;
  readonly domain: domain;
  readonly kernel: guest_kernel;
  readonly config: guest_config;
  /** The settings that it takes along to another cpupool, through one that has no use for them. */
  kept_params: given_params;
  readonly created_ns: s_time_t;
  /** Its CPU time when the last `run` began. */
  cpu_ns_before_run: number;
  /** The index, among the host's operations, of its `create`; null for Domain-0. */
  readonly created_by: number | null;
}

export class libxl_ctx {
  /** By domain id, rising. */
  readonly guests = new Map<number, guest>();
  /** The last results of those that have been destroyed, in that order. */
  readonly destroyed: domain_stats[] = [];
  readonly pool_names = new Map<cpupool, string>();
  /** Each pool's scheduler: a built-in one's name, or the path of a user's. */
  readonly pool_scheds = new Map<cpupool, string>();
  next_domid = 1;
  run_started_ns = 0;
  /** Is called now and then during a long run, between two instants. */
  on_progress: (() => void) | null = null;

  constructor(readonly xen: hypervisor) {}
}

/** An operation that is turned down before it has changed anything. */
export class refusal extends input_error {
  constructor(reason: string, exit_code: number = 1) {
    super(null, reason, exit_code);
  }
}

export function guest_by_id(ctx: libxl_ctx, domid: number): guest {
  const found = ctx.guests.get(domid);
  if (found === undefined) throw new refusal(`there is no domain ${domid}`);
  return found;
}

export function guest_cpu_ns({ domain }: guest): number {
  return domain.vcpus.reduce((sum, v) => sum + vcpu_runstate_time(v, RUNSTATE_running), 0);
}

export function pool_by_id(ctx: libxl_ctx, pool_id: number): cpupool {
  const found = ctx.xen.cpupools.find((pool) => pool.cpupool_id === pool_id);
  if (found === undefined) throw new refusal(`there is no cpupool ${pool_id}`);
  return found;
}

export function cpus_by_id({ xen }: libxl_ctx, ids: cpu_set): pcpu[] {
  const missing = ids.find((id) => id >= xen.nr_cpu_ids);
  if (missing !== undefined) {
    throw new refusal(`there is no pCPU ${missing}; the host has 0-${xen.nr_cpu_ids - 1}`);
  }
  return ids.map((id) => xen.cpus[id]);
}
