// What can be told from its spelling to have no C counterpart.

import ts from "typescript";
import { name_of, target_of, walk } from "./nodes";
import type { refusal, rule } from "./refusals";
import type { sources } from "./sources";

type test = (node: ts.Node, source: sources) => boolean;

const K = ts.SyntaxKind;

const BUILTIN_METHODS = [Array, Object.getPrototypeOf(Int32Array), String, Number].flatMap((kind) =>
  Object.getOwnPropertyNames(kind.prototype),
);

function kinds(...list: ts.SyntaxKind[]): test {
  return (node) => list.includes(node.kind);
}

function operators(...list: ts.SyntaxKind[]): test {
  return (node) => ts.isBinaryExpression(node) && list.includes(node.operatorToken.kind);
}

function call_of(methods: string[]): test {
  return (node) =>
    ts.isPropertyAccessExpression(node) &&
    ts.isCallExpression(node.parent) &&
    node.parent.expression === node &&
    methods.includes(node.name.text);
}

/** A use, as a value, of one of JavaScript's globals, unless a variable hides it. */
function globals(names: string): test {
  const barred = names.split(" ");
  return (node, source) => {
    if (!ts.isIdentifier(node) || !barred.includes(node.text)) return false;
    const { parent } = node;
    const is_name = "name" in parent && parent.name === node;
    if (ts.isPartOfTypeNode(node) || (is_name && !ts.isShorthandPropertyAssignment(parent))) {
      return false;
    }
    return source.declaration_of(node)?.getSourceFile().isDeclarationFile ?? true;
  };
}

function is_in_function(node: ts.Node): boolean {
  return ts.findAncestor(node.parent, ts.isFunctionLike) !== undefined;
}

function is_closure(node: ts.Node): boolean {
  if (ts.isFunctionDeclaration(node)) return is_in_function(node);
  if (ts.isMethodDeclaration(node) || ts.isAccessor(node)) {
    return ts.isObjectLiteralExpression(node.parent);
  }
  return ts.isArrowFunction(node) || ts.isFunctionExpression(node);
}

function is_method(node: ts.Node): boolean {
  const is_code = ts.isMethodDeclaration(node) || ts.isAccessor(node);
  return ts.isClassStaticBlockDeclaration(node) || (is_code && ts.isClassLike(node.parent));
}

function is_fraction(node: ts.Node): boolean {
  return ts.isNumericLiteral(node) && /^[\d_]*\.|^[\d_]+e-/i.test(node.getText());
}

/** A table at the top of a file may copy another: in C, its entries are written out. */
function spreads_or_gathers(node: ts.Node): boolean {
  if (ts.isSpreadElement(node) || ts.isSpreadAssignment(node)) return is_in_function(node);
  return (ts.isParameter(node) || ts.isBindingElement(node)) && node.dotDotDotToken !== undefined;
}

function joins_strings(node: ts.Node, source: sources): boolean {
  if (!operators(K.PlusToken, K.PlusEqualsToken)(node, source))
    return ts.isTemplateExpression(node);
  const { left, right } = node as ts.BinaryExpression;
  return ts.isStringLiteralLike(left) || ts.isStringLiteralLike(right);
}

function appends(node: ts.Node): boolean {
  if (!ts.isElementAccessExpression(node) || target_of(node.parent) !== node) return false;
  return node.argumentExpression.getText() === `${node.expression.getText()}.length`;
}

function sets_length(node: ts.Node): boolean {
  if (!ts.isPropertyAccessExpression(node) || node.name.text !== "length") return false;
  return target_of(node.parent) === node;
}

function is_coroutine(node: ts.Node): boolean {
  if (!ts.isFunctionLike(node)) return false;
  const is_async = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Async;
  return is_async !== 0 || ("asteriskToken" in node && node.asteriskToken !== undefined);
}

