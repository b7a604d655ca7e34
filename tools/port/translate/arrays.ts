// Arrays. In C the entries are one thing and their number another, and a pool's domains are a list.

import ts from "typescript";
import { bare } from "../subset/nodes";
import { call, type doc } from "../text/layout";
import { field_value, named_field, owner_value, part_with } from "./access";
import { in_order, translate, translate_to } from "./expressions";
import { given_value } from "./params";
import type { scope } from "./scope";
import { own_field } from "./structs";
import { type c_type, is_struct, LONG, MASK } from "./types";
import {
  after,
  convert,
  member,
  NO_VALUE,
  operand,
  pointer,
  primary,
  refused,
  type value,
} from "./values";

export interface array_view {
  length(): value;
  entry(index: value): value;
  /** The head of a loop over it, where the runtime has a macro for that. */
  for_each?: (name: string) => doc;
}

const DOMAIN: c_type = { kind: "struct", name: "struct domain" };

/** The hypervisor's arrays: the field with the length, and the macro that walks it. */
const PLATFORM_ARRAYS: Record<string, [length: string, for_each?: string] | undefined> = {
  vcpus: ["nr_vcpus", "for_each_vcpu"],
  cpus: ["nr_cpu_ids", "for_each_pcpu"],
  domains: ["nr_domains", "for_each_domain"],
  node_to_cpumask: ["nr_nodes"],
};

function entry_of(s: scope, at: ts.Node, array: value, index: value): value {
  if (array.type.kind === "refused") return array;
  if (is_struct(array.type, MASK)) {
    return refused(
      s,
      at,
      "no-insides",
      "A mask's words differ in C; use cpumask_test_cpu() and its kin.",
    );
  }
  if (array.type.kind !== "array") {
    return refused(
      s,
      at,
      "no-collections",
      "Only an array takes an index in C; name the field, or use an array by id.",
    );
  }
  const text = [operand(array, "primary"), "[", convert(s, index, LONG, at).text, "]"];
  return { ...primary(text, array.type.element), is_embedded: array.type.embeds };
}

function length_of(s: scope, at: ts.Node, array: value): value {
  // What is no array is refused as it would be with an index.
  if (array.type.kind !== "array") return entry_of(s, at, array, NO_VALUE);
  if (array.is_embedded) return primary(call("ARRAY_SIZE", [array.text]), LONG);
  const message =
    "C does not know this array's length; use it where it is declared, or keep a count.";
  return refused(s, at, "no-variable-length", message);
}

function field_view(
  s: scope,
  at: ts.Node,
  node: ts.Expression,
  name: string,
  alias?: () => value,
): array_view {
  const { source } = s.unit;
  const owner = (): value => owner_value(s, node, name);
  const array = (): value => named_field(s, node, name, at);
  const [count, macro] = (source.platform_type(node) && PLATFORM_ARRAYS[name]) || [];

  function length(): value {
    const struct = owner();
    if (count !== undefined) return member(struct, count, LONG);
    const found = own_field(s.unit, struct.type, name);
    if (found?.count) return member(part_with(s, struct, found), found.count, LONG);
    return length_of(
      s,
      at,
      field_value(s, struct, source.checker.getTypeAtLocation(node), name, at),
    );
  }

  return {
    length,
    entry: (index) =>
      count === "nr_domains"
        ? primary(call("cpupool_domain", [owner().text, index.text]), DOMAIN)
        : entry_of(s, at, (alias ?? array)(), index),
    for_each:
      macro === undefined ? macro : (it) => [macro, " ( ", pointer(owner()).text, `, ${it} )`],
  };
}

export function array_view(s: scope, given: ts.Expression): array_view {
  const { source } = s.unit;
  const node = bare(given);
  const array = (): value => translate(s, given);
  const declaration = source.declaration_of(node);
  const alias = declaration && s.aliases.get(declaration);
  if (alias) return field_view(s, node, alias.owner, alias.field, array);
  if (
    ts.isPropertyAccessExpression(node) &&
    !(declaration && ts.isVariableDeclaration(declaration))
  ) {
    return field_view(s, node, node.expression, node.name.text);
  }
  return {
    length: () => (declaration && s.lengths.get(declaration)) ?? length_of(s, node, array()),
    entry: (index) => entry_of(s, node, array(), index),
  };
}

export function element_access(s: scope, node: ts.ElementAccessExpression): value {
  const { expression, argumentExpression: index } = node;
  const given = given_value(s, node);
  if (given !== undefined) return given;
  if (ts.isStringLiteralLike(index)) return named_field(s, expression, index.text, node);
  if (!s.unit.effects.order_matters(expression, index)) {
    return array_view(s, expression).entry(translate_to(s, index, LONG));
  }
  const first: doc[] = [];
  const [array, at] = in_order(s, [expression, index], first);
  return after(first, entry_of(s, node, array, at));
}
