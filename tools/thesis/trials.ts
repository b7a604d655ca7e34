// Runs the experiments' scenarios under each side and seed, and works out what was saved.

import path from "node:path";
import { read_scenario, run_scenario } from "../shell/scenario";
import { PACKAGE_ROOT } from "../paths";
import type { series_figure } from "../report/page";
import { guest_series } from "../report/series";
import { map_tasks } from "../experiments/pool";
import { summarize, type summary } from "../experiments/summary";
import { type guest_phases, phase_watch } from "./phase_watch";

export const SCENARIO_DIR = path.join(PACKAGE_ROOT, "tools", "examples", "thesis");

/** In so many seeds in a row, each vCPU starts once on each pCPU of the thesis's hosts. */
export const ROTATION = 8;

/** The boot parameters of each side. A tick is a third of a slice. */
const SIDES = {
  credit: ["sched=credit"],
  aash: ["sched=aash"],
  aash_base: ["sched=aash", "sched_aash_seq=0"],
  aash_tick_3: ["sched=aash", "sched_credit_tslice_ms=9"],
  aash_tick_25: ["sched=aash", "sched_credit_tslice_ms=75"],
};

export type side = keyof typeof SIDES;

export interface experiment {
  /** The name of its scenario, less `.xl`. */
  name: string;
  sides: side[];
  /** Its runs under AASH are followed over time. */
  watched?: boolean;
}

interface task {
  name: string;
  side: side;
  seed: number;
  watched: boolean;
}

export interface trial {
  /** The completion times of all programs of all guests, in order. */
  programs: { name: string; seconds: number }[];
  /** Only where watched: each guest's phases and, for the first seed, the time series. */
  phases: guest_phases[];
  series: series_figure[];
}

export function run_trial({ name, side, seed, watched }: task): trial {
  const watch = new phase_watch();
  const series = new guest_series();
  const listeners = !watched ? [] : seed === 1 ? [watch, series] : [watch];
  const scenario = read_scenario(path.join(SCENARIO_DIR, `${name}.xl`), () => {});
  const host = run_scenario(scenario, { listeners, params: [...SIDES[side], `seed=${seed}`] });

  const programs = host.stats().domains.flatMap((d) => d.programs);
  const name_of = (domid: number): string => host.ctx.guests.get(domid)!.name;
  return {
    programs: programs.map(({ name, finished_ns }) => ({ name, seconds: finished_ns! / 1e9 })),
    phases: watch.phases(host.now),
    series: listeners.includes(series) ? Object.values(series.figures(name_of)) : [],
  };
}

export function mean(values: number[]): number {
  return summarize(values).mean;
}

/** The mean completion time of the programs called `program`. */
export function seconds_of(trials: trial[], program: string): number {
  const all = trials.flatMap(({ programs }) => programs.filter(({ name }) => name === program));
  return mean(all.map(({ seconds }) => seconds));
}

export class trial_set {
  constructor(private readonly trials: Map<string, trial[]>) {}

  /** By rising seed. */
  of(name: string, side: side): trial[] {
    return this.trials.get(`${name} ${side}`)!;
  }

  /**
   * Seeds within one rotation are not independent: together they cover every start. So `measure` is
   * taken of each whole rotation, and the interval is over those.
   */
  over_rotations(name: string, measure: (of: (side: side) => trial[]) => number): summary {
    const rotations = Array.from({ length: this.of(name, "credit").length / ROTATION }, (_, i) =>
      measure((side) => this.of(name, side).slice(i * ROTATION, (i + 1) * ROTATION)),
    );
    return summarize(rotations);
  }

  /** The time that `side` saves against Credit, in percent: the mean over `programs`. */
  saved(name: string, programs: string[], side: side = "aash"): summary {
    return this.over_rotations(name, (of) =>
      mean(programs.map((p) => 100 * (1 - seconds_of(of(side), p) / seconds_of(of("credit"), p)))),
    );
  }
}

export async function run_trials(
  experiments: experiment[],
  seeds: number,
  jobs?: number,
): Promise<trial_set> {
  const tasks = experiments.flatMap(({ name, sides, watched = false }) =>
    sides.flatMap((side) =>
      Array.from({ length: seeds }, (_, i) => ({
        name,
        side,
        seed: i + 1,
        watched: watched && side === "aash",
      })),
    ),
  );
  const fn = { module: __filename, name: "run_trial" };
  const results = await map_tasks<task, trial>(fn, tasks, { jobs, label: "runs" });

  const trials = new Map<string, trial[]>();
  for (let i = 0; i < tasks.length; i += seeds) {
    trials.set(`${tasks[i].name} ${tasks[i].side}`, results.slice(i, i + seeds));
  }
  return new trial_set(trials);
}
