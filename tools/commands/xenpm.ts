// `xenpm`: the topology, the pCPUs' frequencies, and two settings of the schedulers.
//
// Xen: tools/misc/xenpm.c, a program of its own, which takes one pCPU where this takes a cpu-list.

import { GOVERNORS } from "../../hw/description";
import { MIGRATION_DELAY_US } from "../../sched/credit/settings";
import { SCHED_SMT_POWER_SAVINGS } from "../../xen/include/params";
import { format_cpulist } from "../../xen/lib/cpulist";
import { params_of } from "../config/boot";
import type { cpufreq_change, cpu_set } from "../libxl/operations";
import { topology_of, type freq_domain_view, type host_view, type pool_view } from "../libxl/view";
import { parse_cpulist } from "../libxlu/cpulist";
import { input_error } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { print, refuse_setting, type command, type context } from "./command";
import { open_editor, outline, refused_as } from "./lookup";
import { parse_count } from "./options";

interface subcommand {
  usage: string;
  help: string;
  /** The least and the most arguments. */
  arity: [number, number];
  /** Answers the line with which the real one reports success, if it has one. */
  run(ctx: context, words: string[]): string | void;
}

function fail(reason: string): never {
  throw new input_error(null, `xenpm: ${reason}`);
}

function chosen_cpus({ pcpus }: host_view, list = "all"): cpu_set {
  // Here it is an error to name a pCPU that the host lacks.
  const named = parse_cpulist(list, pcpus, { file: "xenpm" }, (message) => {
    throw new input_error(null, message);
  });
  const cpus = named.filter((id) => !pcpus[id].parked);
  if (cpus.length > 0) return cpus;
  fail(`'${list}' names no pCPU${named.length > 0 ? " that is up" : ""}`);
}

function governor_lines({ governor, khz, sampling_us, up_threshold }: freq_domain_view): string[] {
  if (governor === "userspace") return ["  userspace specific :", `    scaling_setspeed : ${khz}`];
  if (governor !== "ondemand") return [];
  return [
    "  ondemand specific  :",
    `    sampling_rate    : max [${sampling_us}] min [${sampling_us}] cur [${sampling_us}]`,
    `    up_threshold     : ${up_threshold}`,
  ];
}

function cpufreq_para(id: number, domain: freq_domain_view): string[] {
  const { khz, available_khz } = domain;
  const range = (max: number, min: number): string => `max [${max}] min [${min}] cur [${khz}]`;
  const states = available_khz.map((state) => (state === khz ? `*${state}` : state)).reverse();
  return [
    `cpu id               : ${id}`,
    `affected_cpus        : ${domain.cpus.join(" ")}`,
    `cpuinfo frequency    : ${range(available_khz.at(-1)!, available_khz[0])}`,
    "scaling_driver       : acpi-cpufreq",
    `scaling_avail_gov    : ${GOVERNORS.join(" ")}`,
    `current_governor     : ${domain.governor}`,
    ...governor_lines(domain),
    `scaling_avail_freq   : ${states.join(" ")}`,
    `scaling frequency    : ${range(domain.max_khz, domain.min_khz)}`,
    "turbo mode           : disabled or n/a",
    "",
  ];
}

function setter(
  what: string,
  value: string,
  help: string,
  parse: (text: string) => cpufreq_change,
): subcommand {
  return {
    usage: `[CPU] ${value}`,
    help,
    arity: [1, 2],
    run(ctx, words) {
      const change = parse(words.at(-1)!);
      const host = open_editor(ctx);
      const before = outline(host);
      const cpus = chosen_cpus(before, words.at(-2));
      refused_as(`failed to set ${what} (22 - Invalid argument)`, () =>
        host.apply({ op: "cpufreq", cpus, change }),
      );
      notice_clamped(ctx, outline(host), cpus, change);
      notice_speed_dropped(ctx, before, cpus, change);
    },
  };
}

/** Catches, above all, a frequency given in MHz. */
function notice_clamped(ctx: context, view: host_view, cpus: cpu_set, to: cpufreq_change): void {
  const khz = to.speed_khz ?? to.min_khz ?? to.max_khz;
  if (khz === undefined) return;
  for (const id of cpus) {
    const { min_khz, max_khz } = view.freq_domains[view.pcpus[id].freq_domain];
    if (khz >= min_khz && khz <= max_khz) continue;
    const used = khz < min_khz ? min_khz : max_khz;
    return ctx.notice(`xenpm: ${khz} kHz is beyond the limits of CPU${id}, which gets ${used}`);
  }
}

/** On the Opterons, it is only their set speed that makes the slow cores slow. */
function notice_speed_dropped(
  ctx: context,
  old: host_view,
  cpus: cpu_set,
  { governor }: cpufreq_change,
): void {
  if (governor === undefined || governor === "userspace") return;
  const held = cpus.filter((id) => {
    const was = old.freq_domains[old.pcpus[id].freq_domain];
    return (
      was.governor === "userspace" &&
      was.khz < was.max_khz &&
      (governor !== "powersave" || was.khz > was.min_khz)
    );
  });
  if (held.length === 0) return;
  ctx.notice(
    `xenpm: pCPUs ${format_cpulist(held)} lose their set speed, which only userspace keeps to`,
  );
}

function khz_setter(what: string, key: keyof cpufreq_change, help: string): subcommand {
  return setter(what, "KHZ", help, (text) => ({ [key]: parse_count(text, "xenpm: KHZ") }));
}

