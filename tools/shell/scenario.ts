// Scenarios: a command a line, without the word `xl`, on a host of their own in memory.

import path from "node:path";
import type { trace_listener } from "../../xen/include/trace";
import type { boot_overrides } from "../config/boot";
import type { host } from "../libxl/host";
import { input_error, located, type notice_fn, type source_pos } from "../libxlu/errors";
import { MAX_SCENARIO_BYTES } from "../libxlu/limits";
import { is_descriptor_name, read_text } from "../libxlu/text";
import { split_words } from "../libxlu/words";
import { memory_session } from "../state/memory_session";
import { type context, user_path } from "../commands/command";
import { execute, execute_sync, read_command_line, type command_line } from "./dispatch";

const MAX_DEPTH = 16;

/** Plain data, so it can be sent to a worker. */
export interface scenario {
  text: string;
  /** Its name in messages. */
  file: string;
  /** The folder that its paths are relative to. */
  base_dir: string;
}

export interface scenario_options extends boot_overrides {
  listeners?: trace_listener[];
  /** Takes what the commands print. Without it, those that only show something are passed over. */
  write?: (text: string) => void;
  notice?: notice_fn;
}

/** `file` is relative to the working directory; `-` is standard input. */
export function read_scenario(file: string, notice: notice_fn): scenario {
  const source = file === "-" ? "/dev/stdin" : file;
  return {
    text: read_text(source, notice, MAX_SCENARIO_BYTES),
    file: file === "-" ? "<stdin>" : file,
    base_dir: is_descriptor_name(source) ? "." : path.dirname(file),
  };
}

/** The one that a command's operand names. */
export function user_scenario(ctx: context, word: string): scenario {
  return read_scenario(word === "-" ? word : user_path(ctx, word), ctx.notice);
}

/** A context for commands on a host in memory. */
export function memory_context(base_dir: string, options: scenario_options = {}): context {
  const { listeners, write = () => {}, notice = () => {}, ...overrides } = options;
  const session = new memory_session(overrides, listeners);
  return { session, base_dir, depth: 1, dry_run: false, write, notice };
}

function at_line(at: source_pos, error: unknown): unknown {
  if (!(error instanceof input_error)) return error;
  return new input_error(at, error.message, error.exit_code);
}

interface step {
  at: source_pos;
  ctx: context;
  line: command_line;
}

/** Reads each line only once those before it have run. */
function* steps_of({ text, file }: scenario, ctx: context): Generator<step> {
  if (ctx.depth > MAX_DEPTH) {
    throw new input_error(
      { file },
      `scenarios nest more than ${MAX_DEPTH} deep; does it run itself?`,
    );
  }
  for (const [i, source] of text.split("\n").entries()) {
    const at = { file, line: i + 1 };
    const words = split_words(source, at);
    if (words.length === 0) continue;
    if (/^\s*\w+\s*=/.test(source)) {
      const advice = "a guest file is for 'create', and a host file for 'boot'";
      throw new input_error(at, `this is a setting, where a scenario has commands; ${advice}`);
    }

    const notice: notice_fn = (message) => ctx.notice(located(at, message));
    let line;
    try {
      line = read_command_line(words);
    } catch (error) {
      throw at_line(at, error);
    }
    yield { at, ctx: { ...ctx, notice }, line };
  }
}

/** What `batch` does: every line, those that wait too. */
export async function play_scenario(scenario: scenario, outer: context): Promise<void> {
  const { write, notice, depth, tools } = outer;
  const inner = {
    ...memory_context(scenario.base_dir, { write, notice }),
    depth: depth + 1,
    tools,
  };
  for (const { at, ctx, line } of steps_of(scenario, inner)) {
    try {
      await execute(ctx, line);
    } catch (error) {
      throw at_line(at, error);
    }
  }
}

/** Runs the scenario on the session of `outer`. With `only_changes`, nothing is put out. */
export function apply_scenario(
  scenario: scenario,
  outer: context,
  only_changes: boolean,
  after_line?: () => void,
): void {
  for (const { at, ctx, line } of steps_of(scenario, { ...outer, base_dir: scenario.base_dir })) {
    try {
      if (line.row.changes_host || !only_changes) execute_sync(ctx, line);
      after_line?.();
    } catch (error) {
      throw at_line(at, error);
    }
  }
}

/** The host as the scenario leaves it. A failing line throws an `input_error` that names it. */
export function run_scenario(scenario: scenario, options: scenario_options = {}): host {
  const ctx = memory_context(scenario.base_dir, options);
  apply_scenario(scenario, ctx, options.write === undefined);
  return ctx.session.host();
}
