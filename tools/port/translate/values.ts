// C expressions: their text, how tightly it binds, and their type.

import ts from "typescript";
import type { refusal, rule } from "../subset/refusals";
import { type doc, fill, flat, stack } from "../text/layout";
import { adapter_item } from "./functions";
import type { scope } from "./scope";
import { mention, struct_item } from "./structs";
import {
  type c_type,
  INT,
  is_pointer,
  is_same,
  is_struct,
  lineage,
  LONG,
  REFUSED,
  spell,
  type struct_type,
} from "./types";

/** From the loosest to the tightest. */
const LEVELS = [
  ",",
  "=",
  "?",
  "||",
  "&&",
  "|",
  "^",
  "&",
  "== !=",
  "< <= > >=",
  "<< >>",
  "+ -",
  "* / %",
  "unary",
  "primary",
];

export interface value {
  text: doc;
  /** Its outermost operator, or `unary` or `primary`. */
  operator: string;
  type: c_type;
  /** The text is the struct or the array itself, not a pointer to it. */
  is_embedded?: boolean;
  may_be_null?: boolean;
  /** The operands of a chain such as `a && b && c`, each but the last with its operator. */
  terms?: doc[];
  /** Of a comma expression: what is done first, and then its value. */
  steps?: { first: doc[]; last: value };
  /** Of a whole statement: it is carried out only if this holds. */
  only_if?: value;
  /** The function that it names. */
  callee?: ts.FunctionDeclaration;
}

export function level(operator: string): number {
  return LEVELS.findIndex((it) => it.split(" ").includes(operator));
}

export function primary(text: doc, type: c_type): value {
  return { text, operator: "primary", type };
}

/** Stands in for what has been refused, so that the rest can still be looked at. */
export const NO_VALUE = primary("?", REFUSED);

export function refused(
  s: scope,
  node: ts.Node,
  rule: rule,
  message: string,
  kind?: refusal["kind"],
): value {
  s.unit.refuse(node, rule, message, kind);
  return NO_VALUE;
}

export function is_refused(...values: value[]): boolean {
  return values.some((it) => it.type.kind === "refused");
}

/** Its text, in parentheses if it binds less tightly than `operator`. */
export function operand(it: value, operator: string): doc {
  return level(it.operator) < level(operator) ? ["(", it.text, ")"] : it.text;
}

export function unary(sign: string, it: value, type = it.type): value {
  const would_merge = /^[-+]$/.test(sign) && flat(it.text).startsWith(sign);
  const text = would_merge ? ["(", it.text, ")"] : operand(it, "unary");
  return { text: [sign, text], operator: "unary", type };
}

export function cast(it: value, name: string, type: c_type): value {
  return unary(`(${name})`, it, type);
}

/** Where C's precedence surprises, the compiler and Xen both want parentheses. */
function is_unclear(outer: string, inner: string): boolean {
  if (level(inner) >= level("unary")) return false;
  if (outer === "||") return inner === "&&" || /^[|^&]$/.test(inner);
  if (outer === "&&") return /^[|^&]$/.test(inner);
  if (/^[=!<>]=?$/.test(outer)) return level(inner) <= level("<<");
  return /^([|^&]|<<|>>)$/.test(outer) && inner !== outer;
}

export function binary(left: value, operator: string, right: value, type: c_type): value {
  const side = (it: value, least: number): doc => {
    const is_negation = /^[=!]=$/.test(operator) && flat(it.text).startsWith("!");
    const is_loose = level(it.operator) < least || is_unclear(operator, it.operator);
    return is_loose || is_negation ? ["(", it.text, ")"] : it.text;
  };
  const first = side(left, level(operator));
  const is_chain = first === left.text && level(left.operator) === level(operator);
  const before = (is_chain && left.terms) || [first];
  const is_associative = right.operator === operator && /^(&&|\|\|)$/.test(operator);
  const after = (is_associative && right.terms) || [side(right, level(operator) + 1)];
  const terms = [...before.slice(0, -1), [before.at(-1)!, ` ${operator}`], ...after];
  return { text: fill(terms), operator, type, terms };
}

