// The table that Linux's `lscpu -e` prints, as people paste it: with any of its columns, in any
// locale, and perhaps with a prompt above and below.

import { format_cpulist } from "../../xen/lib/cpulist";
import { MAX_PCPUS } from "./limits";
import { input_error, located, quoted, type notice_fn, type source_pos } from "./errors";
import { terminal_lines } from "./text";

/** One of Linux's CPUs. A column that is missing, or shows `-`, is null. */
export interface lscpu_row {
  cpu: number;
  online: boolean;
  node: number | null;
  socket: number | null;
  cluster: number | null;
  core: number | null;
  /** The id of each cache, from the first level to the last. Null is one that lscpu left out. */
  caches: (string | null)[];
  max_mhz: number | null;
  min_mhz: number | null;
}

const CACHE_COLUMN = /^(CACHE|L1d?(:L\d\w?)*)$/i;
const COLUMN = /^([A-Z]{3,}%?|L1d?(:L\d\w?)*)$/;

/** `ONLINE` is in the user's language. */
const NO = /^(n|no|non|nein|não|nie|ne|nej|nee|nem|nu|ei|hayır|нет|ні|否|いいえ|아니요|아니오)$/i;

/** What lscpu prints without -e, with -p and with -J. */
const OTHER_FORM = /^[ \t]*(Architecture:|CPU\(s\):|# CPU,Core,|"(cpus|lscpu)": \[)/m;

function words_of(line: string): string[] {
  return line.trim().split(/\s+/);
}

function is_header(line: string): boolean {
  if (!line.includes("CPU")) return false;
  const words = words_of(line);
  const columns = words.filter((word) => COLUMN.test(word)).length;
  return words.includes("CPU") && columns > 1 && 2 * columns > words.length && !/[#=]/.test(line);
}

export function is_lscpu_output(text: string): boolean {
  return OTHER_FORM.test(text) || terminal_lines(text).some(is_header);
}

function cells_of(columns: string[], line: string): RegExpExecArray[] {
  const cells = [...line.matchAll(/\S+/g)];
  const model = columns.indexOf("MODELNAME");
  if (model >= 0) cells.splice(model + 1, Math.max(0, cells.length - columns.length));
  return cells;
}

/** `no` is what the table says of a CPU that is offline, if that is no word of NO. */
function parse_row(columns: string[], line: string, no: string | null, at: source_pos): lscpu_row {
  const cells = cells_of(columns, line);
  const cell = (name: string): string => cells[columns.indexOf(name)]?.[0] ?? "-";
  const number = (name: string, form: RegExp = /^\d{1,9}$/): number | null => {
    if (cell(name) === "-") return null;
    if (form.test(cell(name))) return Number(cell(name).replace(",", "."));
    const column = cells[columns.indexOf(name)].index + 1;
    throw new input_error(
      { ...at, column },
      `${name}: ${quoted(cell(name))} is not a valid number`,
    );
  };
  const mhz = (name: string): number | null => {
    const listed = number(name, /^\d{1,5}([.,]\d+)?$/);
    return listed !== null && listed >= 1 ? listed : null;
  };

  // An offline CPU's row may have empty cells, which shift the others.
  const says_no =
    columns.includes("ONLINE") && cells.some(([text]) => NO.test(text) || text === no);
  const online =
    !says_no && !(columns.includes("CORE") && cell("CORE") === "-" && cell("SOCKET") === "-");
  if (online && cells.length !== columns.length) {
    const cause = `this row has ${cells.length} cells, but the header has ${columns.length}`;
    throw new input_error({ ...at, column: 1 }, cause);
  }
  if (!online) cells.length = columns.indexOf("CPU") + 1;

  const caches = cell(columns.find((name) => CACHE_COLUMN.test(name)) ?? "CACHE");
  return {
    cpu: number("CPU") ?? 0,
    online,
    node: number("NODE"),
    socket: number("SOCKET"),
    cluster: number("CLUSTER"),
    core: number("CORE"),
    caches: caches.split(":").filter((id) => id !== "" && id !== "-"),
    max_mhz: mhz("MAXMHZ"),
    min_mhz: mhz("MINMHZ"),
  };
}

/** The first CPU is online, so in a language that NO lacks any other word than its own means no. */
function unknown_no(columns: string[], lines: string[]): string | null {
  const [yes, ...others] = lines
    .map((line) => cells_of(columns, line))
    .filter((cells) => cells.length === columns.length)
    .map((cells) => cells[columns.indexOf("ONLINE")]?.[0] ?? "-")
    .filter((word) => /\p{L}/u.test(word) && !NO.test(word));
  return others.find((word) => word.toLowerCase() !== yes.toLowerCase()) ?? null;
}

/**
 * lscpu leaves out the ids that it cannot find, so a short cell lacks either its first levels or,
 * on a core that has no such cache, its last. Pads those of the first kind, and gives their CPUs.
 */
function align_caches(rows: lscpu_row[]): number[] {
  const depth = Math.max(...rows.map(({ caches }) => caches.length));
  const whole = rows.filter(({ caches }) => caches.length === depth);
  const padded: number[] = [];
  for (const row of rows) {
    const { caches } = row;
    if (caches.length === 0 || caches.length === depth) continue;
    const beside = whole.filter(
      (other) => other.socket === row.socket && other.caches.at(-1) === caches.at(-1),
    );
    const alike = beside.filter(
      (other) => other.caches.slice(-caches.length).join() === caches.join(),
    );
    // A core's L1d and L1i have one id.
    const starts_at_l1 = caches.length > 2 && caches[0] === caches[1];
    if (alike.length === 0 && (beside.length === 0 || starts_at_l1)) continue;

    const sibling = alike.find(({ core }) => core !== null && core === row.core);
    row.caches = sibling?.caches ?? [...new Array(depth - caches.length).fill(null), ...caches];
    padded.push(row.cpu);
  }
  return padded;
}

/** The rows, by rising CPU number. At least one is online. */
export function parse_lscpu(text: string, file: string, notice: notice_fn): lscpu_row[] {
  const lines = terminal_lines(text);
  const header = lines.findIndex(is_header);
  if (header < 0) {
    const cause = "this form of lscpu's output cannot be read; save that of `lscpu -e`";
    throw new input_error({ file, line: 1, column: 1 }, cause);
  }

  const columns = words_of(lines[header]);
  const is_row = (line: string): boolean =>
    /^\d+$/.test(words_of(line)[columns.indexOf("CPU")] ?? "");
  const no = unknown_no(columns, lines.slice(header + 1).filter(is_row));
  if (no !== null) notice(located({ file }, `ONLINE: ${quoted(no)} is taken to mean no`));

  const rows = new Map<number, lscpu_row>();
  const skipped: number[] = [];
  for (let i = header + 1; i < lines.length; i++) {
    const at = { file, line: i + 1, column: 1 };
    if (!is_row(lines[i])) {
      if (lines[i].trim() !== "") skipped.push(at.line);
      continue;
    }
    const row = parse_row(columns, lines[i], no, at);
    if (rows.has(row.cpu)) throw new input_error(at, `CPU ${row.cpu} is listed twice`);
    if (rows.size === MAX_PCPUS) throw new input_error(at, `past the limit of ${MAX_PCPUS} pCPUs`);
    rows.set(row.cpu, row);
  }

  if (skipped.length > 0) {
    const others = skipped.length > 1 ? `, like ${skipped.length - 1} more lines` : "";
    notice(located({ file, line: skipped[0] }, `not a row of the table, so skipped${others}`));
  }
  if (![...rows.values()].some(({ online }) => online)) {
    throw new input_error({ file, line: header + 1, column: 1 }, "the table has no online CPU");
  }
  const sorted = [...rows.values()].sort((a, b) => a.cpu - b.cpu);
  const padded = format_cpulist(align_caches(sorted));
  if (padded) {
    const cause = "fewer cache ids than the others, which are taken for those of the last levels";
    notice(located({ file }, `Linux's CPU ${padded}: ${cause}`));
  }
  return sorted;
}
