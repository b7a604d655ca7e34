// A comparison as tables for people, on a terminal or on a page.

import { format_table, printable, type column } from "../format/table";
import type { comparison, completion, latency_summary, program_summary } from "./compare";
import {
  COUNT,
  guest_entries,
  host_entries,
  JOULES,
  MILLISECONDS,
  PERCENT,
  program_entries,
  SECONDS,
  serving,
  type entry,
  type unit,
} from "./entries";
import type { summary } from "../experiments/summary";

export interface text_table {
  title: string;
  columns: column<number>[];
  /** The cells take a row's index. */
  rows: number[];
}

/** Only those of a guest that has several: otherwise the guest's row says it all. */
function several_finite(programs: program_summary[]): program_summary[] {
  const finite = programs.filter((program) => program.finite);
  return finite.length > 1 ? finite : [];
}

/** Enough for three significant digits in the least of them, if the unit allows. */
function decimals(summaries: summary[], unit: unit): number {
  const is_whole = ({ mean, ci95 }: summary): boolean => Number.isInteger(mean) && !ci95;
  if (unit === COUNT && summaries.every(is_whole)) return 0;
  const least = summaries.reduce((low, { mean }) => Math.min(low, mean || low), Infinity);
  const wanted = 2 - Math.floor(Math.log10(least / unit.size));
  return Math.min(Math.max(wanted, 0), unit.max_decimals);
}

/** A figure's column, as `mean ±interval` in `unit`s, with the points and the signs lined up. */
function figure<T>(
  title: string,
  unit: unit,
  of: (figures: T) => summary | string,
  rows: entry<T>[],
): column<entry<T>> {
  const summaries = rows.map((row) => of(row.figures)).filter((it) => typeof it !== "string");
  const digits = decimals(summaries, unit);
  const interval = ({ ci95 }: summary): string =>
    ci95 === null ? "" : ` ±${(ci95 / unit.size).toFixed(digits)}`;
  const width = summaries.reduce((most, it) => Math.max(most, interval(it).length), 0);
  const cell = (it: summary | string): string =>
    typeof it === "string"
      ? it
      : (it.mean / unit.size).toFixed(digits) + interval(it).padEnd(width);
  return {
    title: unit.name ? `${title}(${unit.name})` : title,
    cell: (row) => cell(of(row.figures)),
  };
}

function change<T>(of: (figures: T) => summary | null): column<entry<T>> {
  function cell({ figures, baseline }: entry<T>): string {
    const [now, before] = [of(figures)?.mean, baseline && of(baseline)?.mean];
    if (now === undefined || !before) return "";
    const percent = (100 * Math.abs(now / before - 1)).toFixed(1);
    return `${percent === "0.0" ? "" : now < before ? "-" : "+"}${percent}%`;
  }
  return { title: "Change", cell };
}

/** No table for no rows, no column of empty cells, and no subjects without a title for them. */
function table<T>(
  title: string,
  subject_title: string,
  rows: entry<T>[],
  figures: column<entry<T>>[],
): text_table[] {
  const columns: column<number>[] = [
    { title: subject_title, align: "left", cell: (i) => subject_title && rows[i].subject },
    { title: "Scheduler", align: "left", cell: (i) => rows[i].side },
    ...figures.map((it) => ({ ...it, cell: (i: number) => it.cell(rows[i]) })),
  ];
  const indices = [...rows.keys()];
  const filled = columns.filter(({ cell }) => indices.some((i) => cell(i) !== ""));
  return rows.length === 0 ? [] : [{ title, columns: filled, rows: indices }];
}

function completion_columns<T extends completion>(rows: entry<T>[]): column<entry<T>>[] {
  if (!rows.some((row) => row.figures.finite)) return [];
  const end = (it: T): summary | string => it.finished_ns ?? (it.finite ? "unfinished" : "-");
  return [figure("Completion", SECONDS, end, rows), change((it) => it.finished_ns)];
}

function guest_table(result: comparison): text_table[] {
  const rows = guest_entries(result);
  return table("Guests", "Guest", rows, [
    ...completion_columns(rows),
    figure("Fast share", PERCENT, (d) => d.fast_share, rows),
    figure("CPU", SECONDS, (d) => d.cpu_ns, rows),
    figure("Waiting", SECONDS, (d) => d.wait_ns, rows),
    figure("Migrations", COUNT, (d) => d.migrations, rows),
  ]);
}

function program_table(result: comparison): text_table[] {
  const rows = program_entries(result, several_finite);
  return table("Programs", "Program", rows, completion_columns(rows));
}

function response_table(result: comparison): text_table[] {
  const rows = program_entries(result, serving);
  const time = (title: string, key: keyof latency_summary): column<entry<program_summary>> =>
    figure(title, MILLISECONDS, (p) => p.response![key], rows);
  return table("Response time", "Response", rows, [
    time("p50", "p50_ns"),
    time("p99", "p99_ns"),
    change((p) => p.response!.p99_ns),
    time("p99.9", "p999_ns"),
  ]);
}

function host_table(result: comparison): text_table[] {
  const rows = host_entries(result);
  return table("Host", "", rows, [
    figure("Length", SECONDS, (side) => side.time_ns, rows),
    figure("Energy", JOULES, (side) => side.energy_j, rows),
    change((side) => side.energy_j),
    figure("Switches", COUNT, (side) => side.switches, rows),
  ]);
}

export function comparison_tables(result: comparison): text_table[] {
  return [guest_table, program_table, response_table, host_table].flatMap((part) => part(result));
}

/** What was run, and how to read the figures. */
export function comparison_caption({ seeds, sides }: comparison): string {
  const hosts = [...new Set(sides.map((side) => side.host))].join(" and ");
  if (seeds.length === 1) return `On ${hosts}, with seed ${seeds[0]}.`;
  const range = `${seeds[0]}-${seeds.at(-1)}`;
  return `On ${hosts}: means over seeds ${range}, ± their 95% confidence intervals.`;
}

export function format_comparison(result: comparison): string[] {
  const tables = comparison_tables(result).map(({ columns, rows }) => format_table(columns, rows));
  return [printable(comparison_caption(result)), ...tables.flatMap((lines) => ["", ...lines])];
}
