// Compiles one file of a user's scheduler, with the passes that limit its loops and guard the model.
// Types are not checked, which would take seconds.

import { SourceMap } from "node:module";
import vm from "node:vm";
import type { Service, TSError } from "ts-node";
import { input_error, type source_pos } from "../libxlu/errors";
import { position_in, read_text } from "../libxlu/text";
import { type file_outline, outline_of } from "./globals";
import { guard_insides, INSIDES_GUARD } from "./insides_pass";
import { count_rounds, ROUND_COUNTER } from "./loop_limit";

export const EXTENSION = /\.[cm]?[jt]s$/;

const MODULE_SCOPE = [
  "exports",
  "require",
  "module",
  "__filename",
  "__dirname",
  ROUND_COUNTER,
  INSIDES_GUARD,
];

export interface compiled_file {
  source: string;
  code: string;
  outline: file_outline;
  run: (...module_scope: unknown[]) => void;
}

const compiled_files = new Map<string, compiled_file>();
let compiler: Service | null = null;

/** ts-node takes its defaults from the environment as it loads. Those are for other projects. */
function load_ts_node(): typeof import("ts-node") {
  const theirs = Object.entries(process.env).filter(([name]) => name.startsWith("TS_NODE_"));
  for (const [name] of theirs) delete process.env[name];
  try {
    return require("ts-node");
  } finally {
    Object.assign(process.env, Object.fromEntries(theirs));
  }
}

/** It also maps stack traces to the source. */
function create_compiler(): Service {
  const tsc = require("typescript");
  return load_ts_node().create({
    transpileOnly: true,
    typeCheck: false,
    skipProject: true,
    compiler: require.resolve("typescript"),
    transformers: { before: [guard_insides(tsc), count_rounds(tsc)] },
    compilerOptions: {
      module: "commonjs",
      moduleResolution: "bundler",
      target: "es2022",
      allowJs: true,
    },
  });
}

/** Under its own name, an .mts or .mjs file would always become an ES module. */
function compiled_as(file: string): string {
  return /\.m[jt]s$/.test(file) ? `${file}.${file.slice(-2)}` : file;
}

function transpile(file: string, source: string): string {
  compiler ??= create_compiler();
  try {
    return compiler.compile(source, compiled_as(file));
  } catch (error) {
    const first = (error as TSError).diagnostics?.[0];
    if (first === undefined) throw error;
    const cause = compiler.ts.flattenDiagnosticMessageText(first.messageText, " ");
    throw new input_error(position_in(source, first.start ?? 0, file), cause);
  }
}

/** V8 finds what the compiler lets pass, such as a name that is declared twice. */
function place_of({ stack = "" }: SyntaxError, file: string, code: string): source_pos {
  const [, line, indent] = /^.*:(\d+)\n.*\n(\s*)\^/.exec(stack) ?? [];
  const map = /base64,([\w+/=]+)\s*$/.exec(code)?.[1];
  if (line === undefined || map === undefined) return { file };
  const found = new SourceMap(JSON.parse(atob(map))).findEntry(Number(line) - 1, indent.length);
  return "originalLine" in found ? { file, line: found.originalLine + 1 } : { file };
}

export function compile(file: string): compiled_file {
  const source = read_text(file, () => {});
  if (!EXTENSION.test(file))
    throw new input_error({ file }, "a scheduler's file ends in .ts or .js");
  const known = compiled_files.get(file);
  if (known?.source === source) return known;

  const code = transpile(file, source);
  const outline = outline_of(require("typescript"), source, code);
  try {
    const run = vm.compileFunction(code + outline.epilogue, MODULE_SCOPE, {
      filename: compiled_as(file),
    });
    compiled_files.set(file, { source, code, outline, run: run as compiled_file["run"] });
  } catch (error) {
    throw new input_error(place_of(error as SyntaxError, file, code), (error as Error).message);
  }
  return compiled_files.get(file)!;
}
