// A workload's text, such as `periodic,run=2ms,sleep=8ms`: its name, then its options.

import { BENCHMARK_NAMES, benchmark_spec } from "../../guests/profiles";
import { is_finite, type workload_spec } from "../../guests/workload_spec";
import { MAX_THREADS_PER_DOMAIN } from "../libxlu/limits";
import type { cfg_text } from "../libxlu/cfg";
import { parse_duration } from "../libxlu/duration";
import { input_error, located, quoted, type notice_fn, type source_pos } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { read_text } from "../libxlu/text";
import { path_from } from "../paths";
import type { rt_app_program, vcpu_counts } from "./rt_app";
import { as_choice, as_flag, as_integer, as_number } from "./values";

const MAX_COUNT = 1e12;
const MAX_UNKNOWN_OPTIONS = 8;
const MAX_CHUNKS = 1e6;
const MAX_RATE_PER_S = 1e8;
const MAX_WORKING_SET_KB = 2 ** 30;

const WAITS = ["sleep", "spin"] as const;
const LOOPS = ["closed", "open"] as const;
const COMMON_OPTIONS = ["vcpu", "repeat", "stall", "working_set", "name"];
const BENCHMARK_OPTIONS = ["threads"];

/** Each workload's own options. */
const OPTIONS: ReadonlyMap<string, readonly string[]> = new Map([
  ["idle", []],
  ["busy", ["work", "threads"]],
  ["periodic", ["run", "sleep", "start", "threads"]],
  ["phased", ["threads", "serial", "parallel", "rounds", "wait", "chunks"]],
  ["requests", ["rate", "service", "count", "threads"]],
  ["rt-app", ["file", "json"]],
  ["replay", ["file", "packed", "loop"]],
]);

/** A word that means nothing here. `rest` is the workload without it, if that leaves one. */
class unknown_word extends input_error {
  constructor(
    at: source_pos,
    reason: string,
    readonly rest: string | null,
  ) {
    super(at, reason);
  }
}

class missing_option extends input_error {}

/** The options given to one workload. Each getter gives null for an option that is not there. */
class workload_options {
  private readonly given = new Map<string, string>();

  constructor(
    readonly workload: string,
    readonly at: source_pos,
  ) {}

  add(key: string, option: string): void {
    const equals = option.indexOf("=");
    if (equals < 0) this.refuse(`${key} needs a value, as in ${key}=...`);
    if (this.given.has(key)) this.refuse(`${key} is given twice`);
    this.given.set(key, option.slice(equals + 1).trim());
  }

  refuse(cause: string): never {
    throw new input_error(this.at, `workload ${this.workload}: ${cause}`);
  }

  missing(usage: string): never {
    throw new missing_option(this.at, `workload ${this.workload}: ${usage} is missing`);
  }

  get<T>(key: string, convert: (label: string, value: cfg_text) => T): T | null {
    const text = this.given.get(key);
    if (text === undefined) return null;
    return convert(`workload ${this.workload}: ${key}`, { text, at: this.at });
  }

  text(key: string): string | null {
    return this.given.get(key) ?? null;
  }

  integer(key: string, min: number, max: number): number | null {
    return this.get(key, (label, value) => as_integer(label, value, min, max));
  }

  number(key: string, min: number, max: number): number | null {
    return this.get(key, (label, value) => as_number(label, value, min, max));
  }

  duration(key: string): number | null {
    return this.within(key, () => this.get(key, (_, { text }) => parse_duration(text, null)));
  }

  /** Lays an error of `read` at the door of the option `key`. */
  within<T>(key: string, read: () => T): T {
    try {
      return read();
    } catch (error) {
      if (error instanceof input_error) this.refuse(`${key}: ${error.message}`);
      throw error;
    }
  }

  /** A program that takes no time would repeat for ever at one instant. */
  need_time(what: string, ns: number | null): void {
    if (ns === 0) this.refuse(`${what} must be above 0, or simulated time could not advance`);
  }
}

function as_kilobytes(label: string, { text, at }: cfg_text): number {
  const match = /^([\d.e+-]+) ?([KMG])(?:i?B)?$/i.exec(text === "0" ? "0KB" : text);
  if (match === null) {
    throw new input_error(at, `${label}: ${quoted(text)} is not a size such as 512KB or 4MB`);
  }
  const unit_kb = 1024 ** "KMG".indexOf(match[2].toUpperCase());
  return as_number(label, { text: match[1], at }, 0, MAX_WORKING_SET_KB / unit_kb) * unit_kb;
}

