// The C file in the making: its items, each translated when it is first needed, and its refusals.

import ts from "typescript";
import type { refusal, rule } from "../subset/refusals";
import type { sources } from "../subset/sources";
import { effect_finder } from "./effects";
import { global_names } from "./names";
import { number_facts } from "./numbers";
import type { c_type, signature, struct_type } from "./types";

/** Something at the top of the C file. */
export class item {
  /** A function's are only its body. */
  lines: string[] = [];
  /** A function's head, since whether it needs `cf_check` is known only at the end. */
  head: ((is_prototype: boolean) => string[]) | null = null;
  /** What must be declared before it. Of a struct in `mentions`, the name is enough. */
  readonly needs = new Set<item>();
  readonly mentions = new Set<item>();
  /** The structs that it allocates, and its calls. */
  readonly allocations: { node: ts.Node; type: struct_type }[] = [];
  readonly calls: { node: ts.Node; callee: item }[] = [];
  is_address_taken = false;

  constructor(
    readonly kind: "macro" | "data" | "struct" | "function",
    readonly name: string,
    /** Gives it its place in the file. */
    readonly node: ts.Node,
  ) {}

  forget_uses(): void {
    this.needs.clear();
    this.mentions.clear();
    this.allocations.length = this.calls.length = 0;
  }
}

export class unit {
  readonly numbers: number_facts;
  readonly effects: effect_finder;
  readonly names: global_names;
  readonly refusals: refusal[] = [];
  /** The table's ops. Null for a file that has no table. */
  ops: Map<string, ts.FunctionDeclaration> | null = null;
  /** The functions that are ops or timers' handlers, with the signature that this gives them. */
  readonly roles = new Map<ts.Node, signature>();

  /** The fields that the scheduler adds to `domain_params` and `pool_params`. */
  readonly settings = {
    domain_params: new Map<string, c_type>(),
    pool_params: new Map<string, c_type>(),
  };

  private readonly items = new Map<unknown, item>();
  private readonly waiting: (() => void)[] = [];

  constructor(readonly source: sources) {
    this.numbers = new number_facts(source);
    this.effects = new effect_finder(source);
    this.names = new global_names(source);
  }

  refuse(node: ts.Node, rule: rule, message: string, kind?: refusal["kind"]): void {
    this.refusals.push({ node, rule, message, kind });
  }

  /** The item for `key`. If it is new, `write` fills it in before `finish()` returns. */
  item(key: unknown, make: () => item, write: (it: item) => void): item {
    if (!this.items.has(key)) {
      const made = make();
      this.items.set(key, made);
      this.waiting.push(() => this.attempt(made.node, () => write(made)));
    }
    return this.items.get(key)!;
  }

  /** The source has had no type check, so it can be circular, or call with too few arguments. */
  attempt<T>(node: ts.Node, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof RangeError || error instanceof TypeError)) throw error;
      const at = ts.getNameOfDeclaration(node as ts.Declaration) ?? node;
      this.refuse(
        at,
        "c-types",
        "This cannot be followed into C; mend its type errors, or write it in plainer steps.",
      );
    }
  }

  all_items(): item[] {
    return [...this.items.values()];
  }

  finish(): void {
    while (this.waiting.length > 0) this.waiting.shift()!();
  }
}
