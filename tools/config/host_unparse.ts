// The way back for a machine: KEY=VALUE words that describe it with no file, for `history`.

import { DEFAULT_COSTS, type cost_desc, type machine_desc } from "../../hw/description";
import { format_cpulist } from "../../xen/lib/cpulist";
import { condense, members_of } from "./host_file";
import { topology_values } from "./host_topology";
import { as_words, type plain_value, unless } from "./unparse";

export function parked_list({ cpus }: machine_desc): string {
  return format_cpulist(cpus.flatMap(({ parked }, id) => (parked ? [id] : [])));
}

/** The arguments with which `boot /dev/null` gives `desc` again. */
export function machine_overrides(desc: machine_desc): string[] {
  const { cpus } = desc;
  const column = (field: Exclude<keyof (typeof cpus)[0], "parked">): number[] =>
    cpus.map((cpu) => cpu[field]);
  const groups = (field: "llc" | "freq_domain"): plain_value => {
    const is_like = (level: "socket" | "core"): boolean =>
      cpus.every((cpu) => cpu[field] === cpu[level]);
    return (
      (["socket", "core"] as const).find(is_like) ?? members_of(column(field)).map(format_cpulist)
    );
  };
  const domains = cpus.map(({ freq_domain }) => desc.freq_domains[freq_domain]);
  const pstates = (field: "khz" | "busy_mw" | "idle_mw", unit: number): plain_value =>
    condense(domains.map((domain) => domain.pstates.map((p) => p[field] / unit).join(" ")));

  const costs = Object.entries(desc.costs).map(([key, value]) => [
    key,
    unless(DEFAULT_COSTS[key as keyof cost_desc], value),
  ]);
  return as_words({
    name: desc.name,
    ideal: desc.ideal ? 1 : null,
    memory_mb: desc.memory_mb,
    ...topology_values(cpus),
    parked_cpus: parked_list(desc) || null,
    ipc: unless("1", condense(column("ipc"))),
    private_kb: condense(column("private_kb")),
    llc_domains: unless("socket", groups("llc")),
    llc_kb: condense(cpus.map(({ llc }) => desc.llc_kb[llc])),
    freq_domains: unless("core", groups("freq_domain")),
    governor: unless("userspace", condense(domains.map(({ governor }) => governor))),
    freq_mhz: condense(domains.map(({ khz }) => khz / 1000)),
    pstates_mhz: pstates("khz", 1000),
    busy_mw: pstates("busy_mw", 1),
    idle_mw: pstates("idle_mw", 1),
    socket_mw: desc.socket_mw,
    socket_busy_mw: unless(0, desc.socket_busy_mw),
    ...Object.fromEntries(costs),
  });
}
