// Who is active, and who stands where in the normal and the fast queue (thesis §2.1, §2.3, §2.4).
// Both change only at accounting, so a brief sleep costs no place, and a barrier's straggler is no
// sequential phase.

import { debug_channel, dprintk } from "../../xen/common/console";
import { div } from "../../xen/include/lib";
import { list_add, list_del_init, list_last, list_prev } from "../../xen/include/list";
import { type domain, RUNSTATE_running, vcpu_runstate_time } from "../../xen/include/sched";
import type { s_time_t } from "../../xen/include/time";
import {
  AASH_DOM,
  type aash_private,
  type aash_queue,
  type aash_vcpu,
  AASH_VCPU,
  is_fast_only,
  is_parked,
} from "./private";
import { is_spinning, vcpu_busy_time } from "./spin";

const DEBUG = debug_channel("sched:aash");

/** How far back a turn sets a vCPU whose fast weight is 1. */
export const AASH_STRIDE = 1 << 24;

/** Gives `svc` a new place in `queue`: the tail, or, with more fast weight, that much nearer. */
export function aash_enqueue(queue: aash_queue, svc: aash_vcpu, served_pass: number): void {
  list_del_init(svc.queue_elem);
  svc.queue = queue;
  svc.passed_over = false;
  svc.pass = served_pass + div(AASH_STRIDE, AASH_DOM(svc.vcpu.domain).fast_weight);

  let ahead = list_last(queue.line);
  while (ahead !== null && ahead.pass > svc.pass) ahead = list_prev(ahead.queue_elem);
  list_add(svc.queue_elem, ahead === null ? queue.line : ahead.queue_elem);
}

/** Starts a new period of measurement for `svc`. */
export function aash_restart_measuring(svc: aash_vcpu): void {
  svc.acct_run_time = vcpu_runstate_time(svc.vcpu, RUNSTATE_running);
  svc.acct_busy_time = vcpu_busy_time(svc.vcpu);
  svc.spin_time = 0;
}

/** Judges the period that ends now. Answers the time for which `svc` ran in it. */
export function aash_measure_activity(svc: aash_vcpu, period: s_time_t): s_time_t {
  const { acct_run_time, acct_busy_time, spin_time } = svc;
  aash_restart_measuring(svc);
  const ran = svc.acct_run_time - acct_run_time;
  // Parked, it had no chance to show what it wants.
  if (is_parked(svc)) return ran;

  const wanted = svc.acct_busy_time - acct_busy_time;
  const only_waited_to_spin = ran === 0 && is_spinning(svc);
  svc.active = 3 * (wanted - spin_time) >= period && !only_waited_to_spin;
  svc.busy_periods = 3 * wanted >= 2 * period ? svc.busy_periods + 1 : 0;
  return ran;
}

/** Moves the domain's vCPUs that are in the wrong queue to the tail of the right one. */
export function aash_sort_into_queues(prv: aash_private, d: domain): void {
  const sdom = AASH_DOM(d);
  sdom.nr_active = 0;
  for (const v of d.vcpus) if (AASH_VCPU(v).active) sdom.nr_active++;
  const is_sequential = sdom.nr_active <= prv.seq_vcpus;

  for (const v of d.vcpus) {
    const svc = AASH_VCPU(v);
    const is_urgent = sdom.high_priority || (svc.active && (is_sequential || is_fast_only(prv, v)));
    const queue = is_urgent ? prv.fast_queue : prv.normal_queue;
    if (svc.queue === queue) continue;
    if (DEBUG.enabled)
      dprintk(DEBUG, d.xen, "%pv joins the %s queue", v, is_urgent ? "fast" : "normal");
    aash_enqueue(queue, svc, queue.pass);
  }
}
