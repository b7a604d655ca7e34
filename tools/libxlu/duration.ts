// Durations as people write them (`500ms`, `1.5s`, `1m30s`), and back.

import { MAX_TIME_NS } from "./limits";
import { input_error, quoted, type source_pos } from "./errors";

/** Falling. */
const UNIT_NS: ReadonlyMap<string, number> = new Map([
  ["d", 86_400e9],
  ["h", 3600e9],
  ["m", 60e9],
  ["s", 1e9],
  ["ms", 1e6],
  ["us", 1e3],
  ["ns", 1],
]);

const SPELLINGS: ReadonlyMap<string, string> = new Map([
  ["min", "m"],
  ["sec", "s"],
  ["\u00b5s", "us"],
  ["\u03bcs", "us"],
]);

const TERM = /(?=\.?\d)(\d{0,30})(?:\.(\d{0,30}))? ?([a-z\u00b5\u03bc]+) ?/y;

function not_a_duration(text: string, at: source_pos | null): input_error {
  const advice = /^\d+(\.\d+)?$/.test(text)
    ? `it needs a unit, as in ${text}s or ${text}ms`
    : "write a number and one of ns, us, ms, s, m, h, d, as in 500ms or 1.5s";
  return new input_error(at, `${quoted(text)} is not a duration; ${advice}`);
}

/** In nanoseconds, exactly: the arithmetic is on integers, so `0.1s` has no rounding error. */
export function parse_duration(text: string, at: source_pos | null): number {
  const trimmed = text.trim();
  if (trimmed === "0") return 0;

  let total = 0n;
  TERM.lastIndex = 0;
  do {
    const [, whole, fraction = "", unit = ""] = TERM.exec(trimmed) ?? [];
    const unit_ns = UNIT_NS.get(SPELLINGS.get(unit) ?? unit);
    if (unit_ns === undefined) throw not_a_duration(text, at);

    const scaled = BigInt(whole + fraction) * BigInt(unit_ns);
    const scale = 10n ** BigInt(fraction.length);
    if (scaled % scale !== 0n) {
      throw new input_error(at, `${quoted(text)} is not a whole number of nanoseconds`);
    }
    total += scaled / scale;
  } while (TERM.lastIndex < trimmed.length);

  if (total > MAX_TIME_NS) {
    const limit = format_duration(MAX_TIME_NS);
    throw new input_error(at, `${quoted(text)} is past the limit on simulated time, ${limit}`);
  }
  return Number(total);
}

/** In the largest unit that leaves no fraction. */
export function format_duration(ns: number): string {
  if (ns === 0) return "0s";
  const [unit, unit_ns] = [...UNIT_NS].find(([, size]) => ns % size === 0) ?? ["ns", 1];
  return `${ns / unit_ns}${unit}`;
}
