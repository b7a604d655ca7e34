// Operators on numbers. Arithmetic has 64 bits. JavaScript's bit operators have 32, so they get a
// cast wherever that could make a difference.

import ts from "typescript";
import { flat } from "../text/layout";
import { check_target } from "./assignments";
import { number_value, translate } from "./expressions";
import { operator_of } from "./numbers";
import { condition } from "./operators";
import type { scope } from "./scope";
import { BOOL, INT, is_same, LONG, UINT32 } from "./types";
import {
  binary,
  cast,
  is_refused,
  level,
  NO_VALUE,
  operand,
  pointer,
  primary,
  refused,
  unary,
  type value,
  widen,
} from "./values";

function is_unsigned(it: value): boolean {
  return is_same(it.type, UINT32);
}

/** Beside an `int`, an unsigned number would take the sign from both. */
export function with_signs(a: value, b: value): [value, value] {
  if (is_same(a.type, LONG) || is_same(b.type, LONG)) return [a, b];
  return is_unsigned(a) ? [widen(a), b] : is_unsigned(b) ? [a, widen(b)] : [a, b];
}

export function arithmetic(
  s: scope,
  node: ts.Expression,
  left: value,
  operator: string,
  right: value,
): value {
  const [a, b] = with_signs(left, right);
  if (is_same(a.type, LONG) || is_same(b.type, LONG)) return binary(a, operator, b, LONG);
  const result = s.unit.numbers.constant(node);
  const fits = result === undefined ? "/%".includes(operator) : result === (result | 0);
  if (fits) return binary(a, operator, b, INT);
  const is_literal = /^\d+$/.test(flat(b.text));
  return binary(is_literal ? a : widen(a), operator, is_literal ? widen(b) : b, LONG);
}

function shift(
  s: scope,
  node: ts.BinaryExpression,
  left: value,
  operator: string,
  right: value,
): value {
  const { numbers } = s.unit;
  const places = numbers.constant(node.right);
  if (places !== undefined && (places < 0 || places > 31)) {
    const message = "JavaScript shifts by 0 to 31 places; multiply by BIT(), or div() by it.";
    return refused(s, node, "c-types", message);
  }
  const count = places === undefined ? binary(right, "&", number_value(31), INT) : right;
  if (operator === ">>") {
    return binary(numbers.fits_32(node.left) ? left : cast(left, "int32_t", INT), ">>", count, INT);
  }

  const bits = numbers.constant(node.left);
  if (
    operator === "<<" &&
    numbers.is_low_mask(node.left) &&
    bits! * 2 ** (places ?? 31) < 2 ** 31
  ) {
    return binary(left, "<<", count, INT);
  }
  const unsigned = /^\d{1,9}$/.test(flat(left.text))
    ? primary([left.text, "U"], UINT32)
    : is_unsigned(left)
      ? left
      : cast(left, "uint32_t", UINT32);
  if (operator === "<<") return cast(binary(unsigned, "<<", count, UINT32), "int32_t", INT);
  return places === 0 ? unsigned : binary(unsigned, ">>", count, UINT32);
}

function bitwise(
  s: scope,
  node: ts.BinaryExpression,
  left: value,
  operator: string,
  right: value,
): value {
  const { numbers } = s.unit;
  const sides = [node.left, node.right];
  const is_masked = operator === "&" && sides.some((it) => numbers.is_low_mask(it));
  const is_cut = numbers.constant(node.right) === 0;
  const is_wide = (it: ts.Expression): boolean =>
    Math.abs(numbers.constant(it) ?? 0) >= 2 ** 32 || (numbers.is_time(it) && !numbers.fits_32(it));
  if (!is_masked && !is_cut && sides.some(is_wide)) {
    const message = `JavaScript's ${operator} keeps only 32 bits, and this needs more; use div(), mod() and BIT().`;
    return refused(s, node, "c-types", message);
  }

  if (/[<>]/.test(operator)) return shift(s, node, left, operator, right);
  if (operator === "|" && is_cut) return cast(left, "int32_t", INT);
  const result = binary(
    left,
    operator,
    right,
    [left, right].some((it) => is_same(it.type, LONG)) ? LONG : INT,
  );
  const is_exact = is_masked || sides.every((it) => numbers.fits_32(it));
  return is_exact && ![left, right].some(is_unsigned) ? result : cast(result, "int32_t", INT);
}

/** `left OPERATOR right` on numbers, also for `OPERATOR=`. */
export function calculate(s: scope, node: ts.BinaryExpression, left: value, right: value): value {
  const operator = operator_of(node);
  if (is_refused(left, right) || /\/|\*\*|^in/.test(operator)) return NO_VALUE;
  if (left.type.kind === "string" || right.type.kind === "string") {
    const message = "C can neither join nor order strings; use snprintf(), or numbers.";
    return refused(s, node, "no-variable-length", message);
  }
  if (left.type.kind !== "number" || right.type.kind !== "number") {
    return refused(
      s,
      node,
      "c-types",
      `${operator} takes numbers in C; write b ? 1 : 0 for a flag.`,
    );
  }
  if (level(operator) === level("<")) {
    const [a, b] = with_signs(left, right);
    return binary(a, operator, b, BOOL);
  }
  if ("+-*%".includes(operator)) return arithmetic(s, node, left, operator, right);
  return bitwise(s, node, left, operator, right);
}

export function unary_value(
  s: scope,
  node: ts.PrefixUnaryExpression | ts.PostfixUnaryExpression,
): value {
  const sign = ts.tokenToString(node.operator)!;
  if (sign === "!") return unary("!", pointer(condition(s, node.operand)), BOOL);
  const it = translate(s, node.operand);
  if (is_refused(it)) return it;
  if (it.type.kind !== "number" && !(sign === "+" && it.type.kind === "bool")) {
    return refused(s, node, "c-types", `${sign} takes a number in C; write b ? 1 : 0 for a flag.`);
  }
  if (sign === "+") return it.type.kind === "bool" ? { ...it, type: INT } : it;
  if (sign === "-") return unary("-", is_unsigned(it) ? widen(it) : it);
  if (sign === "~")
    return unary("~", s.unit.numbers.fits_32(node.operand) ? it : cast(it, "int32_t", INT));

  check_target(s, node.operand);
  return ts.isPrefixUnaryExpression(node)
    ? unary(sign, it)
    : primary([operand(it, "primary"), sign], it.type);
}
