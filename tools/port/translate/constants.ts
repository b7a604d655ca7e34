// What a file declares at its top, besides functions and classes: constants, tables and enums.

import ts from "typescript";
import { bare, is_global, name_of } from "../subset/nodes";
import { is_platform } from "../subset/program";
import { RUNTIME_NAMES } from "../subset/runtime";
import { comments_above, with_remarks } from "../text/comments";
import { COLUMNS, type doc, fill, flat, lay_out } from "../text/layout";
import { NO_GLOBALS } from "./assignments";
import { translate, translate_to } from "./expressions";
import { signature_of } from "./functions";
import { declared_param } from "./params";
import { scope } from "./scope";
import { mention } from "./structs";
import {
  type array_type,
  type c_type,
  declare_entries,
  expression_type,
  INT,
  is_param_type,
  NULL,
  PARAM,
  REFUSED,
} from "./types";
import { item, type unit } from "./unit";
import { operand, primary, refused, type value } from "./values";

/** `LIMITS.low`, `state.IDLE`, `table.op` and `module.name` are known without running anything. */
export function is_global_access(u: unit, given: ts.Expression): boolean {
  const node = bare(given);
  if (!ts.isPropertyAccessExpression(node)) return false;
  const owner = u.source.declaration_of(bare(node.expression));
  if (owner && (ts.isSourceFile(owner) || ts.isEnumDeclaration(owner))) return true;
  const is_param = is_param_type(u.source.checker.getTypeAtLocation(node.expression));
  return !is_param && u.source.fields_of(node.expression) !== undefined;
}

function define(name: string, body: doc): string[] {
  const line = `#define ${name} ${flat(body)}`;
  if (line.length <= COLUMNS) return [line];
  const lines = [`#define ${name}`, ...lay_out(body, 1, 2)];
  return lines.map((it, i) => (i < lines.length - 1 ? `${it} \\` : it));
}

const macro_types = new WeakMap<item, c_type>();

/** A macro is translated at once, since its uses need its type. */
function macro_value(s: scope, node: ts.Node, name: string, initializer: ts.Expression): value {
  const u = s.unit;
  const macro = u.item(
    node,
    () => new item("macro", u.names.of_macro(node, name), node),
    () => {},
  );
  s.item.needs.add(macro);
  if (!macro_types.has(macro)) {
    macro_types.set(macro, REFUSED);
    const it = translate(new scope(u, macro), initializer);
    if (it.type.kind !== "refused" && (u.effects.has_effects(initializer) || it.steps))
      u.refuse(node, "no-globals", NO_GLOBALS);
    const statement = ts.isVariableDeclaration(node) ? node.parent.parent : node;
    macro.lines = with_remarks(define(macro.name, operand(it, "primary")), statement, 0);
    macro_types.set(macro, it.type);
  }
  return primary(macro.name, macro_types.get(macro)!);
}

function is_static(u: unit, node: ts.Expression): boolean {
  const origin = u.source.origin(node);
  const is_literal = ts.isStringLiteralLike(origin) || /^(true|false|null)$/.test(origin.getText());
  return (
    is_literal ||
    u.numbers.constant(node) !== undefined ||
    u.source.function_of(node) !== undefined ||
    is_param_type(u.source.checker.getTypeAtLocation(node))
  );
}

/** The entries of an array that is written out, with those that it copies. */
function entries_of(u: unit, given: ts.Expression): ts.Expression[] | undefined {
  const origin = u.source.origin(given);
  const node =
    ts.isNewExpression(origin) && origin.arguments?.length === 1
      ? bare(origin.arguments[0])
      : origin;
  if (!ts.isArrayLiteralExpression(node)) return undefined;
  const parts = node.elements.map((it) =>
    ts.isSpreadElement(it) ? entries_of(u, it.expression) : [it],
  );
  return parts.every((it) => it !== undefined) ? parts.flat() : undefined;
}

