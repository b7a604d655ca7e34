// A folder that is filled out of sight, and whose files take their places only if all went well.

import fs from "node:fs";
import path from "node:path";
import { is_running, writing } from "../format/output";
import { input_error } from "../libxlu/errors";
import { read_chunk } from "../libxlu/text";

const STAGE_PREFIX = ".xensim-unfinished-";

function is_same(a: string, b: string): boolean {
  const [left, right] = [a, b].map((file) => fs.statSync(file));
  if (!right.isFile() || left.size !== right.size) return false;
  const fds = [a, b].map((file) => fs.openSync(file, "r"));
  try {
    for (;;) {
      const [x, y] = fds.map((fd) => read_chunk(fd));
      if (x.length === 0 || !x.equals(y)) return x.length === 0;
    }
  } finally {
    fds.forEach((fd) => fs.closeSync(fd));
  }
}

/** It is named after its process, so that one left by a killed process can be removed. */
function new_stage(dir: string): string {
  for (const name of fs.readdirSync(dir).filter((it) => it.startsWith(STAGE_PREFIX))) {
    const pid = parseInt(name.slice(STAGE_PREFIX.length));
    if (!is_running(pid)) fs.rmSync(path.join(dir, name), { recursive: true, force: true });
  }
  return fs.mkdtempSync(path.join(dir, `${STAGE_PREFIX}${process.pid}-`));
}

function move_files(stage: string, dir: string, may_replace: boolean): void {
  const names = fs.readdirSync(stage, { recursive: true, encoding: "utf8" });
  const files = names.filter((name) => fs.statSync(path.join(stage, name)).isFile());
  for (const name of may_replace ? [] : files) {
    const file = path.join(dir, name);
    if (!fs.existsSync(file) || is_same(path.join(stage, name), file)) continue;
    const cause = "it is there already, and may have been edited";
    throw new input_error({ file }, `${cause}; give another folder, or --force to replace it`);
  }
  for (const name of files) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.renameSync(path.join(stage, name), path.join(dir, name));
  }
}

/** `fill` writes into the folder that it is given. Only `may_replace` lets a file change. */
export function fill_folder<T>(dir: string, may_replace: boolean, fill: (stage: string) => T): T {
  const created = writing(dir, () => fs.mkdirSync(dir, { recursive: true }));
  const stage = writing(dir, () => new_stage(dir));
  try {
    const result = fill(stage);
    writing(dir, () => move_files(stage, dir, may_replace));
    return result;
  } finally {
    fs.rmSync(stage, { recursive: true, force: true });
    if (created !== undefined && fs.readdirSync(dir).length === 0) fs.rmdirSync(dir);
  }
}
