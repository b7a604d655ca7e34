// Assignments, and what may not be assigned to.

import ts from "typescript";
import { bare, is_assignment, is_global, name_of } from "../subset/nodes";
import { is_platform } from "../subset/program";
import { assignment, call, type doc, flat } from "../text/layout";
import { owner_value, part_with } from "./access";
import { calculate } from "./arithmetic";
import { is_discarded, repeatable, saved, translate, translate_to } from "./expressions";
import { operator_of } from "./numbers";
import { truth } from "./operators";
import type { scope } from "./scope";
import { is_maker, is_zero, made_length, make, space_name, type storage } from "./storage";
import { type field, own_field } from "./structs";
import { BOOL, type c_type, is_pointer, is_same, LONG, VOID } from "./types";
import {
  after,
  binary,
  cast,
  convert,
  member,
  operand,
  pointer,
  primary,
  refused,
  unary,
  type value,
} from "./values";

export const NO_GLOBALS =
  "All pools would share a global, under no lock; make it a field of the struct in sched_data.";

export function check_target(s: scope, target: ts.Expression): void {
  let root = bare(target);
  while (ts.isElementAccessExpression(root) || ts.isPropertyAccessExpression(root)) {
    root = bare(root.expression);
  }
  const found = s.unit.source.declaration_of(root);
  if (found !== undefined && is_global(found)) {
    const is_constant = (found.parent.flags & ts.NodeFlags.Const) !== 0;
    s.unit.refuse(target, "no-globals", NO_GLOBALS, is_constant ? undefined : "echo");
  }
}

export function store(place: value, it: value, operator = "="): value {
  const last = it.steps?.last ?? it;
  const text = assignment(place.text, operator, operand(last, "="));
  return after(it.steps?.first ?? [], { text, operator: "=", type: place.type });
}

/** What is done in these steps, and has no value. */
function steps(list: doc[]): value {
  return after(list, primary("", VOID));
}

/** Makes what `given` says in the variable or field `place`, whose object is `space` if backed. */
export function make_in(
  s: scope,
  { mode }: storage,
  place: value,
  space: value,
  given: ts.Expression,
  is_zeroed: boolean,
): doc[] {
  const object = { ...(mode === "backed" ? space : place), is_embedded: true };
  const made = make(s, object, given, is_zeroed);
  return mode === "backed" ? [...made, store(place, pointer(object)).text] : made;
}

/** Gives the field of `owner` the value of `given`, or the one that is `known` already. */
export function store_field(
  s: scope,
  owner: value,
  it: field,
  given: ts.Expression,
  known?: value,
): value {
  const part = part_with(s, owner, it);
  const place = member(part, it.name, it.type);
  if (it.mode === "plain" || !is_maker(s.unit, given, it.type)) {
    return store(place, convert(s, known ?? translate(s, given), it.type, given));
  }
  const is_zeroed = owner === s.self && s.unit.numbers.values_of(it.node)[0] === given;
  const made = make_in(s, it, place, member(part, space_name(it.node), it.type), given, is_zeroed);
  if (it.count === undefined) return steps(made);
  return steps([
    ...made,
    assignment(member(part, it.count, LONG).text, "=", made_length(s, given)),
  ]);
}

/** `x = new ...`, where the object lies within the struct or the block that has `x`. */
function assign_object(s: scope, node: ts.BinaryExpression, place: value): value | undefined {
  const target = bare(node.left);
  if (!is_discarded(node) || !is_maker(s.unit, node.right, place.type)) return undefined;
  if (ts.isPropertyAccessExpression(target)) {
    const is_self = target.expression.kind === ts.SyntaxKind.ThisKeyword;
    const owner = (is_self && s.self) || owner_value(s, target.expression, target.name.text);
    const found = own_field(s.unit, owner.type, target.name.text);
    return found && found.mode !== "plain" ? store_field(s, owner, found, node.right) : undefined;
  }
  const variable = s.unit.source.declaration_of(target);
  const space = variable && s.spaces.get(variable);
  const is_own_struct = place.type.kind === "struct" && place.type.declaration !== undefined;
  if (!space && (!place.is_embedded || is_own_struct)) return undefined;
  const mode = space ? "backed" : "embedded";
  return steps(make_in(s, { type: place.type, mode }, place, space ?? place, node.right, false));
}

/** `v.processor = cpu` becomes a call. The glue must hear of it, so Xen's processor follows. */
function assign_processor(s: scope, node: ts.BinaryExpression, place: value): value | undefined {
  const target = bare(node.left);
  if (!ts.isPropertyAccessExpression(target) || target.name.text !== "processor") return undefined;
  const field = s.unit.source.declaration_of(target);
  if (field === undefined || !is_platform(field)) return undefined;
  if (!is_discarded(node))
    return refused(s, node, "c-types", "Give this assignment a statement of its own.");
  const first: doc[] = [];
  const must_lead = s.unit.effects.order_matters(target.expression, node.right);
  const owner = translate(s, target.expression);
  const v = must_lead ? saved(s, target.expression, owner, first) : owner;
  const args = [v.text, translate_to(s, node.right, place.type).text, '"place"'];
  return after(first, primary(call("vcpu_set_processor", args), VOID));
}

