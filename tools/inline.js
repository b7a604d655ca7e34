// A compiler pass that does for the model what macros and `static inline` do for Xen's C. It writes
// out constants, and helpers such as `list_first()` that use nothing but their arguments. V8 would
// inline those too, but only after interpreting them, and from a budget that larger functions need.
// A stack trace then names the line of the call, without a frame for the helper.

const ts = require("typescript");

const { factory, SyntaxKind } = ts;

const MAX_HELPER_CHARS = 300;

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

function conditional(test, yes, no) {
  return factory.createConditionalExpression(test, undefined, yes, undefined, no);
}

function statements_of(node) {
  if (node === undefined) return [];
  return ts.isBlock(node) ? node.statements : [node];
}

function is_helper(node) {
  if (!node?.body || !ts.isFunctionDeclaration(node)) return false;
  const is_simple = (it) => ts.isIdentifier(it.name) && !it.dotDotDotToken;
  return node.body.getWidth() <= MAX_HELPER_CHARS && node.parameters.every(is_simple);
}

class inliner {
  /** The helpers whose bodies are being copied, so that one that calls itself stays a call. */
  expanding = new Set();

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
    if (!is_helper(it) || it.parameters.length !== call.arguments.length) return;
    if (call.arguments.some(ts.isSpreadElement) || this.expanding.has(it)) return;

    // As in a call, each argument is evaluated once, and all before the body.
    const needs_temps = !call.arguments.every(is_plain);
    const temps = needs_temps ? call.arguments.map(() => factory.createTempVariable()) : [];
    const args = call.arguments.map(rewrite);
    const scope = new Map(it.parameters.map(({ name }, i) => [name.text, temps[i] ?? args[i]]));
    this.expanding.add(it);
    const body = movable(() => this.join(it.body.statements, scope, true));
    this.expanding.delete(it);
    if (body === undefined) return;

    temps.forEach((temp) => this.context.hoistVariableDeclaration(temp));
    const setup = temps.map((temp, i) => factory.createAssignment(temp, args[i]));
    return factory.createParenthesizedExpression(factory.inlineExpressions([...setup, body]));
  }

  /** Statements as one expression. Only where they `end` the function may they return. */
  join([first, ...rest], scope, end) {
    if (first === undefined) return factory.createVoidZero();
    const then_rest = (step) => factory.createComma(step, this.join(rest, scope, end));
    if (ts.isExpressionStatement(first)) return then_rest(this.copy(first.expression, scope));
    if (ts.isReturnStatement(first) && end) {
      return first.expression ? this.copy(first.expression, scope) : factory.createVoidZero();
    }
    if (!ts.isIfStatement(first)) throw NOT_MOVABLE;

    const [yes, no] = [first.thenStatement, first.elseStatement].map(statements_of);
    const choose = (a, b, ends) =>
      conditional(
        this.copy(first.expression, scope),
        this.join(a, scope, ends),
        this.join(b, scope, ends),
      );
    return yes.some(ts.isReturnStatement)
      ? choose(yes, [...no, ...rest], end)
      : then_rest(choose(yes, no, false));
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
        if (node.text === "Math") return factory.createIdentifier("Math");
        return must(scope.get(node.text) ?? this.constant(node));
      case SyntaxKind.NumericLiteral:
        return factory.createNumericLiteral(node.text);
      case SyntaxKind.NullKeyword:
      case SyntaxKind.TrueKeyword:
      case SyntaxKind.FalseKeyword:
        return factory.createToken(node.kind);
      case SyntaxKind.ConditionalExpression:
        return conditional(...[node.condition, node.whenTrue, node.whenFalse].map(copy));
      case SyntaxKind.AsExpression:
      case SyntaxKind.NonNullExpression:
      case SyntaxKind.ParenthesizedExpression:
        return factory.createParenthesizedExpression(copy(node.expression));
      case SyntaxKind.PropertyAccessExpression:
        if (ts.isOptionalChain(node)) break;
        return this.typed(
          node,
          factory.createPropertyAccessExpression(copy(node.expression), node.name.text),
        );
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
      case SyntaxKind.CallExpression:
        if (scope.size === 0 || ts.isOptionalChain(node)) break;
        if (ts.isIdentifier(node.expression)) return must(this.expand(node, copy));
        return factory.createCallExpression(
          copy(node.expression),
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

  /** V8 does not know that a field is a boolean, and would test it for every falsy value. */
  typed(node, result) {
    return this.is_flag(node) ? factory.createStrictEquality(result, factory.createTrue()) : result;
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

    return this.typed(node, ts.visitEachChild(node, this.visit, this.context));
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
