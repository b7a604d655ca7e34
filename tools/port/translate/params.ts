// Boot parameters and settings, as the runtime's descriptors.

import ts from "typescript";
import type { boot_value, sched_param } from "../../../xen/include/params";
import { bare, is_global, name_of } from "../subset/nodes";
import { comment } from "../text/comments";
import { assignment, call, type doc, lay_out, quote } from "../text/layout";
import { translate_to } from "./expressions";
import { adapter_item } from "./functions";
import type { scope } from "./scope";
import { BOOT_VALUES, is_boot_values, LONG, type signature, STRING } from "./types";
import { item, type unit } from "./unit";
import { primary, type value } from "./values";

type descriptor = Omit<sched_param, "min_with" | "key">;

const MIN_WITH: signature = {
  result: LONG,
  params: [{ name: "given", type: BOOT_VALUES }],
};

const TYPES: Record<string, string> = {
  number: "PARAM_INTEGER",
  boolean: "PARAM_BOOLEAN",
  string: "PARAM_STRING",
};

function literal(value: boot_value): doc {
  return typeof value === "string" ? quote(value) : String(value);
}

function members_of(param: descriptor): [string, doc][] {
  const { name, initial, min, max, or_zero, max_per_vcpu, words } = param;
  const bound = (which: string, value: number | undefined): [string, doc][] =>
    Number.isFinite(value)
      ? [
          [`has_${which}`, "true"],
          [which, String(value)],
        ]
      : [];
  const members: [string, doc][] = [
    ["name", quote(name)],
    ["type", TYPES[typeof initial]],
    [typeof initial === "string" ? "initial.string" : "initial.number", literal(initial)],
    ...bound("min", min),
    ...bound("max", max),
  ];
  if (or_zero) members.push(["or_zero", "true"]);
  if (max_per_vcpu) members.push(["max_per_vcpu", String(max_per_vcpu)]);
  if (words) members.push(["words", ["{ ", quote(words[0]), ", ", quote(words[1]), " }"]]);
  return members;
}

function static_value(u: unit, given: ts.Expression): unknown {
  const node = u.source.origin(given);
  if (ts.isStringLiteralLike(node)) return node.text;
  if (ts.isArrayLiteralExpression(node)) return node.elements.map((it) => static_value(u, it));
  return u.numbers.constant(node) ?? { true: true, false: false }[node.getText()];
}

/** What `node` declares, if that can be told without running it. */
function read_descriptor(u: unit, node: ts.Expression): descriptor | undefined {
  const fields = [...(u.source.fields_of(node) ?? [])].map(([key, it]) => [
    key,
    static_value(u, it),
  ]);
  const is_known = fields.every(
    ([key, it]) => it !== undefined || key === "min_with" || key === "key" || key === "help",
  );
  const found = Object.fromEntries(fields);
  return is_known && typeof found.name === "string" && "initial" in found ? found : undefined;
}

function key_of(param: descriptor): string {
  return JSON.stringify(members_of(param));
}

/** The constant that declares it, so that it keeps its name and its place. */
function declaration_of(u: unit, param: descriptor): ts.VariableDeclaration | undefined {
  const constants = u.source.files.flatMap((file) =>
    file.statements.filter(ts.isVariableStatement).flatMap((it) => it.declarationList.declarations),
  );
  return constants.find(({ initializer }) => {
    const found = initializer?.getText().includes("{")
      ? read_descriptor(u, initializer)
      : undefined;
    return found !== undefined && key_of(found) === key_of(param);
  });
}

/** `place` is where it goes if the source has no constant for it. */
export function param_item(u: unit, param: descriptor, place: ts.Node): item {
  const key = key_of(param);
  function make(): item {
    const node = declaration_of(u, param);
    const name = node
      ? u.names.of(node, name_of(node))
      : u.names.invent(key, `${param.name}_param`.toUpperCase());
    return new item("data", name, node ?? place);
  }
  return u.item(key, make, (it) => {
    const all = members_of(param);
    const given = is_global(it.node)
      ? u.source.fields_of(it.node.initializer!)?.get("min_with")
      : undefined;
    const bound = given && u.source.function_of(given);
    if (bound !== undefined) {
      const target = adapter_item(u, bound, MIN_WITH);
      it.needs.add(target);
      all.push(["min_with", target.name]);
    }
    const members = all.flatMap(([name, value]) =>
      lay_out([assignment(`.${name}`, "=", value), ","], 1),
    );
    const help = (param.help ?? "")
      .replace(/^./, (letter) => letter.toUpperCase())
      .replace(/[^.]$/, "$&.");
    it.lines = [
      ...comment([help.replace(/\*\/|\/\*/g, "*")], 0),
      ...lay_out(["static const struct sched_param ", it.name, " = {"], 0),
      ...members,
      "};",
    ];
  });
}

export function declared_param(u: unit, node: ts.Expression): item | undefined {
  const param = read_descriptor(u, node);
  return param && param_item(u, param, node);
}

/** `given.name`, `given[name]` or either with `??`, in a `min_with`. */
export function is_given_value(u: unit, given: ts.Expression): boolean {
  const node = bare(given);
  if (ts.isBinaryExpression(node))
    return node.operatorToken.getText() === "??" && is_given_value(u, node.left);
  const is_access = ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node);
  return is_access && is_boot_values(u.source.checker.getTypeAtLocation(node.expression));
}

/** What `is_given_value()` finds, with `otherwise` as the right side of a `??`. */
export function given_value(
  s: scope,
  node: ts.Expression,
  otherwise?: ts.Expression,
): value | undefined {
  if (ts.isBinaryExpression(node) || !is_given_value(s.unit, node)) return undefined;
  const access = node as ts.PropertyAccessExpression | ts.ElementAccessExpression;
  const args = [
    translate_to(s, access.expression, BOOT_VALUES).text,
    ts.isPropertyAccessExpression(access)
      ? quote(access.name.text)
      : translate_to(s, access.argumentExpression, STRING).text,
    otherwise ? translate_to(s, otherwise, LONG).text : "0",
  ];
  return primary(call("given_value", args), LONG);
}
