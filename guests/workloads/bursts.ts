// A recorded load, packed into letters. A burst is three numbers of microseconds: its work, the
// sleep after it, and what it waited for a pCPU when it was recorded. A number is in base 26, with
// `a` to `z` for its last digit and `A` to `Z` for those before, so it needs no separator. The
// state file, a scenario and a thread all hold the same string, of about 7 bytes a burst.

const BASE = 26;
const [UPPER_A, LOWER_A] = [65, 97];

/** 100 days in microseconds have 10 digits. */
export const MAX_DIGITS = 10;

export function packed_length(value: number): number {
  let length = 1;
  for (let limit = BASE; value >= limit; limit *= BASE) length++;
  return length;
}

/** Writes the letters of `value` at `into[at]`, and answers where they end. */
export function pack_number(value: number, into: Uint8Array, at: number): number {
  const end = at + packed_length(value);
  for (let i = end - 1, rest = value; i >= at; i--, rest = Math.floor(rest / BASE)) {
    into[i] = (i === end - 1 ? LOWER_A : UPPER_A) + (rest % BASE);
  }
  return end;
}

export class burst_reader {
  work_us = 0;
  sleep_us = 0;
  wait_us = 0;
  /** Where the next burst starts. */
  offset = 0;
}

function unpack_number(reader: burst_reader, bursts: string): number {
  for (let value = 0; ;) {
    const letter = bursts.charCodeAt(reader.offset++);
    if (!(letter < LOWER_A)) return value * BASE + letter - LOWER_A;
    value = value * BASE + letter - UPPER_A;
  }
}

/** After the last burst comes the first. One that is cut short has a `wait_us` of NaN. */
export function read_burst(reader: burst_reader, bursts: string): void {
  if (reader.offset >= bursts.length) reader.offset = 0;
  reader.work_us = unpack_number(reader, bursts);
  reader.sleep_us = unpack_number(reader, bursts);
  reader.wait_us = unpack_number(reader, bursts);
}
