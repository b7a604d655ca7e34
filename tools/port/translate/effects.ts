// Whether the order of two expressions matters. JavaScript goes from left to right; C may not.

import ts from "typescript";
import { bare, is_global, name_of, target_of, walk } from "../subset/nodes";
import type { sources } from "../subset/sources";
import { is_dropped } from "../subset/syntax";

/** A variable, a field of any struct of its type, the entries of any array or mask, or anything. */
type location = ts.Node | "entries" | "anything";

interface effects {
  reads: Set<location>;
  writes: Set<location>;
  callees: Set<ts.Node>;
}

/** Fields that keep their value while an op runs, once they have one. */
const STEADY_FIELDS = ["sched_data", "sched_priv", "cpupool"];

/** Whatever the simulator does within these, a scheduler sees no change. */
const HARMLESS = /^(ASSERT|snprintf|vcpu_perf_read|cpu_(nr_pstates|pstate_\w+|smt_percent))$/;

function is_local(it: location): boolean {
  if (typeof it === "string") return false;
  const is_parameter = ts.isParameter(it) && !ts.isParameterPropertyDeclaration(it, it.parent);
  return (
    is_parameter || ts.isBindingElement(it) || (ts.isVariableDeclaration(it) && !is_global(it))
  );
}

function meet(writes: Set<location>, others: Set<location>): boolean {
  const shared = (set: Set<location>): boolean => [...set].some((it) => !is_local(it));
  if (writes.has("anything") && shared(others)) return true;
  if (others.has("anything") && shared(writes)) return true;
  return [...writes].some((it) => others.has(it));
}

export class effect_finder {
  private readonly direct = new Map<ts.Node, effects>();

  constructor(private readonly source: sources) {}

  has_effects(node: ts.Node): boolean {
    return this.effects_of(node).writes.size > 0;
  }

  writes_entries(node: ts.Node): boolean {
    return meet(this.effects_of(node).writes, new Set(["entries"]));
  }

  /** It has the same value wherever it is written. */
  is_steady(node: ts.Node): boolean {
    const { reads, writes } = this.effects_of(node);
    const is_fixed = (it: location): boolean =>
      typeof it !== "string" &&
      is_local(it) &&
      !this.source.uses_of(it).some((use) => target_of(use.parent) === use);
    return (
      writes.size === 0 &&
      [...reads].every(
        (it) => is_fixed(it) || (typeof it !== "string" && STEADY_FIELDS.includes(name_of(it))),
      )
    );
  }

  /** Whether `statement` can change what `expression` answers, other than through an op. */
  changes(statement: ts.Node, expression: ts.Node): boolean {
    const { writes } = this.effects_of(statement);
    return [...this.effects_of(expression).reads].some((it) => it !== "entries" && writes.has(it));
  }

  order_matters(first: ts.Node, second: ts.Node): boolean {
    const [a, b] = [this.effects_of(first), this.effects_of(second)];
    return meet(a.writes, b.reads) || meet(b.writes, a.reads) || meet(a.writes, b.writes);
  }

  /** `node`, and the functions and classes that it calls or makes, however indirectly. */
  reach(node: ts.Node): Set<ts.Node> {
    const reached = new Set([node]);
    for (const it of reached) this.direct_effects(it).callees.forEach((to) => reached.add(to));
    return reached;
  }

  private effects_of(node: ts.Node): Omit<effects, "callees"> {
    const all = { reads: new Set<location>(), writes: new Set<location>() };
    for (const it of this.reach(node)) {
      for (const key of ["reads", "writes"] as const) {
        for (const place of this.direct_effects(it)[key]) {
          if (it === node || !is_local(place)) all[key].add(place);
        }
      }
    }
    return all;
  }

  private location_of(node: ts.Node): location | undefined {
    if (ts.isElementAccessExpression(node)) return "entries";
    const found = ts.isIdentifier(node) || ts.isPropertyAccessExpression(node);
    return found ? this.source.declaration_of(node) : undefined;
  }

  private direct_effects(root: ts.Node): effects {
    const known = this.direct.get(root);
    if (known !== undefined) return known;
    const found: effects = { reads: new Set(), writes: new Set(), callees: new Set() };
    this.direct.set(root, found);

    walk(root, (node) => {
      if (ts.isTypeNode(node) || is_dropped(node, this.source)) return false;
      const read = this.location_of(node);
      if (read !== undefined && can_change(read)) found.reads.add(read);
      const target = target_of(node);
      if (target !== undefined) found.writes.add(this.location_of(target) ?? "anything");
      if (ts.isCallExpression(node) || ts.isNewExpression(node)) this.note_call(node, found);
    });
    const base = ts.isClassDeclaration(root) && this.source.base_of(root);
    if (base) found.callees.add(base);
    return found;
  }

  private note_call(node: ts.CallExpression | ts.NewExpression, found: effects): void {
    const { source } = this;
    const name = source.platform_callee(node);
    if (HARMLESS.test(name ?? "") || node.expression.kind === ts.SyntaxKind.SuperKeyword) return;
    const callee = source.function_of(node.expression) ?? source.class_of(node.expression);
    const declared = source.declaration_of(bare(node.expression));
    const is_builtin = declared?.getSourceFile().isDeclarationFile;
    // The console and the frequencies count as entries, for want of a location of their own.
    if (name === "cpu_khz") found.reads.add("entries");
    else if (name === "printk" || name === "cpufreq_request") found.writes.add("entries");
    else if (callee !== undefined) found.callees.add(callee);
    else if (!is_builtin) found.writes.add("anything");
  }
}

function can_change(it: location): boolean {
  if (typeof it === "string") return true;
  if (ts.isVariableDeclaration(it)) return (it.parent.flags & ts.NodeFlags.Const) === 0;
  const is_field = ts.isPropertyDeclaration(it) || ts.isPropertySignature(it) || ts.isParameter(it);
  return is_field && (ts.getCombinedModifierFlags(it) & ts.ModifierFlags.Readonly) === 0;
}
