// The writers' lock on a file. The kernel holds it, so it dies with its holder. Where the system or
// the file system has no such locks, a file that names the holder's process stands in.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { follow_links, is_running } from "../format/output";
import { error_cause, error_code, sleep_ms } from "../format/stdio";
import { input_error, type notice_fn } from "../libxlu/errors";

const POLL_MS = 10;
const QUIET_POLLS = 500;

/** A file this old that names nobody was left by a process that died while making it. */
const UNNAMED_MS = 2000;

type release_fn = () => void;

function is_abandoned(pid_file: string): boolean {
  try {
    const [pid, hostname] = fs.readFileSync(pid_file, "utf8").split(" ");
    if (hostname === undefined) return Date.now() - fs.statSync(pid_file).mtimeMs > UNNAMED_MS;
    return hostname === os.hostname() && !is_running(Number(pid));
  } catch {
    return false;
  }
}

function try_pid_file(pid_file: string): release_fn | null {
  try {
    fs.writeFileSync(pid_file, `${process.pid} ${os.hostname()}`, { flag: "wx" });
    return () => fs.rmSync(pid_file, { force: true });
  } catch (error) {
    if (error_code(error) !== "EEXIST") throw error;
  }
  if (!is_abandoned(pid_file)) return null;
  // Only one may clear it away, or the second would remove the first's new file.
  const release = try_pid_file(`${pid_file}.clearing`);
  if (release === null) return null;
  if (is_abandoned(pid_file)) fs.rmSync(pid_file, { force: true });
  release();
  return try_pid_file(pid_file);
}

/**
 * Locks `file`, which is open as `fd`, unless another process has. The lock lasts until the result
 * has been called and `fd` is closed.
 */
export function try_lock(file: string, fd: number): release_fn | null {
  try {
    const { tryLock }: { tryLock(fd: number): boolean } = require("fs-native-extensions");
    return tryLock(fd) ? () => {} : null;
  } catch {
    return try_pid_file(`${file}.pid`);
  }
}

/** Waits for the lock on a state file, and returns the function that gives it up. */
export function take_lock(file: string, notice: notice_fn): release_fn {
  try {
    const old = fs.statSync(file, { throwIfNoEntry: false });
    if (old && !old.isFile()) throw new Error("it is not a regular file");
    // Not the state file itself, which each write replaces.
    const lock_file = `${follow_links(file)}.lock`;
    fs.mkdirSync(path.dirname(lock_file), { recursive: true });
    const fd = fs.openSync(lock_file, "a");

    let release;
    for (let polls = 0; (release = try_lock(lock_file, fd)) === null; polls++) {
      if (polls === QUIET_POLLS) notice(`Waiting for another command that is changing ${file}.`);
      sleep_ms(POLL_MS);
    }
    if (fs.existsSync(`${lock_file}.pid`) && !old) {
      notice(
        `${file}: there are no file locks here, so commands take turns through ${lock_file}.pid; XL_STATE can name another place`,
      );
    }
    return () => {
      release();
      fs.closeSync(fd);
    };
  } catch (error) {
    const reason = `cannot keep the host's state here: ${error_cause(error)}`;
    throw new input_error({ file }, `${reason}; set XL_STATE to another file`);
  }
}
