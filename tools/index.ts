// The library: scenarios and hosts, from a program. docs/api.md describes it.

import { execute_sync, read_command_line } from "./shell/dispatch";
import { user_path, type context } from "./commands/command";
import { apply_scenario, memory_context, read_scenario, type scenario } from "./shell/scenario";
import { write_stderr } from "./format/stdio";
import type { host_stats } from "./libxl/stats";
import { cfg_string } from "./libxlu/cfg_lexer";
import { input_error } from "./libxlu/errors";
import { split_words } from "./libxlu/words";
import { TOOLS } from "./toolbox";

export type {
  domain_stats,
  host_stats,
  pcpu_stats,
  percentiles,
  program_stats,
  vcpu_stats,
} from "./libxl/stats";
export { input_error };

/** The value of a key or a parameter. Null and undefined leave it out. */
export type setting = string | number | boolean | readonly (string | number)[] | null | undefined;

/** The words of `boot`: any boot parameter, and any key of a host file. */
export interface boot_settings {
  /** A host file or a built-in name. */
  host?: string;
  /** Instead of `host`: one socket with so many cores. */
  pcpus?: number;
  sched?: string;
  seed?: number;
  [name: string]: setting;
}

/** The keys of a guest file. */
export interface guest_settings {
  name?: string;
  vcpus?: number;
  workload?: string | readonly string[];
  [key: string]: setting;
}

export interface host_options {
  /** The folder that paths are relative to. The default is the working directory. */
  base_dir?: string;
  /** Takes warnings. By default they go to standard error. */
  on_notice?: (message: string) => void;
}

export interface run_options extends host_options {
  /** These win over the scenario's `boot` line. */
  boot?: boot_settings;
  /** Takes what the scenario's commands print. By default it is dropped. */
  on_output?: (text: string) => void;
}

/** A host in memory. A call that fails throws an `input_error` and changes nothing. */
export interface host {
  /** Creates a domain, and returns its id. `settings` win over those of `file`. */
  create(settings: guest_settings): number;
  create(file: string, settings?: guest_settings): number;
  /** Advances time by a duration such as "500ms", or until the finite programs have finished. */
  run(duration?: string): void;
  /** Runs a command, given as a scenario's line or as words, and returns what it printed. */
  xl(command: string | readonly string[]): string;
  /** What `stats --json` prints. */
  stats(): host_stats;
}

function cfg_text(value: NonNullable<setting>): string {
  if (typeof value === "object") return `[${value.map(cfg_text).join(",")}]`;
  return cfg_string(String(typeof value === "boolean" ? Number(value) : value));
}

function given(settings: Record<string, setting>): [string, NonNullable<setting>][] {
  return Object.entries(settings).flatMap(([key, value]) =>
    value === undefined || value === null ? [] : [[key, value]],
  );
}

function guest_words(settings: guest_settings): string[] {
  return given(settings).map(([key, value]) => `${key}=${cfg_text(value)}`);
}

function boot_words(settings: boot_settings): string[] {
  if (settings.host && settings.pcpus) {
    throw new input_error(null, "give either host or pcpus, not both");
  }
  return given(settings).flatMap(([name, value]) => {
    if (name === "host") return [String(value)];
    if (name === "pcpus") return ["/dev/null", `cores_per_socket=${value}`];
    if (typeof value !== "object") return [`${name}=${value}`];
    if (name === "dom0_workload") return value.map((item) => `${name}=${item}`);
    if (name === "sched_aash_fast_cpus") return [`${name}=${value.join(",")}`];
    return [`${name}=${cfg_text(value)}`];
  });
}

function host_of(ctx: context): host {
  function xl(command: string | readonly string[]): string {
    let output = "";
    const argv = typeof command === "string" ? split_words(command, null) : command;
    execute_sync({ ...ctx, write: (text) => (output += text) }, read_command_line(argv));
    return output;
  }

  function create(first: string | guest_settings, more: guest_settings = {}): number {
    const [file, settings] = typeof first === "string" ? [first, more] : ["/dev/null", first];
    xl(["create", "-f", file, ...guest_words(settings)]);
    return ctx.session.host().ctx.next_domid - 1;
  }

  return {
    xl,
    create,
    run: (duration) => void xl(duration === undefined ? ["run"] : ["run", "--", String(duration)]),
    stats: () => ctx.session.stats(),
  };
}

function context_of(options: run_options): context {
  const { base_dir = ".", boot, on_output: write } = options;
  const notice = options.on_notice ?? ((message) => write_stderr(`${message}\n`));
  const params = boot && boot_words(boot);
  return { ...memory_context(base_dir, { base_dir, params, write, notice }), tools: TOOLS };
}

export function boot(settings: boot_settings = {}, options: host_options = {}): host {
  const booted = host_of(context_of(options));
  booted.xl(["boot", ...boot_words(settings)]);
  return booted;
}

function play(scenario: scenario, ctx: context): host {
  apply_scenario(scenario, ctx, false);
  return host_of({ ...ctx, base_dir: scenario.base_dir });
}

/** Runs the lines of `text` as `batch` does, and returns the host as they leave it. */
export function run_scenario(text: string, options: run_options = {}): host {
  const ctx = context_of(options);
  return play({ text, file: "<scenario>", base_dir: ctx.base_dir }, ctx);
}

/** The same for a file, whose paths are relative to its own folder. */
export function run_scenario_file(file: string, options: run_options = {}): host {
  const ctx = context_of(options);
  return play(read_scenario(user_path(ctx, file), ctx.notice), ctx);
}
