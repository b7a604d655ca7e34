// The values that guest files, cpupool files and `sched-param` give to a scheduler's settings.

import type { boot_value, sched_param } from "../../xen/include/params";
import type { given_params } from "../libxl/operations";
import type { host_view, pool_view } from "../libxl/view";
import type { cfg_value } from "../libxlu/cfg";
import { input_error } from "../libxlu/errors";
import { key_of, NAMED_PARAMS, spell_value, value_problem } from "../loader/declarations";
import { as_choice, as_flag, as_long, as_text } from "./values";

/** `key` is what the user called it. */
export function read_setting(
  key: string,
  param: sched_param,
  given: cfg_value,
  max_vcpus: number,
  exit_code?: number,
): boot_value {
  const { initial, words } = param;
  const { text, at } = as_text(key, given);
  if (typeof initial === "string") return text;
  if (typeof initial === "boolean") {
    const is_word = words !== undefined && !/^[01]$/.test(text);
    return is_word ? as_choice(key, given, words) === words[1] : as_flag(key, given);
  }
  const value = as_long(key, given);
  const problem = value_problem(param, value, max_vcpus);
  if (problem === null) return value;
  throw new input_error(at, `${key}: ${problem}`, exit_code);
}

/**
 * The settings that a guest of `pool` may have in its file, by key. Those of other schedulers are
 * read too, since the guest may move to their pools.
 */
export function guest_params(host: host_view, pool: pool_view): Map<string, sched_param> {
  const params = [
    ...NAMED_PARAMS.domain_params,
    ...host.pools.flatMap(({ declared }) => declared.domain),
    ...pool.declared.domain,
    ...pool.declared.vcpu,
  ];
  return new Map(params.map((param) => [key_of(param) ?? param.name, param]));
}

/** The keys and texts with which a guest file gives `params`. It loads no user's scheduler. */
export function guest_settings(params: given_params): Record<string, string | string[]> {
  const entries = Object.entries(params).map(([name, value]) => {
    const param = NAMED_PARAMS.domain_params.find((it) => it.name === name);
    const spell = (it: boot_value): string => spell_value(param ?? {}, it);
    return [param?.key ?? name, Array.isArray(value) ? value.map(spell) : spell(value)];
  });
  return Object.fromEntries(entries);
}
