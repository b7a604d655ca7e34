// What experiments show of their runs: each measure's name, its unit, and which way is better.

import { has_enough_samples } from "../libxl/stats";
import type { figures } from "./figures";
import { summarize, type summary } from "./summary";

export interface unit {
  name: string;
  size: number;
  max_decimals: number;
}

const SECONDS: unit = { name: "s", size: 1e9, max_decimals: 3 };
const MILLISECONDS: unit = { name: "ms", size: 1e6, max_decimals: 3 };
const MICROSECONDS: unit = { name: "us", size: 1e3, max_decimals: 1 };
const JOULES: unit = { name: "J", size: 1, max_decimals: 3 };
export const PERCENT: unit = { name: "%", size: 0.01, max_decimals: 1 };
export const COUNT: unit = { name: "", size: 1, max_decimals: 1 };

/** Why a run has no value. */
export type lack = "unfinished" | "none served" | "too few";

export interface measure {
  /** In CSV and JSON. */
  key: string;
  /** Over a column, and in a sentence. */
  title: string;
  phrase: string;
  unit: unit;
  /** Null where it does not apply. */
  of(run: figures): number | lack | null;
  /** Without it, a change gets no verdict. */
  better?: "less" | "more";
  /** The value to hold against the `other` run's, if not just its own. Null if there is none. */
  comparable?(run: figures, other: figures): number | null;
  /** The run's value looks better than it is, beside the `other`'s. */
  flatters?(run: figures, other: figures): boolean;
}

function plain(key: string, title: string, phrase: string, unit: unit): measure {
  return { key, title, phrase, unit, of: (run) => run[key] ?? null };
}

export const COMPLETION: measure = {
  ...plain("finished_ns", "Completion", "completion time", SECONDS),
  of: (run) => run.finished_ns ?? (run.finite ? "unfinished" : null),
  better: "less",
  // A run that has not finished will take at least as long as it has had.
  comparable: (run) => run.finished_ns ?? run.lifetime_ns!,
  flatters: (run) => run.finished_ns === null,
};

export const WORK: measure = {
  ...plain("work_ns", "Work", "work done", SECONDS),
  better: "more",
  // An endless guest does more in a longer run, so it is held to the other's length. For one that
  // ends, the completion time says it all, unless the lengths are equal.
  comparable(run, other) {
    if (run.lifetime_ns === other.lifetime_ns) return run.work_ns!;
    if (run.finite || !run.lifetime_ns) return null;
    return run.work_ns! * Math.min(1, other.lifetime_ns! / run.lifetime_ns);
  },
};

/** The keys of a latency's counts: of what has ended, what has not, and the age of the oldest. */
type backlog_keys = readonly [served: string, unserved: string, oldest: string];
const REQUESTS: backlog_keys = ["requests", "unserved", "oldest_unserved_ns"];
const WAKEUPS: backlog_keys = ["wakeups", "unserved_wakeups", "oldest_wakeup_ns"];

function percentile(names: measure, fraction: number, keys: backlog_keys): measure {
  const counts = (run: figures): number[] => keys.map((key) => run[key] ?? 0);
  return {
    ...names,
    of(run) {
      const [served, unserved] = counts(run);
      if (served === 0) return unserved > 0 ? "none served" : null;
      return has_enough_samples(served, fraction) ? names.of(run) : "too few";
    },
    // What it left unserved, and the other did not, would fill the tail beyond the percentile.
    flatters(run, other) {
      const [served, unserved, oldest_ns] = counts(run);
      const excess = unserved - counts(other)[1];
      return excess > (1 - fraction) * (served + unserved) && oldest_ns > run[names.key]!;
    },
  };
}

function response(key: string, title: string, fraction: number): measure {
  return percentile(plain(key, title, `${title} response time`, MILLISECONDS), fraction, REQUESTS);
}

export const RESPONSE: measure[] = [
  response("response_p50_ns", "p50", 0.5),
  { ...response("response_p99_ns", "p99", 0.99), better: "less" },
  response("response_p999_ns", "p99.9", 0.999),
  { ...plain("unserved", "Unserved", "unserved requests", COUNT), better: "less" },
];

function periods_per_ns(run: figures): number {
  return run.periods! / (run.finished_ns ?? run.lifetime_ns!);
}

export const DEADLINES: measure[] = [
  plain("periods", "Periods", "periods", COUNT),
  plain("late_periods", "Late", "late periods", COUNT),
  {
    ...plain("late_share", "Late", "share of late periods", PERCENT),
    of: (run) => (run.periods ? run.late_periods! / run.periods : run.max_late_ns ? 1 : 0),
    better: "less",
    // A thread that stands still for a hundred periods is late for only one.
    flatters: (run, other) => periods_per_ns(run) < 0.9 * periods_per_ns(other),
  },
  plain("max_late_ns", "Latest by", "worst lateness", MILLISECONDS),
];

export const WAKE_LATENCY: measure = {
  ...percentile(
    plain("wake_p99_ns", "Wake p99", "p99 wake-up latency", MICROSECONDS),
    0.99,
    WAKEUPS,
  ),
  better: "less",
};

export const USAGE: measure[] = [
  plain("fast_share", "Fast share", "share of fast time", PERCENT),
  plain("cpu_ns", "CPU", "CPU time", SECONDS),
  plain("wait_ns", "Waiting", "time spent waiting", SECONDS),
  plain("migrations", "Migrations", "migrations", COUNT),
  WAKE_LATENCY,
];

/** Clearly less, both in all and for each second. */
function does_less_work(run: figures, other: figures): boolean {
  const part = run.all_work_ns! / other.all_work_ns!;
  return part < 0.95 && part < (0.95 * run.time_ns!) / other.time_ns!;
}

export const HOST: measure[] = [
  plain("time_ns", "Length", "length of the run", SECONDS),
  plain("all_work_ns", "Work", "work done by all guests", SECONDS),
  { ...plain("energy_j", "Energy", "energy", JOULES), better: "less", flatters: does_less_work },
  plain("switches", "Switches", "switches", COUNT),
];

/** If one run lacks a value, so do all: a mean of the others would flatter them. */
export function estimate(it: measure, runs: readonly figures[]): summary | lack | null {
  const values = runs.map((run) => it.of(run));
  if (values.every((value) => value === null)) return null;
  if (values.every((value) => typeof value === "number")) return summarize(values);
  if (values.includes("unfinished")) return "unfinished";
  return values.every((value) => value === "none served") ? "none served" : "too few";
}
