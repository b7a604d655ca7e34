// The words after `boot`: a host, and parameters as on Xen's command line.
//
// Xen: xen/common/kernel.c, which only logs an unknown parameter. Here that is an error.

import { existsSync, statSync } from "node:fs";
import path from "node:path";
import type { machine_desc } from "../../hw/description";
import type { boot_param, boot_value, boot_values, sched_param } from "../../xen/include/params";
import type { boot_config, cpu_set, guest_config } from "../libxl/operations";
import { BUILTIN_SCHEDULERS } from "../loader/builtin";
import { load_scheduler } from "../loader/schedulers";
import { parse_cpulist } from "../libxlu/cpulist";
import { input_error, type notice_fn, type source_pos } from "../libxlu/errors";
import { suggest } from "../libxlu/hints";
import { has_counterpart, unknown_boot_word } from "./boot_hints";
import {
  fail,
  name_of,
  parse_boolean,
  parse_value,
  same_name,
  split_line,
  split_word,
  type boot_word,
} from "./boot_word";
import { apply_xen_words, MACHINE_PARAMS, type shaped_host } from "./boot_xen";
import { dom0_config, DOM0_PARAMS } from "./dom0";
import { HOST_KEYS } from "./host_file";
import { read_machine } from "./machine";
import { XEN_PARAMS } from "./xen_params";

export const DEFAULT_HOST = "opteron-1f7s";
export const DEFAULT_SCHED = "aash";
const DEFAULT_SEED = 1;

/** Changes to a scenario's `boot` line, or to the default boot where it has none. */
export interface boot_overrides {
  /** A host file or a built-in name. Of the line's host keys only `ideal` carries over to it. */
  host?: string;
  /** Words such as `seed=3`, which win over the line's. */
  params?: readonly string[];
  /** The `sched=` words of an experiment's other runs. */
  rivals?: readonly string[];
  /** The folder that paths in these are relative to. The default is the working directory. */
  base_dir?: string;
}

/** The parameters that belong to no scheduler. */
export const HOST_PARAMS: readonly boot_param[] = [
  {
    name: "sched",
    initial: DEFAULT_SCHED,
    help: `${BUILTIN_SCHEDULERS.join(", ")}, or a file such as ./mine.ts`,
  },
  {
    name: "seed",
    initial: DEFAULT_SEED,
    min: 0,
    max: 2 ** 32 - 1,
    help: "decides all that is arbitrary on a real host",
  },
  {
    name: "shuffle_events",
    initial: false,
    help: "fire the events of one instant in a seeded order, and shift the ticks",
  },
  {
    name: "sched_aash_fast_cpus",
    initial: "",
    help: "a cpu-list: the pCPUs that count as fast, whatever their speed",
  },
  ...DOM0_PARAMS,
];

/** A parameter, and each value given to it. */
type settings = Map<string, { value: boot_value; base_dir: string }[]>;

/** A built-in scheduler's name as it is, or a file's absolute path. */
export function resolve_sched(
  name: string,
  base_dir: string,
  at: source_pos | null = null,
): string {
  // libxl reads a scheduler's name in any case.
  if (BUILTIN_SCHEDULERS.includes(name.toLowerCase())) return name.toLowerCase();
  if (/[/.]/.test(name)) return path.resolve(base_dir, name);
  const nearest = suggest(name, BUILTIN_SCHEDULERS);
  const choices = `choose from ${BUILTIN_SCHEDULERS.join(", ")}, or name a file, as in ./mine.ts`;
  const cause =
    name.toLowerCase() === "arinc653"
      ? `Xen's ${name} is not simulated`
      : `Unknown scheduler '${name}'`;
  throw new input_error(at, `sched: ${cause}; ${nearest ? `did you mean '${nearest}'?` : choices}`);
}

export function params_of(sched: string): readonly boot_param[] {
  const params = load_scheduler(sched).boot_params ?? [];
  const taken = [...HOST_KEYS, ...HOST_PARAMS.map(({ name }) => name)];
  const clash = params.find(({ name }) => taken.includes(name));
  if (clash === undefined) return params;
  const cause = `boot_params: ${clash.name} is one of the host's own parameters`;
  throw new input_error({ file: sched }, cause);
}

function all_params(scheds: readonly string[]): boot_param[] {
  return [...HOST_PARAMS, ...[...new Set(scheds)].flatMap(params_of)];
}

