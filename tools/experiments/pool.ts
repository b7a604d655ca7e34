// Runs many independent tasks on all cores, with the same results as on one.
//
// This thread is one of the workers. All take their tasks from one shared counter, so none waits
// for another to hand them out, and a small batch is over before the others have joined in.

import { availableParallelism } from "node:os";
import { setImmediate as next_turn } from "node:timers/promises";
import type { Piscina } from "piscina";
import type { command_args, option_spec } from "../commands/command";
import { parse_count } from "../commands/options";
import { input_error, type notice_fn } from "../libxlu/errors";
import { type batch, type outcome, run_next, type task_fn } from "./pool_worker";
import { progress_bar } from "./progress";

/** More would only cost memory: each thread loads a simulator of its own. */
const MAX_JOBS_PER_CORE = 2;

export const JOBS_OPTION: option_spec = {
  name: "jobs",
  letter: "j",
  value: "N",
  help: "Use N threads; by default one for each core, and at most twice that.",
};

export function read_jobs({ values }: command_args, notice: notice_fn): number | undefined {
  if (values.jobs === undefined) return undefined;
  const jobs = parse_count(values.jobs, "--jobs", 1, 1_000_000);
  const limit = MAX_JOBS_PER_CORE * availableParallelism();
  if (jobs > limit) notice(`-j ${jobs}: using ${limit} threads; the limit is two for each core`);
  return Math.min(jobs, limit);
}

export interface pool_options<result> {
  /** The default is one for each core. */
  jobs?: number;
  /** What the progress bar counts, as in `runs`. Without it there is no bar. */
  label?: string;
  /** Hears of each result soon after it is ready, in no fixed order. */
  on_result?: (result: result, index: number) => void;
}

function start_workers(work: batch, count: number): Piscina {
  const { Piscina }: typeof import("piscina") = require("piscina");
  return new Piscina({
    filename: require.resolve("./pool_worker"),
    name: "run_all",
    minThreads: count,
    maxThreads: count,
    workerData: work,
    recordTiming: false,
    execArgv: [],
  });
}

/** Passes on each outcome until `is_done`. It fails only if a worker dies or `take` throws. */
async function share_out(
  work: batch,
  jobs: number,
  take: (outcome: outcome) => void,
  is_done: () => boolean,
): Promise<void> {
  const inbox: outcome[] = [];
  const deaths: unknown[] = [];
  let wake = (): void => {};
  const post = <T>(queue: T[], item: T): void => {
    queue.push(item);
    wake();
  };

  const pool = jobs > 1 ? start_workers(work, jobs - 1) : null;
  pool?.on("message", (outcome) => post(inbox, outcome));
  pool?.on("error", (error) => post(deaths, error));
  for (let i = 1; i < jobs; i++) pool!.run(null).catch((error) => post(deaths, error));
  try {
    while (!is_done()) {
      const own = run_next(work);
      if (own) take(own);
      await (own ? next_turn() : new Promise<void>((resolve) => (wake = resolve)));
      if (deaths.length > 0) throw deaths[0];
      inbox.splice(0).forEach(take);
    }
  } finally {
    await pool?.destroy();
  }
}

/**
 * The results of `fn` for each task, in the tasks' order. Tasks and results are plain data. If
 * tasks throw, this throws what the first of them in that order did, and starts no more.
 */
export async function map_tasks<task, result>(
  fn: task_fn,
  tasks: readonly task[],
  { jobs = availableParallelism(), label, on_result }: pool_options<result> = {},
): Promise<result[]> {
  const outcomes = new Array<outcome | undefined>(tasks.length);
  const bar = progress_bar(label, tasks.length);
  let good = 0;

  function take(outcome: outcome): void {
    outcomes[outcome.index] = outcome;
    if (outcome.kind === "result") on_result?.(outcome.result as result, outcome.index);
    while (outcomes[good]?.kind === "result") good++;
    bar?.increment();
  }

  const work = { fn, tasks, next: new Int32Array(new SharedArrayBuffer(4)) };
  const is_done = (): boolean => good === tasks.length || outcomes[good] !== undefined;
  try {
    await share_out(work, Math.min(jobs, tasks.length), take, is_done);
  } finally {
    bar?.stop();
  }

  return Array.from(outcomes, (outcome) => {
    if (outcome!.kind === "result") return outcome!.result as result;
    if (outcome!.kind === "fault") throw outcome!.error;
    throw new input_error(outcome!.at, outcome!.reason, outcome!.exit_code);
  });
}
