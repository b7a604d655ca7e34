// Calls, and `new`.

import ts from "typescript";
import { bare, name_of } from "../subset/nodes";
import { is_platform } from "../subset/program";
import { RUNTIME_NAMES } from "../subset/runtime";
import { call, type doc, quote } from "../text/layout";
import { arithmetic } from "./arithmetic";
import { array_view } from "./arrays";
import { in_order, number_value, translate } from "./expressions";
import { function_item, op_signature, signature_of } from "./functions";
import { condition } from "./operators";
import type { scope } from "./scope";
import { embed, needs_setup, setup_item, setup_signature, write_field_setup } from "./structs";
import {
  expression_type,
  MASK,
  type signature,
  STRING,
  struct_of,
  type struct_type,
  VOID,
  zero_of,
} from "./types";
import {
  after,
  choice,
  convert,
  member,
  NO_VALUE,
  operand,
  pointer,
  primary,
  refused,
  type value,
} from "./values";

type invocation = ts.CallExpression | ts.NewExpression;

/** The ops whose absence is made up for by a function of the runtime. */
const DEFAULT_OPS: Record<string, string | undefined> = {
  pick_cpu: "stay_if_allowed",
  migrate: "set_processor",
};

const MAX_PRINTED = 15;

/** The C arguments for `params`: those given, any array's length, and what is left out. */
export function arguments_for(
  s: scope,
  node: invocation,
  params: signature["params"],
  first: doc[],
): doc[] {
  const all = node.arguments ?? ([] as ts.Expression[]);
  const wanted = params.filter((it) => !it.is_length).length;
  const given = all.filter((it, i) => i < wanted || s.unit.effects.has_effects(it));
  const values = in_order(s, given, first);
  first.push(...values.slice(wanted).map((it) => ["(void)", operand(it, "unary")]));

  let index = -1;
  return params.map(({ type, is_length, initial }) => {
    const argument = given[is_length ? index : ++index] ?? initial;
    if (argument === undefined) return zero_of(type);
    if (is_length) return array_view(s, argument).length().text;
    return operand(convert(s, values[index] ?? translate(s, argument), type, argument), "=");
  });
}

function plain_call(s: scope, node: invocation, callee: doc, { params, result }: signature): value {
  const first: doc[] = [];
  const args = arguments_for(s, node, params, first);
  return after(first, primary(call(callee, args), result));
}

/** JavaScript prints anything with %d or %s. In C the letter must suit the type. */
function suited_format(format: string, values: value[]): string {
  let next = 0;
  return format.replace(/%(\d*)(\*pbl|\*pb|pv|[dxs%])/g, (whole, width: string, letter: string) => {
    const kind = letter === "%" ? undefined : values[next++]?.type.kind;
    if (letter !== "d" && letter !== "s") return whole;
    return kind === "number" ? `%${width}d` : kind === undefined ? whole : `%${width}s`;
  });
}

function print_call(s: scope, node: ts.CallExpression, name: string): value {
  const first: doc[] = [];
  const [xen, format, ...rest] = in_order(s, node.arguments, first);
  if (format === undefined || rest.length > MAX_PRINTED) {
    return refused(
      s,
      node,
      "no-variable-length",
      `In C ${name}() takes a format and at most ${MAX_PRINTED} values; print it in parts.`,
    );
  }
  const words = (it: value, yes: string, no: string): value =>
    choice(it, primary(quote(yes), STRING), primary(quote(no), STRING), STRING);
  const printed = rest.map((it) => {
    if (it.type.kind === "bool") return words(it, "true", "false");
    return it.type.kind === "command" ? words(it, "putinfo", "getinfo") : pointer(it);
  });
  const literal = bare(node.arguments[1]);
  const text = ts.isStringLiteralLike(literal)
    ? quote(suited_format(literal.text, printed))
    : format.text;
  const args = [xen.text, text, ...printed.map((it) => operand(it, "="))];
  return after(first, primary(call(name, args), name === "snprintf" ? STRING : VOID));
}

function division(s: scope, node: ts.CallExpression): value {
  const first: doc[] = [];
  const [a, b] = in_order(s, node.arguments, first);
  return after(first, arithmetic(s, node, a, "/", b));
}

function allocation(s: scope, node: ts.Node, type: struct_type): doc {
  s.item.allocations.push({ node, type });
  embed(s.unit, s.item, type);
  return `xzalloc(${type.name})`;
}

