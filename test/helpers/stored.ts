// A host in a state file, driven in this process or from a shell.

import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { split_words } from "../../tools/libxlu/words";
import { execute_sync, read_command_line } from "../../tools/shell/dispatch";
import { file_session } from "../../tools/state/file_session";
import { folder_for } from "./files";

export const XL = path.join(__dirname, "../../tools/xl");

/** A state file in a folder of its own. Each command gets a new session, as a new process would. */
export function stored(t) {
  const dir = folder_for(t);
  const file = path.join(dir, "host.json");
  const notices = [];

  function xl(line) {
    let output = "";
    const write = (text) => (output += text);
    const notice = (message) => notices.push(message);
    const session = new file_session(file);
    const ctx = { session, base_dir: dir, depth: 0, dry_run: false, write, notice };
    execute_sync(ctx, read_command_line(split_words(line, null)));
    return output;
  }

  const env = { PATH: process.env.PATH, XL_STATE: file };
  return {
    dir,
    file,
    notices,
    xl,
    env,
    session: () => new file_session(file),
    text: () => fs.readFileSync(file, "utf8"),
    stats: () => JSON.parse(xl("stats --json")),
    shell: (script) => spawnSync("sh", ["-c", script, XL], { env, cwd: dir, encoding: "utf8" }),
  };
}
