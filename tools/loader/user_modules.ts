// Compiles and runs the files of a user's scheduler. Node's own loader would keep one instance of
// each for the whole process. Here every host gets its own, so a scheduler may have globals, as it
// would in Xen, and an edit counts from the next host on.

import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import vm from "node:vm";
import type { Service, TSError } from "ts-node";
import { input_error } from "../libxlu/errors";
import { suggest } from "../libxlu/hints";
import { FILE_READS, position_in, read_text } from "../libxlu/text";
import { PACKAGE_ROOT } from "../paths";
import { CHECKED_HELPERS } from "./checked_helpers";
import { describe_exception } from "./faults";
import { count_round, count_rounds, ROUND_COUNTER, with_loop_limit } from "./loop_limit";

export type module_exports = Record<string, unknown>;

interface compiled_file {
  source: string;
  code: string;
  run: (...module_scope: unknown[]) => void;
}

const MODULE_SCOPE = ["exports", "require", "module", "__filename", "__dirname", ROUND_COUNTER];
const EXTENSION = /\.c?[jt]s$/;
const ENTRY_POINTS = ["xensim", "xensim/sched"];

const compiled_files = new Map<string, compiled_file>();
let compiler: Service | null = null;

/** Types are not checked, which would take seconds. It also maps stack traces to the source. */
function create_compiler(): Service {
  const { create }: typeof import("ts-node") = require("ts-node");
  return create({
    transpileOnly: true,
    skipProject: true,
    compiler: require.resolve("typescript"),
    transformers: { before: [count_rounds(require("typescript"))] },
    compilerOptions: {
      module: "commonjs",
      moduleResolution: "bundler",
      target: "es2022",
      allowJs: true,
    },
  });
}

function transpile(file: string, source: string): string {
  compiler ??= create_compiler();
  try {
    return compiler.compile(source, file);
  } catch (error) {
    const first = (error as TSError).diagnostics?.[0];
    if (first === undefined) throw error;
    const cause = compiler.ts.flattenDiagnosticMessageText(first.messageText, " ");
    throw new input_error(position_in(source, first.start ?? 0, file), cause);
  }
}

function compile(file: string): compiled_file {
  const source = read_text(file, () => {});
  if (!EXTENSION.test(file))
    throw new input_error({ file }, "a scheduler's file ends in .ts or .js");
  const known = compiled_files.get(file);
  if (known?.source === source) return known;

  const code = transpile(file, source);
  const run = vm.compileFunction(code, MODULE_SCOPE, { filename: file }) as compiled_file["run"];
  compiled_files.set(file, { source, code, run });
  return { source, code, run };
}

function is_file(file: string): boolean {
  return fs.existsSync(file) && fs.statSync(file).isFile();
}

function find_source(stem: string): string | undefined {
  const guesses = [stem, `${stem}.ts`, stem.replace(/js$/, "ts"), `${stem}.js`, `${stem}/index.ts`];
  return guesses.find((file) => EXTENSION.test(file) && is_file(file));
}

/** A second copy of the simulator's own file would have classes of its own. */
function running_copy(file: string): string | undefined {
  const inside = path.relative(PACKAGE_ROOT, file).replace(/^dist\//, "");
  if (inside.startsWith("..")) return undefined;
  return [path.join(PACKAGE_ROOT, "dist", inside.replace(/\.ts$/, ".js"))].find(is_file);
}

/** Without a type check, a misspelt import would be `undefined`, and fail much later or never. */
function check_imports(file: string, request: string, offered: module_exports): void {
  const { source, code } = compiled_files.get(file)!;
  for (const [, local, from] of code.matchAll(/^const (\w+) = require\(["'](.+)["']\)/gm)) {
    if (from !== request) continue;
    for (const [, name] of code.matchAll(new RegExp(`\\b${local}\\.(\\w+)`, "g"))) {
      if (name in offered) continue;
      const nearest = suggest(name, Object.keys(offered));
      const hint =
        name in require("xensim/sched")
          ? '; import it from "xensim/sched"'
          : nearest && `; did you mean ${nearest}?`;
      const at = position_in(source, source.search(new RegExp(`\\b${name}\\b`)), file);
      throw new input_error(at, `"${request}" has no export ${name}${hint ?? ""}`);
    }
  }
}

/** One instance of each of the user's files, by real path. */
export class user_modules {
  readonly loaded = new Map<string, { exports: module_exports }>();

  load(given: string): module_exports {
    const file = fs.existsSync(given) ? fs.realpathSync(given) : given;
    const known = this.loaded.get(file);
    if (known) return known.exports;

    const module = { exports: {} };
    this.loaded.set(file, module);
    const require_here = (request: string): unknown => this.import(file, request);
    try {
      const { run } = compile(file);
      const scope = [module.exports, require_here, module, file, path.dirname(file), count_round];
      with_loop_limit(() => run(...scope));
    } catch (error) {
      if (error instanceof input_error) throw error;
      throw new input_error({ file }, `it cannot be loaded: ${describe_exception(error)}`);
    }
    return module.exports;
  }

  private import(file: string, request: string): unknown {
    if (ENTRY_POINTS.includes(request)) {
      // A copy, since a call through a re-export's getter is several times slower.
      const offered = { __esModule: true, ...require(request) };
      if (request === "xensim/sched") Object.assign(offered, CHECKED_HELPERS);
      check_imports(file, request, offered);
      return offered;
    }

    const is_path = /^[./]/.test(request);
    const found = is_path ? find_source(path.resolve(path.dirname(file), request)) : undefined;
    if (found === undefined) return this.import_package(file, request);
    const own = running_copy(found);
    return own === undefined ? this.load(found) : require(own);
  }

  private import_package(file: string, request: string): unknown {
    const require_there = createRequire(file);
    try {
      const found = require_there.resolve(request);
      if (/^[./]/.test(request)) FILE_READS.publish(found);
    } catch {
      const { source } = compiled_files.get(file)!;
      const hint = /^xensim|\/xen\//.test(request) ? '; schedulers import "xensim/sched"' : "";
      const at = position_in(source, source.indexOf(request), file);
      throw new input_error(at, `cannot find "${request}"${hint}`);
    }
    return require_there(request);
  }
}
