// The saved output of `xl list`, `vcpu-list`, `cpupool-list` and `sched-*`, in any order. A table
// is known by its header, so prompts and other output may stand between them, or nothing.

import { input_error, quoted, type source_pos } from "../../libxlu/errors";
import { terminal_lines } from "../../libxlu/text";

export interface listed_vcpu {
  at: source_pos;
  /** Null if it is offline. */
  cpu: number | null;
  is_running: boolean;
  /** Cpu-lists. */
  hard: string;
  soft: string;
  /** What `sched-rtds -v all` shows of it. */
  rtds?: { period_us: number; budget_us: number; extratime: boolean };
}

/** Each field is there if some table shows it. */
export interface listed_domain {
  at: source_pos;
  id: number;
  name: string;
  memory_mb?: number;
  online_vcpus?: number;
  is_paused?: boolean;
  pool?: string;
  weight?: number;
  cap?: number;
  vcpus: listed_vcpu[];
}

export interface listed_pool {
  at: source_pos;
  name: string;
  sched?: string;
  /** A cpu-list. */
  cpus?: string;
  /** The words of its `Cpupool` line, such as `tslice=30ms`, without their units. */
  settings: Map<string, number>;
}

/** Where two tables differ, the later one counts. */
export class listings {
  readonly domains = new Map<number, listed_domain>();
  readonly pools = new Map<string, listed_pool>();
  /** That of the last `Cpupool` line, while its table lasts. */
  current_pool: string | undefined;

  domain(at: source_pos, name: string, id: string): listed_domain {
    const known = this.domains.get(Number(id)) ?? { at, id: Number(id), name, vcpus: [] };
    this.domains.set(known.id, known);
    if (known.name === name) return known;
    const clash = `domain ${id} is ${quoted(known.name)} on line ${known.at.line}`;
    throw new input_error(at, `${clash}; save all the listings on one host, at one time`);
  }

  pool(at: source_pos, name: string): listed_pool {
    if (!this.pools.has(name)) this.pools.set(name, { at, name, settings: new Map() });
    return this.pools.get(name)!;
  }

  /** A row of a scheduler's table. */
  pool_member(at: source_pos, name: string, id: string): listed_domain {
    const domain = this.domain(at, name, id);
    domain.pool = this.current_pool ?? domain.pool;
    return domain;
  }
}

interface table {
  command: string;
  /** Both are matched with each run of blanks as one space. */
  header: RegExp;
  row: RegExp;
  take(into: listings, at: source_pos, cells: string[], header: string): void;
}

