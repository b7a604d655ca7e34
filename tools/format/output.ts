// Files that are written whole or not at all, in pieces and in constant memory.
//
// write-file-atomic would not do: it wants all the data at once, and its synchronous form takes a
// write that a full disk cut short for a complete one.

import fs from "node:fs";
import path from "node:path";
import { input_error } from "../libxlu/errors";
import { read_chunk } from "../libxlu/text";
import { error_cause, error_code, write_all, write_stdout } from "./stdio";

type write_fn = (data: string | Uint8Array) => void;
type producer = (write: write_fn) => void;

const STDOUT_FD = 1;
const BUFFER_CHARS = 1 << 16;
const MAX_LINKS = 40;
const DESCRIPTOR_FOLDER = /^(?:\/dev|\/proc\/(\d+)(?:\/task\/\d+)?)\/fd$/;

/** Runs `produce`, and passes what it writes on to `write` in few, large pieces. */
export function buffered(
  write: (text: string) => void,
  produce: (write: (text: string) => void) => void,
): void {
  let pending = "";
  produce((text) => {
    pending += text;
    if (pending.length < BUFFER_CHARS) return;
    write(pending);
    pending = "";
  });
  if (pending !== "") write(pending);
}

/** `file`, and each name that its symbolic links lead to. The last need not exist yet. */
function link_chain(file: string): string[] {
  const chain = [file];
  while (chain.length <= MAX_LINKS) {
    if (!fs.lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) break;
    file = path.resolve(fs.realpathSync(path.dirname(file)), fs.readlinkSync(file));
    chain.push(file);
  }
  return chain;
}

export function follow_links(file: string): string {
  return link_chain(file).at(-1)!;
}

/** The open descriptor that `file` stands for, as /dev/stderr and /proc/self/fd/3 do. */
function descriptor_of(file: string): { is_ours: boolean; fd: number } | null {
  for (const name of link_chain(file)) {
    const { dir, base } = path.parse(path.resolve(name));
    if (!/^\d+$/.test(base) || !fs.existsSync(dir)) continue;
    const match = DESCRIPTOR_FOLDER.exec(fs.realpathSync(dir));
    if (match) return { is_ours: !match[1] || Number(match[1]) === process.pid, fd: Number(base) };
  }
  return null;
}

/** Runs `action`, and blames `file` for a system error in it. */
export function writing<T>(file: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error_code(error) === undefined) throw error;
    throw new input_error({ file }, `cannot write it: ${error_cause(error)}`);
  }
}

function fill(file: string, fd: number, produce: producer): void {
  try {
    produce((data) => writing(file, () => write_all(fd, data)));
    if (fs.fstatSync(fd).isFile()) writing(file, () => fs.fsyncSync(fd));
  } finally {
    fs.closeSync(fd);
  }
}

export function is_running(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error_code(error) === "EPERM";
  }
}

/** Removes the unfinished versions of `target` that killed processes have left. */
function remove_leftovers(target: string): void {
  const { dir, base } = path.parse(path.resolve(target));
  try {
    for (const name of fs.readdirSync(dir)) {
      const [, of, pid] = /^(.*)\.xensim-(\d+)\.tmp$/s.exec(name) ?? [];
      if (of === base && !is_running(Number(pid))) fs.rmSync(path.join(dir, name));
    }
  } catch {
    // If the folder cannot be written either, the write that follows says so.
  }
}

function stat_of(file: string): fs.Stats | undefined {
  return writing(file, () => fs.statSync(file, { throwIfNoEntry: false }));
}

/** A descriptor, a device or a pipe: something to add to, and never to replace. */
export function is_stream(file: string): boolean {
  return stat_of(file)?.isFile() === false || writing(file, () => descriptor_of(file)) !== null;
}

function write_stream(file: string, produce: producer): void {
  const open = descriptor_of(file);
  if (open?.is_ours && open.fd === STDOUT_FD) return produce(write_stdout);
  // Opened again by name, it would have an offset of its own, and overwrite or be overwritten.
  if (open?.is_ours) return produce((data) => writing(file, () => write_all(open.fd, data)));
  const fd = writing(file, () => fs.openSync(file, "a"));
  fill(file, fd, produce);
}

/** Gives `fd` as much of the owner and mode of `old` as we are allowed to. */
function inherit(fd: number, old: fs.Stats): void {
  const steps = [
    () => fs.fchownSync(fd, -1, old.gid),
    () => fs.fchownSync(fd, old.uid, -1),
    () => fs.fchmodSync(fd, old.mode),
  ];
  for (const step of steps) {
    try {
      step();
    } catch {
      // Only root may give a file away, and some file systems have neither owners nor modes.
    }
  }
}

/** Writes the new version beside `file`, and calls `install` once it is whole. */
function write_beside(
  file: string,
  produce: producer,
  install: (finished: string, target: string) => void,
): void {
  const old = stat_of(file);
  const target = writing(file, () => follow_links(file));
  const unfinished = `${target}.xensim-${process.pid}.tmp`;
  if (old) writing(file, () => fs.accessSync(target, fs.constants.W_OK));
  remove_leftovers(target);
  const fd = writing(file, () => fs.openSync(unfinished, "w", old?.mode));
  try {
    if (old) inherit(fd, old);
    fill(file, fd, produce);
    writing(file, () => install(unfinished, target));
  } finally {
    fs.rmSync(unfinished, { force: true });
  }
}

/** Renames, unless that would cost the target its owner or part it from its hard links. */
function rename_or_copy(finished: string, target: string): void {
  const [fresh, old] = [fs.statSync(finished), stat_of(target)];
  if (!old || (old.uid === fresh.uid && old.gid === fresh.gid && old.nlink === 1)) {
    return fs.renameSync(finished, target);
  }
  const source = fs.openSync(finished, "r");
  try {
    fill(target, fs.openSync(target, "w"), (write) => {
      for (let chunk; (chunk = read_chunk(source)).length > 0;) write(chunk);
    });
  } finally {
    fs.closeSync(source);
  }
}

/** For a file that others read without a lock: they see the old version or the new, never a mix. */
export function replace_file(file: string, produce: producer): void {
  if (stat_of(file)?.isFile() === false) write_stream(file, produce);
  else write_beside(file, produce, fs.renameSync);
}

/**
 * Gives a user's `file` what `produce` writes, or leaves it as it was if that fails. Its mode and
 * owner stay.
 */
export function write_file(file: string, produce: producer): void {
  if (is_stream(file)) write_stream(file, produce);
  else write_beside(file, produce, rename_or_copy);
}
