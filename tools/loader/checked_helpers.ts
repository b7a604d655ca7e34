// The helpers as a user's scheduler gets them. Its file is compiled without a type check, and these
// would take a wrong argument in silence, or fail far from the cause.
//
// Xen: the compiler's warnings, and the list checks of a debug build.

import * as helpers from "../../sched/index";
import { ASSERT } from "../../xen/include/lib";
import { list_empty, list_head } from "../../xen/include/list";
import { cpupool, domain, pcpu, vcpu } from "../../xen/include/sched";
import { with_own_rounds } from "./loop_limit";

type any_helper = (...args: never[]) => unknown;
/** Answers what is wrong with a call's first two arguments, or null. */
type argument_check = (a: unknown, b: unknown) => string | null;

function id_and_mask(cpu: unknown, mask: unknown): string | null {
  if (typeof cpu === "number" && Array.isArray(mask)) return null;
  return "takes a pCPU's number, such as cpu.id, and then a mask";
}

function a_pcpu(cpu: unknown): string | null {
  return cpu instanceof pcpu ? null : "takes a pCPU, such as xen.cpus[id], not its number";
}

function link_and_place(link: unknown, at: unknown): string | null {
  if (!(link instanceof list_head && at instanceof list_head) || link.owner === null) {
    return "takes a link that knows its owner, such as v.runq_elem, and then the list";
  }
  return list_empty(link) ? null : "was given a link that is in a list already";
}

function a_link(link: unknown): string | null {
  return link instanceof list_head ? null : "takes a link, such as v.runq_elem";
}

function setting_problem(is_owner: boolean, owner: string, param: unknown): string | null {
  const is_declaration = typeof param === "object" && param !== null && "initial" in param;
  return is_owner && is_declaration ? null : `takes ${owner}, and then a setting's declaration`;
}

const CHECKS: Partial<Record<keyof typeof helpers, argument_check>> = {
  cpumask_test_cpu: id_and_mask,
  cpumask_set_cpu: id_and_mask,
  cpumask_clear_cpu: id_and_mask,
  cpumask_assign_cpu: id_and_mask,
  cpumask_next: id_and_mask,
  cpumask_next_and: id_and_mask,
  cpumask_cycle: id_and_mask,
  cpumask_cycle_and: id_and_mask,
  cpu_raise_softirq: a_pcpu,
  vcpu_set_processor: (_v, cpu) => a_pcpu(cpu),
  migrate_timer: (_timer, cpu) => a_pcpu(cpu),
  cpu_khz: a_pcpu,
  cpu_nr_pstates: a_pcpu,
  cpu_smt_percent: a_pcpu,
  cpufreq_request: a_pcpu,
  domain_param_value: (d, param) => setting_problem(d instanceof domain, "a domain", param),
  vcpu_param_value: (v, param) => setting_problem(v instanceof vcpu, "a vCPU", param),
  pool_param_value: (pool, param) => setting_problem(pool instanceof cpupool, "a pool", param),
  set_timer: (_timer, at) => (Number.isInteger(at) ? null : `takes whole nanoseconds, not ${at}`),
  list_add: link_and_place,
  list_add_tail: link_and_place,
  list_del_init: a_link,
  list_empty: a_link,
};

function checked(name: string, check: argument_check): any_helper {
  const helper = helpers[name as keyof typeof helpers] as any_helper;
  return function call(a, b, c) {
    const problem = check(a, b);
    if (problem === null) return helper(a, b, c);
    const error = new Error(`${name}() ${problem}`);
    Error.captureStackTrace(error, call);
    throw error;
  };
}

const init_timer: typeof helpers.init_timer = (handler, data, cpu) => {
  ASSERT(typeof handler === "function" && cpu instanceof pcpu, "init_timer(handler, data, pCPU)");
  return helpers.init_timer(with_own_rounds(handler), data, cpu);
};

/** Frozen, so that a checkpoint does not bring back whether an earlier command had DEBUG set. */
const debug_channel: typeof helpers.debug_channel = (namespace) => {
  const { enabled, write } = helpers.debug_channel(namespace);
  return Object.freeze({ enabled, write: (format: string, line: string) => write(format, line) });
};

export const CHECKED_HELPERS = {
  ...Object.fromEntries(Object.entries(CHECKS).map(([name, it]) => [name, checked(name, it)])),
  init_timer,
  debug_channel,
};
