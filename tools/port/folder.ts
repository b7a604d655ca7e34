// Writes a port's files without losing an edit. A list of checksums tells which are as written.

import fs from "node:fs";
import path from "node:path";
import { write_file, writing } from "../format/output";
import { sha256 } from "../format/sha256";
import { input_error } from "../libxlu/errors";

/** In the format of `sha256sum`. */
const CHECKSUMS = ".xl-port";

function read_if_there(file: string): Buffer | null {
  return writing(file, () => (fs.existsSync(file) ? fs.readFileSync(file) : null));
}

function read_checksums(dir: string): Map<string, string> {
  const text = read_if_there(path.join(dir, CHECKSUMS))?.toString() ?? "";
  const lines = text.matchAll(/^([\da-f]{64}) {2}((?:\w+\/)?\w[\w.-]*)\r?$/gm);
  return new Map([...lines].map(([, sum, name]) => [name, sum]));
}

/**
 * Answers the edited files that were kept. Those are the ones, other than the scheduler's `own`,
 * for which there is nothing new. Any other edit stops it, unless it is `forced`.
 */
export function write_folder(
  dir: string,
  files: Map<string, string>,
  own: string,
  forced: boolean,
): string[] {
  if (writing(dir, () => fs.statSync(dir, { throwIfNoEntry: false }))?.isDirectory() === false) {
    throw new input_error({ file: dir }, "it is a file, and a port needs a folder");
  }
  const written = read_checksums(dir);
  const sums = new Map([...files].map(([name, text]) => [name, sha256([text])]));
  function is_edited(name: string): boolean {
    const present = read_if_there(path.join(dir, name));
    return present !== null && ![written.get(name), sums.get(name)].includes(sha256([present]));
  }

  const edited = [...files.keys()].filter(is_edited);
  const kept = forced
    ? []
    : edited.filter((name) => name !== own && written.get(name) === sums.get(name));
  const at_risk = forced ? [] : edited.filter((name) => !kept.includes(name));
  if (at_risk.length > 0) {
    const lines = at_risk.map(
      (name) =>
        `${path.join(dir, name)}: ${written.has(name) ? "it has been edited" : "it is not from this command"}`,
    );
    const advice = "Nothing was written. Choose another folder, or overwrite with --force.";
    throw new input_error(null, [...lines, advice].join("\n"));
  }

  const outdated = [...written.keys()].filter((name) => !files.has(name) && !is_edited(name));
  const list = [...sums].map(([name, sum]) => `${sum}  ${name}\n`).join("");
  const all = [...files, [CHECKSUMS, list]].filter(([name]) => !kept.includes(name));
  for (const [name] of all) {
    const file = path.join(dir, name);
    writing(path.dirname(file), () => fs.mkdirSync(path.dirname(file), { recursive: true }));
    writing(file, () =>
      fs.accessSync(fs.existsSync(file) ? file : path.dirname(file), fs.constants.W_OK),
    );
  }
  for (const [name, text] of all) {
    const file = path.join(dir, name);
    if (read_if_there(file)?.toString() !== text) write_file(file, (write) => write(text));
  }
  for (const name of outdated) writing(dir, () => fs.rmSync(path.join(dir, name), { force: true }));
  return kept;
}
