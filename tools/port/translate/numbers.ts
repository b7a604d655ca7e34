// What can be known of a number without running anything: its value, whether it is a time, and
// whether it fits the 32 bits to which JavaScript's bit operators cut it.

import ts from "typescript";
import * as lib from "../../../xen/include/lib";
import { MICROSECS, MILLISECS, SECONDS } from "../../../xen/include/time";
import { bare, is_assignment, target_of, walk } from "../subset/nodes";
import { is_platform } from "../subset/program";
import type { sources } from "../subset/sources";

type arithmetic = (a: number, b: number) => number;

const { abs, BIT, div, max, min, mod, mul_u32 } = lib;
const FUNCTIONS: Record<string, arithmetic | undefined> = {
  ...{ abs, BIT, div, max, min, mod, mul_u32 },
  ...{ MICROSECS, MILLISECS, SECONDS },
};

const OPERATORS: Record<string, arithmetic | undefined> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "%": (a, b) => a % b,
  "&": (a, b) => a & b,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
  "<<": (a, b) => a << b,
  ">>": (a, b) => a >> b,
  ">>>": (a, b) => a >>> b,
};

/** `+` for both `a + b` and `a += b`. */
export function operator_of(node: ts.BinaryExpression): string {
  const text = node.operatorToken.getText();
  return is_assignment(node) && text !== "=" ? text.slice(0, -1) : text;
}

export class number_facts {
  private readonly writes = new Map<ts.Node, ts.Expression[]>();

  constructor(private readonly source: sources) {}

  private find_writes(node: ts.Node): (ts.Expression | undefined)[] {
    const { source } = this;
    if (ts.isFunctionDeclaration(node)) {
      const returned: (ts.Expression | undefined)[] = [];
      walk(node, (it) => void (ts.isReturnStatement(it) && returned.push(it.expression)));
      return returned;
    }
    const assigned = source.uses_of(node).filter((use) => target_of(use.parent) === use);
    const own = [
      (node as ts.VariableDeclaration).initializer,
      ...assigned.map((use) => use.parent as ts.Expression),
    ];
    if (!ts.isParameter(node)) return own;

    const callee = ts.isConstructorDeclaration(node.parent) ? node.parent.parent : node.parent;
    const calls = source
      .uses_of(callee)
      .map((use) => use.parent)
      .filter(ts.isCallOrNewExpression);
    return [...own, ...calls.map((it) => it.arguments?.[node.parent.parameters.indexOf(node)])];
  }

  /** The values of a variable, a field, a parameter or a function, and the assignments to it. */
  private writes_to(node: ts.Node): ts.Expression[] {
    if (!this.writes.has(node))
      this.writes.set(
        node,
        this.find_writes(node).filter((it) => it !== undefined),
      );
    return this.writes.get(node)!;
  }

  /** What a variable, a field or a parameter is given. */
  values_of(declaration: ts.Node): ts.Expression[] {
    return this.writes_to(declaration).map((it) => (is_assignment(it) ? it.right : it));
  }

  constant(given: ts.Expression): number | undefined {
    const node = this.source.origin(given);
    if (ts.isNumericLiteral(node)) return Number(node.text);
    if (ts.isPrefixUnaryExpression(node)) {
      const value = this.constant(node.operand);
      const sign = ts.tokenToString(node.operator)!;
      return value === undefined ? value : { "-": -value, "+": value, "~": ~value }[sign];
    }
    if (ts.isBinaryExpression(node)) {
      return this.apply(OPERATORS[node.operatorToken.getText()], [node.left, node.right]);
    }
    if (ts.isCallExpression(node)) {
      return this.apply(FUNCTIONS[this.source.platform_callee(node) ?? ""], node.arguments);
    }
    const member = this.source.declaration_of(node);
    const value = member && ts.isEnumMember(member) && this.source.checker.getConstantValue(member);
    return typeof value === "number" ? value : undefined;
  }

