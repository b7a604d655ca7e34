// Credit's parameters: at boot, for a pool, and for a domain.
//
// Xen: `csched_global_init()`, `csched_sys_cntl()` and `csched_dom_cntl()` of credit.c.

import { printk_warning } from "../../xen/common/console";
import { warn_if_replaced } from "../../xen/common/kernel";
import { is_valid_ratelimit, sched_ratelimit_us } from "../../xen/common/ratelimit";
import { div, EINVAL, min } from "../../xen/include/lib";
import {
  type boot_param,
  type domain_params,
  MAX_MIGRATION_DELAY_US,
  MAX_TSLICE_MS,
  type pool_params,
  SCHED_RATELIMIT_US,
  SCHED_SMT_POWER_SAVINGS,
} from "../../xen/include/params";
import type { cpupool, domain, hypervisor } from "../../xen/include/sched";
import { type adjust_cmd, boot_param_value } from "../../xen/include/sched_if";
import { MICROSECS, MILLISECS } from "../../xen/include/time";
import {
  CSCHED_CREDITS_PER_MSEC,
  CSCHED_DOM,
  CSCHED_PRIV,
  type csched_private,
  CSCHED_TICKS_PER_TSLICE,
} from "./private";

const MAX_LOAD_BALANCE_RATELIMIT_US = 1_000_000;

const SCHED_CREDIT_TSLICE_MS: boot_param<number> = {
  name: "sched_credit_tslice_ms",
  initial: 30,
  help: "the slice, which is also the period of accounting and three ticks: 1 to 1000",
};

const VCPU_MIGRATION_DELAY: boot_param<number> = {
  name: "vcpu_migration_delay",
  initial: 0,
  help: "the microseconds after it last ran in which a vCPU is not stolen: 0 to 100000",
};

const LOAD_BALANCE_RATELIMIT: boot_param<number> = {
  name: "load-balance-ratelimit",
  initial: 1000,
  help: "the microseconds between a pCPU's attempts to steal: 0 to 1000000",
};

const TICKLE_ONE_IDLE_CPU: boot_param<boolean> = {
  name: "tickle_one_idle_cpu",
  initial: true,
  help: "a wake-up rouses one idle pCPU, not all that could run the vCPU",
};

export const CSCHED_BOOT_PARAMS: readonly boot_param[] = [
  SCHED_CREDIT_TSLICE_MS,
  SCHED_RATELIMIT_US,
  VCPU_MIGRATION_DELAY,
  LOAD_BALANCE_RATELIMIT,
  TICKLE_ONE_IDLE_CPU,
  SCHED_SMT_POWER_SAVINGS,
];

function is_valid_tslice(ms: number): boolean {
  return ms >= 1 && ms <= MAX_TSLICE_MS;
}

function is_valid_migration_delay(us: number): boolean {
  return us >= 0 && us <= MAX_MIGRATION_DELAY_US;
}

function boot_tslice_ms(xen: hypervisor): number {
  const ms = boot_param_value(xen, SCHED_CREDIT_TSLICE_MS);
  return is_valid_tslice(ms) ? ms : SCHED_CREDIT_TSLICE_MS.initial;
}

function boot_migration_delay_us(xen: hypervisor): number {
  const us = boot_param_value(xen, VCPU_MIGRATION_DELAY);
  return is_valid_migration_delay(us) ? us : 0;
}

function boot_load_balance_ratelimit_us(xen: hypervisor): number {
  const us = boot_param_value(xen, LOAD_BALANCE_RATELIMIT);
  return us >= 0 && us <= MAX_LOAD_BALANCE_RATELIMIT_US ? us : MAX_LOAD_BALANCE_RATELIMIT_US;
}

export function csched_global_init(xen: hypervisor): void {
  const tslice_us = 1000 * boot_tslice_ms(xen);
  warn_if_replaced(xen, SCHED_CREDIT_TSLICE_MS, boot_tslice_ms(xen));
  warn_if_replaced(xen, VCPU_MIGRATION_DELAY, boot_migration_delay_us(xen));
  warn_if_replaced(xen, LOAD_BALANCE_RATELIMIT, boot_load_balance_ratelimit_us(xen));
  if (sched_ratelimit_us(xen) > tslice_us) {
    printk_warning(xen, "sched_ratelimit_us is above the slice; using %d", tslice_us);
  }
}

/** Armed timers and running slices keep their ends. */
function csched_set_tslice(prv: csched_private, ms: number): void {
  prv.tslice = MILLISECS(ms);
  prv.ticks_per_tslice = ms < CSCHED_TICKS_PER_TSLICE ? 1 : CSCHED_TICKS_PER_TSLICE;
  prv.tick_period = MICROSECS(div(1000 * ms, prv.ticks_per_tslice));
  prv.credits_per_tslice = CSCHED_CREDITS_PER_MSEC * ms;
  prv.credit = prv.credits_per_tslice * prv.ncpus;
}

export function csched_apply_boot_params(prv: csched_private): void {
  const xen = prv.pool.xen;
  csched_set_tslice(prv, boot_tslice_ms(xen));
  prv.ratelimit = min(MICROSECS(sched_ratelimit_us(xen)), prv.tslice);
  prv.vcpu_migr_delay = MICROSECS(boot_migration_delay_us(xen));
  prv.load_balance_ratelimit = MICROSECS(boot_load_balance_ratelimit_us(xen));
  prv.tickle_one_idle = boot_param_value(xen, TICKLE_ONE_IDLE_CPU);
  prv.smt_power_savings = boot_param_value(xen, SCHED_SMT_POWER_SAVINGS);
}

export function csched_sys_cntl(pool: cpupool, cmd: adjust_cmd, params: pool_params): number {
  const prv = CSCHED_PRIV(pool);

  if (cmd === "putinfo") {
    if (
      !is_valid_tslice(params.tslice_ms) ||
      !is_valid_ratelimit(params.ratelimit_us) ||
      !is_valid_migration_delay(params.migration_delay_us) ||
      MICROSECS(params.ratelimit_us) > MILLISECS(params.tslice_ms)
    ) {
      return -EINVAL;
    }
    csched_set_tslice(prv, params.tslice_ms);
    prv.ratelimit = MICROSECS(params.ratelimit_us);
    prv.vcpu_migr_delay = MICROSECS(params.migration_delay_us);
    // `xenpm` can change this one after boot.
    prv.smt_power_savings = boot_param_value(pool.xen, SCHED_SMT_POWER_SAVINGS);
  }

  params.tslice_ms = div(prv.tslice, MILLISECS(1));
  params.ratelimit_us = div(prv.ratelimit, MICROSECS(1));
  params.migration_delay_us = div(prv.vcpu_migr_delay, MICROSECS(1));
  return 0;
}

/** A change has its effect at the next accounting. */
export function csched_dom_cntl(
  pool: cpupool,
  d: domain,
  cmd: adjust_cmd,
  params: domain_params,
): number {
  const sdom = CSCHED_DOM(d);

  if (cmd === "putinfo") {
    const prv = CSCHED_PRIV(pool);
    prv.weight -= sdom.weight * sdom.active_vcpu_count;
    sdom.weight = params.weight | 0;
    prv.weight += sdom.weight * sdom.active_vcpu_count;
    sdom.cap = params.cap | 0;
  }

  params.weight = sdom.weight;
  params.cap = sdom.cap;
  return 0;
}
