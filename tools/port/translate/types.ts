// The C type of each TypeScript type. A number is a long, and an object a pointer to its struct.

import ts from "typescript";
import { is_platform } from "../subset/program";
import { RUNTIME_STRUCTS } from "../subset/runtime";
import { type doc, call, flat } from "../text/layout";
import type { unit } from "./unit";

export interface signature {
  result: c_type;
  params: parameter[];
}

export interface parameter {
  name: string;
  type: c_type;
  /** It is C's alone, and brings the length of the array before it. */
  is_length?: boolean;
  /** Its default, which the caller supplies. */
  initial?: ts.Expression;
}

export interface struct_type {
  kind: "struct";
  /** As C spells it. */
  name: string;
  /** If it is a scheduler's. */
  declaration?: ts.ClassDeclaration;
}

export interface array_type {
  kind: "array";
  element: c_type;
  /** Its entries are the structs themselves, not pointers. */
  embeds: boolean;
  is_const: boolean;
}

export type c_type =
  /** What is `opaque` is a `void *`. What is `refused` has been reported, and fits everywhere. */
  | { kind: "void" | "bool" | "string" | "command" | "opaque" | "null" | "refused" }
  | { kind: "number"; name: string }
  | { kind: "function"; signature: signature }
  | struct_type
  | array_type;

export const VOID: c_type = { kind: "void" };
export const BOOL: c_type = { kind: "bool" };
export const STRING: c_type = { kind: "string" };
export const OPAQUE: c_type = { kind: "opaque" };
export const NULL: c_type = { kind: "null" };
export const REFUSED: c_type = { kind: "refused" };
export const INT: c_type = { kind: "number", name: "int" };
export const UINT32: c_type = { kind: "number", name: "uint32_t" };
export const LONG: c_type = { kind: "number", name: "long" };
const TIME: c_type = { kind: "number", name: "s_time_t" };
export const MASK: struct_type = { kind: "struct", name: "cpumask_t" };
export const LIST: struct_type = { kind: "struct", name: "struct list_head" };
export const TIMER: struct_type = { kind: "struct", name: "struct timer" };
export const PARAM: struct_type = { kind: "struct", name: "const struct sched_param" };
export const BOOT_VALUES: struct_type = { kind: "struct", name: "const struct boot_values" };

const SPELLINGS = {
  void: "void ",
  bool: "bool ",
  string: "const char *",
  command: "enum adjust_cmd ",
  opaque: "void *",
  null: "void *",
  refused: "void *",
};

/** What a scheduler declares in place of a type that has no C. */
const ADVICE = {
  nullable: (type: string) =>
    `A C ${type} cannot be null or undefined; use a value such as -1, or a flag beside it.`,
  any: "C needs a type here; declare it, or cast to it.",
  mixed: "A C variable has one type; use one for each, or a class that the others extend.",
  object: "C has no such object; declare a class, and make it with new in init or an alloc_ op.",
  nested: "An array of arrays has no C here; use one array, with an index of row * WIDTH + column.",
};

export function is_struct(type: c_type, struct: struct_type): boolean {
  return type.kind === "struct" && type.name === struct.name;
}

/** Masks, lists and timers, which lie within what holds them. */
export function is_embeddable(type: c_type): boolean {
  return [MASK, LIST, TIMER].some((it) => is_struct(type, it));
}

export function is_pointer(type: c_type): boolean {
  return ["struct", "opaque", "null", "function", "array", "string"].includes(type.kind);
}

export function zero_of(type: c_type): string {
  return is_pointer(type) ? "NULL" : type.kind === "bool" ? "false" : "0";
}

/** `name` as a variable of that type, or with `embedded`, as the struct itself. */
export function declare(type: c_type, name: string, embedded = false): doc {
  switch (type.kind) {
    case "number":
      return `${type.name} ${name}`;
    case "struct":
      return `${type.name} ${embedded ? "" : "*"}${name}`;
    case "array":
      return declare_entries(type, `*${name}`);
    case "function": {
      const params = type.signature.params.map((it) => declare(it.type, it.name));
      return call(declare(type.signature.result, `(*${name})`), params.length ? params : ["void"]);
    }
    default:
      return SPELLINGS[type.kind] + name;
  }
}

