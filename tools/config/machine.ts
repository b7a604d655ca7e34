// What `boot`'s HOST means: a built-in host, a host file, or what `lscpu -e` or Xen says of a real
// one, with any keys given on the boot line.

import fs from "node:fs";
import path from "node:path";
import { DEFAULT_COSTS, type cost_desc, type machine_desc } from "../../hw/description";
import { FAST_THRESHOLD } from "../../xen/common/capacity";
import { format_cpulist } from "../../xen/lib/cpulist";
import { parse_cfg, parse_overrides, type cfg_settings } from "../libxlu/cfg";
import { cfg_string } from "../libxlu/cfg_lexer";
import { input_error, located, quoted, type notice_fn } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { is_lscpu_output, parse_lscpu } from "../libxlu/lscpu";
import { is_descriptor_name, read_text } from "../libxlu/text";
import { is_xen_info } from "../libxlu/xen_info";
import { PACKAGE_ROOT, path_from } from "../paths";
import { MAX_MW, read_cpufreq } from "./host_cpufreq";
import {
  HOST_DIALECT,
  HOST_KEYS,
  members_of,
  notice_unit,
  read_domains,
  settings_of,
  shared_value,
  value_each,
  type cpu_place,
  type host_file,
} from "./host_file";
import { lscpu_host } from "./host_lscpu";
import { read_parked, read_topology } from "./host_topology";
import { xen_host_values } from "./host_xen";
import { as_flag, as_integer, as_number, as_text } from "./values";

const HOSTS_DIR = path.join(PACKAGE_ROOT, "tools", "hosts");

// Assumed where a file is silent.
const DEFAULT_PRIVATE_KB = 512;
const DEFAULT_LLC_KB = 8192;
const DEFAULT_SOCKET_MW = 10_000;
const DEFAULT_MEMORY_MB_PER_CPU = 4096;

/** That of the built-in i9-12900k. */
const E_CORE_IPC = 0.79;

const MAX_CACHE_KB = 2 ** 24;
const MAX_COST_NS = 1e6;

function builtin_names(): string[] {
  const files = fs.readdirSync(HOSTS_DIR).filter((file) => file.endsWith(".cfg"));
  return files.map((file) => path.basename(file, ".cfg")).sort();
}

function builtin_file(name: string): string {
  return path.join(HOSTS_DIR, `${name}.cfg`);
}