/** Each message, with the tests that lead to it. `NAME` stands for the text that they matched. */
const RULES: Partial<Record<rule, [string, ...test[]][]>> = {
  "no-closures": [
    [
      "C has no closures; declare a named function at the top level, and pass it what it needs.",
      is_closure,
    ],
    ["C calls a function with its arguments alone.", call_of(["bind", "call", "apply"])],
  ],
  "no-methods": [
    [
      "C's arrays, strings and numbers have no methods; write the loop, or use a list_head.",
      call_of(BUILTIN_METHODS),
    ],
    ["A struct has no methods; declare a function that takes it.", is_method],
  ],
  "no-collections": [
    [
      "Xen has no NAME; use a list_head, a cpumask, an array by id, or a field of sched_priv.",
      globals("Map Set WeakMap WeakSet WeakRef"),
    ],
    [
      "Xen has no Map or Set; use a list_head, a cpumask, or an array by id.",
      call_of(["get", "has", "add", "delete", "clear"]),
    ],
    [
      "A struct is no dictionary: its fields are fixed; name each, or use an array by id.",
      kinds(K.ForInStatement, K.DeleteExpression),
      operators(K.InKeyword),
    ],
  ],
  "no-exceptions": [
    [
      "C has no exceptions; return -EINVAL, or ASSERT() what cannot happen.",
      kinds(K.ThrowStatement, K.TryStatement),
    ],
  ],
  "no-floating-point": [
    ["Xen has no Math; use div(), mod(), min(), max(), abs() or BIT().", globals("Math")],
    [
      "Xen uses no floating point, so it has no NAME; use integers, and a constant for a limit.",
      globals("Infinity NaN Number parseFloat isNaN isFinite Float32Array Float64Array"),
    ],
    [
      "This keeps the fraction, which C would drop; use div().",
      operators(K.SlashToken, K.SlashEqualsToken),
    ],
    [
      "C has no power operator; use BIT(), or multiply.",
      operators(K.AsteriskAsteriskToken, K.AsteriskAsteriskEqualsToken),
    ],
    ["Xen uses no floating point; scale to an integer, as Credit2 does its loads.", is_fraction],
  ],
  "no-variable-length": [
    ["C cannot spread or gather values; name each.", spreads_or_gathers],
    ["C cannot join strings; use printk() or snprintf().", joins_strings],
    ["C's arrays keep their length; use a list_head.", sets_length, appends],
  ],
  "no-runtime": [
    [
      "NAME is JavaScript's own, and has no counterpart in Xen; use structs, lists and loops.",
      globals("Array Object String Boolean BigInt Symbol RegExp JSON Reflect Proxy Promise"),
      globals("Function eval parseInt"),
    ],
    [
      "NAME is outside simulated time; use NOW() and set_timer().",
      globals("Date performance setTimeout setInterval setImmediate queueMicrotask"),
    ],
    ["Xen has no NAME; use printk() and boot parameters.", globals("console process globalThis")],
    ["An op runs to its end; keep the state in a struct, and set a timer.", is_coroutine],
    [
      "C has no types at run time; use a flag.",
      kinds(K.TypeOfExpression),
      operators(K.InstanceOfKeyword),
    ],
    ["Xen has no regular expressions; compare whole strings.", kinds(K.RegularExpressionLiteral)],
  ],
};

/** Only the simulator runs it, so the port leaves it out: debug output, and a table's counters. */
export function is_dropped(node: ts.Node, source: sources): boolean {
  if (ts.isIfStatement(node)) return is_debug_test(node.expression, source) && !node.elseStatement;
  if (ts.isExpressionStatement(node)) return source.platform_callee(node.expression) === "dprintk";
  if (ts.isVariableDeclaration(node)) return /\bsched_counter\b/.test(node.type?.getText() ?? "");
  return ts.isPropertyAssignment(node) && name_of(node) === "counters";
}

export function is_debug_test(node: ts.Expression, source: sources): boolean {
  if (ts.isPropertyAccessExpression(node)) {
    return source.platform_type(node.expression) === "debug_channel";
  }
  const is_and = operators(K.AmpersandAmpersandToken)(node, source);
  return is_and && is_debug_test((node as ts.BinaryExpression).left, source);
}

export function refuse_syntax(file: ts.SourceFile, source: sources): refusal[] {
  const found: refusal[] = [];
  const rules = Object.entries(RULES) as [rule, [string, ...test[]][]][];
  walk(file, (node) => {
    if (is_dropped(node, source)) return false;
    for (const [rule, checks] of rules) {
      for (const [text, ...tests] of checks) {
        if (!tests.some((test) => test(node, source))) continue;
        found.push({ node, rule, message: text.replace("NAME", () => node.getText()) });
      }
    }
  });
  return found;
}
