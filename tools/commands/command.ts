// What a command is, and what it runs against.
//
// Xen: struct cmd_spec in tools/xl/xl.h.

import { input_error, type notice_fn } from "../libxlu/errors";
import { path_from } from "../paths";
import type { session } from "../state/session";

export interface option_spec {
  /** The long form, and the option's key in `command_args`. */
  name: string;
  letter?: string;
  /** What `help` calls its value. Without it the option is a flag. */
  value?: string;
  help: string;
}

export interface command {
  /** What follows the command's name, as in `[-f] DOMAIN`. A line for each form. */
  usage: string;
  options?: option_spec[];
  /** The least and the most operands. The default is none. */
  operands?: [number, number];
  /** Paragraphs for `help`, already wrapped. */
  details?: string | (() => string);
  /** Command lines without the word `xl`. */
  examples: string[];
  /** It heeds `xl -N`. */
  can_dry_run?: boolean;
  /** Fails by throwing an `input_error`. One that waits must be an `async` function. */
  run(ctx: context, args: command_args): void | Promise<void>;
}

export interface command_args {
  operands: string[];
  /** The names of the options given. */
  flags: ReadonlySet<string>;
  /** The last value of each option that takes one. */
  values: Readonly<Record<string, string | undefined>>;
  /** All values of each, in order. */
  lists: Readonly<Record<string, string[] | undefined>>;
}

/** Loads the module that exports the command `name`. */
export type toolbox = (name: string) => Record<string, command>;

export interface context {
  readonly session: session;
  /** The folder that paths are relative to. */
  readonly base_dir: string;
  /** How many scenarios enclose the command: 0 on the command line. */
  readonly depth: number;
  readonly dry_run: boolean;
  /** Writes results, as they are, to standard output. */
  readonly write: (text: string) => void;
  readonly notice: notice_fn;
  /** More KEY=VALUE words for the guest of that name, when it is created: a sweep's. */
  readonly guest_overrides?: (name: string) => string[];
  /** Absent within an experiment's runs, which start no other. */
  readonly tools?: toolbox;
}

export function print(ctx: context, lines: readonly string[]): void {
  if (lines.length > 0) ctx.write(`${lines.join("\n")}\n`);
}

/** Says what real xl says while it works. That would only bury a scenario's notices. */
export function chatter(ctx: context, message: string): void {
  if (ctx.depth === 0) ctx.notice(message);
}

/** `compare` and `sweep` run one scenario under schedulers that it was not written for. */
export function is_sched_overridden(ctx: context): boolean {
  return ctx.session.overrides.params?.some((word) => word.startsWith("sched=")) ?? false;
}

/** A setting that the scheduler lacks is an error, and under such a scheduler only a notice. */
export function refuse_setting(ctx: context, cause: string): void {
  if (!is_sched_overridden(ctx)) throw new input_error(null, cause);
  ctx.notice(cause);
}

/** The file that the user means by `file`, named as briefly as they did. */
export function user_path(ctx: context, file: string): string {
  return path_from(ctx.base_dir, file);
}