/** A built-in host's summary is the comment on its file's first line. */
export function builtin_hosts(): { name: string; summary: string }[] {
  return builtin_names().map((name) => {
    const [first_line] = fs.readFileSync(builtin_file(name), "utf8").split("\n");
    return { name, summary: first_line.replace(/^#/, "").trim() };
  });
}

function find_host(name_or_file: string, base_dir: string): string {
  const names = builtin_names();
  if (names.includes(name_or_file)) return builtin_file(name_or_file);

  const file = path_from(base_dir, name_or_file);
  if (/[/.]/.test(name_or_file) || fs.existsSync(file)) return file;
  const cause = `${quoted(name_or_file)} is neither a file nor a built-in host`;
  throw new input_error(null, `${cause}; ${way_out(name_or_file, names)}`);
}

/** The boot line is not xl.cfg, so a value there needs no quotes, and a list no brackets. */
function as_file_line(argument: string): string {
  const match = /^(\w+)=([^["'][^]*)$/.exec(argument);
  if (match === null) return argument;

  const [, key, value] = match;
  const is_list = /^[\d.]+(,[\d.]+)+$/.test(value) && !/^(pstates_mhz|millivolts)$/.test(key);
  return `${key}=${is_list ? `[${value}]` : cfg_string(value)}`;
}

/** `lesser` are pCPUs that the file describes as faster than they are likely to be. */
function load(file: string, notice: notice_fn): { settings: cfg_settings; lesser?: number[] } {
  const remarks: string[] = [];
  const text = read_text(file, (remark) => remarks.push(remark));
  // Xen's word comes first: beside it, lscpu has only seen Domain-0's vCPUs.
  if (is_xen_info(text))
    return { settings: settings_of(xen_host_values(text, file, notice), { file }) };
  if (is_lscpu_output(text)) {
    const { values, lesser } = lscpu_host(parse_lscpu(text, file, notice), file, notice);
    return { settings: settings_of(values, { file }), lesser };
  }

  // What real xl would refuse is of interest only in a file of its syntax.
  for (const remark of remarks) notice(remark);
  return { settings: parse_cfg(text, { file }, HOST_DIALECT, notice) };
}

function check_keys({ settings }: host_file): void {
  for (const { key, at } of settings.values()) {
    if (HOST_KEYS.includes(key)) continue;
    const advice = settings.has("vcpus")
      ? "this looks like a guest file, which is for create"
      : way_out(key, HOST_KEYS);
    throw new input_error(at, `a host file has no key ${key}; ${advice}`);
  }
}

function read_name({ name, settings }: host_file): string {
  const setting = settings.get("name");
  if (setting !== undefined) return as_text("name", setting.value).text;
  return name === "/dev/null" || is_descriptor_name(name) ? "custom" : path.parse(name).name;
}

function get_number(file: host_file, key: string, min: number, max: number): number | null {
  const setting = file.settings.get(key);
  return setting === undefined ? null : as_number(key, setting.value, min, max);
}

function get_integer(file: host_file, key: string, min: number, max: number): number | null {
  const setting = file.settings.get(key);
  return setting === undefined ? null : as_integer(key, setting.value, min, max);
}

function read_costs(file: host_file, is_ideal: boolean): cost_desc {
  const costs = { ...DEFAULT_COSTS };
  for (const { key, at } of file.settings.values()) {
    if (is_ideal && key in costs) file.notice(located(at, `${key} has no effect with ideal = 1`));
  }
  for (const key of ["switch_ns", "ipi_ns"] as const) {
    costs[key] = get_integer(file, key, 0, MAX_COST_NS) ?? costs[key];
  }
  for (const key of ["llc_line_ns", "memory_line_ns"] as const) {
    costs[key] = get_number(file, key, 0, MAX_COST_NS) ?? costs[key];
  }
  costs.smt_throughput = get_number(file, "smt_throughput", 1, 2) ?? costs.smt_throughput;
  return costs;
}

function read_caches(
  file: host_file,
  cpus: cpu_place[],
): { private_kb: number[]; llc_of: number[]; llc_kb: number[] } {
  const sizes = (key: string, min: number, fallback: number): number[] =>
    value_each(file, key, cpus, (_, value) => as_integer(key, value, min, MAX_CACHE_KB)).map(
      (kb) => kb ?? fallback,
    );
  const sockets = cpus.map(({ socket }) => socket);
  const llc_of = read_domains(file, "llc_domains", cpus, sockets);
  const llc_kb = sizes("llc_kb", 1, DEFAULT_LLC_KB);
  notice_unit(file, "llc_kb", llc_kb);
  return {
    private_kb: sizes("private_kb", 0, DEFAULT_PRIVATE_KB),
    llc_of,
    llc_kb: members_of(llc_of).map((ids) =>
      shared_value(file, "llc_kb", llc_kb, ids, "llc_domains"),
    ),
  };
}

function describe_machine(file: host_file): machine_desc {
  const places = read_topology(file);
  const parked = read_parked(file, places);
  const ipc = value_each(file, "ipc", places, (key, value) => as_number(key, value, 0.01, 100)).map(
    (given) => given ?? 1,
  );
  const { private_kb, llc_of, llc_kb } = read_caches(file, places);
  const { domain_of, freq_domains } = read_cpufreq(file, places, ipc);
  const setting = file.settings.get("ideal");
  const ideal = setting !== undefined && as_flag("ideal", setting.value);
  const memory_mb = get_integer(file, "memory_mb", 1, 2 ** 32);
  notice_unit(file, "memory_mb", [memory_mb]);

  return {
    name: read_name(file),
    ideal,
    cpus: places.map((place, id) => ({
      ...place,
      llc: llc_of[id],
      freq_domain: domain_of[id],
      ipc: ipc[id],
      private_kb: private_kb[id],
      ...(parked.has(id) && { parked: true }),
    })),
    freq_domains,
    llc_kb,
    costs: read_costs(file, ideal),
    socket_mw: get_number(file, "socket_mw", 0, MAX_MW) ?? DEFAULT_SOCKET_MW,
    socket_busy_mw: get_number(file, "socket_busy_mw", 0, MAX_MW) ?? 0,
    memory_mb: memory_mb ?? DEFAULT_MEMORY_MB_PER_CPU * places.length,
  };
}

function notice_fast_lesser(file: host_file, desc: machine_desc, lesser: number[]): void {
  const capacities = desc.cpus.map((cpu) => cpu.ipc * desc.freq_domains[cpu.freq_domain].khz);
  const least_fast = (Math.max(...capacities) * FAST_THRESHOLD) / 100;
  const list = format_cpulist(lesser.filter((id) => capacities[id] >= least_fast));
  if (list === "") return;
  const cause = `pCPUs ${list} look like efficiency cores, but their speed makes them count as fast`;
  const advice = `'ipc=["${list}: ${E_CORE_IPC}"]' on the boot line makes them slow`;
  file.notice(located({ file: file.name }, `${cause}; ${advice}`));
}

/** The host that `text` describes in Xen's words. */
export function machine_from_xen(text: string, name: string, notice: notice_fn): machine_desc {
  const settings = settings_of(xen_host_values(text, name, notice), { file: name });
  return describe_machine({ name, settings, replaced: new Set(), notice });
}

/** `overrides` are KEY=VALUE words with HOST_KEYS. After /dev/null they are the whole machine. */
export function read_machine(
  name_or_file: string,
  overrides: string[],
  base_dir: string,
  notice: notice_fn,
): machine_desc {
  const name = find_host(name_or_file, base_dir);
  const { settings, lesser = [] } = load(name, notice);
  if (settings.size === 0 && (name !== "/dev/null" || overrides.length === 0)) {
    const cause = "describes no host; start with a line such as cores_per_socket = 4";
    throw new input_error({ file: name, line: 1, column: 1 }, cause);
  }
  const own = new Map(settings);
  parse_overrides(overrides.map(as_file_line), HOST_DIALECT, notice, settings);
  const replaced = [...own.keys()].filter(
    (key) => settings.get(key)!.value !== own.get(key)!.value,
  );
  const file = { name, settings, replaced: new Set(replaced), notice };
  check_keys(file);
  const desc = describe_machine(file);
  if (!settings.has("ipc")) notice_fast_lesser(file, desc, lesser);
  return desc;
}
