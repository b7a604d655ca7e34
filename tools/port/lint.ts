// The generator's refusals in one file, for tools/eslint/portable.js.

import path from "node:path";
import { located } from "../libxlu/errors";
import { position_of, type rule } from "./subset/refusals";
import { sources } from "./subset/sources";
import { translate_files } from "./translate/translate";

export interface finding {
  rule: rule;
  message: string;
  /** Offsets in the text. */
  range: [number, number];
}

export function lint(file: string, text: string): finding[] {
  const source = new sources(path.resolve(file), text);
  return translate_files(source, [source.root]).refusals.flatMap((it): finding[] => {
    const { node, rule, message, kind } = it;
    if (kind === "unresolved") return [];
    if (node.getSourceFile() === source.root)
      return [{ rule, message, range: [node.getStart(), node.end] }];
    // Whether another file may allocate depends on this one's table.
    return rule === "no-allocation"
      ? [{ rule, message: located(position_of(it), message), range: [0, 0] }]
      : [];
  });
}
