// The memory that an op may take. Xen cannot allocate under the lock, so the glue does it before.

import ts from "typescript";
import type { struct_type } from "./types";
import type { item, unit } from "./unit";

/** The ops before which the glue can allocate. */
export const ALLOCATING_OPS = ["init", "alloc_pdata", "alloc_domdata", "alloc_udata"];

interface allocation {
  node: ts.Node;
  type: struct_type;
  is_repeated: boolean;
}

function is_in_loop(node: ts.Node): boolean {
  return ts.findAncestor(node, (it) => ts.isIterationStatement(it, false)) !== undefined;
}

/** What one call of `from` can allocate. In `known`, null marks a call that is under way. */
export function allocations_of(
  from: item,
  known = new Map<item, allocation[] | null>(),
): allocation[] {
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

/** Refuses what any other op allocates, and what has no bound. */
export function check_allocations(u: unit, ops: Map<string, item>): void {
  const allocating = ALLOCATING_OPS.map((op) => ops.get(op));
  const others = [...ops].filter(([op]) => !ALLOCATING_OPS.includes(op)).map(([, it]) => it);
  const pointed_to = u.all_items().filter((it) => it.is_address_taken && !allocating.includes(it));
  for (const root of new Set([...others, ...pointed_to])) {
    for (const { node } of allocations_of(root)) {
      const message = `Xen cannot allocate in ${root.name}(), under the lock; make it a field, set up in init or an alloc_ op.`;
      u.refuse(node, "no-allocation", message);
    }
  }
  for (const { node, is_repeated } of allocating.flatMap((it) => (it ? allocations_of(it) : []))) {
    const message =
      "An op's memory is set aside before it runs, so it cannot allocate in a loop; use alloc_pdata, alloc_domdata or alloc_udata for one each.";
    if (is_repeated) u.refuse(node, "no-allocation", message);
  }
}
