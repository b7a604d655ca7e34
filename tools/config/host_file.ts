// The keys of a host file, and the two forms that their values share: a value for each pCPU, and a
// division of the pCPUs into groups.

import { format_cpulist } from "../../xen/lib/cpulist";
import type { cfg_dialect, cfg_settings, cfg_text, cfg_value } from "../libxlu/cfg";
import { parse_cpulist } from "../libxlu/cpulist";
import { input_error, located, quoted, type notice_fn, type source_pos } from "../libxlu/errors";
import { as_choice, as_texts } from "./values";

export const HOST_KEYS: readonly string[] = [
  ...["name", "ideal", "memory_mb"],
  ...["sockets", "cores_per_socket", "threads_per_core", "nodes", "cpu_ids", "parked_cpus"],
  ...["ipc", "private_kb", "llc_kb", "llc_domains"],
  ...["freq_mhz", "pstates_mhz", "freq_domains", "governor"],
  ...["millivolts", "busy_mw", "idle_mw", "socket_mw", "socket_busy_mw"],
  ...["switch_ns", "ipi_ns", "llc_line_ns", "memory_line_ns", "smt_throughput"],
];

export const HOST_DIALECT: cfg_dialect = { keys: HOST_KEYS, decimals: true };

export interface host_file {
  name: string;
  settings: cfg_settings;
  /** The keys that the file has too, and the boot line replaces. */
  replaced: ReadonlySet<string>;
  notice: notice_fn;
}

/** Keys with their values, as a host file would have them. */
export type host_values = Record<string, string | string[]>;

export function settings_of(values: host_values, at: source_pos): cfg_settings {
  const settings: cfg_settings = new Map();
  for (const [key, given] of Object.entries(values)) {
    const value = Array.isArray(given)
      ? { items: given.map((text) => ({ text, at })), at }
      : { text: given, at };
    settings.set(key, { key, at, value, appended: false });
  }
  return settings;
}

/** Where a pCPU sits. */
export interface cpu_place {
  core: number;
  socket: number;
  node: number;
}

export type converter<T> = (key: string, value: cfg_text) => T;

export function place_of(file: host_file, key: string): source_pos {
  return file.settings.get(key)?.value.at ?? { file: file.name };
}

/** Below `least`, a figure is likely `meant` in a unit of `factor` times the key's own. */
const UNITS = {
  freq_mhz: { own: "MHz", meant: "GHz", factor: 1000, least: 10 },
  pstates_mhz: { own: "MHz", meant: "GHz", factor: 1000, least: 10 },
  millivolts: { own: "mV", meant: "volts", factor: 1000, least: 10 },
  llc_kb: { own: "KB", meant: "MB", factor: 1024, least: 128 },
  memory_mb: { own: "MB", meant: "GB", factor: 1024, least: 256 },
};

export function notice_unit(
  file: host_file,
  key: keyof typeof UNITS,
  values: (number | null)[],
): void {
  const { own, meant, factor, least } = UNITS[key];
  const value = values.find((it) => it !== null && it < least);
  if (!value) return;
  const advice = `did you mean ${meant}? Then write ${Math.round(value * factor)}`;
  const cause = `${value} means ${value} ${own}; ${advice}`;
  file.notice(located(place_of(file, key), `${key}: ${cause}`));
}

/** A host file describes the host, so it is an error to name a pCPU that is not there. */
export function select(
  key: string,
  { text, at }: cfg_text,
  units: readonly { node: number }[],
): number[] {
  const list = text.trim().replace(/ ?([,^-]) ?/g, "$1");
  return parse_cpulist(list, units, at, () => {
    const cause = `${quoted(text)} names more than there is (0-${units.length - 1})`;
    throw new input_error(at, `${key}: ${cause}`);
  });
}

/**
 * The value of `key` for each of `units` (pCPUs, cores or sockets), or null where it has none. It
 * may be one value for all, a list of a value each, or entries such as "0-3: VALUE", where the last
 * to name a unit counts.
 */
