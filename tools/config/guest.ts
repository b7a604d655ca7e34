// What a guest file means.
//
// Xen: parse_config_data() in tools/xl/xl_parse.c. Devices, kernels and the like are not checked
// here. `workload` is ours, and each scheduler declares the keys of its settings.

import type { workload_spec } from "../../guests/workload_spec";
import { type boot_value, CAP, type sched_param, WEIGHT } from "../../xen/include/params";
import { MAX_THREADS_PER_DOMAIN, MAX_VCPUS_PER_DOMAIN } from "../libxlu/limits";
import type { given_params, guest_config } from "../libxl/operations";
import type { host_view, pool_view } from "../libxl/view";
import {
  COMMAND_LINE,
  folder_of,
  parse_cfg,
  parse_overrides,
  type cfg_settings,
  type cfg_value,
} from "../libxlu/cfg";
import { input_error, located, quoted, type notice_fn } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { decode_text, read_bytes } from "../libxlu/text";
import { find_param, key_of } from "../loader/declarations";
import { GUEST_KEYS, OTHER_KEYS } from "../loader/xl_keys";
import { path_from } from "../paths";
import {
  read_hard_affinity,
  read_soft_affinity,
  read_vnuma,
  vnuma_soft_affinity,
  type placement,
  type vnode,
} from "./affinity";
import { EXIT_CREATE_FAILED, EXIT_CREATE_INVALID } from "../libxl/exit_codes";
import { DEFAULT_MEMORY_MB, DEFAULT_TICK_US, notice_unused_keys } from "./guest_keys";
import { guest_params, read_setting } from "./settings";
import { as_integer, as_long, as_text, as_texts, strtol } from "./values";
import { forgiving_unknown_words, parse_workload, thread_count } from "./workload";

const MAX_HVM_VCPUS = 128;
const MAX_TICK_HZ = 10_000;

interface guest_file {
  name: string;
  settings: cfg_settings;
  notice: notice_fn;
}

type vcpu_counts = Pick<guest_config, "vcpus" | "max_vcpus">;

/** A message about `key`, which is set, at the place of its value. */
function refuse(file: guest_file, key: string, cause: string, exit_code?: number): input_error {
  return new input_error(file.settings.get(key)!.value.at, `${key}: ${cause}`, exit_code);
}

function warn(file: guest_file, key: string, cause: string): void {
  file.notice(located(file.settings.get(key)!.value.at, `${key}: ${cause}`));
}

function get_long(file: guest_file, key: string): number | null {
  const setting = file.settings.get(key);
  if (setting === undefined) return null;
  if (setting.appended) {
    warn(file, key, "+= does not add numbers, so the key counts as unset, as in real xl");
    return null;
  }
  const [number, { text }] = [as_long(key, setting.value), as_text(key, setting.value)];
  if (/^\s*0\d/.test(text) && number !== Number(text)) {
    warn(file, key, `a leading 0 means octal, so ${text} is ${number}, as in real xl`);
  }
  return number;
}

/** For a key that is only shown, a bad value is no reason to refuse the guest. */
function get_shown(file: guest_file, key: string): string | null {
  const value = file.settings.get(key)?.value;
  if (value === undefined || "text" in value) return value?.text ?? null;
  warn(file, key, "a list is ignored here");
  return null;
}

function get_megabytes(file: guest_file, key: string): number | null {
  const text = get_shown(file, key);
  if (text === null) return null;
  const megabytes = strtol(text.trim());
  if (megabytes !== null && megabytes >= 0 && megabytes < 2 ** 32) return megabytes;
  warn(file, key, `${quoted(text)} is not a number of MiB, and is ignored`);
  return null;
}

function read_shown(
  file: guest_file,
): Pick<guest_config, "type" | "uuid" | "memory_mb" | "max_memory_mb"> {
  const memory_mb = get_megabytes(file, "memory");
  const max_memory_mb = get_megabytes(file, "maxmem") ?? memory_mb ?? DEFAULT_MEMORY_MB;
  return {
    type: get_shown(file, "type") ?? (get_shown(file, "builder") === "hvm" ? "hvm" : "pv"),
    uuid: get_shown(file, "uuid"),
    memory_mb: memory_mb ?? max_memory_mb,
    max_memory_mb,
  };
}

function read_name(file: guest_file): string {
  const setting = file.settings.get("name");
  const name = setting === undefined ? "" : as_text("name", setting.value).text;
  if (name !== "") return name;
  const at = setting?.value.at ?? { file: file.name, line: 1, column: 1 };
  throw new input_error(at, 'Domain name must be specified. Add a line such as name = "web"');
}

