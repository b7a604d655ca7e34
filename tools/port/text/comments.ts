// Carries the TypeScript's comments over, in Xen's style and within its margin.

import ts from "typescript";
import { COLUMNS, INDENT } from "./layout";

/** They speak to the TypeScript's tools. */
const DIRECTIVE = /^(eslint|prettier-|@ts-|\/ <reference)/;

/** Xen's source is ASCII. */
const IN_ASCII: Record<string, string | undefined> = {
  ...{ "§": "section ", µ: "u", "×": "x", "≤": "<=", "≥": ">=", "→": "->", "±": "+/-" },
  ...{ "‘": "'", "’": "'", "“": '"', "”": '"', "–": "-", "—": "--", "…": "..." },
};

function strip_marks(comment: string): string[] {
  const lines = comment.startsWith("//")
    ? [comment.replace(/^\/\/ ?/, "")]
    : comment
        .replace(/^\/\*+\s*|\s*\*\/$/g, "")
        .split(/\r?\n|\r/)
        .map((line) => line.replace(/^\s*\* ?|^\s+/, ""));
  const plain = (line: string): string =>
    line
      .trimEnd()
      .replace(/`([^`]*)`/g, "$1")
      .replace(/[^\0-~]/g, (char) => IN_ASCII[char] ?? char)
      .replace(/\*(?=\/)|\/(?=\*)|\?(?=\?\/)/g, "$& ");
  return lines.filter((line) => !DIRECTIVE.test(line)).map(plain);
}

/** Joins the lines of each paragraph. An indented line or an item of a list starts its own. */
function paragraphs(lines: string[]): string[] {
  const joined: string[] = [];
  for (const line of lines) {
    const last = joined.at(-1);
    if (!last || /^(\s|$|[-*@]|\d+\. )/.test(line) || /^\s/.test(last)) joined.push(line);
    else joined[joined.length - 1] += ` ${line}`;
  }
  return joined;
}

export function wrap(paragraph: string, width: number): string[] {
  const margin = /^\s*/.exec(paragraph)![0].slice(0, width / 2);
  const lines: string[] = [];
  for (const word of paragraph.match(new RegExp(`\\S{1,${width - margin.length}}`, "gu")) ?? [""]) {
    if (lines.length > 0 && lines.at(-1)!.length + word.length < width) {
      lines[lines.length - 1] += ` ${word}`;
    } else {
      lines.push(margin + word);
    }
  }
  return lines;
}

/** One comment, from lines of plain text. */
export function comment(text: string[], depth: number): string[] {
  const margin = " ".repeat(INDENT * depth);
  const parts = paragraphs(text);
  if (parts.every((part) => part === "")) return [];
  const short = `${margin}/* ${parts[0]} */`;
  if (parts.length === 1 && short.length <= COLUMNS) return [short];
  const lines = parts.flatMap((part) => wrap(part, COLUMNS - margin.length - 3));
  return ["/*", ...lines.map((line) => ` * ${line}`.trimEnd()), " */"].map((it) => margin + it);
}

function has_blank_line(text: string, from: number, to: number): boolean {
  return /\n[ \t\r]*\n/.test(text.slice(from, to));
}

/** What stands between a node and the code before it. */
interface prelude {
  is_after_gap: boolean;
  /** Comments that a blank line parts from the node: headings, and a file's own. */
  detached: string[][];
  attached: string[];
}

export function prelude_of(node: ts.Node): prelude {
  const { text } = node.getSourceFile();
  const ranges = ts.getLeadingCommentRanges(text, node.pos) ?? [];
  const starts = [...ranges.map((range) => range.pos), node.getStart()];
  const found: prelude = {
    is_after_gap: has_blank_line(text, node.pos, starts[0]),
    detached: [],
    attached: [],
  };
  for (const [i, { pos, end }] of ranges.entries()) {
    found.attached.push(...strip_marks(text.slice(pos, end)));
    if (has_blank_line(text, end, starts[i + 1])) found.detached.push(found.attached.splice(0));
  }
  return found;
}

/** All the comments above `node`. */
export function comments_above(node: ts.Node, depth: number): string[] {
  const { detached, attached } = prelude_of(node);
  const headings = detached.flatMap((text) => [...comment(text, depth), ""]);
  return [...headings, ...comment(attached, depth)];
}

/** The comments at the end of `node`'s last line, and those within it that `inner` has. */
function remarks_on(node: ts.Node, inner: readonly ts.Node[]): string[] {
  const { text } = node.getSourceFile();
  const ranges = new Map<number, number>();
  const note = (found: ts.CommentRange[] = []): void =>
    found.forEach(({ pos, end }) => ranges.set(pos, end));
  const visit = (it: ts.Node): void => {
    if (it.pos > node.pos) note(ts.getLeadingCommentRanges(text, it.pos));
    if (it.end < node.end) note(ts.getTrailingCommentRanges(text, it.end));
    it.getChildren().forEach((child) => ts.isJSDoc(child) || visit(child));
  };
  inner.forEach(visit);
  const end = node.end + (text[node.end] === "," ? 1 : 0);
  // The comment after `if (a) b();` is b's.
  if (inner[0] === node || text[end - 1] === "}") note(ts.getTrailingCommentRanges(text, end));
  return [...ranges].flatMap(([pos, end]) => strip_marks(text.slice(pos, end)));
}

/** `lines`, which are the C of `node`, with its remarks: at the end if they fit, and else above. */
export function with_remarks(
  lines: string[],
  node: ts.Node,
  depth: number,
  inner: readonly ts.Node[] = [node],
): string[] {
  const remarks = comment(remarks_on(node, inner), depth);
  if (remarks.length !== 1 || lines.length !== 1) return [...remarks, ...lines];
  const joined = `${lines[0]} ${remarks[0].trim()}`;
  return joined.length <= COLUMNS ? [joined] : [...remarks, ...lines];
}

/** Without blank lines at either end, after an opening brace, or in a row. */
export function tidy(lines: string[]): string[] {
  const kept: string[] = [];
  for (const line of lines) {
    if (/^\s*}/.test(line) && kept.at(-1) === "") kept.pop();
    if (line !== "" || !/^$|{$/.test(kept.at(-1) ?? "")) kept.push(line);
  }
  return kept.at(-1) === "" ? kept.slice(0, -1) : kept;
}
