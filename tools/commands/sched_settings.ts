// What `sched-credit`, `sched-credit2` and `sched-aash` each show and set.

import { ASYM_AWARE, FAST_WEIGHT, HIGH_PRIORITY } from "../../sched/aash/settings";
import { MIGRATION_DELAY_US, TSLICE_MS } from "../../sched/credit/settings";
import {
  type boot_values,
  CAP,
  RATELIMIT_US,
  type sched_param,
  WEIGHT,
} from "../../xen/include/params";
import { describe_range, spell_value } from "../loader/declarations";
import type { option_spec } from "./command";

export interface sched_setting {
  param: sched_param;
  option: option_spec;
  /** In the listing. */
  title: string;
  unit: string;
}

export interface sched_family {
  /** The built-in schedulers that answer to the command. The first gives it its name. */
  scheds: string[];
  domain_settings: sched_setting[];
  pool_settings: sched_setting[];
  shows_fast_cpus?: boolean;
  /** Real xl lets a domain's options pass with -s, and a pool's without. */
  ignores_strays?: boolean;
  details?: string;
  examples: string[];
}

export function describe_setting(param: sched_param, max_vcpus?: number): string {
  return `${param.help[0].toUpperCase()}${param.help.slice(1)} (${describe_range(param, max_vcpus)}).`;
}

/** `flags` is the option's long name, and then its letter if it has one. */
function setting(param: sched_param, flags: string, title: string, unit = ""): sched_setting {
  const [name, letter] = flags.split(" ");
  const is_flag = typeof param.initial === "boolean";
  const choices = (param.words ?? [0, 1]).join("|");
  const value = is_flag ? choices : /^[mu]s$/.test(unit) ? unit.toUpperCase() : "N";
  return { param, title, unit, option: { name, letter, value, help: describe_setting(param) } };
}

const SHARES = [setting(WEIGHT, "weight w", "Weight"), setting(CAP, "cap c", "Cap", "%")];

const FAST_SHARES = [
  setting(HIGH_PRIORITY, "priority", "Priority"),
  setting(ASYM_AWARE, "aware", "Aware"),
  setting(FAST_WEIGHT, "fast-weight", "Fast-weight"),
];

const RATELIMIT = setting(RATELIMIT_US, "ratelimit_us r", "ratelimit", "us");

const CREDIT_TIMES = [
  setting(TSLICE_MS, "tslice_ms t", "tslice", "ms"),
  RATELIMIT,
  setting(MIGRATION_DELAY_US, "migration_delay_us m", "migration-delay", "us"),
];

export const SCHED_FAMILIES: readonly sched_family[] = [
  {
    scheds: ["credit", "aash"],
    domain_settings: SHARES,
    pool_settings: CREDIT_TIMES,
    details: "It also serves the cpupools of AASH and of a scheduler of your own.",
    examples: ["sched-credit -d web -w 512 -c 150", "sched-credit -s -t 10"],
  },
  {
    scheds: ["credit2"],
    domain_settings: SHARES,
    pool_settings: [RATELIMIT],
    ignores_strays: true,
    examples: ["sched-credit2 -d web -w 512", "sched-credit2 -s -r 500"],
  },
  {
    scheds: ["aash"],
    domain_settings: [...SHARES, ...FAST_SHARES],
    pool_settings: CREDIT_TIMES,
    shows_fast_cpus: true,
    details: "The weight divides the time of slow pCPUs, and the fast weight that of fast ones.",
    examples: ["sched-aash", "sched-aash -d web --priority high --fast-weight 3"],
  },
];

/**
 * The command that gives `params` to the domain, vCPU or pool that the words of `target` name.
 * That is the plainest one that has them all, and else `sched-param`.
 */
export function setting_command(sched: string, target: string[], params: boot_values): string[] {
  const is_pool = target[0] === "-p";
  const entries = Object.entries(params);
  const families = target.includes("-v") ? [] : SCHED_FAMILIES;
  for (const family of families.filter((it) => it.scheds.includes(sched) || sched.includes("/"))) {
    const settings = is_pool ? family.pool_settings : family.domain_settings;
    const found = entries.map(([name]) => settings.find(({ param }) => param.name === name));
    if (!found.every((it) => it !== undefined)) continue;
    const options = found.flatMap(({ param, option }) => [
      option.letter ? `-${option.letter}` : `--${option.name}`,
      spell_value(param, params[param.name]),
    ]);
    return [`sched-${family.scheds[0]}`, ...(is_pool ? ["-s"] : []), ...target, ...options];
  }
  const words = entries.map(([name, value]) => `${name}=${spell_value({}, value)}`);
  return ["sched-param", ...target, ...words];
}
