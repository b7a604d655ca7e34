// The text of what `import` writes: a scenario, a host file, and a file for each guest.

import type { machine_desc } from "../../hw/description";
import { DEFAULT_DOMAIN_PARAMS } from "../../xen/include/params";
import type { s_time_t } from "../../xen/include/time";
import { format_cpulist } from "../../xen/lib/cpulist";
import { xen_host_values } from "../config/host_xen";
import { as_words, type plain_value, unless } from "../config/unparse";
import type { cpu_set } from "../libxl/operations";
import { cfg_string } from "../libxlu/cfg_lexer";
import { format_duration } from "../libxlu/duration";
import { quote_word } from "../libxlu/words";
import type { real_domain, real_host, real_pool } from "../xentrace/real/host";
import type { load_kind } from "./loads";
import { pool_sched_words, simulated_sched } from "./sched_words";

export const SCENARIO_FILE = "scenario.xl";
export const LOADS_DIR = "loads";
const HOST_FILE = "host.cfg";

const SCENARIO_COMMENT = "# A real host's load. Edit it, or give it to batch, compare or sweep.";
const HOST_COMMENT = "The traced host. Xen tells nothing of caches, power or unequal cores.";
const SMT_LINES = `# Siblings have slowed the recorded work once already.
smt_throughput = 2
`;

export interface import_plan {
  host: real_host;
  sched_words: string[];
  /** By domain id: its files' names without their ends, and its vCPUs' loads. */
  stems: string[];
  kinds: load_kind[][];
  stall_of(d: real_domain): number;
  is_open_loop: boolean;
  span_ns: s_time_t;
  seed: number;
}

/** A host to boot in place of the recorded one. */
export interface other_host {
  word: string;
  machine: machine_desc;
}

/** Names that any file system takes, and that differ in more than case. */
export function file_stems({ domains }: real_host): string[] {
  const taken = new Set(["host"]);
  const stems: string[] = [];
  for (const { id, name } of domains) {
    let stem = name.slice(0, 64).replace(/[^\w.-]|^[.-]/g, "_");
    while (taken.has(stem.toLowerCase())) stem += `-${id}`;
    taken.add(stem.toLowerCase());
    stems[id] = stem;
  }
  return stems;
}

export function load_file(stem: string, vcpu_id: number): string {
  return `${LOADS_DIR}/${stem}.${vcpu_id}.txt`;
}

/** Whether the pins and cpupools can be kept on `machine`. */
export function has_same_cpus(host: real_host, machine: machine_desc): boolean {
  const sets = host.domains.flatMap((d) => d.vcpus.flatMap((v) => [v.hard, v.soft]));
  const named = [...sets, ...(is_one_pool(host) ? [] : host.pools.map((pool) => pool.cpus))];
  return named.every((set) =>
    (set ?? []).every((id) => machine.cpus[id] && !machine.cpus[id].parked),
  );
}

function is_one_pool({ pools, machine }: real_host): boolean {
  return (
    pools.length === 1 && pools[0].cpus!.length === machine.cpus.filter((it) => !it.parked).length
  );
}

function cfg_text(comment: string, values: Record<string, plain_value>): string {
  const lines = as_words(values).map((word) => word.replace("=", " = "));
  return `${[`# ${comment}`, ...lines].join("\n")}\n`;
}

function workload_lines(texts: string[]): string {
  return `workload = [\n${texts.map((text) => `  ${cfg_string(text)},\n`).join("")}]\n`;
}

class folder {
  readonly files = new Map<string, string>();
  private readonly host: real_host;
  private readonly keeps_pins: boolean;
  private readonly pools: real_pool[];

  constructor(
    private readonly plan: import_plan,
    private readonly other: other_host | null,
  ) {
    const host = (this.host = plan.host);
    this.keeps_pins = other === null || has_same_cpus(host, other.machine);
    this.pools = this.keeps_pins ? host.pools : [];

    const commands = [
      this.boot_command(),
      ...this.pool_commands(),
      ...host.domains.flatMap((d) => (d.id === 0 ? this.dom0_commands(d) : this.guest_commands(d))),
      ["run", format_duration(plan.span_ns)],
    ];
    const lines = commands.map((words) => words.map(quote_word).join(" "));
    this.files.set(SCENARIO_FILE, `${[SCENARIO_COMMENT, ...lines].join("\n")}\n`);
    this.files.set(HOST_FILE, this.host_text());
  }

  private host_text(): string {
    const { text, file, machine } = this.host;
    const values = xen_host_values(text, file, () => {});
    const cores = machine.cpus.filter((it) => !it.parked).map(({ core }) => core);
    const has_smt = new Set(cores).size < cores.length;
    return cfg_text(HOST_COMMENT, values) + (has_smt ? SMT_LINES : "");
  }

  private boot_command(): string[] {
    const { domains } = this.host;
    const dom0 = domains[0].id === 0 ? domains[0] : null;
    return [
      "boot",
      this.other?.word ?? HOST_FILE,
      ...this.plan.sched_words,
      `seed=${this.plan.seed}`,
      ...(dom0 ? [`dom0_max_vcpus=${dom0.vcpus.length}`, `dom0_mem=${dom0.memory_mb}M`] : []),
      ...(dom0 ? this.workloads(dom0).map((text) => `dom0_workload=${text}`) : []),
    ];
  }

