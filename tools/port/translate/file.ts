// Puts the items into one C file, in the order of the source. What C must know sooner moves up.

import path from "node:path";
import ts from "typescript";
import { is_platform, own_name } from "../subset/program";
import type { sources } from "../subset/sources";
import { comment, prelude_of, tidy } from "../text/comments";
import type { item } from "./unit";

/** `sched/credit` for all of Credit's files. A user's are one group, and the hypervisor's another. */
function group_of(file: ts.SourceFile): string {
  return is_platform(file) ? "xen" : (/^sched\/\w+/.exec(own_name(file.fileName))?.[0] ?? "own");
}

/** A scheduler's files stay together, behind those that they build on. */
function ordered_files(source: sources): ts.SourceFile[] {
  const rank = (file: ts.SourceFile): number =>
    is_platform(file) ? -1 : source.files.findLastIndex((it) => group_of(it) === group_of(file));
  return source.files.toSorted((a, b) => rank(a) - rank(b));
}

function reached_from(table: item): Set<item> {
  const reached = new Set([table]);
  for (const it of reached) for (const other of [...it.needs, ...it.mentions]) reached.add(other);
  return reached;
}

function statement_of(node: ts.Node): ts.Node {
  return ts.findAncestor(node, (it) => ts.isSourceFile(it.parent))!;
}

/** The comment that a file starts with, under the file's name. */
function banner(file: ts.SourceFile, source: sources): string[] {
  const [first] = file.statements;
  const { detached, attached } = prelude_of(first);
  const text = detached[0] ?? (ts.isImportDeclaration(first) ? attached : []);
  const own = own_name(file.fileName);
  const name =
    group_of(file) === "own"
      ? path.relative(path.dirname(source.root.fileName), file.fileName)
      : own;
  const is_named = text[0]?.startsWith(path.basename(name));
  if (is_platform(file) || text.length === 0) return comment([`From ${name}.`], 0);
  return comment(is_named ? text : [name, "", ...text], 0);
}

class writer {
  readonly lines: string[] = [];
  private readonly written = new Set<item>();
  private readonly announced = new Set<item>();
  private readonly commented = new Set<ts.Node>();
  private last: item | null = null;

  add(lines: string[]): void {
    this.lines.push("", ...lines);
    this.last = null;
  }

  /** Writes `it`, after all that it needs. */
  write(it: item): void {
    if (this.written.has(it)) return;
    this.written.add(it);
    const needed = [...it.needs].filter((other) => other !== it);
    // A macro needs nothing until it is used.
    for (const other of it.kind === "macro" ? [] : needed) this.provide(other);
    if (it.kind !== "struct") this.announce([...it.mentions]);
    else it.mentions.forEach((other) => this.announce_in_struct(other, it));

    const statement = statement_of(it.node);
    const is_own =
      !this.commented.has(statement) &&
      (ts.isVariableDeclaration(it.node) || it.node === statement);
    const { attached, is_after_gap } = prelude_of(statement);
    if (is_own) this.commented.add(statement);
    const follows_on = it.kind === "macro" && this.last?.kind === "macro" && !is_after_gap;
    this.lines.push(
      ...(follows_on ? [] : [""]),
      ...(is_own ? comment(attached, 0) : []),
      ...(it.head?.(false) ?? []),
      ...it.lines,
    );
    this.last = it;
  }

  private provide(it: item): void {
    if (it.kind === "function")
      return this.announce(
        [...it.mentions, it].filter((other) => other === it || !this.written.has(it)),
      );
    this.write(it);
    if (it.kind === "macro") it.needs.forEach((other) => other === it || this.provide(other));
  }

  /** A member's type declares its struct, except within the parameters of a function pointer. */
  private announce_in_struct(other: item, struct: item): void {
    if (struct.lines.some((line) => line.includes("(*"))) this.announce([other]);
    this.announced.add(other);
  }

  private announce(items: item[]): void {
    const fresh = items.filter((it) => !this.written.has(it) && !this.announced.has(it));
    fresh.forEach((it) => this.announced.add(it));
    if (fresh.length > 0)
      this.add(fresh.flatMap((it) => it.head?.(true) ?? [`struct ${it.name};`]));
  }
}

/** All that `table` reaches, and then the table. */
export function file_lines(source: sources, table: item): string[] {
  const items = [...reached_from(table)].filter((it) => it !== table);
  const out = new writer();

  for (const file of ordered_files(source)) {
    const own = [...items, table].filter((it) => it.node.getSourceFile() === file);
    if (own.length === 0) continue;
    out.add(banner(file, source));
    let headings: string[][] = [];
    for (const statement of [...file.statements, file.endOfFileToken]) {
      const found = prelude_of(statement).detached.slice(statement === file.statements[0] ? 1 : 0);
      if (found.length > 0) headings = found;
      const here = own.filter((it) => it !== table && statement_of(it.node) === statement);
      if (here.length > 0) headings.splice(0).forEach((text) => out.add(comment(text, 0)));
      // A struct comes before the function that sets it up.
      here.sort(
        (a, b) =>
          a.node.pos - b.node.pos || Number(b.kind === "struct") - Number(a.kind === "struct"),
      );
      here.forEach((it) => out.write(it));
    }
  }
  out.write(table);
  return tidy(out.lines);
}
