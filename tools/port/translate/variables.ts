// Variables. Those that a block starts with keep their values; the others are declared above and
// given theirs in place.

import ts from "typescript";
import { bare, name_of } from "../subset/nodes";
import { type doc, fill, flat } from "../text/layout";
import { field_value } from "./access";
import { make_in, store } from "./assignments";
import { narrowed, saved, translate, translate_to } from "./expressions";
import { inner_name } from "./names";
import { is_given_value } from "./params";
import type { scope } from "./scope";
import { add_value } from "./statements";
import { declare_object, is_maker, is_zero, space_name, type storage, storage_of } from "./storage";
import { embed } from "./structs";
import {
  BOOL,
  type c_type,
  common_type,
  declare,
  declared_type,
  expression_type,
  is_nullable,
  is_pointer,
  LONG,
  NULL,
  REFUSED,
  with_time,
  zero_of,
} from "./types";
import { after, convert, operand, primary, type value } from "./values";

/** `let x;` and `let x = null` have the type of what they are given later. */
function evolved_type(s: scope, node: ts.VariableDeclaration): c_type {
  const u = s.unit;
  const types = u.numbers.values_of(node).map((it) => expression_type(u, it));
  const has_null = types.some((it) => it.kind === "null");
  const merged = types.reduce<c_type | undefined>(
    (a, b) => a && common_type(u, a, b),
    types[0] ?? NULL,
  );
  if (merged !== undefined) return with_time(u, merged, node);
  const message = has_null
    ? "A C number or flag cannot be null; use a value such as -1."
    : "A C variable has one type; use one for each.";
  u.refuse(node.name, "c-types", message);
  return REFUSED;
}

function variable_type(s: scope, node: ts.VariableDeclaration): c_type {
  const { type, initializer } = node;
  if (type !== undefined) return declared_type(s.unit, node);
  if (initializer === undefined || /^(null|undefined)$/.test(initializer.getText()))
    return evolved_type(s, node);
  if (initializer.getText() === "[]")
    return { kind: "array", element: NULL, embeds: false, is_const: false };

  if (is_given_value(s.unit, initializer)) return LONG;

  // `p && p.flag` is a test, although it can be null.
  const known = s.unit.source.checker.getTypeAtLocation(node).getNonNullableType();
  const is_test = known.flags & ts.TypeFlags.BooleanLike && node.parent.flags & ts.NodeFlags.Const;
  return is_test ? BOOL : declared_type(s.unit, node);
}

/** A loop's variable is declared with the block around it, where its name may be taken. */
function lifted_name(
  s: scope,
  node: ts.Node,
  loop: ts.Node,
  type: c_type,
): [name: string, is_new: boolean] {
  const { lifted } = s.block.home;
  const wanted = inner_name(name_of(node));
  const declaration = flat(declare(type, ""));
  const outer = s.unit.source.checker.resolveName(
    name_of(node),
    loop.parent,
    ts.SymbolFlags.Value,
    true,
  );
  const is_free = outer === undefined && (lifted.get(wanted) ?? declaration) === declaration;
  const name = is_free ? wanted : s.fresh_name(wanted);
  const is_new = !lifted.has(name);
  lifted.set(name, declaration);
  return [name, is_new];
}

function is_literal(s: scope, node: ts.Expression): boolean {
  return s.unit.numbers.constant(node) !== undefined || /^(true|false|null)$/.test(node.getText());
}

/** Declares `node`, with `initial` as its value. Answers the assignment, unless that is done. */
function introduce(
  s: scope,
  node: ts.Node,
  type: c_type,
  initial: value | null,
  is_early: boolean,
): value | null {
  const loop = ts.findAncestor(node, (it) => ts.isStatement(it))!;
  const is_lifted = ts.isForStatement(loop) || ts.isCaseOrDefaultClause(loop.parent);
  const scope_node = ts.isForStatement(loop) ? loop : loop.parent.parent;
  const [name, is_new] = is_lifted
    ? lifted_name(s, node, scope_node, type)
    : [inner_name(name_of(node)), true];
  const variable = s.bind(node, type, name);
  s.declared.add(node);

  const is_in_place =
    initial !== null && !is_lifted && !initial.steps && (is_early || s.block.is_empty());
  if (is_new) s.block.declare(declare(type, name), is_in_place ? operand(initial, "=") : undefined);
  return is_in_place || initial === null ? null : store(variable, initial);
}

/** Notes a constant that names an array in a struct. True if it needs no variable. */
function note_alias(
  s: scope,
  node: ts.Node,
  owner: ts.Expression | undefined,
  field: string,
): boolean {
  const { source, effects } = s.unit;
  const is_array = source.checker.getTypeAtLocation(node).getNumberIndexType() !== undefined;
  const is_constant = ts.getCombinedNodeFlags(node) & ts.NodeFlags.Const;
  if (owner === undefined || !is_array || !is_constant || !effects.is_steady(owner)) return false;
  s.aliases.set(node, { owner, field });
  return field === "domains" && source.platform_type(owner) === "cpupool";
}