/** The one that counts comes first. */
function schedulers_in(words: boot_word[]): string[] {
  return words
    .filter(({ key, value }) => key === "sched" && value)
    .map(({ value, base_dir }) => resolve_sched(value!, base_dir))
    .reverse();
}

/** What guests can set under any of the schedulers that an experiment tries. */
export function rival_settings(overrides: boot_overrides): sched_param[] {
  const { rivals = [], params = [], base_dir = "." } = overrides;
  return schedulers_in(split_line([...rivals, ...params], base_dir)).flatMap((sched) => {
    const { domain_params = [], vcpu_params = [] } = load_scheduler(sched);
    return [...domain_params, ...vcpu_params];
  });
}

function looks_like_path(word: boot_word): boolean {
  return word.value === null && /[/.]/.test(word.text);
}

/**
 * Also those of a scheduler that a later `sched=` overrides, so that its line still boots. The other
 * built-in schedulers are loaded only if a word may be one of theirs.
 */
function known_params(words: boot_word[]): boot_param[] {
  const named = schedulers_in(words);
  const params = all_params(named);
  const names = [...params.map(({ name }) => name), ...HOST_KEYS];
  const is_enough = words.every((word) => looks_like_path(word) || name_of(word, names));
  return is_enough ? params : all_params([...named, ...BUILTIN_SCHEDULERS]);
}

/** The word as a line of a host file, with `=` or `+=`. Null if it sets none of the host's keys. */
function as_host_key(word: boot_word): string | null {
  const key = name_of(word, HOST_KEYS);
  if (key === undefined) return null;
  if (key === "ideal") return `ideal=${Number(parse_boolean(key, word))}`;
  if (word.value === null || !same_name(word.key, key))
    fail(`${key} needs a value: write ${key}=VALUE`);
  // The shell has taken the quotes off `governor="ondemand"`.
  const value = /^[a-z][\w-]*$/i.test(word.value) ? `"${word.value}"` : word.value;
  const operator = word.text.slice(word.key.length, word.text.length - word.value.length);
  return `${key}${operator}${value}`;
}

interface sorted_words {
  host: boot_word | null;
  host_keys: string[];
  given: settings;
  /** The others that Xen knows. */
  xen_words: boot_word[];
}

function sort_words(words: boot_word[], known: boot_param[]): sorted_words {
  const names = known.map(({ name }) => name);
  const sorted: sorted_words = { host: null, host_keys: [], given: new Map(), xen_words: [] };
  const unknown = new Set<string>();
  for (const word of words) {
    const name = name_of(word, names);
    const host_key = name === undefined ? as_host_key(word) : null;
    if (name !== undefined) {
      const value = parse_value(known[names.indexOf(name)], word);
      sorted.given.set(name, [
        ...(sorted.given.get(name) ?? []),
        { value, base_dir: word.base_dir },
      ]);
    } else if (host_key !== null) sorted.host_keys.push(host_key);
    else if (sorted.host === null && is_meant_as_host(word, known)) sorted.host = word;
    else if (name_of(word, XEN_PARAMS) !== undefined) sorted.xen_words.push(word);
    else if (looks_like_path(word)) {
      fail(`a boot has one host, not '${sorted.host?.text}' and '${word.text}'`);
    } else unknown.add(word.key);
  }
  const refusals = [...unknown].map((key) => unknown_boot_word(key, [...names, ...HOST_KEYS]));
  if (refusals.length > 0) fail(refusals.join("\n"));
  return sorted;
}

function is_meant_as_host(word: boot_word, known: boot_param[]): boolean {
  if (word.value !== null) return false;
  const file = path.resolve(word.base_dir, word.text);
  if (name_of(word, XEN_PARAMS) !== undefined) return existsSync(file) && statSync(file).isFile();
  if (looks_like_path(word) || existsSync(file)) return true;
  const flags = known.filter(({ initial }) => typeof initial === "boolean").map(({ name }) => name);
  return !has_counterpart(word.key) && !suggest(word.key, flags);
}

function last<T extends boot_value>(given: settings, name: string): T | undefined {
  return given.get(name)?.at(-1)?.value as T | undefined;
}

