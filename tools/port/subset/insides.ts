// Reaches into the model: what a scheduler in Xen could neither know nor change.

import ts from "typescript";
import { CLOSED_NAMES } from "../../loader/closed_fields";
import { bare, walk } from "./nodes";
import { is_platform, own_name } from "./program";
import type { refusal } from "./refusals";
import { runtime_field } from "./runtime";
import type { sources } from "./sources";

const SENSES =
  "use the functions of xensim/sched, such as NOW(), vcpu_perf_read(), cpu_khz() and " +
  "cpufreq_request()";

/** The structs that a scheduler is given, and what to use in place of their closed parts. */
const INSTEAD: Record<string, string | undefined> = {
  hypervisor: SENSES,
  pcpu: SENSES,
  cpupool: "use pool_param_value(), or a field of sched_data",
  domain: "use domain_param_value(), or a field of sched_priv",
  vcpu: "use vcpu_perf_read(), vcpu_runstate_time(), or a field of sched_priv",
  timer: "use timer_is_active(), and keep the expiry in a field of your own",
  list_head: "use list_first(), list_next() and their kin",
};

/** Whichever struct it is of: a cpupool's `domains` is open, though the hypervisor's is not. */
function is_always_closed(field: string): boolean {
  return CLOSED_NAMES.has(field) && !Object.keys(INSTEAD).some((it) => runtime_field(it, field));
}

/** The struct and the field of `a.b`, `a["b"]` and `{ b } = a`. A cast hides nothing. */
function access_of(node: ts.Node): [struct: ts.Node, field: ts.Node] | undefined {
  if (ts.isPropertyAccessExpression(node)) return [bare(node.expression), node.name];
  if (ts.isElementAccessExpression(node)) return [bare(node.expression), node.argumentExpression];
  if (!ts.isBindingElement(node) || !ts.isObjectBindingPattern(node.parent)) return undefined;
  return [node.parent, node.propertyName ?? node.name];
}

function reach_of(node: ts.Node, source: sources): string | undefined {
  const [struct, field] = access_of(node) ?? [];
  if (struct === undefined || field === undefined) return undefined;
  const kind = source.platform_type(struct) ?? "";
  const is_computed = ts.isElementAccessExpression(node) && !ts.isStringLiteralLike(field);
  const name = is_computed ? `[${field.getText()}]` : (field as ts.Identifier).text;

  if (INSTEAD[kind] !== undefined && runtime_field(kind, name) === undefined) {
    return `${name} of a ${kind} is inside the model, and Xen has no such thing; ${INSTEAD[kind]}.`;
  }
  const is_untyped = source.checker.getTypeAtLocation(struct).flags & ts.TypeFlags.Any;
  if (!is_untyped || !is_always_closed(name)) return undefined;
  return `${name} is inside the model, and Xen has no such thing; ${SENSES}.`;
}

function imports_model(node: ts.Node, source: sources): boolean {
  if (!ts.isImportDeclaration(node) || node.importClause?.isTypeOnly) return false;
  const file = source.declaration_of(node.moduleSpecifier)?.getSourceFile();
  return file !== undefined && is_platform(file) && !own_name(file.fileName).startsWith("xen/");
}

export function refuse_insides(file: ts.SourceFile, source: sources): refusal[] {
  const found: refusal[] = [];
  walk(file, (node) => {
    const message = imports_model(node, source)
      ? 'This is the simulator, which Xen does not have; import from "xensim/sched".'
      : reach_of(node, source);
    const is_inner = message !== undefined && access_of(node) !== undefined;
    if (is_inner && reach_of(access_of(node)![0], source) !== undefined) return;
    if (message !== undefined) found.push({ node, rule: "no-insides", message });
  });
  return found;
}
