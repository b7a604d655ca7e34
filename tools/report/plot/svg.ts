// Writes SVG. It uses attributes only, no style sheet, so that any program can read a saved plot.

import { INK } from "./colours";
import type { label } from "./plot";

export const FONT_PX = 12;
export const LINE_PX = 16;
export const SWATCH_PX = 12;
export const FAINT = { "fill-opacity": 0.75 };

type attributes = Record<string, string | number>;

/** For HTML and XML. XML has no way to write most control characters. */
export function escaped(text: string): string {
  return text
    .replace(/[&<>"]/g, (c) => `&#${c.charCodeAt(0)};`)
    .replace(/[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/gu, (c) => (/\s/.test(c) ? " " : "\ufffd"));
}

export function short(px: number): number {
  return Math.round(100 * px) / 100;
}

export function tag(name: string, values: attributes, inner = ""): string {
  const pairs = Object.entries(values).map(
    ([key, value]) => ` ${key}="${typeof value === "number" ? short(value) : escaped(value)}"`,
  );
  return `<${name}${pairs.join("")}${inner ? `>${inner}</${name}>` : "/>"}`;
}

export function svg(width: number, height: number, inner: string, more: attributes = {}): string {
  const frame = { xmlns: "http://www.w3.org/2000/svg", width, height };
  const viewBox = `0 0 ${width} ${short(height)}`;
  return tag("svg", { ...frame, viewBox, "font-size": FONT_PX, fill: INK, ...more }, inner || " ");
}

/** `y` is the middle of the line. */
export function text(words: string, x: number, y: number, more: attributes = {}): string {
  return tag("text", { x, y: y + FONT_PX / 3, ...more }, escaped(words));
}

export function stroke(d: string, more: attributes = {}): string {
  return d && tag("path", { d, fill: "none", stroke: INK, ...more });
}

export function box_path(left: number, top: number, width: number, height: number): string {
  return `M${short(left)} ${short(top)}h${short(width)}v${short(height)}h${-short(width)}z`;
}

/** Many rectangles as one path for each colour, which a browser draws far faster. */
export class boxes {
  private readonly paths = new Map<string, { fill: string; opacity: number; d: string }>();

  add(fill: string, opacity: number, d: string): void {
    const key = fill + opacity;
    if (!this.paths.has(key)) this.paths.set(key, { fill, opacity, d: "" });
    this.paths.get(key)!.d += d;
  }

  markup(): string {
    return Array.from(this.paths.values(), (path) => tag("path", path)).join("");
  }
}

/** A bar, or with the size of one, a legend's swatch. */
export function bar(it: label, left: number, top: number, width: number, height: number): string {
  const { colour = INK, opacity = 1, fill } = it;
  const d = box_path(left, top, width, height);
  if (fill === undefined) return tag("path", { d, fill: colour, opacity });
  const stripes = `M${left} ${top + height / 2}h${width}`;
  const hatching = { stroke: colour, opacity, "stroke-width": height, "stroke-dasharray": "2 3" };
  return (
    stroke(d, { stroke: colour, opacity }) + (fill === "hatched" ? stroke(stripes, hatching) : "")
  );
}

export function swatch(it: label, left: number, top: number): string {
  return bar(it, left + 0.5, top + 0.5, SWATCH_PX - 1, SWATCH_PX - 1);
}

function char_width(char: string): number {
  if (char > "\u2e7f" || "mwMW%@…+±<>=".includes(char)) return 1;
  if (" .,:;'|!()-/fijlrtI".includes(char)) return 0.37;
  return char >= "A" && char <= "Z" ? 0.74 : 0.635;
}

/** Without a browser there is nothing to measure with, so this reckons with a wide font. */
export function text_width(words: string): number {
  let width = 0;
  for (const char of words) width += char_width(char);
  return Math.ceil(width * FONT_PX);
}

export function widest(texts: string[]): number {
  return texts.reduce((most, words) => Math.max(most, text_width(words)), 0);
}

/** Breaks lines between words, and within those that are too long. */
export function wrapped(words: string, width: number): string[] {
  const lines = [""];
  for (const word of words.split(/(?<= )/)) {
    for (const part of text_width(word) > width ? [...word] : [word]) {
      if (lines.at(-1) && text_width(lines.at(-1) + part.trimEnd()) > width) lines.push("");
      lines[lines.length - 1] += part;
    }
  }
  return lines.map((line) => line.trimEnd());
}

/** Markup that grows downwards. */
export class sheet {
  markup = "";

  constructor(
    readonly width: number,
    public height = 0,
  ) {}

  write(words: string, more: attributes = {}): void {
    const room = "font-weight" in more ? this.width / 1.15 : this.width;
    for (const line of wrapped(words, room)) {
      this.markup += text(line, 0, this.height + LINE_PX / 2, more);
      this.height += LINE_PX;
    }
  }
}
