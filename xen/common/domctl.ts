// The toolstack's requests about one domain. Each has had its whole effect when it returns.
//
// Xen: xen/common/domctl.c.

import type { cpumask_t } from "../include/cpumask";
import { type boot_values, DEFAULT_DOMAIN_PARAMS, type domain_params } from "../include/params";
import type { cpupool, domain, vcpu } from "../include/sched";
import { domain_param_value, vcpu_param_value } from "../include/sched_if";
import { vcpu_set_affinity } from "./affinity";
import { domain_destroy, domain_pause, domain_unpause, sched_move_domain } from "./domain";
import { do_softirq } from "./schedule";
import { put_values, values_of } from "./settings";

/** The toolstack's pauses nest, this deep. */
export const MAX_CONTROLLER_PAUSES = 255;

export function domctl_pausedomain(d: domain): void {
  d.controller_pause_count++;
  domain_pause(d);
  do_softirq(d.xen);
}

export function domctl_unpausedomain(d: domain): void {
  d.controller_pause_count--;
  domain_unpause(d);
  do_softirq(d.xen);
}

export function domctl_destroydomain(d: domain): void {
  domain_destroy(d);
  do_softirq(d.xen);
}

export function domctl_movedomain(d: domain, to: cpupool): void {
  sched_move_domain(d, to);
  do_softirq(d.xen);
}

/** Two masks are two settings, so a vCPU that is not running migrates twice. */
export function domctl_setvcpuaffinity(
  v: vcpu,
  hard: cpumask_t | null,
  soft: cpumask_t | null,
): void {
  if (hard !== null) vcpu_set_affinity(v, hard, null);
  if (soft !== null) vcpu_set_affinity(v, null, soft);
  do_softirq(v.domain.xen);
}

export function domctl_sched_getinfo(d: domain): domain_params & boot_values {
  const pool = d.cpupool;
  const values = values_of(pool.sched.domain_settings, (param) => domain_param_value(d, param));
  const params = { ...DEFAULT_DOMAIN_PARAMS, ...values } as domain_params & boot_values;
  pool.sched.adjust(pool, d, "getinfo", params);
  return params;
}

/** Takes all the settings. Answers 0 or -EINVAL. */
export function domctl_sched_putinfo(d: domain, params: domain_params): number {
  const pool = d.cpupool;
  return put_values(d.xen, d, params, () => pool.sched.adjust(pool, d, "putinfo", params));
}

export function domctl_sched_getvcpuinfo(v: vcpu): boot_values {
  return values_of(v.domain.cpupool.sched.vcpu_params, (param) => vcpu_param_value(v, param));
}

export function domctl_sched_putvcpuinfo(v: vcpu, params: boot_values): number {
  const pool = v.domain.cpupool;
  return put_values(pool.xen, v, params, () => pool.sched.adjust_vcpu(pool, v));
}
