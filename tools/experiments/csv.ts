// Rows of CSV, in which users' text stays text.

import { stringify } from "csv-stringify/sync";

export type csv_cell = string | number | null;

/** So that a value such as -1 is not taken for a formula. */
function as_cell(value: csv_cell): csv_cell {
  return /^-\d/.test(String(value)) && String(Number(value)) === value ? Number(value) : value;
}

/** Without a line end. Text that a spreadsheet would take for a formula gets a `'` before it. */
export function csv_row(cells: csv_cell[]): string {
  const options = { escape_formulas: true, quoted_match: /[\r\n]/, eof: false };
  return stringify([cells.map(as_cell)], options);
}

export function csv_text(rows: csv_cell[][]): string {
  return rows.map((row) => `${csv_row(row)}\n`).join("");
}

/** The cells of a row that `csv_row()` made. */
export function parse_csv_row(row: string): string[] {
  return [...`,${row}`.matchAll(/,(?:"((?:[^"]|"")*)"|([^,]*))/g)].map(([, quoted, bare]) =>
    (bare ?? quoted.replaceAll('""', '"')).replace(/^'(?=[-=+@\t\r])/, ""),
  );
}
