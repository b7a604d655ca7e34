// Axes: round ticks, their labels, and the grid.

import type { time_span } from "../page";
import { clamp, extent, scale, type span, type view } from "./plot";
import { FAINT, stroke, text, text_width, widest } from "./svg";
import { show_instant, show_to_step } from "./units";

export const AXIS_PX = 22;
const LABEL_GAP_PX = 14;
const GRID = { "stroke-opacity": 0.13 };

export interface tick {
  value: number;
  text: string;
}

/** The multiples of 1, 2 or 5 times a power of ten, as close together as `room` for each allows. */
function round_ticks(
  it: scale,
  show: (value: number, step: number) => string,
  room: (texts: string[]) => number,
): tick[] {
  const per_px = Math.abs(it.per_px);
  if (!(per_px > 0 && per_px < Infinity)) return [];
  for (let decade = 10 ** Math.floor(Math.log10(20 * per_px)); ; decade *= 10) {
    for (const step of [decade, 2 * decade, 5 * decade]) {
      const first = Math.ceil(it.from / step - 1e-9);
      const length = Math.floor(it.to / step + 1e-9) - first + 1;
      const values = Array.from({ length }, (_, i) => (first + i) * step);
      const ticks = values.map((value) => ({ value, text: show(value, step) }));
      if (step / per_px >= room(ticks.map((one) => one.text))) return ticks;
    }
  }
}

function room_across(texts: string[]): number {
  return Math.max(48, widest(texts) + 2 * LABEL_GAP_PX);
}

export function number_ticks(x: scale): tick[] {
  return round_ticks(x, show_to_step, room_across);
}

export function time_ticks(x: scale): tick[] {
  const show = (ns: number): string => show_instant(Math.round(ns), Math.round(x.to));
  return round_ticks(x, show, room_across);
}

/** From zero at least, so that lengths can be compared. */
export function value_span(values: number[]): span {
  const { from, to } = extent([0, ...values]);
  return { from, to: to === from ? 1 : to };
}

export function span_of({ start_ns, end_ns }: time_span): span {
  return { from: start_ns, to: end_ns };
}

/** The same in all figures of a width, so that an instant is at the same place in each. */
export function time_scale(it: view): scale {
  return new scale(it, it.width < 640 ? 72 : 144, it.width - 2);
}

export function x_grid(x: scale, ticks: tick[], top: number, bottom: number): string {
  const lines = ticks.map(({ value }) => `M${x.clamped_px(value) + 0.5} ${top}V${bottom}`);
  return stroke(lines.join(""), GRID);
}

/** A line of AXIS_PX. A label that would run into the one before it is left out. */
export function x_labels(x: scale, ticks: tick[], top: number, width: number): string {
  let taken = -Infinity;
  const labels = ticks.map((it) => {
    const half = text_width(it.text) / 2;
    const middle = clamp(x.px(it.value), half, width - half);
    if (middle - half < taken) return "";
    taken = middle + half + LABEL_GAP_PX / 2;
    return text(it.text, middle, top + AXIS_PX / 2, { "text-anchor": "middle", ...FAINT });
  });
  return labels.join("");
}

/** Its `left` is the bottom. */
export function y_scale(values: number[], top: number, bottom: number): scale {
  const { from, to } = value_span(values);
  return new scale({ from: 1.05 * from, to: 1.05 * to }, bottom, top);
}

export function y_ticks(y: scale): tick[] {
  return round_ticks(y, show_to_step, () => 26);
}

export function y_axis(x: scale, y: scale): string {
  const lines = y_ticks(y).map((it) => {
    const at = Math.round(y.px(it.value));
    const name = text(it.text, x.left - 8, at, { "text-anchor": "end", ...FAINT });
    return name + stroke(`M${x.left} ${at + 0.5}H${x.right}`, GRID);
  });
  return lines.join("");
}
