// §3.2 to §3.4: what migration costs, fair sharing, and asymmetry-aware guests.

import type { summary } from "../experiments/summary";
import type { result_series } from "../report/page";
import type { result_id } from "./reported";
import {
  bar_series_of,
  type finding,
  listed,
  percent_bars,
  seconds_series_of,
  type thesis_section,
} from "./section";
import { type experiment, mean, seconds_of, type side, type trial } from "./trials";

const CACHE_SENSITIVE = ["leslie3d", "libquantum", "mcf"];
const CACHE_INSENSITIVE = ["calculix", "namd", "sjeng", "sixtrack"];
const SEQUENTIAL = [...CACHE_SENSITIVE, ...CACHE_INSENSITIVE];
const PARALLEL = [
  "blackscholes",
  "bodytrack",
  "facesim",
  "ferret",
  "fluidanimate",
  "radix",
  "fftw",
  "blast",
];

/** In percent: the most that is "a little", and the most that is "next to nothing". */
const A_LITTLE = 10;
const NEXT_TO_NOTHING = 1;

function against_credit(name: string): experiment {
  return { name, sides: ["credit", "aash"] };
}

const TICKS: [string, side][] = [
  ["3 ms tick", "aash_tick_3"],
  ["10 ms tick", "aash"],
  ["25 ms tick", "aash_tick_25"],
];

export const MIGRATION_COST: thesis_section = {
  id: "3.2",
  title: "The cost of migration",
  experiments: SEQUENTIAL.map((p) => ({
    name: `3.2-${p}`,
    sides: ["credit", ...TICKS.map(([, side]) => side)],
  })),
  evaluate(trials) {
    const slowdown = (p: string, side: side): summary =>
      trials.over_rotations(
        `3.2-${p}`,
        (of) => 100 * (seconds_of(of(side), p) / seconds_of(of("credit"), p) - 1),
      );
    const by_tick = (p: string): summary[] => TICKS.map(([, side]) => slowdown(p, side));
    const worst = (p: string): summary => by_tick(p).reduce((a, b) => (b.mean > a.mean ? b : a));
    const loses_a_little = (p: string): boolean => {
      const [short, usual, long] = by_tick(p).map(({ mean }) => mean);
      return A_LITTLE > short && short > usual && usual > long && long > 0;
    };
    const series = TICKS.map(([name, side]) =>
      bar_series_of(
        name,
        SEQUENTIAL.map((p) => slowdown(p, side)),
      ),
    );

    return {
      results: [["3.2-mcf", worst("mcf")]],
      findings: [
        {
          id: "3.2-sensitive",
          claim: "Cache-sensitive programs lose a little, and more with a shorter tick",
          holds: CACHE_SENSITIVE.every(loses_a_little),
          evidence: `at worst ${listed(CACHE_SENSITIVE, (p) => worst(p).mean)}`,
        },
        {
          id: "3.2-insensitive",
          claim: "The others lose next to nothing",
          holds: CACHE_INSENSITIVE.every((p) => worst(p).mean < NEXT_TO_NOTHING),
          evidence: `at worst ${listed(CACHE_INSENSITIVE, (p) => worst(p).mean)}`,
        },
      ],
      figures: [
        percent_bars("Slowdown against Credit, with all cores at 1 GHz", SEQUENTIAL, series),
      ],
    };
  },
};

function rising_times({ programs }: trial): number[] {
  return programs.map(({ seconds }) => seconds).sort((a, b) => a - b);
}

function deviation(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)));
}

const COPIED = [...SEQUENTIAL, "eon"];
const PLACES = ["first to finish", "second", "third", "last"];

