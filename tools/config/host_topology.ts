// A host file's sockets, cores, threads and NUMA nodes. Unless `cpu_ids` says otherwise, pCPUs are
// numbered as Xen usually does: a core's threads next to each other, and a socket's cores too.

import { format_cpulist } from "../../xen/lib/cpulist";
import { MAX_PCPUS } from "../libxlu/limits";
import type { cfg_text } from "../libxlu/cfg";
import { input_error } from "../libxlu/errors";
import {
  condense,
  members_of,
  place_of,
  read_groups,
  renumber,
  select,
  value_each,
  type cpu_place,
  type host_file,
  type host_values,
} from "./host_file";
import { as_integer, as_texts } from "./values";

function as_count(key: string, value: cfg_text): number {
  return as_integer(key, value, 1, MAX_PCPUS);
}

/** Splits each of `parents` into as many as `key` says, and gives the parent of each part. */
function subdivide(file: host_file, key: string, parents: number, noun: string): number[] {
  const units = new Array(parents).fill({ node: 0 });
  const counts = value_each(file, key, units, as_count, noun).map((count) => count ?? 1);
  if (counts.reduce((sum, count) => sum + count) > MAX_PCPUS) {
    const cause = `${key}: the host would be past the limit of ${MAX_PCPUS} pCPUs`;
    throw new input_error(place_of(file, key), cause);
  }
  return counts.flatMap((count, parent) => new Array<number>(count).fill(parent));
}

/** `count` nodes of equal size: whole sockets if possible, and else whole cores. */
function even_nodes(cpus: cpu_place[], value: cfg_text): number[] {
  const count = as_count("nodes", value);
  const last = cpus.reduce((most, cpu) => (cpu.core > most.core ? cpu : most));
  for (const level of ["socket", "core"] as const) {
    const per_node = (last[level] + 1) / count;
    if (Number.isInteger(per_node)) return cpus.map((cpu) => Math.floor(cpu[level] / per_node));
  }
  const cause = `${last.core + 1} cores do not divide into ${count} equal nodes`;
  throw new input_error(value.at, `nodes: ${cause}; list each node's pCPUs, as in ["0-3", "4-5"]`);
}

function read_nodes(file: host_file, cpus: cpu_place[]): number[] {
  const value = file.settings.get("nodes")?.value;
  if (value === undefined) return cpus.map(() => 0);
  if ("text" in value && /^\s*\d/.test(value.text)) return even_nodes(cpus, value);

  return read_groups("nodes", value, cpus).map((node, id) => {
    if (node === null) throw new input_error(value.at, `nodes: pCPU ${id} is in no node`);
    return node;
  });
}

/** `in_order` has the pCPUs socket by socket and core by core. */
function apply_ids(file: host_file, in_order: cpu_place[]): cpu_place[] {
  const value = file.settings.get("cpu_ids")?.value;
  if (value === undefined) return in_order;
  const ids = as_texts("cpu_ids", value).map((id) =>
    as_integer("cpu_ids", id, 0, in_order.length - 1),
  );
  if (ids.length !== in_order.length || new Set(ids).size !== ids.length) {
    throw new input_error(value.at, `cpu_ids: list each of 0-${in_order.length - 1} once`);
  }
  const cpus = [...in_order];
  ids.forEach((id, i) => (cpus[id] = in_order[i]));
  return cpus;
}

export function read_topology(file: host_file): cpu_place[] {
  const sockets = subdivide(file, "sockets", 1, "host").length;
  const socket_of_core = subdivide(file, "cores_per_socket", sockets, "socket");
  const core_of_cpu = subdivide(file, "threads_per_core", socket_of_core.length, "core");

  const in_order = core_of_cpu.map((core) => ({ core, socket: socket_of_core[core], node: 0 }));
  const cpus = apply_ids(file, in_order);
  const nodes = read_nodes(file, cpus);
  return cpus.map((cpu, id) => ({ ...cpu, node: nodes[id] }));
}

/** The reverse of read_topology(). Cores must be numbered socket by socket. */
export function topology_values(cpus: readonly cpu_place[]): host_values {
  const threads = members_of(cpus.map(({ core }) => core));
  const cores = members_of(threads.map(([first]) => cpus[first].socket));
  const nodes = members_of(cpus.map(({ node }) => node)).map(format_cpulist);
  const ids = threads.flat();
  const is_by_socket = cpus.every(({ node, socket }) => node === socket);
  return {
    sockets: String(cores.length),
    cores_per_socket: condense(cores.map(({ length }) => length)),
    threads_per_core: condense(threads.map(({ length }) => length)),
    ...(ids.some((id, i) => id !== i) && { cpu_ids: ids.map(String) }),
    ...(nodes.length > 1 && { nodes: is_by_socket ? "socket" : nodes }),
  };
}

export function read_parked(file: host_file, cpus: readonly cpu_place[]): Set<number> {
  const value = file.settings.get("parked_cpus")?.value;
  if (value === undefined) return new Set();
  const ids = as_texts("parked_cpus", value).flatMap((list) => select("parked_cpus", list, cpus));
  if (ids.includes(0)) throw new input_error(value.at, "parked_cpus: Xen boots on pCPU 0");
  return new Set(ids);
}

/** The pCPUs that `smt=0` parks: all but the first of each core. */
export function further_threads(cpus: readonly cpu_place[]): number[] {
  const cores = members_of(renumber(cpus.map(({ core, socket }) => `${socket} ${core}`)));
  return cores.flatMap((threads) => threads.slice(1));
}
