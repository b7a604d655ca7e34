// §3.5 and §3.6: sequential phases, and priorities.

import { type guest_phases, LAG_NS, overlap, shifted, type span } from "./phase_watch";
import type { result_id } from "./reported";
import {
  bar_series_of,
  type finding,
  percent,
  percent_bars,
  seconds_series_of,
  series_of,
  type thesis_section,
} from "./section";
import { mean, type trial, type trial_set } from "./trials";

/** What "only" and "no" leave room for, in percent. */
const STRAY = 1;

function length_of(spans: span[]): number {
  return overlap(spans, [{ start: 0, end: Infinity }]);
}

/** Its sequential phases for as long as AASH may take them to last, and the start of the run. */
function believed_sequential({ sequential }: guest_phases): span[] {
  return shifted([{ start: 0, end: 0 }, ...sequential], 0, LAG_NS);
}

function mean_under_aash(trials: trial_set, name: string, measure: (run: trial) => number): number {
  return 100 * mean(trials.of(name, "aash").map(measure));
}

/** Two guests, the first with BLAST. Its results are named after `id` and `programs`. */
function pair(
  id: string,
  title: string,
  programs: string[],
  find: (trials: trial_set) => finding[],
): thesis_section {
  return {
    id,
    title,
    experiments: [{ name: id, sides: ["credit", "aash_base", "aash"], watched: true }],
    evaluate: (trials) => ({
      results: programs.map((p) => [`${id}-${p}` as result_id, trials.saved(id, [p])]),
      findings: find(trials),
      figures: [
        percent_bars("Time saved, without and with phase detection", programs, [
          bar_series_of(
            "base AASH",
            programs.map((p) => trials.saved(id, [p], "aash_base")),
          ),
          bar_series_of(
            "AASH",
            programs.map((p) => trials.saved(id, [p])),
          ),
        ]),
        ...series_of(trials, id),
      ],
    }),
  };
}

export function eon_stays(trials: trial_set): finding[] {
  const stray = mean_under_aash(trials, "3.5.1", ({ phases: [blast, eon] }) => {
    const spans = believed_sequential(blast);
    const is_outside = (time: number): boolean =>
      !spans.some(({ start, end }) => time >= start && time <= end);
    return eon.migrations.filter(is_outside).length / eon.migrations.length;
  });
  const claim = "eon migrates only during BLAST's sequential phases";
  return [
    {
      id: "3.5.1-migrations",
      claim,
      holds: stray < STRAY,
      evidence: `${percent(stray)} of its migrations come at other times`,
    },
  ];
}

export function blackscholes_yields(trials: trial_set): finding[] {
  const taken = mean_under_aash(trials, "3.5.2", ({ phases: [blast, blackscholes] }) => {
    const noticed = shifted(blast.sequential, LAG_NS, 0);
    return overlap(blackscholes.fast, noticed) / length_of(noticed);
  });
  const claim = "blackscholes gets no fast time during BLAST's sequential phases";
  return [
    {
      id: "3.5.2-fast-time",
      claim,
      holds: taken < STRAY,
      evidence: `it has the fast core for ${percent(taken)} of them`,
    },
  ];
}

export const SEQUENTIAL_PHASES: thesis_section[] = [
  pair("3.5.1", "Sequential phases, beside a sequential program", ["eon", "blast"], eon_stays),
  pair(
    "3.5.2",
    "Sequential phases, beside a parallel program",
    ["blast", "blackscholes"],
    blackscholes_yields,
  ),
  pair("3.5.3", "Two programs with sequential phases", ["fftw", "blast"], () => []),
];

/** High's part of the fast time while it runs, outside low's sequential phases. */
function high_share({ programs, phases: [high, low] }: trial): number {
  const end = programs[0].seconds * 1e9;
  const excused = believed_sequential(low);
  const starts = [0, ...excused.map((it) => it.end)];
  const contested = starts.map((start, i) => ({
    start,
    end: Math.min(excused[i]?.start ?? end, end),
  }));
  const [won, lost] = [overlap(high.fast, contested), overlap(low.fast, contested)];
  return won / (won + lost);
}

const PRIORITY_PROGRAMS = ["blast", "blackscholes"];

export const PRIORITIES: thesis_section = {
  id: "3.6",
  title: "Priorities",
  experiments: PRIORITY_PROGRAMS.map((p) => ({
    name: `3.6-${p}`,
    sides: ["credit", "aash"],
    watched: true,
  })),
  evaluate: (trials) => ({
    results: [],
    findings: PRIORITY_PROGRAMS.map((p) => {
      const share = mean_under_aash(trials, `3.6-${p}`, high_share);
      return {
        id: `3.6-${p}`,
        claim: `With ${p}, low gets fast time only in its sequential phases, or once high has finished`,
        holds: share > 100 - STRAY,
        evidence: `at other times high gets ${percent(share)} of it`,
      };
    }),
    figures: PRIORITY_PROGRAMS.flatMap((p) => {
      const name = `3.6-${p}`;
      const series = (["credit", "aash"] as const).map((side) =>
        seconds_series_of(
          side === "aash" ? "AASH" : "Credit",
          [0, 1].map((guest) =>
            trials.over_rotations(name, (of) =>
              mean(of(side).map(({ programs }) => programs[guest].seconds)),
            ),
          ),
        ),
      );
      const title = `Completion times of ${p}`;
      return [
        { kind: "bars" as const, title, unit: "s", groups: ["high", "low"], series },
        ...series_of(trials, name),
      ];
    }),
  }),
};