/** `declarator` is such as `x[4]` or `*x`. */
export function declare_entries(
  { element, embeds, is_const }: array_type,
  declarator: string,
): doc {
  if (!is_const) return declare(element, declarator, embeds);
  const has_pointers = is_pointer(element) && !embeds;
  return has_pointers
    ? declare(element, `const ${declarator}`)
    : ["const ", declare(element, declarator, embeds)];
}

/** As in a cast. */
export function spell(type: c_type): string {
  return flat(declare(type, "")).trim();
}

export function is_same(a: c_type, b: c_type): boolean {
  if (a.kind === "function" && b.kind === "function") {
    const [x, y] = [a, b].map(({ signature: it }) => [it.result, ...it.params.map((p) => p.type)]);
    return x.length === y.length && x.every((it, i) => is_same(it, y[i]));
  }
  return spell(a).replace("s_time_t", "long") === spell(b).replace("s_time_t", "long");
}

export function struct_of(u: unit, declaration: ts.ClassDeclaration): struct_type {
  return { kind: "struct", name: `struct ${u.names.of(declaration)}`, declaration };
}

/** `type`, and the structs that it starts with, nearest first. */
export function lineage(u: unit, type: struct_type): struct_type[] {
  const base = type.declaration && u.source.base_of(type.declaration);
  return base && !is_platform(base) ? [type, ...lineage(u, struct_of(u, base))] : [type];
}

/** The type that can hold both, if there is one. */
export function common_type(u: unit, a: c_type, b: c_type): c_type | undefined {
  if (a.kind === "refused" || b.kind === "refused") return REFUSED;
  if (a.kind === "number" && b.kind === "number") return a.name === b.name ? a : LONG;
  if (a.kind === "struct" && b.kind === "struct") {
    return lineage(u, a).find((it) => lineage(u, b).some((other) => is_struct(it, other)));
  }
  if (is_same(a, b)) return a.kind === "null" ? b : a;
  if (a.kind === "function" && b.kind === "function") {
    return a.signature.params.length < b.signature.params.length ? b : a;
  }
  if (!is_pointer(a) || !is_pointer(b)) return undefined;
  if (a.kind === "null" || b.kind === "null") return a.kind === "null" ? b : a;
  return a.kind === "opaque" || b.kind === "opaque" ? OPAQUE : undefined;
}

export function is_nullable(type: ts.Type): boolean {
  const absent = ts.TypeFlags.Null | ts.TypeFlags.Undefined | ts.TypeFlags.Unknown;
  return (type.isUnion() ? type.types : [type]).some((it) => it.flags & absent);
}

/** What a `min_with` is given. */
export function is_boot_values(type: ts.Type): boolean {
  return type.getStringIndexType()?.aliasSymbol?.name === "boot_value";
}

export function is_param_type(type: ts.Type): boolean {
  return ["name", "initial", "help"].every((name) => type.getProperty(name));
}

export function signature_type(u: unit, found: ts.Signature, at: ts.Node): signature {
  const { checker } = u.source;
  const params = found.parameters.map((it) => ({
    name: it.name,
    type: with_time(u, type_from(u, checker.getTypeOfSymbol(it), at), it.valueDeclaration),
  }));
  return { result: type_from(u, found.getReturnType(), at), params };
}

function array_from(u: unit, type: ts.Type, at: ts.Node): c_type | string {
  const [, sign, bits] = /^(Ui|I)nt(8|16|32)Array$/.exec(type.getSymbol()?.name ?? "") ?? [];
  const element: c_type = bits
    ? { kind: "number", name: `${sign.toLowerCase()}nt${bits}_t` }
    : type_from(u, type.getNumberIndexType()!, at);
  if (element.kind === "array") return ADVICE.nested;
  if (element.kind === "refused") return REFUSED;
  return { kind: "array", element, embeds: is_embeddable(element), is_const: false };
}

