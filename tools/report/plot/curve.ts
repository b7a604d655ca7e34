// A result against a parameter: a point with its interval at each setting, joined by a line.

import type { curve_figure, datum } from "../page";
import { AXIS_PX, x_grid, x_labels, y_axis, y_scale, y_ticks } from "./axes";
import { colour_of, opacity_among } from "./colours";
import { type drawing, extent, type label, type plot, scale, type spot, type view } from "./plot";
import { data_in, reach, series_legend } from "./results";
import { FAINT, LINE_PX, short, stroke, tag, text, widest } from "./svg";

/** Above the plot is room for the marks of results without a value. */
const TOP_PX = 20;
const BOTTOM_PX = 220;
/** Series stand a little apart, so that their intervals do not hide each other. */
const DODGE_PX = 4;

const UNFINISHED = "▲";
const NO_VALUE = "×";

/** The widest gap between neighbours, as a part of the whole. */
function unevenness(values: number[]): number {
  const gaps = values.slice(1).map((value, i) => value - values[i]);
  return extent(gaps).to / (values.at(-1)! - values[0]);
}

function suits_logarithm(values: number[]): boolean {
  const is_wide = values[0] > 0 && values.at(-1)! >= 8 * values[0];
  return is_wide && unevenness(values.map(Math.log)) < unevenness(values);
}

function mark_of(it: datum): string | null {
  return it.unfinished ? UNFINISHED : it.value === null ? NO_VALUE : null;
}

function series_markup(data: (datum | null)[], xs: number[], y: scale, colour: string): string {
  let [line, marks, pen] = ["", "", "M"];
  data.forEach((it, i) => {
    const [x, mark] = [short(xs[i]), it && mark_of(it)];
    if (mark) marks += text(mark, x, TOP_PX / 2, { "text-anchor": "middle", fill: colour });
    if (it === null || mark) return void (pen = "M");
    const cy = short(y.px(it.value!));
    line += `${pen}${x} ${cy}`;
    pen = "L";
    marks += tag("circle", { cx: x, cy, r: 3, fill: colour });
    if (!it.interval) return;
    const [low, high] = it.interval.map((end) => short(y.px(end)));
    marks += stroke(`M${x} ${low}V${high}m-3 0h6M${x - 3} ${low}h6`, { stroke: colour });
  });
  return stroke(line, { stroke: colour, "stroke-width": 1.5 }) + marks;
}

function spot_at(figure: curve_figure, places: number[], at: number): spot {
  const ends = places.map((place, i) => (place + (places[i + 1] ?? Infinity)) / 2);
  const i = ends.findIndex((end) => at < end);
  const labels: label[] = figure.series.flatMap((one, place) => {
    const it = one.values[i];
    return it ? { text: `${one.name}: ${it.text}`, colour: colour_of(one, place) } : [];
  });
  labels.unshift({ text: `${figure.parameter}=${figure.settings[i]}` });
  return { from: ends[i - 1] ?? -Infinity, to: ends[i], labels, anchor: places[i] };
}

function draw(figure: curve_figure, places: number[], x_title: string, at: view): drawing {
  const { series, settings } = figure;
  const y = y_scale(reach(series), TOP_PX, BOTTOM_PX);
  const x = new scale(at, widest(y_ticks(y).map((it) => it.text)) + 10, at.width - 2);
  const all_ticks = places.map((value, i) => ({ value, text: settings[i] }));
  const ticks = all_ticks.filter(({ value }) => x.from <= value && value <= x.to);

  const names = series.map(({ name }) => name);
  const dodge = Math.min(DODGE_PX, (4 * DODGE_PX) / series.length);
  const lines = series.map((one, i) => {
    const xs = places.map((place) => x.px(place) + dodge * (i - (series.length - 1) / 2));
    const opacity = opacity_among(names, one.name, at.chosen);
    return tag("g", { opacity }, series_markup(one.values, xs, y, colour_of(one, i)));
  });
  // An inner <svg> cuts off what a zoom has left outside.
  const [width, height] = [x.right - x.left, BOTTOM_PX + DODGE_PX];
  const frame = { x: x.left, width, height, viewBox: `${x.left} 0 ${width} ${height}` };
  const title_y = BOTTOM_PX + AXIS_PX + LINE_PX / 2;
  return {
    markup:
      (reach(series).length > 0 ? y_axis(x, y) : "") +
      x_grid(x, ticks, TOP_PX, BOTTOM_PX) +
      tag("svg", frame, lines.join("")) +
      x_labels(x, ticks, BOTTOM_PX + 2, at.width) +
      text(x_title, at.width / 2, title_y, { "text-anchor": "middle", ...FAINT }),
    height: title_y + LINE_PX / 2,
    x,
    strips: [{ row: 0, top: 0, height: BOTTOM_PX }],
    spot: (_, value) => spot_at(figure, places, value),
  };
}

export function curve_plot(figure: curve_figure, positions: number[]): plot {
  const is_logarithmic = suits_logarithm(positions);
  const places = is_logarithmic ? positions.map(Math.log) : positions;
  const x_title = figure.parameter + (is_logarithmic ? " (log scale)" : "");
  const { from, to } = extent(places);
  const margin = (to - from) / 16 || 1;

  const data = data_in(figure.series);
  const marks = data.flatMap((it) => (mark_of(it) ? `${mark_of(it)} ${it.text}` : []));
  return {
    whole: { from: from - margin, to: to + margin },
    legend: [...series_legend(figure.series), ...[...new Set(marks)].map((text) => ({ text }))],
    draw: (at) => draw(figure, places, x_title, at),
  };
}
