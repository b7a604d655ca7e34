// Tables of text, and the numbers in them.

export interface column<row> {
  title: string;
  /** Numbers, the default, go to the right. */
  align?: "left" | "right";
  cell: (row: row) => string | number;
}

/** A table whose cells are settled, for a terminal or a page. */
export interface text_table {
  title: string;
  columns: string[];
  rows: string[][];
  /** How many columns, from the first, hold names. The others hold figures. */
  nr_names: number;
}

/** `text`, with the characters that would upset a terminal or a line written as escapes. */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

/** A header and a line for each row, with every column as wide as its widest cell. */
export function format_table<row>(columns: readonly column<row>[], rows: readonly row[]): string[] {
  const padded = columns.map(({ title, align, cell }) => {
    const cells = [title, ...rows.map((row) => String(cell(row)))].map(printable);
    const width = cells.reduce((most, text) => Math.max(most, text.length), 0);
    return cells.map((text) => (align === "left" ? text.padEnd(width) : text.padStart(width)));
  });
  return padded[0].map((_, line) =>
    padded
      .map((cells) => cells[line])
      .join("  ")
      .trimEnd(),
  );
}

/** No table for no rows. The columns of names must come first. */
export function tabulate<row>(
  title: string,
  rows: readonly row[],
  columns: readonly column<row>[],
): text_table[] {
  if (rows.length === 0) return [];
  const cells = rows.map((row) => columns.map(({ cell }) => String(cell(row))));
  const nr_names = columns.filter(({ align }) => align === "left").length;
  return [{ title, columns: columns.map((it) => it.title), rows: cells, nr_names }];
}

/** After an empty line, and without its title. */
export function format_text_table({ columns, rows, nr_names }: text_table): string[] {
  const all = columns.map((title, i): column<string[]> => {
    return { title, align: i < nr_names ? "left" : "right", cell: (row) => row[i] };
  });
  return ["", ...format_table(all, rows)];
}

/** `part` of `whole`, as in `12.5%`, or `-` if there is no whole. */
export function format_percent(part: number, whole: number): string {
  return whole > 0 ? `${((100 * part) / whole).toFixed(1)}%` : "-";
}

/** A time to about three digits, as in `1.25ms`, or `-` for null. */
export function format_time(ns: number | null): string {
  if (ns === null) return "-";
  if (ns < 999.5) return ns === 0 ? "0" : `${Math.round(ns)}ns`;
  if (ns < 999.5e3) return `${(ns / 1e3).toPrecision(3)}us`;
  if (ns < 999.5e6) return `${(ns / 1e6).toPrecision(3)}ms`;
  return `${(ns / 1e9).toFixed(2)}s`;
}

/** A time in seconds, exactly, as in `1.0305s`: commands take it back. */
export function format_instant(ns: number): string {
  const digits = String(ns).padStart(10, "0");
  return `${digits.slice(0, -9)}${`.${digits.slice(-9)}`.replace(/\.?0*$/, "")}s`;
}
