// The Domain-0 that boot parameters ask for.
//
// Xen: xen/arch/x86/dom0_build.c. Here there is none unless one of its parameters is given.

import type { machine_desc } from "../../hw/description";
import type { boot_param, boot_value } from "../../xen/include/params";
import { MAX_VCPUS_PER_DOMAIN } from "../libxlu/limits";
import type { cpu_set, guest_config } from "../libxl/operations";
import type { notice_fn } from "../libxlu/errors";
import { fail, parse_integer } from "./boot_word";
import { strtol } from "./values";
import { parse_workload } from "./workload";

const DOM0_MEMORY = "1024M";
const DOM0_WORKLOAD = "periodic,run=100us,sleep=10ms";
/** What Xen keeps back from a Domain-0 of no given size: a sixteenth, but at most this. */
const MAX_RESERVE_MB = 128;

const SIZE = /^(0x[\da-f]+|\d+)([bkmgt]?)$/i;
const AMOUNT = /^(min:|max:)?(-?)(?:([^+%]+)|(?:([^+%]+)\+)?(\w+)%)$/;

export const DOM0_PARAMS: readonly boot_param[] = [
  {
    name: "dom0_max_vcpus",
    initial: "",
    help: "boot a Domain-0 of N vCPUs; MIN-MAX bounds one for each pCPU",
  },
  {
    name: "dom0_vcpus_pin",
    initial: false,
    help: "boot a Domain-0 with each vCPU pinned to a pCPU",
  },
  {
    name: "dom0_nodes",
    initial: "",
    help: "boot a Domain-0 on the nodes N,...; with relaxed, it only prefers them",
  },
  {
    name: "dom0_workload",
    initial: DOM0_WORKLOAD,
    help: "boot a Domain-0 that runs this; repeat it for several programs",
  },
  {
    name: "dom0_mem",
    initial: DOM0_MEMORY,
    help: "boot a Domain-0 of this size, which is only shown; also min:1G,max:25%",
  },
];

/** The values given to DOM0_PARAMS. */
interface dom0_wishes {
  is_pinned: boolean;
  vcpus?: string;
  nodes?: string;
  memory?: string;
  workloads?: { value: boot_value; base_dir: string }[];
}

function dom0_vcpus(text: string, pcpus: number): number {
  const [, least, dash, most] = /^(\w*)(-?)(\w*)$/.exec(text) ?? [];
  const [min, max] = [least, dash ? most : least].map((end) =>
    end === "" ? null : (strtol(end ?? "") ?? NaN),
  );
  if (Number.isNaN(min) || Number.isNaN(max))
    fail(`dom0_max_vcpus: '${text}' is neither a number nor MIN-MAX`);
  const count = Math.max(1, Math.min(Math.max(pcpus, min ?? 1), max ?? Infinity));
  if (count <= MAX_VCPUS_PER_DOMAIN) return count;
  fail(`dom0_max_vcpus: ${text} is out of range; choose from 1-${MAX_VCPUS_PER_DOMAIN}`);
}

/** In KiB unless it has a unit. NaN if it is no size. */
function size_mb(text: string): number {
  const [, digits = "", unit = ""] = SIZE.exec(text) ?? [];
  return (strtol(digits) ?? NaN) * 1024 ** ("bkmgt".indexOf(unit.toLowerCase() || "k") - 2);
}

/** `dom0_mem`'s amounts by their prefix. One with a minus is taken from all that there is. */
function read_amounts(text: string, host_mb: number): Record<string, number | undefined> {
  const amounts: Record<string, number> = {};
  for (const item of text.split(",")) {
    const [match, prefix = "", minus, plain, size = plain, share = "0"] = AMOUNT.exec(item) ?? [];
    const percent = strtol(share) ?? NaN;
    const mb = size_mb(size ?? "0") + (host_mb * percent) / 100;
    if (!match || !Number.isFinite(mb) || percent >= 100) {
      fail(`dom0_mem: '${item}' is not a size, such as 512M, max:4G or 1G+25%`);
    }
    if (minus && mb >= host_mb)
      fail(`dom0_mem: '${item}' leaves nothing of the host's ${host_mb} MB`);
    amounts[prefix] = minus ? host_mb - mb : mb;
  }
  return amounts;
}

