// What has no C, and where. The lint and the generator report the same list.

import path from "node:path";
import type ts from "typescript";
import type { source_pos } from "../../libxlu/errors";

/** The lint's rules, after `portable/`. */
export type rule =
  | "no-closures"
  | "no-methods"
  | "no-collections"
  | "no-exceptions"
  | "no-floating-point"
  | "no-variable-length"
  | "no-runtime"
  | "no-globals"
  | "no-allocation"
  | "no-insides"
  | "c-types";

export interface refusal {
  node: ts.Node;
  rule: rule;
  /** What is wrong, and what to write instead. */
  message: string;
  /**
   * An `echo` most likely follows from a refusal elsewhere, as the use of a variable does from its
   * type. What is `unresolved` is the compiler's to report, so the lint leaves it out.
   */
  kind?: "echo" | "unresolved";
}

/** The file is named from the working directory, if it is below that. */
export function position_of({ node }: refusal): source_pos {
  const source = node.getSourceFile();
  const { line, character } = source.getLineAndCharacterOfPosition(node.getStart());
  const near = path.relative(".", source.fileName);
  return {
    file: near.startsWith("..") ? source.fileName : near,
    line: line + 1,
    column: character + 1,
  };
}

function overlap(a: ts.Node, b: ts.Node): boolean {
  return a.getSourceFile() === b.getSourceFile() && a.getStart() < b.end && b.getStart() < a.end;
}

/** One refusal for each fault, in the order of the source. The `plain` ones say it best. */
export function merge_refusals(plain: refusal[], others: refusal[]): refusal[] {
  const all = [...plain];
  const is_new = (it: refusal): boolean => !all.some(({ node }) => overlap(node, it.node));
  for (const it of others) if (it.kind !== "echo" && is_new(it)) all.push(it);
  if (all.length === 0) for (const it of others) if (is_new(it)) all.push(it);

  const file = ({ node }: refusal): string => node.getSourceFile().fileName;
  return all.sort(
    (a, b) => file(a).localeCompare(file(b)) || a.node.getStart() - b.node.getStart(),
  );
}