function table_value(
  s: scope,
  node: ts.Node,
  name: string,
  initializer: ts.Expression,
  given: array_type,
): value {
  const u = s.unit;
  const type = { ...given, is_const: true };
  const entries = entries_of(u, initializer);
  if (!entries?.length || !entries.every((it) => is_static(u, it)))
    return refused(s, node, "no-globals", NO_GLOBALS);

  const table = u.item(
    node,
    () => new item("data", u.names.of(node, name), node),
    (it) => {
      const inner = new scope(u, it);
      mention(u, it, type);
      const values = entries.map((entry) => [translate_to(inner, entry, type.element).text, ","]);
      const start = lay_out(["static ", declare_entries(type, `${it.name}[]`), " = {"], 0);
      it.lines = [...start, ...lay_out(fill(values), 1), "};"];
    },
  );
  s.item.needs.add(table);
  return { ...primary(table.name, type), is_embedded: true };
}

export function enum_item(u: unit, node: ts.EnumDeclaration): item {
  return u.item(
    node,
    () => new item("data", u.names.of(node), node),
    (it) => {
      const members = node.members.flatMap((member) => {
        const number = u.source.checker.getConstantValue(member);
        if (typeof number !== "number")
          u.refuse(member, "c-types", "C's enums are integers; leave the value out.");
        const line = `    ${member_name(u, member)}${member.initializer ? ` = ${number}` : ""},`;
        return [...comments_above(member, 1), ...with_remarks([line], member, 1)];
      });
      it.lines = [`enum ${it.name} {`, ...members, "};"];
    },
  );
}

function member_name(u: unit, member: ts.EnumMember): string {
  return u.names.of_macro(member, `${name_of(member.parent)}_${name_of(member)}`.toUpperCase());
}

/** The constant that `node` declares: a variable at the top of a file, or a field of one. */
export function constant_value(
  s: scope,
  node: ts.VariableDeclaration | ts.PropertyAssignment,
  name = name_of(node),
): value {
  const u = s.unit;
  const { initializer } = node;
  if (is_platform(node) && RUNTIME_NAMES.has(name)) return primary(name, INT);
  const is_variable = ts.isVariableDeclaration(node) && !(node.parent.flags & ts.NodeFlags.Const);
  if (is_variable || initializer === undefined || name === "" || initializer.getText() === "[]")
    return refused(s, node, "no-globals", NO_GLOBALS);

  if (is_param_type(u.source.checker.getTypeAtLocation(node))) {
    const param = declared_param(u, initializer);
    if (param === undefined)
      return refused(
        s,
        node,
        "c-types",
        "C needs a parameter written out; give its fields as constants.",
      );
    s.item.needs.add(param);
    return { ...primary(param.name, PARAM), is_embedded: true };
  }
  const type = expression_type(u, node.name as ts.Expression);
  if (type.kind === "array") return table_value(s, node, name, initializer, type);
  if (["number", "bool", "string"].includes(type.kind))
    return macro_value(s, node, name, initializer);
  const is_unresolved = u.source.is_unresolved(u.source.checker.getTypeAtLocation(node));
  return refused(s, node, "no-globals", NO_GLOBALS, is_unresolved ? "unresolved" : undefined);
}

/** A name that is no variable of the present function. */
export function global_value(s: scope, node: ts.Identifier | ts.PropertyAccessExpression): value {
  const u = s.unit;
  const callee = u.source.function_of(node);
  if (callee?.body !== undefined) {
    return { ...primary("?", { kind: "function", signature: signature_of(u, callee) }), callee };
  }
  const found = u.source.declaration_of(node);
  if (found !== undefined && ts.isEnumMember(found)) {
    s.item.needs.add(enum_item(u, found.parent));
    return primary(member_name(u, found), INT);
  }
  if (found !== undefined && is_global(found)) return constant_value(s, found);

  const taken = found && u.source.taken_from_global(found);
  if (taken !== undefined) return translate(s, taken);

  if (ts.isPropertyAccessExpression(node)) {
    const given = u.source.fields_of(node.expression)?.get(node.name.text);
    if (given === undefined) return primary("NULL", NULL);
    if (!ts.isPropertyAssignment(given.parent)) return translate(s, given);
    return constant_value(
      s,
      given.parent,
      `${name_of(bare(node.expression))}_${node.name.text}`.toUpperCase(),
    );
  }
  const kind = found === undefined ? "unresolved" : "echo";
  return refused(
    s,
    node,
    "no-runtime",
    `C has no ${node.text} here; import it from "xensim/sched", or declare it.`,
    kind,
  );
}
