// Statements and blocks, in Xen's layout.

import ts from "typescript";
import { bare } from "../subset/nodes";
import { is_debug_test, is_dropped } from "../subset/syntax";
import { comments_above, prelude_of, with_remarks } from "../text/comments";
import { type doc, flat, INDENT, lay_out } from "../text/layout";
import { translate } from "./expressions";
import { write_jump, write_loop } from "./loops";
import { condition } from "./operators";
import { block, type scope } from "./scope";
import { write_switch } from "./switch";
import { zero_of } from "./types";
import { convert, operand, type value } from "./values";
import { write_variable } from "./variables";

export function indented(depth: number, text: string): string {
  return " ".repeat(INDENT * depth) + text;
}

/** `if ( test )`, and the like. */
export function head(keyword: string, inside: doc): doc {
  return [keyword, " ( ", inside, " )"];
}

/** Whether control never reaches its end. */
export function ends_abruptly(node: ts.Statement | undefined): boolean {
  if (node === undefined) return false;
  if (ts.isBlock(node)) return ends_abruptly(node.statements.at(-1));
  if (ts.isIfStatement(node))
    return ends_abruptly(node.thenStatement) && ends_abruptly(node.elseStatement);
  const is_endless = ts.isForStatement(node)
    ? !node.condition
    : ts.isWhileStatement(node) && node.expression.getText() === "true";
  if (is_endless) return !/\bbreak\b/.test(node.getText());
  return ts.isReturnStatement(node) || ts.isBreakOrContinueStatement(node);
}

/** Writes what must be done before `it`, and answers the rest. */
function settled(s: scope, it: value): value {
  for (const step of it.steps?.first ?? []) if (flat(step) !== "") s.block.add(step);
  return it.steps?.last ?? it;
}

/** An expression, as a statement. */
export function add_value(s: scope, whole: value): void {
  const it = settled(s, whole);
  if (flat(it.text) === "") return;
  if (it.only_if !== undefined) {
    const body = new block(s.block.depth + 1, s.block.home);
    body.add(it.text);
    return add_compound(s, [[head("if", it.only_if.text), body]]);
  }
  const effect = it.operator === "primary" ? /(\)|\+\+|--)$/ : /^(\+\+|--)/;
  const is_used = it.operator === "=" || it.type.kind === "void" || effect.test(flat(it.text));
  s.block.add(is_used ? it.text : ["(void)", operand(it, "unary")]);
}

/** The body of a branch or a loop. `before` writes what C needs at its start. */
export function nested(s: scope, node: ts.Statement, before?: () => void): block {
  const has_scope = ts.isBlock(node) || before !== undefined;
  return s.within(new block(s.block.depth + 1, has_scope ? undefined : s.block.home), () => {
    before?.();
    if (ts.isBlock(node)) write_body(s, node);
    else write_statements(s, [node]);
  });
}

export function braced(body: block): string[] {
  const gap = body.declarations.length > 0 ? [""] : [];
  const brace = (text: string): string => indented(body.depth - 1, text);
  return [brace("{"), ...body.declarations, ...gap, ...body.lines, brace("}")];
}

/** One statement of several parts, each a head and a body. A lone statement needs no braces. */
export function add_compound(s: scope, parts: [doc, block][]): void {
  for (const [i, [start, body]] of parts.entries()) {
    const code = body.lines.filter((line) => !/^\s*(\/?\*|$)/.test(line));
    const could_mislead =
      code.some((line) => /^\s*else\b/.test(line)) ||
      (i < parts.length - 1 && code.some((line) => /^\s*if /.test(line)));
    const is_lone =
      body.count === 1 &&
      body.declarations.length === 0 &&
      code.length === body.lines.length &&
      !could_mislead;
    s.block.lines.push(...lay_out(start, s.block.depth), ...(is_lone ? body.lines : braced(body)));
  }
  s.block.count++;
}

/** The comments before an `else` go into the branch that they speak of. */
function with_else_comments(body: block, node: ts.IfStatement): block {
  const keyword = node.getChildren().find((it) => it.kind === ts.SyntaxKind.ElseKeyword)!;
  body.lines.unshift(...comments_above(keyword, body.depth));
  return body;
}

function write_if(s: scope, first: ts.IfStatement): void {
  if (is_debug_test(first.expression, s.unit.source))
    return write_statements(s, [first.elseStatement!]);
  const test = settled(s, condition(s, first.expression));
  const parts: [doc, block][] = [[head("if", test.text), nested(s, first.thenStatement)]];

  for (let node = first; node.elseStatement !== undefined;) {
    const next = node.elseStatement;
    if (!ts.isIfStatement(next)) {
      const body = with_else_comments(nested(s, next), node);
      if (body.count > 0) parts.push(["else", body]);
      break;
    }
    const start = head("else if", condition(s, next.expression).text);
    parts.push([start, with_else_comments(nested(s, next.thenStatement), node)]);
    node = next;
  }
  const is_idle =
    parts.length === 1 && parts[0][1].count === 0 && !s.unit.effects.has_effects(first.expression);
  if (is_idle) s.unread.add(first);
  add_compound(s, parts);
}

