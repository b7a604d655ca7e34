// `info`, and Xen's log: `debug-keys` and `dmesg`.
//
// Xen: tools/xl/xl_info.c and xl_misc.c.

import { sprintf } from "../format/printf";
import { is_free, topology_of, type host_view } from "../libxl/view";
import { input_error } from "../libxlu/errors";
import { print, type command, type context } from "./command";
import { name_hint } from "./lookup";

/** The release whose decisions the simulator makes. */
const XEN_VERSION = { major: 4, minor: 22, extra: ".0" };

const LOCAL_DISTANCE = 10;
const REMOTE_DISTANCE = 20;

type info_values = Record<string, string | number>;

function nodes_of({ pcpus }: host_view): number[] {
  return [...new Set(pcpus.map(({ node }) => node))].sort((a, b) => a - b);
}

/** The simulator places no memory, so this is only the sum that `list` implies. */
function free_memory_mb({ memory_mb, domains }: host_view): number {
  return Math.max(0, memory_mb - domains.reduce((sum, domain) => sum + domain.memory_mb, 0));
}

/** As in Xen, the counts are those of pCPU 0's core and socket. The speed is the highest. */
function physical_info(view: host_view, version: string): info_values {
  const { pcpus, freq_domains } = view;
  const online = pcpus.filter(({ parked }) => !parked);
  const threads = online.filter(({ core }) => core === pcpus[0].core).length;
  const in_socket = online.filter(({ socket }) => socket === pcpus[0].socket).length;
  const top_khz = Math.max(...freq_domains.map(({ available_khz }) => available_khz.at(-1)!));
  return {
    host: view.name,
    release: version,
    version: `xensim ${version}`,
    machine: "simulated",
    nr_cpus: online.length,
    max_cpu_id: pcpus.length - 1,
    nr_nodes: nodes_of(view).length,
    cores_per_socket: Math.floor(in_socket / threads),
    threads_per_core: threads,
    cpu_mhz: sprintf("%.3f", top_khz / 1000),
    hw_caps: new Array(8).fill("00000000").join(":"),
    virt_caps: "pv hvm",
    total_memory: view.memory_mb,
    free_memory: free_memory_mb(view),
    sharing_freed_memory: 0,
    sharing_used_memory: 0,
    outstanding_claims: 0,
    free_cpus: pcpus.filter(is_free).length,
  };
}

function xen_info(ctx: context, view: host_view): info_values {
  const { boot_words }: typeof import("../config/boot_unparse") = require("../config/boot_unparse");
  const { major, minor, extra } = XEN_VERSION;
  return {
    xen_major: major,
    xen_minor: minor,
    xen_extra: extra,
    xen_version: `${major}.${minor}${extra}`,
    xen_caps: "simulated",
    xen_scheduler: view.pools[0].sched,
    xen_pagesize: 4096,
    platform_params: "",
    xen_changeset: "",
    xen_commandline: boot_words(ctx.session.history().boot).join(" "),
    cc_compiler: "",
    cc_compile_by: "",
    cc_compile_domain: "",
    cc_compile_date: "",
    build_id: "",
    xend_config_format: 4,
  };
}

function numa_lines(view: host_view): string[] {
  const nodes = nodes_of(view);
  const sizes = [view.memory_mb, free_memory_mb(view)].map((mb) => Math.floor(mb / nodes.length));
  const distances = (from: number): string =>
    nodes.map((to) => (to === from ? LOCAL_DISTANCE : REMOTE_DISTANCE)).join(",");
  return [
    "cpu_topology           :",
    "cpu:    core    socket     node",
    ...topology_of(view).map((row) => sprintf("%3d:    %4d     %4d     %4d", ...row)),
    "device topology        :",
    "device           node",
    "No device topology data available",
    "numa_info              :",
    "node:    memsize    memfree    distances",
    ...nodes.map((node) => sprintf("%4d:    %6d     %6d      %s", node, ...sizes, distances(node))),
  ];
}

function info_lines(values: info_values): string[] {
  return Object.entries(values).map((pair) => sprintf("%-23s: %s", ...pair));
}

function values_starting(values: info_values, prefix: string): string[] {
  const keys = Object.keys(values);
  const chosen = keys.filter((key) => key.startsWith(prefix));
  if (chosen.length > 0) return chosen.map((key) => sprintf("%s", values[key]));
  throw new input_error(null, `info has no key '${prefix}'.${name_hint(prefix, keys)}`);
}

export const main_info: command = {
  usage: "[-n] [-x] [KEY]",
  options: [
    { name: "numa", letter: "n", help: "Add the topology and the NUMA nodes." },
    { name: "xenstore", letter: "x", help: "No effect: there is no xenstore." },
  ],
  operands: [0, 1],
  details: "With KEY, only the values whose key starts with it.",
  examples: ["info -n", "info nr_cpus"],
  run(ctx, { operands: [key], flags }) {
    const view = ctx.session.view();
    const physical = physical_info(view, require("xensim/package.json").version);
    const xen = xen_info(ctx, view);
    const numa = flags.has("numa") ? numa_lines(view) : [];
    if (key === undefined) print(ctx, [...info_lines(physical), ...numa, ...info_lines(xen)]);
    else print(ctx, [...values_starting({ ...physical, ...xen }, key), ...numa]);
  },
};

export const main_debug_keys: command = {
  usage: "KEYS",
  operands: [1, 1],
  details: "The one key is r: it writes each scheduler's queues to the log, which 'dmesg' prints.",
  examples: ["debug-keys r"],
  run(ctx, { operands: [keys] }) {
    if (!/^r+$/.test(keys)) {
      throw new input_error(null, `debug-keys '${keys}': only r, the run queues, is simulated`);
    }
    ctx.session.edit().apply({ op: "dump_runq" });
  },
};

export const main_dmesg: command = {
  usage: "[-c | -C]",
  options: [
    { name: "clear", letter: "c", help: "Empty the log after printing it." },
    { name: "only-clear", letter: "C", help: "Empty the log, and print nothing." },
  ],
  examples: ["dmesg -c"],
  run(ctx, { flags }) {
    const clears = flags.has("clear") || flags.has("only-clear");
    const host = clears ? ctx.session.edit() : ctx.session.host();
    const lines = host.xen.console.map((line) => `(XEN) ${line}`);
    if (!flags.has("only-clear")) print(ctx, lines);
    if (clears && lines.length > 0) host.apply({ op: "clear_console" });
  },
};
