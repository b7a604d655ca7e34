// The same work on each side, over seeds. A `comparison` is what `compare --json` prints.

import {
  type domain_stats,
  guest_work_ns,
  type host_stats,
  type percentiles,
  type program_stats,
} from "../libxl/stats";
import type { notice_fn } from "../libxlu/errors";
import { comparison_sheets, type sheets } from "./entries";
import type { side } from "./sides";
import { type change, findings_of } from "./verdicts";
import { sort_words } from "../experiments/guest_keys";
import { completion_ns, fast_share } from "../experiments/figures";
import { input_files } from "../experiments/inputs";
import type { notice_digest } from "../experiments/notices";
import { run_scenarios } from "../experiments/runs";
import { summarize, type summary } from "../experiments/summary";
import { plan_run, seeded_run, seeds_of, type planned_run } from "../experiments/work";

const MIN_DEFAULT_SEEDS = 8;
const MAX_DEFAULT_SEEDS = 32;

export type latency_summary = Record<"mean_ns" | "p50_ns" | "p99_ns" | "p999_ns", summary>;

export interface completion {
  /** It has an end, whether or not it got there. */
  finite: boolean;
  /** Null unless it finished under every seed: a mean of the others would flatter the side. */
  finished_ns: summary | null;
}

export interface program_summary extends completion {
  name: string;
  work_ns: summary;
  periods: summary;
  late_periods: summary;
  /** Null unless it is a server. */
  unserved: summary | null;
  /** Null if it served no request. */
  response: latency_summary | null;
}

export interface domain_summary extends completion {
  name: string;
  work_ns: summary;
  cpu_ns: summary;
  fast_ns: summary;
  fast_share: summary;
  wait_ns: summary;
  migrations: summary;
  wake_latency: latency_summary | null;
  programs: program_summary[];
}

export interface side_summary {
  name: string;
  scheduler: string;
  host: string;
  time_ns: summary;
  energy_j: summary;
  switches: summary;
  domains: domain_summary[];
  destroyed: domain_summary[];
  /** What `stats --json` gives for each seed. */
  runs: host_stats[];
}

export interface comparison {
  seeds: number[];
  /** The name of the first side. */
  baseline: string;
  sides: side_summary[];
  changes: change[];
}

export interface compare_settings {
  host?: string;
  duration?: string;
  seeds?: number;
  /** The folder that the paths in `host` and the sides are relative to. */
  base_dir: string;
}

/** Its label is the side's name. */
type planned_side = planned_run & { label: string };

interface comparison_plan {
  sides: planned_side[];
  seeds: number[];
  inputs: input_files;
}

/** Whole turns of the initial placement round the pCPUs: see `seeded_initial_cpu()`. */
function default_seed_count(plans: planned_run[]): number {
  const sizes = plans.map(({ rehearsal }) => rehearsal.boot.machine.cpus.length);
  let count = MIN_DEFAULT_SEEDS;
  while (count < MAX_DEFAULT_SEEDS && sizes.some((size) => count % size !== 0)) count++;
  return count;
}

function over<T>(items: T[], figure: (item: T, i: number) => number): summary {
  return summarize(items.map(figure));
}

function summarize_ends(finite: boolean, ends: (number | null)[]): completion {
  return { finite, finished_ns: ends.includes(null) ? null : summarize(ends as number[]) };
}

function summarize_latency(runs: (percentiles | undefined)[]): latency_summary | null {
  const measured = runs.filter((run): run is percentiles => run !== undefined && run.count > 0);
  if (measured.length === 0) return null;
  return {
    mean_ns: over(measured, (run) => run.mean_ns),
    p50_ns: over(measured, (run) => run.p50_ns),
    p99_ns: over(measured, (run) => run.p99_ns),
    p999_ns: over(measured, (run) => run.p999_ns),
  };
}