function write_return(s: scope, { expression }: ts.ReturnStatement): void {
  const { result } = s.signature!;
  if (s.self !== null) return s.block.add(["return ", s.self.text]);
  if (expression === undefined)
    return s.block.add(result.kind === "void" ? "return" : `return ${zero_of(result)}`);
  const it = translate(s, expression);
  if (result.kind !== "void")
    return s.block.add(["return ", settled(s, convert(s, it, result, expression)).text]);
  if (bare(expression).getText() !== "undefined") add_value(s, it);
  s.block.add("return");
}

function write_expression(s: scope, given: ts.Expression): void {
  const node = bare(given);
  if (ts.isVoidExpression(node)) return write_expression(s, node.expression);
  add_value(s, translate(s, node));
}

/** Answers the parts of `node` whose comments are not written with a statement of their own. */
function write_statement(s: scope, node: ts.Statement, has_comment: boolean): ts.Node[] {
  if (ts.isIfStatement(node)) {
    write_if(s, node);
    return [node.expression];
  }
  if (ts.isSwitchStatement(node)) {
    write_switch(s, node);
    return [];
  }
  if (ts.isBlock(node)) {
    s.block.lines.push(...braced(nested(s, node)));
    s.block.count += 2;
    return [];
  }
  if (ts.isIterationStatement(node, true)) {
    write_loop(s, node);
    return [];
  }

  if (ts.isVariableStatement(node)) {
    for (const it of node.declarationList.declarations) {
      const rest = write_variable(s, it, has_comment);
      if (rest !== null) add_value(s, rest);
    }
  } else if (ts.isExpressionStatement(node)) write_expression(s, node.expression);
  else if (ts.isReturnStatement(node)) write_return(s, node);
  else if (ts.isBreakOrContinueStatement(node)) write_jump(s, node);
  else if (
    !ts.isEmptyStatement(node) &&
    !ts.isTypeAliasDeclaration(node) &&
    !ts.isInterfaceDeclaration(node)
  ) {
    s.unit.refuse(
      node,
      "no-runtime",
      "C has no such statement here; declare types at the top of a file, and use if, switch and loops.",
    );
  }
  return [node];
}

/** Xen leaves a blank line after a loop, a block, and the last of a row of ways out. */
function wants_gap(node: ts.Statement, next: ts.Statement | undefined): boolean {
  if (next === undefined || ts.isBreakStatement(next)) return false;
  if (!ts.isIfStatement(node))
    return ts.isIterationStatement(node, true) || ts.isSwitchStatement(node);
  const is_long = ts.isBlock(node.thenStatement) && node.thenStatement.statements.length > 1;
  return (
    is_long ||
    node.elseStatement !== undefined ||
    (ends_abruptly(node.thenStatement) && !ts.isIfStatement(next))
  );
}

export function write_statements(s: scope, nodes: readonly ts.Statement[]): void {
  const { depth, lines, declarations } = s.block;
  let is_gap_owed = false;
  for (const node of nodes) {
    is_gap_owed ||= prelude_of(node).is_after_gap;
    if (is_dropped(node, s.unit.source) || s.unread.has(node)) continue;
    const comments = comments_above(node, depth);
    const [had_lines, had_declarations] = [lines.length, declarations.length];
    const { block: present } = s;
    const inner = s.unit.attempt(node, () => write_statement(s, node, comments.length > 0)) ?? [];
    s.block = present;

    // Its comments go where its C went.
    const is_declaration = lines.length === had_lines && declarations.length > had_declarations;
    const list = is_declaration ? declarations : lines;
    const written = list.splice(is_declaration ? had_declarations : had_lines);
    const own = with_remarks(written, node, depth, inner);
    if (is_gap_owed && !is_declaration) list.push("");
    list.push(...comments, ...own);
    is_gap_owed &&= is_declaration;
    if (!is_declaration && own.length > 0)
      is_gap_owed = wants_gap(node, nodes[nodes.indexOf(node) + 1]);
  }
}

/** The statements of a block, and any comment before its closing brace. */
export function write_body(s: scope, node: ts.Block): void {
  write_statements(s, node.statements);
  s.block.lines.push(...comments_above(node.getLastToken()!, s.block.depth));
}
