// The settings of domains, vCPUs and pools. They are kept here, and the scheduler may refuse them.
//
// Xen: `sched_adjust()` and `sched_adjust_global()` of sched/core.c. There each scheduler keeps its
// own, and the hypercalls have a struct for each.

import type { boot_value, boot_values, param_store, sched_param } from "../include/params";
import type { hypervisor } from "../include/sched";
import { do_softirq } from "./schedule";

export function values_of(
  declared: readonly sched_param[],
  value_of: (param: sched_param) => boot_value,
): boot_values {
  return Object.fromEntries(declared.map((param) => [param.name, value_of(param)]));
}

/** Stores `values` for `tell` to see, and takes them back unless it answers 0. */
export function put_values(
  xen: hypervisor,
  owner: { params: param_store | null },
  values: object,
  tell: () => number,
): number {
  const old = owner.params;
  owner.params = new Map(Object.entries(values));
  const rc = tell();
  if (rc !== 0) owner.params = old;
  do_softirq(xen);
  return rc;
}
