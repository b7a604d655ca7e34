// The way back for a boot: the words that give it again, for `history` and `info`.

import { isDeepStrictEqual } from "node:util";
import type { machine_desc } from "../../hw/description";
import { format_cpulist } from "../../xen/lib/cpulist";
import type { boot_config, cpufreq_change, guest_config } from "../libxl/operations";
import { online_cpus, pins_in_turn } from "./dom0";
import { machine_overrides, parked_list } from "./host_unparse";
import { builtin_hosts, read_machine } from "./machine";
import { workload_text } from "./unparse";

function cpufreq_word({ governor, max_khz, min_khz, speed_khz }: cpufreq_change): string {
  const figures = Object.entries({ maxfreq: max_khz, minfreq: min_khz, speed: speed_khz });
  const options = figures.filter(([, khz]) => khz).map((pair) => pair.join("="));
  return `cpufreq=xen:${[governor, ...options].filter(Boolean).join(",")}`;
}

function dom0_words(dom0: guest_config, machine: machine_desc): string[] {
  const { vcpus, hard, soft, memory_mb, max_memory_mb } = dom0;
  const affinity = hard ?? soft;
  const is_pinned = affinity !== null && "each" in affinity;
  const cpus = affinity === null ? [] : is_pinned ? affinity.each.flat() : affinity.all;
  const is_usual = is_pinned && cpus.join() === pins_in_turn(online_cpus(machine), vcpus).join();
  const nodes = [...new Set(cpus.map((id) => machine.cpus[id].node)), ...(soft ? ["relaxed"] : [])];
  return [
    `dom0_max_vcpus=${vcpus}`,
    ...(is_pinned ? ["dom0_vcpus_pin"] : []),
    ...(nodes.length > 0 && !is_usual ? [`dom0_nodes=${nodes.join()}`] : []),
    `dom0_mem=${memory_mb}M${max_memory_mb > memory_mb ? `,max:${max_memory_mb}M` : ""}`,
    ...dom0.workloads.map((spec) => `dom0_workload=${workload_text(spec)}`),
  ];
}

/** A built-in host's name, where that says it all. */
export function machine_words(desc: machine_desc): string[] {
  const parked = parked_list(desc);
  const keys = [...(desc.ideal ? ["ideal=1"] : []), ...(parked ? [`parked_cpus=${parked}`] : [])];
  const is_builtin =
    builtin_hosts().some(({ name }) => name === desc.name) &&
    isDeepStrictEqual(
      read_machine(desc.name, keys, ".", () => {}),
      desc,
    );
  return is_builtin ? [desc.name, ...keys] : ["/dev/null", ...machine_overrides(desc)];
}

/** Xen's command line: all of a boot but the machine. */
export function boot_words(boot: boot_config): string[] {
  const params = Object.entries(boot.params).map(
    ([name, value]) => `${name}=${typeof value === "boolean" ? Number(value) : value}`,
  );
  return [
    `sched=${boot.sched}`,
    `seed=${boot.seed}`,
    ...params,
    ...(boot.shuffle ? ["shuffle_events=1"] : []),
    ...(boot.fast_cpus ? [`sched_aash_fast_cpus=${format_cpulist(boot.fast_cpus)}`] : []),
    ...(boot.cpufreq ? [cpufreq_word(boot.cpufreq)] : []),
    ...(boot.dom0 ? dom0_words(boot.dom0, boot.machine) : []),
  ];
}