  private apply(fn: arithmetic | undefined, args: readonly ts.Expression[]): number | undefined {
    const values = fn && args.map((it) => this.constant(it));
    return values?.every((it) => it !== undefined) ? fn!(values[0], values[1]) : undefined;
  }

  /** Of a variable, a field, a parameter or a function's result. */
  holds_time(declaration: ts.Node | undefined, seen = new Set<ts.Node>()): boolean {
    if (declaration === undefined || seen.has(declaration)) return false;
    seen.add(declaration);
    if (ts.isBindingElement(declaration))
      return this.holds_time(this.source.field_of(declaration), seen);
    const { type } = declaration as ts.VariableDeclaration;
    if (type !== undefined) return /\bs_time_t\b/.test(type.getText());
    return this.values_of(declaration).some((it) => this.is_time(it, seen));
  }

  is_time(given: ts.Expression, seen = new Set<ts.Node>()): boolean {
    const node = bare(given);
    const is_time = (it: ts.Expression | undefined): boolean =>
      it !== undefined && this.is_time(it, new Set(seen));
    if (ts.isConditionalExpression(node)) return [node.whenTrue, node.whenFalse].some(is_time);
    if (ts.isPrefixUnaryExpression(node)) return node.getText()[0] === "-" && is_time(node.operand);
    if (ts.isElementAccessExpression(node)) return is_time(node.expression);
    if (ts.isBinaryExpression(node)) {
      return "+-*%".includes(operator_of(node)) && [node.left, node.right].some(is_time);
    }
    if (!ts.isCallExpression(node)) return this.holds_time(this.source.declaration_of(node), seen);

    const name = this.source.platform_callee(node) ?? "";
    const [a, b] = node.arguments;
    if (name === "div") return is_time(a) && !is_time(b);
    if (["min", "max", "abs", "mod"].includes(name)) return is_time(a) || is_time(b);
    return this.holds_time(this.source.function_of(node.expression), seen);
  }

  /** A constant that, as a mask, leaves no sign and no higher bit. */
  is_low_mask(node: ts.Expression): boolean {
    const value = this.constant(node);
    return value !== undefined && value >= 0 && value < 2 ** 31;
  }

  /** Whether it always fits an `int32_t`. What depends only on itself does. */
  fits_32(given: ts.Expression, seen = new Set<ts.Node>()): boolean {
    const node = bare(given);
    const fits = (it: ts.Expression): boolean => this.fits_32(it, seen);
    const value = this.constant(node);
    if (value !== undefined) return value === (value | 0);
    if (ts.isConditionalExpression(node)) return fits(node.whenTrue) && fits(node.whenFalse);
    if (ts.isPrefixUnaryExpression(node)) return node.operator === ts.SyntaxKind.TildeToken;
    if (ts.isBinaryExpression(node)) {
      const operator = operator_of(node);
      if (operator === "=" || operator === "%") return fits(node.right);
      return ["&", "|", "^", "<<", ">>"].includes(operator);
    }
    if (!ts.isCallExpression(node)) return this.holds_32(this.source.declaration_of(node), seen);

    const name = this.source.platform_callee(node);
    if (name === undefined) return this.holds_32(this.source.function_of(node.expression), seen);
    if (name === "div" || name === "mod") return fits(node.arguments[name === "div" ? 0 : 1]);
    return name.startsWith("cpumask_") || (/^(min|max)$/.test(name) && node.arguments.every(fits));
  }

  private holds_32(declaration: ts.Node | undefined, seen: Set<ts.Node>): boolean {
    if (declaration === undefined || this.holds_time(declaration)) return false;
    if (seen.has(declaration) || is_platform(declaration)) return true;
    seen.add(declaration);
    if (ts.isBindingElement(declaration))
      return this.holds_32(this.source.field_of(declaration), seen);
    const writes = this.writes_to(declaration);
    return writes.length > 0 && writes.every((it) => this.fits_32(it, seen));
  }
}
