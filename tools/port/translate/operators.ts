// Tests, comparisons and choices, and which operator is which.

import ts from "typescript";
import { bare, is_assignment } from "../subset/nodes";
import { call, type doc } from "../text/layout";
import { optional_chain } from "./access";
import { calculate, with_signs } from "./arithmetic";
import { assign } from "./assignments";
import { in_order, number_value, translate } from "./expressions";
import { given_value } from "./params";
import type { scope } from "./scope";
import {
  BOOL,
  type c_type,
  common_type,
  INT,
  is_nullable,
  is_pointer,
  is_same,
  LONG,
  NULL,
  zero_of,
} from "./types";
import {
  after,
  binary,
  choice,
  convert,
  is_refused,
  NO_VALUE,
  operand,
  primary,
  refused,
  unary,
  type value,
} from "./values";

const K = ts.SyntaxKind;

const ALWAYS_THERE =
  "In C this lies within its struct, so it is always there; declare it with | null, or keep a flag.";

export function equality(
  s: scope,
  node: ts.Node,
  left: value,
  is_equal: boolean,
  right: value,
): value {
  const operator = is_equal ? "==" : "!=";
  if (is_refused(left, right)) return NO_VALUE;
  const kinds = [left.type.kind, right.type.kind];
  if (kinds.includes("null") && (left.is_embedded || right.is_embedded)) {
    return refused(s, node, "c-types", ALWAYS_THERE);
  }
  if (kinds.every((it) => it === "number")) {
    const [a, b] = with_signs(left, right);
    return binary(a, operator, b, BOOL);
  }
  if (kinds.every((it) => it === "string")) {
    const same = primary(call("streq", [operand(left, "="), operand(right, "=")]), BOOL);
    return is_equal ? same : unary("!", same);
  }

  const type =
    [left.type, right.type].find((it) => it.kind === "command") ??
    common_type(s.unit, left.type, right.type);
  if (type === undefined) {
    const message =
      "C cannot compare these two; give them one type, and use -1 or a flag for none.";
    return refused(s, node, "c-types", message);
  }
  return binary(convert(s, left, type, node), operator, convert(s, right, type, node), BOOL);
}

/** `test ? yes : no`, or without `yes`, the first of `test` and `no` that is not null or 0. */
export function choose(s: scope, node: ts.Node, test: value, yes: value | null, no: value): value {
  const first = yes ?? test;
  const type = common_type(s.unit, first.type, no.type);
  if (type === undefined) {
    const message = "The two answers need one type in C; use -1 or a flag for none.";
    return refused(s, node, "c-types", message);
  }
  const [a, b] =
    type.kind === "number"
      ? with_signs(first, no)
      : [first, no].map((it) => convert(s, it, type, node));
  const is_short = type.kind === "number" && ![a, b].some((it) => is_same(it.type, LONG));
  return choice(yes === null ? a : test, yes && a, b, is_short ? INT : type);
}

/** `it` as a test. */
export function truth(s: scope, node: ts.Node, it: value): value {
  if (it.is_embedded || it.callee) return refused(s, node, "c-types", ALWAYS_THERE);
  if (it.type.kind === "string") {
    return refused(s, node, "c-types", 'In C an empty string is true; compare it with "" or null.');
  }
  // The compiler warns of these three as tests.
  const is_suspect = it.type.kind === "number" && /^(\*|<<|\?)$/.test(it.operator);
  if (is_suspect) return binary(it, "!=", number_value(0), BOOL);
  return it.operator === "=" ? primary(["(", it.text, ")"], BOOL) : it;
}

/** `node` where only its truth counts. */
export function condition(s: scope, given: ts.Expression): value {
  const node = bare(given);
  if (ts.isOptionalChain(node)) return optional_chain(s, node, (it) => truth(s, node, it));
  if (!ts.isBinaryExpression(node)) return truth(s, node, translate(s, given));

  const operator = node.operatorToken.getText();
  if (operator === "&&" || operator === "||") {
    return binary(condition(s, node.left), operator, condition(s, node.right), BOOL);
  }
  const left = bare(node.left);
  const tests_bits = ts.isBinaryExpression(left) && left.operatorToken.kind === K.AmpersandToken;
  if (tests_bits && /^[=!]==?$/.test(operator) && node.right.getText() === "0") {
    return operator[0] === "!" ? translate(s, left) : unary("!", translate(s, left), BOOL);
  }
  return truth(s, node, translate(s, given));
}