export const FAIR_SHARING: thesis_section = {
  id: "3.3",
  title: "Fair sharing of the fast core",
  experiments: ["fairness", ...PARALLEL, ...COPIED].map((name) => against_credit(`3.3-${name}`)),
  evaluate(trials) {
    const saved = (p: string): summary => trials.saved(`3.3-${p}`, [p]);
    const of_times = (side: side, measure: (times: number[]) => number): summary =>
      trials.over_rotations("3.3-fairness", (of) => mean(of(side).map(rising_times).map(measure)));
    const [credit, aash] = [of_times("credit", deviation).mean, of_times("aash", deviation).mean];
    const by_place = (name: string, side: side): result_series =>
      seconds_series_of(
        name,
        PLACES.map((_, place) => of_times(side, (times) => times[place])),
      );

    return {
      results: [["3.3-fftw", saved("fftw")]],
      findings: [
        {
          id: "3.3-fairness",
          claim: "Equal guests finish together under AASH, and far apart under Credit",
          holds: aash < 0.01 * of_times("aash", mean).mean && credit > 10 * aash,
          evidence: `a standard deviation of ${aash.toFixed(2)} s against ${credit.toFixed(2)} s`,
        },
        {
          id: "3.3-parallel",
          claim: "All parallel programs gain, FFT-W most",
          holds: PARALLEL.every((p) => saved(p).mean > 0 && saved(p).mean <= saved("fftw").mean),
          evidence: listed(PARALLEL, (p) => saved(p).mean),
          tuned: true,
        },
        {
          id: "3.3-copies",
          claim: "Eight copies of a sequential program lose slightly",
          holds: COPIED.every((p) => saved(p).mean < 0),
          evidence: `they save ${listed(COPIED, (p) => saved(p).mean)}`,
        },
      ],
      figures: [
        {
          kind: "bars",
          title: "Completion times of four equal guests",
          unit: "s",
          groups: PLACES,
          series: [by_place("Credit", "credit"), by_place("AASH", "aash")],
        },
        {
          ...percent_bars("Time saved: eight threads", PARALLEL, [
            bar_series_of("AASH", PARALLEL.map(saved)),
          ]),
          half: true,
        },
        {
          ...percent_bars("Time saved: eight copies", COPIED, [
            bar_series_of("AASH", COPIED.map(saved)),
          ]),
          half: true,
        },
      ],
    };
  },
};

const AWARE_SETS = ["3.4.1-a", "3.4.1-b", "3.4.1-c"] as const;

export const AWARE_ALONE: thesis_section = {
  id: "3.4.1",
  title: "An asymmetry-aware guest",
  experiments: AWARE_SETS.map(against_credit),
  evaluate(trials) {
    const programs = (set: string): string[] =>
      trials.of(set, "credit")[0].programs.map(({ name }) => name);
    const each = (set: string): summary[] => programs(set).map((p) => trials.saved(set, [p]));
    const direction = (set: string): finding => ({
      id: `${set}-direction`,
      claim: "The two CPU-bound programs gain, and the two memory-bound ones lose",
      holds: each(set).every(({ mean }, place) => (place < 2 ? mean > 0 : mean < 0)),
      evidence: listed(programs(set), (p) => trials.saved(set, [p]).mean),
    });

    return {
      results: AWARE_SETS.map((set): [result_id, summary] => [
        set,
        trials.saved(set, programs(set)),
      ]),
      findings: AWARE_SETS.map(direction),
      figures: AWARE_SETS.map((set) =>
        percent_bars(`Time saved: set ${set.at(-1)}`, programs(set), [
          bar_series_of("AASH", each(set)),
        ]),
      ),
    };
  },
};

export const AWARE_AND_LEGACY: thesis_section = {
  id: "3.4.2",
  title: "An aware guest beside a legacy one",
  experiments: [against_credit("3.4.2")],
  evaluate(trials) {
    const programs = ["blast", "sixtrack", "mcf"];
    const each = programs.map((p) => trials.saved("3.4.2", [p]));
    return {
      results: [
        ["3.4.2-blast", each[0]],
        ["3.4.2-sixtrack", each[1]],
        ["3.4.2-aware", trials.saved("3.4.2", ["sixtrack", "mcf"])],
      ],
      findings: [],
      figures: [
        percent_bars("Time saved by each program", programs, [bar_series_of("AASH", each)]),
      ],
    };
  },
};