/** `const { a, b } = from`. */
export function unpack(
  s: scope,
  pattern: ts.BindingPattern,
  owner: () => value,
  from?: ts.Expression,
): void {
  const u = s.unit;
  const type = u.source.checker.getTypeAtLocation(pattern);
  if (ts.isArrayBindingPattern(pattern)) {
    return u.refuse(
      pattern,
      "no-variable-length",
      "C declares one variable at a time; give each its value.",
    );
  }
  for (const it of pattern.elements) {
    const name = (it.propertyName ?? it.name).getText();
    const field = (): value => field_value(s, owner(), type, name, it);
    if (it.initializer)
      u.refuse(it, "c-types", "In C a field is always there; leave the default out.");
    if (note_alias(s, it, from, name) || s.unread.has(it)) continue;
    if (!ts.isIdentifier(it.name)) {
      unpack(s, it.name, field);
      continue;
    }
    const given = field();
    const wanted = given.type.kind === "array" ? given.type : declared_type(u, it);
    const assigned = introduce(s, it, wanted, convert(s, given, wanted, it), false);
    if (assigned !== null) add_value(s, assigned);
  }
}

function write_pattern(s: scope, pattern: ts.BindingPattern, from: ts.Expression): void {
  if (!s.unit.effects.has_effects(from) || ts.isArrayBindingPattern(pattern)) {
    return unpack(s, pattern, () => narrowed(s, from), from);
  }
  const first: doc[] = [];
  const owner = saved(s, from, narrowed(s, from), first);
  s.block.add(first[0]);
  unpack(s, pattern, () => owner);
}

/** A mask, a list or an array that is made on the stack. */
function write_object(s: scope, node: ts.VariableDeclaration, stored: storage): value {
  const { initializer } = node;
  const { type, mode, room } = stored;
  if (room?.varies) {
    const message = "Xen's stack is small; give this array a constant length, or make it a field.";
    s.unit.refuse(initializer ?? node, "no-variable-length", message);
  }
  // In a case without braces it is declared further out, so it may hold the last round's values.
  const is_new = s.block.home === s.block;
  const name = is_new ? undefined : s.fresh_name(name_of(node));
  const variable = { ...s.bind(node, type, name), is_embedded: mode === "embedded" };
  const space = primary(mode === "backed" ? s.fresh_name(space_name(node)) : variable.text, type);
  s.variables.set(node, variable);
  s.declared.add(node);
  embed(s.unit, s.item, type);
  if (mode === "backed") {
    s.spaces.set(node, space);
    s.block.declare(declare(type, flat(variable.text)));
  }

  const literal = initializer && bare(initializer);
  const entries = literal && ts.isArrayLiteralExpression(literal) ? literal.elements : undefined;
  const declaration = declare_object(stored, flat(space.text));
  const is_table = entries?.every((it) => is_literal(s, it)) && !entries.every(is_zero);
  if (is_table && is_new && mode === "embedded") {
    const values = entries!.map((it) => translate(s, it).text);
    s.block.declare(declaration, ["{ ", fill(values, ","), " }"]);
    return primary("", type);
  }

  s.block.declare(declaration, "{}");
  if (initializer === undefined) return primary("", type);
  if (!is_maker(s.unit, initializer, type))
    return store(variable, translate_to(s, initializer, type));
  return after(make_in(s, stored, variable, space, initializer, is_new), primary("", type));
}

/** Declares one variable. Answers what is left to be done where it stands. */
export function write_variable(
  s: scope,
  node: ts.VariableDeclaration,
  has_comment = false,
): value | null {
  const u = s.unit;
  const { initializer } = node;
  if (!(node.parent.flags & ts.NodeFlags.BlockScoped)) {
    u.refuse(
      node.name,
      "c-types",
      "A var outlives its block, as no C variable does; use let or const.",
    );
  }
  if (!ts.isIdentifier(node.name)) {
    write_pattern(s, node.name, initializer!);
    return null;
  }
  const from = initializer && bare(initializer);
  if (
    from &&
    ts.isPropertyAccessExpression(from) &&
    note_alias(s, node, from.expression, from.name.text)
  )
    return null;

  const is_set_later = u.numbers.values_of(node).length > (initializer ? 1 : 0);
  if (s.unread.has(node) && !is_set_later) {
    const has_effects =
      initializer &&
      !is_maker(u, initializer, variable_type(s, node)) &&
      u.effects.has_effects(initializer);
    return has_effects ? translate(s, initializer) : null;
  }

  const stored = storage_of(u, node, variable_type(s, node));
  if (stored.mode !== "plain") return write_object(s, node, stored);
  const given = initializer && translate(s, initializer);
  const type = given?.type.kind === "array" ? given.type : stored.type;
  if (s.unread.has(node)) {
    s.block.declare(["__maybe_unused ", declare(type, flat(s.bind(node, type).text))]);
    return given ? store(s.variables.get(node)!, convert(s, given, type, node)) : null;
  }
  if (given !== undefined) {
    return introduce(
      s,
      node,
      type,
      convert(s, given, type, initializer!),
      !has_comment && is_literal(s, initializer!),
    );
  }
  const may_stay_unset = node.type
    ? is_nullable(u.source.checker.getTypeFromTypeNode(node.type))
    : !ts.isForStatement(node.parent.parent);
  return introduce(
    s,
    node,
    type,
    may_stay_unset && is_pointer(type) ? primary(zero_of(type), type) : null,
    true,
  );
}
