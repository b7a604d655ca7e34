// Finds the ops table among the exports of a user's file, and holds it to the `scheduler` type,
// which nothing else has: the file was compiled without a type check.

import path from "node:path";
import { types } from "node:util";
import { complete_ops } from "../../xen/common/sched_defaults";
import type { sched_param } from "../../xen/include/params";
import { SCHED_PROMISES } from "../../xen/include/promises";
import type { sched_counter, scheduler } from "../../xen/include/sched_if";
import { input_error } from "../libxlu/errors";
import { suggest, way_out } from "../libxlu/hints";
import { is_xl_key } from "./xl_keys";
import { BUILTIN_SCHEDULERS } from "./builtin";
import { find_param, NAMED_PARAMS } from "./declarations";
import type { module_exports } from "./user_modules";

const REQUIRED_OPS = ["do_schedule", "vcpu_wake", "vcpu_sleep"] as const;
const DEFAULTS = new Map(Object.entries(complete_ops({} as scheduler)));

/** The ops that have another name in Xen 4.22 or 3.3. */
const XEN_NAMES = new Map([
  ["wake", "vcpu_wake"],
  ["sleep", "vcpu_sleep"],
  ["yield", "vcpu_yield"],
  ["insert_unit", "insert_vcpu"],
  ["remove_unit", "remove_vcpu"],
  ["pick_resource", "pick_cpu"],
  ["alloc_vdata", "alloc_udata"],
  ["free_vdata", "free_udata"],
]);

/** What a list's entry can be, if it is a name. */
const LIST_CHOICES = new Map<string, readonly string[]>([
  ["domain_params", NAMED_PARAMS.domain_params.map(({ name }) => name)],
  ["pool_params", NAMED_PARAMS.pool_params.map(({ name }) => name)],
  ["promises", SCHED_PROMISES],
]);

const PARAM_FIELDS = "name initial help min max min_with key words or_zero max_per_vcpu".split(" ");

function looks_like_table(value: unknown): value is module_exports {
  if (typeof value !== "object" || value === null) return false;
  return ["opt_name", ...REQUIRED_OPS].some((key) => key in value);
}

function find_table(file: string, exports: module_exports): module_exports {
  if (looks_like_table(exports?.default)) return exports.default;
  const named = Object.entries(exports ?? {}).filter(([, value]) => looks_like_table(value));
  if (new Set(named.map(([, table]) => table)).size === 1) return named[0][1] as module_exports;
  if (named.length === 0 && looks_like_table(exports)) return exports;

  const cause =
    named.length === 0
      ? "it exports no ops table; end it with: export const sched_mine_def: scheduler = { ... }"
      : `it exports the tables ${named.map(([name]) => name).join(", ")}; make one the default`;
  throw new input_error({ file }, cause);
}

function param_problem(param: Partial<sched_param> | null): string | null {
  const { name, initial, help, min = -Infinity, max = Infinity } = param ?? {};
  const has_value = Number.isInteger(initial) || ["boolean", "string"].includes(typeof initial);
  if (
    typeof name !== "string" ||
    !/^[\w-]+$/.test(name) ||
    typeof help !== "string" ||
    !has_value
  ) {
    return "each needs a one-word name, a help text, and an initial integer, boolean or string";
  }
  const is_outside = (Number(initial) < min && !param?.or_zero) || Number(initial) > max;
  return is_outside ? `the initial value of ${name} is outside its min and max` : null;
}

function counter_problem(counter: Partial<sched_counter> | null): string | null {
  const { name, per, read } = counter ?? {};
  const is_valid =
    typeof name === "string" && (per === "vcpu" || per === "pcpu") && typeof read === "function";
  return is_valid ? null : 'each needs a name, per: "vcpu" or "pcpu", and a function read';
}

function setting_problem(param: sched_param): string | null {
  const stray = Object.keys(param).find((field) => !PARAM_FIELDS.includes(field));
  if (stray) return `${param.name} has no field ${stray}; ${way_out(stray, PARAM_FIELDS)}`;
  if (/^[a-z][a-z\d_]*$/.test(param.name)) return null;
  return `${param.name} is also a key in a file, so it takes only a-z, 0-9 and _, and a letter first`;
}

