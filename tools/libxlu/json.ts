// JSON as rt-app's users write it: with comments, trailing commas, keys that repeat and whose order
// matters, and keys without a value.

import { printParseErrorCode, visit } from "jsonc-parser";
import { MAX_LIST_NESTING } from "./limits";
import { input_error, quoted, type source_pos } from "./errors";

export interface json_member {
  key: string;
  at: source_pos;
  /** Null for a key that stands alone. */
  value: json_value | null;
}

/** As in xl.cfg, a number or a word such as `true` is its text. */
export type json_value =
  | { text: string; at: source_pos }
  | { items: json_value[]; at: source_pos }
  | { members: json_member[]; at: source_pos };

const CAUSES: Readonly<Record<string, string>> = {
  InvalidSymbol: "expected a string in double quotes, a number, true or false",
  PropertyNameExpected: "expected a key in double quotes",
  ValueExpected: "expected a value",
  ColonExpected: "expected a colon",
  CommaExpected: "expected a comma",
  CloseBraceExpected: "expected a }",
  CloseBracketExpected: "expected a ]",
  EndOfFileExpected: "expected the end of the file",
  UnexpectedEndOfComment: "this comment is never closed",
  UnexpectedEndOfString: "this string is not closed on its line",
};

function describe_error(name: string, found: string): string {
  const cause = CAUSES[name] ?? "this is not a valid string or number";
  if (!cause.startsWith("expected")) return cause;
  return `${cause}, but found ${found === "" ? "the end of the file" : quoted(found)}`;
}

export function parse_json(text: string, file: string): json_value {
  const top = { items: [] as json_value[], at: { file } };
  const open: json_value[] = [top];
  const place = (line: number, column: number): source_pos => ({
    file,
    line: line + 1,
    column: column + 1,
  });

  function add(value: json_value): void {
    const parent = open[open.length - 1];
    if ("items" in parent) parent.items.push(value);
    else if ("members" in parent) parent.members[parent.members.length - 1].value = value;
    if ("text" in value || open.push(value) <= MAX_LIST_NESTING + 1) return;
    throw new input_error(value.at, `nested deeper than the limit of ${MAX_LIST_NESTING}`);
  }

  visit(
    // Web pages and word processors leave no-break spaces behind.
    text.replaceAll("\u00a0", " "),
    {
      onObjectBegin: (_from, _size, line, column) => add({ members: [], at: place(line, column) }),
      onArrayBegin: (_from, _size, line, column) => add({ items: [], at: place(line, column) }),
      onObjectEnd: () => open.pop(),
      onArrayEnd: () => open.pop(),
      onLiteralValue(value, _from, _size, line, column) {
        add({ text: String(value), at: place(line, column) });
      },
      onObjectProperty(key, _from, _size, line, column) {
        const parent = open[open.length - 1];
        if ("members" in parent) parent.members.push({ key, at: place(line, column), value: null });
      },
      onError(code, from, size, line, column) {
        const [name, found] = [printParseErrorCode(code), text.slice(from, from + size)];
        if (name === "ColonExpected" && (found === "," || found === "}")) return;
        throw new input_error(place(line, column), describe_error(name, found));
      },
    },
    { allowTrailingComma: true },
  );
  return top.items[0];
}
