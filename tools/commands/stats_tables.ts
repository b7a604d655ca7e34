// A host's results as tables for people.

import { format_cpulist } from "../../xen/lib/cpulist";
import {
  type column,
  format_percent,
  format_table,
  format_text_table,
  format_time,
  printable,
} from "../format/table";
import { latency_columns, program_tables } from "../libxl/program_tables";
import { all_guests, type domain_stats, type host_stats, type vcpu_stats } from "../libxl/stats";

const MAX_VCPU_ROWS = 32;

type usage = Pick<vcpu_stats, "cpu_ns" | "fast_ns" | "wait_ns" | "migrations">;

function seconds(ns: number): string {
  return (ns / 1e9).toFixed(3);
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** A real host's `trace` tells of no seed and no energy. */
function summary(stats: host_stats, trace: string | null): string[] {
  const fast = stats.pcpus.filter((cpu) => cpu.fast);
  const slow = stats.pcpus.filter((cpu) => !cpu.fast && !cpu.parked);
  const kinds = Object.entries({ fast, slow })
    .filter(([, cpus]) => cpus.length > 0)
    .map(([kind, cpus]) => {
      const busy = format_percent(sum(cpus.map((cpu) => cpu.busy_ns)), cpus.length * stats.time_ns);
      return `${kind} ${format_cpulist(cpus.map((cpu) => cpu.id))} (busy ${busy})`;
    });
  const { fairness } = stats;
  const watts = (1e9 * stats.energy_j) / stats.time_ns;
  const power = stats.time_ns > 0 ? ` (${watts.toFixed(1)} W on average)` : "";
  const jain = (index: number | null): string => index?.toFixed(3) ?? "-";
  const origin = trace === null ? `seed ${stats.seed}` : `as traced in ${printable(trace)}`;
  return [
    `Time:      ${seconds(stats.time_ns)} s under ${stats.scheduler}, ${origin}`,
    `pCPUs:     ${kinds.join(", ")}`,
    `Switches:  ${stats.switches}`,
    ...(trace === null ? [`Energy:    ${stats.energy_j.toFixed(1)} J${power}`] : []),
    `Fairness:  ${jain(fairness.cpu)} in CPU time, ${jain(fairness.fast)} in fast time` +
      " (Jain's index over vCPUs; 1 is equal)",
  ];
}

function usage_columns(stats: host_stats): column<usage>[] {
  const all_fast_ns = sum(all_guests(stats).map((domain) => domain.fast_ns));
  return [
    { title: "CPU(s)", cell: (row) => seconds(row.cpu_ns) },
    { title: "Fast(s)", cell: (row) => seconds(row.fast_ns) },
    { title: "Fast share", cell: (row) => format_percent(row.fast_ns, all_fast_ns) },
    { title: "Waiting(s)", cell: (row) => seconds(row.wait_ns) },
    { title: "Migrations", cell: (row) => row.migrations },
  ];
}

function name_column(title: string): column<{ name: string }> {
  return { title, align: "left", cell: (row) => row.name };
}

/** No lines at all for no rows. */
function table<row>(columns: column<row>[], rows: row[]): string[] {
  return rows.length > 0 ? ["", ...format_table(columns, rows)] : [];
}

/** Below each domain that has several, its vCPUs, unless they would flood the screen. */
function domain_table(stats: host_stats, is_verbose: boolean): string[] {
  const domains = all_guests(stats);
  const shows_vcpus = is_verbose || sum(domains.map((d) => d.max_vcpus)) <= MAX_VCPU_ROWS;
  const rows = domains.flatMap((domain) => [
    { ...domain, online: domain.vcpus.filter((v) => v.online).length },
    ...(shows_vcpus && domain.max_vcpus > 1 ? domain.vcpus : []).map((v) => ({
      ...v,
      name: `  vCPU ${v.id}`,
      id: "",
      destroyed_ns: null,
      online: v.online ? "" : "off",
    })),
  ]);
  const end: column<(typeof rows)[number]> = {
    title: "",
    align: "left",
    cell: ({ destroyed_ns: ns }) => (ns === null ? "" : `destroyed at ${format_time(ns)}`),
  };
  return table(
    [
      name_column("Domain"),
      { title: "ID", cell: (row) => row.id },
      { title: "vCPUs", cell: (row) => row.online },
      ...usage_columns(stats),
      end,
    ],
    rows,
  );
}

function migration_table(stats: host_stats): string[] {
  const moved = all_guests(stats).filter((domain) => domain.migrations > 0);
  const counts = moved.flatMap((domain) => Object.entries(domain.migrations_by_reason));
  const reasons = new Set(counts.filter(([, count]) => count > 0).map(([reason]) => reason));
  const columns = [...reasons].sort().map((title) => ({
    title,
    cell: (domain: domain_stats) => domain.migrations_by_reason[title] ?? 0,
  }));
  return table([name_column("Migrations by reason"), ...columns], moved);
}

function latency_table(stats: host_stats): string[] {
  return table<domain_stats>(
    [
      name_column("Wake-up latency"),
      { title: "Wake-ups", cell: (domain) => domain.wake_latency.count },
      ...latency_columns((domain: domain_stats) => domain.wake_latency),
    ],
    all_guests(stats).filter(({ wake_latency }) => wake_latency.count + wake_latency.unserved > 0),
  );
}

function programs(stats: host_stats): string[] {
  return program_tables(stats).flatMap((it) =>
    format_text_table({ ...it, columns: it.columns.with(0, it.title) }),
  );
}

function pcpu_table({ pcpus, time_ns }: host_stats, is_verbose: boolean): string[] {
  return table(
    [
      { title: "pCPU", cell: (cpu) => cpu.id },
      { title: "Kind", align: "left", cell: (cpu) => (cpu.fast ? "fast" : "slow") },
      { title: "Busy(s)", cell: (cpu) => seconds(cpu.busy_ns) },
      { title: "Busy", cell: (cpu) => format_percent(cpu.busy_ns, time_ns) },
    ],
    pcpus.filter((cpu) => is_verbose && !cpu.parked),
  );
}

export function format_stats(
  stats: host_stats,
  is_verbose: boolean,
  trace: string | null,
): string[] {
  const parts = [domain_table, programs, latency_table, migration_table, pcpu_table];
  return [...summary(stats, trace), ...parts.flatMap((part) => part(stats, is_verbose))];
}
