// A class is a struct, with its base as the first member, and a function that sets it up.

import ts from "typescript";
import { name_of } from "../subset/nodes";
import { is_platform } from "../subset/program";
import { comments_above, prelude_of, tidy, with_remarks } from "../text/comments";
import { type doc, flat, lay_out } from "../text/layout";
import { store_field } from "./assignments";
import { setup_call } from "./calls";
import { parameters_of, write_function } from "./functions";
import { first_free, inner_name } from "./names";
import type { scope } from "./scope";
import { add_value, write_statements } from "./statements";
import {
  declare_object,
  is_counted,
  is_maker,
  is_zero,
  space_name,
  type storage,
  storage_of,
} from "./storage";
import {
  type c_type,
  declare,
  declared_type,
  lineage,
  MASK,
  type signature,
  struct_of,
} from "./types";
import { item, type unit } from "./unit";
import { base_part, pointer, primary } from "./values";

type field_node = ts.PropertyDeclaration | ts.ParameterDeclaration;

export interface field extends storage {
  name: string;
  node: field_node;
  owner: ts.ClassDeclaration;
  /** The name of the member that has its length, if one has. */
  count?: string;
}

function constructor_of(struct: ts.ClassDeclaration): ts.ConstructorDeclaration | undefined {
  return struct.members.filter(ts.isConstructorDeclaration).find((it) => it.body);
}

function field_nodes(struct: ts.ClassDeclaration): field_node[] {
  const given = constructor_of(struct)?.parameters ?? ([] as ts.ParameterDeclaration[]);
  return [
    ...given.filter((it) => ts.isParameterPropertyDeclaration(it, it.parent)),
    ...struct.members.filter(ts.isPropertyDeclaration),
  ];
}

function base_of(u: unit, struct: ts.ClassDeclaration): ts.ClassDeclaration | undefined {
  return lineage(u, struct_of(u, struct))[1]?.declaration;
}

/** A field that is declared again is still the base's. */
function find_field(u: unit, owner: ts.ClassDeclaration, wanted: string): field | undefined {
  const base = base_of(u, owner);
  const inherited = base && find_field(u, base, wanted);
  const nodes = field_nodes(owner);
  const node = nodes.find((it) => name_of(it) === wanted);
  if (inherited !== undefined || node === undefined) return inherited;

  const stored = storage_of(u, node, declared_type(u, node));
  const name = base && wanted === "base" ? "base_" : inner_name(wanted);
  const is_taken = (it: string): boolean => nodes.some((other) => name_of(other) === it);
  const count =
    stored.room?.varies && is_counted(u, node) ? first_free(`nr_${name}`, is_taken) : undefined;
  return { ...stored, name, node, owner, count };
}

/** The field `name`, if `type` is a scheduler's struct that has one. */
export function own_field(u: unit, type: c_type, name: string): field | undefined {
  return type.kind === "struct" && type.declaration
    ? find_field(u, type.declaration, name)
    : undefined;
}

/** Notes that `user` spells `type`. */
export function mention(u: unit, user: item, type: c_type): void {
  if (type.kind === "struct" && type.declaration)
    user.mentions.add(struct_item(u, type.declaration));
  if (type.kind === "array") mention(u, user, type.element);
  if (type.kind !== "function") return;
  for (const it of [type.signature.result, ...type.signature.params.map((p) => p.type)]) {
    mention(u, user, it);
  }
}

/** Notes that `user` holds an object of that type, and so needs its size. */
export function embed(u: unit, user: item, type: c_type): void {
  if (type.kind === "array" && type.embeds) embed(u, user, type.element);
  if (type.kind === "struct" && type.declaration) user.needs.add(struct_item(u, type.declaration));
}

function member_lines(u: unit, struct: item, it: field): string[] {
  const members: doc[] = [];
  mention(u, struct, it.type);
  if (it.mode !== "plain") embed(u, struct, it.type);
  if (it.mode !== "embedded") members.push(declare(it.type, it.name));
  if (it.mode !== "plain")
    members.push(declare_object(it, it.mode === "backed" ? space_name(it.node) : it.name));
  if (it.count !== undefined) members.push(`long ${it.count}`);

  const lines = members.flatMap((member) => lay_out([member, ";"], 1));
  const gap = prelude_of(it.node).is_after_gap ? [""] : [];
  return [...gap, ...comments_above(it.node, 1), ...with_remarks(lines, it.node, 1)];
}