function entry_problem(key: string, entry: never): string | null {
  if (key === "counters") return counter_problem(entry);
  if (key === "boot_params") return param_problem(entry);
  const choices = LIST_CHOICES.get(key);
  if (choices === undefined || (key !== "promises" && typeof entry !== "string")) {
    return param_problem(entry) ?? setting_problem(entry);
  }
  return choices.includes(entry) ? null : `there is no ${entry}; ${way_out(`${entry}`, choices)}`;
}

function field_problem(key: string, value: unknown): string | null {
  if (!DEFAULTS.has(key)) {
    const meant = XEN_NAMES.get(key) ?? suggest(key, DEFAULTS.keys());
    return `there is no such op${meant === null ? "" : `; did you mean ${meant}?`}`;
  }
  if (value === undefined) return null;
  if (Array.isArray(DEFAULTS.get(key))) {
    if (!Array.isArray(value)) return "it must be an array";
    return value.map((entry) => entry_problem(key, entry as never)).find(Boolean) ?? null;
  }
  if (types.isAsyncFunction(value) || types.isGeneratorFunction(value)) {
    return "an op does all its work before it returns, so it cannot be async or a generator";
  }
  const is_text = key === "name" || key === "opt_name";
  const type = is_text ? "string" : key === "perf_counters" ? "boolean" : "function";
  return typeof value === type ? null : `it must be a ${type}`;
}

function name_of(param: string | sched_param): string {
  return typeof param === "string" ? param : param.name;
}

/** Null if a setting of the user's own can have this name in a guest file or a cpupool file. */
function clash(list: string, { name, key }: sched_param): string | null {
  if (find_param(Object.values(NAMED_PARAMS).flat(), name)) {
    return `${name} is one of Credit's or AASH's; list it as "${name}", or choose another name`;
  }
  if (typeof key === "string") return `${name} cannot have another key; its name is its key`;
  const is_pools = list === "pool_params";
  if (!is_xl_key(name, is_pools)) return null;
  return `${name} is already a key of ${is_pools ? "a cpupool file" : "xl.cfg"}; choose another name`;
}

/** A built-in scheduler's declaration can be taken over as it is. */
function check_settings(file: string, sched: scheduler, builtin: sched_param[]): void {
  const seen = new Set<string>();
  for (const list of ["domain_params", "vcpu_params", "pool_params"] as const) {
    for (const param of new Set<string | sched_param>(sched[list])) {
      const name = name_of(param);
      const is_own = typeof param !== "string" && !builtin.includes(param);
      const problem = seen.has(name) ? `${name} is declared twice` : is_own && clash(list, param);
      if (problem) throw new input_error({ file }, `${list}: ${problem}`);
      seen.add(name);
    }
  }
}

/** A promise about a setting that no guest can be given would pass every check. */
function check_promises(file: string, { promises = [], domain_params = [] }: scheduler): void {
  for (const promise of promises) {
    const needed = promise === "aware_mapping" ? "asym_aware" : promise.includes("caps") && "cap";
    if (!needed || domain_params.map(name_of).includes(needed)) continue;
    throw new input_error({ file }, `promises: ${promise} needs "${needed}" in domain_params`);
  }
}

export function read_ops_table(
  file: string,
  exports: module_exports,
  builtin: sched_param[],
): scheduler {
  const table = find_table(file, exports);
  for (const [key, value] of Object.entries(table)) {
    const problem = field_problem(key, value);
    if (problem !== null) throw new input_error({ file }, `${key}: ${problem}`);
  }
  const missing = REQUIRED_OPS.filter((op) => table[op] === undefined);
  if (missing.length > 0) {
    const cause = `the ops table lacks ${missing.join(" and ")}, which every scheduler needs`;
    throw new input_error({ file }, cause);
  }

  // With the name of the table that it extends, its results would pass for that scheduler's.
  const is_inherited = BUILTIN_SCHEDULERS.includes(table.opt_name as string);
  const opt_name = (is_inherited ? null : table.opt_name) ?? path.parse(file).name;
  const sched = { ...table, opt_name, name: table.name ?? opt_name } as scheduler;
  check_settings(file, sched, builtin);
  check_promises(file, sched);
  return sched;
}
