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
  ...["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-DSANITIZED"],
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

/** Builds `program` from `own`, the scheduler's file, and the C files that go with it. */
export function compile_replay(own: string, program: string, notice: notice_fn): void {
  const [compiler, ...options] = find_compiler();
  const dir = path.dirname(own);
  const as_file = (file: string): string => (/^[-@]/.test(file) ? `./${file}` : file);
  const run = (
    flags: string[],
    files: string[],
    input?: string,
  ): { status: number | null; stderr: string } =>
    spawnSync(compiler, [...options, ...flags, "-o", program, ...files.map(as_file)], {
      encoding: "utf8",
      input,
      maxBuffer: 1 << 26,
    });

  const probe = run([...SANITIZERS, "-xc", "-"], [], "int main(void) { return 0; }\n");
  const has_sanitizers = probe.status === 0;
  if (!has_sanitizers)
    notice(`${compiler} lacks the sanitizers, so faults of memory and overflows can pass unseen.`);

  const files = [
    own,
    ...c_files(path.join(dir, "runtime")),
    ...c_files(path.join(C_DIR, "replay")),
  ];
  const { status, stderr } = run(
    [...FLAGS, ...(has_sanitizers ? SANITIZERS : []), `-I${as_file(dir)}`],
    files,
  );
  if (status !== 0) throw new input_error(null, `${stderr}${own} does not compile.`);
  if (stderr !== "") notice(`${stderr}Xen's build takes these warnings for errors.`);
}
