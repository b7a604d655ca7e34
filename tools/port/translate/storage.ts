// Where objects live. JavaScript makes each on its heap. In C a mask, a list, a timer or an array
// lies within the struct or the block that makes it.

import ts from "typescript";
import { bare, is_assignment, name_of } from "../subset/nodes";
import { assignment, call, type doc, flat } from "../text/layout";
import { arguments_for, setup_call } from "./calls";
import { translate, translate_to } from "./expressions";
import type { scope } from "./scope";
import {
  type array_type,
  type c_type,
  declare,
  declare_entries,
  is_embeddable,
  is_nullable,
  is_struct,
  LIST,
  MASK,
  OPAQUE,
  struct_of,
  TIMER,
  VOID,
} from "./types";
import type { unit } from "./unit";
import { operand, pointer, primary, type value } from "./values";

export interface storage {
  type: c_type;
  /** One that is `backed` is a pointer, which can be null, with the object beside it. */
  mode: "plain" | "embedded" | "backed";
  /** Of an array: the entries that it has room for, and whether it may have fewer. */
  room?: { size: number | string; varies: boolean };
}

/** The signature of a timer's handler. */
export const HANDLER = { result: VOID, params: [{ name: "data", type: OPAQUE }] };

const BOUNDS: Record<string, string | undefined> = {
  nr_cpu_ids: "NR_CPUS",
  "cpus.length": "NR_CPUS",
  "node_to_cpumask.length": "MAX_NUMNODES",
};

const UNBOUNDED =
  "C's arrays do not grow; write the entries out, give new Int32Array() a constant length or " +
  "xen.nr_cpu_ids, or use a list_head or a field of sched_priv.";

/** Whether `given` makes an object of `type` that can lie within another. */
export function is_maker(u: unit, given: ts.Expression, type: c_type): boolean {
  const node = bare(given);
  const name = u.source.platform_callee(node);
  if (type.kind === "array") return ts.isArrayLiteralExpression(node) || ts.isNewExpression(node);
  if (is_struct(type, MASK)) return name === "alloc_cpumask" || node.getText() === "[]";
  if (is_embeddable(type)) return name === "list_head" || name === "init_timer";
  const made = ts.isNewExpression(node) ? u.source.class_of(node.expression) : undefined;
  return made !== undefined && is_struct(type, struct_of(u, made));
}

/** The most that `given` can be, as a number or as C. */
function bound_of(u: unit, given: ts.Expression, depth = 0): number | string | undefined {
  const node = bare(given);
  const known = u.numbers.constant(node);
  if (known !== undefined || depth > 4) return known;
  if (ts.isBinaryExpression(node) && /^[+*]$/.test(node.operatorToken.getText())) {
    const sides = [node.left, node.right].map((it) => bound_of(u, it, depth + 1));
    return sides.includes(undefined)
      ? undefined
      : `(${sides.join(` ${node.operatorToken.getText()} `)})`;
  }
  const named = BOUNDS[/\w+(\.length)?$/.exec(node.getText())?.[0] ?? ""];
  const declaration = u.source.declaration_of(node);
  if (named !== undefined || declaration === undefined) return named;

  return largest(u.numbers.values_of(declaration).map((it) => bound_of(u, it, depth + 1)));
}

function largest(sizes: (number | string | undefined)[]): number | string | undefined {
  const distinct = [...new Set(sizes)].filter((it) => it !== 0);
  if (distinct.length === 0) return undefined;
  if (distinct.every((it) => typeof it === "number")) return Math.max(...distinct);
  return distinct.length === 1 ? distinct[0] : undefined;
}

function array_storage(u: unit, type: array_type, makers: ts.Expression[]): Omit<storage, "mode"> {
  const lengths = makers.map((it) => (ts.isNewExpression(it) ? it.arguments?.[0] : undefined));
  const entries = makers.flatMap((it) => (ts.isArrayLiteralExpression(it) ? it.elements : []));
  const sizes = makers.map((it, i) =>
    ts.isArrayLiteralExpression(it) ? it.elements.length : lengths[i] && bound_of(u, lengths[i]),
  );
  const size = largest(sizes);
  if (size === undefined) u.refuse(makers.at(-1)!, "no-variable-length", UNBOUNDED);
  const varies =
    new Set(sizes).size > 1 || lengths.some((it) => it && u.numbers.constant(it) === undefined);
  const embeds = entries.length > 0 && entries.every((it) => is_maker(u, it, type.element));
  return { type: { ...type, embeds }, room: { size: size ?? 1, varies } };
}

/** A struct lies within another if that one's constructor makes it, and nothing replaces it. */
function is_made_once(declaration: ts.Node, values: ts.Expression[]): boolean {
  if (!ts.isPropertyDeclaration(declaration) || values.length !== 1) return false;
  const statement = values[0].parent.parent;
  return (
    values[0] === declaration.initializer || ts.isConstructorDeclaration(statement.parent.parent)
  );
}

