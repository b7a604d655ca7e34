// What a section of the thesis's evaluation is here, and what comes of running it.

import type { bar_series, bars_figure, block } from "../report/page";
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

export function percent(value: number): string {
  // Adding 0 turns -0 into 0.
  return `${(Number(value.toFixed(1)) + 0).toFixed(1)}%`;
}

/** As in `mcf 1.2%, swim 3.0%`. */
export function listed(names: string[], value_of: (name: string) => number): string {
  return names.map((name) => `${name} ${percent(value_of(name))}`).join(", ");
}

function to_hundredths(value: number | null): number | null {
  return value === null ? null : Number(value.toFixed(2));
}

export function bar_series_of(name: string, values: Pick<summary, "mean" | "ci95">[]): bar_series {
  return {
    name,
    values: values.map(({ mean }) => to_hundredths(mean)),
    errors: values.map(({ ci95 }) => to_hundredths(ci95)),
  };
}

export function percent_bars(title: string, groups: string[], series: bar_series[]): bars_figure {
  return { kind: "bars", title, unit: "%", groups, series };
}

/** The time series of one watched run under AASH. */
export function series_of(trials: trial_set, name: string): block[] {
  const text = `One run of ${name}.xl under AASH, guest by guest.`;
  return [{ kind: "text", text }, ...trials.of(name, "aash")[0].series];
}
