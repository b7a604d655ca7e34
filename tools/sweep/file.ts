// A sweep's CSV file: whole, a shard, or still growing. All have one form, and need nothing beside
// them, because each row ends in a stamp, `SWEEP-RUNS-CHECK`, or `SWEEP-RUNS-CHECK-I/N` in a shard.
// CHECK is a digest of the header and all the run's rows, so a run that was torn or edited shows.

import fs from "node:fs";
import { buffered } from "../format/output";
import { sha256 } from "../format/sha256";
import { error_cause } from "../format/stdio";
import { input_error } from "../libxlu/errors";

const STAMPED_ROW = /^((\d+),.*),([\da-f]{12})-(\d+)-([\da-f]{8})(?:-(\d+)\/(\d+))?\r?\n$/s;
/** It stops before its line end, or inside quotes. */
const TORN_ROW = /^\d+(?:,(?:"[^"]*"|[^"\n])*(?:"[^"]*)?)?$/;

/** Shard `index` of `count` has the runs `index`, `index + count`, and so on. Both start at 1. */
export interface shard {
  index: number;
  count: number;
}

export const WHOLE: shard = { index: 1, count: 1 };

export interface sweep_part {
  id: string;
  /** The runs of the whole sweep. */
  total: number;
  shard: shard;
  header: string;
}

/** Each run's rows, without stamps and line ends, by the run's number. */
export type finished_runs = Map<number, string[]>;

export interface sweep_file {
  header: string;
  /** What the first stamp says. Null if there is no stamped row. */
  part: sweep_part | null;
  /** Those that are intact. */
  runs: finished_runs;
  /** It has lines that no sweep wrote so, other than a torn end. */
  is_edited: boolean;
}

export function shard_name({ index, count }: shard): string {
  return `${index}/${count}`;
}

export function runs_of({ total, shard: { index, count } }: sweep_part): number[] {
  const length = Math.floor((total - index) / count) + 1;
  return Array.from({ length }, (_, i) => index + i * count);
}

function check_of({ id, total, header }: sweep_part, rows: string[]): string {
  const text = JSON.stringify([id, total, header, rows]);
  return sha256([text]).slice(0, 8);
}

export function stamped(part: sweep_part, rows: string[]): string {
  const where = part.shard.count > 1 ? `-${shard_name(part.shard)}` : "";
  const stamp = `${part.id}-${part.total}-${check_of(part, rows)}${where}`;
  return rows.map((row) => `${row},${stamp}\n`).join("");
}

/** Each with its line end, but for a torn last one. A line end in quotes belongs to its cell. */
function split_records(bytes: Buffer): string[] {
  const [QUOTE, NEWLINE] = Buffer.from('"\n');
  const records: string[] = [];
  for (let start = 0, i = 0, is_quoted = false; i < bytes.length; i++) {
    if (bytes[i] === QUOTE) is_quoted = !is_quoted;
    if ((bytes[i] !== NEWLINE || is_quoted) && i < bytes.length - 1) continue;
    records.push(bytes.toString("utf8", start, i + 1));
    start = i + 1;
  }
  return records;
}

export function parse_sweep_file(bytes: Buffer): sweep_file {
  const [first = "", ...records] = split_records(bytes).filter((it) => it.trim() !== "");
  const header = first.replace(/^\ufeff|\r?\n$/g, "");
  const is_edited = first.endsWith("\n") && !header.endsWith(",stamp");
  const found: sweep_file = { header, part: null, runs: new Map(), is_edited };
  let rows: string[] = [];

  for (const [i, record] of records.entries()) {
    const [, row, number, id, total, check, index = 1, count = 1] = STAMPED_ROW.exec(record) ?? [];
    if (row === undefined) {
      found.is_edited ||= i < records.length - 1 || !TORN_ROW.test(record);
      continue;
    }
    const shard = { index: Number(index), count: Number(count) };
    found.part ??= { id, total: Number(total), shard, header };
    if (rows.length > 0 && !rows[0].startsWith(`${number},`)) {
      found.is_edited = true;
      rows = [];
    }
    rows.push(row);
    if (check !== check_of(found.part, rows)) continue;
    found.runs.set(Number(number), rows);
    rows = [];
  }
  return found;
}

export function read_sweep_file(file: string): sweep_file {
  let bytes;
  try {
    if (!fs.statSync(file).isFile()) throw new Error("it is not a regular file");
    bytes = fs.readFileSync(file);
  } catch (error) {
    throw new input_error({ file }, `cannot be read: ${error_cause(error)}`);
  }
  return parse_sweep_file(bytes);
}

/** Why writing `part` over `found` would lose something, or null if it would not. */
export function obstacle(found: sweep_file, part: sweep_part): string | null {
  if (found.part === null) {
    const is_a_start = part.header.startsWith(found.header) && !found.is_edited;
    return is_a_start ? null : "it holds no results of this sweep";
  }
  if (found.part.id !== part.id) {
    return "it is of another sweep: the options, a file that they name or the simulator differ";
  }
  if (shard_name(found.part.shard) === shard_name(part.shard)) return null;
  const { shard } = found.part;
  return `it holds ${shard.count > 1 ? `shard ${shard_name(shard)}` : "the whole"} of this sweep`;
}

export function refuse_to_replace(file: string, why: string): never {
  throw new input_error({ file }, `${why}. Give -o another name, or --force to replace it`);
}

/** What `file` has of `part` already. Unless `force`, it refuses a file that has anything else. */
export function runs_in_output(file: string, part: sweep_part, force: boolean): finished_runs {
  if (!fs.existsSync(file) || !fs.statSync(file).isFile()) return new Map();
  const found = read_sweep_file(file);
  const why = obstacle(found, part) ?? (found.is_edited ? "it has been edited" : null);
  if (why === null) return found.runs;
  return force ? new Map() : refuse_to_replace(file, why);
}

export function write_runs(
  write: (text: string) => void,
  part: sweep_part,
  runs: finished_runs,
): void {
  buffered(write, (piece) => {
    piece(`${part.header}\n`);
    for (const number of runs_of(part)) piece(stamped(part, runs.get(number)!));
  });
}
