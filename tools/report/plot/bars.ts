// Grouped bars. They lie flat, which leaves room for long names and for each bar's value.

import type { bars_figure, datum } from "../page";
import { AXIS_PX, number_ticks, value_span, x_grid, x_labels } from "./axes";
import { colour_of, INK, opacity_among } from "./colours";
import { type drawing, type label, type plot, scale, type strip, type view } from "./plot";
import { reach, series_legend } from "./results";
import { bar, LINE_PX, sheet, stroke, tag, text, widest } from "./svg";

const BAR_PX = 16;
const GAP_PX = 8;
/** Names that take more of the width go above their bars, and values that do go below. */
const MAX_NAME_SHARE = 0.33;
const MAX_VALUE_SHARE = 0.45;
const MIN_AXIS_PX = 180;
const UNFINISHED_OVER_LONGEST = 1.25;

interface one_bar extends datum {
  group: number;
  series: string;
  /** What the reader chooses it by. */
  name: string;
  colour: string;
}

function bars_of({ groups, series }: bars_figure): one_bar[] {
  const is_lone = series.length === 1;
  return groups.flatMap((group_name, group) =>
    series.flatMap((one, i) => {
      const it = one.values[group];
      if (it === null) return [];
      const [name, place] = is_lone ? [group_name, group] : [one.name, i];
      return { ...it, group, series: one.name, name, colour: colour_of(one, place) };
    }),
  );
}

function look_of({ text, colour, hatched, unfinished }: one_bar): label {
  return { text, colour, fill: unfinished ? "hollow" : hatched ? "hatched" : undefined };
}

/** An arrow as long as the axis, with nothing in it. */
function open_bar(colour: string, x: scale, top: number): string {
  const [left, half] = [x.clamped_px(0), BAR_PX / 2 - 1.5];
  const d = `M${left} ${top + 1.5}H${x.right - half}l${half} ${half}l${-half} ${half}H${left}`;
  return stroke(d, { stroke: colour, "stroke-width": 1.5, "stroke-dasharray": "4 2" });
}

function whisker([low, high]: [number, number], x: scale, middle: number): string {
  const ends = [low, high].filter((end) => x.from <= end && end <= x.to);
  const caps = ends.map((end) => `M${x.clamped_px(end)} ${middle - 4}v8`);
  return stroke(`M${x.clamped_px(low)} ${middle}H${x.clamped_px(high)}${caps.join("")}`);
}

function bar_markup(it: one_bar, x: scale, top: number): string {
  if (it.unfinished) return open_bar(it.colour, x, top);
  if (it.value === null) return "";
  const [left, right] = [Math.min(0, it.value), Math.max(0, it.value)].map((v) => x.clamped_px(v));
  const { interval } = it;
  return (
    bar(look_of(it), left, top + 1.5, right - left, BAR_PX - 3) +
    (interval && interval[0] < interval[1] ? whisker(interval, x, top + BAR_PX / 2) : "")
  );
}

/** A value stands to the right, also of a negative bar. */
function right_end(it: one_bar, x: scale): number {
  return it.unfinished ? x.right : x.clamped_px(Math.max(0, it.value ?? 0, it.interval?.[1] ?? 0));
}

function draw(figure: bars_figure, bars: one_bar[], at: view): drawing {
  const { groups, unit } = figure;
  const name_px = widest(groups) + GAP_PX;
  const value_px = widest(bars.map((it) => it.text)) + GAP_PX;
  const are_names_above =
    name_px > Math.min(MAX_NAME_SHARE * at.width, at.width - value_px - MIN_AXIS_PX);
  const left = are_names_above ? 1 : name_px;
  const are_values_below = value_px > MAX_VALUE_SHARE * (at.width - left);
  const x = new scale(at, left, at.width - (are_values_below ? GAP_PX : value_px));

  const names = [...new Set(bars.map((it) => it.name))];
  const ticks = reach(figure.series).length > 0 ? number_ticks(x) : [];
  const page = new sheet(at.width, GAP_PX / 2);
  const strips: strip[] = [];
  let backdrop = "";
  groups.forEach((name, group) => {
    if (are_names_above) page.write(name);
    const group_top = page.height;
    while (bars[strips.length]?.group === group) {
      const [it, top] = [bars[strips.length], page.height];
      const height = BAR_PX + (are_values_below ? LINE_PX : 0);
      const text_left = (are_values_below ? x.left : right_end(it, x)) + GAP_PX / 2;
      const shapes = bar_markup(it, x, top) + text(it.text, text_left, top + height - LINE_PX / 2);
      page.markup += tag("g", { opacity: opacity_among(names, it.name, at.chosen) }, shapes);
      strips.push({ row: strips.length, top, height });
      page.height += height;
    }
    const bottom = Math.max(page.height, group_top + BAR_PX);
    const middle = (group_top + bottom) / 2;
    if (!are_names_above) backdrop += text(name, left - GAP_PX, middle, { "text-anchor": "end" });
    backdrop += x_grid(x, ticks, group_top - 2, bottom + 2);
    if (x.from <= 0 && x.to >= 0) {
      const zero = `M${x.clamped_px(0)} ${group_top - 2}V${bottom + 2}`;
      backdrop += stroke(zero, { "stroke-opacity": 0.5 });
    }
    page.height = bottom + GAP_PX;
  });

  const axis_top = page.height - GAP_PX;
  return {
    markup: backdrop + page.markup + x_labels(x, ticks, axis_top, at.width),
    height: axis_top + AXIS_PX,
    x,
    strips,
    spot(row) {
      const it = bars[row];
      const heading = groups[it.group] + (unit ? ` (${unit})` : "");
      const labels: label[] = [
        { text: heading },
        { ...look_of(it), text: `${it.series}: ${it.text}` },
      ];
      if (figure.fills && it.hatched) labels.push({ text: figure.fills.hatched });
      return {
        from: -Infinity,
        to: Infinity,
        labels,
        choice: { name: it.name },
        anchor: it.value ?? 0,
      };
    },
  };
}

export function bars_plot(figure: bars_figure): plot {
  const { series, fills } = figure;
  const bars = bars_of(figure);
  const legend = series.length > 1 ? series_legend(series) : [];
  if (fills) {
    const colour = bars.find((it) => it.hatched)?.colour ?? bars.at(-1)?.colour ?? INK;
    legend.push({ text: fills.solid, colour }, { text: fills.hatched, colour, fill: "hatched" });
  }
  const whole = value_span(reach(series));
  if (bars.some((it) => it.unfinished)) whole.to *= UNFINISHED_OVER_LONGEST;
  return { whole, legend, draw: (at) => draw(figure, bars, at) };
}
