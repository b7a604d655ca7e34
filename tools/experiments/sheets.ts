// An experiment's results, by subject and setting. Tables, plots and CSV are all made of these
// sheets, and take their numbers from one place, so they cannot disagree.

import { type column, tabulate, type text_table } from "../format/table";
import type { datum } from "../report/page";
import type { figures } from "./figures";
import {
  COMPLETION,
  COUNT,
  DEADLINES,
  estimate,
  HOST,
  type lack,
  type measure,
  PERCENT,
  RESPONSE,
  type unit,
  USAGE,
  WORK,
} from "./measures";
import { type summary, varies } from "./summary";

/** One guest, one program or the whole host, under one setting. */
export interface entry {
  /** Empty for the host. */
  subject: string;
  /** A comparison's side, or the value of each parameter of a sweep. */
  setting: readonly string[];
  /** One for each seed. */
  runs: readonly figures[];
}

export interface sheet<row extends entry = entry> {
  title: string;
  /** Over the column of subjects. */
  heading: string;
  measures: readonly measure[];
  /** By subject, and then by setting. */
  entries: readonly row[];
}

/** The entries of the subjects that pass `test` in any run, under any setting. */
function of_subjects<row extends entry>(entries: row[], test: (run: figures) => boolean): row[] {
  const subjects = new Set(entries.filter(({ runs }) => runs.some(test)).map((it) => it.subject));
  return entries.filter(({ subject }) => subjects.has(subject));
}

export function standard_sheets<row extends entry>(
  guests: row[],
  programs: row[],
  host: row[],
): sheet<row>[] {
  const servers = of_subjects(programs, (run) => typeof run.requests === "number");
  const periodic = of_subjects(programs, (run) => Boolean(run.periods || run.max_late_ns));
  return [
    { title: "Guests", heading: "Guest", measures: [COMPLETION, WORK], entries: guests },
    { title: "Response time", heading: "Response", measures: RESPONSE, entries: servers },
    { title: "Deadlines", heading: "Deadlines", measures: DEADLINES, entries: periodic },
    { title: "Use of the pCPUs", heading: "Usage", measures: USAGE, entries: guests },
    { title: "Host", heading: "", measures: HOST, entries: host },
  ];
}

/** A measure of an entry, as it is shown. */
interface cell {
  estimate: summary | lack | null;
  /** The mean, or why there is none. */
  text: string;
  /** As in ` ±0.25`. Empty if there was one seed, or the seeds made no difference. */
  interval: string;
}

export function is_summary(it: cell["estimate"]): it is summary {
  return it !== null && typeof it === "object";
}

/** Enough for three significant digits in the least of the values, if the unit allows. */
export function decimals(values: number[], unit: unit): number {
  const least = values.reduce((low, value) => Math.min(low, Math.abs(value) || low), Infinity);
  const wanted = 2 - Math.floor(Math.log10(least / unit.size));
  return Math.min(Math.max(wanted, 0), unit.max_decimals);
}

/** One for each entry, all to the same number of decimals. */
function cells_of(it: measure, entries: readonly entry[]): cell[] {
  const estimates = entries.map(({ runs }) => estimate(it, runs));
  const summaries = estimates.filter(is_summary);
  const is_whole = it.unit === COUNT && !summaries.some(varies);
  const means = summaries.map(({ mean }) => mean);
  const digits = is_whole ? 0 : decimals(means, it.unit);
  const show = (value: number): string => (value / it.unit.size).toFixed(digits);
  return estimates.map((estimate) => {
    if (!is_summary(estimate)) return { estimate, text: estimate ?? "-", interval: "" };
    const interval = varies(estimate) ? ` ±${show(estimate.ci95!)}` : "";
    return { estimate, text: show(estimate.mean), interval };
  });
}

/** The measure's column, with the points and the signs lined up. It takes an entry's index. */
function column_of({ title, unit }: measure, cells: cell[]): column<number> {
  const width = cells.reduce((most, { interval }) => Math.max(most, interval.length), 0);
  const text_of = ({ estimate, text, interval }: cell): string =>
    typeof estimate === "string" ? text : text + interval.padEnd(width);
  return { title: unit.name ? `${title}(${unit.name})` : title, cell: (i) => text_of(cells[i]) };
}

