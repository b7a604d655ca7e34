// Hands the compiler a scheduler's files, with the simulator's own behind them.

import fs from "node:fs";
import path from "node:path";
import ts from "typescript";
import { read_text } from "../../libxlu/text";
import { PACKAGE_ROOT } from "../../paths";

const SCHED_INDEX = path.join(PACKAGE_ROOT, "sched/index.ts");
export const OPS_FILE = path.join(PACKAGE_ROOT, "xen/include/sched_if.ts");

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  allowJs: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  lib: ["lib.es2023.d.ts"],
  types: [],
  paths: {
    xensim: [path.join(PACKAGE_ROOT, "tools/index.ts")],
    "xensim/sched": [SCHED_INDEX],
  },
};

/** The lint makes a program for each file, and they share most of theirs. */
const parsed = new Map<string, ts.SourceFile>();

/** `sched/credit.ts` for that file of ours. It starts with `..` for a user's. */
export function own_name(file: string): string {
  return path.relative(PACKAGE_ROOT, file);
}

/** An installed package has its sources only within its source maps. */
export function source_map_of(file: string): string | undefined {
  const stem = /^((?:hw|xen|sched|guests|tools)\/.*)\.ts$/.exec(own_name(file))?.[1];
  const map = path.join(PACKAGE_ROOT, "dist", `${stem}.js.map`);
  return stem !== undefined && fs.existsSync(map) ? map : undefined;
}

function read_source(file: string): string | undefined {
  if (ts.sys.fileExists(file)) return read_text(file, () => {});
  const map = source_map_of(file);
  return map && JSON.parse(fs.readFileSync(map, "utf8")).sourcesContent[0];
}

function make_host(root: string, root_text: string | undefined): ts.CompilerHost {
  const host = ts.createCompilerHost(OPTIONS);
  const finder = {
    fileExists: (file: string) => ts.sys.fileExists(file) || source_map_of(file) !== undefined,
    readFile: ts.sys.readFile,
    realpath: ts.sys.realpath,
    getCurrentDirectory: () => PACKAGE_ROOT,
  };

  host.getSourceFile = (file, version) => {
    const text = (file === root ? root_text : undefined) ?? read_source(file);
    if (text === undefined) return undefined;
    if (parsed.get(file)?.text !== text) {
      parsed.set(file, ts.createSourceFile(file, text, version, true));
    }
    return parsed.get(file);
  };
  host.resolveModuleNameLiterals = (requests, from) =>
    requests.map(({ text }) => {
      const own = own_name(path.resolve(path.dirname(from), text));
      const request = own.startsWith("dist/") ? path.join(PACKAGE_ROOT, own.slice(5)) : text;
      const is_followed = /^[./]|^xensim(\/sched)?$/.test(request);
      if (!is_followed) return { resolvedModule: undefined };
      return ts.resolveModuleName(request, from, OPTIONS, finder);
    });
  return host;
}

/** `text` stands in for what the file holds. */
export function make_program(file: string, text: string | undefined): ts.Program {
  return ts.createProgram([SCHED_INDEX, file], OPTIONS, make_host(file, text));
}

const platform_files = new Map<string, boolean>();

/** It is declared by the hypervisor or the hardware, not by a scheduler. */
export function is_platform(node: ts.Node): boolean {
  const file = node.getSourceFile().fileName;
  if (!platform_files.has(file)) {
    const is_below = /^(xen|hw|guests|tools)\//.test(own_name(file));
    platform_files.set(file, is_below && source_map_of(file) !== undefined);
  }
  return platform_files.get(file)!;
}
