// The `ops` trace: a line for each call into a scheduler, written as the call returns, and for
// each event that the scheduler traces.
//
// Users' scripts read it, so its lines must not change.

import { type cpumask_t, cpumask_to_ids } from "../../xen/include/cpumask";
import type { boot_value, sched_param } from "../../xen/include/params";
import {
  type cpupool,
  domain,
  type hypervisor,
  is_idle_vcpu,
  pcpu,
  this_cpu,
  vcpu,
  vcpu_name,
} from "../../xen/include/sched";
import { type sched_ops, vcpu_param_value } from "../../xen/include/sched_if";
import { NOW } from "../../xen/include/time";
import { format_cpulist } from "../../xen/lib/cpulist";
import type { observer } from "./watch";

type op_args<K extends keyof sched_ops> =
  Parameters<sched_ops[K]> extends [unknown, ...infer rest] ? rest : never;

/** The words after the op's name. */
type op_format<K extends keyof sched_ops> = (
  args: op_args<K>,
  result: unknown,
  pool: cpupool,
) => unknown[];

function word(value: unknown): string {
  if (value instanceof vcpu) return vcpu_name(value);
  if (value instanceof pcpu) return `cpu${value.id}`;
  if (value instanceof domain) return `d${value.domain_id}`;
  return String(value);
}

function mask_word(mask: cpumask_t | null): string {
  return mask === null ? "-" : format_cpulist(cpumask_to_ids(mask)) || "none";
}

/** In quotes, as in JSON, unless it is plainly one word. */
function text_word(text: string): string {
  return /^[\w.:/+-]+$/.test(text) ? text : JSON.stringify(text);
}

type value_fn = (param: sched_param) => boot_value;

function field_of(params: object): value_fn {
  return ({ name }) => Reflect.get(params, name);
}

function settings(declared: readonly sched_param[], value_of: value_fn): string[] {
  return declared
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map((param) => {
      const value = value_of(param);
      return `${param.name}=${typeof value === "string" ? text_word(value) : Number(value)}`;
    });
}

const as_given = (args: unknown[]): unknown[] => args;

/** A scheduler's private data is left out, as a C port has only addresses for it. */
const FORMATS: { [K in keyof sched_ops]?: op_format<K> } = {
  alloc_udata: ([v]) => [v],
  free_udata: () => [],
  free_domdata: () => [],
  insert_vcpu: ([v]) => [v, "->", v.processor],
  do_schedule: ([prev]) => [prev, "->", prev.next_task, Math.max(prev.next_time, -1)],
  pick_cpu: ([v], cpu) => [v, "->", cpu],
  migrate: ([v, to]) => [v, to, "->", v.processor],
  adjust_affinity: ([v, hard, soft]) => [v, `hard=${mask_word(hard)}`, `soft=${mask_word(soft)}`],
  adjust: ([d, cmd, params], error, { sched }) => {
    return [d, cmd, ...settings(sched.domain_settings, field_of(params)), "->", error];
  },
  adjust_global: ([cmd, params], error, { sched }) => {
    return [cmd, ...settings(sched.pool_settings, field_of(params)), "->", error];
  },
  adjust_vcpu: ([v], error, { sched }) => {
    return [v, ...settings(sched.vcpu_params, (param) => vcpu_param_value(v, param)), "->", error];
  },
};

export function ops_trace(write: (text: string) => void): observer {
  let xen: hypervisor;
  return {
    open: (host) => void (xen = host),
    op_return(pool, op, args, result) {
      let line = `${NOW(xen)} cpu${this_cpu(xen).id} pool${pool.cpupool_id} ${op}`;
      for (const value of (FORMATS[op] ?? as_given)(args as never, result, pool)) {
        line += ` ${word(value)}`;
      }
      write(`${line}\n`);
    },
    sched_event(name, v, value) {
      const cpu = this_cpu(xen);
      const pool = v && !is_idle_vcpu(v) ? v.domain.cpupool : cpu.cpupool;
      const words = `${text_word(String(name))} ${word(v ?? "-")} ${Number(value)}`;
      write(`${NOW(xen)} cpu${cpu.id} pool${pool?.cpupool_id ?? "-"} event ${words}\n`);
    },
  };
}
