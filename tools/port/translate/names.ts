// The C names. They are the TypeScript's, unless C, Xen or another file has the same.

import path from "node:path";
import ts from "typescript";
import { is_global, name_of, walk } from "../subset/nodes";
import { is_platform } from "../subset/program";
import { RUNTIME_MACROS, RUNTIME_NAMES, RUNTIME_STRUCTS } from "../subset/runtime";
import type { sources } from "../subset/sources";

/** C's keywords, and the macros without arguments of the compiler and of Xen's basic headers. */
const TAKEN_EVERYWHERE = `asm auto char double extern float goto inline int long register restrict
  short signed sizeof static struct typedef union unsigned volatile bool linux unix NULL noinline
  always_inline noreturn asmlinkage s_time_t cpumask_t int8_t int16_t int32_t int64_t uint8_t
  uint16_t uint32_t uint64_t size_t mod streq`.split(/\s+/);

/** The other names of those headers. */
const TAKEN_AT_TOP = new RegExp(
  `^([su](8|16|32|64)|(U?(INT|LONG|SHRT|CHAR)\\d*|SIZE)_(MIN|MAX)|[KMG]B|(BITS|BYTES)_PER_\\w+|
  PAGE_\\w+|CONFIG_\\w+|MIN|MAX|ABS|SWAP|ROUNDUP|ROUNDDOWN|DIV_ROUND(_UP)?|IS_ALIGNED|BUG(_ON)?|
  GENMASK|likely|unlikely|barrier|offsetof|container_of|clamp|swap|m(in|ax)_t|main|mem(set|cpy))$`.replace(
    /\s/g,
    "",
  ),
);

export function c_identifier(name: string): string {
  return name.replace(/^#/, "").replace(/\W|^(?=\d)/g, "_");
}

/** For a variable, a parameter or a field. */
export function inner_name(given: string): string {
  const name = c_identifier(given);
  const is_macro = RUNTIME_MACROS.has(name) && !/^(abs|printk|snprintf)$/.test(name);
  return is_macro || TAKEN_EVERYWHERE.includes(name) ? `${name}_` : name;
}

/** `name`, or with the lowest number that makes it free. */
export function first_free(name: string, is_taken: (name: string) => boolean): string {
  let free = name;
  for (let n = 2; is_taken(free); n++) free = `${name}${n}`;
  return free;
}

export class global_names {
  private readonly given = new Map<unknown, string>();
  private readonly used = new Set<string>();
  /** Of variables and fields, which a macro of the same name would replace. */
  private readonly inner = new Set([...RUNTIME_STRUCTS.values()].flatMap((it) => [...it]));
  /** What the source declares at the top of its files. */
  private readonly spoken_for = new Set<string>();

  constructor(source: sources) {
    for (const file of source.files.filter((it) => !is_platform(it))) {
      walk(file, (node) => {
        const is_variable = ts.isVariableDeclaration(node) || ts.isBindingElement(node);
        if (is_global(node) || ts.isFunctionDeclaration(node)) this.spoken_for.add(name_of(node));
        else if (is_variable || ts.isParameter(node) || ts.isPropertyDeclaration(node)) {
          this.inner.add(name_of(node));
        }
      });
    }
  }

  /** Of a function, a constant or a struct. On a clash, it takes its file's name as a prefix. */
  of(node: ts.Node, wanted = name_of(node)): string {
    const space = ts.isClassDeclaration(node) || ts.isEnumDeclaration(node) ? "struct " : "";
    const name = c_identifier(wanted);
    const stem = c_identifier(path.parse(node.getSourceFile().fileName).name);
    const prefix = name === name.toUpperCase() ? stem.toUpperCase() : stem;
    return this.claim(node, space, this.is_taken(space, name) ? `${prefix}_${name}` : name);
  }

  of_macro(node: ts.Node, wanted = name_of(node)): string {
    const upper = wanted.toUpperCase();
    return this.of(
      node,
      this.inner.has(wanted) ? first_free(upper, (it) => this.inner.has(it)) : wanted,
    );
  }

  /** For what the source has no name for. The same `key` gets the same name. */
  invent(key: unknown, wanted: string): string {
    const is_spoken_for = (name: string): boolean =>
      this.spoken_for.has(name) || this.inner.has(name);
    return this.claim(key, "", first_free(c_identifier(wanted), is_spoken_for));
  }

  private is_taken(space: string, name: string): boolean {
    if (this.used.has(space + name) || inner_name(name) !== name) return true;
    return space === ""
      ? RUNTIME_NAMES.has(name) || TAKEN_AT_TOP.test(name)
      : RUNTIME_STRUCTS.has(name);
  }

  private claim(key: unknown, space: string, wanted: string): string {
    if (!this.given.has(key)) {
      const name = first_free(wanted, (it) => this.is_taken(space, it));
      this.given.set(key, name);
      this.used.add(space + name);
    }
    return this.given.get(key)!;
  }
}
