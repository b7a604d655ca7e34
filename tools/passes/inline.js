// A compiler pass that does for the model what macros and `static inline` do for Xen's C. It writes
// out constants, helpers such as `list_first()` that use nothing but their arguments, and the
// functions of hot_path.js. V8 would inline some of those too, but only after it has compiled each
// on its own, and from a budget that runs out. What is written out has no frame in a stack trace.
// The source maps lead to a hot function's own lines, and to the line that calls a helper.

const path = require("node:path");
const ts = require("typescript");
const { is_in_scope, SCOPE } = require("./scope.js");

const { factory, SyntaxKind } = ts;

const MAX_HELPER_CHARS = 300;

/** Thrown on meeting what would mean something else in another place. */
const NOT_MOVABLE = Symbol();

function movable(rewrite) {
  try {
    return rewrite();
  } catch (error) {
    if (error === NOT_MOVABLE) return undefined;
    throw error;
  }
}

/** The target, if `node` is an assignment. */
function assigned_in(node) {
  const kind = node.operatorToken?.kind;
  return kind >= SyntaxKind.FirstAssignment && kind <= SyntaxKind.LastAssignment ? node.left : null;
}

function is_written(node) {
  const counts = [SyntaxKind.PlusPlusToken, SyntaxKind.MinusMinusToken];
  return assigned_in(node.parent) === node || counts.includes(node.parent.operator);
}

/** An identifier that stands for a value, unlike the name of a field or of what is declared. */
function is_reference(node) {
  const { name, propertyName, label } = node.parent;
  return ![name, propertyName, label].includes(node);
}

function is_plain(node) {
  return ts.isIdentifier(node) || ts.isNumericLiteral(node);
}

function is_arithmetic(node) {
  if (ts.isBinaryExpression(node)) return is_arithmetic(node.left) && is_arithmetic(node.right);
  if (ts.isPrefixUnaryExpression(node)) return is_arithmetic(node.operand);
  return ts.isParenthesizedExpression(node) ? is_arithmetic(node.expression) : is_plain(node);
}

function new_temp() {
  return factory.createTempVariable();
}

function assignment(target, value) {
  return factory.createExpressionStatement(factory.createAssignment(target, value));
}

function statements_of(node) {
  if (node === undefined) return [];
  return ts.isBlock(node) ? node.statements : [node];
}

/** No other class can override it. */
function is_private_method(node) {
  return (
    ts.isMethodDeclaration(node) && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private
  );
}

function is_helper(callee) {
  return callee.body.getWidth() <= MAX_HELPER_CHARS;
}

/** The part of a statement or an expression that is evaluated before all else in it. */
function first_part(node) {
  if (ts.isVariableStatement(node)) return node.declarationList.declarations[0].initializer;
  if (ts.isPrefixUnaryExpression(node)) return node.operand;
  if (ts.isConditionalExpression(node)) return node.condition;
  if (ts.isBinaryExpression(node)) return assigned_in(node) ? undefined : node.left;
  const kinds = [ts.isExpressionStatement, ts.isReturnStatement, ts.isIfStatement];
  return kinds.some((is_kind) => is_kind(node)) ? node.expression : undefined;
}

/**
 * Each method takes a `frame`, which is null in a function's own code. In a copy it has the `callee`
 * and the `args` that stand for its parameters. A copy as a block also has a `label` to leave by,
 * and a variable for its `result` if that is wanted.
 */
class inliner {
  /** The functions that are being copied, so that one that calls itself stays a call. */
  expanding = new Set();
  /** The variable with the result of each call that has been moved ahead of its statement. */
  results = new Map();
  /** The variable for each file that the copies refer to. */
  modules = new Map();

  constructor(checker, is_hot, context) {
    this.checker = checker;
    this.is_hot = is_hot;
    this.context = context;
  }

  declaration_of(name) {
    const symbol = this.checker.getSymbolAtLocation(name);
    const is_import = symbol !== undefined && symbol.flags & ts.SymbolFlags.Alias;
    return (is_import ? this.checker.getAliasedSymbol(symbol) : symbol)?.valueDeclaration;
  }

  /** The function that `node` calls, if its arguments and parameters match one to one. */
  callee_of(node) {
    if (!ts.isCallExpression(node)) return;
    const { expression } = node;
    const is_on_this = expression.expression?.kind === SyntaxKind.ThisKeyword;
    const it = this.declaration_of(is_on_this ? expression.name : expression);
    if (!it?.body || this.expanding.has(it)) return;
    if (!(is_on_this ? is_private_method(it) : ts.isFunctionDeclaration(it))) return;
    const is_simple = (p) => ts.isIdentifier(p.name) && !p.dotDotDotToken && !p.initializer;
    if (!it.parameters.every(is_simple) || node.arguments.some(ts.isSpreadElement)) return;
    return it.parameters.length === node.arguments.length ? it : undefined;
  }

