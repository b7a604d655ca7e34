// What a sweep's runs come to: each figure's mean over the seeds, for each combination. It is made
// of the CSV's rows, so a sweep that was resumed or merged has it too.

import { csv_text, parse_csv_row } from "../experiments/csv";
import type { figures } from "../experiments/figures";
import { estimate } from "../experiments/measures";
import {
  type entry,
  seed_notes,
  type sheet,
  sheet_table,
  standard_sheets,
  SUMMARY_COLUMNS,
  summary_cells,
} from "../experiments/sheets";
import { format_text_table, printable } from "../format/table";
import { type finished_runs, runs_of, type sweep_part } from "./file";

export interface sweep_summary {
  /** Without the seed. */
  parameters: string[];
  /** How to read the figures. */
  notes: string[];
  sheets: sheet[];
}

/** Gathers runs into entries, by subject and then by setting, each in the order of its first run. */
class gathering {
  private readonly subjects = new Map<string, Map<string, entry & { runs: figures[] }>>();

  add(subject: string, setting: string[], run: figures): void {
    const settings = this.subjects.get(subject) ?? new Map();
    this.subjects.set(subject, settings);
    const key = JSON.stringify(setting);
    if (!settings.has(key)) settings.set(key, { subject, setting, runs: [] });
    settings.get(key).runs.push(run);
  }

  get entries(): entry[] {
    return [...this.subjects.values()].flatMap((settings) => [...settings.values()]);
  }
}

export function summarize_sweep(part: sweep_part, runs: finished_runs): sweep_summary {
  const header = parse_csv_row(part.header);
  const seed_column = header.indexOf("seed");
  const [guests, host] = [new gathering(), new gathering()];
  for (const number of runs_of(part)) {
    runs.get(number)!.forEach((row, i) => {
      const cells = parse_csv_row(row);
      const setting = cells.slice(1, seed_column);
      const run = Object.fromEntries(cells.map((text, j) => [header[j], text ? +text : null]));
      guests.add(cells[seed_column + 1], setting, run);
      if (i === 0) host.add("", setting, run);
    });
  }
  const sheets = standard_sheets(guests.entries, guests.entries, host.entries);
  return {
    parameters: header.slice(1, seed_column),
    notes: seed_notes(sheets, host.entries[0].runs.length),
    sheets,
  };
}

export function format_summary(summary: sweep_summary): string {
  const tables = summary.sheets.flatMap((it) => sheet_table(it, summary.parameters));
  const lines = [...summary.notes.map(printable), ...tables.flatMap(format_text_table)];
  return `${lines.join("\n")}\n`;
}

/** A row for each figure of the tables. */
export function summary_csv({ parameters, sheets }: sweep_summary): string {
  const rows = sheets.flatMap(({ measures, entries }) =>
    entries.flatMap(({ subject, setting, runs }) =>
      measures.flatMap((it) => {
        const found = estimate(it, runs);
        return found === null ? [] : [[...setting, subject, ...summary_cells(it, found)]];
      }),
    ),
  );
  return csv_text([[...parameters, "domain", ...SUMMARY_COLUMNS], ...rows]);
}