function dom0_memory(
  text: string | undefined,
  host_mb: number,
  notice: notice_fn,
): Pick<guest_config, "memory_mb" | "max_memory_mb"> {
  const { "": plain, "min:": min = 0, "max:": max } = read_amounts(text ?? DOM0_MEMORY, host_mb);
  const usual = host_mb - Math.min(host_mb / 16, MAX_RESERVE_MB);
  const wanted = Math.max(1, Math.ceil(Math.min(Math.max(plain || usual, min), max ?? Infinity)));
  if (text !== undefined && wanted > host_mb)
    notice(`dom0_mem: the host has only ${host_mb} MB; memory_mb= gives it more`);
  if (wanted < 16) notice(`dom0_mem=${text} is only ${wanted} MB; a size without a unit is in KiB`);
  const memory_mb = Math.min(wanted, host_mb);
  return { memory_mb, max_memory_mb: Math.max(memory_mb, Math.min(Math.ceil(max ?? 0), host_mb)) };
}

export function online_cpus({ cpus }: machine_desc): cpu_set {
  return cpus.flatMap(({ parked }, id) => (parked ? [] : [id]));
}

/** The pCPUs of the nodes that `text` names, or null if it names none that the host has. */
function read_nodes(
  text: string,
  machine: machine_desc,
  notice: notice_fn,
): { cpus: cpu_set | null; is_relaxed: boolean } {
  const items = text.split(",");
  const is_mode = (item: string): boolean => item === "relaxed" || item === "strict";
  const nodes = items
    .filter((item) => !is_mode(item))
    .map((item) => parse_integer("dom0_nodes", item, 0));
  const cpus = online_cpus(machine).filter((id) => nodes.includes(machine.cpus[id].node));
  const lacking = nodes.filter((node) => !cpus.some((id) => machine.cpus[id].node === node));
  if (lacking.length > 0) {
    const effect = cpus.length > 0 ? "" : ", so Domain-0 may use all";
    notice(`dom0_nodes: this host has no pCPU in node ${lacking.join()}${effect}`);
  }
  return { cpus: cpus.length > 0 ? cpus : null, is_relaxed: items.findLast(is_mode) === "relaxed" };
}

/** Xen: sched_select_initial_cpu(), which hands out the pCPUs in turn. */
export function pins_in_turn(cpus: cpu_set, vcpus: number): cpu_set[] {
  return Array.from({ length: vcpus }, (_, id) => [cpus[id % cpus.length]]);
}

export function dom0_config(
  wishes: dom0_wishes,
  machine: machine_desc,
  notice: notice_fn,
): guest_config {
  const { is_pinned, workloads = [{ value: DOM0_WORKLOAD, base_dir: "." }] } = wishes;
  const home = read_nodes(wishes.nodes ?? "strict", machine, notice);
  const cpus = home.cpus ?? online_cpus(machine);
  const vcpus = dom0_vcpus(wishes.vcpus ?? "", cpus.length);
  const on_nodes = home.cpus && { all: home.cpus };
  return {
    name: "Domain-0",
    type: "pv",
    uuid: null,
    ...dom0_memory(wishes.memory, machine.memory_mb, notice),
    vcpus,
    max_vcpus: vcpus,
    hard: is_pinned ? { each: pins_in_turn(cpus, vcpus) } : home.is_relaxed ? null : on_nodes,
    soft: home.is_relaxed && !is_pinned ? on_nodes : null,
    pool_id: 0,
    params: {},
    workloads: workloads.flatMap(({ value, base_dir }) =>
      parse_workload(String(value), vcpus, { file: "dom0_workload" }, base_dir, notice),
    ),
  };
}
