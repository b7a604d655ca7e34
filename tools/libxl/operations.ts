// Everything that can change a host, as plain data with nothing left to parse or look up. A boot
// and the operations since are a host's whole history, and the state file stores them as they are:
// a change to these types is a change of its format.

import type { tick_spec, workload_spec } from "../../guests/workload_spec";
import type { governor_name, machine_desc } from "../../hw/description";
import type { boot_value, boot_values } from "../../xen/include/params";

/** pCPU ids, rising. */
export type cpu_set = number[];

/** One set for all vCPUs, or a set each for the first so many. */
export type affinity_config = { all: cpu_set } | { each: cpu_set[] };

export function affinity_of(config: affinity_config | null, vcpu_id: number): cpu_set | null {
  if (config === null) return null;
  return "all" in config ? config.all : (config.each[vcpu_id] ?? null);
}

/** A scheduler's settings, by name. One for vCPUs may have a value each for the first so many. */
export type given_params = Record<string, boot_value | boot_value[]>;

export interface guest_config {
  name: string;
  /** `type`, `uuid` and the memory sizes are only shown. */
  type: string;
  uuid: string | null;
  memory_mb: number;
  max_memory_mb: number;
  vcpus: number;
  max_vcpus: number;
  hard: affinity_config | null;
  soft: affinity_config | null;
  pool_id: number;
  /** Those that the file sets. */
  params: given_params;
  /** Where the file has no `workload`, this is one `busy`. */
  workloads: workload_spec[];
  /** Its kernel's periodic tick. */
  tick?: tick_spec;
}

export interface boot_config {
  machine: machine_desc;
  /** A built-in scheduler's name, or the absolute path of a user's. */
  sched: string;
  /** The parameters given, of those that schedulers declare. */
  params: boot_values;
  seed: number;
  /** Fires the events of one instant in a seeded order and shifts the ticks, also if ideal. */
  shuffle: boolean;
  /** The pCPUs that count as fast whatever their capacity (`sched_aash_fast_cpus`). */
  fast_cpus: cpu_set | null;
  /** `dom0_vcpus_pin` is in its `hard`. */
  dom0: guest_config | null;
  /** Xen's `cpufreq=`, which takes hold once the host is up. */
  cpufreq?: cpufreq_change;
}

export interface cpufreq_change {
  governor?: governor_name;
  speed_khz?: number;
  min_khz?: number;
  max_khz?: number;
}

export type operation =
  | { op: "run"; until_ns: number }
  | { op: "create"; config: guest_config; paused: boolean }
  | { op: "pause" | "unpause" | "shutdown" | "destroy"; domid: number }
  | { op: "rename"; domid: number; name: string }
  /** A null `vcpu` is all of them; a null set stays as it is. */
  | {
      op: "vcpu_pin";
      domid: number;
      vcpu: number | null;
      hard: cpu_set | null;
      soft: cpu_set | null;
    }
  | { op: "vcpu_set"; domid: number; online: number }
  | { op: "sched_domain"; domid: number; params: boot_values }
  | { op: "sched_vcpu"; domid: number; vcpu: number | null; params: boot_values }
  | { op: "sched_pool"; pool_id: number; params: boot_values }
  | { op: "cpupool_create"; name: string; sched: string; cpus: cpu_set }
  | { op: "cpupool_destroy"; pool_id: number }
  | { op: "cpupool_rename"; pool_id: number; name: string }
  | { op: "cpupool_cpu_add" | "cpupool_cpu_remove"; pool_id: number; cpus: cpu_set }
  | { op: "cpupool_migrate"; domid: number; pool_id: number }
  | { op: "cpufreq"; cpus: cpu_set; change: cpufreq_change }
  | { op: "sched_smt"; power_savings: boolean }
  | { op: "dump_runq" }
  | { op: "clear_console" };
