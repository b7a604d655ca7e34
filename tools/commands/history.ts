// A host's history as the commands that make it again. Nothing is replayed, so it works also when a
// user's scheduler no longer does.

import { format_cpulist } from "../../xen/lib/cpulist";
import { boot_words, machine_words } from "../config/boot_unparse";
import { guest_overrides } from "../config/unparse";
import type { boot_config, cpu_set, operation } from "../libxl/operations";
import { cfg_string } from "../libxlu/cfg_lexer";
import { format_duration } from "../libxlu/duration";
import { quote_word } from "../libxlu/words";
import type { host_history } from "../state/session";
import { setting_command } from "./sched_settings";

/** What an operation's words depend on, as it stands before that operation. */
class roster {
  now = 0;
  private next_domid = 1;
  readonly domains = new Map<number, { name: string; pool_id: number }>();
  readonly pools = new Map<number, { name: string; sched: string }>();

  constructor(readonly boot: boot_config) {
    this.pools.set(0, { name: "Pool-0", sched: boot.sched });
    if (boot.dom0) this.domains.set(0, { name: boot.dom0.name, pool_id: 0 });
  }

  domain(id: number): string {
    return name_or_id(this.domains.get(id)?.name, id);
  }

  pool(id: number): string {
    return name_or_id(this.pools.get(id)?.name, id);
  }

  follow(op: operation): void {
    const { domains, pools } = this;
    const domain = "domid" in op ? domains.get(op.domid) : undefined;
    const pool = "pool_id" in op ? pools.get(op.pool_id) : undefined;
    if (op.op === "run") this.now = op.until_ns;
    if (op.op === "create") domains.set(this.next_domid++, { ...op.config });
    if (op.op === "rename" && domain) domain.name = op.name;
    if (op.op === "cpupool_migrate" && domain) domain.pool_id = op.pool_id;
    if (op.op === "cpupool_create") pools.set(Math.max(...pools.keys()) + 1, { ...op });
    if (op.op === "cpupool_rename" && pool) pool.name = op.name;
    if (op.op === "cpupool_destroy") pools.delete(op.pool_id);
  }
}

/** The id, where the name would be taken for an id or an option. */
function name_or_id(name: string | undefined, id: number): string {
  return name === undefined || /^(\d+$|[-=])/.test(name) ? String(id) : name;
}

function operands(...words: string[]): string[] {
  return words.some((word) => word.startsWith("-")) ? ["--", ...words] : words;
}

const XENPM_SETTERS = {
  governor: "set-scaling-governor",
  max_khz: "set-scaling-maxfreq",
  min_khz: "set-scaling-minfreq",
  speed_khz: "set-scaling-speed",
} as const;

function xenpm_commands({ cpus, change }: operation & { op: "cpufreq" }): string[][] {
  return Object.entries(XENPM_SETTERS).flatMap(([key, name]) => {
    const value = change[key as keyof typeof XENPM_SETTERS];
    return value === undefined ? [] : [["xenpm", name, format_cpulist(cpus), String(value)]];
  });
}

function set_word(cpus: cpu_set | null): string {
  return cpus === null ? "-" : format_cpulist(cpus);
}

function words_of(op: Exclude<operation, { op: "cpufreq" }>, at: roster): string[] {
  const name = op.op.replaceAll("_", "-");
  switch (op.op) {
    case "run":
      return [name, format_duration(op.until_ns - at.now)];
    case "create": {
      const settings = guest_overrides(op.config, at.pool(op.config.pool_id));
      return [name, ...(op.paused ? ["-p"] : []), "/dev/null", ...settings];
    }
    case "pause":
    case "unpause":
    case "shutdown":
    case "destroy":
      return [name, at.domain(op.domid)];
    case "rename":
      return [name, ...operands(at.domain(op.domid), op.name)];
    case "vcpu_pin": {
      const sets = (op.soft ? [op.hard, op.soft] : [op.hard]).map(set_word);
      return [name, at.domain(op.domid), String(op.vcpu ?? "all"), ...sets];
    }
    case "vcpu_set": {
      const flags =
        op.online > at.boot.machine.cpus.filter((cpu) => !cpu.parked).length ? ["-i"] : [];
      return [name, ...flags, at.domain(op.domid), String(op.online)];
    }
    case "sched_domain": {
      const { sched } = at.pools.get(at.domains.get(op.domid)?.pool_id ?? 0) ?? at.boot;
      return setting_command(sched, ["-d", at.domain(op.domid)], op.params);
    }
    case "sched_vcpu": {
      const target = ["-d", at.domain(op.domid), "-v", String(op.vcpu ?? "all")];
      return setting_command("", target, op.params);
    }
    case "sched_pool": {
      const { sched } = at.pools.get(op.pool_id) ?? at.boot;
      return setting_command(sched, ["-p", at.pool(op.pool_id)], op.params);
    }
    case "cpupool_create": {
      const settings = Object.entries({ name: op.name, sched: op.sched, cpus: set_word(op.cpus) });
      return [name, "-q", ...settings.map(([key, text]) => `${key}=${cfg_string(text)}`)];
    }
    case "cpupool_destroy":
      return [name, at.pool(op.pool_id)];
    case "cpupool_rename":
      return [name, ...operands(at.pool(op.pool_id), op.name)];
    case "cpupool_cpu_add":
    case "cpupool_cpu_remove":
      return [name, at.pool(op.pool_id), set_word(op.cpus)];
    case "cpupool_migrate":
      return [name, at.domain(op.domid), at.pool(op.pool_id)];
    case "sched_smt":
      return ["xenpm", "-q", "set-sched-smt", op.power_savings ? "enable" : "disable"];
    case "dump_runq":
      return ["debug-keys", "r"];
    case "clear_console":
      return ["dmesg", "-C"];
  }
}

/** The lines of a scenario. It prints nothing, and reads no host or guest file. */
export function history_lines({ boot, operations }: host_history): string[] {
  const commands = [["boot", ...machine_words(boot.machine), ...boot_words(boot)]];
  const at = new roster(boot);
  for (const op of operations) {
    commands.push(...(op.op === "cpufreq" ? xenpm_commands(op) : [words_of(op, at)]));
    at.follow(op);
  }
  return commands.map((words) => words.map(quote_word).join(" "));
}
