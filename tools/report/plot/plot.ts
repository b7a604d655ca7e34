// What all kinds of figure have in common. This folder turns figures into SVG and needs neither
// Node nor a browser, so a page and a saved file are drawn by the same code.

import type { choice } from "../page";

/** A stretch of the x axis, in the plot's own unit. */
export interface span {
  from: number;
  to: number;
}

/** What the reader has made of a plot. */
export interface view extends span {
  width: number;
  /** Which of the plot's `parts` is shown. */
  part: number;
  /** It stands out. */
  chosen: choice | null;
}

/** A line of a legend or of the tooltip. */
export interface label {
  text: string;
  colour?: string;
  opacity?: number;
  fill?: "hatched" | "hollow";
  /** What a click on it chooses. */
  choice?: choice;
}

/** Where something is in a plot. */
export interface place extends span {
  row: number;
}

/** Something that can be pointed at. The spots of a row lie end to end. */
export interface spot extends span {
  labels: label[];
  choice?: choice;
  /** What a zoom by keys closes in on, if not its middle. */
  anchor?: number;
}

/** Where a row is drawn, in pixels. */
export interface strip {
  row: number;
  top: number;
  height: number;
}

/** Lays a span across the pixels from `left` to `right`. */
export class scale implements span {
  readonly from: number;
  readonly to: number;

  constructor(
    { from, to }: span,
    readonly left: number,
    readonly right: number,
  ) {
    this.from = from;
    this.to = to;
  }

  get per_px(): number {
    return (this.to - this.from) / (this.right - this.left);
  }

  px(value: number): number {
    return this.left + (value - this.from) / this.per_px;
  }

  /** The whole pixel of `value`, or the edge beyond which it lies. */
  clamped_px(value: number): number {
    return Math.round(clamp(this.px(value), this.left, this.right));
  }

  value(px: number): number {
    return this.from + (px - this.left) * this.per_px;
  }
}

export interface drawing {
  markup: string;
  height: number;
  x: scale;
  strips: strip[];
  spot(row: number, at: number): spot | null;
}

export interface plot {
  whole: span;
  legend: label[];
  /** If the rows are too many to name each: all of them, and then so many at a time. */
  parts?: string[];
  draw(view: view): drawing;
  /** The nearest slice of `chosen` that starts after `at`, or before it. */
  next_slice?(chosen: choice, at: number, direction: 1 | -1): place | null;
  longest_wait?(chosen: choice): place | null;
  row_of?(chosen: choice): number;
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

/** The least and the greatest of `values`, which may be too many for `Math.min`. */
export function extent(values: number[]): span {
  return {
    from: values.reduce((a, b) => Math.min(a, b), Infinity),
    to: values.reduce((a, b) => Math.max(a, b), -Infinity),
  };
}

/** Whether `it` is `chosen`, or one of its vCPUs. */
export function is_chosen(it: choice, chosen: choice): boolean {
  return it.name === chosen.name && (chosen.vcpu === undefined || it.vcpu === chosen.vcpu);
}

export function choice_name({ name, vcpu }: choice): string {
  return vcpu === undefined ? name : `${name} v${vcpu}`;
}
