// What the guests' programs got done and what they did not, as tables for `stats` and the report.

import { type column, format_time, tabulate, type text_table } from "../format/table";
import {
  all_guests,
  has_enough_samples,
  type host_stats,
  type latency_stats,
  PERCENTILES,
  type program_stats,
} from "./stats";

interface program_row extends program_stats {
  guest: string;
  is_destroyed: boolean;
}

/** From the mean to the maximum of what has ended, and then what has not. */
export function latency_columns<row>(of: (row: row) => latency_stats): column<row>[] {
  const time = (title: string, pick: (it: latency_stats) => number | null): column<row> => ({
    title,
    cell: (row) => format_time(pick(of(row))),
  });
  return [
    time("mean", (it) => (it.count > 0 ? it.mean_ns : null)),
    ...PERCENTILES.map(({ title, key, fraction }) =>
      time(title, (it) => (has_enough_samples(it.count, fraction) ? it[key] : null)),
    ),
    time("max", (it) => (it.count > 0 ? it.max_ns : null)),
    { title: "Unserved", cell: (row) => of(row).unserved },
    time("Oldest", (it) => (it.unserved > 0 ? it.oldest_unserved_ns : null)),
  ];
}

function completion({ finite, finished_ns, is_destroyed }: program_row): string {
  if (!finite || finished_ns !== null) return format_time(finished_ns);
  return is_destroyed ? "never" : "not yet";
}

/** Each is left out if no program has such figures. The first column is the guest. */
export function program_tables(stats: host_stats): text_table[] {
  const rows = all_guests(stats).flatMap(({ name, destroyed_ns, programs }) =>
    programs.map((it) => ({ ...it, guest: name, is_destroyed: destroyed_ns !== null })),
  );
  const table = (title: string, of: program_row[], figures: column<program_row>[]): text_table[] =>
    tabulate(title, of, [
      { title: "Guest", align: "left", cell: (row) => row.guest },
      { title: "Program", align: "left", cell: (row) => row.name },
      ...figures,
    ]);

  const workers = rows.filter((row) => row.finite || row.name !== "idle" || row.work_ns > 0);
  const servers = rows.filter((row) => row.response);
  const periodic = rows.filter((row) => row.periods > 0 || row.max_late_ns > 0);
  return [
    ...table("Completion", workers, [
      { title: "Finished after", cell: completion },
      { title: "Work done", cell: (row) => format_time(row.work_ns) },
    ]),
    ...table("Response time", servers, [
      { title: "Requests", cell: (row) => row.response!.count },
      ...latency_columns((row: program_row) => row.response!),
    ]),
    ...table("Deadlines", periodic, [
      { title: "Periods", cell: (row) => row.periods },
      { title: "Late", cell: (row) => row.late_periods },
      { title: "Latest by", cell: (row) => format_time(row.max_late_ns || null) },
    ]),
  ];
}
