// Scenarios as tasks for the pool.

import { execute_sync, read_command_line } from "../shell/dispatch";
import { apply_scenario, memory_context, type scenario } from "../shell/scenario";
import type { boot_overrides } from "../config/boot";
import type { host } from "../libxl/host";
import type { host_stats } from "../libxl/stats";
import { input_error, type notice_fn } from "../libxlu/errors";
import { type guest_key, key_setter } from "./guest_keys";
import type { notice_digest } from "./notices";
import { map_tasks, type pool_options } from "./pool";

export interface scenario_run {
  scenario: scenario;
  overrides: boot_overrides;
  guest_keys?: guest_key[];
  /** Commands that follow the scenario, as words. Their messages name no line of it. */
  after?: string[][];
  /** Tells this run from the others in an error, as in `sched=credit seed=3`. */
  label?: string;
}

export interface run_result {
  stats: host_stats;
  notices: string[];
}

/** The host as the run leaves it. */
export function play(run: scenario_run, notice: notice_fn): host {
  const { scenario, overrides, guest_keys = [], after = [], label } = run;
  const plain = memory_context(scenario.base_dir, { ...overrides, notice });
  const keys = new key_setter(guest_keys, plain);
  const ctx = {
    ...plain,
    notice: (message: string) => notice(keys.qualified(message)),
    guest_overrides: (name: string) => keys.words_for(name),
  };
  try {
    apply_scenario(scenario, ctx, true, () => keys.after_command());
    for (const words of after) {
      execute_sync(ctx, read_command_line(words));
      keys.after_command();
    }
    return ctx.session.host();
  } catch (error) {
    if (!label || !(error instanceof input_error)) throw error;
    throw new input_error(error.at, `${error.reason}\n(with ${label})`, error.exit_code);
  }
}

export function run_one(run: scenario_run): run_result {
  const notices = new Set<string>();
  const stats = play(run, (text) => notices.add(text)).stats();
  return { stats, notices: [...notices] };
}

/** The results of each run, in order. */
export async function run_scenarios(
  runs: readonly scenario_run[],
  digest: notice_digest,
  options: pool_options<run_result> = {},
): Promise<host_stats[]> {
  const fn = { module: __filename, name: "run_one" };
  const results = await map_tasks(fn, runs, { label: "runs", ...options });
  digest.pass_on(results.flatMap(({ notices }) => notices));
  return results.map(({ stats }) => stats);
}
