// What a cpupool file means.
//
// Xen: main_cpupoolcreate() in tools/xl/xl_cpupool.c.

import path from "node:path";
import type { boot_value, boot_values, sched_param } from "../../xen/include/params";
import { format_cpulist } from "../../xen/lib/cpulist";
import type { cpu_set } from "../libxl/operations";
import { type host_view, is_free, without_parked } from "../libxl/view";
import {
  COMMAND_LINE,
  folder_of,
  parse_cfg,
  parse_overrides,
  type cfg_settings,
  type cfg_text,
  type cfg_value,
} from "../libxlu/cfg";
import { parse_cpulist } from "../libxlu/cpulist";
import { input_error, located, quoted, type notice_fn } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { read_text } from "../libxlu/text";
import { find_param } from "../loader/declarations";
import { load_scheduler } from "../loader/schedulers";
import { CPUPOOL_KEYS } from "../loader/xl_keys";
import { path_from } from "../paths";
import { resolve_sched } from "./boot";
import { read_setting } from "./settings";
import { as_text, as_texts } from "./values";

export interface cpupool_config {
  name: string;
  /** A built-in name or an absolute path. */
  sched: string;
  /** What that scheduler calls itself. */
  opt_name: string;
  cpus: cpu_set;
  /** Those of its scheduler's settings that the file gives. */
  params: boot_values;
}

/** To real xl an entry of a list is one number: it stops reading at any other character. */
function leading_number(key: string, { text, at }: cfg_text, notice: notice_fn): number {
  const digits = /^\s*\d+/.exec(text)?.[0];
  if (digits === undefined) throw new input_error(at, `${key}: ${quoted(text)} is not a number`);
  if (digits !== text.trimEnd()) {
    notice(located(at, `${key}: in a list, ${quoted(text)} means only ${digits}, as in real xl`));
  }
  return Number(digits);
}

function free_cpus_of_nodes(value: cfg_value, host: host_view, notice: notice_fn): cpu_set {
  const nodes = as_texts("nodes", value).map((entry) => leading_number("nodes", entry, notice));
  const list = nodes.map((node) => `node:${node}`).join(",");
  const cpus = parse_cpulist(list, host.pcpus, value.at, notice);
  const free = cpus.filter((id) => is_free(host.pcpus[id]));
  if (free.length > 0) return free;
  throw new input_error(value.at, "nodes: no free cpu found; free some with cpupool-cpu-remove");
}

function named_cpus(value: cfg_value, host: host_view, notice: notice_fn): cpu_set {
  const cpus =
    "text" in value
      ? without_parked(parse_cpulist(value.text, host.pcpus, value.at, notice), host, notice)
      : as_texts("cpus", value).map((entry) => leading_number("cpus", entry, notice));

  const taken = cpus.find((id) => id >= host.pcpus.length || !is_free(host.pcpus[id]));
  if (taken === undefined) return [...new Set(cpus)].sort((a, b) => a - b);

  const free = host.pcpus.filter(is_free).map(({ id }) => id);
  const advice = `free pCPUs: ${format_cpulist(free) || "none"} (cpupool-cpu-remove frees them)`;
  throw new input_error(value.at, `cpus: cpu ${taken} illegal or not free; ${advice}`);
}

function read_cpus(settings: cfg_settings, host: host_view, notice: notice_fn): cpu_set {
  const [nodes, cpus] = [settings.get("nodes"), settings.get("cpus")];
  if (nodes === undefined) return cpus === undefined ? [] : named_cpus(cpus.value, host, notice);
  if (cpus !== undefined) notice(located(cpus.at, "cpus is ignored, because nodes is set"));
  return free_cpus_of_nodes(nodes.value, host, notice);
}

function read_sched(settings: cfg_settings, base_dir: string): string | null {
  const setting = settings.get("sched");
  if (setting === undefined) return null;
  const { text, at } = as_text("sched", setting.value);
  return resolve_sched(text, folder_of(at, base_dir), at);
}

function read_params(
  settings: cfg_settings,
  declared: readonly sched_param[],
  notice: notice_fn,
): boot_values {
  const keys = [...CPUPOOL_KEYS, ...declared.map(({ name }) => name)];
  const params: Record<string, boot_value> = {};
  for (const { key, at, value } of settings.values()) {
    const param = find_param(declared, key);
    if (param !== undefined) params[key] = read_setting(key, param, value, 1);
    if (keys.includes(key)) continue;
    notice(located(at, `unknown key ${key} is ignored; ${way_out(key, keys)}`));
  }
  return params;
}

/** The pool that `file_name`, relative to `base_dir`, and the KEY=VALUE `overrides` describe. */
export function read_cpupool(
  file_name: string | null,
  overrides: string[],
  host: host_view,
  base_dir: string,
  notice: notice_fn,
): cpupool_config {
  const file = file_name === null ? COMMAND_LINE : path_from(base_dir, file_name);
  const dialect = { keys: CPUPOOL_KEYS };
  const text = file_name === null ? "" : read_text(file, notice);
  const settings = parse_cfg(text, { file }, dialect, notice);
  parse_overrides(overrides, dialect, notice, settings);

  const sched = read_sched(settings, base_dir) ?? host.pools[0].source;
  const { opt_name, pool_params = [] } = load_scheduler(sched);
  const params = read_params(settings, pool_params, notice);

  const named = settings.get("name")?.value;
  const name = named ? as_text("name", named).text : path.basename(file_name ?? "");
  if (name === "") {
    throw new input_error(named?.at ?? { file }, `Missing cpupool name! Add 'name="NAME"'`);
  }
  return { name, sched, opt_name, params, cpus: read_cpus(settings, host, notice) };
}