function write_struct(u: unit, node: ts.ClassDeclaration, struct: item): void {
  const base = base_of(u, node);
  const clause = node.heritageClauses?.find((it) => it.token === ts.SyntaxKind.ExtendsKeyword);
  if (clause !== undefined && base === undefined) {
    const parent = u.source.base_of(node);
    const message = "Only a scheduler's own structs can be extended; make this one a field.";
    u.refuse(clause, "c-types", message, parent && is_platform(parent) ? undefined : "unresolved");
  }

  const lines = [`struct ${struct.name} {`];
  if (base !== undefined) {
    struct.needs.add(struct_item(u, base));
    lines.push(`    struct ${struct_item(u, base).name} base;`, "");
  }
  for (const member of field_nodes(node)) {
    if (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static) {
      u.refuse(
        member,
        "no-globals",
        "All pools would share a static field; make it a const, or a field of sched_data.",
      );
    }
    const found = find_field(u, node, name_of(member));
    if (found?.node === member) lines.push(...member_lines(u, struct, found));
  }
  struct.lines = tidy([...lines, "};"]);
}

export function struct_item(u: unit, node: ts.ClassDeclaration): item {
  return u.item(
    node,
    () => new item("struct", u.names.of(node), node),
    (it) => write_struct(u, node, it),
  );
}

/** The constructor that `new` calls, which can be a base's. */
function effective_constructor(
  u: unit,
  struct: ts.ClassDeclaration,
): ts.ConstructorDeclaration | undefined {
  const base = base_of(u, struct);
  return constructor_of(struct) ?? (base && effective_constructor(u, base));
}

/** The fields whose first value zeroed memory does not have. */
function initialised_fields(u: unit, struct: ts.ClassDeclaration): field_node[] {
  const base = base_of(u, struct);
  return field_nodes(struct).filter((it) => {
    if (ts.isParameter(it)) return true;
    if (it.initializer === undefined || is_maker(u, it.initializer, MASK)) return false;
    return !is_zero(it.initializer) || (base && find_field(u, base, name_of(it)));
  });
}

export function needs_setup(u: unit, struct: ts.ClassDeclaration): boolean {
  const base = base_of(u, struct);
  const has_own = constructor_of(struct) !== undefined || initialised_fields(u, struct).length > 0;
  return has_own || (base !== undefined && needs_setup(u, base));
}

export function setup_signature(u: unit, struct: ts.ClassDeclaration): signature {
  const type = struct_of(u, struct);
  const params = parameters_of(u, effective_constructor(u, struct));
  const name = first_free("self", (it) => new RegExp(`\\b${it}\\b`).test(struct.getText()));
  return { result: type, params: [{ name, type }, ...params] };
}

/** The base's part, and then the fields: what JavaScript does at `super()`. */
export function write_field_setup(
  s: scope,
  struct: ts.ClassDeclaration,
  super_call?: ts.CallExpression,
): void {
  const u = s.unit;
  const base = base_of(u, struct);
  if (base !== undefined && needs_setup(u, base)) {
    const first: doc[] = [];
    const part = pointer(base_part(s, s.self!, struct_of(u, base))).text;
    const setup = setup_call(s, super_call ?? null, base, part, first);
    for (const step of [...first, setup]) s.block.add(step);
  }
  for (const node of initialised_fields(u, struct)) {
    const given = ts.isParameter(node) ? (node.name as ts.Identifier) : node.initializer!;
    const known = ts.isParameter(node) ? s.variables.get(node) : undefined;
    add_value(s, store_field(s, s.self!, find_field(u, struct, name_of(node))!, given, known));
  }
}

/** `struct x *init_x(struct x *self, ...)`, which takes zeroed memory. */
export function setup_item(u: unit, struct: ts.ClassDeclaration): item {
  const own = constructor_of(struct);
  const key = struct.members;
  const make = (): item =>
    new item("function", u.names.invent(key, `init_${u.names.of(struct)}`), struct);
  return u.item(key, make, (it) => {
    const signature = setup_signature(u, struct);
    write_function(u, it, signature, own?.parameters ?? [], (s) => {
      s.self = primary(signature.params[0].name, signature.result);
      it.needs.add(struct_item(u, struct));
      if (own === undefined || base_of(u, struct) === undefined) write_field_setup(s, struct);
      write_statements(s, own?.body?.statements ?? []);
      s.block.lines.push("");
      s.block.add(`return ${flat(s.self.text)}`);
    });
  });
}
