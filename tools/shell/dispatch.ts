// Runs one command line against a session, all or nothing.
//
// Xen: main() in tools/xl/xl.c.

import { existsSync, realpathSync } from "node:fs";
import { types } from "node:util";
import { input_error } from "../libxlu/errors";
import { PROGRAM } from "../paths";
import { state_path } from "../state/file_session";
import { type command, type command_args, type context, user_path } from "../commands/command";
import { EXIT_USAGE, parse_args } from "../commands/options";
import { find_command, load_command, only_from_shell, type command_row } from "./table";

export interface command_line {
  row: command_row;
  /** The words after the command's name. */
  words: string[];
  dry_run: boolean;
}

/** Reads the global options and the command's name. */
export function read_command_line(argv: readonly string[]): command_line {
  const words = [...argv];
  let dry_run = false;
  while (words[0]?.startsWith("-")) {
    const option = words.shift()!;
    if (option === "-h" || option === "--help") words.unshift("help");
    else if (option === "--version") words.unshift("help", option);
    // -f is about xend, and the others about libxl's log. There is neither.
    else if (/^-[vfNtT]+$/.test(option)) dry_run ||= option.includes("N");
    else throw new input_error(null, `option \`${option.slice(1)}' not supported.`, EXIT_USAGE);
  }
  if (words.length === 0) throw new input_error(null, `no command; '${PROGRAM} help' lists them`);
  return { row: find_command(words.shift()!), words, dry_run };
}

function spare_state_file(file: string): void {
  const [output, state] = [file, state_path(process.env)].map((it) =>
    existsSync(it) ? realpathSync(it) : null,
  );
  if (output === null || output !== state) return;
  throw new input_error({ file }, "this is the host's state file; write to another");
}

function prepare(ctx: context, { row, words, dry_run }: command_line): [command, command_args] {
  const cmd = load_command(ctx, row);
  const args = parse_args(row.name, cmd, words);
  if (args.flags.has("help")) return prepare(ctx, read_command_line(["help", row.name]));
  if (dry_run && !cmd.can_dry_run) {
    throw new input_error(null, "command does not implement -N (dryrun) option");
  }
  if (args.values.output !== undefined) spare_state_file(user_path(ctx, args.values.output));
  return [cmd, args];
}

export async function execute(ctx: context, line: command_line): Promise<void> {
  const [cmd, args] = prepare(ctx, line);
  ctx.session.begin(ctx.notice);
  try {
    await cmd.run({ ...ctx, dry_run: line.dry_run }, args);
    ctx.session.commit();
  } catch (error) {
    ctx.session.rollback();
    throw error;
  }
}

/** As `execute`, for callers that cannot wait. It refuses the commands that do. */
export function execute_sync(ctx: context, line: command_line): void {
  const [cmd, args] = prepare(ctx, line);
  if (types.isAsyncFunction(cmd.run)) throw only_from_shell(line.row.name);
  ctx.session.begin(ctx.notice);
  try {
    void cmd.run({ ...ctx, dry_run: line.dry_run }, args);
    ctx.session.commit();
  } catch (error) {
    ctx.session.rollback();
    throw error;
  }
}