const TABLES: readonly table[] = [
  {
    command: "xl list",
    header: /^Name ID Mem VCPUs State Time\(s\)/,
    row: /^(.+) (\d+) (\d+) (\d+) ([-a-zA-Z]{6}) \d+[.,]\d(.*)$/,
    take(into, at, [name, id, memory, vcpus, state, rest], header) {
      const domain = into.domain(at, name, id);
      domain.memory_mb = Number(memory);
      domain.online_vcpus = Number(vcpus);
      domain.is_paused = state.includes("p");
      if (header.endsWith("Time(s) Cpupool")) domain.pool = rest.trim();
    },
  },
  {
    command: "xl vcpu-list",
    header: /^Name ID VCPU CPU State Time\(s\)/,
    row: /^(.+) (\d+) (\d{1,4}) (\d+|-) ([-rbp]{3}) \d+[.,]\d (any cpu|\S+)(?: \/ (\S+))?$/,
    take(into, at, [name, id, vcpu, cpu, state, hard, soft = "all"]) {
      const { vcpus } = into.domain(at, name, id);
      vcpus[Number(vcpu)] = {
        ...vcpus[Number(vcpu)],
        at,
        cpu: cpu === "-" ? null : Number(cpu),
        is_running: state.includes("r"),
        hard: hard === "any cpu" ? "all" : hard,
        soft,
      };
    },
  },
  {
    command: "xl sched-credit",
    header: /^Name ID Weight( Cap)?$/,
    row: /^(.+?) (\d+) (\d+)(?: (\d+))?$/,
    take(into, at, cells, header) {
      // A name may end in a number, so count from the right. Credit2 had no caps before Xen 4.10.
      const words = cells.join(" ").trim().split(" ");
      const [id, weight, cap = "0"] = words.splice(header.endsWith("Cap") ? -3 : -2);
      if (words.length === 0) throw cut_short(at, this);
      Object.assign(into.pool_member(at, words.join(" "), id), { weight: +weight, cap: +cap });
    },
  },
  {
    command: "xl sched-rtds",
    header: /^Name ID Period Budget/,
    row: /^(.+) (\d+) \d+ \d+ (?:yes|no)$/,
    take: (into, at, [name, id]) => into.pool_member(at, name, id),
  },
  {
    command: "xl sched-rtds -v all",
    header: /^Name ID VCPU Period Budget/,
    row: /^(.+) (\d+) (\d{1,4}) (\d+) (\d+) (yes|no)$/,
    take(into, at, [name, id, vcpu, period, budget, extra]) {
      const { vcpus } = into.pool_member(at, name, id);
      vcpus[Number(vcpu)] ??= { at, cpu: 0, is_running: false, hard: "all", soft: "all" };
      vcpus[Number(vcpu)].rtds = {
        period_us: +period,
        budget_us: +budget,
        extratime: extra === "yes",
      };
    },
  },
  {
    command: "xl cpupool-list",
    header: /^Name CPUs Sched Active Domain count$/,
    row: /^(.+?) ?\d+ (\S+) [yn] \d+$/,
    take: (into, at, [name, sched]) => (into.pool(at, name).sched = sched),
  },
  {
    command: "xl cpupool-list -c",
    header: /^Name CPU list$/,
    row: /^(.+) (\d[\d,-]*)$/,
    take: (into, at, [name, cpus]) => (into.pool(at, name).cpus = cpus),
  },
];

/** Another table's header, a line of `xl info`, or a prompt. */
const OTHER_OUTPUT = /^(Name|NAME|CPU) |^\S+ ?: |[$#] (sudo )?x\w+ /;

function cut_short(at: source_pos, { command }: table): input_error {
  const cause = `this row of '${command}' is cut short or wrapped`;
  return new input_error(at, `${cause}; save the output with '>', and not from a terminal`);
}

/** Each scheduler's command has a line of its own shape. */
function take_pool_line(into: listings, at: source_pos, name: string, rest: string): void {
  const pool = into.pool(at, name);
  into.current_pool = name;
  for (const [, key, value] of rest.matchAll(/([\w-]+)=(\d+)/g)) pool.settings.set(key, +value);
  if (rest.includes("unavailable")) return;
  pool.sched = rest.includes("RTDS") ? "rtds" : rest.includes("tslice") ? "credit" : "credit2";
}

export function parse_listings(text: string, file: string): listings {
  const found = new listings();
  let [table, header]: [table | undefined, string] = [undefined, ""];

  for (const [index, raw] of terminal_lines(text).entries()) {
    const at = { file, line: index + 1 };
    // Without the marks of a quoted mail.
    const spaced = raw.replace(/^[>\s]+/, "").trimEnd();
    const line = spaced.replace(/\s+/g, " ");
    const pool_line = /^Cpupool (.+?):(?: (.*))?$/.exec(line);
    const next = TABLES.find((it) => it.header.test(line));
    const cells = table?.row.exec(line)?.slice(1);

    if (pool_line) {
      take_pool_line(found, at, pool_line[1], pool_line[2] ?? "");
      table = undefined;
    } else if (next) {
      if (table !== undefined) found.current_pool = undefined;
      [table, header] = [next, line];
    } else if (cells) {
      table!.take(found, at, cells, header);
    } else if (OTHER_OUTPUT.test(line)) {
      table = found.current_pool = undefined;
    } else if (table && /\S {8,}\d+( |$)/.test(spaced)) {
      throw cut_short(at, table);
    }
  }
  return found;
}
