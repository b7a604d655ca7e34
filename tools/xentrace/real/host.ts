// A real host, as its saved listings describe it. What they leave out gets a notice.

import type { machine_desc } from "../../../hw/description";
import { DEFAULT_DOMAIN_PARAMS } from "../../../xen/include/params";
import { format_cpulist } from "../../../xen/lib/cpulist";
import { DEFAULT_MEMORY_MB } from "../../config/guest_keys";
import { machine_from_xen } from "../../config/machine";
import { as_number } from "../../config/values";
import type { cpu_set } from "../../libxl/operations";
import { parse_cpulist } from "../../libxlu/cpulist";
import { input_error, located, type notice_fn, type source_pos } from "../../libxlu/errors";
import { MAX_DOMID, MAX_VCPUS_PER_DOMAIN } from "../../libxlu/limits";
import { type listed_domain, type listed_vcpu, type listings, parse_listings } from "./listings";
import { read_text } from "../../libxlu/text";
import { parse_xen_info } from "../../libxlu/xen_info";

const FIRST_POOL = "Pool-0";

export interface real_pool {
  name: string;
  sched: string;
  /** Null until the trace has shown them, if the listings do not. */
  cpus: cpu_set | null;
  settings: ReadonlyMap<string, number>;
}

export interface real_vcpu extends Pick<listed_vcpu, "cpu" | "is_running" | "rtds"> {
  is_online: boolean;
  /** Null is all. */
  hard: cpu_set | null;
  soft: cpu_set | null;
}

export interface real_domain {
  id: number;
  name: string;
  memory_mb: number;
  is_paused: boolean;
  pool: real_pool;
  weight: number;
  cap: number;
  vcpus: real_vcpu[];
}

/** The first few of `items`, for a message. */
export function some_of(items: readonly string[]): string {
  return items.length <= 6
    ? items.join(", ")
    : `${items.slice(0, 5).join(", ")} and ${items.length - 5} more`;
}

/** The first few ranges of `ids`, which may be in any order. */
export function some_cpus(ids: Iterable<number>): string {
  return some_of(format_cpulist([...new Set(ids)].sort((a, b) => a - b)).split(","));
}

export class real_host {
  readonly text: string;
  readonly machine: machine_desc;
  /** The rate of its clock. Null if `xl info` does not give it. */
  readonly cpu_mhz: number | null;
  readonly commandline: string;
  /** The first is the one that Xen booted with. */
  readonly pools: real_pool[];
  /** By rising id. */
  readonly domains: real_domain[];

  constructor(
    readonly file: string,
    private readonly notice: notice_fn,
  ) {
    this.text = read_text(file, () => {});
    const { values } = parse_xen_info(this.text, file);
    if (!values.has("nr_cpus")) {
      throw this.lacks(
        "'xl info -n'",
        "the host's pCPUs and the rate of the trace's clock (cpu_mhz)",
      );
    }
    this.machine = machine_from_xen(this.text, file, () => {});
    const mhz = values.get("cpu_mhz");
    this.cpu_mhz = (mhz?.text && as_number("cpu_mhz", mhz, 0, Infinity)) || null;
    this.commandline = values.get("xen_commandline")?.text ?? "";

    const found = parse_listings(this.text, file);
    if (found.domains.size === 0) throw this.lacks("'xl list' and 'xl vcpu-list'", "the domains");
    this.pools = this.read_pools(found, values.get("xen_scheduler")?.text);
    const listed = [...found.domains.values()].sort((a, b) => a.id - b.id);
    this.domains = listed.map((it) => this.read_domain(it));
    this.tell_names_apart();
    this.tell_of_gaps(listed);
  }

  tell(message: string): void {
    this.notice(located({ file: this.file }, message));
  }

  private lacks(commands: string, what: string): input_error {
    const reason = `nothing here gives ${what}; add the output of ${commands}`;
    return new input_error({ file: this.file }, reason);
  }

  private cpus_of(list: string, at: source_pos): cpu_set {
    return list === "none" ? [] : parse_cpulist(list, this.machine.cpus, at, () => {});
  }