function read_fast_cpus(text: string, machine: machine_desc, notice: notice_fn): cpu_set {
  const cpus = parse_cpulist(text, machine.cpus, { file: "sched_aash_fast_cpus" }, notice);
  if (cpus.every((id) => machine.cpus[id].parked))
    fail(`sched_aash_fast_cpus: '${text}' has none of the host's pCPUs`);
  return cpus;
}

function read_dom0(given: settings, host: shaped_host, notice: notice_fn): guest_config | null {
  const joined = (name: string): string | undefined =>
    given
      .get(name)
      ?.map(({ value }) => value)
      .join();
  const wishes = {
    is_pinned: last<boolean>(given, "dom0_vcpus_pin") ?? false,
    vcpus: last<string>(given, "dom0_max_vcpus"),
    nodes: joined("dom0_nodes"),
    memory: joined("dom0_mem"),
    workloads: given.get("dom0_workload"),
  };
  if (!Object.values(wishes).some(Boolean)) return null;
  const is_pinned = wishes.is_pinned || host.pins_dom0;
  return dom0_config({ ...wishes, is_pinned }, host.machine, notice);
}

/** Defaults count too. Where two of `known` have one name, the first has the say. */
function check_min_with(known: boot_param[], given: boot_values): void {
  const defaults = known.toReversed().map(({ name, initial }) => [name, initial]);
  const values: boot_values = { ...Object.fromEntries(defaults), ...given };
  for (const { name, min_with } of known) {
    if (min_with === undefined || !(Number(values[name]) < min_with(values))) continue;
    const least = `with the other parameters, choose ${min_with(values)} or more`;
    fail(`${name}: ${values[name]} is out of range; ${least}`);
  }
}

function read_sched_params(
  given: settings,
  known: boot_param[],
  sched: string,
  notice: notice_fn,
): boot_config["params"] {
  const names = [...given.keys()].filter((name) => !HOST_PARAMS.some((it) => it.name === name));
  for (const name of names) {
    if (params_of(sched).some((param) => param.name === name)) continue;
    notice(
      `${name}: sched=${sched} does not use it; it counts only in a cpupool whose scheduler does`,
    );
  }
  const values = Object.fromEntries(names.map((name) => [name, last(given, name)!]));
  check_min_with(known, values);
  return values;
}

/** The words of a real host's command line that have an effect here. */
export function simulated_words(command_line: string): string[] {
  const names = [...all_params(BUILTIN_SCHEDULERS), ...MACHINE_PARAMS].map(({ name }) => name);
  return command_line.split(/\s+/).filter((text) => name_of(split_word(text, "."), names));
}

export function read_boot(
  line: readonly string[],
  base_dir: string,
  overrides: boot_overrides,
  notice: notice_fn,
): boot_config {
  const extra_dir = overrides.base_dir ?? ".";
  const words = split_line(line, base_dir);
  const extra = split_line(overrides.params ?? [], extra_dir);
  const known = known_params([...words, ...extra]);
  const own = sort_words(words, known);
  const added = sort_words(extra, known);
  const given = new Map([...own.given, ...added.given]);

  if (overrides.host !== undefined && added.host) {
    fail(`a boot has one host, not '${overrides.host}' and '${added.host.text}'`);
  }
  const other_host =
    overrides.host === undefined ? added.host : split_word(overrides.host, extra_dir);
  const host = other_host ?? own.host ?? split_word(DEFAULT_HOST, base_dir);
  const kept_keys = own.host_keys.filter((key) => !other_host || key.startsWith("ideal="));
  const host_keys = [...kept_keys, ...added.host_keys];
  const described = read_machine(host.text, host_keys, host.base_dir, notice);
  const shaped = apply_xen_words([...own.xen_words, ...added.xen_words], described, notice);
  const { machine, cpufreq } = shaped;

  const chosen = given.get("sched")?.at(-1);
  const sched = chosen ? resolve_sched(String(chosen.value), chosen.base_dir) : DEFAULT_SCHED;
  const fast_cpus = last<string>(given, "sched_aash_fast_cpus");
  return {
    machine,
    sched,
    params: read_sched_params(given, known, sched, notice),
    seed: last<number>(given, "seed") ?? DEFAULT_SEED,
    shuffle: last<boolean>(given, "shuffle_events") ?? false,
    fast_cpus: fast_cpus === undefined ? null : read_fast_cpus(fast_cpus, machine, notice),
    dom0: read_dom0(given, shaped, notice),
    ...(cpufreq && { cpufreq }),
  };
}
