// A guest file's `cpus`, `cpus_soft` and `vnuma`: where its vCPUs may run, and would like to.
//
// Xen: parse_vcpu_affinity() and parse_vnuma_config() in tools/xl/xl_parse.c.

import { format_cpulist } from "../../xen/lib/cpulist";
import { MAX_VCPUS_PER_DOMAIN } from "../libxlu/limits";
import { affinity_of, type affinity_config, type cpu_set } from "../libxl/operations";
import type { host_view, pool_view } from "../libxl/view";
import type { cfg_setting, cfg_text } from "../libxlu/cfg";
import { parse_cpulist } from "../libxlu/cpulist";
import { input_error, located, quoted, type notice_fn } from "../libxlu/errors";
import { EXIT_CREATE_FAILED } from "../libxl/exit_codes";
import { as_integer, as_texts } from "./values";

/** What an affinity is read against. */
export interface placement {
  host: host_view;
  pool: pool_view;
  max_vcpus: number;
  notice: notice_fn;
}

/** One virtual NUMA node. */
export interface vnode {
  pnode: cfg_text | null;
  vcpus: number[];
}

function read_affinity(
  { key, value }: cfg_setting,
  { max_vcpus, notice }: placement,
  read_set: (entry: cfg_text) => cpu_set,
): affinity_config | null {
  if ("text" in value) return { all: read_set(value) };

  const count = value.items.length;
  if (count !== max_vcpus) {
    const effect =
      count > max_vcpus
        ? `the entries after the first ${max_vcpus} are ignored`
        : `from vCPU ${count} on, they keep every pCPU`;
    notice(located(value.at, `${key}: a list has one entry for each vCPU, so ${effect}`));
  }
  const entries = as_texts(key, { ...value, items: value.items.slice(0, max_vcpus) });
  // Entries that are alike are read, and remarked on, only once.
  const sets = new Map<string, cpu_set>();
  for (const entry of entries) if (!sets.has(entry.text)) sets.set(entry.text, read_set(entry));
  return count === 0 ? null : { each: entries.map(({ text }) => sets.get(text)!) };
}

function meets_pool(set: cpu_set, { host, pool }: placement): boolean {
  return set.some((id) => host.pcpus[id].pool_id === pool.id);
}

export function read_hard_affinity(setting: cfg_setting, to: placement): affinity_config | null {
  return read_affinity(setting, to, ({ text, at }) => {
    const set = parse_cpulist(text, to.host.pcpus, at, to.notice);
    if (set.length === 0) {
      const has = format_cpulist(to.host.pcpus.map(({ id }) => id));
      const cause = `${quoted(text)} leaves none of this host's pCPUs (${has})`;
      const advice = `boot a larger host, or add the argument 'cpus="all"'`;
      throw new input_error(at, `cpus: vcpu hard affinity map is empty: ${cause}; ${advice}`);
    }
    if (meets_pool(set, to)) return set;

    const has = format_cpulist(to.pool.cpus) || "none";
    const cause = `cpus: ${quoted(text)} names no pCPU of pool ${to.pool.name}, which has ${has}`;
    throw new input_error(at, cause, EXIT_CREATE_FAILED);
  });
}

/** The first vCPU whose soft affinity has pCPUs, but none that its hard affinity allows. */
function first_thwarted(
  soft: affinity_config,
  hard: affinity_config,
  vcpus: number,
): number | null {
  const listed = [soft, hard].map((config) => ("each" in config ? config.each.length : 1));
  for (let id = 0; id < Math.min(vcpus, Math.max(...listed)); id++) {
    const [liked, allowed] = [affinity_of(soft, id), affinity_of(hard, id)];
    if (!liked?.length || allowed === null) continue;
    const allowed_ids = new Set(allowed);
    if (!liked.some((cpu) => allowed_ids.has(cpu))) return id;
  }
  return null;
}

export function read_soft_affinity(
  setting: cfg_setting,
  hard: affinity_config | null,
  to: placement,
): affinity_config | null {
  const soft = read_affinity(setting, to, ({ text, at }) => {
    const set = parse_cpulist(text, to.host.pcpus, at, to.notice);
    if (!meets_pool(set, to)) {
      const cause = `${quoted(text)} names no pCPU of pool ${to.pool.name}`;
      to.notice(located(at, `cpus_soft: ${cause}, so it has no effect`));
    }
    return set;
  });
  const thwarted = soft && hard && first_thwarted(soft, hard, to.max_vcpus);
  if (thwarted !== null) {
    const cause = `cpus allows vCPU ${thwarted} none of these pCPUs, so it has no effect there`;
    to.notice(located(setting.value.at, `cpus_soft: ${cause}`));
  }
  return soft;
}

function vnode_vcpus({ text, at }: cfg_text, room: number): number[] {
  const vcpus: number[] = [];
  for (const range of text.split(",")) {
    const [first, last = first] = range
      .split("-", 2)
      .map((end) => as_integer("vnuma: vcpus", { text: end, at }, 0, MAX_VCPUS_PER_DOMAIN - 1));
    if (last < first) throw new input_error(at, `vnuma: vcpus: the range ${range} runs backwards`);
    for (let id = first; id <= last; id++) vcpus.push(id);
    if (vcpus.length > room) {
      throw new input_error(at, `vnuma: more vCPUs than the limit of ${MAX_VCPUS_PER_DOMAIN}`);
    }
  }
  return vcpus;
}

export function read_vnuma({ value }: cfg_setting): vnode[] {
  let room = MAX_VCPUS_PER_DOMAIN;
  return ("items" in value ? value.items : [value]).map((node) => {
    if ("text" in node) {
      throw new input_error(node.at, 'vnuma: expected lists, as in [["pnode=0", "vcpus=0-1"]]');
    }
    const result: vnode = { pnode: null, vcpus: [] };
    for (const { text, at } of as_texts("vnuma", node)) {
      const [option, rest = ""] = text.split("=", 2).map((part) => part.trim());
      if (option === "pnode") result.pnode = { text: rest, at };
      if (option === "vcpus") result.vcpus = vnode_vcpus({ text: rest, at }, room);
    }
    room -= result.vcpus.length;
    return result;
  });
}

/** Each vCPU prefers the pCPUs of its virtual node's physical node. */
export function vnuma_soft_affinity(vnodes: vnode[], to: placement): affinity_config {
  const all = to.host.pcpus.map(({ id }) => id);
  const each = new Array<cpu_set>(to.max_vcpus).fill(all);
  for (const { pnode, vcpus } of vnodes) {
    if (pnode === null || vcpus.length === 0) continue;
    const set = parse_cpulist(`node:${pnode.text}`, to.host.pcpus, pnode.at, to.notice);
    for (const id of vcpus) if (id < to.max_vcpus && set.length > 0) each[id] = set;
  }
  return { each };
}
