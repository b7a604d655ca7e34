// Credit2's parameters: at boot, for a pool, and for a domain.
//
// Xen: `csched2_global_init()`, `csched2_sys_cntl()` and `csched2_dom_cntl()` of credit2.c.

import { printk_warning } from "../../xen/common/console";
import { warn_if_replaced } from "../../xen/common/kernel";
import { is_valid_ratelimit, sched_ratelimit_us } from "../../xen/common/ratelimit";
import { BIT, div, EINVAL, max } from "../../xen/include/lib";
import {
  type boot_param,
  type boot_values,
  type domain_params,
  type pool_params,
  SCHED_RATELIMIT_US,
  SCHED_SMT_POWER_SAVINGS,
} from "../../xen/include/params";
import type { cpupool, domain, hypervisor } from "../../xen/include/sched";
import { type adjust_cmd, boot_param_value } from "../../xen/include/sched_if";
import { MICROSECS, MILLISECS, NOW } from "../../xen/include/time";
import { csched2_set_cap } from "./budget";
import { LOADAVG_GRANULARITY_SHIFT } from "./load";
import {
  CSCHED2_DOM,
  type csched2_dom,
  CSCHED2_PRIV,
  type csched2_private,
  CSCHED2_VCPU,
  type runqueue_span,
} from "./private";
import { update_max_weight } from "./runq";

const LOADAVG_PRECISION_SHIFT_MIN = 4;

const CREDIT2_RUNQUEUE: boot_param<string> = {
  name: "credit2_runqueue",
  initial: "socket",
  help: "what the pCPUs of a run queue share: cpu, core, socket, node or all",
};

const MAX_CPUS_RUNQUEUE: boot_param<number> = {
  name: "sched_credit2_max_cpus_runqueue",
  initial: 16,
  min: 1,
  help: "the most pCPUs in a run queue, unless that would split a core",
};

const MIGRATE_RESIST: boot_param<number> = {
  name: "sched_credit2_migrate_resist",
  initial: 500,
  min: 0,
  help: "the microseconds of credit by which a vCPU must be ahead to change its pCPU",
};

// The upper limits of the next five keep all arithmetic below 2^53, where it is exact.

const CAP_PERIOD_MS: boot_param<number> = {
  name: "credit2_cap_period_ms",
  initial: 10,
  min: 0,
  max: 1_000_000,
  help: "the period in which a capped domain gets its budget: 1 to 1000000",
};

const LOAD_PRECISION_SHIFT: boot_param<number> = {
  name: "credit2_load_precision_shift",
  initial: 18,
  min: 0,
  max: 30,
  help: "the binary places of a load: 4 to 30",
};

const LOAD_WINDOW_SHIFT: boot_param<number> = {
  name: "credit2_load_window_shift",
  initial: 30,
  min: 0,
  max: 36,
  help: "loads are averaged over 2^N nanoseconds: 11 to 36",
};

/** With less, Xen would shift by a negative number, which C leaves undefined. */
function least_balance_shift(given: boot_values): number {
  const precision = given[LOAD_PRECISION_SHIFT.name] ?? LOAD_PRECISION_SHIFT.initial;
  return -max(precision as number, LOADAVG_PRECISION_SHIFT_MIN);
}

const BALANCE_UNDER: boot_param<number> = {
  name: "credit2_balance_under",
  initial: 0,
  min_with: least_balance_shift,
  max: 22,
  help: "with pCPUs to spare, run queues are balanced if their loads differ by 2^N vCPUs",
};

const BALANCE_OVER: boot_param<number> = {
  name: "credit2_balance_over",
  initial: -3,
  min_with: least_balance_shift,
  max: 22,
  help: "without pCPUs to spare, run queues are balanced if their loads differ by 2^N vCPUs",
};

export const CSCHED2_BOOT_PARAMS: readonly boot_param[] = [
  SCHED_RATELIMIT_US,
  CREDIT2_RUNQUEUE,
  MAX_CPUS_RUNQUEUE,
  MIGRATE_RESIST,
  CAP_PERIOD_MS,
  LOAD_PRECISION_SHIFT,
  LOAD_WINDOW_SHIFT,
  BALANCE_UNDER,
  BALANCE_OVER,
  SCHED_SMT_POWER_SAVINGS,
];

