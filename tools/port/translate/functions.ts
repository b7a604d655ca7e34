// Functions: their signatures, which for an op or a timer's handler are fixed, and their bodies.

import ts from "typescript";
import { name_of } from "../subset/nodes";
import { is_platform } from "../subset/program";
import { tidy } from "../text/comments";
import { call, COLUMNS, type doc, flat, lay_out } from "../text/layout";
import { first_free, inner_name } from "./names";
import { scope } from "./scope";
import { ends_abruptly, write_body } from "./statements";
import { is_counted } from "./storage";
import { mention } from "./structs";
import {
  type c_type,
  declare,
  declared_type,
  is_pointer,
  is_same,
  LONG,
  OPAQUE,
  type parameter,
  type signature,
  signature_type,
  type_from,
  with_time,
  zero_of,
} from "./types";
import { item, type unit } from "./unit";
import { convert, operand, primary } from "./values";
import { unpack } from "./variables";

/** Of the op with that name, if there is one. */
export function op_signature(u: unit, op: string): signature | undefined {
  const declared = u.source.ops.members
    .filter(ts.isMethodSignature)
    .find((it) => name_of(it) === op);
  return (
    declared && signature_type(u, u.source.checker.getSignatureFromDeclaration(declared)!, declared)
  );
}

export function parameters_of(u: unit, node: ts.FunctionLikeDeclaration | undefined): parameter[] {
  const names = new Set(node?.body?.getText().match(/\w+/g));
  node?.parameters.forEach((it) => names.add(name_of(it)));
  const free = (wanted: string): string => {
    const name = first_free(inner_name(wanted), (it) => names.has(it));
    names.add(name);
    return name;
  };

  return (node?.parameters ?? ([] as ts.ParameterDeclaration[])).flatMap((it): parameter[] => {
    const type = declared_type(u, it);
    const given = name_of(it);
    // C needs no mark on a parameter that is not used.
    const is_marked = /^_[a-z]/.test(given) && !names.has(given.slice(1));
    const name = given === "" ? free("from") : is_marked ? free(given.slice(1)) : inner_name(given);
    if (type.kind !== "array") return [{ name, type, initial: it.initializer }];

    const is_kept = ts.isConstructorDeclaration(node!);
    const array = {
      name,
      type: { ...type, is_const: !is_kept && !type.embeds && !u.effects.writes_entries(node!) },
    };
    return is_counted(u, it)
      ? [array, { name: free(`nr_${name}`), type: LONG, is_length: true }]
      : [array];
  });
}

function own_signature(u: unit, node: ts.FunctionDeclaration): signature {
  const returned = u.source.checker.getSignatureFromDeclaration(node)!.getReturnType();
  const is_inferred = node.type === undefined && !(returned.isUnion() && returned.types.length > 1);
  const is_generic_answer = is_platform(node) && returned.isTypeParameter();
  const result = is_generic_answer
    ? OPAQUE
    : type_from(u, returned, node.type ?? node.name ?? node, is_inferred);
  return { result: with_time(u, result, node), params: parameters_of(u, node) };
}

/** Whether a function that has `own` can stand where `wanted` is given or taken. */
function fits(own: c_type, wanted: c_type): boolean {
  return (
    is_same(own, wanted) || (wanted.kind === "opaque" && ["struct", "number"].includes(own.kind))
  );
}

/** An op may leave parameters out, and name the type of what Xen passes as a `void *`. */
export function signature_of(u: unit, node: ts.FunctionDeclaration): signature {
  const own = own_signature(u, node);
  const role = u.roles.get(node);
  const can_play =
    role !== undefined &&
    fits(own.result, role.result) &&
    own.params.every((it, i) => i < role.params.length && fits(it.type, role.params[i].type));
  if (!can_play) return own;

  const taken = new Set([
    ...(node.body!.getText().match(/\w+/g) ?? []),
    ...own.params.map((it) => it.name),
  ]);
  const params = role.params.map((wanted, i) => {
    const it = own.params[i];
    if (it !== undefined && is_same(it.type, wanted.type)) return it;
    return { ...wanted, name: first_free(wanted.name, (name) => taken.has(name)) };
  });
  return { result: role.result, params };
}

