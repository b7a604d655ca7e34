// Time series as rows that are stronger in colour where their values are higher.

import type { heat_figure } from "../page";
import { span_of } from "./axes";
import { INK } from "./colours";
import { type drawing, extent, type plot, type spot, type view } from "./plot";
import { row_name, rows_frame } from "./rows";
import { box_path, boxes } from "./svg";
import { show_instant, show_number, show_span } from "./units";

const ROW_PX = 14;
const SHADES = 24;

function named({ words }: heat_figure, value: number, digits: string): string {
  return words?.[value] ? `${words[value]} (${digits})` : digits;
}

function spot_at(it: heat_figure, row: number, ns: number): spot | null {
  if (ns < it.start_ns || ns >= it.end_ns) return null;
  const { owner, values } = it.rows[row];
  const value_at = (step: number): number | null => values[step] ?? null;
  const time_of = (step: number): number => Math.min(it.start_ns + step * it.step_ns, it.end_ns);
  let first = Math.floor((ns - it.start_ns) / it.step_ns);
  let last = first;
  const value = value_at(first);
  // A gap is one spot, so that a key leads from each event to the next.
  while (value === null && first > 0 && value_at(first - 1) === null) first--;
  while (value === null && time_of(last + 1) < it.end_ns && value_at(last + 1) === null) last++;

  const [from, to] = [time_of(first), time_of(last + 1)];
  const when = it.of_events || value === null ? show_span(from, to) : `at ${show_instant(to)}`;
  const labels = [
    { text: `${row_name(owner)}: ${value === null ? "none" : named(it, value, `${value}`)}` },
    { text: when },
  ];
  return { from, to, labels, choice: typeof owner === "string" ? undefined : owner };
}

function draw(it: heat_figure, shade: (value: number) => number, at: view): drawing {
  const owners = it.rows.map(({ owner }) => owner);
  const frame = rows_frame(owners, ROW_PX, at);
  const cells = new boxes();
  for (const { row, top } of frame.strips) {
    const shades = it.rows[row].values.map((value) => (value === null ? 0 : shade(value)));
    let left = frame.x.left;
    shades.forEach((opacity, step) => {
      if (opacity === shades[step + 1]) return;
      const right = frame.x.clamped_px(it.start_ns + (step + 1) * it.step_ns);
      if (opacity > 0 && right > left) {
        cells.add(INK, opacity, box_path(left, top, right - left, ROW_PX - 1));
      }
      left = right;
    });
  }
  return {
    ...frame,
    markup: frame.markup + cells.markup(),
    spot: (row, ns) => spot_at(it, row, ns),
  };
}

export function heat_plot(it: heat_figure): plot {
  const values = it.rows.flatMap((row) => row.values).filter((value) => value !== null);
  const { from: low, to: high } = extent(values);
  // An event is a thin mark, which must not be too faint to find.
  const faintest = it.of_events ? 0.35 : 0.12;
  const shade = (value: number): number => {
    const strength = high === low ? 0 : Math.round((SHADES * (value - low)) / (high - low));
    return faintest + ((0.85 - faintest) * strength) / SHADES;
  };
  const has_word = (value: number): boolean => it.words?.[value] !== undefined;
  const keys = [
    ...new Set(values.filter((value) => value === low || value === high || has_word(value))),
  ];
  const legend = keys
    .sort((a, b) => a - b)
    .map((value) => {
      return { text: named(it, value, show_number(value)), colour: INK, opacity: shade(value) };
    });
  return {
    whole: span_of(it),
    legend,
    draw: (at) => draw(it, shade, at),
  };
}
