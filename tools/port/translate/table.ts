// The ops table, from which all else is reached, and the memory that its ops may take.

import ts from "typescript";
import type { sched_param } from "../../../xen/include/params";
import type { loaded_scheduler } from "../../../xen/include/sched_if";
import { is_global, walk } from "../subset/nodes";
import { is_platform } from "../subset/program";
import { assignment, type doc, fill, lay_out, quote } from "../text/layout";
import { adapter_item, op_signature } from "./functions";
import { param_item } from "./params";
import { HANDLER } from "./storage";
import { embed } from "./structs";
import type { struct_type } from "./types";
import { is_in_loop, item, type unit } from "./unit";

/** The ops before which the glue can allocate. */
const ALLOCATING_OPS = ["init", "alloc_pdata", "alloc_domdata", "alloc_udata"];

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
  for (const file of u.source.files.filter(
    (it) => !is_platform(it) && it.text.includes("init_timer"),
  )) {
    walk(file, (node) => {
      if (
        !ts.isCallExpression(node) ||
        node.arguments.length !== 3 ||
        !node.expression.getText().endsWith("init_timer")
      )
        return;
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

interface allocation {
  node: ts.Node;
  type: struct_type;
  is_repeated: boolean;
}

/** What one call of `from` can allocate. */
function allocations_of(from: item, known: Map<item, allocation[] | null>): allocation[] {
  const repeated = (list: allocation[]): allocation[] =>
    list.map((it) => ({ ...it, is_repeated: true }));
  const own = from.allocations.map((it) => ({ ...it, is_repeated: is_in_loop(it.node) }));
  if (known.has(from)) return known.get(from) ?? repeated(own);
  known.set(from, null);
  const called = from.calls.flatMap(({ node, callee }) => {
    const list = allocations_of(callee, known);
    return is_in_loop(node) ? repeated(list) : list;
  });
  known.set(from, [...own, ...called]);
  return known.get(from)!;
}

/** Xen cannot allocate under the lock, so the glue does it before four of the ops. */
export function check_allocations(u: unit, { ops }: ops_table): void {
  const allocating = ALLOCATING_OPS.map((op) => ops.get(op));
  const others = [...ops].filter(([op]) => !ALLOCATING_OPS.includes(op)).map(([, it]) => it);
  const pointed_to = u.all_items().filter((it) => it.is_address_taken && !allocating.includes(it));
  for (const root of new Set([...others, ...pointed_to])) {
    for (const { node } of allocations_of(root, new Map())) {
      const message = `Xen cannot allocate in ${root.name}(), under the lock; make it a field, set up in init or an alloc_ op.`;
      u.refuse(node, "no-allocation", message);
    }
  }
  for (const { node, is_repeated } of allocating.flatMap((it) =>
    it ? allocations_of(it, new Map()) : [],
  )) {
    const message =
      "An op's memory is set aside before it runs, so it cannot allocate in a loop; use alloc_pdata, alloc_domdata or alloc_udata for one each.";
    if (is_repeated) u.refuse(node, "no-allocation", message);
  }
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
    const types = ops.has(op) ? allocations_of(ops.get(op)!, new Map()).map((it) => it.type) : [];
    types.forEach((type) => embed(u, table, type));
    return types.length > 0
      ? [
          [
            `${op}_size`,
            fill(
              types.map((it) => `ALLOC_SIZE(${it.name})`),
              " +",
            ),
          ],
        ]
      : [];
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
