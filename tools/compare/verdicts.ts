// Whether a side is better or worse than the baseline, from their differences seed by seed.

import { estimate, type measure } from "../experiments/measures";
import { is_summary } from "../experiments/sheets";
import { summarize, type summary } from "../experiments/summary";
import type { sheets, side_entry } from "./entries";

/** As `compare --json` prints it. */
export interface change {
  side: string;
  guest: string | null;
  program: string | null;
  figure: string;
  /** The side's value less the baseline's. Null if one of them did not finish. */
  difference: summary | null;
  /** The same as a part of the baseline's mean; null also if that is 0. */
  relative: { mean: number; ci95: number | null } | null;
  verdict: "better" | "worse" | "unclear";
  /** The interval would decide, but the winner's figure leaves out what it did not get done. */
  withheld: boolean;
}

/** Which way the whole interval lies from 0: -1, 1, or 0 for neither. */
function direction({ mean, ci95 }: summary, scale: number): number {
  // Sums of floats in another order are no change.
  return ci95 !== null && Math.abs(mean) > ci95 + 1e-12 * scale ? Math.sign(mean) : 0;
}

/** Null if the measure gets no verdict, or the two sides have no values to set side by side. */
export function change_of(it: measure, entry: side_entry): change | null {
  const { runs, baseline, guest, program } = entry;
  if (it.better === undefined || baseline === undefined) return null;
  const estimates = [estimate(it, runs), estimate(it, baseline)];
  const has_ended = estimates.every(is_summary);
  if (!has_ended && !(estimates.some(is_summary) && estimates.includes("unfinished"))) return null;

  const { comparable = (run) => it.of(run) as number, flatters = () => false } = it;
  const own = runs.map((run, i) => comparable(run, baseline[i]));
  const base = baseline.map((run, i) => comparable(run, runs[i]));
  if (own.includes(null) || base.includes(null)) return null;
  const difference = summarize(own.map((value, i) => value! - base[i]!));
  const scale = summarize(base as number[]).mean;

  const gain = direction(difference, scale) * (it.better === "more" ? 1 : -1);
  const [winner, loser] = gain > 0 ? [runs, baseline] : [baseline, runs];
  const withheld = gain !== 0 && winner.some((run, i) => flatters(run, loser[i]));
  const { mean, ci95 } = difference;
  return {
    side: entry.setting[0],
    guest,
    program,
    figure: it.key,
    difference: has_ended ? difference : null,
    relative: has_ended && scale > 0 ? { mean: mean / scale, ci95: ci95 && ci95 / scale } : null,
    verdict: gain === 0 || withheld ? "unclear" : gain > 0 ? "better" : "worse",
    withheld,
  };
}

export interface finding {
  measure: measure;
  entry: side_entry;
  change: change;
}

/** Every change in the sheets, in the order of the tables. */
export function findings_of(all: sheets): finding[] {
  return all.flatMap(({ measures, entries }) =>
    entries.flatMap((entry) =>
      measures.flatMap((measure) => {
        const change = change_of(measure, entry);
        return change === null ? [] : { measure, entry, change };
      }),
    ),
  );
}