  private pool_commands(): string[][] {
    const [first, ...others] = this.pools;
    if (first === undefined) return [];
    const cpus = is_one_pool(this.host) ? [] : (this.other ?? this.host).machine.cpus;
    const leaving = [...cpus.keys()].filter((id) => !cpus[id].parked && !first.cpus!.includes(id));
    return [
      ...(leaving.length > 0 ? [["cpupool-cpu-remove", "0", format_cpulist(leaving)]] : []),
      ...(first.name === "Pool-0" ? [] : [["cpupool-rename", "--", "0", first.name]]),
      ...others.flatMap((pool, index) => {
        // A pool that names no scheduler follows the boot's, also in a comparison.
        const sched = pool.sched === first.sched ? null : simulated_sched(pool);
        const keys = as_words({ name: pool.name, sched, cpus: format_cpulist(pool.cpus!) || null });
        return [
          ["cpupool-create", "-q", ...keys],
          ...sched_param(["-p", String(index + 1)], pool_sched_words(pool, first)),
        ];
      }),
    ];
  }

  private workloads(d: real_domain): string[] {
    const { kinds, stems, stall_of, is_open_loop } = this.plan;
    const stall = stall_of(d) > 0 ? `,stall=${stall_of(d)}` : "";
    const texts = kinds[d.id].flatMap((kind, id) => {
      const own = `,file=${load_file(stems[d.id], id)}${is_open_loop ? ",loop=open" : ""}`;
      return kind === "idle" ? [] : [`${kind},vcpu=${id}${kind === "replay" ? own : ""}${stall}`];
    });
    return texts.length > 0 ? texts : ["idle"];
  }

  /** Here the online vCPUs are always the first ones. */
  private online_vcpus(d: real_domain): number {
    const kinds = this.plan.kinds[d.id];
    return Math.max(1, 1 + d.vcpus.findLastIndex((v, id) => v.is_online || kinds[id] !== "idle"));
  }

  private affinity(d: real_domain, kind: "hard" | "soft"): plain_value {
    const lists = d.vcpus.map((v) => cpu_word(this.keeps_pins ? v[kind] : null));
    return new Set(lists).size === 1 ? unless("all", lists[0]) : lists;
  }

  private dom0_commands(d: real_domain): string[][] {
    const shares = (["weight", "cap"] as const).filter(
      (key) => d[key] !== DEFAULT_DOMAIN_PARAMS[key],
    );
    const pinned = this.keeps_pins
      ? [...d.vcpus.entries()].filter(([, v]) => v.hard || v.soft)
      : [];
    const [online, pool_id] = [this.online_vcpus(d), this.pools.indexOf(d.pool)];
    return [
      ...(d.name === "Domain-0" ? [] : [["rename", "--", "0", d.name]]),
      ...(pool_id > 0 ? [["cpupool-migrate", "0", String(pool_id)]] : []),
      ...(online < d.vcpus.length ? [["vcpu-set", "0", String(online)]] : []),
      ...pinned.map(([id, v]) => ["vcpu-pin", "0", String(id), cpu_word(v.hard), cpu_word(v.soft)]),
      ...sched_param(
        ["-d", "0"],
        shares.map((key) => `${key}=${d[key]}`),
      ),
      ...this.rtds_commands(d, "0"),
    ];
  }

  private guest_commands(d: real_domain): string[][] {
    const file = `${this.plan.stems[d.id]}.cfg`;
    const [online, pool_id] = [this.online_vcpus(d), this.pools.indexOf(d.pool)];
    const text = cfg_text(`Domain ${d.id} of the traced host.`, {
      name: d.name,
      memory: d.memory_mb,
      vcpus: online,
      maxvcpus: unless(online, d.vcpus.length),
      pool: pool_id <= 0 ? null : /^\d+$/.test(d.pool.name) ? pool_id : d.pool.name,
      cpus: this.affinity(d, "hard"),
      cpus_soft: this.affinity(d, "soft"),
      cpu_weight: unless(DEFAULT_DOMAIN_PARAMS.weight, d.weight),
      cap: unless(DEFAULT_DOMAIN_PARAMS.cap, d.cap),
    });
    this.files.set(file, text + workload_lines(this.workloads(d)));
    // A name such as 7 would be taken for an id.
    const id = 1 + this.host.domains.filter((it) => it.id !== 0).indexOf(d);
    return [["create", file], ...this.rtds_commands(d, /^\d+$/.test(d.name) ? String(id) : d.name)];
  }

  private rtds_commands(d: real_domain, name: string): string[][] {
    if (!this.keeps_pins && this.host.pools[0].sched !== "rtds") return [];
    return d.vcpus.flatMap(({ rtds }, id) => {
      const settings = rtds
        ? [
            `period=${rtds.period_us}`,
            `budget=${rtds.budget_us}`,
            `extratime=${Number(rtds.extratime)}`,
          ]
        : [];
      return sched_param(["-d", name, "-v", String(id)], settings);
    });
  }
}

function cpu_word(cpus: cpu_set | null): string {
  return cpus === null ? "all" : format_cpulist(cpus);
}

/** Unlike `sched-credit`, it does not fail when a comparison tries another scheduler. */
function sched_param(target: string[], settings: string[]): string[][] {
  return settings.length > 0 ? [["sched-param", ...target, ...settings]] : [];
}

/** By their names in the folder. */
export function folder_files(plan: import_plan, other: other_host | null): Map<string, string> {
  return new folder(plan, other).files;
}
