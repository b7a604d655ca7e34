// Tries seeds until one breaks a rule, and shrinks that one's scenario.

import fc from "fast-check";
import { map_tasks } from "../experiments/pool";
import { editable_scenario, run_line, run_time } from "./edits";
import type { rule } from "./monitor";
import { draw_plan, draw_settings, PLAN } from "./plan";
import { type subject, write_script } from "./script";
import { check_scenario, type violation } from "./verdict";

/** Of CPU time. A scenario takes some hundredths of this. */
const LIMIT_MS = 20_000;
/** The scenarios that shrinking may run: for the plan, and then with those for the text. */
const PLAN_TRIES = 200;
const ALL_TRIES = 800;

export interface failure {
  seed: number;
  violation: violation;
  /** The scenario, which ends where the rule breaks. */
  lines: string[];
}

interface trial {
  subject: subject;
  seed: number;
}

export function cut_at(
  { line, time }: Pick<violation, "line" | "time">,
  lines: string[],
): string[] {
  const kept: string[] = [];
  let left = Math.ceil(time);
  for (const text of lines.slice(0, line ?? undefined)) {
    const duration = run_time(text);
    if (duration > left) return [...kept, run_line(left)];
    kept.push(text);
    left -= duration;
  }
  return kept;
}

function judge(lines: string[], seed: number, sought: rule = "determinism"): failure | null {
  const scenario = { text: lines.join("\n"), file: `seed ${seed}`, base_dir: "." };
  const violation = check_scenario(scenario, {
    limit_ms: LIMIT_MS,
    once: sought !== "determinism",
  });
  return violation && { seed, violation, lines: cut_at(violation, lines) };
}

/** Throws a `failure`, which stops the other threads' trials too. */
export function try_seed({ subject, seed }: trial): void {
  const failure = judge(write_script(draw_plan(seed), subject), seed);
  if (failure !== null) throw failure;
}

/** The failure of the first of `seeds` that has one. */
export async function find_failure(
  subject: subject,
  seeds: number[],
  jobs?: number,
): Promise<failure | null> {
  const trials = seeds.map((seed) => ({ subject, seed }));
  try {
    await map_tasks({ module: __filename, name: "try_seed" }, trials, { jobs, label: "scenarios" });
    return null;
  } catch (error) {
    if (error instanceof Error) throw error;
    return error as failure;
  }
}

/** What a smaller scenario must share with `it`. Faults are told apart by their words. */
function kind_of({ violation: { rule, message } }: failure): string {
  return rule === "no_fault" ? message.replace(/\d+/g, "").split("\n")[0] : rule;
}

/** `found`, with the smallest scenario that breaks the same rule within so many tries. */
export function shrink(subject: subject, found: failure): failure {
  const verdicts = new Map<string, failure | null>();
  let smallest = found;
  let whole = write_script(draw_plan(found.seed), subject);

  function passes(lines: string[], max_tries: number): boolean {
    if (verdicts.size >= max_tries || smallest.violation.hung) return true;
    const key = lines.join("\n");
    if (!verdicts.has(key)) verdicts.set(key, judge(lines, found.seed, found.violation.rule));
    const failure = verdicts.get(key)!;
    if (failure === null || kind_of(failure) !== kind_of(found)) return true;
    [smallest, whole] = [failure, lines];
    return false;
  }

  const settings = draw_settings(found.seed);
  fc.check(
    fc.property(PLAN, (plan) => passes(write_script(plan, subject), PLAN_TRIES)),
    settings,
  );
  const text = new editable_scenario(whole);
  fc.check(
    fc.property(text, (lines) => passes(lines, ALL_TRIES)),
    settings,
  );
  // A nanosecond sooner, the host is still in the state that broke the rule.
  const last = run_time(smallest.lines.at(-1));
  if (last > 1) passes(smallest.lines.with(-1, run_line(last - 1)), Infinity);
  return smallest;
}
