// Time series, as steps. Steps too narrow to tell apart are joined until a zoom parts them.

import type { series_figure } from "../page";
import {
  AXIS_PX,
  span_of,
  time_scale,
  time_ticks,
  x_grid,
  x_labels,
  y_axis,
  y_scale,
} from "./axes";
import { colour_of, opacity_among } from "./colours";
import type { drawing, label, plot, scale, span, view } from "./plot";
import { series_legend } from "./results";
import { short, stroke, tag } from "./svg";
import { show_number, show_span } from "./units";

const TOP_PX = 8;
const BOTTOM_PX = 128;
const MIN_STEP_PX = 6;

/** With a value for each line. */
interface step extends span {
  values: (number | null)[];
}

/** The steps within `x`, each `count` of the figure's made one. */
function joined_steps(it: series_figure, x: scale, count: number): step[] {
  const time_of = (i: number): number => Math.min(it.start_ns + i * it.step_ns, it.end_ns);
  const steps: step[] = [];
  for (let first = 0; time_of(first) < x.to; first += count) {
    if (time_of(first + count) <= x.from) continue;
    const values = it.lines.map((line) => {
      let [sum, known_ns] = [0, 0];
      line.values.slice(first, first + count).forEach((value, i) => {
        const ns = value === null ? 0 : time_of(first + i + 1) - time_of(first + i);
        sum += ns * (value ?? 0);
        known_ns += ns;
      });
      return known_ns > 0 ? sum / known_ns : null;
    });
    steps.push({ from: time_of(first), to: time_of(first + count), values });
  }
  return steps;
}

function stacked({ from, to, values }: step): step {
  let top = 0;
  return { from, to, values: values.map((value) => (top += value ?? 0)) };
}

/** Line `i` from left to right, or with `is_back` the other way. Below line 0 lies zero. */
function outline(steps: step[], i: number, x: scale, y: scale, is_back = false): string {
  let pen = is_back ? "L" : "M";
  const moves = (is_back ? steps.toReversed() : steps).map(({ from, to, values }) => {
    const value = i < 0 ? 0 : values[i];
    const [start, end] = (is_back ? [to, from] : [from, to]).map((ns) => x.clamped_px(ns));
    const move = value === null ? "" : `${pen}${start} ${short(y.px(value))}H${end}`;
    pen = value === null ? "M" : "L";
    return move;
  });
  return moves.join("");
}

function draw(it: series_figure, at: view): drawing {
  const x = time_scale(at);
  const steps = joined_steps(it, x, Math.ceil((MIN_STEP_PX * x.per_px) / it.step_ns));
  const tops = it.stacked ? steps.map(stacked) : steps;
  const heights = tops.flatMap(({ values }) => values.map((value) => value ?? 0));
  const y = y_scale(heights, TOP_PX, BOTTOM_PX);

  const names = it.lines.map(({ name }) => name);
  const lines = it.lines.map((line, i) => {
    const [colour, opacity] = [colour_of(line, i), opacity_among(names, line.name, at.chosen)];
    const d = outline(tops, i, x, y);
    return it.stacked
      ? tag("path", { d: d + outline(tops, i - 1, x, y, true), fill: colour, opacity })
      : stroke(d, { stroke: colour, opacity, "stroke-width": 1.5 });
  });
  const ticks = time_ticks(x);
  const axes = y_axis(x, y) + x_grid(x, ticks, TOP_PX, BOTTOM_PX);
  return {
    markup: axes + lines.join("") + x_labels(x, ticks, BOTTOM_PX, at.width),
    height: BOTTOM_PX + AXIS_PX,
    x,
    strips: [{ row: 0, top: TOP_PX, height: BOTTOM_PX - TOP_PX }],
    spot(_, ns) {
      const found = steps.find(({ from, to }) => from <= ns && ns < to);
      if (found === undefined) return null;
      const labels: label[] = found.values.flatMap((value, i) => {
        const colour = colour_of(it.lines[i], i);
        return value === null ? [] : { text: `${names[i]}: ${show_number(value)}`, colour };
      });
      return { ...found, labels: [{ text: show_span(found.from, found.to) }, ...labels] };
    },
  };
}

export function series_plot(it: series_figure): plot {
  return { whole: span_of(it), legend: series_legend(it.lines), draw: (at) => draw(it, at) };
}
