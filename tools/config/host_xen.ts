// Turns what a running Xen says of its host into the settings of a host file. The pCPUs keep Xen's
// numbers, so that its listings and traces fit.

import { format_cpulist } from "../../xen/lib/cpulist";
import { input_error, located, type notice_fn, type source_pos } from "../libxlu/errors";
import { MAX_PCPUS } from "../libxlu/limits";
import { parse_xen_info, type xen_info } from "../libxlu/xen_info";
import { members_of, type cpu_place, type host_values } from "./host_file";
import { further_threads, topology_values } from "./host_topology";
import { as_integer, as_number } from "./values";

interface xen_host {
  cpus: cpu_place[];
  parked: number[];
}

function count_of({ values }: xen_info, key: string, max = MAX_PCPUS): number | undefined {
  const value = values.get(key);
  return value && as_integer(key, value, 1, max);
}

function is_arm({ values }: xen_info): boolean {
  return /^(arm|aarch)/.test(values.get("machine")?.text ?? "");
}

function ids_below(count: number): number[] {
  return Array.from({ length: count }, (_, id) => id);
}

/** Without a table, all cores and sockets are taken to be alike. */
function host_from_counts(info: xen_info, file: string, tell: notice_fn): xen_host {
  const nr_cpus = count_of(info, "nr_cpus");
  if (nr_cpus === undefined) {
    const cause = "neither nr_cpus nor a table of pCPUs in Xen's layout; save xl info -n, unedited";
    throw new input_error({ file, line: 1, column: 1 }, cause);
  }
  const threads = count_of(info, "threads_per_core") ?? 1;
  const cores = is_arm(info) ? nr_cpus : (count_of(info, "cores_per_socket") ?? nr_cpus);
  const nodes = count_of(info, "nr_nodes") ?? 1;
  const nr_cores = Math.ceil(nr_cpus / threads);
  tell(
    `no table of pCPUs, so they are taken to be 0-${nr_cpus - 1}, in cores that are all alike; ` +
      "that is wrong for a hybrid chip and with smt=0, where xl info -n has the table",
  );
  const cpus = ids_below(nr_cpus).map((id) => {
    const core = Math.floor(id / threads);
    return { core, socket: Math.floor(core / cores), node: Math.floor((core * nodes) / nr_cores) };
  });
  return { cpus, parked: [] };
}

/** Xen on Arm knows no topology, and lists every pCPU as core 0. */
function lacks_core_ids(info: xen_info): boolean {
  const is_one_core = info.cpus.every(({ core, socket }) => core === 0 && socket === 0);
  const threads = count_of(info, "threads_per_core");
  const is_all_up = count_of(info, "nr_cpus") === info.cpus.length;
  return is_one_core && (info.cpus.length > 2 || (threads === 1 && is_all_up));
}

/** The table lists parked pCPUs like the others. Only `nr_cpus` shows that there are some. */
function find_parked(info: xen_info, cpus: cpu_place[], end: source_pos): number[] {
  const listed = info.cpus.map(({ cpu }) => cpu);
  const nr_cpus = count_of(info, "nr_cpus") ?? listed.length;
  if (nr_cpus > listed.length) {
    const cause = `the table ends after ${listed.length} pCPUs, but nr_cpus is ${nr_cpus}`;
    throw new input_error(end, `${cause}; save all of it`);
  }
  const siblings = new Set(further_threads(cpus));
  const firsts = listed.filter((id) => !siblings.has(id));
  const is_smt_off = (count_of(info, "threads_per_core") ?? 1) === 1 && nr_cpus <= firsts.length;
  const online = new Set((is_smt_off ? firsts : listed).slice(0, nr_cpus));
  return ids_below(cpus.length).filter((id) => !online.has(id));
}

function host_from_table(info: xen_info): xen_host {
  const is_flat = lacks_core_ids(info);
  const cpus: cpu_place[] = [];
  for (const { cpu, core, socket, node } of info.cpus) {
    // A gap is a thread that has been taken down.
    while (cpus.length < cpu) cpus.push(cpus.at(-1)!);
    const has_node = node >= 0 && node < MAX_PCPUS;
    cpus.push({
      core: is_flat ? cpu : core,
      socket,
      node: has_node ? node : (cpus.at(-1)?.node ?? 0),
    });
  }
  return { cpus, parked: find_parked(info, cpus, info.cpus.at(-1)!.at) };
}

/** On Arm, `cpu_mhz` is the rate of the system's timer. */
function speed_values(info: xen_info): host_values {
  const value = info.values.get("cpu_mhz");
  const mhz = value && as_number("cpu_mhz", value, 0, 100_000);
  return mhz && mhz >= 1 && !is_arm(info) ? { freq_mhz: String(Math.round(mhz)) } : {};
}

/** A hybrid chip's E-cores have one thread, beside P-cores of two. */
function tell_of_hybrid(cpus: cpu_place[], tell: notice_fn): void {
  const cores = members_of(cpus.map(({ core }) => core));
  const alone = cores.filter((threads) => threads.length === 1).flat();
  if (alone.length === 0 || alone.length === cores.length) return;
  const list = format_cpulist(alone);
  tell(
    `pCPUs ${list} have no siblings; if they are E-cores, 'ipc=["${list}: 0.6"]' makes them slow`,
  );
}

/** Numbers the distinct `ids` from 0, by size. */
function ranks(ids: number[]): number[] {
  const rank = new Map([...new Set(ids)].sort((a, b) => a - b).map((id, i) => [id, i]));
  return ids.map((id) => rank.get(id)!);
}

/** The keys of a host file, from `text` that holds `xl info` or `xenpm get-cpu-topology`. */
export function xen_host_values(text: string, file: string, notice: notice_fn): host_values {
  const tell = (message: string): void => notice(located({ file }, message));
  const info = parse_xen_info(text, file);
  const host = info.cpus.length > 0 ? host_from_table(info) : host_from_counts(info, file, tell);

  const sockets = ranks(host.cpus.map(({ socket }) => socket));
  const nodes = ranks(host.cpus.map(({ node }) => node));
  const in_socket = ranks(host.cpus.map(({ core }) => core));
  const cores = ranks(in_socket.map((core, id) => sockets[id] * MAX_PCPUS + core));
  const cpus = cores.map((core, id) => ({ core, socket: sockets[id], node: nodes[id] }));

  const parked = format_cpulist(host.parked);
  if (parked) tell(`pCPUs ${parked} are taken to be parked, as by smt=0 or maxcpus`);
  if (nodes.some((node, id) => node !== host.cpus[id].node)) {
    tell(`the nodes that have pCPUs are numbered 0-${Math.max(...nodes)} here`);
  }
  tell(
    "Xen gives no core's own speed, IPC, caches or power, so equal cores and default figures are " +
      "assumed; freq_mhz=, ipc=, llc_kb= and busy_mw= set them",
  );
  tell_of_hybrid(cpus, tell);

  const name = info.values.get("host")?.text;
  const memory_mb = count_of(info, "total_memory", 2 ** 32);
  return {
    ...(name && { name }),
    ...topology_values(cpus),
    ...(parked && { parked_cpus: parked }),
    ...speed_values(info),
    ...(memory_mb && { memory_mb: String(memory_mb) }),
  };
}
