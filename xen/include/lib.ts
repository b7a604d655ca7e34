// Assertions, error numbers and integer arithmetic.
//
// Xen: xen/include/xen/{lib,macros,errno}.h.

import { DOUBLE_1 } from "../../hw/double";

export const EINVAL = 22;

/** For faults in code, never in input. Assertions are always on. */
export function ASSERT(
  condition: boolean,
  what: string = "a condition does not hold",
): asserts condition {
  if (!condition) throw new Error(`Assertion failed: ${what}`);
}

/** C's `a / b` on integers. */
export function div(a: number, b: number): number {
  return Math.trunc(a / b);
}

/** C's `a % b` for `a` >= 0. JavaScript's own is slow once `a` has outgrown 32 bits. */
export function mod(a: number, b: number): number {
  return a - Math.floor(a / b) * (b * DOUBLE_1);
}

/** C's `a * b` on 32-bit unsigned integers, which wraps. */
export function mul_u32(a: number, b: number): number {
  return Math.imul(a, b) >>> 0;
}

/** C's `1ULL << n`. JavaScript's own shifts have 32 bits. */
export function BIT(n: number): number {
  return 2 ** n;
}

export function abs(a: number): number {
  return a < 0 ? -a : a;
}

export function min(a: number, b: number): number {
  return a < b ? a : b;
}

export function max(a: number, b: number): number {
  return a > b ? a : b;
}
