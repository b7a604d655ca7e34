// What a scheduler declares of its settings, and what follows from that: ranges and spellings.

import { ASYM_AWARE, FAST_WEIGHT, HIGH_PRIORITY } from "../../sched/aash/settings";
import { MIGRATION_DELAY_US, TSLICE_MS } from "../../sched/credit/settings";
import {
  type boot_value,
  type boot_values,
  CAP,
  RATELIMIT_US,
  type sched_param,
  WEIGHT,
} from "../../xen/include/params";
import type { loaded_scheduler, scheduler } from "../../xen/include/sched_if";

/** The settings that a table may give by their names alone. */
export const NAMED_PARAMS: Readonly<Record<"domain_params" | "pool_params", sched_param[]>> = {
  domain_params: [WEIGHT, CAP, ASYM_AWARE, HIGH_PRIORITY, FAST_WEIGHT],
  pool_params: [TSLICE_MS, RATELIMIT_US, MIGRATION_DELAY_US],
};

export function find_param(params: readonly sched_param[], name: string): sched_param | undefined {
  return params.find((param) => param.name === name);
}

/** A pool's setting is also a boot parameter, unless it is Credit's, which has its own for that. */
export function with_declarations(table: scheduler): loaded_scheduler {
  const [domain_params, pool_params] = (["domain_params", "pool_params"] as const).map((list) =>
    (table[list] ?? []).map((it) =>
      typeof it === "string" ? find_param(NAMED_PARAMS[list], it)! : it,
    ),
  );
  const own = pool_params.filter((param) => !NAMED_PARAMS.pool_params.includes(param));
  const boot_params = [...new Set([...(table.boot_params ?? []), ...own])];
  return { ...table, boot_params, domain_params, pool_params };
}

/** Null if a guest file cannot set it. */
export function key_of({ name, key }: sched_param): string | null {
  return key === undefined ? name : key;
}

/** Without bounds of its own, a number has those of a boot parameter. */
export function range_of(param: sched_param, max_vcpus: number): [number, number] {
  const { min = -(2 ** 31), max = 2 ** 32 - 1, max_per_vcpu } = param;
  return [min, max_per_vcpu === undefined ? max : max_per_vcpu * max_vcpus];
}

/** The values that it takes, as in `0 or 100-500000`. Without `max_vcpus`, for any domain. */
export function describe_range(param: sched_param, max_vcpus?: number): string {
  if (typeof param.initial === "string") return "any text";
  if (typeof param.initial === "boolean") return (param.words ?? [0, 1]).join(" or ");
  const [min, max] = range_of(param, max_vcpus ?? 1);
  const each = param.max_per_vcpu !== undefined && max_vcpus === undefined ? " for each vCPU" : "";
  return `${param.or_zero ? "0 or " : ""}${min}${min < 0 ? " to " : "-"}${max}${each}`;
}

export function spell_value({ words }: Pick<sched_param, "words">, value: boot_value): string {
  return typeof value === "boolean" ? (words ?? "01")[Number(value)] : String(value);
}

/** Null if `param` can have this value, whatever the other settings are. */
export function value_problem(
  param: sched_param,
  value: boot_value,
  max_vcpus: number,
): string | null {
  const choices = describe_range(param, max_vcpus);
  if (typeof value !== typeof param.initial) return `${value} is not one of ${choices}`;
  if (typeof value !== "number" || (value === 0 && param.or_zero)) return null;
  const [min, max] = range_of(param, max_vcpus);
  return value >= min && value <= max ? null : `${value} is out of range; choose from ${choices}`;
}

/** Null if `values`, which has all of `params`, is allowed as a whole. */
export function values_problem(
  params: readonly sched_param[],
  values: boot_values,
  max_vcpus: number,
): string | null {
  for (const param of params) {
    const problem = value_problem(param, values[param.name], max_vcpus);
    if (problem !== null) return `${param.name}: ${problem}`;
  }
  for (const { name, min_with } of params) {
    const least = min_with?.(values) ?? -Infinity;
    if (!(Number(values[name]) < least)) continue;
    const others = Object.entries(values).flatMap((it) => (it[0] === name ? [] : [it.join("=")]));
    return `${name}: ${values[name]} is out of range; with ${others.join(" ")}, choose ${least} or more`;
  }
  return null;
}
