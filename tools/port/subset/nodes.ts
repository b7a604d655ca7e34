// Questions that the syntax tree answers by itself.

import ts from "typescript";

/** Without the parentheses and the notes on types around it. */
export function bare(node: ts.Expression): ts.Expression {
  const is_wrapper =
    ts.isParenthesizedExpression(node) ||
    ts.isNonNullExpression(node) ||
    ts.isAssertionExpression(node) ||
    ts.isSatisfiesExpression(node);
  return is_wrapper ? bare(node.expression) : node;
}

/** Visits `node` and all below it, but for what lies below a node for which `visit` says false. */
export function walk(node: ts.Node, visit: (node: ts.Node) => boolean | void): void {
  if (visit(node) !== false) ts.forEachChild(node, (child) => walk(child, visit));
}

export function name_of(node: ts.Node | undefined): string {
  const name = node && ts.getNameOfDeclaration(node as ts.Declaration);
  return name !== undefined && "text" in name ? name.text : "";
}

export function is_assignment(node: ts.Node): node is ts.BinaryExpression {
  if (!ts.isBinaryExpression(node)) return false;
  const { kind } = node.operatorToken;
  return kind >= ts.SyntaxKind.FirstAssignment && kind <= ts.SyntaxKind.LastAssignment;
}

/** What `node` assigns to, counts up or counts down. */
export function target_of(node: ts.Node): ts.Expression | undefined {
  if (is_assignment(node)) return bare(node.left);
  const counts =
    (ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node)) &&
    [ts.SyntaxKind.PlusPlusToken, ts.SyntaxKind.MinusMinusToken].includes(node.operator);
  return counts ? bare(node.operand) : undefined;
}

export function is_global(node: ts.Node): node is ts.VariableDeclaration {
  return ts.isVariableDeclaration(node) && ts.isSourceFile(node.parent.parent.parent);
}

const indexes = new WeakMap<ts.SourceFile, Map<string, ts.Identifier[]>>();

/** The identifiers of a file, by their text. */
export function index_of(file: ts.SourceFile): Map<string, ts.Identifier[]> {
  const index = indexes.get(file) ?? new Map<string, ts.Identifier[]>();
  if (indexes.has(file)) return index;
  indexes.set(file, index);
  walk(file, (node) => {
    if (!ts.isIdentifier(node)) return;
    if (!index.has(node.text)) index.set(node.text, []);
    index.get(node.text)!.push(node);
  });
  return index;
}
