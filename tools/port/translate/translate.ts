// The two uses of the translator: to find all that has no C, and to write the C.

import ts from "typescript";
import type { loaded_scheduler } from "../../../xen/include/sched_if";
import { refuse_insides } from "../subset/insides";
import { name_of } from "../subset/nodes";
import { merge_refusals, type refusal } from "../subset/refusals";
import type { sources } from "../subset/sources";
import { is_dropped, refuse_syntax } from "../subset/syntax";
import { check_allocations } from "./allocations";
import { constant_value, enum_item } from "./constants";
import { file_lines } from "./file";
import { function_item } from "./functions";
import { scope } from "./scope";
import { needs_setup, setup_item, struct_item } from "./structs";
import { read_table, table_item } from "./table";
import { item, unit } from "./unit";

/** Tables, counters, debug channels and other names for functions become no constant of C's. */
function is_declarative(u: unit, node: ts.VariableDeclaration): boolean {
  const { source } = u;
  if (!(node.parent.flags & ts.NodeFlags.Const) || !node.initializer) return false;
  if (!ts.isIdentifier(node.name)) return source.fields_of(node.initializer) !== undefined;
  const type = source.checker.getTypeAtLocation(node);
  const entry = type.getNumberIndexType() ?? type;
  const is_listed = ["do_schedule", "per", "enabled"].some((field) => entry.getProperty(field));
  const is_object =
    ts.isObjectLiteralExpression(source.origin(node.initializer)) && !type.getProperty("initial");
  const is_list =
    node.type !== undefined &&
    /\b(sched_promise|sched_counter|scheduler|_params?)\b/.test(node.type.getText());
  return is_listed || is_object || is_list || source.function_of(node.initializer) !== undefined;
}

/** An import, an export, a type, or a directive such as "use strict". */
function runs_nothing(node: ts.Statement): boolean {
  if (ts.isModuleDeclaration(node)) return false;
  return (
    ts.isDeclarationStatement(node) || ts.isEmptyStatement(node) || /^["']/.test(node.getText())
  );
}

/** Translates it even if the table does not reach it, so that all that has no C is found. */
function try_statement(u: unit, node: ts.Statement): void {
  const is_ambient =
    ts.canHaveModifiers(node) &&
    ts.getModifiers(node)?.some((it) => it.kind === ts.SyntaxKind.DeclareKeyword);
  if (is_ambient || is_dropped(node, u.source)) return;
  if (ts.isFunctionDeclaration(node)) {
    if (node.body !== undefined) function_item(u, node);
  } else if (ts.isClassDeclaration(node)) {
    struct_item(u, node);
    if (needs_setup(u, node)) setup_item(u, node);
  } else if (ts.isEnumDeclaration(node)) {
    enum_item(u, node);
  } else if (ts.isVariableStatement(node)) {
    for (const it of node.declarationList.declarations.filter((it) => !is_declarative(u, it))) {
      constant_value(new scope(u, new item("macro", name_of(it), it)), it);
    }
  } else if (!runs_nothing(node)) {
    const is_unresolved =
      ts.isExpressionStatement(node) &&
      u.source.is_unresolved(u.source.checker.getTypeAtLocation(node.expression));
    u.refuse(
      node,
      "no-globals",
      "C runs nothing at the top of a file; do this in init.",
      is_unresolved ? "unresolved" : undefined,
    );
  }
}

export interface translation {
  /** In the files that were asked for, and in whatever they reach. */
  refusals: refusal[];
  /** The C, less its first lines. Null without a loaded table, or with a refusal. */
  lines: string[] | null;
  /** The fields that the scheduler adds to `domain_params` and `pool_params`. */
  settings: unit["settings"];
}

export function translate_files(
  source: sources,
  files: readonly ts.SourceFile[],
  loaded?: loaded_scheduler,
): translation {
  const u = new unit(source);
  const table = u.attempt(source.root.endOfFileToken, () => read_table(u));
  for (const file of files)
    file.statements.forEach((it) => u.attempt(it, () => try_statement(u, it)));
  u.finish();
  const written = table && loaded && table_item(u, table, loaded);
  if (table !== undefined) check_allocations(u, table.ops);

  const plain = files.flatMap((it) => [
    ...refuse_syntax(it, source),
    ...refuse_insides(it, source),
  ]);
  const refusals = merge_refusals(plain, u.refusals);
  const lines = written && refusals.length === 0 ? file_lines(source, written) : null;
  return { refusals, lines, settings: u.settings };
}
