// Holds compiled C to the TypeScript: a scenario is recorded, and the record replayed.

import { spawnSync } from "node:child_process";
import fc from "fast-check";
import type { s_time_t } from "../../../xen/include/time";
import type { trace_listener } from "../../../xen/include/trace";
import { editable_scenario, run_time } from "../../check/edits";
import { draw_plan, draw_settings } from "../../check/plan";
import { write_script } from "../../check/script";
import { cut_at } from "../../check/search";
import { input_error } from "../../libxlu/errors";
import { format_timestamp } from "../../loader/faults";
import { run_scenario, type scenario } from "../../shell/scenario";
import { recorder, spell_argument } from "./recorder";
import { type tap, with_taps } from "./taps";

/** The scenarios that shrinking may run. */
const TRIES = 120;
/** The lines that are shown of each answer, and of the sanitizers' report. */
const SHOWN = 12;

/** Plain data, so it can be sent to a worker. */
export interface subject {
  /** A built-in scheduler's name, or the absolute path of a user's. */
  sched: string;
  opt_name: string;
  /** The compiled replay. */
  program: string;
}

export interface difference {
  op: string;
  time: s_time_t;
  /** With the call, the time and both answers. */
  message: string;
  hung: boolean;
}

export interface failure extends difference {
  seed: number;
  lines: string[];
}

/** The lines of `answer`, from just before the first in which it parts from `other`. */
function excerpt(title: string, answer: string, other: string): string[] {
  const [lines, others] = [answer, other].map((it) =>
    it === "" ? ["does nothing"] : it.split("\n"),
  );
  const parting = lines.findIndex((line, i) => line !== others[i]);
  const start = Math.max(0, (parting < 0 ? lines.length : parting) - SHOWN / 2);
  const shown = [...(start > 0 ? ["..."] : []), ...lines.slice(start, start + SHOWN)];
  if (lines.length > start + SHOWN) shown.push("...");
  return shown.map((line, i) => `  ${(i === 0 ? title : "").padEnd(12)}${line}`);
}

/** Runs the scenario. Each host that it boots has a record of its own. */
function record_scenario({ sched, opt_name }: subject, scenario: scenario): recorder[] {
  const records: recorder[] = [];
  const listener: trace_listener = {
    boot: (xen) => void records.push(new recorder(xen, opt_name)),
    op_call: (...args) => records.at(-1)!.op_call(...args),
    op_return: (...args) => records.at(-1)!.op_return(...args),
  };
  const hear: tap = (name, real, args) =>
    records.length > 0 ? records.at(-1)!.hear(name, real, args) : real(...args);
  const options = { params: [`sched=${sched}`], listeners: [listener], write: () => {} };
  with_taps(hear, () => run_scenario(scenario, options));
  return records;
}

/** The first call that `program` answers otherwise, if there is one. */
function replay_record(program: string, record: recorder): difference | undefined {
  const replay = spawnSync(program, { input: record.text(), encoding: "utf8", maxBuffer: 1 << 26 });
  const [, agreed, answer] = /^(\d+)\n(.*)$/s.exec(replay.stdout ?? "") ?? [];
  if (replay.status === 0 && Number(agreed) === record.calls.length) return undefined;
  const call = record.calls[Number(agreed)];
  if (call === undefined) {
    const cause =
      replay.stderr || replay.error?.message || `it ended with ${replay.signal ?? replay.status}`;
    throw new input_error(null, `The compiled C cannot be run: ${cause.trimEnd()}`);
  }

  const { op, time, cpu } = call;
  const args = (op === "do_schedule" ? call.args.slice(0, 1) : call.args).flatMap(
    (it) => spell_argument(it) ?? [],
  );
  const report = replay.stderr.split("\n").filter((line) => !/^=*$|DEADLYSIGNAL/.test(line));
  const message = [
    `${op}(${args.join(", ")}) at ${format_timestamp(time)} on cpu${cpu}`,
    ...excerpt("TypeScript:", call.answer, answer),
    ...excerpt("C:", answer, call.answer),
    ...report.slice(0, SHOWN).map((line) => `    ${line}`),
  ].join("\n");
  return { op, time, message, hung: answer === "never returns" };
}

/** How many calls agreed, or the first that did not. */
export function verify_scenario(subject: subject, scenario: scenario): number | difference {
  let calls = 0;
  for (const record of record_scenario(subject, scenario)) {
    const found = replay_record(subject.program, record);
    if (found !== undefined) return found;
    calls += record.calls.length;
  }
  return calls;
}

function judge(subject: subject, seed: number, lines: string[]): number | failure {
  const found = verify_scenario(subject, {
    text: lines.join("\n"),
    file: `seed ${seed}`,
    base_dir: ".",
  });
  return typeof found === "number"
    ? found
    : { ...found, seed, lines: cut_at({ line: null, time: found.time }, lines) };
}

/** The scenario of `check`, with dumps, which show the scheduler's own numbers. Throws a `failure`. */
export function verify_seed({ subject, seed }: { subject: subject; seed: number }): number {
  const script = write_script(draw_plan(seed), { sched: subject.sched, params: [] });
  const lines = script.flatMap((line) => (run_time(line) > 0 ? [line, "debug-keys r"] : [line]));
  const found = judge(subject, seed, lines);
  if (typeof found !== "number") throw found;
  return found;
}

/** `found`, with the smallest scenario in which the same op differs, within so many tries. */
export function shrink(subject: subject, found: failure): failure {
  let smallest = found;
  let tries = 0;
  function agrees(lines: string[]): boolean {
    if (found.hung || ++tries > TRIES) return true;
    try {
      const verdict = judge(subject, found.seed, lines);
      if (typeof verdict === "number" || verdict.op !== found.op) return true;
      smallest = verdict;
      return false;
    } catch (error) {
      // An edit can leave a line that is refused.
      if (error instanceof input_error) return true;
      throw error;
    }
  }
  fc.check(fc.property(new editable_scenario(found.lines), agrees), draw_settings(found.seed));
  return smallest;
}