/** A variable's object that is returned or stored must outlive the block. */
function escapes(u: unit, declaration: ts.Node): boolean {
  return u.source.uses_of(declaration).some((use) => {
    const { parent } = use;
    const is_stored =
      is_assignment(parent) && parent.right === use && !ts.isIdentifier(parent.left);
    return is_stored || ts.isReturnStatement(parent) || ts.isNewExpression(parent);
  });
}

/** Of a field or a variable of that type. */
export function storage_of(u: unit, declaration: ts.Declaration, type: c_type): storage {
  if (ts.isParameter(declaration) || (type.kind !== "struct" && type.kind !== "array")) {
    return { type, mode: "plain" };
  }
  const values = u.numbers.values_of(declaration);
  const makers = values.filter((it) => is_maker(u, it, type)).map(bare);
  const is_variable = ts.isVariableDeclaration(declaration);
  if (makers.length === 0 || (is_variable && (is_struct(type, TIMER) || escapes(u, declaration)))) {
    return { type, mode: "plain" };
  }

  const is_only =
    makers.length === values.length &&
    !is_nullable(u.source.checker.getTypeAtLocation(declaration));
  if (type.kind === "struct" && !is_embeddable(type)) {
    return { type, mode: is_only && is_made_once(declaration, values) ? "embedded" : "plain" };
  }
  const mode = is_only ? "embedded" : "backed";
  return type.kind === "array" ? { ...array_storage(u, type, makers), mode } : { type, mode };
}

/** The declaration of the object itself. */
export function declare_object({ type, room }: storage, name: string): doc {
  const size = String(room?.size).replace(/^\((.*)\)$/, "$1");
  return type.kind === "array"
    ? declare_entries(type, `${name}[${size}]`)
    : declare(type, name, true);
}

/** An array of varying length has a count beside it, if anything but an index is applied to it. */
export function is_counted(u: unit, declaration: ts.Node): boolean {
  return u.source.uses_of(declaration).some((use) => {
    const { parent } = use;
    return !ts.isElementAccessExpression(parent) && !(is_assignment(parent) && parent.left === use);
  });
}

export function is_zero(node: ts.Expression): boolean {
  return /^(0|false|null|undefined)$/.test(bare(node).getText());
}

function make_array(s: scope, place: value, node: ts.Expression, is_zeroed: boolean): doc[] {
  const { element, embeds } = place.type as array_type;
  if (!ts.isArrayLiteralExpression(node)) {
    return is_zeroed
      ? []
      : [call("__builtin_memset", [place.text, "0", call("sizeof", [place.text])])];
  }
  return node.elements.flatMap((it, i) => {
    const entry = primary([place.text, `[${i}]`], element);
    if (embeds) return make(s, { ...entry, is_embedded: true }, it, is_zeroed);
    return is_zeroed && is_zero(it)
      ? []
      : [assignment(entry.text, "=", translate_to(s, it, element).text)];
  });
}

/** The steps that set the object `place` up as `given` says. */
export function make(s: scope, place: value, given: ts.Expression, is_zeroed: boolean): doc[] {
  const node = bare(given) as ts.CallExpression;
  const { type } = place;
  const address = pointer(place).text;
  if (type.kind === "array") return make_array(s, place, node, is_zeroed);
  if (is_struct(type, MASK)) return is_zeroed ? [] : [call("cpumask_clear", [address])];
  if (is_struct(type, LIST)) {
    const owner = node.arguments?.[0];
    if (owner === undefined || is_zero(owner)) return [call("INIT_LIST_HEAD", [address])];
    return [call("init_list_elem", [address, operand(translate_to(s, owner, OPAQUE), "=")])];
  }

  const first: doc[] = [];
  if (is_struct(type, TIMER)) {
    const types: c_type[] = [
      { kind: "function", signature: HANDLER },
      OPAQUE,
      { kind: "struct", name: "struct pcpu" },
    ];
    const args = arguments_for(
      s,
      node,
      types.map((it) => ({ name: "", type: it })),
      first,
    );
    return [...first, call("init_timer", [address, ...args])];
  }
  const setup = setup_call(s, node, s.unit.source.class_of(node.expression)!, address, first);
  return flat(setup) === flat(address) ? first : [...first, setup];
}

/** The length that `given` makes an array with. */
export function made_length(s: scope, given: ts.Expression): doc {
  const node = bare(given);
  if (ts.isArrayLiteralExpression(node)) return String(node.elements.length);
  const length = (node as ts.NewExpression).arguments?.[0];
  return length === undefined ? "0" : translate(s, length).text;
}

export function space_name(declaration: ts.Node): string {
  return `${name_of(declaration).replace("#", "")}_space`;
}
