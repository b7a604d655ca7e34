// Lets tests be TypeScript that imports the source, but serves those imports from dist/. The tests'
// own files are compiled once and kept: loading the compiler for each would take longer than most
// of them run. Run as a program, this compiles them all.

const { createHash, randomUUID } = require("node:crypto");
const fs = require("node:fs");
const Module = require("node:module");
const path = require("node:path");

const ROOT = path.join(__dirname, "..");
const CACHE = path.join(ROOT, ".cache", "tests");
const SOURCE = /^(hw|xen|sched|guests|tools(?!\/examples))\/.*\.ts$/;

let compiler = null;

function compiled(file) {
  const source = fs.readFileSync(file, "utf8");
  const kept = path.join(CACHE, createHash("sha256").update(file).update(source).digest("hex"));
  if (!fs.existsSync(kept)) {
    compiler ??= require("ts-node").create({ transpileOnly: true, projectSearchDir: ROOT });
    const unfinished = `${kept}.${randomUUID()}`;
    fs.mkdirSync(CACHE, { recursive: true });
    fs.writeFileSync(unfinished, compiler.compile(source, file));
    fs.renameSync(unfinished, kept);
  }
  return fs.readFileSync(kept, "utf8");
}

require.extensions[".ts"] = (module, file) => module._compile(compiled(file), file);

const resolve = Module._resolveFilename;
Module._resolveFilename = function (...args) {
  const file = resolve.apply(this, args);
  const relative = path.relative(ROOT, file);
  if (!path.isAbsolute(file) || !SOURCE.test(relative)) return file;
  return path.join(ROOT, "dist", relative.replace(/\.ts$/, ".js"));
};

if (require.main === module) {
  const names = fs.readdirSync(__dirname, { recursive: true }).filter((it) => it.endsWith(".ts"));
  for (const name of names) compiled(path.join(__dirname, name));
}
