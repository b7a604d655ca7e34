// What `compare` and `sweep` run over and over: a scenario, or guest files.

import { type command_args, type context, type option_spec } from "../commands/command";
import { read_command_line } from "../shell/dispatch";
import { parse_count } from "../commands/options";
import { user_scenario, type scenario } from "../shell/scenario";
import type { host } from "../libxl/host";
import { format_duration, parse_duration } from "../libxlu/duration";
import { input_error, type notice_fn } from "../libxlu/errors";
import { split_words } from "../libxlu/words";
import { check_guests_exist } from "./guest_keys";
import { check_rereadable, type input_files } from "./inputs";
import { play, type scenario_run } from "./runs";

const ENDLESS_RUN = "10s";
const MAX_SEEDS = 100_000;

export const HOST_OPTION: option_spec = {
  name: "host",
  value: "HOST",
  help: "Boot HOST, whatever the scenario says.",
};

export const FOR_OPTION: option_spec = {
  name: "for",
  value: "DURATION",
  help: "Run for this long; in a scenario, in place of its one run line.",
};

export interface work {
  /** Empty for guest files. */
  scenario: scenario;
  guest_files: string[];
}

/** A run, and what is known of it before any time has passed. */
export interface planned_run extends scenario_run {
  /** A host that has been through all of the run's commands but `run`. */
  rehearsal: host;
}

export function read_seed_count({ values: { seeds } }: command_args): number | undefined {
  return seeds === undefined ? undefined : parse_count(seeds, "--seeds", 1, MAX_SEEDS);
}

function is_guest_file({ file, text }: scenario): boolean {
  return (
    /^[ \t]*[\w.]+[ \t]*\+?=/m.test(text) || (file.endsWith(".cfg") && !/^create /m.test(text))
  );
}

/** The work of each scenario among `files`, or the one work of guest files. */
export function read_works(files: readonly string[], ctx: context): work[] {
  const texts = files.map((file) => user_scenario(ctx, file));
  const [guests, scenarios] = [
    texts.filter(is_guest_file),
    texts.filter((it) => !is_guest_file(it)),
  ];
  if (guests.length === 0) return scenarios.map((scenario) => ({ scenario, guest_files: [] }));
  if (scenarios.length > 0) {
    const kinds = `${guests[0].file} is a guest file and ${scenarios[0].file} is not`;
    throw new input_error(null, `${kinds}; give guest files, or a scenario that creates them`);
  }

  const guest_files = guests.map(({ file }) => (file === "<stdin>" ? "/dev/stdin" : file));
  guest_files.forEach(check_rereadable);
  return [{ scenario: { text: "", file: files.join(" "), base_dir: "." }, guest_files }];
}

/** A faulty line is not one. Running the scenario will name it. */
function is_run_line(line: string): boolean {
  try {
    return read_command_line(split_words(line, null)).row.name === "run";
  } catch (error) {
    if (error instanceof input_error) return false;
    throw error;
  }
}

function with_run_lines(scenario: scenario, replacement: string): scenario {
  const lines = scenario.text.split("\n").map((line) => (is_run_line(line) ? replacement : line));
  return { ...scenario, text: lines.join("\n") };
}

function read_duration(text: string): string {
  const length_ns = parse_duration(text, { file: "--for" });
  if (length_ns === 0) throw new input_error({ file: "--for" }, "it must be above 0");
  return format_duration(length_ns);
}

function check_guests({ file }: scenario, { ctx }: host): void {
  if (ctx.guests.size + ctx.destroyed.length > 0) return;
  throw new input_error({ file }, "it creates no guest, so there is nothing to measure");
}

/** Rehearses the work, which finds most faults in it at once, and settles how long it runs. */
export function plan_run(
  { scenario, guest_files }: work,
  settings: Omit<scenario_run, "scenario" | "after"> & { duration: string | undefined },
  inputs: input_files,
  notice: notice_fn,
): planned_run {
  const { overrides, guest_keys = [], label } = settings;
  const duration = settings.duration === undefined ? null : read_duration(settings.duration);
  const run_lines = scenario.text.split("\n").filter(is_run_line).length;
  if (duration !== null && run_lines > 1) {
    const reason = `--for can take the place of one run line, but there are ${run_lines}`;
    throw new input_error({ file: scenario.file }, reason);
  }

  const after = guest_files.map((file) => ["create", "-f", file]);
  const timeless = { scenario: with_run_lines(scenario, ""), overrides, guest_keys, after, label };
  const rehearsal = inputs.watch(() => play(timeless, notice));
  check_guests(scenario, rehearsal);
  check_guests_exist(guest_keys, rehearsal);

  if (run_lines === 0) {
    const length = duration ?? (rehearsal.has_unfinished_program() ? null : ENDLESS_RUN);
    after.push(length === null ? ["run"] : ["run", length]);
  } else if (duration !== null) scenario = with_run_lines(scenario, `run ${duration}`);
  return { scenario, overrides, guest_keys, after, label, rehearsal };
}

/** `count` seeds in a row, from that of the scenario's boot line. */
export function seeds_of({ rehearsal }: planned_run, count: number): number[] {
  return Array.from({ length: count }, (_, i) => (rehearsal.boot.seed + i) % 2 ** 32);
}

/** The run as a task for the pool. */
export function seeded_run(run: scenario_run, seed: number): scenario_run {
  const params = [...(run.overrides.params ?? []), `seed=${seed}`];
  const label = `${run.label} seed=${seed}`.trimStart();
  return {
    scenario: run.scenario,
    guest_keys: run.guest_keys,
    after: run.after,
    overrides: { ...run.overrides, params },
    label,
  };
}

/** The items of `a,b,c`, with their quotes on. A comma in quotes or brackets parts nothing. */
export function split_list(text: string, option: string): string[] {
  const items = [""];
  for (const [piece] of text.matchAll(/'[^']*'|"[^"]*"|\[[^\]]*\]|[^]/g)) {
    if (piece === ",") items.push("");
    else items[items.length - 1] += piece;
  }
  if (items.every((item) => item.trim() !== "")) return items.map((item) => item.trim());
  throw new input_error({ file: option }, `'${text}' has an empty item`);
}