/** What a workload is read against. */
interface surroundings extends vcpu_counts {
  base_dir: string;
  notice: notice_fn;
}

function read_rt_app(given: workload_options, around: surroundings): rt_app_program {
  const { parse_rt_app }: typeof import("./rt_app") = require("./rt_app");
  const [file, json] = [given.text("file"), given.text("json")];
  const counts = given.text("vcpu") === null ? around : null;
  if (json !== null) {
    if (file !== null) given.refuse("give either file or json");
    return parse_rt_app(json, located(given.at, "json"), counts, around.notice);
  }
  const path = path_from(around.base_dir, file || given.missing("file=PATH"));
  const text = given.within("file", () => read_text(path, () => {}));
  return parse_rt_app(text, path, counts, around.notice);
}

function read_bursts(given: workload_options, { base_dir }: surroundings): string {
  const { bursts_problem, read_load }: typeof import("./load_file") = require("./load_file");
  const [file, packed] = [given.text("file"), given.text("packed")];
  if (packed !== null && file !== null) given.refuse("give either file or packed");
  const path = packed === null ? path_from(base_dir, file || given.missing("file=PATH")) : "packed";
  const bursts = packed ?? given.within("file", () => read_load(path));
  const problem = bursts_problem(bursts);
  return problem === null ? bursts : given.refuse(`${path}: ${problem}`);
}

/** The workload with what its own options say. The common ones are at their defaults. */
function base_spec(given: workload_options, around: surroundings): workload_spec {
  const kind = given.workload;
  const common = { name: kind, vcpu: null, repeat: false, stall: 0, working_set_kb: 0 };
  const threads = given.integer("threads", 1, MAX_THREADS_PER_DOMAIN);

  switch (kind) {
    case "idle":
      return { kind, ...common };
    case "busy": {
      const work_ns = given.duration("work");
      given.need_time("work", work_ns);
      return { kind, ...common, threads, work_ns };
    }
    case "periodic": {
      const run_ns = given.duration("run") ?? given.missing("run=DURATION");
      const sleep_ns = given.duration("sleep") ?? given.missing("sleep=DURATION");
      given.need_time("run or sleep", run_ns + sleep_ns);
      return { kind, ...common, threads, run_ns, sleep_ns, start_ns: given.duration("start") ?? 0 };
    }
    case "phased": {
      const serial_ns = given.duration("serial") ?? given.missing("serial=DURATION");
      const parallel_ns = given.duration("parallel") ?? given.missing("parallel=DURATION");
      given.need_time("serial or parallel", serial_ns + parallel_ns);
      return {
        kind,
        ...common,
        threads: threads ?? given.missing("threads=N"),
        serial_ns,
        parallel_ns,
        rounds: given.integer("rounds", 1, MAX_COUNT) ?? given.missing("rounds=N"),
        wait: given.get("wait", (key, value) => as_choice(key, value, WAITS)) ?? "sleep",
        chunks: given.integer("chunks", 1, MAX_CHUNKS) ?? 1,
      };
    }
    case "requests": {
      const rate_per_s = given.number("rate", 0.001, MAX_RATE_PER_S) ?? given.missing("rate=N");
      const service_ns = given.duration("service") ?? given.missing("service=DURATION");
      given.need_time("service", service_ns);
      const count = given.integer("count", 1, MAX_COUNT);
      return { kind, ...common, threads, rate_per_s, service_ns, count };
    }
    case "replay": {
      const loop = given.get("loop", (key, value) => as_choice(key, value, LOOPS)) ?? "closed";
      return { kind, ...common, loop, bursts: read_bursts(given, around) };
    }
    case "rt-app":
      return { kind, ...common, ...read_rt_app(given, around) };
    default:
      return benchmark_spec(kind, threads, given.text("vcpu") === null ? around.vcpus : 1);
  }
}

/** A comma too many or too few would leave an option with a value that nobody meant. */
function check_commas(given: workload_options, options: string[], known: string[]): void {
  for (const [i, option] of options.entries()) {
    const [, key, value] = /^\s*(\w+)\s*=(.*)$/s.exec(option) ?? [];
    if (key === undefined || key === "json" || key === "packed") continue;
    if (/^\s*\d[^=]*$/.test(options[i + 1] ?? "")) {
      const advice =
        key === "vcpu"
          ? "give each vCPU a workload of its own, in a list"
          : "write numbers as in 1000 and 0.3";
      given.refuse(`${quoted(`${option},${options[i + 1]}`)}: a comma parts options; ${advice}`);
    }
    if (!value.includes("=")) continue;
    // A file's name may hold anything, so there only a blank or a semicolon gives the slip away.
    const gap = key === "file" ? "[\\s;]" : "";
    const next = new RegExp(`${gap}(${known.join("|")})\\s*=`).exec(value);
    if (next !== null) given.refuse(`${quoted(option)}: a comma is missing before ${next[1]}=`);
  }
}

