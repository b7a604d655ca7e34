// The command line: ties a command to the state file, the terminal and an exit code.

import { write_stderr, write_stdout } from "./format/stdio";
import { input_error } from "./libxlu/errors";
import { file_session, state_path } from "./state/file_session";
import type { context } from "./commands/command";
import { execute, read_command_line } from "./shell/dispatch";
import { TOOLS } from "./toolbox";

function notice(message: string): void {
  write_stderr(`${message}\n`);
}

/** Only a fault in code, ours or a user's scheduler's, is worth a stack. */
function report(error: unknown): number {
  if (error instanceof input_error) {
    notice(error.message);
    return error.exit_code;
  }
  const is_from_system = error instanceof Error && "syscall" in error;
  notice(is_from_system ? error.message : require("node:util").inspect(error));
  return 1;
}

export async function main(argv: string[]): Promise<void> {
  try {
    const session = new file_session(state_path(process.env));
    const write = write_stdout;
    const ctx: context = {
      session,
      base_dir: ".",
      depth: 0,
      dry_run: false,
      write,
      notice,
      tools: TOOLS,
    };
    await execute(ctx, read_command_line(argv.length > 0 ? argv : ["help"]));
    if (argv.length === 0) process.exitCode = 1;
  } catch (error) {
    process.exitCode = report(error);
  }
}
