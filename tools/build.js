// Brings dist/ up to date with the source of a checkout, installing the packages first if need be.
// It runs before every command, so finding nothing to do must be quick. Types are not checked here:
// `npm run lint` does that. All output goes to standard error.

const fs = require("node:fs");
const path = require("node:path");

const ROOT = path.join(__dirname, "..");
const DIST = path.join(ROOT, "dist");
const STAMP = path.join(DIST, ".stamp");
const LOCK = path.join(ROOT, ".build-lock");
const PASSES = ["hot_path", "inline", "scope", "shapes"];
const SCRIPTS = ["tools/build.js", ...PASSES.map((name) => `tools/passes/${name}.js`)];
const SOURCE_DIRS = ["hw", "xen", "sched", "guests", "tools"];

function describe_file(file) {
  const { size, mtimeMs, ctimeMs } = fs.statSync(`${ROOT}/${file}`);
  return `${file} ${size} ${mtimeMs} ${ctimeMs}\n`;
}

function describe_dir(dir) {
  let text = "";
  for (const entry of fs.readdirSync(`${ROOT}/${dir}`, { withFileTypes: true })) {
    if (entry.isDirectory()) text += describe_dir(`${dir}/${entry.name}`);
    else if (/^[^.].*\.ts$/.test(entry.name)) text += describe_file(`${dir}/${entry.name}`);
  }
  return text;
}

function describe_sources() {
  const settings = ["tsconfig.json", "tools/tsconfig.build.json", "package.json", ...SCRIPTS];
  return [...settings.map(describe_file), ...SOURCE_DIRS.map(describe_dir)].join("");
}

function read_or_null(file) {
  try {
    return fs.readFileSync(file, "utf8");
  } catch {
    return null;
  }
}

function is_built() {
  return fs.existsSync(`${ROOT}/node_modules`) && read_or_null(STAMP) === describe_sources();
}

function run(what, command, args) {
  const { spawnSync } = require("node:child_process");
  console.error(`xensim: ${what}`);
  const { status } = spawnSync(command, args, { cwd: ROOT, stdio: ["ignore", 2, 2] });
  if (status === 0) return;
  console.error(`xensim: ${what} failed`);
  process.exit(1);
}

function install_packages() {
  const { dependencies, devDependencies } = require("../package.json");
  const is_installed = ([name, version]) => {
    const manifest = read_or_null(`${ROOT}/node_modules/${name}/package.json`);
    return manifest !== null && JSON.parse(manifest).version === version;
  };
  if (Object.entries({ ...dependencies, ...devDependencies }).every(is_installed)) return;

  // The flags keep npm from running this script again, and from inheriting an outer npm's mode.
  const flags = ["--include=dev", "--ignore-scripts", "--global=false", "--dry-run=false"];
  const quiet = ["--no-audit", "--no-fund", "--loglevel=error"];
  run("installing packages", "npm", ["ci", ...flags, ...quiet]);
}

function is_alive(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error.code === "EPERM";
  }
}

// No package may be installed yet, so the lock is a link that names its holder's process.
function take_lock() {
  for (;;) {
    try {
      fs.symlinkSync(String(process.pid), LOCK);
      process.on("exit", () => release_lock());
      return;
    } catch (error) {
      if (error.code !== "EEXIST") throw error;
    }
    const holder = lock_holder();
    if (holder !== null && !is_alive(holder)) release_lock(holder);
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
  }
}

function lock_holder() {
  try {
    return Number(fs.readlinkSync(LOCK));
  } catch {
    return null;
  }
}

function release_lock(dead_holder) {
  const holder = lock_holder();
  if (holder === process.pid || holder === dead_holder) fs.rmSync(LOCK, { force: true });
}

/** sched/index.ts only hands the model's names on to users. */
function is_of_model({ fileName }) {
  return /^(hw|xen|sched|guests)\/(?!index\.ts)/.test(path.relative(ROOT, fileName));
}

/** Ours, before and after the compiler's own. */
function passes(checker) {
  const { is_hot } = require("./passes/hot_path.js");
  const { inline } = require("./passes/inline.js");
  const { list_scope } = require("./passes/scope.js");
  const { keep_constants_constant, start_times_as_doubles } = require("./passes/shapes.js");
  const for_model = (pass) => (context) => (file) =>
    is_of_model(file) ? pass(context)(file) : file;
  return {
    before: [for_model(inline(checker, is_hot)), for_model(start_times_as_doubles)],
    after: [keep_constants_constant, for_model(list_scope)],
  };
}

/** Only the files that have changed since the last time are compiled again. */
function compile() {
  console.error("xensim: compiling");
  const ts = require("typescript");
  const settings = { noCheck: true, incremental: true, tsBuildInfoFile: `${DIST}/.tsbuildinfo` };
  const config = `${ROOT}/tools/tsconfig.build.json`;
  const { fileNames, options } = ts.getParsedCommandLineOfConfigFile(config, settings, ts.sys);
  const program = ts.createIncrementalProgram({ rootNames: fileNames, options });

  const faults = program.getSyntacticDiagnostics();
  if (faults.length > 0) {
    console.error(ts.formatDiagnostics(faults, ts.createCompilerHost(options)));
    process.exit(1);
  }
  const whole = program.getProgram();
  const transformers = passes(whole.getTypeChecker());
  const stale = new Set(whole.getSourceFiles().filter(is_of_model));
  const nr_model_files = stale.size;
  const write = (name, text, has_mark, _on_error, [source] = []) => {
    stale.delete(source);
    ts.sys.writeFile(name, text, has_mark);
  };
  program.emit(undefined, write, undefined, false, transformers);

  // The model's other files may hold copies of what has changed.
  if (stale.size === nr_model_files) return;
  for (const file of stale) whole.emit(file, undefined, undefined, ts.EmitOnly.Js, transformers);
}

/** Nothing of the last build is kept if its scripts have changed, or a source file has gone. */
function must_start_afresh(old_stamp) {
  if (!SCRIPTS.every((file) => old_stamp?.includes(describe_file(file)))) return true;
  const files = old_stamp.match(/^\S+/gm);
  return !files.every((file) => fs.existsSync(`${ROOT}/${file}`));
}

function build() {
  take_lock();
  if (!is_built()) {
    install_packages();
    // Taken before compiling, so that an edit made meanwhile causes another build.
    const sources = describe_sources();
    fs.rmSync(must_start_afresh(read_or_null(STAMP)) ? DIST : STAMP, {
      recursive: true,
      force: true,
    });
    compile();
    require(`${DIST}/tools/code_cache.js`).write_code_cache();
    fs.writeFileSync(STAMP, sources);
  }
  release_lock();
}

if (!is_built()) build();