function get_vcpu_count(file: guest_file, key: string): number | null {
  const count = get_long(file, key);
  if (count === null || count <= MAX_VCPUS_PER_DOMAIN) return count;
  throw refuse(file, key, `${count} is past the limit of ${MAX_VCPUS_PER_DOMAIN} for a domain`);
}

function read_vcpu_counts(file: guest_file, vnodes: vnode[], type: string): vcpu_counts {
  const asked = get_vcpu_count(file, "vcpus") ?? 1;
  if (asked < 1) warn(file, "vcpus", `${asked} counts as 1`);
  const vcpus = Math.max(asked, 1);

  const in_vnuma = vnodes.reduce((sum, node) => sum + node.vcpus.length, 0);
  const stated = get_vcpu_count(file, "maxvcpus") || null;
  const max_vcpus = stated ?? (in_vnuma || vcpus);
  const key = stated !== null ? "maxvcpus" : in_vnuma > 0 ? "vnuma" : "vcpus";
  if (max_vcpus < vcpus) {
    throw refuse(file, key, `maxvcpus < vcpus (${max_vcpus} < ${vcpus}); it must be at least that`);
  }
  if (in_vnuma > 0 && in_vnuma !== max_vcpus) {
    throw refuse(file, "vnuma", `its nodes have ${in_vnuma} vCPUs, but maxvcpus is ${max_vcpus}`);
  }
  if (type !== "pv" && max_vcpus > MAX_HVM_VCPUS) {
    warn(file, key, `real Xen gives only a PV guest more than ${MAX_HVM_VCPUS} vCPUs`);
  }
  return { vcpus, max_vcpus };
}

function read_pool(file: guest_file, { pools }: host_view): pool_view {
  const setting = file.settings.get("pool");
  const text = setting === undefined ? "0" : as_text("pool", setting.value).text;
  const pool = pools.find(({ id, name }) => (/^\d+$/.test(text) ? id === +text : name === text));
  if (pool !== undefined) return pool;

  const names = pools.map(({ name }) => name);
  const cause = `Illegal pool specified: ${text}; ${way_out(text, names)}`;
  throw refuse(file, "pool", cause, EXIT_CREATE_INVALID);
}

/** Null for none: as in real xl, -1 and `+=` leave a weight or a cap unset. */
function read_param(
  file: guest_file,
  key: string,
  param: sched_param,
  { pool, max_vcpus }: placement,
): given_params[string] | null {
  const { value } = file.settings.get(key)!;
  const is_share = param.name === WEIGHT.name || param.name === CAP.name;
  const number = typeof param.initial === "number" && "text" in value ? get_long(file, key) : 0;
  if (number === null || (number === -1 && is_share)) return null;

  const read = (it: cfg_value): boot_value =>
    read_setting(key, param, it, max_vcpus, is_share ? EXIT_CREATE_FAILED : undefined);
  if ("text" in value || !pool.declared.vcpu.includes(param)) return read(value);
  if (value.items.length <= max_vcpus) return value.items.map(read);
  throw refuse(file, key, `${value.items.length} values are too many for ${max_vcpus} vCPUs`);
}

function warn_unused(file: guest_file, key: string, { sched, name }: pool_view): void {
  warn(file, key, `${sched}, the scheduler of pool ${name}, does not use this setting`);
}

/** The file's keys that are not `known`, but are settings of another pool's vCPUs or of `rivals`. */
function foreign_keys(
  file: guest_file,
  known: string[],
  { pools }: host_view,
  rivals: () => sched_param[],
): string[] {
  const others = [...file.settings.keys()].filter(
    (key) => ![GUEST_KEYS, OTHER_KEYS, known].some((keys) => keys.includes(key)),
  );
  if (others.length === 0) return [];
  const settings = [...pools.flatMap(({ declared }) => declared.vcpu), ...rivals()];
  return others.filter((key) => find_param(settings, key));
}

