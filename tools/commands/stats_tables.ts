// A host's results as tables for people.

import { format_cpulist } from "../../xen/lib/cpulist";
import type { domain_stats, host_stats, percentiles, vcpu_stats } from "../libxl/stats";
import { format_percent, format_table, format_time, type column } from "../format/table";

const MAX_VCPU_ROWS = 32;

type usage = Pick<vcpu_stats, "cpu_ns" | "fast_ns" | "wait_ns" | "migrations">;

function seconds(ns: number): string {
  return (ns / 1e9).toFixed(3);
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function summary(stats: host_stats): string[] {
  const fast = stats.pcpus.filter((cpu) => cpu.fast);
  const slow = stats.pcpus.filter((cpu) => !cpu.fast);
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
  return [
    `Time:      ${seconds(stats.time_ns)} s under ${stats.scheduler}, seed ${stats.seed}`,
    `pCPUs:     ${kinds.join(", ")}`,
    `Switches:  ${stats.switches}`,
    `Energy:    ${stats.energy_j.toFixed(1)} J${power}`,
    `Fairness:  ${jain(fairness.cpu)} in CPU time, ${jain(fairness.fast)} in fast time` +
      " (Jain's index over vCPUs; 1 is equal)",
  ];
}

function usage_columns(stats: host_stats): column<usage>[] {
  const all_fast_ns = sum(stats.domains.map((domain) => domain.fast_ns));
  return [
    { title: "CPU(s)", cell: (row) => seconds(row.cpu_ns) },
    { title: "Fast(s)", cell: (row) => seconds(row.fast_ns) },
    { title: "Fast share", cell: (row) => format_percent(row.fast_ns, all_fast_ns) },
    { title: "Waiting(s)", cell: (row) => seconds(row.wait_ns) },
    { title: "Migrations", cell: (row) => row.migrations },
  ];
}

function percentile_columns<row>(of: (row: row) => percentiles | undefined): column<row>[] {
  const keys = {
    mean: "mean_ns",
    p50: "p50_ns",
    p90: "p90_ns",
    p99: "p99_ns",
    "p99.9": "p999_ns",
    max: "max_ns",
  } as const;
  return Object.entries(keys).map(([title, key]) => ({
    title,
    cell: (row) => format_time(of(row)?.count ? of(row)![key] : null),
  }));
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
  const shows_vcpus = is_verbose || sum(stats.domains.map((d) => d.max_vcpus)) <= MAX_VCPU_ROWS;
  const rows = stats.domains.flatMap((domain) => [
    { ...domain, online: domain.vcpus.filter((v) => v.online).length },
    ...(shows_vcpus && domain.max_vcpus > 1 ? domain.vcpus : []).map((v) => ({
      ...v,
      name: `  vCPU ${v.id}`,
      id: "",
      online: v.online ? "" : "off",
    })),
  ]);
  return table<(typeof rows)[number]>(
    [
      name_column("Domain"),
      { title: "ID", cell: (row) => row.id },
      { title: "vCPUs", cell: (row) => row.online },
      ...usage_columns(stats),
    ],
    rows,
  );
}

function migration_table({ domains }: host_stats): string[] {
  const moved = domains.filter((domain) => domain.migrations > 0);
  const counts = moved.flatMap((domain) => Object.entries(domain.migrations_by_reason));
  const reasons = new Set(counts.filter(([, count]) => count > 0).map(([reason]) => reason));
  const columns = [...reasons].sort().map((title) => ({
    title,
    cell: (domain: domain_stats) => domain.migrations_by_reason[title] ?? 0,
  }));
  return table([name_column("Migrations by reason"), ...columns], moved);
}

function latency_table({ domains }: host_stats): string[] {
  return table<domain_stats>(
    [
      name_column("Wake-up latency"),
      { title: "Wake-ups", cell: (domain) => domain.wake_latency.count },
      ...percentile_columns((domain: domain_stats) => domain.wake_latency),
    ],
    domains.filter((domain) => domain.wake_latency.count > 0),
  );
}

function program_tables({ domains }: host_stats): string[] {
  const rows = domains.flatMap(({ name, programs }) =>
    programs.map((program) => ({ name, program })),
  );
  type row = (typeof rows)[number];
  const program: column<row> = { title: "Program", align: "left", cell: (row) => row.program.name };
  const finished = table<row>(
    [
      name_column("Completion"),
      program,
      {
        title: "Finished after",
        cell: ({ program: { finished_ns } }) =>
          finished_ns === null ? "not yet" : format_time(finished_ns),
      },
    ],
    rows.filter((row) => row.program.finite),
  );
  const served = table<row>(
    [
      name_column("Response time"),
      program,
      { title: "Requests", cell: (row) => row.program.response!.count },
      ...percentile_columns((row: row) => row.program.response),
    ],
    rows.filter((row) => row.program.response),
  );
  return [...finished, ...served];
}

function pcpu_table({ pcpus, time_ns }: host_stats, is_verbose: boolean): string[] {
  return table(
    [
      { title: "pCPU", cell: (cpu) => cpu.id },
      { title: "Kind", align: "left", cell: (cpu) => (cpu.fast ? "fast" : "slow") },
      { title: "Busy(s)", cell: (cpu) => seconds(cpu.busy_ns) },
      { title: "Busy", cell: (cpu) => format_percent(cpu.busy_ns, time_ns) },
    ],
    is_verbose ? pcpus : [],
  );
}

export function format_stats(stats: host_stats, is_verbose: boolean): string[] {
  const parts = [summary, domain_table, program_tables, latency_table, migration_table, pcpu_table];
  return parts.flatMap((part) => part(stats, is_verbose));
}