function parse_governor(text: string): cpufreq_change {
  const governor = GOVERNORS.find((name) => name === text.toLowerCase());
  return governor ? { governor } : fail(`unknown governor '${text}'; ${way_out(text, GOVERNORS)}`);
}

function set_sched_smt(ctx: context, [word]: string[]): string {
  if (!/^(en|dis)able$/i.test(word)) fail(`set-sched-smt takes enable or disable, not '${word}'`);
  const host = open_editor(ctx);
  const is_used = ({ source }: pool_view): boolean =>
    params_of(source).some(({ name }) => name === SCHED_SMT_POWER_SAVINGS.name);
  if (!outline(host).pools.some(is_used))
    ctx.notice("xenpm: no cpupool's scheduler uses sched_smt_power_savings");
  host.apply({ op: "sched_smt", power_savings: word.toLowerCase() === "enable" });
  return `${word} sched_smt_power_savings succeeded`;
}

/** Pool 0's. Null if `compare` or `sweep` has put a scheduler there that has none. */
function migration_delay_us(ctx: context, [pool]: pool_view[]): number | null {
  const delay = pool.params[MIGRATION_DELAY_US.name];
  if (delay !== undefined) return Number(delay);
  const cause = `cpupool ${pool.name} runs ${pool.sched}, which has no migration delay`;
  refuse_setting(ctx, `xenpm: ${cause}`);
  return null;
}

function get_migration_delay(ctx: context): void {
  const us = migration_delay_us(ctx, outline(ctx.session).pools);
  if (us !== null) print(ctx, [`Scheduler vcpu migration delay is ${us} us`]);
}

function set_migration_delay(ctx: context, [text]: string[]): string | void {
  const us = parse_count(text, "xenpm: US");
  const host = open_editor(ctx);
  if (migration_delay_us(ctx, outline(host).pools) === null) return;
  host.apply({ op: "sched_pool", pool_id: 0, params: { [MIGRATION_DELAY_US.name]: us } });
  return `set vcpu migration delay to ${us} us succeeded`;
}

const SUBCOMMANDS: Readonly<Record<string, subcommand>> = {
  "get-cpu-topology": {
    usage: "",
    help: "Each pCPU's core, socket and node.",
    arity: [0, 0],
    run(ctx) {
      const rows = topology_of(outline(ctx.session)).map((row) => `CPU${row.join("\t ")}`);
      print(ctx, ["CPU\tcore\tsocket\tnode", ...rows]);
    },
  },
  "get-cpufreq-para": {
    usage: "[CPU]",
    help: "Its governor and frequencies.",
    arity: [0, 1],
    run(ctx, [list]) {
      const view = outline(ctx.session);
      for (const id of chosen_cpus(view, list)) {
        print(ctx, cpufreq_para(id, view.freq_domains[view.pcpus[id].freq_domain]));
      }
    },
  },
  "set-scaling-governor": setter(
    "governor name",
    "NAME",
    `${GOVERNORS.join(", ")}.`,
    parse_governor,
  ),
  "set-scaling-speed": khz_setter("scaling speed", "speed_khz", "The speed, under userspace."),
  "set-scaling-maxfreq": khz_setter("scaling max freq", "max_khz", "The upper limit."),
  "set-scaling-minfreq": khz_setter("scaling min freq", "min_khz", "The lower limit."),
  "set-sched-smt": {
    usage: "enable|disable",
    help: "sched_smt_power_savings, from now on.",
    arity: [1, 1],
    run: set_sched_smt,
  },
  "get-vcpu-migration-delay": {
    usage: "",
    help: "Pool 0's, as in sched-credit -s.",
    arity: [0, 0],
    run: get_migration_delay,
  },
  "set-vcpu-migration-delay": {
    usage: "US",
    help: "As sched-credit -s -m.",
    arity: [1, 1],
    run: set_migration_delay,
  },
};

function find_subcommand(word: string | undefined): string {
  const names = Object.keys(SUBCOMMANDS);
  if (!word) fail(`no subcommand; choose from ${names.join(", ")}`);
  const matches = names.filter((name) => name.startsWith(word));
  if (matches.length > 1) fail(`'${word}' could be ${matches.join(", ")}`);
  return matches[0] ?? fail(`'${word}' is not simulated; ${way_out(word, names)}`);
}

export const main_xenpm: command = {
  usage: "[-q] SUBCOMMAND [ARGUMENT ...]",
  options: [{ name: "quiet", letter: "q", help: "Do not report success." }],
  operands: [0, Infinity],
  details: [
    ...Object.entries(SUBCOMMANDS).map(
      ([name, { usage, help }]) => `  ${`${name} ${usage}`.padEnd(32)} ${help}`,
    ),
    "",
    "CPU is a cpu-list; the default is all. A change reaches every pCPU that shares its clock.",
    "A speed is clamped to the limits, then rounded up to a P-state.",
  ].join("\n"),
  examples: ["xenpm get-cpufreq-para 0", "xenpm set-scaling-speed 1 2000000"],
  run(ctx, args) {
    const [word, ...words] = args.operands;
    if (word === "help")
      return ctx.tools?.("help").main_help.run(ctx, { ...args, operands: ["xenpm"] });
    const name = find_subcommand(word);
    const { usage, arity, run } = SUBCOMMANDS[name];
    if (words.length < arity[0] || words.length > arity[1])
      fail(`${name} takes ${usage || "no arguments"}`);
    const success = run(ctx, words);
    if (success && !args.flags.has("quiet")) print(ctx, [success]);
  },
};
