// The settings that RTDS has for each vCPU.
//
// Xen: `struct xen_domctl_sched_rtds`, and `rt_validate_params()` of rt.c.

import type { boot_values, sched_param } from "../../xen/include/params";

const RTDS_MIN_US = 10;
/** The toolstack's numbers have 32 bits and a sign. */
const RTDS_MAX_US = 0x7fff_ffff;

function least_period(given: boot_values): number {
  return given.budget as number;
}

export const RTDS_PERIOD: sched_param<number> = {
  name: "period",
  initial: 10_000,
  min: RTDS_MIN_US,
  max: RTDS_MAX_US,
  min_with: least_period,
  help: "the microseconds from one of the vCPU's deadlines to the next",
};

// Real xl takes neither of the next two from a guest file.

export const RTDS_BUDGET: sched_param<number> = {
  name: "budget",
  key: null,
  initial: 4000,
  min: RTDS_MIN_US,
  max: RTDS_MAX_US,
  help: "the microseconds that the vCPU may run in each period",
};

export const RTDS_EXTRATIME: sched_param<boolean> = {
  name: "extratime",
  key: null,
  initial: true,
  help: "the vCPU may run beyond its budget, in time that no other vCPU's budget claims",
};

export const RTDS_PARAMS: readonly sched_param[] = [RTDS_PERIOD, RTDS_BUDGET, RTDS_EXTRATIME];