/** A measure that applies to no entry has no column. Those of `beside` follow the measure's own. */
export function sheet_table(
  { title, heading, measures, entries }: sheet,
  setting_titles: readonly string[],
  beside: (it: measure) => column<number>[] = () => [],
): text_table[] {
  const name = (title: string, of: (it: entry) => string): column<number> => ({
    title,
    align: "left",
    cell: (i) => of(entries[i]),
  });
  const columns = [
    ...(heading ? [name(heading, (it) => it.subject)] : []),
    ...setting_titles.map((title, i) => name(title, (it) => it.setting[i])),
    ...measures.flatMap((it) => {
      const cells = cells_of(it, entries);
      return cells.some(({ estimate }) => estimate) ? [column_of(it, cells), ...beside(it)] : [];
    }),
  ];
  return tabulate(title, [...entries.keys()], columns);
}

export function plot_names({ phrase, unit }: measure): { title: string; unit: string; half: true } {
  const title = /^p\d/.test(phrase) ? phrase : phrase[0].toUpperCase() + phrase.slice(1);
  return { title, unit: unit.name, half: true };
}

/** The entries' results for a plot; none at all if they only say that there are too few. */
export function data_of(it: measure, entries: readonly entry[]): (datum | null)[] {
  const data = cells_of(it, entries).map((cell) => datum_of(it, cell));
  const has_any = data.some((one) => one !== null && (one.value !== null || one.unfinished));
  return has_any ? data : [];
}

/** No measure is ever below 0, nor a share above all, so neither is its interval. */
function datum_of({ unit }: measure, { estimate, text, interval }: cell): datum | null {
  if (estimate === null) return null;
  if (!is_summary(estimate)) return { value: null, text, unfinished: estimate !== "too few" };
  const [value, reach] = [estimate.mean / unit.size, (estimate.ci95 ?? 0) / unit.size];
  const high = Math.min(value + reach, unit === PERCENT ? 100 : Infinity);
  const ends: datum["interval"] = interval ? [Math.max(0, value - reach), high] : undefined;
  return { value, text: text + interval, interval: ends };
}

export const SUMMARY_COLUMNS = ["figure", "n", "mean", "ci95", "min", "max", "lack"];

/** For CSV, under `SUMMARY_COLUMNS`, in the unit that the measure's key names. */
export function summary_cells(it: measure, of: summary | lack): (string | number | null)[] {
  if (!is_summary(of)) return [it.key, null, null, null, null, null, of];
  return [it.key, of.n, of.mean, of.ci95, of.min, of.max, null];
}

/** What ± means, if it occurs, and where the seeds have made no difference to any figure. */
export function seed_notes(sheets: readonly sheet[], nr_seeds: number): string[] {
  if (nr_seeds === 1) return ["One seed gives no intervals; --seeds N runs more."];
  const settings = new Map<string, boolean>();
  for (const { measures, entries } of sheets) {
    for (const { setting, runs } of entries) {
      const differs = (it: measure): boolean => {
        const found = estimate(it, runs);
        return is_summary(found) ? varies(found) : runs.some((r) => it.of(r) !== it.of(runs[0]));
      };
      const name = setting.join(" ");
      settings.set(name, settings.get(name) || measures.some(differs));
    }
  }
  const fixed = [...settings].filter(([, differs]) => !differs).map(([name]) => name);
  const remark = (where: string): string =>
    `The seeds decide nothing ${where}: all ${nr_seeds} runs are identical, so there is no interval.`;
  if (fixed.length === settings.size) return [remark("here")];
  const method = `Means over ${nr_seeds} seeds, ± their 95% confidence intervals.`;
  const some = fixed.length > 4 ? `${fixed.length} of the settings` : fixed.join(", ");
  return fixed.length === 0 ? [method] : [method, remark(`under ${some}`)];
}