export function value_each<T>(
  file: host_file,
  key: string,
  units: readonly { node: number }[],
  convert: converter<T>,
  noun: string = "pCPU",
): (T | null)[] {
  const values = new Array<T | null>(units.length).fill(null);
  const value = file.settings.get(key)?.value;
  if (value === undefined) return values;

  const entries = as_texts(key, value);
  if (!entries.some(({ text }) => text.includes(":"))) {
    if ("text" in value) return values.fill(convert(key, value));
    if (entries.length === units.length) return entries.map((entry) => convert(key, entry));
    const cause = `the list has ${entries.length} values for ${units.length} ${noun}s`;
    const advice = `give one for each, one for all, or entries such as "0-1: VALUE"`;
    throw new input_error(value.at, `${key}: ${cause}; ${advice}`);
  }

  for (const { text, at } of entries) {
    const colon = text.lastIndexOf(":");
    if (colon < 0) {
      throw new input_error(at, `${key}: ${quoted(text)} names no ${noun}s, as "all: VALUE" would`);
    }
    const converted = convert(key, { text: text.slice(colon + 1).trim(), at });
    for (const id of select(key, { text: text.slice(0, colon), at }, units)) values[id] = converted;
  }
  const left_out = format_cpulist(values.flatMap((it, id) => (it === null ? [id] : [])));
  if (left_out && file.replaced.has(key) && key !== "freq_mhz") {
    const cause = `this replaces all of the host's values, so ${noun}s ${left_out} get the default`;
    file.notice(located(value.at, `${key}: ${cause}; "all: VALUE" in front sets them`));
  }
  return values;
}

/** Numbers the distinct `labels` from 0, in the order in which they first appear. */
export function renumber(labels: readonly unknown[]): number[] {
  const ids = new Map([...new Set(labels)].map((label, id) => [label, id]));
  return labels.map((label) => ids.get(label)!);
}

/** The members of each group, given the group of each pCPU. */
export function members_of(groups: readonly number[]): number[][] {
  const members: number[][] = [];
  groups.forEach((group, cpu) => (members[group] ??= []).push(cpu));
  return members;
}

/** The reverse of value_each(): one value if all are alike, and else an entry for each. */
export function condense(values: readonly (string | number)[]): string | string[] {
  const groups = members_of(renumber(values));
  if (groups.length === 1) return String(values[0]);
  return groups.map((ids) => `${format_cpulist(ids)}: ${values[ids[0]]}`);
}

const LEVELS = ["pcpu", "core", "socket", "node", "host"] as const;

/**
 * The group of each pCPU, by a level of the topology ("socket") or by a list of cpu-lists. The
 * pCPUs that the list leaves out have null.
 */
export function read_groups(
  key: string,
  value: cfg_value,
  cpus: readonly cpu_place[],
): (number | null)[] {
  if ("text" in value) {
    const level = as_choice(key, value, LEVELS);
    return cpus.map((cpu, id) => (level === "pcpu" ? id : level === "host" ? 0 : cpu[level]));
  }

  const groups = new Array<number | null>(cpus.length).fill(null);
  as_texts(key, value).forEach((entry, group) => {
    const ids = select(key, entry, cpus);
    if (ids.length === 0) throw new input_error(entry.at, `${key}: this entry names no pCPU`);
    for (const id of ids) {
      if (groups[id] !== null) throw new input_error(entry.at, `${key}: pCPU ${id} is named twice`);
      groups[id] = group;
    }
  });
  return groups;
}

/** The domains of `key`, numbered from 0. A pCPU that it leaves out goes by its `fallback`. */
export function read_domains(
  file: host_file,
  key: string,
  cpus: readonly cpu_place[],
  fallback: readonly unknown[],
): number[] {
  const value = file.settings.get(key)?.value;
  const groups = value === undefined ? [] : read_groups(key, value, cpus);
  return renumber(fallback.map((label, id) => groups[id] ?? `fallback ${label}`));
}

/** The one value of `key` that the `members` of a domain of `domains_key` have. */
export function shared_value<T>(
  file: host_file,
  key: string,
  values: readonly T[],
  members: number[],
  domains_key: string,
): T {
  const [first] = members;
  const differs = (id: number): boolean =>
    values[id] !== values[first] && String(values[id]) !== String(values[first]);
  const other = members.find(differs);
  if (other === undefined) return values[first];

  const cause = `pCPUs ${first} and ${other} differ, but are in one domain; see ${domains_key}`;
  throw new input_error(place_of(file, key), `${key}: ${cause}`);
}
