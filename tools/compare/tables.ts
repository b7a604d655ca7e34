// A comparison for people, on a terminal or on a page: sentences, tables, and how to read them.

import { csv_text } from "../experiments/csv";
import { estimate, type measure, WAKE_LATENCY, WORK } from "../experiments/measures";
import {
  decimals,
  seed_notes,
  type sheet,
  sheet_table,
  SUMMARY_COLUMNS,
  summary_cells,
} from "../experiments/sheets";
import { varies } from "../experiments/summary";
import { type column, format_text_table, printable, type text_table } from "../format/table";
import type { comparison } from "./compare";
import type { sheets, side_entry } from "./entries";
import { type change, change_of, type finding, findings_of } from "./verdicts";

const AND = new Intl.ListFormat("en-GB");

/** `+1.5 ±0.3`, with more than `digits` decimals where those would show a change as 0. */
function signed(mean: number, reach: number | null, digits: number, sign = ""): string {
  while (mean !== 0 && Number(mean.toFixed(digits)) === 0 && digits < 4) digits++;
  const interval = reach === null ? "" : ` ±${reach.toFixed(digits)}`;
  return `${mean > 0 ? "+" : ""}${mean.toFixed(digits)}${sign}${interval}`;
}

/** In the measure's unit. */
function amount({ unit }: measure, { difference }: change): string {
  if (difference === null) return "";
  const { mean, ci95 } = difference;
  const reach = varies(difference) ? ci95! / unit.size : null;
  const text = signed(mean / unit.size, reach, decimals([mean], unit));
  return `${text} ${unit.name === "%" ? "points" : unit.name}`.trimEnd();
}

/** As in `-32.1% ±15.9 better`. From a baseline of 0, it is in the measure's unit. */
function change_text(it: measure, change: change | null): string {
  if (change === null) return "";
  const { relative, difference, verdict, withheld } = change;
  const reach = relative && varies(difference!) ? 100 * relative.ci95! : null;
  const size = relative ? signed(100 * relative.mean, reach, 1, "%") : amount(it, change);
  return `${size} ${`${verdict}${withheld ? "*" : ""}`.padEnd("unclear".length)}`;
}

export function comparison_table(of: sheet<side_entry>): text_table[] {
  return sheet_table(of, ["Scheduler"], (it): column<number>[] => {
    const cells = of.entries.map((entry) => change_text(it, change_of(it, entry)));
    return cells.some(Boolean) ? [{ title: "Change", cell: (i) => cells[i] }] : [];
  });
}

function finding_text({ measure, entry, change }: finding): string {
  const of = entry.subject === entry.guest ? "" : ` of ${entry.program}`;
  const late = estimate(measure, entry.runs) === "unfinished" ? "it" : "the baseline";
  return `${measure.phrase}${of} (${amount(measure, change) || `${late} does not finish`})`;
}

/**
 * Those that have changed at all. Wake-ups count only where nothing tells what they led to, and
 * a request or two is always under way.
 */
function worth_saying(findings: finding[]): finding[] {
  const has_outcome = findings.some(({ measure }) => measure !== WORK && measure !== WAKE_LATENCY);
  return findings
    .filter(({ change: { difference: it } }) => it === null || it.min !== 0 || it.max !== 0)
    .filter(({ change }) => change.figure !== "unserved" || change.verdict !== "unclear")
    .filter(({ measure }) => measure !== WAKE_LATENCY || !has_outcome);
}

/** The harm first. */
function side_clause(side: string, findings: finding[]): string {
  const changed = worth_saying(findings);
  const parts = ["worse", "better", "unclear"].flatMap((verdict) => {
    const texts = changed.filter(({ change }) => change.verdict === verdict).map(finding_text);
    return texts.length > 0 ? `${verdict} in ${AND.format(texts)}` : [];
  });
  return parts.length > 0
    ? `${side} is ${parts.join(", ")}`
    : `${side} makes no difference to what it gets done`;
}

/** A sentence for each guest, with a clause for each side but the baseline. */
export function guest_sentences({ sides }: comparison, all: sheets): string[] {
  if (sides.length === 1) return [];
  const findings = findings_of(all);
  const guests = all[0].entries;
  return [...new Set(guests.map(({ subject }) => subject))].map((name) => {
    const own = guests.filter(({ subject }) => subject === name);
    const about = findings.filter(({ change }) => change.guest === name);
    const compared = own.filter(({ baseline }) => baseline).map(({ setting }) => setting[0]);
    const clauses = compared.map((side) => {
      const of_side = about.filter(({ change }) => change.side === side);
      return side_clause(side, of_side);
    });
    const only = `it runs only under ${AND.format(own.map(({ setting }) => setting[0]))}`;
    return `${name}: ${clauses.join("; ") || only}.`;
  });
}

/** What was run. */
export function comparison_caption({ seeds, sides, baseline }: comparison): string {
  const hosts = AND.format(new Set(sides.map((side) => side.host)));
  const over =
    seeds.length > 1 ? `over seeds ${seeds[0]}-${seeds.at(-1)}` : `with seed ${seeds[0]}`;
  return `On ${hosts}, ${over}${sides.length > 1 ? `; the baseline is ${baseline}` : ""}.`;
}

/** How to read the figures. */
export function comparison_notes({ seeds, changes }: comparison, all: sheets): string[] {
  const notes = seed_notes(all, seeds.length);
  if (changes.some(({ difference }) => difference && varies(difference))) {
    notes.push("A change is paired by seed, and unclear unless its interval leaves out 0.");
  }
  if (changes.some(({ withheld }) => withheld)) {
    notes.push("* No verdict: the better figure comes with work left undone.");
  }
  return notes;
}

export function format_comparison(result: comparison, all: sheets): string {
  const lines = [
    ...[comparison_caption(result), ...guest_sentences(result, all)].map(printable),
    ...all.flatMap(comparison_table).flatMap(format_text_table),
    "",
    ...comparison_notes(result, all).map(printable),
  ];
  return `${lines.join("\n")}\n`;
}

/** A row for each figure of the tables. */
export function comparison_csv({ baseline }: comparison, all: sheets): string {
  const changes = ["baseline", "difference", "difference_ci95", "relative", "verdict"];
  const rows = all.flatMap(({ measures, entries }) =>
    entries.flatMap((entry) =>
      measures.flatMap((it) => {
        const [found, change] = [estimate(it, entry.runs), change_of(it, entry)];
        if (found === null) return [];
        const { difference, relative, verdict } = change ?? {};
        const from_baseline = [difference?.mean, difference?.ci95, relative?.mean, verdict];
        const own = [entry.guest, entry.program, ...entry.setting, ...summary_cells(it, found)];
        return [[...own, baseline, ...from_baseline.map((cell) => cell ?? null)]];
      }),
    ),
  );
  return csv_text([["guest", "program", "side", ...SUMMARY_COLUMNS, ...changes], ...rows]);
}
