// Scheduling parameters and affinities.
//
// Xen: tools/libs/light/libxl_sched.c.

import {
  domctl_sched_getinfo,
  domctl_sched_getvcpuinfo,
  domctl_sched_putinfo,
  domctl_sched_putvcpuinfo,
  domctl_setvcpuaffinity,
} from "../../xen/common/domctl";
import { sysctl_sched_getinfo, sysctl_sched_putinfo } from "../../xen/common/sysctl";
import { cpumask_from_ids, cpumask_test_cpu, cpumask_to_ids } from "../../xen/include/cpumask";
import type { boot_values, sched_param } from "../../xen/include/params";
import type { cpupool, domain, vcpu } from "../../xen/include/sched";
import { format_cpulist } from "../../xen/lib/cpulist";
import { input_error } from "../libxlu/errors";
import { find_param, values_problem } from "../loader/declarations";
import { cpus_by_id, type libxl_ctx, refusal } from "./context";
import type { cpu_set, given_params } from "./operations";

/** `present` with the changes in `given`, if the scheduler's declarations allow that. */
function changed<T extends boot_values>(
  pool: cpupool,
  declared: readonly sched_param[],
  present: T,
  given: boot_values,
  max_vcpus: number = 1,
): T {
  const unused = Object.keys(given).find((name) => !find_param(declared, name));
  if (unused !== undefined) throw new refusal(`${pool.sched.opt_name} has no setting ${unused}`);
  const values = { ...present, ...given };
  // What a scheduler answers for a setting that is not being changed is its own affair.
  const checked = declared.filter((it) => it.name in given || it.min_with !== undefined);
  const problem = values_problem(checked, values, max_vcpus);
  if (problem === null) return values;
  throw new refusal(problem);
}

function check_answer(pool: cpupool, rc: number): void {
  if (rc !== 0) throw new input_error(null, `${pool.sched.opt_name} refuses these parameters`);
}

/** Those of `given` that are `declared`, with the values that they have for this vCPU. */
export function params_among(
  declared: readonly sched_param[],
  given: given_params,
  vcpu_id: number = 0,
): boot_values {
  const entries = declared.map(({ name }) => {
    const value = Object.hasOwn(given, name) ? given[name] : undefined;
    return [name, Array.isArray(value) ? value[vcpu_id] : value];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** For each of these three, the settings that are not given stay as they are. */
export function domain_sched_params_set(d: domain, given: boot_values): void {
  const pool = d.cpupool;
  const present = domctl_sched_getinfo(d);
  const params = changed(pool, pool.sched.domain_settings, present, given, d.vcpus.length);
  check_answer(pool, domctl_sched_putinfo(d, params));
}

export function vcpu_sched_params_set(vcpus: readonly vcpu[], given: boot_values): void {
  const pool = vcpus[0].domain.cpupool;
  const declared = pool.sched.vcpu_params;
  const all = vcpus.map((v) => changed(pool, declared, domctl_sched_getvcpuinfo(v), given));
  vcpus.forEach((v, i) => check_answer(pool, domctl_sched_putvcpuinfo(v, all[i])));
}

export function pool_sched_params_set(pool: cpupool, given: boot_values): void {
  const params = changed(pool, pool.sched.pool_settings, sysctl_sched_getinfo(pool), given);
  check_answer(pool, sysctl_sched_putinfo(pool, params));
}

/** Null if a new domain of `pool` can have the settings of its file. */
export function params_problem(pool: cpupool, given: given_params, vcpus: number): string | null {
  const problem_of = (declared: readonly sched_param[], id: number): string | null => {
    const initial = Object.fromEntries(declared.map((it) => [it.name, it.initial]));
    return values_problem(declared, { ...initial, ...params_among(declared, given, id) }, vcpus);
  };
  let problem = problem_of(pool.sched.domain_settings, 0);
  for (let id = 0; id < vcpus; id++) problem ??= problem_of(pool.sched.vcpu_params, id);
  return problem;
}

/** Gives a new domain those settings of its file that its scheduler has. */
export function set_initial_params(d: domain, given: given_params): void {
  const { domain_settings, vcpu_params } = d.cpupool.sched;
  domain_sched_params_set(d, params_among(domain_settings, given));
  for (const v of d.vcpus) {
    const own = params_among(vcpu_params, given, v.vcpu_id);
    if (Object.keys(own).length > 0) vcpu_sched_params_set([v], own);
  }
}

/** A null `vcpu_id` is all of them. */
export function vcpus_by_id(d: domain, vcpu_id: number | null): vcpu[] {
  if (vcpu_id === null) return d.vcpus;
  if (vcpu_id < d.vcpus.length) return [d.vcpus[vcpu_id]];
  throw new refusal(`there is no vCPU ${vcpu_id}; the domain has 0-${d.vcpus.length - 1}`);
}

/** Null if a vCPU of `pool` may have this hard affinity. */
export function hard_affinity_problem(pool: cpupool, hard: cpu_set): string | null {
  if (hard.length === 0) return "vcpu hard affinity map is empty";
  if (hard.some((id) => cpumask_test_cpu(id, pool.cpu_valid))) return null;
  const own = format_cpulist(cpumask_to_ids(pool.cpu_valid));
  return `none of the pCPUs ${format_cpulist(hard)} is in the domain's cpupool, which has ${own}`;
}

export function set_affinity(v: vcpu, hard: cpu_set | null, soft: cpu_set | null): void {
  const { xen } = v.domain;
  if (hard === null && soft === null) return;
  domctl_setvcpuaffinity(
    v,
    hard && cpumask_from_ids(xen, hard),
    soft && cpumask_from_ids(xen, soft),
  );
}

/** A null `vcpu_id` is all of them. */
export function vcpu_pin(
  ctx: libxl_ctx,
  d: domain,
  vcpu_id: number | null,
  hard: cpu_set | null,
  soft: cpu_set | null,
): void {
  const vcpus = vcpus_by_id(d, vcpu_id);
  cpus_by_id(ctx, [...(hard ?? []), ...(soft ?? [])]);
  const problem = hard && hard_affinity_problem(d.cpupool, hard);
  if (problem) throw new refusal(problem);

  for (const v of vcpus) set_affinity(v, hard, soft);
}
