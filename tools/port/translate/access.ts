// Fields of structs, and optional chains.

import ts from "typescript";
import { runtime_field, RUNTIME_SETTINGS } from "../subset/runtime";
import type { doc } from "../text/layout";
import { array_view, element_access } from "./arrays";
import { call_value } from "./calls";
import { global_value, is_global_access } from "./constants";
import { narrowed, saved, translate } from "./expressions";
import { choose } from "./operators";
import { given_value } from "./params";
import type { scope } from "./scope";
import { type field, own_field, struct_item } from "./structs";
import {
  BOOL,
  type c_type,
  is_embeddable,
  is_nullable,
  is_pointer,
  is_struct,
  LONG,
  NULL,
  PARAM,
  STRING,
  struct_of,
  type_from,
  VOID,
  with_time,
} from "./types";
import { base_part, binary, choice, member, pointer, primary, refused, type value } from "./values";

/** The struct that has `it` among its members. */
export function part_with(s: scope, owner: value, it: field): value {
  s.item.needs.add(struct_item(s.unit, it.owner));
  return base_part(s, owner, struct_of(s.unit, it.owner));
}

function param_field(s: scope, owner: value, name: string, type: ts.Type, at: ts.Node): value {
  if (name === "name") return member(owner, name, STRING);
  if (["min", "max", "max_per_vcpu"].includes(name)) return member(owner, name, LONG);
  if (name !== "initial") {
    return refused(s, at, "c-types", `In C a parameter has no ${name}; use a constant for both.`);
  }
  const initial = type_from(s.unit, type, at);
  return member(owner, `initial.${initial.kind === "string" ? "string" : "number"}`, initial);
}

function platform_field(
  s: scope,
  owner: value,
  struct: string,
  symbol: ts.Symbol,
  at: ts.Node,
): value {
  const u = s.unit;
  const is_setting = struct === "domain_params" || struct === "pool_params";
  const name = is_setting ? symbol.name : runtime_field(struct, symbol.name);
  if (name === undefined || (struct === "scheduler" && !name.endsWith("name"))) {
    return refused(
      s,
      at,
      "no-insides",
      `Xen has no ${symbol.name} here; use the functions of xensim/sched.`,
    );
  }
  if (name === "domains") {
    return refused(
      s,
      at,
      "c-types",
      "In C this is a list; loop over it, or use its length or an index.",
    );
  }
  const type = with_time(
    u,
    type_from(u, u.source.checker.getTypeOfSymbol(symbol), at),
    symbol.valueDeclaration,
  );
  if (is_setting && !RUNTIME_SETTINGS.has(name)) u.settings[struct].set(name, type);
  return {
    ...member(owner, name, type),
    is_embedded: is_embeddable(type) || name === "runstate_time",
  };
}

/** The field `name` of `owner`, which the compiler knows as a `type`. */
export function field_value(
  s: scope,
  owner: value,
  type: ts.Type,
  name: string,
  at: ts.Node,
): value {
  const u = s.unit;
  if (owner.type.kind === "refused") return owner;
  const found = own_field(u, owner.type, name);
  if (found) {
    return {
      ...member(part_with(s, owner, found), found.name, found.type),
      is_embedded: found.mode === "embedded",
    };
  }

  const symbol = type.getNonNullableType().getProperty(name);
  if (owner.type.kind !== "struct" || owner.type.declaration || symbol === undefined) {
    return refused(
      s,
      at,
      "c-types",
      `In C this has no field ${name}; declare it in a class.`,
      symbol && "echo",
    );
  }
  if (is_struct(owner.type, PARAM))
    return param_field(s, owner, name, u.source.checker.getTypeOfSymbol(symbol), at);
  return platform_field(s, owner, owner.type.name.replace(/.* /, ""), symbol, at);
}

/** `node`, as the owner of the field `name`: without a cast if its C type has that already. */
export function owner_value(s: scope, node: ts.Expression, name: string): value {
  const it = translate(s, node);
  return own_field(s.unit, it.type, name) ? it : narrowed(s, node, it);
}

export function named_field(s: scope, owner: ts.Expression, name: string, at: ts.Node): value {
  const type = s.unit.source.checker.getTypeAtLocation(owner);
  return field_value(s, owner_value(s, owner, name), type, name, at);
}

export function field_access(s: scope, node: ts.PropertyAccessExpression): value {
  const given = given_value(s, node);
  if (given !== undefined) return given;
  if (is_global_access(s.unit, node)) return global_value(s, node);
  const type = s.unit.source.checker.getTypeAtLocation(node.expression).getNonNullableType();
  if (node.name.text === "length" && type.getNumberIndexType()) {
    return array_view(s, node.expression).length();
  }
  return named_field(s, node.expression, node.name.text, node);
}

/** The value at the end of a chain, and what must not be null on the way to it. */
function follow_chain(s: scope, node: ts.Expression, guards: value[]): value {
  if (!ts.isOptionalChain(node)) return translate(s, node);
  let owner = follow_chain(s, node.expression, guards);
  if (ts.isNonNullChain(node)) return owner;

  if (node.questionDotToken && !owner.is_embedded && !owner.callee) {
    const first: doc[] = [];
    const is_call = ts.isCallExpression(node.expression);
    if (is_call || s.unit.effects.has_effects(node.expression))
      owner = saved(s, node.expression, owner, first);
    guards.push(first.length > 0 ? primary(["(", first[0], ")"], BOOL) : owner);
  }
  s.substitutes.set(node.expression, { ...owner, may_be_null: false });
  if (ts.isPropertyAccessExpression(node)) return field_access(s, node);
  return ts.isCallExpression(node)
    ? call_value(s, node)
    : element_access(s, node as ts.ElementAccessExpression);
}

/** `a?.b`: as a `test` of its value, or else as that value or the `fallback`. */
export function optional_chain(
  s: scope,
  node: ts.OptionalChain,
  test: ((it: value) => value) | null,
  fallback?: value,
): value {
  const { source } = s.unit;
  if (ts.isCallExpression(node) && is_global_access(s.unit, node.expression))
    return call_value(s, node);
  const guards: value[] = [];
  const end = follow_chain(s, node, guards);
  const all = (tests: value[]): value => tests.reduce((a, b) => binary(a, "&&", b, BOOL));
  if (test !== null) return all([...guards, test(pointer(end))]);
  if (guards.length === 0 || end.type.kind === "refused") return end;

  const type: c_type = end.type;
  if (type.kind === "void") return choice(all(guards), end, primary("(void)0", VOID), VOID);
  const field = source.declaration_of(node);
  const is_certain =
    !is_pointer(type) || (field && !is_nullable(source.checker.getTypeAtLocation(field)));
  if (fallback && is_certain) return choose(s, node, all(guards), end, fallback);
  if (type.kind === "bool") return all([...guards, end]);
  if (!is_pointer(type))
    return refused(s, node, "c-types", "A C number cannot be undefined; add ?? and a value.");
  const or_null = choose(s, node, all(guards), end, primary("NULL", NULL));
  return fallback ? choose(s, node, or_null, null, fallback) : or_null;
}
