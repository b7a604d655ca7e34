// A sweep's table: a row for each guest in each run.

import { csv_row } from "../experiments/csv";
import { guest_figures, host_figures } from "../experiments/figures";
import { run_one } from "../experiments/runs";
import { all_guests } from "../libxl/stats";
import { run_at, type sweep_grid } from "./plan";

/** Programs may take them by position, so a new one goes at the end. */
const FIGURES = `
  finished_ns cpu_ns fast_ns fast_share wait_ns migrations wake_p99_ns response_p50_ns
  response_p99_ns time_ns switches energy_j finite work_ns requests unserved oldest_unserved_ns
  response_p999_ns periods late_periods max_late_ns wakeups unserved_wakeups destroyed_ns`
  .trim()
  .split(/\s+/);

function rounded(value: number | null | undefined): number | null {
  return typeof value === "number" ? Number(value.toFixed(6)) : null;
}

/** Of `items`, one for each axis, those that get a column. The seed has one anyway. */
function for_columns({ settings }: sweep_grid, items: string[]): string[] {
  return items.filter((_, i) => settings.axes[i].key !== "seed");
}

export function header_row(grid: sweep_grid): string {
  const keys = grid.settings.axes.map(({ key }) => key);
  return csv_row(["run", ...for_columns(grid, keys), "seed", "domain", ...FIGURES, "stamp"]);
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
  const rows = all_guests(host).map((guest) => {
    const figures = { ...guest_figures(guest, host), ...host_figures(host) };
    const cells = FIGURES.map((key) => rounded(figures[key]));
    return csv_row([number, ...for_columns(grid, values), host.seed, guest.name, ...cells]);
  });
  return { rows, notices };
}