/** A call of the hypervisor's. Undefined if the runtime lacks it, so that it is translated too. */
function runtime_call(
  s: scope,
  node: ts.CallExpression,
  callee: ts.FunctionDeclaration,
): value | undefined {
  const u = s.unit;
  const name = name_of(callee);
  const known = u.numbers.constant(node);
  if (
    s.item.kind !== "function" &&
    known !== undefined &&
    /^(min|max|abs|mod|mul_u32)$/.test(name)
  ) {
    return number_value(known);
  }
  if (name === "alloc_cpumask") return primary(allocation(s, node, MASK), MASK);
  if (name === "init_timer") {
    return refused(
      s,
      node,
      "no-allocation",
      "In C a timer lies within a struct; assign it straight to a field.",
    );
  }
  if (/^(printk|printk_warning|snprintf)$/.test(name)) return print_call(s, node, name);
  if (name === "ASSERT" && node.arguments.length > 0) {
    const [test, ...what] = node.arguments;
    const args = [condition(s, test), ...what.map((it) => translate(s, it))];
    const texts = args.map((it) => operand(it, "="));
    return primary(call(name, texts), VOID);
  }
  if (name === "div" && node.arguments.length === 2) return division(s, node);
  if (!RUNTIME_NAMES.has(name)) return undefined;

  if (!name.endsWith("_param_value")) return plain_call(s, node, name, signature_of(u, callee));
  const result = expression_type(u, node);
  const reader = result.kind === "string" ? name.replace(/value$/, "string") : name;
  return plain_call(s, node, reader, { params: signature_of(u, callee).params, result });
}

/** `table.op(...)`, where the op is left out of a table or found only at run time. */
function op_call(
  s: scope,
  node: ts.CallExpression,
  callee: ts.PropertyAccessExpression,
): value | undefined {
  const u = s.unit;
  const op = callee.name.text;
  const signature = op_signature(u, op);
  const table = u.source.checker.getTypeAtLocation(callee.expression).getNonNullableType();
  if (signature === undefined || !table.getProperty("do_schedule")) return undefined;

  if (u.source.fields_of(callee.expression) === undefined && (u.ops?.has(op) ?? true)) {
    const target = u.ops?.get(op);
    if (target !== undefined) s.item.calls.push({ node, callee: function_item(u, target) });
    return plain_call(s, node, member(translate(s, callee.expression), op, VOID).text, signature);
  }
  if (DEFAULT_OPS[op] !== undefined) return plain_call(s, node, DEFAULT_OPS[op], signature);
  const first: doc[] = [];
  arguments_for(s, node, [], first);
  const { result } = signature;
  return after(first, primary(result.kind === "void" ? "" : zero_of(result), result));
}

export function call_value(s: scope, node: ts.CallExpression): value {
  const u = s.unit;
  const callee = bare(node.expression);
  if (callee.kind === ts.SyntaxKind.SuperKeyword) {
    write_field_setup(s, ts.findAncestor(node, ts.isClassDeclaration)!, node);
    return primary("", VOID);
  }

  const named = u.source.function_of(callee);
  if (named?.body !== undefined) {
    const special = is_platform(named) ? runtime_call(s, node, named) : undefined;
    if (special !== undefined) return special;
    const target = function_item(u, named);
    s.item.needs.add(target);
    s.item.calls.push({ node, callee: target });
    return plain_call(s, node, target.name, signature_of(u, named));
  }
  const op = ts.isPropertyAccessExpression(callee) ? op_call(s, node, callee) : undefined;
  if (op !== undefined) return op;

  const pointed = translate(s, node.expression);
  if (pointed.type.kind === "function")
    return plain_call(s, node, operand(pointed, "primary"), pointed.type.signature);
  node.arguments.forEach((it) => translate(s, it));
  return refused(
    s,
    callee,
    "no-runtime",
    "C has no such function; declare it at the top of a file.",
    "echo",
  );
}

/** Sets `memory` up as a `struct`, and answers it. Without `node`, arguments are passed on. */
export function setup_call(
  s: scope,
  node: invocation | null,
  struct: ts.ClassDeclaration,
  memory: doc,
  first: doc[],
): doc {
  const u = s.unit;
  if (!needs_setup(u, struct)) return memory;
  const target = setup_item(u, struct);
  s.item.needs.add(target);
  s.item.calls.push({ node: node ?? struct, callee: target });
  const params = setup_signature(u, struct).params.slice(1);
  return call(target.name, [
    memory,
    ...(node ? arguments_for(s, node, params, first) : params.map((it) => it.name)),
  ]);
}

export function new_value(s: scope, node: ts.NewExpression): value {
  const u = s.unit;
  const struct = u.source.class_of(node.expression);
  if (struct === undefined || is_platform(struct)) {
    const type = expression_type(u, node);
    if (type.kind === "refused") return NO_VALUE;
    return refused(
      s,
      node,
      "no-allocation",
      "In C this lies within a struct or a block; assign it straight to a field or a const.",
    );
  }
  const type = struct_of(u, struct);
  const first: doc[] = [];
  const made = setup_call(s, node, struct, allocation(s, node, type), first);
  return after(first, primary(made, type));
}
