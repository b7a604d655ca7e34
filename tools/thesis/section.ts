// What a section of the thesis's evaluation is here, and what comes of running it.

import type { bars_figure, block, datum, result_series } from "../report/page";
import type { summary } from "../experiments/summary";
import type { result_id } from "./reported";
import type { experiment, trial_set } from "./trials";

/** A result of the thesis that has no number. */
export interface finding {
  id: string;
  /** What the thesis says. */
  claim: string;
  holds: boolean;
  /** What the simulation shows. */
  evidence: string;
  /** The model was adjusted until it held. */
  tuned?: boolean;
}

export interface outcome {
  results: [result_id, summary][];
  findings: finding[];
  figures: block[];
}

export interface thesis_section {
  id: string;
  title: string;
  experiments: experiment[];
  evaluate(trials: trial_set): outcome;
}

/** Never `-0.0`. */
export function fixed(value: number, digits = 1): string {
  return Number(value.toFixed(digits)).toFixed(digits);
}

export function percent(value: number): string {
  return `${fixed(value)}%`;
}

/** As in `mcf 1.2%, swim 3.0%`. */
export function listed(names: string[], value_of: (name: string) => number): string {
  return names.map((name) => `${name} ${percent(value_of(name))}`).join(", ");
}

/** By default to one decimal, as in the table of results. */
export function datum_of({ mean, ci95 }: Pick<summary, "mean" | "ci95">, digits = 1): datum {
  if (ci95 === null) return { value: mean, text: fixed(mean, digits) };
  const text = `${fixed(mean, digits)} ±${fixed(ci95, digits)}`;
  return { value: mean, interval: [mean - ci95, mean + ci95], text };
}

export function bar_series_of(name: string, values: summary[]): result_series {
  return { name, values: values.map((it) => datum_of(it, Math.abs(it.mean) < 10 ? 2 : 1)) };
}

/** A time is never below 0, so neither is its interval. */
export function seconds_series_of(name: string, seconds: summary[]): result_series {
  const series = bar_series_of(name, seconds);
  for (const it of series.values) if (it?.interval) it.interval[0] = Math.max(0, it.interval[0]);
  return series;
}

export function percent_bars(
  title: string,
  groups: string[],
  series: result_series[],
): bars_figure {
  return { kind: "bars", title, unit: "%", groups, series };
}

/** The time series of one watched run under AASH. */
export function series_of(trials: trial_set, name: string): block[] {
  const text = `One run of ${name}.xl under AASH, guest by guest.`;
  return [{ kind: "text", text }, ...trials.of(name, "aash")[0].series];
}