function head_lines(it: item, { result, params }: signature, is_prototype: boolean): string[] {
  const list = params.length > 0 ? params.map(({ type, name }) => declare(type, name)) : ["void"];
  const name = it.is_address_taken ? `cf_check ${it.name}` : it.name;
  if (result.kind === "function") {
    const inner = flat(call(name, list));
    return lay_out(["static ", declare(result, inner), is_prototype ? ";" : ""], 0);
  }
  const start = `static ${flat(declare(result, name))}`;
  const end = is_prototype ? ";" : "";
  const lines = lay_out([call(start, list), end], 0);
  if (lines[0].length <= COLUMNS) return lines;
  return [start.slice(0, -it.name.length).trimEnd(), ...lay_out([call(it.name, list), end], 0)];
}

function bind_parameters(
  s: scope,
  params: parameter[],
  nodes: readonly ts.ParameterDeclaration[],
): void {
  const given = params.filter((it) => !it.is_length);
  for (const [i, node] of nodes.entries()) {
    const { name, type } = given[i];
    const length = params[params.indexOf(given[i]) + 1];
    if (length?.is_length) s.lengths.set(node, primary(length.name, LONG));

    const own = declared_type(s.unit, node);
    if (type.kind !== "opaque" || is_same(own, type)) s.bind(node, type, name);
    else if (!s.unread.has(node)) {
      const variable = s.bind(node, own, inner_name(name_of(node) || s.fresh_name("from")));
      s.block.declare(
        declare(own, flat(variable.text)),
        convert(s, primary(name, type), own, node).text,
      );
      s.declared.add(node);
    }
    if (ts.isIdentifier(node.name) || s.unread.has(node)) continue;
    s.read.add(node);
    unpack(s, node.name, () => s.variables.get(node)!);
  }
}

/** Dropping debug output can leave a variable unused. The function is then written anew. */
export function write_function(
  u: unit,
  it: item,
  signature: signature,
  nodes: readonly ts.ParameterDeclaration[],
  write: (s: scope) => void,
): void {
  const unread = new Set<ts.Node>();
  for (let known = -1; known < unread.size;) {
    known = unread.size;
    it.forget_uses();
    const s = new scope(u, it, unread, signature);
    const own =
      it.node.kind === ts.SyntaxKind.ClassDeclaration
        ? signature.params.slice(1)
        : signature.params;
    bind_parameters(s, own, nodes);
    write(s);
    for (const variable of s.declared) if (!s.read.has(variable)) unread.add(variable);
    it.lines = tidy(["{", ...s.block.declarations, "", ...s.block.lines, "}"]);
  }
  mention(u, it, { kind: "function", signature });
  it.head = (is_prototype) => head_lines(it, signature, is_prototype);
}

export function function_item(u: unit, node: ts.FunctionDeclaration): item {
  const make = (): item => new item("function", u.names.of(node, name_of(node) || "op"), node);
  return u.item(node, make, (it) => {
    const signature = signature_of(u, node);
    write_function(u, it, signature, node.parameters, (s) => {
      write_body(s, node.body!);
      if (signature.result.kind === "void" || ends_abruptly(node.body!)) return;
      s.block.lines.push("");
      s.block.add(`return ${zero_of(signature.result)}`);
    });
  });
}

function write_adapter(s: scope, node: ts.FunctionDeclaration, wanted: signature): void {
  const own = signature_of(s.unit, node);
  const target = function_item(s.unit, node);
  s.item.needs.add(target);
  s.item.calls.push({ node, callee: target });
  const args: doc[] = own.params.map(({ type }, i) => {
    const given = wanted.params[i];
    return given
      ? operand(convert(s, primary(given.name, given.type), type, node.parameters[i]), "=")
      : zero_of(type);
  });

  const answer = primary(call(target.name, args), own.result);
  if (wanted.result.kind === "void" || own.result.kind === "void") s.block.add(answer.text);
  if (wanted.result.kind === "void") return;
  const has_answer = own.result.kind !== "void" || !is_pointer(wanted.result);
  s.block.add([
    "return ",
    has_answer ? convert(s, answer, wanted.result, node.name ?? node).text : "NULL",
  ]);
}

/** What a pointer of that signature points to: the function itself, or one that calls it. */
export function adapter_item(u: unit, node: ts.FunctionDeclaration, wanted: signature): item {
  const as_type = (signature: signature): c_type => ({ kind: "function", signature });
  const key = `${u.names.of(node)} as ${flat(declare(as_type(wanted), ""))}`;
  const found = is_same(as_type(signature_of(u, node)), as_type(wanted))
    ? function_item(u, node)
    : u.item(
        key,
        () => new item("function", u.names.invent(key, `call_${name_of(node)}`), node.body!),
        (it) => write_function(u, it, wanted, [], (s) => write_adapter(s, node, wanted)),
      );
  found.is_address_taken = true;
  return found;
}
