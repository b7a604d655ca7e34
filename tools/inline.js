// A compiler pass that does for the model what macros and `static inline` do for Xen's C. It writes
// out constants, and helpers such as `list_first()` that use nothing but their arguments. V8 would
// inline those too, but only after interpreting them, and from a budget that larger functions need.

const ts = require("typescript");

const { factory, SyntaxKind } = ts;

/** Thrown on meeting what would mean something else in another file. */
const NOT_MOVABLE = Symbol();

function movable(rewrite) {
  try {
    return rewrite();
  } catch (error) {
    if (error === NOT_MOVABLE) return undefined;
    throw error;
  }
}

function is_plain(node) {
  return ts.isIdentifier(node) || ts.isNumericLiteral(node);
}

/** The target, if `node` is an assignment. */
function assigned_in(node) {
  const kind = node.operatorToken?.kind;
  return kind >= SyntaxKind.FirstAssignment && kind <= SyntaxKind.LastAssignment ? node.left : null;
}

/** The expressions of a function that has one `return`, or only steps without a result. */
function expressions_of({ body, parameters }) {
  const steps = body?.statements ?? [];
  const returns = steps.length === 1 && ts.isReturnStatement(steps[0]);
  if (steps.length === 0 || !(returns || steps.every(ts.isExpressionStatement))) return null;
  if (!parameters.every((it) => ts.isIdentifier(it.name) && !it.dotDotDotToken)) return null;
  return [...steps.map((it) => it.expression), ...(returns ? [] : [factory.createVoidZero()])];
}

class inliner {
  constructor(checker, context) {
    this.checker = checker;
    this.context = context;
  }

  declaration_of(name) {
    const symbol = this.checker.getSymbolAtLocation(name);
    const is_import = symbol !== undefined && symbol.flags & ts.SymbolFlags.Alias;
    return (is_import ? this.checker.getAliasedSymbol(symbol) : symbol)?.valueDeclaration;
  }

  /** The value of a module's constant, if it is a number that follows from literals. */
  constant(name) {
    const it = this.declaration_of(name);
    if (!it || !ts.isVariableDeclaration(it) || !ts.isSourceFile(it.parent.parent.parent)) return;
    if (!it.initializer || !(it.parent.flags & ts.NodeFlags.Const)) return;
    return movable(() => this.copy(it.initializer, new Map()));
  }

  /** `call` written out. `rewrite` gives each argument as it must read at the new place. */
  expand(call, rewrite) {
    const it = ts.isIdentifier(call.expression) && this.declaration_of(call.expression);
    const body = it && ts.isFunctionDeclaration(it) && expressions_of(it);
    if (!body || it.parameters.length !== call.arguments.length) return;
    if (call.arguments.some(ts.isSpreadElement)) return;

    // As in a call, each argument is evaluated once, and all before the body.
    const needs_temps = !call.arguments.every(is_plain);
    const temps = needs_temps ? call.arguments.map(() => factory.createTempVariable()) : [];
    const args = call.arguments.map(rewrite);
    const scope = new Map(it.parameters.map(({ name }, i) => [name.text, temps[i] ?? args[i]]));
    const steps = movable(() => body.map((step) => this.copy(step, scope)));
    if (steps === undefined) return;

    temps.forEach((temp) => this.context.hoistVariableDeclaration(temp));
    const setup = temps.map((temp, i) => factory.createAssignment(temp, args[i]));
    return factory.createParenthesizedExpression(factory.inlineExpressions([...setup, ...steps]));
  }

  /** A copy of `node` for another place, with the values in `scope` for its parameters. */
  copy(node, scope) {
    const copy = (it) => this.copy(it, scope);
    const must = (it) => {
      if (it === undefined) throw NOT_MOVABLE;
      return it;
    };
    switch (node.kind) {
      case SyntaxKind.Identifier:
        return must(scope.get(node.text) ?? this.constant(node));
      case SyntaxKind.NumericLiteral:
        return factory.createNumericLiteral(node.text);
      case SyntaxKind.AsExpression:
      case SyntaxKind.NonNullExpression:
      case SyntaxKind.ParenthesizedExpression:
        return factory.createParenthesizedExpression(copy(node.expression));
      case SyntaxKind.PropertyAccessExpression:
        if (ts.isOptionalChain(node)) break;
        return factory.createPropertyAccessExpression(copy(node.expression), node.name.text);
      case SyntaxKind.ElementAccessExpression:
        if (ts.isOptionalChain(node)) break;
        return factory.createElementAccessExpression(
          ...[node.expression, node.argumentExpression].map(copy),
        );
      case SyntaxKind.PrefixUnaryExpression:
        if ([SyntaxKind.PlusPlusToken, SyntaxKind.MinusMinusToken].includes(node.operator)) break;
        return factory.createPrefixUnaryExpression(node.operator, copy(node.operand));
      case SyntaxKind.BinaryExpression:
        if (assigned_in(node)?.kind === SyntaxKind.Identifier) break;
        return factory.createBinaryExpression(
          copy(node.left),
          node.operatorToken.kind,
          copy(node.right),
        );
      case SyntaxKind.VoidExpression:
        return node;
      case SyntaxKind.CallExpression:
        if (scope.size === 0) break;
        if (!/^Math\.\w+$/.test(node.expression.getText())) return must(this.expand(node, copy));
        return factory.createCallExpression(
          factory.createIdentifier(node.expression.getText()),
          undefined,
          node.arguments.map(copy),
        );
    }
    throw NOT_MOVABLE;
  }

  /** A read of a class's field that is declared as a boolean. */
  is_flag(node) {
    if (!ts.isPropertyAccessExpression(node) || ts.isOptionalChain(node)) return false;
    const it = this.declaration_of(node.name);
    if (!it || !ts.isPropertyDeclaration(it) || assigned_in(node.parent) === node) return false;
    return this.checker.getTypeAtLocation(it) === this.checker.getBooleanType();
  }

  /** For the inside of a function, where a temporary has a place. */
  visit = (node) => {
    if (ts.isTypeNode(node)) return node;
    if (ts.isIdentifier(node) && node.parent.name !== node) return this.constant(node) ?? node;
    if (ts.isCallExpression(node) && node.expression.text === "ASSERT") {
      const [condition, ...words] = node.arguments.map(this.visit);
      const args = [factory.createFalse(), ...words];
      const fail = factory.updateCallExpression(node, node.expression, undefined, args);
      return factory.createLogicalOr(condition, fail);
    }
    const written_out = ts.isCallExpression(node) && this.expand(node, this.visit);
    if (written_out) return ts.setSourceMapRange(written_out, node);

    const result = ts.visitEachChild(node, this.visit, this.context);
    // V8 does not know that a field is a boolean, and would test it for every falsy value.
    return this.is_flag(node) ? factory.createStrictEquality(result, factory.createTrue()) : result;
  };
}

/** A transformer for the files that are `wanted`. */
exports.inline_helpers = (checker, wanted) => (context) => (file) => {
  const { visit } = new inliner(checker, context);
  const find_functions = (node) =>
    ts.isFunctionDeclaration(node) || ts.isMethodDeclaration(node)
      ? visit(node)
      : ts.visitEachChild(node, find_functions, context);
  return wanted(file) ? find_functions(file) : file;
};
