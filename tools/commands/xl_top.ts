// `top` and `xentop`: the tables of `xentop -b`.
//
// Xen: tools/xentop/xentop.c, which waits between its tables. Here only `run` lets time pass, so
// they look back, and the last one shows the present.

import { sprintf } from "../format/printf";
import { printable } from "../format/table";
import { domain_cpu_ns, domain_state, type domain_view, type host_view } from "../libxl/view";
import { format_duration, parse_duration } from "../libxlu/duration";
import { input_error } from "../libxlu/errors";
import { print, type command, type command_args, type context } from "./command";
import { parse_count } from "./options";

const DEFAULT_DELAY = "3";
const MAX_TABLES = 1_000_000;

/** What libxl allows a guest on top of its `maxmem`. */
const MAXMEM_SLACK_KB = 1024;

type top_column = [title: string, width: number, cell?: (domain: domain_view) => string | number];

/** A column without a cell is about devices, and is 0. */
function top_columns(host_kb: number, name_width: number): top_column[] {
  const memory_kb = (d: domain_view): number => 1024 * d.memory_mb;
  const max_kb = (d: domain_view): number => 1024 * d.max_memory_mb + MAXMEM_SLACK_KB;
  const percent = (share: number): string => sprintf("%.1f", 100 * share);
  return [
    ["NAME", name_width, (d) => sprintf(`%.${name_width}s`, printable(d.name))],
    ["STATE", 6, (d) => domain_state(d, "dsbcpr")],
    ["CPU(sec)", 10, (d) => Math.floor(domain_cpu_ns(d) / 1e9)],
    ["CPU(%)", 6, (d) => percent(d.recent_load)],
    ["MEM(k)", 10, memory_kb],
    ["MEM(%)", 6, (d) => percent(memory_kb(d) / host_kb)],
    ["MAXMEM(k)", 10, max_kb],
    ["MAXMEM(%)", 9, (d) => percent(max_kb(d) / host_kb)],
    ["VCPUS", 5, (d) => d.vcpus.length],
    ["NETS", 4],
    ["NETTX(k)", 8],
    ["NETRX(k)", 8],
    ["VBDS", 4],
    ["VBD_OO", 8],
    ["VBD_RD", 8],
    ["VBD_WR", 8],
    ["VBD_RSECT", 10],
    ["VBD_WSECT", 10],
    ["SSID", 4],
  ];
}

function by_name(a: domain_view, b: domain_view): number {
  const [x, y] = [a.name.toLowerCase(), b.name.toLowerCase()];
  return x < y ? -1 : Number(x > y);
}

/** Five to a line. */
function vcpu_times({ vcpus }: domain_view): string {
  const cells = vcpus
    .filter((v) => v.online)
    .map(({ id, cpu_ns }) => {
      const indent = id > 0 && id % 5 === 0 ? "\n        " : "";
      return indent + sprintf(" %2d: %10ds", id, Math.floor(cpu_ns / 1e9));
    });
  return `VCPUs(sec): ${cells.join("")}`;
}

function top_table({ domains, memory_mb }: host_view, flags: command_args["flags"]): string[] {
  const widths = flags.has("full-name")
    ? domains.map((d) => Buffer.byteLength(printable(d.name)))
    : [];
  const columns = top_columns(1024 * memory_mb, Math.max(10, ...widths));
  const line = (text: (column: top_column) => string | number): string =>
    columns.map((column) => String(text(column)).padStart(column[1])).join(" ");
  const rank = (d: domain_view): number => (flags.has("dom0-first") && d.id === 0 ? 0 : 1);
  const sorted = domains.toSorted((a, b) => rank(a) - rank(b) || by_name(a, b));
  const header = line(([title]) => title);
  const rows = sorted.flatMap((d, i) => [
    ...(i > 0 && flags.has("repeat-header") ? [header] : []),
    line(([, , cell]) => cell?.(d) ?? 0),
    ...(flags.has("vcpus") ? [vcpu_times(d)] : []),
  ]);
  return [header, ...rows];
}

