// A comparison as a page: bars for each side, above the tables that the terminal shows.

import type { bars_figure, block, page } from "../report/page";
import type { comparison } from "./compare";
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
import { comparison_caption, comparison_tables, type text_table } from "./tables";
import type { summary } from "../experiments/summary";

/** To the last of the three digits that a bar shows of its mean. */
function error_bar({ mean, ci95 }: summary): number {
  const step = 10 ** (Math.floor(Math.log10(mean)) - 2);
  return ci95 ? Math.round(ci95 / step) * step : 0;
}

/** No figure if nothing has a value. */
function bars<T>(
  { sides }: comparison,
  title: string,
  unit: unit,
  rows: entry<T>[],
  of: (figures: T) => summary | null | undefined,
): bars_figure[] {
  const groups = [...new Set(rows.filter((row) => of(row.figures)).map((row) => row.subject))];
  const series = sides.map(({ name }) => {
    const own = new Map(
      rows.filter((row) => row.side === name).map((r) => [r.subject, of(r.figures)]),
    );
    const found = groups.map((group) => own.get(group));
    return {
      name,
      values: found.map((it) => (it ? it.mean / unit.size : null)),
      errors: found.map((it) => (it ? error_bar(it) / unit.size : null)),
    };
  });
  return groups.length === 0
    ? []
    : [{ kind: "bars", title, unit: unit.name, half: true, groups, series }];
}

/** By the title of the table that they go with. */
function figures_of(result: comparison): Record<string, bars_figure[]> {
  const guests = guest_entries(result);
  const servers = program_entries(result, serving);
  const hosts = host_entries(result);
  return {
    Guests: [
      ...bars(result, "Completion time", SECONDS, guests, (d) => d.finished_ns),
      ...bars(result, "Share of fast time", PERCENT, guests, (d) => d.fast_share),
      ...bars(result, "Waiting", SECONDS, guests, (d) => d.wait_ns),
      ...bars(result, "Migrations", COUNT, guests, (d) => d.migrations),
      ...bars(result, "CPU time", SECONDS, guests, (d) => d.cpu_ns),
      ...bars(result, "Wake-up latency, p99", MILLISECONDS, guests, (d) => d.wake_latency?.p99_ns),
    ],
    "Response time": [
      ...bars(result, "Median", MILLISECONDS, servers, (p) => p.response?.p50_ns),
      ...bars(result, "p99", MILLISECONDS, servers, (p) => p.response?.p99_ns),
    ],
    Host: [
      ...bars(result, "Energy", JOULES, hosts, (side) => side.energy_j),
      ...bars(result, "Length of the run", SECONDS, hosts, (side) => side.time_ns),
    ],
  };
}

function table_block({ columns, rows }: text_table): block {
  return {
    kind: "table",
    columns: columns.map(({ title }) => title),
    rows: rows.map((row) => columns.map(({ cell }) => String(cell(row)))),
  };
}

export function comparison_page(result: comparison): page {
  const figures = figures_of(result);
  return {
    title: result.sides.map(({ name }) => name).join(" vs. "),
    subtitle: comparison_caption(result),
    sections: comparison_tables(result).map((table) => ({
      title: table.title,
      blocks: [...(figures[table.title] ?? []), table_block(table)],
    })),
  };
}