function summarize_program(runs: program_stats[], finite: boolean): program_summary {
  const ends = runs.map((run) => run.finished_ns);
  return {
    name: runs[0].name,
    ...summarize_ends(finite, ends),
    work_ns: over(runs, (run) => run.work_ns),
    periods: over(runs, (run) => run.periods),
    late_periods: over(runs, (run) => run.late_periods),
    unserved: runs[0].response ? over(runs, (run) => run.response!.unserved) : null,
    response: summarize_latency(runs.map((run) => run.response)),
  };
}

function summarize_domain(runs: domain_stats[], hosts: host_stats[]): domain_summary {
  const ends = runs.map((run) => completion_ns(run.programs));
  const program_runs = (i: number): program_stats[] => runs.map((run) => run.programs[i]);
  return {
    name: runs[0].name,
    ...summarize_ends(
      runs[0].programs.some(({ finite }) => finite),
      ends,
    ),
    work_ns: over(runs, guest_work_ns),
    cpu_ns: over(runs, (run) => run.cpu_ns),
    fast_ns: over(runs, (run) => run.fast_ns),
    fast_share: over(runs, (run, i) => fast_share(run, hosts[i])),
    wait_ns: over(runs, (run) => run.wait_ns),
    migrations: over(runs, (run) => run.migrations),
    wake_latency: summarize_latency(runs.map((run) => run.wake_latency)),
    programs: runs[0].programs.map(({ finite }, i) => summarize_program(program_runs(i), finite)),
  };
}

function summarize_side(plan: planned_side, runs: host_stats[]): side_summary {
  const guests = (kind: "domains" | "destroyed"): domain_summary[] =>
    runs[0][kind].map((_, i) => {
      const own = runs.map((run) => run[kind][i]);
      return summarize_domain(own, runs);
    });
  return {
    name: plan.label,
    scheduler: runs[0].scheduler,
    host: plan.rehearsal.boot.machine.name,
    time_ns: over(runs, (run) => run.time_ns),
    energy_j: over(runs, (run) => run.energy_j),
    switches: over(runs, (run) => run.switches),
    domains: guests("domains"),
    destroyed: guests("destroyed"),
    runs,
  };
}

/** Rehearses each side, which finds most faults before any run. */
export function plan_comparison(
  sides: side[],
  { host, duration, seeds: count, base_dir }: compare_settings,
  notice: notice_fn,
): comparison_plan {
  const inputs = new input_files();
  const rivals = sides.flatMap(({ params }) => params.filter((word) => word.startsWith("sched=")));
  const plans = sides.map(({ name, work, params: words, host: own_host = host }, i) => {
    const { params, guest_keys } = sort_words(words);
    const overrides = { host: own_host, params, rivals, base_dir };
    // What stops the first side is likely to stop all, so its errors name no side.
    const label = i > 0 ? name : undefined;
    const plan = plan_run(work, { overrides, guest_keys, label, duration }, inputs, notice);
    return { ...plan, label: name };
  });
  const seeds = seeds_of(plans[0], count ?? default_seed_count(plans));
  if (plans.some(({ rehearsal }) => rehearsal.boot.seed !== seeds[0])) {
    notice(`The scenarios set different seeds; all sides start from the first one's, ${seeds[0]}.`);
  }
  return { sides: plans, seeds, inputs };
}

export async function run_comparison(
  { sides, seeds, inputs }: comparison_plan,
  digest: notice_digest,
  jobs: number | undefined,
): Promise<{ result: comparison; sheets: sheets }> {
  const runs = sides.flatMap((plan) => seeds.map((seed) => seeded_run(plan, seed)));
  const results = await run_scenarios(runs, digest, { jobs });
  inputs.check_unchanged();
  const summaries = sides.map((plan, i) =>
    summarize_side(plan, results.slice(i * seeds.length, (i + 1) * seeds.length)),
  );
  const sheets = comparison_sheets(summaries);
  const changes = findings_of(sheets).map(({ change }) => change);
  return { result: { seeds, baseline: sides[0].label, sides: summaries, changes }, sheets };
}
