// A sweep's table: a row for each guest in each run.

import { stringify } from "csv-stringify/sync";
import type { domain_stats, host_stats, percentiles } from "../libxl/stats";
import { completion_ns, fast_share } from "../experiments/figures";
import { run_one } from "../experiments/runs";
import { run_at, type sweep_grid } from "./plan";

type cell = string | number | null;

interface guest_run {
  host: host_stats;
  guest: domain_stats;
}

/** The highest among those that have measured anything. */
function worst(all: (percentiles | undefined)[], key: keyof percentiles): number | null {
  const values = all.flatMap((it) => (it?.count ? [it[key]] : []));
  return values.length === 0 ? null : Math.max(...values);
}

function response(key: keyof percentiles): (run: guest_run) => cell {
  return ({ guest }) =>
    worst(
      guest.programs.map((program) => program.response),
      key,
    );
}

const COLUMNS: Readonly<Record<string, (run: guest_run) => cell>> = {
  seed: ({ host }) => host.seed,
  domain: ({ guest }) => guest.name,
  finished_ns: ({ guest }) => completion_ns(guest),
  cpu_ns: ({ guest }) => guest.cpu_ns,
  fast_ns: ({ guest }) => guest.fast_ns,
  fast_share: ({ guest, host }) => Number(fast_share(guest, host).toFixed(6)),
  wait_ns: ({ guest }) => guest.wait_ns,
  migrations: ({ guest }) => guest.migrations,
  wake_p99_ns: ({ guest }) => worst([guest.wake_latency], "p99_ns"),
  response_p50_ns: response("p50_ns"),
  response_p99_ns: response("p99_ns"),
  time_ns: ({ host }) => host.time_ns,
  switches: ({ host }) => host.switches,
  energy_j: ({ host }) => Number(host.energy_j.toFixed(6)),
};

/** Text that a spreadsheet would take for a formula gets a `'` before it. */
function csv_row(cells: cell[]): string {
  return stringify([cells], { escape_formulas: true, quoted_match: /[\r\n]/, eof: false });
}

/** So that -1 is not taken for a formula. */
function as_cell(value: string): cell {
  return /^-\d/.test(value) && String(Number(value)) === value ? Number(value) : value;
}

/** Of `items`, one for each axis, those that get a column. The seed has one anyway. */
function for_columns({ settings }: sweep_grid, items: string[]): string[] {
  return items.filter((_, i) => settings.axes[i].key !== "seed");
}

export function header_row(grid: sweep_grid): string {
  const keys = grid.settings.axes.map(({ key }) => key);
  return csv_row(["run", ...for_columns(grid, keys), ...Object.keys(COLUMNS), "stamp"]);
}

export interface run_rows {
  /** Without their stamps and line ends. */
  rows: string[];
  notices: string[];
}

/** A task for the pool. */
export function rows_of_run({ grid, number }: { grid: sweep_grid; number: number }): run_rows {
  const { values, run } = run_at(grid, number);
  const { stats: host, notices } = run_one(run);
  const rows = host.domains.map((guest) => {
    const figures = Object.values(COLUMNS).map((figure) => figure({ host, guest }));
    return csv_row([number, ...for_columns(grid, values).map(as_cell), ...figures]);
  });
  return { rows, notices };
}
