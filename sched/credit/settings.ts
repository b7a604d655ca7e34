// The settings that Credit has for a pool, beside the rate limit.
//
// Xen: `struct xen_sysctl_credit_schedule`.

import { div, max } from "../../xen/include/lib";
import {
  type boot_values,
  MAX_MIGRATION_DELAY_US,
  MAX_TSLICE_MS,
  type sched_param,
} from "../../xen/include/params";

declare module "../../xen/include/params" {
  interface pool_params {
    tslice_ms: number;
    migration_delay_us: number;
  }
}

function least_tslice_ms(given: boot_values): number {
  return max(1, div(((given.ratelimit_us ?? 0) as number) + 999, 1000));
}

export const TSLICE_MS: sched_param<number> = {
  name: "tslice_ms",
  initial: 30,
  min: 1,
  max: MAX_TSLICE_MS,
  min_with: least_tslice_ms,
  help: "the time slice, which is no shorter than the rate limit",
};

export const MIGRATION_DELAY_US: sched_param<number> = {
  name: "migration_delay_us",
  initial: 0,
  min: 0,
  max: MAX_MIGRATION_DELAY_US,
  help: "the microseconds for which a vCPU stays cache-hot",
};
