// Loops, and the jumps out of them.

import ts from "typescript";
import { name_of } from "../subset/nodes";
import { type doc, fill, flat, lay_out } from "../text/layout";
import { array_view } from "./arrays";
import { translate } from "./expressions";
import { inner_name } from "./names";
import { condition } from "./operators";
import type { block, scope } from "./scope";
import { add_compound, braced, head, indented, nested } from "./statements";
import { BOOL, declare, declared_type, LONG, MASK } from "./types";
import { binary, convert, primary, type value } from "./values";
import { unpack, write_variable } from "./variables";

type loop_parts = [start: doc, before?: () => void];

function for_head(parts: doc[][]): doc {
  const clauses = parts
    .map((it, i): doc => [fill(it, ","), i < 2 ? ";" : ""])
    .filter((it) => flat(it) !== "");
  return head("for", fill(clauses));
}

/** The mask, if the loop is `for_each_cpu()` written out. */
function walked_mask(
  s: scope,
  node: ts.ForStatement,
  variable: ts.VariableDeclaration,
): ts.Expression | undefined {
  const { initializer: start } = variable;
  if (
    !start ||
    !ts.isCallExpression(start) ||
    s.unit.source.platform_callee(start) !== "cpumask_first"
  )
    return undefined;
  const [cpu, mask] = [variable.name.getText(), start.arguments[0]];
  const plain = (text: string): string =>
    text.replace(/\w+\.(?=NO_CPU|cpumask_next)|\s|,(?=\s*\))/g, "");
  const says = (it: ts.Node | undefined, text: string): boolean =>
    it !== undefined && plain(it.getText()) === plain(text);
  const is_walk =
    says(node.condition, `${cpu} !== NO_CPU`) &&
    says(node.incrementor, `${cpu} = cpumask_next(${cpu}, ${mask?.getText()})`);
  return is_walk ? mask : undefined;
}

function counting_loop(s: scope, node: ts.ForStatement): loop_parts {
  const { initializer, incrementor } = node;
  const variables =
    initializer && ts.isVariableDeclarationList(initializer) ? initializer.declarations : undefined;
  const mask = variables?.length === 1 ? walked_mask(s, node, variables[0]) : undefined;
  if (mask !== undefined) {
    const cpu = s.bind(variables![0], LONG);
    const walked = convert(s, translate(s, mask), MASK, mask);
    return [head("for_each_cpu", fill([cpu.text, walked.text], ","))];
  }

  const first = variables?.map((it) => write_variable(s, it)) ?? [
    initializer && translate(s, initializer as ts.Expression),
  ];
  const rest = [
    node.condition && condition(s, node.condition),
    incrementor && translate(s, incrementor),
  ];
  const texts = (values: (value | null | undefined)[]): doc[] =>
    values.flatMap((it) => (it ? [it.text] : []));
  return [for_head([texts(first), texts([rest[0]]), texts([rest[1]])])];
}

function array_loop(s: scope, node: ts.ForOfStatement): loop_parts {
  const u = s.unit;
  const { initializer, expression } = node;
  if (!ts.isVariableDeclarationList(initializer)) {
    u.refuse(initializer, "c-types", "In C this loop declares its variable; write const here.");
    return [""];
  }
  const [variable] = initializer.declarations;
  const is_named = ts.isIdentifier(variable.name);
  const name = is_named ? inner_name(name_of(variable)) : s.fresh_name("entry");
  const type = declared_type(u, variable);
  const unpack_entry = (): void =>
    unpack(s, variable.name as ts.BindingPattern, () => primary(name, type));
  const view = array_view(s, expression);
  if (view.for_each !== undefined && !u.effects.has_effects(expression)) {
    const start = view.for_each(name);
    s.bind(variable, type, name);
    return [start, is_named ? undefined : unpack_entry];
  }
  if (u.effects.has_effects(expression) || u.effects.changes(node.statement, expression)) {
    u.refuse(
      expression,
      "c-types",
      "C looks this array up in every round; give what holds it to a const first.",
    );
  }

  const index = s.temporary("i", LONG);
  const more = binary(index, "<", view.length(), BOOL);
  const start = for_head([[[index.text, " = 0"]], [more.text], [[index.text, "++"]]]);
  function take_entry(): void {
    if (s.unread.has(variable)) return;
    const entry = convert(s, view.entry(index), type, expression);
    s.block.declare(declare(type, name), entry.text);
    s.bind(variable, type, name);
    if (is_named) s.declared.add(variable);
    else unpack_entry();
  }
  return [start, take_entry];
}

function add_label(s: scope, target: block, label: string): void {
  if (!s.labels.delete(label)) return;
  // Xen sets a label one space in from its brace. It counts twice, so that the braces stay.
  target.lines.push(indented(target.depth, `${label}:;`).slice(3));
  target.count += 2;
}

export function write_loop(s: scope, whole: ts.Statement): void {
  const label = ts.isLabeledStatement(whole) ? whole.label.text : "";
  const node = (ts.isLabeledStatement(whole) ? whole.statement : whole) as ts.IterationStatement;
  let parts: loop_parts = [""];
  if (ts.isForStatement(node)) parts = counting_loop(s, node);
  else if (ts.isForOfStatement(node)) parts = array_loop(s, node);
  else if (ts.isWhileStatement(node)) parts = [head("while", condition(s, node.expression).text)];
  else if (!ts.isDoStatement(node))
    return s.unit.refuse(node, "no-runtime", "C has no such loop; use for, while or do.");

  const body = nested(s, node.statement, parts[1]);
  add_label(s, body, `next_${label}`);
  if (ts.isDoStatement(node)) {
    const end = lay_out([head("} while", condition(s, node.expression).text), ";"], s.block.depth);
    s.block.lines.push(indented(s.block.depth, "do {"), ...braced(body).slice(1, -1), ...end);
    s.block.count++;
  } else {
    if (body.count === 0 && body.lines.length === 0) body.add("continue");
    add_compound(s, [[parts[0], body]]);
  }
  add_label(s, s.block, `after_${label}`);
}

export function write_jump(s: scope, node: ts.BreakOrContinueStatement): void {
  const is_break = ts.isBreakStatement(node as ts.Node);
  if (node.label === undefined) return s.block.add(is_break ? "break" : "continue");
  const label = `${is_break ? "after" : "next"}_${node.label.text}`;
  s.labels.add(label);
  s.block.add(`goto ${label}`);
}
