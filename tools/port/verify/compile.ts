// Compiles a port with the replay in place of the glue.

import { spawnSync, type SpawnSyncReturns } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { input_error, type notice_fn } from "../../libxlu/errors";
import { split_words } from "../../libxlu/words";
import { C_DIR } from "../subset/runtime";

const COMPILERS = ["cc", "gcc", "clang"];

/** Xen's dialect and warnings. */
const FLAGS = [
  ...["-std=gnu99", "-g1", "-fno-builtin", "-fno-strict-aliasing", "-Wall", "-Wstrict-prototypes"],
  ...["-Wdeclaration-after-statement", "-Wnested-externs", "-Wvla", "-Wwrite-strings"],
];

/** Older sanitizers crash at random if the kernel places the program freely. */
const SANITIZERS = [
  ...["-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
  ...(process.platform === "linux" ? ["-no-pie"] : []),
];

function find_compiler(): string[] {
  const named = split_words(process.env.CC ?? "", { file: "CC" });
  const choices = named.length > 0 ? [named] : COMPILERS.map((it) => [it]);
  const found = choices.find(
    ([name, ...args]) => spawnSync(name, [...args, "--version"]).status === 0,
  );
  if (found !== undefined) return found;
  const missing =
    named.length > 0
      ? `CC names ${named.join(" ")}, which does not run`
      : `none of ${COMPILERS.join(", ")} is on PATH`;
  throw new input_error(
    null,
    `--verify needs a C compiler, and ${missing}. Install gcc or clang, or set CC.`,
  );
}

/** All the C files of `dir` as one, which compiles sooner. */
function joined(dir: string): string {
  const names = fs.existsSync(dir) ? fs.readdirSync(dir).filter((it) => it.endsWith(".c")) : [];
  return names.map((name) => `#include <${name}>\n`).join("");
}

/**
 * Builds `program` from `own`, the scheduler's file, and the C files that go with it. To optimise
 * takes some seconds, which only a `long` replay wins back.
 */
export function compile_replay(
  own: string,
  program: string,
  long: boolean,
  notice: notice_fn,
): void {
  const [compiler, ...options] = find_compiler();
  const run = (args: string[], input: string): SpawnSyncReturns<string> =>
    spawnSync(compiler, [...options, ...FLAGS, ...args, "-xc", "-"], {
      encoding: "utf8",
      input,
      maxBuffer: 1 << 26,
    });
  const has_sanitizers =
    run([...SANITIZERS, "-o", program], "int main(void) { return 0; }\n").status === 0;
  if (!has_sanitizers) {
    notice(`${compiler} lacks the sanitizers, so faults of memory and overflows can pass unseen.`);
  }

  const file = /^[-@]/.test(own) ? `./${own}` : own;
  function compile(dir: string, args: string[]): void {
    const paths = [dir, path.dirname(file)].flatMap((it) => ["-I", it]);
    const { status, stderr } = run([long ? "-O1" : "-O0", ...paths, ...args], joined(dir));
    if (status !== 0) throw new input_error(null, `${stderr}${own} does not compile.`);
    if (stderr !== "") notice(`${stderr}Xen's build takes these warnings for errors.`);
  }
  // The replay itself goes without the sanitizers, which would only make it slow.
  const [defined, sanitizers] = has_sanitizers ? [["-DSANITIZED"], SANITIZERS] : [[], []];
  compile(path.join(C_DIR, "replay"), [...defined, "-c", "-o", `${program}.o`]);
  compile(path.join(path.dirname(file), "runtime"), [
    ...sanitizers,
    "-o",
    program,
    file,
    `${program}.o`,
  ]);
}
