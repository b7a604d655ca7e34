// Runs the files of a user's scheduler. Node's own loader would keep one instance of
// each for the whole process. Here every host gets its own, so a scheduler may have globals, as it
// would in Xen, and an edit counts from the next host on.

import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { error_code } from "../format/stdio";
import { input_error } from "../libxlu/errors";
import { suggest } from "../libxlu/hints";
import { FILE_READS, position_in } from "../libxlu/text";
import { PACKAGE_ROOT } from "../paths";
import { CHECKED_HELPERS } from "./checked_helpers";
import { compile, type compiled_file, EXTENSION } from "./compile";
import { describe_exception } from "./faults";
import type { guard_fn } from "./insides";
import { count_round, with_loop_limit } from "./loop_limit";

export type module_exports = Record<string, unknown>;

interface user_module extends compiled_file {
  exports: module_exports;
  scope: object;
}

const ENTRY_POINTS = ["xensim", "xensim/sched"];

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
function check_imports(
  file: string,
  { source, code }: compiled_file,
  request: string,
  offered: module_exports,
): void {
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
  readonly loaded = new Map<string, user_module>();
  /** The other files that they import by path, such as JSON. */
  readonly data_files: string[] = [];
  /** They import what Node loads, which is shared by all hosts and may have state of its own. */
  has_packages = false;

  constructor(private readonly guard: guard_fn) {}

  load(given: string): module_exports {
    const file = fs.existsSync(given) ? fs.realpathSync(given) : given;
    const known = this.loaded.get(file);
    if (known) return known.exports;

    const module = { ...compile(file), exports: {}, scope: {} };
    this.loaded.set(file, module);
    const require_here = (request: string): unknown => this.import(file, request);
    try {
      const scope = [module.exports, require_here, module, file, path.dirname(file)];
      with_loop_limit(() => module.run.call(undefined, ...scope, count_round, this.guard));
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
      else this.has_packages = true;
      check_imports(file, this.loaded.get(file)!, request, offered);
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
    const refuse = (cause: string): never => {
      const { source } = this.loaded.get(file)!;
      throw new input_error(position_in(source, source.indexOf(request), file), cause);
    };
    this.has_packages = true;
    try {
      const found = require_there.resolve(request);
      if (/^[./]/.test(request)) {
        this.data_files.push(found);
        FILE_READS.publish(found);
      }
      return require_there(request);
    } catch (error) {
      const code = error_code(error) ?? "";
      if (
        /^ERR_(PACKAGE_PATH_NOT_EXPORTED|REQUIRE_ESM|REQUIRE_ASYNC_MODULE)$/.test(code) &&
        !/^xensim/.test(request)
      ) {
        refuse(
          `"${request}" is only an ES module, or is not exported by its package; a scheduler's imports are loaded with require()`,
        );
      }
      if (!/MODULE_NOT_FOUND|NOT_EXPORTED/.test(code)) throw error;
      const hint = /^xensim|\/xen\//.test(request) ? '; schedulers import "xensim/sched"' : "";
      return refuse(`cannot find "${request}"${hint}`);
    }
  }
}