  /** What `copy` makes of the body of `callee`, or undefined if that cannot be moved. */
  copy_body(callee, copy) {
    this.expanding.add(callee);
    const body = movable(() => copy(callee.body));
    this.expanding.delete(callee);
    return body;
  }

  /** A call of a helper, written out as an expression. */
  as_expression(call, frame) {
    const callee = this.callee_of(call);
    if (!callee || !is_helper(callee)) return;

    // As in a call, each argument is evaluated once, and all before the body.
    const value_of = (it) => this.rewrite(it, frame);
    const temps = call.arguments.every(is_plain) ? [] : call.arguments.map(new_temp);
    const args = call.arguments.map((it, i) => temps[i] ?? value_of(it));
    const body = this.copy_body(callee, (it) => this.join(it.statements, { callee, args }, true));
    if (body === undefined) return;

    temps.forEach(this.context.hoistVariableDeclaration);
    const setup = temps.map((it, i) => factory.createAssignment(it, value_of(call.arguments[i])));
    return factory.inlineExpressions([...setup, body]);
  }

  /** Statements as one expression. Only where they `end` the function may they return. */
  join([first, ...rest], frame, end) {
    if (first === undefined) return factory.createVoidZero();
    const value = () => this.rewrite(first.expression, frame);
    const then_rest = (step) => factory.createComma(step, this.join(rest, frame, end));
    if (ts.isExpressionStatement(first)) return then_rest(value());
    if (ts.isReturnStatement(first) && end) {
      return first.expression ? value() : factory.createVoidZero();
    }
    if (!ts.isIfStatement(first)) throw NOT_MOVABLE;

    const [yes, no] = [first.thenStatement, first.elseStatement].map(statements_of);
    const choose = (a, b, ends) => {
      const [test, if_so, if_not] = [value(), this.join(a, frame, ends), this.join(b, frame, ends)];
      return factory.createConditionalExpression(test, undefined, if_so, undefined, if_not);
    };
    return yes.some(ts.isReturnStatement)
      ? choose(yes, [...no, ...rest], end)
      : then_rest(choose(yes, no, false));
  }

  /** If `statement` starts with a call on the hot path: that call as a block, and then the rest. */
  as_block(statement, frame) {
    let call = statement;
    while (call !== undefined && !ts.isCallExpression(call)) call = first_part(call);
    const callee = call && !this.results.has(call) && this.callee_of(call);
    if (!callee || !this.is_hot(callee)) return;

    const has_rest = !ts.isExpressionStatement(call.parent);
    const result = has_rest ? new_temp() : null;
    const args = call.arguments.map(new_temp);
    const label = factory.createUniqueName(callee.name.text);
    const body = this.copy_body(callee, (it) => this.rewrite(it, { callee, args, label, result }));
    if (body === undefined) return;

    (has_rest ? [result, ...args] : args).forEach(this.context.hoistVariableDeclaration);
    const steps = call.arguments.map((it, i) => assignment(args[i], this.rewrite(it, frame)));
    if (has_rest) steps.push(assignment(result, factory.createVoidZero()));
    steps.push(factory.createLabeledStatement(label, body));
    if (!has_rest) return steps;

    this.results.set(call, result);
    try {
      return steps.concat(this.rewrite(statement, frame));
    } finally {
      this.results.delete(call);
    }
  }

  /** A `return` in a block. */
  leave({ expression }, frame) {
    const exit = factory.createBreakStatement(frame.label);
    if (expression === undefined) return exit;
    const value = this.rewrite(expression, frame);
    const step = frame.result ? factory.createAssignment(frame.result, value) : value;
    return [factory.createExpressionStatement(step), exit];
  }

  /** The value of a module's constant, if it is a number that follows from literals. */
  constant(it) {
    if (!it?.initializer || !is_in_scope(it) || !is_arithmetic(it.initializer)) return;
    return movable(() => this.rewrite(it.initializer, { callee: null }));
  }

