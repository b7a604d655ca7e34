// Compiles a port with the replay in place of the glue.

import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { input_error, type notice_fn } from "../../libxlu/errors";
import { split_words } from "../../libxlu/words";
import { C_DIR } from "../subset/runtime";

const COMPILERS = ["cc", "gcc", "clang"];

/** Xen's dialect and warnings. */
const FLAGS = [
  ...["-std=gnu99", "-g", "-fno-builtin", "-fno-strict-aliasing", "-Wall", "-Wstrict-prototypes"],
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

function c_files(dir: string): string[] {
  const names = fs.existsSync(dir) ? fs.readdirSync(dir) : [];
  return names.filter((name) => name.endsWith(".c")).map((name) => path.join(dir, name));
}

/** Answers what the compiler says, and whether it succeeds. */
function run([name, ...options]: string[], args: string[], input?: string): [string, boolean] {
  const { status, stderr } = spawnSync(name, [...options, ...args], { encoding: "utf8", input, maxBuffer: 1 << 26 });
  return [stderr, status === 0];
}

/**
 * Builds `program` from `own`, the scheduler's file, and the C files that go with it. To optimise
 * takes some seconds, which only a `long` replay wins back.
 */
export function compile_replay(own: string, program: string, long: boolean, notice: notice_fn): void {
  const compiler = find_compiler();
  const [, has_sanitizers] = run(compiler, [...SANITIZERS, "-o", program, "-xc", "-"], "int main(void) { return 0; }\n");
  if (!has_sanitizers) {
    notice(`${compiler[0]} lacks the sanitizers, so faults of memory and overflows can pass unseen.`);
  }

  const file = /^[-@]/.test(own) ? `./${own}` : own;
  const dir = path.resolve(path.dirname(own));
  const flags = [...FLAGS, `-I${dir}`, ...(has_sanitizers ? ["-DSANITIZED"] : [])];
  // The replay's own files are one, and go without the sanitizers, which would make them slow.
  const replay = c_files(path.join(C_DIR, "replay")).map((it) => `#include ${JSON.stringify(it)}\n`);
  const steps = [
    () => run(compiler, [...flags, "-O1", "-c", "-o", `${program}.o`, "-xc", "-"], replay.join("")),
    () => run(compiler, [...flags, ...(has_sanitizers ? SANITIZERS : []), long ? "-O1" : "-O0", "-o", program, file, ...c_files(path.join(dir, "runtime")), `${program}.o`]),
  ];
  for (const step of steps) {
    const [said, succeeds] = step();
    if (!succeeds) throw new input_error(null, `${said}${own} does not compile.`);
    if (said !== "") notice(`${said}Xen's build takes these warnings for errors.`);
  }
}
