// Expressions: literals and names, and the order in which operands are worked out.

import ts from "typescript";
import { bare, name_of, target_of } from "../subset/nodes";
import { is_debug_test } from "../subset/syntax";
import { assignment, type doc, flat, quote } from "../text/layout";
import { field_access, optional_chain } from "./access";
import { unary_value } from "./arithmetic";
import { element_access } from "./arrays";
import { call_value, new_value } from "./calls";
import { global_value } from "./constants";
import { binary_value, choose, condition } from "./operators";
import type { scope } from "./scope";
import {
  BOOL,
  type c_type,
  expression_type,
  INT,
  is_nullable,
  is_same,
  LONG,
  NULL,
  REFUSED,
  STRING,
} from "./types";
import { convert, operand, pointer, pointer_cast, primary, refused, type value } from "./values";

const K = ts.SyntaxKind;

export function number_value(number: number, text = String(number)): value {
  const type = number === (number | 0) ? INT : LONG;
  // Without the suffix, a hexadecimal number of 32 bits would have no sign.
  const literal = primary(type === LONG && /^0x/.test(text) ? `${text}L` : text, type);
  return number < 0 ? { ...literal, operator: "unary" } : literal;
}

function number_literal(s: scope, node: ts.NumericLiteral): value {
  const number = Number(node.text);
  if (Number.isInteger(number) && number >= 2 ** 63) {
    return refused(s, node, "c-types", "This does not fit 64 bits; use at most BIT(53).");
  }
  const text = node.getText().replaceAll("_", "").toLowerCase();
  if (/^0[bo]/.test(text)) return number_value(number, `0x${number.toString(16)}`);
  return number_value(number, /^0x/.test(text) ? text : BigInt(Math.trunc(number)).toString());
}

function name_value(s: scope, node: ts.Identifier): value {
  if (node.text === "undefined") return primary("NULL", NULL);
  const declaration = s.unit.source.declaration_of(node);
  const variable = declaration && s.variables.get(declaration);
  if (variable === undefined) return global_value(s, node);

  let use: ts.Node = node;
  while (ts.isParenthesizedExpression(use.parent)) use = use.parent;
  const is_only_set = target_of(use.parent) === node && is_discarded(use.parent);
  if (!is_only_set) s.read.add(declaration!);
  return variable;
}

export function is_discarded(node: ts.Node): boolean {
  const { parent } = node;
  return (
    ts.isExpressionStatement(parent) || (ts.isForStatement(parent) && parent.condition !== node)
  );
}

/** `x as T` changes nothing unless it leads from a struct to one that starts with it. */
function assertion(s: scope, node: ts.AssertionExpression): value {
  const inner = translate(s, node.expression);
  const type = s.unit.source.checker.getTypeAtLocation(node);
  if (type.flags & ts.TypeFlags.Any && !s.unit.source.is_unresolved(type)) {
    return refused(s, node.type, "c-types", "C needs a type here; cast to a class, not to any.");
  }
  if (inner.type.kind !== "struct" && inner.type.kind !== "opaque") return inner;
  const to = expression_type(s.unit, node);
  return to.kind === "opaque" || (inner.type.kind === "opaque" && to.kind === "struct")
    ? inner
    : convert(s, inner, to, node);
}

