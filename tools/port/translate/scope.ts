// What is known while one function, or one constant, is translated: its variables and its blocks.

import ts from "typescript";
import { name_of, walk } from "../subset/nodes";
import { assignment, type doc, flat, lay_out } from "../text/layout";
import { first_free, inner_name } from "./names";
import { mention } from "./structs";
import { type c_type, declare, type signature } from "./types";
import type { item, unit } from "./unit";
import { primary, type value } from "./values";

/** Xen's dialect wants a block's declarations before its first statement. */
export class block {
  readonly declarations: string[] = [];
  readonly lines: string[] = [];
  /** How many C statements `lines` are. */
  count = 0;
  /** Where its variables are declared: a body without braces has none of its own. */
  readonly home: block;
  /** The declarations of the variables that have been lifted out of loops, by name. */
  readonly lifted = new Map<string, string>();

  constructor(
    readonly depth: number,
    home?: block,
  ) {
    this.home = home ?? this;
  }

  /** A whole statement, less its semicolon. */
  add(statement: doc): void {
    this.lines.push(...lay_out([statement, ";"], this.depth));
    this.count++;
  }

  /** No statement has been written, so a declaration's value would be worked out in its turn. */
  is_empty(): boolean {
    return this.home === this && this.count === 0;
  }

  declare(declaration: doc, initial?: doc): void {
    const whole = initial === undefined ? declaration : assignment(declaration, "=", initial);
    this.home.declarations.push(...lay_out([whole, ";"], this.home.depth));
  }
}

export class scope {
  block = new block(1);
  /** `this`, in a constructor. */
  self: value | null = null;
  readonly variables = new Map<ts.Node, value>();
  /** The objects beside variables that are backed. */
  readonly spaces = new Map<ts.Node, value>();
  /** The parameters that bring the length of another. */
  readonly lengths = new Map<ts.Node, value>();
  /** Constants that are another name for an array, with the struct and the field that they name. */
  readonly aliases = new Map<ts.Node, { owner: ts.Expression; field: string }>();
  /** The parts of an optional chain that have been translated. */
  readonly substitutes = new Map<ts.Node, value>();
  readonly declared = new Set<ts.Node>();
  readonly read = new Set<ts.Node>();
  /** The labels that have been jumped to. */
  readonly labels = new Set<string>();
  private readonly names = new Set<string>();

  constructor(
    readonly unit: unit,
    readonly item: item,
    /** The variables and statements that an earlier translation found no use for. */
    readonly unread = new Set<ts.Node>(),
    readonly signature?: signature,
  ) {
    walk(item.node, (node) => void (ts.isIdentifier(node) && this.names.add(node.text)));
  }

  /** A name that the source does not use here. */
  fresh_name(wanted: string): string {
    const name = first_free(inner_name(wanted), (it) => this.names.has(it));
    this.names.add(name);
    return name;
  }

  /** Gives a declaration of the source its C variable, which the caller declares. */
  bind(declaration: ts.Node, type: c_type, name = inner_name(name_of(declaration))): value {
    mention(this.unit, this.item, type);
    const variable = primary(name, type);
    this.variables.set(declaration, variable);
    return variable;
  }

  temporary(wanted: string, type: c_type): value {
    const variable = primary(this.fresh_name(wanted), type);
    mention(this.unit, this.item, type);
    this.block.declare(declare(type, flat(variable.text)));
    return variable;
  }

  /** Runs `write` with `inner` as the present block. */
  within(inner: block, write: () => void): block {
    const outer = this.block;
    this.block = inner;
    write();
    this.block = outer;
    return inner;
  }
}
