// Load tracking: moving averages of how many vCPUs want a pCPU, for each run queue and each vCPU.
// They are rounded at every update, so one update more or less changes later decisions.
//
// Xen: `update_runq_load()`, `update_svc_load()` and `update_load()` of credit2.c.

import { BIT, div, mod } from "../../xen/include/lib";
import { vcpu_runnable } from "../../xen/include/sched";
import type { s_time_t } from "../../xen/include/time";
import type { csched2_private, csched2_runqueue_data, csched2_vcpu } from "./private";

/** Loads are timed in units of about a microsecond. */
export const LOADAVG_GRANULARITY_SHIFT = 10;
const LOADAVG_GRANULARITY = BIT(LOADAVG_GRANULARITY_SHIFT);

export function load_stamp(now: s_time_t): number {
  return div(now, LOADAVG_GRANULARITY);
}

/** `delta * load / window`, in two parts, since the whole product could pass 2^53. */
function window_share(delta: number, load: number, window: number): number {
  return delta * div(load, window) + div(delta * mod(load, window), window);
}

/** The average after `count` vCPUs have wanted a pCPU for `delta`. */
function age(prv: csched2_private, avgload: number, count: number, delta: number): number {
  const load = count * prv.load_one;
  const window = prv.load_window;
  if (delta > window) return load;
  return avgload + window_share(delta, load, window) - window_share(delta, avgload, window);
}

/** `change` is +1 for a vCPU that begins to want a pCPU, -1 for one that stops, or 0. */
export function update_runq_load(
  prv: csched2_private,
  rqd: csched2_runqueue_data,
  change: number,
  now: s_time_t,
): void {
  const delta = load_stamp(now) - rqd.load_last_update;
  if (delta > 0) {
    rqd.avgload = age(prv, rqd.avgload, rqd.load, delta);
    rqd.b_avgload = age(prv, rqd.b_avgload, rqd.load, delta);
    rqd.load_last_update += delta;
  }
  rqd.load += change;
}

export function update_svc_load(
  prv: csched2_private,
  svc: csched2_vcpu,
  change: number,
  now: s_time_t,
): void {
  const delta = load_stamp(now) - svc.load_last_update;
  const was_busy = change === 0 ? vcpu_runnable(svc.vcpu) : change < 0;
  svc.avgload = age(prv, svc.avgload, was_busy ? 1 : 0, delta);
  svc.load_last_update += delta;
}

export function update_load(
  prv: csched2_private,
  svc: csched2_vcpu,
  change: number,
  now: s_time_t,
): void {
  update_runq_load(prv, svc.rqd!, change, now);
  update_svc_load(prv, svc, change, now);
}