  /** What stands for the identifier `name` in a copy. */
  resolve(name, { callee, args, label }) {
    const it = this.declaration_of(name);
    if (callee !== null && it?.parent === callee && ts.isParameter(it)) {
      // A helper's argument may be the caller's own variable.
      if (!label && is_written(name)) throw NOT_MOVABLE;
      return args[callee.parameters.indexOf(it)];
    }
    const is_global = it?.getSourceFile().isDeclarationFile ?? name.text === "undefined";
    const is_local = ts.findAncestor(it, (node) => node === callee);
    if (is_global || (is_local && it !== callee)) return factory.createIdentifier(name.text);
    if (!label || !it || !is_in_scope(it)) throw NOT_MOVABLE;

    const file = it.getSourceFile().fileName;
    if (!this.modules.has(file)) this.modules.set(file, factory.createUniqueName("inlined"));
    const scope = factory.createPropertyAccessExpression(this.modules.get(file), SCOPE);
    return factory.createPropertyAccessExpression(scope, it.name.text);
  }

  /** V8 does not know that a field is a boolean, and would test it for every falsy value. */
  is_flag(node) {
    if (!ts.isPropertyAccessExpression(node) || ts.isOptionalChain(node)) return false;
    const it = this.declaration_of(node.name);
    if (!it || !ts.isPropertyDeclaration(it) || is_written(node)) return false;
    return this.checker.getTypeAtLocation(it) === this.checker.getBooleanType();
  }

  /** `ASSERT(a)` becomes `a || ASSERT(false)`, which calls nothing while all is well. */
  assertion(call, frame) {
    const [condition, ...words] = call.arguments.map((it) => this.rewrite(it, frame));
    const args = [factory.createFalse(), ...words];
    const callee = this.rewrite(call.expression, frame);
    return factory.createLogicalOr(condition, factory.createCallExpression(callee, [], args));
  }

  /** What takes the place of `node`, if that is not just `node` with its parts rewritten. */
  replacement(node, frame) {
    if (ts.isIdentifier(node) && is_reference(node)) {
      const value = this.constant(this.declaration_of(node));
      return frame ? (value ?? this.resolve(node, frame)) : value;
    }
    if (ts.isCallExpression(node)) {
      if (node.expression.text === "ASSERT") return this.assertion(node, frame);
      return this.results.get(node) ?? this.as_expression(node, frame);
    }
    if (!ts.isStatement(node)) return;
    const is_exit = frame && ts.isReturnStatement(node);
    return this.as_block(node, frame) ?? (is_exit ? this.leave(node, frame) : undefined);
  }

  rewrite(node, frame) {
    if (ts.isTypeNode(node)) return node;
    if (frame && (ts.isFunctionLike(node) || ts.isShorthandPropertyAssignment(node))) {
      throw NOT_MOVABLE;
    }
    const replacement = this.replacement(node, frame);
    if (replacement) return replacement;

    let result = ts.visitEachChild(node, (it) => this.rewrite(it, frame), this.context);
    if (frame) result = detached(result);
    if (frame?.label) ts.setSourceMapRange(result, place_of(node));
    return this.is_flag(node) ? factory.createStrictEquality(result, factory.createTrue()) : result;
  }
}

/** A copy with no place in a file, for the printer would look its text up in the wrong one. */
function detached(node) {
  if (ts.isIdentifier(node)) return factory.createIdentifier(node.text);
  return ts.setOriginalNode(factory.cloneNode(node), undefined);
}

function place_of(node) {
  return { pos: node.pos, end: node.end, source: node.getSourceFile() };
}

/** `const variable = require(file)`, as `from` must say it. */
function import_of([file, variable], from) {
  const request = `./${path.relative(path.dirname(from.fileName), file).replace(/\.ts$/, "")}`;
  const args = [factory.createStringLiteral(request)];
  const module = factory.createCallExpression(factory.createIdentifier("require"), [], args);
  const declared = factory.createVariableDeclaration(variable, undefined, undefined, module);
  const list = factory.createVariableDeclarationList([declared], ts.NodeFlags.Const);
  return factory.createVariableStatement(undefined, list);
}

/** `is_hot` says of a declaration whether it is to be written out as a block. */
exports.inline = (checker, is_hot) => (context) => (file) => {
  const pass = new inliner(checker, is_hot, context);
  // Only inside a function does a temporary have a place.
  const find_functions = (node) =>
    ts.isFunctionDeclaration(node) || ts.isMethodDeclaration(node)
      ? pass.rewrite(node, null)
      : ts.visitEachChild(node, find_functions, context);
  const { statements } = find_functions(file);
  // They come last, so that the files still load in the order of their imports.
  const imports = [...pass.modules].map((entry) => import_of(entry, file));
  return factory.updateSourceFile(file, [...statements, ...imports]);
};
