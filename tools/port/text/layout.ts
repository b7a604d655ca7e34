// Breaks C into lines as Xen does: 80 columns, with what is carried over aligned under its start.

export const COLUMNS = 80;
export const INDENT = 4;

/** Text that may be broken. An array is its parts, one after the other. */
export type doc =
  | string
  | doc[]
  /** As many items on a line as fit, the lines aligned. One that `may_drop` can start a new line. */
  | { kind: "fill"; items: doc[]; may_drop: boolean }
  /** On one line, or else one under the other. */
  | { kind: "stack"; items: doc[] }
  /** A space and `body`, which goes on the next line if that is neater. */
  | { kind: "hang"; body: doc }
  /** A string literal, without its quotes. It is cut only if no line could hold it. */
  | { kind: "quote"; text: string };

/** Where a doc starts, how far its statement is indented, and the width of what must follow it. */
interface place {
  column: number;
  indent: number;
  trail: number;
}

/** `items`, each but the last followed by `separator`. */
export function fill(items: doc[], separator = "", may_drop = false): doc {
  const last = items.length - 1;
  return { kind: "fill", items: items.map((it, i) => (i < last ? [it, separator] : it)), may_drop };
}

export function stack(items: doc[]): doc {
  return { kind: "stack", items };
}

export function call(name: doc, args: doc[]): doc {
  return [name, "(", fill(args, ",", true), ")"];
}

export function assignment(target: doc, operator: string, value: doc): doc {
  return [target, ` ${operator}`, { kind: "hang", body: value }];
}

export function quote(text: string): doc {
  const escape = (char: string): string =>
    ({ "\n": "\\n", "\t": "\\t", '"': '\\"', "\\": "\\\\", "?": "\\?" })[char] ??
    [...Buffer.from(char)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
  return { kind: "quote", text: text.replace(/[^ -~]|["\\]|(?<=\?)\?/gu, escape) };
}

export function flat(it: doc): string {
  if (typeof it === "string") return it;
  if (Array.isArray(it)) return it.map(flat).join("");
  if (it.kind === "fill" || it.kind === "stack") return it.items.map(flat).join(" ");
  return it.kind === "hang" ? ` ${flat(it.body)}` : `"${it.text}"`;
}

function end_column(text: string, column: number): number {
  const last_break = text.lastIndexOf("\n");
  return last_break < 0 ? column + text.length : text.length - last_break - 1;
}

function new_line(column: number): string {
  return `\n${" ".repeat(column)}`;
}

/** Lines are cheap, a cut string is dear, and passing the margin is the last resort. */
function cost(text: string, { column, trail }: place): number {
  const lines = `${" ".repeat(column)}${text}${" ".repeat(trail)}`.split("\n");
  const excess = lines.reduce((sum, line) => sum + Math.max(0, line.length - COLUMNS), 0);
  return lines.length + 10 * (text.match(/"\n *"/g)?.length ?? 0) + 100 * excess;
}

/** `body` where it stands or on a line of its own, which must be better by `margin`. */
function here_or_below(body: doc, gap: string, at: place, margin: number): string {
  const here = gap + render(body, { ...at, column: at.column + gap.length });
  const indent = at.indent + INDENT;
  if (indent >= at.column) return here;
  const below = new_line(indent) + render(body, { ...at, column: indent, indent });
  const is_broken = below.lastIndexOf("\n") > 0;
  return cost(below, at) + Math.max(margin, Number(is_broken)) <= cost(here, at) ? below : here;
}

function render_fill(items: doc[], at: place): string {
  let text = "";
  let may_join = false;
  for (const [i, item] of items.entries()) {
    const trail = i === items.length - 1 ? at.trail : 0;
    const joined = `${text} ${flat(item)}`;
    if (may_join && end_column(joined, at.column) + trail <= COLUMNS) {
      text = joined;
      continue;
    }
    const column = end_column(text, at.column) + 1;
    const is_stack =
      may_join && typeof item === "object" && "kind" in item && item.kind === "stack";
    if (is_stack && item.items.every((it) => column + flat(it).length + trail <= COLUMNS)) {
      text += ` ${item.items.map(flat).join(new_line(column))}`;
      continue;
    }
    const piece = render(item, { column: at.column, indent: at.column, trail });
    text += (i > 0 ? new_line(at.column) : "") + piece;
    may_join = !piece.includes("\n");
  }
  return text;
}

function render_quote(text: string, { column, trail }: place): string {
  const room = COLUMNS - column - trail - 2;
  const pieces = [""];
  for (const word of text.split(/(?<= )(?! )/)) {
    if (pieces.at(-1) !== "" && pieces.at(-1)!.length + word.length > room) pieces.push("");
    pieces[pieces.length - 1] += word;
  }
  return pieces.map((piece) => `"${piece}"`).join(new_line(column));
}

/** The width of `parts` up to the first place where they could be broken, or else with `trail`. */
function unbreakable_width(parts: doc[], trail: number): number {
  let width = 0;
  for (const part of parts) {
    if (typeof part === "string") width += part.length;
    else if (flat(part).length <= 2 * INDENT) width += flat(part).length;
    else return width;
  }
  return width + trail;
}

function render(it: doc, at: place): string {
  const whole = flat(it);
  if (typeof it === "string" || at.column + whole.length + at.trail <= COLUMNS) return whole;
  if (Array.isArray(it)) {
    const parts = (it as unknown[]).flat(Infinity) as doc[];
    return parts.reduce<string>((text, part, i) => {
      const trail = unbreakable_width(parts.slice(i + 1), at.trail);
      return text + render(part, { ...at, column: end_column(text, at.column), trail });
    }, "");
  }
  if (it.kind === "quote") return render_quote(it.text, at);
  if (it.kind === "stack") {
    const inner = { ...at, indent: at.column };
    return it.items.map((item) => render(item, inner)).join(new_line(at.column));
  }
  if (it.kind === "hang") return here_or_below(it.body, " ", at, 0);
  if (it.may_drop) return here_or_below({ ...it, may_drop: false }, "", at, 3);
  return render_fill(it.items, at);
}

/** The lines of `it`, which starts at `depth` levels of indentation. */
export function lay_out(it: doc, depth: number, trail = 0): string[] {
  const column = INDENT * depth;
  return (" ".repeat(column) + render(it, { column, indent: column, trail })).split("\n");
}
