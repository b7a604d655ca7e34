// One word of a boot line, and the types of its value.
//
// Xen: parse_params() in xen/common/kernel.c.

import type { boot_value, sched_param } from "../../xen/include/params";
import { input_error } from "../libxlu/errors";
import { strtol } from "./values";
import { XEN_PARAMS } from "./xen_params";

export interface boot_word {
  text: string;
  /** Before the `=`, or the whole word. */
  key: string;
  value: string | null;
  base_dir: string;
}

export function fail(reason: string): never {
  throw new input_error(null, reason);
}

const PLAIN_SETTING = /^([\w-]+) *\+?=(.*)$/s;
/** Xen has a few such as `mtrr.show=1` and `ivrs_ioapic[9]=00:14.0`. */
const ODD_SETTING = /^(\w+\.\w+|\w+(?=\[))(?:\[\w+\])?=(.*)$/s;

export function split_word(text: string, base_dir: string): boot_word {
  const [, key = text, value = null] = PLAIN_SETTING.exec(text) ?? ODD_SETTING.exec(text) ?? [];
  const is_file = value !== null && key.includes(".") && !XEN_PARAMS.includes(key);
  return is_file ? { text, key: text, value: null, base_dir } : { text, key, value, base_dir };
}

export function same_name(a: string, b: string): boolean {
  return a.replaceAll("-", "_") === b.replaceAll("-", "_");
}

/** Which of `names` the word sets, with `no-` or without. */
export function name_of(word: boot_word, names: readonly string[]): string | undefined {
  return names.find((name) => same_name(word.key, name) || same_name(word.key, `no-${name}`));
}

/** A real command line that was pasted within quotes counts as its words. */
export function split_line(line: readonly string[], base_dir: string): boot_word[] {
  return line.flatMap((text) => {
    const pieces = text
      .trim()
      .split(/\s+/)
      .map((piece) => split_word(piece, base_dir));
    const is_line = pieces.length > 1 && name_of(pieces[0], XEN_PARAMS) !== undefined;
    // A scheduler's path may have blanks.
    const is_path = pieces[0].key === "sched" && /[/.]/.test(pieces[0].text + pieces.at(-1)!.key);
    return is_line && !is_path && !pieces[1].text.startsWith("=")
      ? pieces
      : [split_word(text, base_dir)];
  });
}

/** Null for what is neither. Xen: parse_bool(). */
export function truth_of(text: string): boolean | null {
  if (/^(1|yes|on|true|enable)$/.test(text)) return true;
  return /^(0|no|off|false|disable)$/.test(text) ? false : null;
}

export function parse_boolean(name: string, word: boot_word): boolean {
  const truth = truth_of(word.value ?? "1");
  if (truth === null) fail(`${name}: '${word.value}' is neither on nor off; write 1 or 0`);
  return same_name(word.key, name) ? truth : !truth;
}

export function parse_integer(
  name: string,
  text: string,
  min = -(2 ** 31),
  max = 2 ** 32 - 1,
): number {
  const value = strtol(text) ?? fail(`${name}: '${text}' is not a whole number`);
  if (value >= min && value <= max) return value;
  fail(`${name}: ${text} is out of range; choose from ${min} to ${max}`);
}

export function value_of(name: string, word: boot_word): string {
  if (word.value && same_name(word.key, name)) return word.value;
  fail(`${name} needs a value: write ${name}=VALUE`);
}

/** A pool's setting is a boot parameter too, with its `words` and `or_zero`. */
export function parse_value(param: sched_param, word: boot_word): boot_value {
  const { name, initial, min, max, words, or_zero } = param;
  const is_spelt = word.value !== null && words?.includes(word.value);
  if (typeof initial === "boolean" && !is_spelt) return parse_boolean(name, word);
  const text = value_of(name, word);
  if (typeof initial === "string") return text;
  if (typeof initial === "boolean") return text === words![1];
  return or_zero && strtol(text) === 0 ? 0 : parse_integer(name, text, min, max);
}
