// The second file of styles.ts, with names that the first and the runtime have too.

import { MICROSECS, MILLISECS } from "xensim/sched";

export const SLICES = [MICROSECS(2500), MILLISECS(4), MILLISECS(6)];

/** Xorshift, which needs JavaScript's 32 bits exactly. */
export function next_random(seed: number): number {
  let x = seed;
  x ^= x << 13;
  x ^= x >>> 17;
  x ^= x << 5;
  return x >>> 0;
}

function sum(a: number, b: number): number {
  return a + b;
}

function list_last(n: number): number {
  return n < 2 ? 1 : sum(list_last(n - 1), 1 << (n % 3));
}

export function weight_of(id: number): number {
  return list_last(id) | 1;
}
