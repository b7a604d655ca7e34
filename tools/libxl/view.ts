// A host at one instant, as plain data: all that the listing commands show. It can be cached, so
// that they need no simulator.

import type { governor_name } from "../../hw/description";
import type { boot_values, sched_param } from "../../xen/include/params";
import { format_cpulist } from "../../xen/lib/cpulist";
import type { notice_fn } from "../libxlu/errors";
import type { cpu_set } from "./operations";

export interface pcpu_view {
  id: number;
  core: number;
  socket: number;
  node: number;
  fast: boolean;
  parked: boolean;
  /** Null for a free or parked pCPU. */
  pool_id: number | null;
  /** An index into the host's `freq_domains`. */
  freq_domain: number;
}

export interface freq_domain_view {
  cpus: cpu_set;
  /** Rising. */
  available_khz: number[];
  governor: governor_name;
  khz: number;
  min_khz: number;
  max_khz: number;
  sampling_us: number;
  up_threshold: number;
}

export interface pool_view {
  id: number;
  name: string;
  /** The scheduler's `opt_name`. */
  sched: string;
  /** Its name for `sched=`: a built-in one's, or the path of a user's. */
  source: string;
  /** False for a user's scheduler. */
  is_builtin: boolean;
  cpus: cpu_set;
  /** Those that its scheduler has. */
  params: boot_values;
  /** The settings that its scheduler has. A cached view lacks their functions. */
  declared: Record<"domain" | "vcpu" | "pool", readonly sched_param[]>;
}

export interface vcpu_view {
  id: number;
  online: boolean;
  cpu: number;
  /** One without a thread to run is blocked, also while paused. Before its guest boots, it waits. */
  state: "running" | "blocked" | "waiting";
  cpu_ns: number;
  /** Runs of pCPUs, as in `0,2-3`; empty for none. */
  hard: string;
  soft: string;
  /** Absent if its scheduler has no settings for vCPUs. */
  params?: boot_values;
}

export interface domain_view {
  id: number;
  name: string;
  pool_id: number;
  paused: boolean;
  created_ns: number;
  /** The pCPUs that it kept busy, on average, during the last `run`. */
  recent_load: number;
  memory_mb: number;
  max_memory_mb: number;
  uuid: string | null;
  /** The index, among the host's operations, of its `create`; null for Domain-0. */
  created_by: number | null;
  /** Those that its scheduler uses. */
  params: boot_values;
  /** How many vCPUs the guest is asked to have online. */
  target_vcpus: number;
  vcpus: vcpu_view[];
}

/** Chooses the domains that a view includes. */
export type domain_filter = (domain: { id: number; name: string }) => boolean;

export interface host_view {
  name: string;
  time_ns: number;
  memory_mb: number;
  pcpus: pcpu_view[];
  freq_domains: freq_domain_view[];
  pools: pool_view[];
  domains: domain_view[];
}

export function is_free({ pool_id, parked }: pcpu_view): boolean {
  return pool_id === null && !parked;
}

/** A range or a node takes in the parked pCPUs between the others. */
export function without_parked(cpus: cpu_set, { pcpus }: host_view, notice: notice_fn): cpu_set {
  const parked = cpus.filter((id) => pcpus[id].parked);
  if (parked.length > 0) notice(`pCPUs ${format_cpulist(parked)} are parked, and so left out`);
  return cpus.filter((id) => !pcpus[id].parked);
}

export function domain_cpu_ns({ vcpus }: domain_view): number {
  return vcpus.reduce((sum, v) => sum + v.cpu_ns, 0);
}

/** `places`, such as `rbpscd`, with `-` for each letter that does not hold. */
export function domain_state({ vcpus, paused }: domain_view, places: string): string {
  const holds: Record<string, boolean> = {
    r: vcpus.some((v) => v.state === "running"),
    b: vcpus.every((v) => !v.online || v.state === "blocked"),
    p: paused,
  };
  return [...places].map((letter) => (holds[letter] ? letter : "-")).join("");
}

/** Each pCPU's id, core, socket and node. Xen numbers the cores of each socket from 0. */
export function topology_of({ pcpus }: host_view): number[][] {
  const sockets = new Map<number, number[]>();
  return pcpus.map(({ id, core, socket, node }) => {
    const cores = sockets.get(socket) ?? [];
    if (!cores.includes(core)) cores.push(core);
    sockets.set(socket, cores);
    return [id, cores.indexOf(core), socket, node];
  });
}
