// Files for the tests of the readers: scratch ones, the ways in which people save them, and damage.

import test from "ava";
import fc from "fast-check";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { input_error } from "../../tools/libxlu/errors";

function new_folder() {
  return fs.mkdtempSync(path.join(os.tmpdir(), "xensim-"));
}

/** An empty folder, which goes when the test `t` ends. */
export function folder_for(t) {
  const dir = new_folder();
  t.teardown(() => fs.rmSync(dir, { recursive: true }));
  return dir;
}

/** Gives a function that writes a file and answers its path. The files go when the tests end. */
export function scratch() {
  const dir = new_folder();
  test.after.always(`remove ${dir}`, () => fs.rmSync(dir, { recursive: true }));
  let count = 0;
  return (contents, name = `file${count++}`) => {
    fs.writeFileSync(path.join(dir, name), contents);
    return path.join(dir, name);
  };
}

const crlf = (text) => text.replaceAll("\n", "\r\n");
const utf16 = (text) => Buffer.from(text, "utf16le");

/** Each turns clean text into a file's bytes. `is_refused` is by real xl. */
export const AS_SAVED = {
  "CRLF line ends": { is_refused: true, bytes: crlf },
  "CR line ends": { is_refused: true, bytes: (text) => text.replaceAll("\n", "\r") },
  "a BOM": { is_refused: true, bytes: (text) => `\ufeff${text}` },
  "Notepad's UTF-16": { is_refused: true, bytes: (text) => utf16(`\ufeff${crlf(text)}`) },
  "big-endian UTF-16": { is_refused: true, bytes: (text) => utf16(`\ufeff${text}`).swap16() },
  "UTF-16 without a BOM": { is_refused: true, bytes: utf16 },
  "no-break spaces": { is_refused: true, bytes: (text) => text.replaceAll("\n", "\u00a0\n") },
  "Latin-1": { is_refused: false, bytes: (text) => Buffer.from(text, "latin1") },
  "no last newline": { is_refused: false, bytes: (text) => text.trimEnd() },
  "stray blanks": { is_refused: false, bytes: (text) => text.replaceAll("\n", " \t\n\n  ") },
};

const FUZZ_RUNS = Number(process.env.FUZZ_RUNS ?? 300);
const PIECES = [..."\"'[]{},:;=#\\\n^-.0 ", "+=", "-1", "4000000000", "1e999", "__proto__"];

/** Any bytes at all, or `text` with a few of its parts replaced. */
export function mutations_of(text) {
  const piece = fc.oneof(
    fc.constantFrom("", ...PIECES, ...text.split(/\b/)).map((it) => Buffer.from(it)),
    fc.uint8Array({ maxLength: 2 }),
  );
  const clean = Buffer.from(text);
  const edit = fc.tuple(fc.noBias(fc.nat(clean.length)), fc.nat(4), piece);
  const apply = (bytes, [at, cut, added]) =>
    Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + cut)]);
  const edited = fc.array(edit, { minLength: 1, maxLength: 3 });
  return fc.oneof(
    { weight: 1, arbitrary: fc.uint8Array({ maxLength: 100 }) },
    { weight: 9, arbitrary: edited.map((edits) => edits.reduce(apply, clean)) },
  );
}

/** Both must happen, or else `inputs` would not reach far into `read`. */
export function assert_value_or_located_error(t, inputs, read) {
  const outcomes = new Set();
  for (const input of fc.sample(inputs, { seed: 1, numRuns: FUZZ_RUNS })) {
    try {
      read(input);
      outcomes.add("value");
    } catch (error) {
      const is_located = error instanceof input_error && /:\d+:\d+: /.test(error.message);
      t.true(is_located, `${error.stack}\nfor ${JSON.stringify(String(input))}`);
      outcomes.add("error");
    }
  }
  t.deepEqual([...outcomes].sort(), ["error", "value"]);
}