function boot_runqueue_span(xen: hypervisor): runqueue_span {
  const span = boot_param_value(xen, CREDIT2_RUNQUEUE);
  return span === "cpu" || span === "core" || span === "node" || span === "all" ? span : "socket";
}

function boot_cap_period_ms(xen: hypervisor): number {
  const ms = boot_param_value(xen, CAP_PERIOD_MS);
  return ms !== 0 ? ms : CAP_PERIOD_MS.initial;
}

function boot_precision_shift(xen: hypervisor): number {
  return max(boot_param_value(xen, LOAD_PRECISION_SHIFT), LOADAVG_PRECISION_SHIFT_MIN);
}

function boot_window_shift(xen: hypervisor): number {
  const shift = boot_param_value(xen, LOAD_WINDOW_SHIFT);
  return shift > LOADAVG_GRANULARITY_SHIFT ? shift : LOAD_WINDOW_SHIFT.initial;
}

export function csched2_global_init(xen: hypervisor): void {
  warn_if_replaced(xen, CAP_PERIOD_MS, boot_cap_period_ms(xen));
  warn_if_replaced(xen, LOAD_PRECISION_SHIFT, boot_precision_shift(xen));
  warn_if_replaced(xen, LOAD_WINDOW_SHIFT, boot_window_shift(xen));

  const span = boot_param_value(xen, CREDIT2_RUNQUEUE);
  if (span === boot_runqueue_span(xen)) return;
  const format = "credit2_runqueue=%s is none of cpu, core, socket, node and all; using %s";
  printk_warning(xen, format, span, boot_runqueue_span(xen));
}

export function csched2_apply_boot_params(prv: csched2_private): void {
  const xen = prv.pool.xen;
  prv.ratelimit = MICROSECS(sched_ratelimit_us(xen));
  prv.migrate_resist = MICROSECS(boot_param_value(xen, MIGRATE_RESIST));
  prv.cap_period = MILLISECS(boot_cap_period_ms(xen));
  prv.runqueue_span = boot_runqueue_span(xen);
  prv.max_cpus_runqueue = boot_param_value(xen, MAX_CPUS_RUNQUEUE);
  prv.smt_power_savings = boot_param_value(xen, SCHED_SMT_POWER_SAVINGS);

  const precision = boot_precision_shift(xen);
  prv.load_one = BIT(precision);
  prv.load_window = BIT(boot_window_shift(xen) - LOADAVG_GRANULARITY_SHIFT);
  prv.underload_tolerance = BIT(precision + boot_param_value(xen, BALANCE_UNDER));
  prv.overload_tolerance = BIT(precision + boot_param_value(xen, BALANCE_OVER));
}

/** Running slices keep their ends. */
export function csched2_sys_cntl(pool: cpupool, cmd: adjust_cmd, params: pool_params): number {
  const prv = CSCHED2_PRIV(pool);

  if (cmd === "putinfo") {
    if (!is_valid_ratelimit(params.ratelimit_us)) return -EINVAL;
    prv.ratelimit = MICROSECS(params.ratelimit_us);
    // `xenpm` can change this one after boot.
    prv.smt_power_savings = boot_param_value(pool.xen, SCHED_SMT_POWER_SAVINGS);
  }

  params.ratelimit_us = div(prv.ratelimit, MICROSECS(1));
  return 0;
}

/** Nothing is burnt first, so a running vCPU pays for its past at the new weight. */
function csched2_set_weight(sdom: csched2_dom, weight: number): void {
  const old_weight = sdom.weight;
  sdom.weight = weight;
  for (const v of sdom.dom.vcpus) {
    const svc = CSCHED2_VCPU(v);
    svc.weight = weight;
    update_max_weight(svc.rqd!, weight, old_weight);
  }
}

export function csched2_dom_cntl(
  pool: cpupool,
  d: domain,
  cmd: adjust_cmd,
  params: domain_params,
): number {
  const sdom = CSCHED2_DOM(d);

  if (cmd === "putinfo") {
    // As in Xen, the weight has changed by the time that a cap is refused.
    csched2_set_weight(sdom, params.weight);
    if (params.cap > 100 * d.vcpus.length) return -EINVAL;
    csched2_set_cap(sdom, params.cap, NOW(pool.xen));
  }

  params.weight = sdom.weight;
  params.cap = sdom.cap;
  return 0;
}