/** `view`, with loads since `earlier`. As in xentop, a domain that is not in both has none. */
function with_loads_since(earlier: host_view | null, view: host_view): host_view {
  const before = new Map(earlier?.domains.map((d) => [d.id, domain_cpu_ns(d)]));
  const load = (d: domain_view): number =>
    before.has(d.id)
      ? (domain_cpu_ns(d) - before.get(d.id)!) / (view.time_ns - earlier!.time_ns)
      : 0;
  return { ...view, domains: view.domains.map((d) => ({ ...d, recent_load: load(d) })) };
}

function read_delay(text: string): number {
  const ns = parse_duration(/^[\d.]+$/.test(text) ? `${text}s` : text, { file: "--delay" });
  if (ns > 0) return ns;
  throw new input_error(null, "--delay must be above 0, or all tables would show one instant");
}

/** The times before `now` at which to look at the host, rising. */
function earlier_times(ctx: context, now: number, delay: number, tables: number | null): number[] {
  const fit = Math.floor(now / delay);
  const wanted = tables === null ? fit : Math.max(tables - 1, 1);
  if (wanted >= MAX_TABLES) {
    throw new input_error(null, `past the limit of ${MAX_TABLES} tables; give fewer with -i`);
  }
  if (wanted > fit) {
    const [has, needs] = [now, wanted * delay].map(format_duration);
    const advice = "run it for longer, or give a shorter -d";
    ctx.notice(`the host has run for ${has}, and these tables would span ${needs}; ${advice}`);
  }
  const count = Math.min(wanted, fit);
  return Array.from({ length: count }, (_, i) => now - (count - i) * delay);
}

export const main_top: command = {
  usage: "[-b] [-i N] [-d SECONDS] [-f] [-r] [-v] [-z]",
  options: [
    { name: "batch", letter: "b", help: "Print plain tables, as it always does here." },
    {
      name: "iterations",
      letter: "i",
      value: "N",
      help: "Print N tables, the last of the present.",
    },
    { name: "delay", letter: "d", value: "SECONDS", help: "The time between them; by default 3." },
    { name: "full-name", letter: "f", help: "Do not cut names short." },
    { name: "repeat-header", letter: "r", help: "Print the header before each domain." },
    { name: "vcpus", letter: "v", help: "Add each online vCPU's seconds." },
    { name: "networks", letter: "n", help: "Add the network devices, of which there are none." },
    { name: "vbds", letter: "x", help: "Add the block devices, of which there are none." },
    { name: "dom0-first", letter: "z", help: "Put Domain-0 first." },
  ],
  details: `The tables look back over the simulated past; -d without -i covers all of it.
CPU(%) covers the time since the table before, with 100 for one whole pCPU, and is
0.0 in the first, as in xentop. In a lone table it covers -d, or else the last 'run'.`,
  examples: ["top", "xentop -b -i 5 -d 1"],
  run(ctx, { flags, values: { iterations, delay } }) {
    const tables = iterations === undefined ? null : parse_count(iterations, "--iterations", 1);
    const present = ctx.session.view();
    if (delay === undefined && (tables ?? 1) === 1) return print(ctx, top_table(present, flags));

    const { replay_with_stops }: typeof import("../state/replay") = require("../state/replay");
    const times = earlier_times(ctx, present.time_ns, read_delay(delay ?? DEFAULT_DELAY), tables);
    let earlier: host_view | null = null;
    const show = (view: host_view): void => {
      if (tables !== 1 || view === present)
        print(ctx, top_table(with_loads_since(earlier, view), flags));
      earlier = view;
    };
    if (times.length > 0) {
      replay_with_stops(ctx.session.history(), times.at(-1)! + 1, times, [], (past) =>
        show(past.view()),
      );
    }
    show(present);
  },
};

export const main_xentop = main_top;
