// Gives a setting's text a type: a number, a flag or a choice. `key` is there for the message.
//
// Xen: xlu_cfg_get_long() and its kin, which warn of a bad value and go on without it. Here it is
// an error.

import type { cfg_text, cfg_value } from "../libxlu/cfg";
import { input_error, quoted } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";

export function as_text(key: string, value: cfg_value): cfg_text {
  if ("text" in value) return value;
  throw new input_error(value.at, `${key}: expected a single value, but found a list`);
}

/** A list's entries, or a single value as the only entry. */
export function as_texts(key: string, value: cfg_value): cfg_text[] {
  return "text" in value ? [value] : value.items.map((item) => as_text(key, item));
}

/** As C's `strtol` with base 0 reads it, so `010` is 8. Null if anything is left over. */
export function strtol(text: string): number | null {
  const match = /^\s*([+-]?)(?:0[xX]([\da-fA-F]+)|(0[0-7]*)|([1-9]\d*))$/.exec(text);
  if (match === null) return null;

  const [, sign, hex, octal, decimal] = match;
  const size = parseInt(hex ?? octal ?? decimal, hex ? 16 : octal ? 8 : 10);
  return sign === "-" ? 0 - size : size;
}

/** A whole number by the rules of real xl. */
export function as_long(key: string, value: cfg_value): number {
  const { text, at } = as_text(key, value);
  const number = strtol(text);
  if (number !== null) return number;

  let advice = "write a whole number";
  if (strtol(text.trim()) !== null) advice = "remove the blank after it";
  else if (/^0\d+$/.test(text)) advice = "a leading 0 means octal";
  throw new input_error(at, `${key}: ${quoted(text)} is not a valid number; ${advice}`);
}

/** A decimal number, with or without a fraction, from `min` to `max`. */
export function as_number(key: string, value: cfg_value, min: number, max: number): number {
  const { text, at } = as_text(key, value);
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text.trim())) {
    throw new input_error(at, `${key}: ${quoted(text)} is not a number`);
  }
  const number = Number(text);
  // Adding 0 turns -0 into 0.
  if (number >= min && number <= max) return number + 0;
  const range = min < 0 ? `${min} to ${max}` : `${min}-${max}`;
  throw new input_error(
    at,
    `${key}: ${text.trim().slice(0, 60)} is out of range; choose from ${range}`,
  );
}

export function as_integer(key: string, value: cfg_value, min: number, max: number): number {
  const number = as_number(key, value, min, max);
  if (Number.isInteger(number)) return number;
  throw new input_error(value.at, `${key}: ${number} is not a whole number`);
}

export function as_choice<T extends string>(
  key: string,
  value: cfg_value,
  choices: readonly T[],
): T {
  const { text, at } = as_text(key, value);
  const choice = choices.find((name) => name.toLowerCase() === text.trim().toLowerCase());
  if (choice !== undefined) return choice;
  throw new input_error(at, `${key}: unknown value ${quoted(text)}; ${way_out(text, choices)}`);
}

export function as_flag(key: string, value: cfg_value): boolean {
  const { text, at } = as_text(key, value);
  if (/^(1|yes|on|true)$/i.test(text.trim())) return true;
  if (/^(0|no|off|false)$/i.test(text.trim())) return false;
  throw new input_error(at, `${key}: ${quoted(text)} is neither 1 nor 0`);
}
