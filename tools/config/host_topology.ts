// A host file's sockets, cores, threads and NUMA nodes. pCPUs are numbered as Xen numbers them: a
// core's threads next to each other, and a socket's cores too.

import { MAX_PCPUS } from "../libxlu/limits";
import type { cfg_text } from "../libxlu/cfg";
import { input_error } from "../libxlu/errors";
import { place_of, read_groups, value_each, type cpu_place, type host_file } from "./host_file";
import { as_integer } from "./values";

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
  const last = cpus[cpus.length - 1];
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

export function read_topology(file: host_file): cpu_place[] {
  const sockets = subdivide(file, "sockets", 1, "host").length;
  const socket_of_core = subdivide(file, "cores_per_socket", sockets, "socket");
  const core_of_cpu = subdivide(file, "threads_per_core", socket_of_core.length, "core");

  const cpus = core_of_cpu.map((core) => ({ core, socket: socket_of_core[core], node: 0 }));
  const nodes = read_nodes(file, cpus);
  return cpus.map((cpu, id) => ({ ...cpu, node: nodes[id] }));
}