/** The place that `node` assigns to. JavaScript finds it before it works the value out. */
function place_of(s: scope, node: ts.BinaryExpression, first: doc[], is_repeated: boolean): value {
  const target = bare(node.left);
  const parts = ts.isElementAccessExpression(target)
    ? [target.argumentExpression]
    : ts.isPropertyAccessExpression(target)
      ? [target.expression]
      : [];
  for (const part of parts) {
    if (s.unit.effects.order_matters(part, node.right))
      s.substitutes.set(part, saved(s, part, translate(s, part), first));
    else if (is_repeated) s.substitutes.set(part, repeatable(s, part, first));
  }
  return translate(s, target);
}

function assign_logical(
  s: scope,
  node: ts.BinaryExpression,
  place: value,
  operator: string,
): value {
  if (operator === "??" && !is_pointer(place.type)) return place;
  const test = truth(s, node.left, place);
  const stored = store(place, translate_to(s, node.right, place.type));
  // Steps would be written above the `if`, and the head of a loop has no room for one.
  if (ts.isExpressionStatement(node.parent) && !stored.steps) {
    return { ...stored, only_if: operator === "&&" ? test : unary("!", test, BOOL) };
  }
  if (operator === "&&") {
    const both = binary(test, "&&", stored, place.type);
    return is_discarded(node) ? cast(both, "void", VOID) : both;
  }
  return { text: [place.text, " ?: (", stored.text, ")"], operator: "?", type: place.type };
}

/** `a += b` and its kin stay so, unless C needs a cast, or the old value of `a` comes first. */
function assign_compound(s: scope, node: ts.BinaryExpression, place: value, first: doc[]): value {
  const operator = operator_of(node);
  const must_lead =
    s.unit.effects.order_matters(bare(node.left), node.right) &&
    !s.unit.effects.has_effects(node.left);
  const old = must_lead ? saved(s, node.left, place, first) : place;
  const right = translate(s, node.right);
  const result = calculate(s, node, old, right);
  const is_plain =
    result.operator === operator && flat(result.text).startsWith(flat(place.text) + " ");
  const is_short =
    "+-*".includes(operator) ||
    (is_plain && !/[<>]/.test(operator)) ||
    (is_plain && s.unit.numbers.constant(node.right) !== undefined);
  const is_narrow = !is_same(place.type, LONG) && operator === "*";
  return is_short && !must_lead && !is_narrow && result.type.kind === "number"
    ? store(place, right, `${operator}=`)
    : store(place, result);
}

/** In `a = b = null` the two can have different types, so each gets a null of its own. */
function assigned_value(s: scope, node: ts.Expression, type: c_type): value {
  let last = node;
  while (is_assignment(last) && operator_of(last) === "=") last = last.right;
  const it = translate(s, node);
  const is_parted = last !== node && is_zero(last) && !is_same(it.type, type);
  return is_parted ? after([it.text], translate_to(s, last, type)) : convert(s, it, type, node);
}

export function assign(s: scope, node: ts.BinaryExpression): value {
  const target = bare(node.left);
  if (ts.isArrayLiteralExpression(target) || ts.isObjectLiteralExpression(target)) {
    return refused(
      s,
      target,
      "no-variable-length",
      "C assigns one value at a time; use a variable for each.",
    );
  }
  check_target(s, target);
  const operator = operator_of(node);
  const first: doc[] = [];
  const place = place_of(s, node, first, !["=", "+", "-"].includes(operator));
  if (place.type.kind === "refused")
    return is_maker(s.unit, node.right, place.type)
      ? place
      : after([translate(s, node.right).text], place);

  const special =
    operator === "="
      ? (assign_object(s, node, place) ?? assign_processor(s, node, place))
      : undefined;
  if (special !== undefined) return after(first, special);
  if (place.is_embedded) {
    const what = name_of(target) || "this entry";
    return refused(
      s,
      node,
      "c-types",
      `In C ${what} is the object itself; change it in place, as with cpumask_copy().`,
    );
  }
  if (s.unit.source.platform_callee(bare(node.right)) === "snprintf" && !ts.isIdentifier(target)) {
    return refused(
      s,
      node,
      "no-allocation",
      "In C the text of snprintf() soon goes; keep the numbers instead.",
    );
  }
  if (operator === "=")
    return after(first, store(place, assigned_value(s, node.right, place.type)));
  const is_logical = ["&&", "||", "??"].includes(operator);
  const result = is_logical
    ? assign_logical(s, node, place, operator)
    : assign_compound(s, node, place, first);
  return after(first, result);
}