function read_params(file: guest_file, to: placement, rivals: () => sched_param[]): given_params {
  const { declared } = to.pool;
  const known = guest_params(to.host, to.pool);
  const foreign = foreign_keys(file, [...known.keys()], to.host, rivals);
  notice_unused_keys(file.settings, [...known.keys(), ...foreign], file.notice);
  for (const key of foreign) warn_unused(file, key, to.pool);

  const params: given_params = {};
  for (const [key, param] of known) {
    if (!file.settings.has(key)) continue;
    if (key_of(param) === null) {
      const { value } = file.settings.get(key)!;
      const is_idle = param.initial === true && "text" in value && value.text === "1";
      if (!is_idle) warn(file, key, "it has no effect in a guest file; set it with sched-param");
      continue;
    }
    const value = read_param(file, key, param, to);
    if (value === null) continue;
    params[param.name] = value;
    const is_used = find_param([...declared.domain, ...declared.vcpu], param.name);
    if (!is_used) warn_unused(file, key, to.pool);
  }
  return params;
}

function read_affinities(
  { settings }: guest_file,
  vnodes: vnode[],
  to: placement,
): Pick<guest_config, "hard" | "soft"> {
  const [cpus, cpus_soft] = [settings.get("cpus"), settings.get("cpus_soft")];
  const hard = cpus === undefined ? null : read_hard_affinity(cpus, to);
  if (cpus_soft !== undefined) return { hard, soft: read_soft_affinity(cpus_soft, hard, to) };
  return { hard, soft: vnodes.length > 0 ? vnuma_soft_affinity(vnodes, to) : null };
}

function read_workloads(file: guest_file, counts: vcpu_counts, base_dir: string): workload_spec[] {
  const { vcpus, max_vcpus } = counts;
  const value = file.settings.get("workload")?.value ?? { text: "busy", at: { file: file.name } };
  let threads = 0;

  return as_texts("workload", value).flatMap(({ text, at }) => {
    const folder = folder_of(at, base_dir);
    const parse = (known: string): workload_spec =>
      parse_workload(known, max_vcpus, at, folder, file.notice, vcpus);
    const spec = forgiving_unknown_words(text, parse, file.notice);
    threads += Math.max(1, spec === null ? 0 : thread_count(spec, max_vcpus));
    if (threads <= MAX_THREADS_PER_DOMAIN) return spec ?? [];
    throw new input_error(at, `workload: past the limit of ${MAX_THREADS_PER_DOMAIN} threads`);
  });
}

function read_tick(file: guest_file): Pick<guest_config, "tick"> {
  const [rate, work] = [file.settings.get("tick_hz"), file.settings.get("tick_us")];
  const hz = rate ? as_integer("tick_hz", rate.value, 0, MAX_TICK_HZ) : 0;
  if (hz === 0 && work) warn(file, "tick_us", "it has no effect without tick_hz");
  if (hz === 0) return {};
  const us = work ? as_integer("tick_us", work.value, 1, Math.floor(1e6 / hz)) : DEFAULT_TICK_US;
  return { tick: { hz, work_ns: 1000 * us } };
}

function load(
  file: string | null,
  overrides: string[],
  host: host_view,
  notice: notice_fn,
): guest_file {
  if (file === null && overrides.length === 0) {
    throw new input_error(null, "Config file not specified", EXIT_CREATE_INVALID);
  }
  const name = file ?? COMMAND_LINE;
  const text = file === null ? "" : decode_text(read_bytes(file, EXIT_CREATE_FAILED), file, notice);
  const declared = host.pools.flatMap((pool) => [...guest_params(host, pool).keys()]);
  const dialect = { keys: [...GUEST_KEYS, ...declared] };
  const settings = parse_cfg(text, { file: name }, dialect, notice);
  return { name, settings: parse_overrides(overrides, dialect, notice, settings), notice };
}

/**
 * The guest that `file_name`, relative to `base_dir`, and the KEY=VALUE `overrides` describe.
 * `rivals` loads the settings of the other schedulers that the file is also meant for.
 */
export function read_guest(
  file_name: string | null,
  overrides: string[],
  host: host_view,
  base_dir: string,
  notice: notice_fn,
  rivals: () => sched_param[] = () => [],
): guest_config {
  const path = file_name === null ? null : path_from(base_dir, file_name);
  const file = load(path, overrides, host, notice);
  const name = read_name(file);
  const shown = read_shown(file);
  const vnuma = file.settings.get("vnuma");
  const vnodes = vnuma === undefined ? [] : read_vnuma(vnuma);
  const counts = read_vcpu_counts(file, vnodes, shown.type);
  const to = { host, pool: read_pool(file, host), max_vcpus: counts.max_vcpus, notice };
  return {
    name,
    ...shown,
    ...counts,
    ...read_affinities(file, vnodes, to),
    pool_id: to.pool.id,
    params: read_params(file, to, rivals),
    ...read_tick(file),
    workloads: read_workloads(file, counts, base_dir),
  };
}
