// The ops table, from which all else is reached.

import ts from "typescript";
import type { sched_param } from "../../../xen/include/params";
import type { loaded_scheduler } from "../../../xen/include/sched_if";
import { is_global, walk } from "../subset/nodes";
import { is_platform } from "../subset/program";
import { assignment, type doc, fill, lay_out, quote } from "../text/layout";
import { ALLOCATING_OPS, allocations_of } from "./allocations";
import { adapter_item, op_signature } from "./functions";
import { param_item } from "./params";
import { HANDLER } from "./storage";
import { embed } from "./structs";
import { item, type unit } from "./unit";

const PARAM_LISTS = ["boot_params", "domain_params", "vcpu_params", "pool_params"] as const;

export interface ops_table {
  /** The exported declaration. */
  node: ts.Node;
  ops: Map<string, item>;
}

/** The root's table: its default export, or else the one that has `do_schedule`. */
function find_table(u: unit): [ts.Node, Map<string, ts.Expression>] | undefined {
  const { checker, root } = u.source;
  const module = checker.getSymbolAtLocation(root);
  const exported = module ? checker.getExportsOfModule(module) : [];
  exported.sort((a, b) => Number(b.name === "default") - Number(a.name === "default"));
  // A file may also export its ops one by one.
  const loose = new Map<string, ts.Expression>();

  for (const symbol of exported) {
    const node = u.source.declaration_of_symbol(symbol);
    if (node === undefined) continue;
    const given = ts.isExportAssignment(node)
      ? node.expression
      : (ts.getNameOfDeclaration(node) as ts.Identifier | undefined);
    if (given === undefined) continue;
    loose.set(symbol.name, given);
    const fields = u.source.fields_of(given);
    if (fields?.has("do_schedule")) return [node, fields];
    if (ts.isExportAssignment(node) || is_global(node)) {
      if (!checker.getTypeAtLocation(given).getProperty("do_schedule")) continue;
      u.refuse(
        given,
        "no-runtime",
        "C needs the table written out; give each op as a function's name, or spread another table.",
      );
    }
  }
  return loose.has("do_schedule") ? [root.endOfFileToken, loose] : undefined;
}

function handlers_of(u: unit): ts.FunctionDeclaration[] {
  const found: ts.FunctionDeclaration[] = [];
  const files = u.source.files.filter((it) => !is_platform(it) && it.text.includes("init_timer"));
  for (const file of files) {
    walk(file, (node) => {
      if (!ts.isCallExpression(node) || node.arguments.length !== 3) return;
      if (!node.expression.getText().endsWith("init_timer")) return;
      const handler = u.source.function_of(node.arguments[0]);
      if (handler !== undefined) found.push(handler);
    });
  }
  return found;
}

/** Gives the ops and the timers' handlers their signatures. It comes before all translation. */
export function read_table(u: unit): ops_table | undefined {
  const [node, fields] = find_table(u) ?? [];
  const ops = new Map<string, ts.FunctionDeclaration>();
  for (const [op, given] of fields ?? []) {
    const signature = op_signature(u, op);
    const named = u.source.function_of(given);
    if (signature === undefined) continue;
    if (named?.body !== undefined) {
      ops.set(op, named);
      if (!u.roles.has(named)) u.roles.set(named, signature);
      continue;
    }
    const origin = u.source.origin(given);
    const is_left_out =
      origin.getText() === "undefined" ||
      (ts.isPropertyAccessExpression(origin) && u.source.fields_of(origin.expression));
    if (!is_left_out)
      u.refuse(
        given,
        "no-closures",
        "An op is a function's name in C; declare it at the top level.",
      );
  }
  for (const handler of handlers_of(u)) if (!u.roles.has(handler)) u.roles.set(handler, HANDLER);
  if (node === undefined) return undefined;

  u.ops = ops;
  const items = [...ops].map(([op, named]): [string, item] => [
    op,
    adapter_item(u, named, op_signature(u, op)!),
  ]);
  return { node, ops: new Map(items) };
}

function list_item(u: unit, name: string, params: readonly sched_param[], place: ts.Node): item {
  return u.item(
    name,
    () => new item("data", u.names.invent(name, name), place),
    (it) => {
      const entries = params.map((param) => param_item(u, param, place));
      entries.forEach((entry) => it.needs.add(entry));
      const start = lay_out(["static const struct sched_param *const ", it.name, "[] = {"], 0);
      it.lines = [...start, ...entries.map((entry) => `    &${entry.name},`), "    NULL", "};"];
    },
  );
}

/** The table in C. Its declarations are those of the `loaded` one. All else must be finished. */
export function table_item(u: unit, { node, ops }: ops_table, loaded: loaded_scheduler): item {
  const name = is_global(node)
    ? u.names.of(node)
    : u.names.invent(node, `sched_${loaded.opt_name}_def`);
  const table = new item("data", name, node);
  const place = node.getSourceFile().endOfFileToken;
  const names: [string, doc][] = [
    ["name", quote(loaded.name)],
    ["opt_name", quote(loaded.opt_name)],
  ];

  for (const list of PARAM_LISTS.filter((it) => loaded[it]?.length)) {
    const params = list_item(u, `${loaded.opt_name}_${list}`, loaded[list]!, place);
    table.needs.add(params);
    names.push([list, params.name]);
  }
  const sizes = ALLOCATING_OPS.flatMap((op): [string, doc][] => {
    const types = ops.has(op) ? allocations_of(ops.get(op)!).map((it) => it.type) : [];
    types.forEach((type) => embed(u, table, type));
    const terms = types.map((it) => `ALLOC_SIZE(${it.name})`);
    return terms.length > 0 ? [[`${op}_size`, fill(terms, " +")]] : [];
  });
  ops.forEach((it) => table.needs.add(it));

  const groups = [names, sizes, [...ops].map(([op, it]): [string, doc] => [op, it.name])];
  const lines = groups
    .filter((it) => it.length > 0)
    .flatMap((group) => {
      const width = Math.max(...group.map(([key]) => key.length));
      return [
        "",
        ...group.flatMap(([key, value]) =>
          lay_out([assignment(`.${key.padEnd(width)}`, "=", value), ","], 1),
        ),
      ];
    });
  table.lines = [
    `static const struct scheduler ${name} = {`,
    ...lines.slice(1),
    "};",
    "",
    `REGISTER_SCHEDULER(${name});`,
  ];
  u.finish();
  return table;
}