function logical(s: scope, node: ts.BinaryExpression, operator: string): value {
  const { checker } = s.unit.source;
  const chain = bare(node.left);
  if (operator === "??" && ts.isOptionalChain(chain)) {
    return optional_chain(s, chain, null, translate(s, node.right));
  }
  const given = operator === "??" ? given_value(s, chain, node.right) : undefined;
  if (given !== undefined) return given;
  const is_flag = (it: ts.Node): boolean =>
    (checker.getTypeAtLocation(it).getNonNullableType().flags & ts.TypeFlags.BooleanLike) !== 0;
  if (operator !== "??" && is_flag(operator === "&&" ? node.right : node))
    return condition(s, node);

  const [left, right] = [translate(s, node.left), translate(s, node.right)];
  if (operator === "??") {
    const is_entry =
      ts.isElementAccessExpression(chain) && !is_nullable(checker.getTypeAtLocation(chain));
    if (is_entry)
      return refused(s, node, "c-types", "C has nothing beyond an array's end; test the index.");
    const can_differ = is_pointer(left.type) && !left.is_embedded && right.type.kind !== "null";
    return can_differ ? choose(s, node, left, null, right) : left;
  }
  const test = truth(s, node.left, left);
  if (operator === "||") return is_refused(test) ? test : choose(s, node, left, null, right);
  const none: c_type = is_pointer(left.type) ? NULL : left.type;
  return choose(s, node, test, right, primary(zero_of(none), none));
}

function may_be_undefined(s: scope, node: ts.Expression): boolean {
  const type = s.unit.source.checker.getTypeAtLocation(node);
  return type.isUnion() && type.types.some((it) => it.flags & ts.TypeFlags.Undefined);
}

/** `a?.b === c` holds only if there is an `a`, or else if `c` is `undefined`. */
function chain_equality(
  s: scope,
  node: ts.BinaryExpression,
  chain: ts.OptionalChain,
  operator: string,
): value {
  const other = bare(node.left) === chain ? node.right : node.left;
  if (s.unit.effects.has_effects(other)) {
    const message = "Beside a ?. that finds nothing, C would skip this; give it to a const first.";
    return refused(s, other, "c-types", message);
  }
  const right = translate(s, other);
  const is_loose = operator.length === 2;
  const may_be_absent = may_be_undefined(s, other) || (is_loose && right.may_be_null);
  if (may_be_absent && right.type.kind === "bool") {
    return refused(s, other, "c-types", "A C boolean cannot be undefined; add ?? and a value.");
  }
  if (may_be_absent && right.type.kind !== "null") {
    return equality(s, node, translate(s, chain), operator[0] === "=", right);
  }
  if (right.type.kind === "null" && (is_loose || other.getText() === "undefined")) {
    const is_there = optional_chain(s, chain, (it) =>
      is_loose && is_pointer(it.type) ? it : primary("true", BOOL),
    );
    return operator[0] === "="
      ? unary("!", is_there, BOOL)
      : binary(is_there, "!=", number_value(0), BOOL);
  }
  const same = optional_chain(s, chain, (it) => equality(s, node, it, true, right));
  return operator[0] === "=" ? same : unary("!", same, BOOL);
}

export function binary_value(s: scope, node: ts.BinaryExpression): value {
  const operator = node.operatorToken.getText();
  if (is_assignment(node as ts.Node)) return assign(s, node);
  if (operator === ",") return after([translate(s, node.left).text], translate(s, node.right));
  if (["&&", "||", "??"].includes(operator)) return logical(s, node, operator);

  const is_equality = /^[=!]==?$/.test(operator);
  const sides = [node.left, node.right];
  const chain = sides.map(bare).find(ts.isOptionalChain);
  if (is_equality && chain !== undefined) return chain_equality(s, node, chain, operator);

  const first: doc[] = [];
  const [left, right] = in_order(s, sides, first);
  return after(
    first,
    is_equality
      ? equality(s, node, left, operator[0] === "=", right)
      : calculate(s, node, left, right),
  );
}