  private read_pools({ pools, domains }: listings, booted: string | undefined): real_pool[] {
    const names = [FIRST_POOL, "Pool-node0", domains.get(0)?.pool, ...pools.keys()];
    const first = names.find((name) => name !== undefined && pools.has(name));
    const is_booted =
      first !== undefined &&
      (first === FIRST_POOL || !booted || (pools.get(first)!.sched ?? booted) === booted);
    const listed = [...pools.values()].sort(
      (a, b) => Number(b.name === first) - Number(a.name === first),
    );
    if (!is_booted)
      listed.unshift({ at: { file: this.file }, name: FIRST_POOL, settings: new Map() });

    if (booted && (listed[0].sched ?? booted) !== booted) {
      const clash = `${listed[0].name} runs ${listed[0].sched}, but xen_scheduler is ${booted}`;
      throw new input_error(
        listed[0].at,
        `${clash}; save all the listings on one host, at one time`,
      );
    }
    listed[0].sched ??= booted;
    return listed.map(({ at, name, sched, cpus, settings }) => {
      if (!sched) throw this.lacks("'xl cpupool-list'", `the scheduler of ${name}`);
      return { name, sched, settings, cpus: cpus === undefined ? null : this.cpus_of(cpus, at) };
    });
  }

  private read_vcpu(listed: listed_vcpu | undefined): real_vcpu {
    if (listed === undefined)
      return { cpu: null, is_online: true, is_running: false, hard: null, soft: null };
    const { at, cpu, is_running, rtds } = listed;
    const { cpus } = this.machine;
    if (cpu !== null && (cpus[cpu] === undefined || cpus[cpu].parked)) {
      const cause = `xl info has no pCPU ${cpu}`;
      throw new input_error(at, `${cause}; save 'xl info -n' and all the listings on one host`);
    }
    const [hard, soft] = [listed.hard, listed.soft].map((list) => {
      const set = list === "all" ? [] : this.cpus_of(list, at);
      return set.length === 0 || set.length === cpus.length ? null : set;
    });
    return { cpu, is_online: cpu !== null, is_running, rtds, hard, soft };
  }

  private read_domain(listed: listed_domain): real_domain {
    const { at, id, name, vcpus, online_vcpus = 1 } = listed;
    const count = Math.max(vcpus.length, online_vcpus, 1);
    if (id > MAX_DOMID) throw new input_error(at, `${id} is no domain's id`);
    if (count > MAX_VCPUS_PER_DOMAIN) {
      throw new input_error(at, `past the limit of ${MAX_VCPUS_PER_DOMAIN} vCPUs for a domain`);
    }
    const pool = this.pools.find((it) => it.name === (listed.pool ?? it.name));
    if (pool === undefined)
      throw this.lacks("'xl cpupool-list'", `the scheduler of ${listed.pool}`);
    return {
      id,
      name,
      memory_mb: listed.memory_mb ?? DEFAULT_MEMORY_MB,
      is_paused: listed.is_paused ?? false,
      pool,
      weight: listed.weight ?? DEFAULT_DOMAIN_PARAMS.weight,
      // A cap outlasts the vCPUs that it was set for.
      cap: Math.min(listed.cap ?? DEFAULT_DOMAIN_PARAMS.cap, 100 * count),
      vcpus: Array.from({ length: count }, (_, i) => this.read_vcpu(vcpus[i])),
    };
  }

  /** Dead domains are all `(null)`, and a rebooted one has had two ids. */
  private tell_names_apart(): void {
    const taken = new Set<string>();
    for (const d of this.domains) {
      const { name } = d;
      while (taken.has(d.name)) d.name += `-${d.id}`;
      if (d.name !== name)
        this.tell(`two domains are called ${name}, so domain ${d.id} is ${d.name}`);
      taken.add(d.name);
    }
  }

  private tell_of_gaps(listed: listed_domain[]): void {
    const tell_of = (
      what: string,
      command: string,
      lacks_it: (it: listed_domain, d: real_domain) => boolean,
    ): void => {
      const names = this.domains.filter((d, i) => lacks_it(listed[i], d)).map((d) => d.name);
      if (names.length > 0) this.tell(`${some_of(names)}: ${what}; add the output of ${command}`);
    };
    tell_of("not all vCPUs are listed, so they count as not pinned", "'xl vcpu-list'", (it, d) =>
      d.vcpus.some((_, id) => it.vcpus[id] === undefined),
    );
    for (const sched of ["credit", "credit2"]) {
      tell_of(
        "no weight or cap is listed, so they count as 256 and none",
        `'xl sched-${sched}'`,
        (it, d) => d.pool.sched === sched && it.weight === undefined,
      );
    }
    tell_of(
      "no period or budget is listed, so they count as the defaults",
      "'xl sched-rtds -v all'",
      (_, d) => d.pool.sched === "rtds" && d.vcpus.some((v) => v.rtds === undefined),
    );
    tell_of(
      `no cpupool is listed, so it counts as ${this.pools[0].name}`,
      "'xl list -c'",
      (it) => this.pools.length > 1 && it.pool === undefined,
    );
  }
}
