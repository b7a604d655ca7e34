// Loads the command's own modules sooner than Node would: their paths need no search, and their
// bytecode comes ready from one file, which the build writes. It is only a short cut. A module that
// has changed since, or bytecode from another V8, is compiled as usual.

import fs from "node:fs";
import Module from "node:module";
import path from "node:path";
import vm from "node:vm";

const DIST = path.dirname(__dirname);
const CACHE_FILE = path.join(DIST, ".code-cache");
const HEADER_BYTES = 3;

/**
 * The file has the length of this index, the index, and then each module's source and bytecode.
 * Modules are named by their paths from dist/.
 */
type cache_index = Record<string, [offset: number, source_bytes: number, code_bytes: number]>;

function compile(filename: string, source: Buffer, cachedData?: Buffer): vm.Script {
  return new vm.Script(Module.wrap(source.toString()), { filename, cachedData });
}

export function write_code_cache(): void {
  const { setFlagsFromString }: typeof import("node:v8") = require("node:v8");
  const names = fs.readdirSync(DIST, { recursive: true, encoding: "utf8" });
  const index: cache_index = {};
  const parts: Buffer[] = [];
  let offset = 0;

  for (const name of names.filter((it) => it.endsWith(".js"))) {
    const source = fs.readFileSync(path.join(DIST, name));
    // V8 would leave each function for its first call. But the cache must note the usual flags.
    // It also notes the name for stack traces, which must be right wherever it is installed.
    setFlagsFromString("--no-lazy");
    const script = compile(`xensim/dist/${name}`, source);
    setFlagsFromString("--lazy");
    const code = script.createCachedData();
    index[name] = [offset, source.length, code.length];
    parts.push(source, code);
    offset += source.length + code.length;
  }

  const text = Buffer.from(JSON.stringify(index));
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUIntLE(text.length, 0, HEADER_BYTES);
  fs.writeFileSync(`${CACHE_FILE}.new`, Buffer.concat([header, text, ...parts]));
  fs.renameSync(`${CACHE_FILE}.new`, CACHE_FILE);
}

class cached_modules {
  private readonly fd = fs.openSync(CACHE_FILE, "r");
  private readonly index_bytes = this.read(0, HEADER_BYTES).readUIntLE(0, HEADER_BYTES);
  private readonly index: cache_index = JSON.parse(`${this.read(HEADER_BYTES, this.index_bytes)}`);

  /** What `require(request)` gives in a module of `folder`. */
  require(folder: string, request: string): unknown {
    if (!request.startsWith(".")) return require(request);
    const stem = path.join(folder, request);
    const file = `${stem}.js`;
    const loaded = require.cache[file];
    if (loaded !== undefined) return loaded.exports;
    const entry = this.index[file.slice(DIST.length + 1)];
    return entry === undefined ? require(stem) : this.load(file, entry);
  }

  private read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, fs.readSync(this.fd, bytes, 0, length, position));
  }

  private load(file: string, [offset, source_bytes, code_bytes]: cache_index[string]): unknown {
    const stored = this.read(HEADER_BYTES + this.index_bytes + offset, source_bytes + code_bytes);
    const source = fs.readFileSync(file);
    const is_current = source.equals(stored.subarray(0, source_bytes));
    const script = compile(file, source, is_current ? stored.subarray(source_bytes) : undefined);

    const folder = path.dirname(file);
    const its_require = Object.assign((request: string) => this.require(folder, request), {
      cache: require.cache,
      resolve: (request: string) => Module.createRequire(file).resolve(request),
    });
    const module = (require.cache[file] = Object.assign(new Module(file), { filename: file }));
    try {
      script.runInThisContext()(module.exports, its_require, module, file, folder);
    } catch (error) {
      delete require.cache[file];
      throw error;
    }
    module.loaded = true;
    return module.exports;
  }
}

/** Null if the cache is missing or cannot be read. */
function open_cache(): cached_modules | null {
  try {
    return new cached_modules();
  } catch {
    return null;
  }
}

/** `request` is relative to this file. Coverage and source maps need Node's own loader. */
export function require_cached(request: string): unknown {
  const modules = process.env.NODE_V8_COVERAGE || process.sourceMapsEnabled ? null : open_cache();
  return modules === null ? require(request) : modules.require(__dirname, request);
}