function object_from(u: unit, type: ts.Type, at: ts.Node): c_type | string {
  const symbol = type.aliasSymbol ?? type.getSymbol();
  const own = type.getSymbol()?.declarations?.find(ts.isClassDeclaration);
  if (own !== undefined && !is_platform(own)) return struct_of(u, own);
  if (is_param_type(type)) return PARAM;
  if (type.getProperty("do_schedule")) return { kind: "struct", name: "const struct scheduler" };

  const name = own?.name?.text ?? (symbol?.declarations?.some(is_platform) ? symbol.name : "");
  if (name === "cpumask_t") return MASK;
  if (is_boot_values(type)) return BOOT_VALUES;
  if (RUNTIME_STRUCTS.has(name)) return { kind: "struct", name: `struct ${name}` };
  if (type.getNumberIndexType() && type.getProperty("length")) return array_from(u, type, at);
  const [called] = type.getCallSignatures();
  return called ? { kind: "function", signature: signature_type(u, called, at) } : ADVICE.object;
}

/** Answers the type, or what to tell the user. */
function convert_type(u: unit, type: ts.Type, at: ts.Node): c_type | string {
  const F = ts.TypeFlags;
  if (type.flags & F.Any) return ADVICE.any;
  if (type.flags & (F.Void | F.Never)) return VOID;
  if (type.flags & (F.Null | F.Undefined)) return NULL;
  if (type.flags & F.Unknown) return OPAQUE;
  if (type.flags & F.BooleanLike) return BOOL;
  if (type.flags & F.NumberLike) return LONG;
  if (type.flags & F.StringLike) return STRING;
  if (type.aliasSymbol?.name === "adjust_cmd") return { kind: "command" };
  if (type.flags & F.TypeParameter) {
    const bound = u.source.checker.getBaseConstraintOfType(type);
    return bound === undefined || bound === type ? OPAQUE : convert_type(u, bound, at);
  }
  if (type.isIntersection()) return convert_type(u, type.types[0], at);
  if (!type.isUnion()) return type.flags & F.Object ? object_from(u, type, at) : ADVICE.mixed;

  const members = type.types.filter((it) => !is_nullable(it)).map((it) => convert_type(u, it, at));
  const merged = members.reduce((a, b) => {
    if (typeof a === "string" || typeof b === "string") return typeof a === "string" ? a : b;
    return common_type(u, a, b) ?? ADVICE.mixed;
  }, members[0] ?? NULL);
  if (typeof merged === "string" || !is_nullable(type) || is_pointer(merged)) return merged;
  return ADVICE.nullable(merged.kind === "bool" ? "boolean" : "number");
}

/** A type that has no C is refused `at` that node. An `inferred` one has its cause elsewhere. */
export function type_from(u: unit, type: ts.Type, at: ts.Node, inferred = false): c_type {
  const found = convert_type(u, type, at);
  if (typeof found !== "string") return found;
  const kind = u.source.is_unresolved(type) ? "unresolved" : inferred ? "echo" : undefined;
  const message = kind === "unresolved" ? "This type is unknown; import or declare it." : found;
  u.refuse(at, "c-types", message, kind);
  return REFUSED;
}

export function with_time(u: unit, type: c_type, declaration: ts.Node | undefined): c_type {
  if (type.kind === "array") return { ...type, element: with_time(u, type.element, declaration) };
  return type === LONG && u.numbers.holds_time(declaration) ? TIME : type;
}

/** Of a variable, a field or a parameter. */
export function declared_type(
  u: unit,
  node:
    ts.VariableDeclaration | ts.PropertyDeclaration | ts.ParameterDeclaration | ts.BindingElement,
): c_type {
  const { checker } = u.source;
  const note = ts.isBindingElement(node) ? undefined : node.type;
  // A parameter with a default is given one by its caller.
  const type =
    note && node.initializer
      ? checker.getTypeFromTypeNode(note)
      : checker.getTypeAtLocation(ts.isObjectBindingPattern(node.name) ? node.name : node);
  const is_inferred = !note && (node.initializer !== undefined || ts.isBindingElement(node));
  return with_time(
    u,
    type_from(u, type, note ?? node.name, is_inferred && !is_nullable(type)),
    node,
  );
}

export function expression_type(u: unit, node: ts.Expression): c_type {
  return type_from(u, u.source.checker.getTypeAtLocation(node), node, true);
}
