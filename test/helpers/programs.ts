// Other people's programs that some tests need.

import test from "ava";
import fs from "node:fs";
import path from "node:path";

/** The path of the first of `names` that is on PATH, or null. */
export function find_program(...names) {
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  const files = names.flatMap((name) => folders.map((folder) => path.join(folder, name)));
  return files.find((file) => fs.existsSync(file)) ?? null;
}

/** Declares tests as `declare` does if the program `name` was `found`, and else skips them. */
export function test_with(name, found, declare = test) {
  return found
    ? declare
    : (title, body) => test.skip(`${title} (skipped: no ${name} on PATH)`, body);
}