function split_options(text: string, at: source_pos): workload_options {
  // JSON has commas of its own, so that option takes all the rest.
  const [plain, ...json] = text.split(/,(\s*json\s*=.*)/s);
  const [first, ...options] = [...plain.split(","), ...json];
  const name = first.trim();
  const own = BENCHMARK_NAMES.includes(name) ? BENCHMARK_OPTIONS : OPTIONS.get(name);
  if (own === undefined) {
    const advice = /^\S+\s+\w+=/.test(name)
      ? "part its options with commas"
      : way_out(name, [...OPTIONS.keys(), ...BENCHMARK_NAMES]);
    throw new unknown_word(at, `unknown workload ${quoted(name)}; ${advice}`, null);
  }

  const given = new workload_options(name, at);
  const known = [...own, ...COMMON_OPTIONS];
  check_commas(given, options, known);
  for (const option of options.filter((it) => it.trim() !== "")) {
    const key = option.split("=")[0].trim();
    if (!known.includes(key)) {
      const is_workload = OPTIONS.has(key) || BENCHMARK_NAMES.includes(key);
      const advice = is_workload
        ? `several workloads make a list, as in ["${name}", "${key}"]`
        : way_out(key, known);
      const reason = `workload ${name}: unknown option ${quoted(key)}; ${advice}`;
      throw new unknown_word(at, reason, [name, ...options.filter((it) => it !== option)].join());
    }
    given.add(key, option);
  }
  return given;
}

/** How many threads `spec` starts with in a guest of `vcpus` vCPUs. */
export function thread_count(spec: workload_spec, vcpus: number): number {
  if (spec.kind === "idle") return 0;
  if (spec.kind === "replay") return 1;
  if (spec.kind === "rt-app") return spec.tasks.reduce((sum, task) => sum + task.instances, 0);
  return spec.threads ?? (spec.vcpu === null ? vcpus : 1);
}

export function parse_workload(
  text: string,
  max_vcpus: number,
  at: source_pos | null,
  base_dir: string,
  notice: notice_fn,
  online_vcpus: number = max_vcpus,
): workload_spec {
  const given = split_options(text, at ?? { file: "command line" });
  const base = base_spec(given, { vcpus: online_vcpus, max_vcpus, base_dir, notice });
  const spec = {
    ...base,
    name: given.text("name") || base.name,
    vcpu: given.integer("vcpu", 0, max_vcpus - 1),
    repeat: given.get("repeat", as_flag) ?? base.repeat,
    stall: given.number("stall", 0, 1) ?? base.stall,
    working_set_kb: given.get("working_set", as_kilobytes) ?? base.working_set_kb,
  };

  const warn = (cause: string): void => notice(located(at, `workload ${given.workload}: ${cause}`));
  if (spec.repeat && !is_finite(spec)) warn("repeat has no effect, since it never ends");
  if (spec.vcpu !== null && spec.vcpu >= online_vcpus) {
    warn(`vCPU ${spec.vcpu} is offline until vcpu-set brings it up`);
  }
  return spec;
}

/**
 * Real xl accepts a file whatever its `workload` says, so there an unknown word is only a warning.
 * An unknown option is dropped. Null if the workload is unknown, or cannot do without that option.
 */
export function forgiving_unknown_words(
  text: string,
  parse: (text: string) => workload_spec,
  notice: notice_fn,
): workload_spec | null {
  for (let rest = text, dropped = 0; ; dropped++) {
    try {
      return parse(rest);
    } catch (error) {
      if (error instanceof unknown_word && error.rest !== null && dropped < MAX_UNKNOWN_OPTIONS) {
        notice(`${error.message} (the option is ignored)`);
        rest = error.rest;
      } else if (
        error instanceof unknown_word ||
        (error instanceof missing_option && dropped > 0)
      ) {
        notice(`${error.message} (this workload will not run)`);
        return null;
      } else {
        throw error;
      }
    }
  }
}