/** `test ? yes : no`, or without `yes`, GNU C's `test ?: no`. */
export function choice(test: value, yes: value | null, no: value, type: c_type): value {
  const first = operand(test, yes === null ? "unary" : "||");
  const last = operand(no, "?");
  const parts =
    yes === null
      ? [[first, " ?:"], last]
      : [
          first,
          stack([
            ["? ", operand(yes, "||")],
            [": ", last],
          ]),
        ];
  return { text: fill(parts), operator: "?", type, may_be_null: true };
}

/** `last`, after the expressions `first`. */
export function after(first: doc[], last: value): value {
  if (first.length === 0) return last;
  const steps = { first: [...first, ...(last.steps?.first ?? [])], last: last.steps?.last ?? last };
  const text = fill([...steps.first, operand(pointer(steps.last), "=")], ",");
  return { text, operator: ",", type: last.type, may_be_null: last.may_be_null, steps };
}

export function pointer(it: value): value {
  return it.is_embedded && it.type.kind === "struct" ? unary("&", it) : it;
}

export function member(owner: value, name: string, type: c_type): value {
  return primary([operand(owner, "primary"), owner.is_embedded ? "." : "->", name], type);
}

/** The struct that `it` starts with. */
export function base_part(s: scope, it: value, base: struct_type): value {
  const chain = lineage(s.unit, it.type as struct_type);
  const depth = chain.findIndex((type) => is_struct(type, base));
  if (depth > 0) s.item.needs.add(struct_item(s.unit, chain[0].declaration!));
  return chain
    .slice(1, depth + 1)
    .reduce((part, type) => ({ ...member(part, "base", type), is_embedded: true }), it);
}

export function pointer_cast(s: scope, it: value, to: c_type): value {
  mention(s.unit, s.item, to);
  return { ...cast(pointer(it), spell(to), to), may_be_null: it.may_be_null };
}

/** So that arithmetic on it has 64 bits and a sign. */
export function widen(it: value): value {
  if (is_same(it.type, LONG)) return it;
  const is_literal = /^(\d+|0x[\da-f]+)$/i.test(flat(it.text));
  return is_literal ? primary([it.text, "L"], LONG) : cast(it, "long", LONG);
}

function convert_struct(s: scope, it: value, to: struct_type): value | undefined {
  const from = it.type as struct_type;
  if (lineage(s.unit, from).some((type) => is_struct(type, to))) {
    return it.may_be_null ? pointer_cast(s, it, to) : pointer(base_part(s, it, to));
  }
  const is_downcast = lineage(s.unit, to).some((type) => is_struct(type, from));
  return is_downcast ? pointer_cast(s, it, to) : undefined;
}

function try_convert(s: scope, it: value, to: c_type): value | undefined {
  const from = it.type;
  if (from.kind === "refused" || to.kind === "refused") return it;
  if (it.callee !== undefined && to.kind === "function") {
    const target = adapter_item(s.unit, it.callee, to.signature);
    s.item.needs.add(target);
    return primary(target.name, to);
  }
  if (is_same(from, to) || (from.kind === "number" && to.kind === "number")) return pointer(it);
  if (from.kind === "struct" && to.kind === "struct") return convert_struct(s, it, to);
  if (from.kind === "array" && to.kind === "array") {
    return is_same({ ...from, is_const: true }, to) ? it : undefined;
  }
  if (from.kind === "string" && to.kind === "command" && /^"\w+"$/.test(flat(it.text))) {
    return primary(`ADJUST_${flat(it.text).slice(1, -1).toUpperCase()}`, to);
  }
  if (from.kind === "null" || from.kind === "opaque") {
    if (is_pointer(to)) return { ...it, type: to };
    return from.kind === "opaque" && to.kind === "number" ? cast(it, "long", LONG) : undefined;
  }
  if (to.kind !== "opaque") return undefined;
  if (from.kind === "number") return cast(from === INT ? widen(it) : it, "void *", to);
  return from.kind === "struct" ? pointer(it) : undefined;
}

/** `it`, for a place of type `to`. */
export function convert(s: scope, it: value, to: c_type, at: ts.Node): value {
  if (it.steps) return after(it.steps.first, convert(s, it.steps.last, to, at));
  const message =
    `This is ${spell(it.type)} in C, where ${spell(to)} is wanted; ` +
    "give both one type, or let one class extend the other.";
  return try_convert(s, it, to) ?? refused(s, at, "c-types", message);
}