function translate_node(s: scope, node: ts.Expression): value {
  if (
    ts.isParenthesizedExpression(node) ||
    ts.isNonNullExpression(node) ||
    ts.isSatisfiesExpression(node)
  ) {
    return translate(s, node.expression);
  }
  if (ts.isAssertionExpression(node)) return assertion(s, node);
  if (ts.isNumericLiteral(node)) return number_literal(s, node);
  if (ts.isStringLiteralLike(node)) return primary(quote(node.text), STRING);
  if (node.kind === K.TrueKeyword || node.kind === K.FalseKeyword)
    return primary(node.getText(), BOOL);
  if (node.kind === K.NullKeyword) return primary("NULL", NULL);
  if (node.kind === K.ThisKeyword && s.self !== null) return s.self;
  if (ts.isIdentifier(node)) return name_value(s, node);
  if (is_debug_test(node, s.unit.source)) return primary("false", BOOL);
  if (ts.isOptionalChain(node)) return optional_chain(s, node, null);
  if (ts.isPropertyAccessExpression(node)) return field_access(s, node);
  if (ts.isElementAccessExpression(node)) return element_access(s, node);
  if (ts.isCallExpression(node)) return call_value(s, node);
  if (ts.isNewExpression(node)) return new_value(s, node);
  if (ts.isBinaryExpression(node)) return binary_value(s, node);
  if (ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node))
    return unary_value(s, node);
  if (ts.isConditionalExpression(node)) {
    const [yes, no] = [node.whenTrue, node.whenFalse];
    return choose(s, node, condition(s, node.condition), translate(s, yes), translate(s, no));
  }
  if (ts.isObjectLiteralExpression(node)) {
    const message =
      "C has no object literals; declare a class, and make it with new in init or an alloc_ op.";
    return refused(s, node, "no-allocation", message);
  }
  if (ts.isArrayLiteralExpression(node)) {
    return refused(
      s,
      node,
      "no-allocation",
      "An array needs a place in C; give it to a const or a field.",
    );
  }
  return refused(
    s,
    node,
    "no-runtime",
    "C has no such expression; use integers, structs and functions.",
  );
}

export function translate(s: scope, node: ts.Expression): value {
  const substitute = s.substitutes.get(node);
  if (substitute !== undefined) return substitute;
  const it = translate_node(s, node);
  if (!["struct", "string"].includes(it.type.kind) || it.is_embedded) return it;
  return { ...it, may_be_null: is_nullable(s.unit.source.checker.getTypeAtLocation(node)) };
}

export function translate_to(s: scope, node: ts.Expression, type: c_type): value {
  return convert(s, translate(s, node), type, node);
}

/** `node` as the struct that the compiler knows it to be, where C has a `void *` or a base. */
export function narrowed(s: scope, node: ts.Expression, it = translate(s, node)): value {
  if (it.type.kind !== "opaque" && it.type.kind !== "struct") return it;
  const known = expression_type(s.unit, node);
  if (known.kind === "refused") return primary(it.text, REFUSED);
  if (known.kind !== "struct" || is_same(known, it.type)) return it;
  return it.type.kind === "opaque" ? pointer_cast(s, it, known) : convert(s, it, known, node);
}

/** Puts `it` into a new variable, and adds the assignment to `first`. */
export function saved(s: scope, node: ts.Expression, it: value, first: doc[]): value {
  const known = it.type.kind === "opaque" ? expression_type(s.unit, node) : it.type;
  const type = known.kind === "number" ? LONG : known;
  const inner = bare(node);
  const word = name_of(ts.isCallExpression(inner) ? inner.expression : inner).toLowerCase();
  const variable = s.temporary(word.split("_").at(-1) || "value", type);
  first.push(assignment(variable.text, "=", operand(pointer(it), "=")));
  return { ...variable, may_be_null: it.may_be_null };
}

/**
 * The values of `nodes`, which C may work out in any order. Each whose turn matters is replaced by
 * a variable, which an expression in `first` sets.
 */
export function in_order(s: scope, nodes: readonly ts.Expression[], first: doc[]): value[] {
  const { effects } = s.unit;
  const values = nodes.map((it) => translate(s, it));
  return values.map((it, i) => {
    const must_lead = nodes.slice(i + 1).some((later) => effects.order_matters(nodes[i], later));
    return must_lead && flat(it.text) !== "" ? saved(s, nodes[i], it, first) : it;
  });
}

/** The value of `node`, in a form that may be written more than once. */
export function repeatable(s: scope, node: ts.Expression, first: doc[]): value {
  const it = translate(s, node);
  return s.unit.effects.has_effects(node) ? saved(s, node, it, first) : it;
}
