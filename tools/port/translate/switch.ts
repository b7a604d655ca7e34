// `switch`, which stays one or becomes a chain of `if`s.

import ts from "typescript";
import { bare, walk } from "../subset/nodes";
import { comments_above } from "../text/comments";
import { type doc, lay_out } from "../text/layout";
import { repeatable, translate } from "./expressions";
import { equality } from "./operators";
import { block, type scope } from "./scope";
import { add_compound, ends_abruptly, head, indented, write_statements } from "./statements";
import { BOOL } from "./types";
import { binary, type value } from "./values";

function statements_of({ statements }: ts.CaseOrDefaultClause): readonly ts.Statement[] {
  return statements.length === 1 && ts.isBlock(statements[0])
    ? statements[0].statements
    : statements;
}

/** Whether one of `nodes` has a `break` for the switch that they are in. */
function has_break(nodes: readonly ts.Node[]): boolean {
  let found = false;
  for (const root of nodes) {
    walk(root, (it) => {
      found ||= ts.isBreakStatement(it) && it.label === undefined;
      return !ts.isIterationStatement(it, false) && !ts.isSwitchStatement(it);
    });
  }
  return found;
}

/** C switches only on integers and constants, so the others become a chain of tests. */
function write_chain(s: scope, node: ts.SwitchStatement, subject: value): void {
  const parts: [doc, block][] = [];
  const { clauses } = node.caseBlock;
  let tests: value[] = [];
  for (const clause of clauses) {
    const all = statements_of(clause);
    const last = all.at(-1);
    const is_last = clause === clauses.at(-1);
    if (ts.isCaseClause(clause))
      tests.push(equality(s, clause, subject, true, translate(s, clause.expression)));
    if (last === undefined && !is_last && ts.isCaseClause(clause)) continue;

    const kept = last && ts.isBreakStatement(last) && !last.label ? all.slice(0, -1) : all;
    if (has_break(kept) || (!is_last && (ts.isDefaultClause(clause) || !ends_abruptly(last)))) {
      s.unit.refuse(
        clause,
        "c-types",
        "In C this switch becomes if and else; end each case with its only break, and put default last.",
      );
    }
    const body = s.within(new block(s.block.depth + 1), () => write_statements(s, kept));
    body.lines.unshift(...comments_above(clause, body.depth));
    const test = ts.isCaseClause(clause) && tests.reduce((a, b) => binary(a, "||", b, BOOL));
    const keyword = parts.length > 0 ? "else if" : "if";
    parts.push([test ? head(keyword, test.text) : parts.length > 0 ? "else" : "if ( true )", body]);
    tests = [];
  }
  add_compound(s, parts);
}

export function write_switch(s: scope, node: ts.SwitchStatement): void {
  const { clauses } = node.caseBlock;
  const first: doc[] = [];
  const subject = repeatable(s, node.expression, first);
  first.forEach((it) => s.block.add(it));
  const is_constant = (it: ts.CaseOrDefaultClause): boolean =>
    ts.isDefaultClause(it) || s.unit.numbers.constant(it.expression) !== undefined;
  if (subject.type.kind !== "number" || !clauses.every(is_constant))
    return write_chain(s, node, subject);

  const { depth, home, lines } = s.block;
  lines.push(...lay_out(head("switch", subject.text), depth), indented(depth, "{"));
  for (const clause of clauses) {
    const label = ts.isCaseClause(clause)
      ? ["case ", translate(s, bare(clause.expression)).text]
      : "default";
    const body = s.within(new block(depth + 1, home), () => write_statements(s, clause.statements));
    const is_open = !ends_abruptly(clause.statements.at(-1));
    if (is_open && clause === clauses.at(-1)) body.add("break");
    else if (is_open && body.count > 0) body.add("fallthrough");
    lines.push(...comments_above(clause, depth), ...lay_out([label, ":"], depth), ...body.lines);
    if (!is_open) lines.push("");
  }
  lines.push(indented(depth, "}"));
  s.block.count++;
}
