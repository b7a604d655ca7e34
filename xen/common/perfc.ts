// The counters behind `xl stats`, kept at each context switch.
//
// Xen: xen/common/perfc.c counts other things, in the same always-on way.

import { histogram_add } from "../lib/histogram";
import {
  type domain,
  is_idle_vcpu,
  type migration_tally,
  type pcpu,
  type vcpu,
} from "../include/sched";
import type { s_time_t } from "../include/time";
import type { migration_reason } from "../include/trace";

/** To be called before the pCPU's vCPU or its class changes. */
export function perfc_book_fast_time(cpu: pcpu, now: s_time_t): void {
  if (cpu.fast) cpu.curr.fast_time += now - cpu.fast_since;
  cpu.fast_since = now;
}

export function vcpu_fast_time(v: vcpu): s_time_t {
  const cpu = v.processor;
  const stay = cpu.curr === v && cpu.fast ? cpu.xen.clock.now - cpu.fast_since : 0;
  return v.fast_time + stay;
}

function tally_of({ migrations }: domain, reason: migration_reason): migration_tally {
  if (!migrations.has(reason)) migrations.set(reason, { reason, count: 0 });
  return migrations.get(reason)!;
}

function count_migration(v: vcpu, from: pcpu, to: pcpu): void {
  const d = v.domain;
  if (d.last_tally?.reason !== v.move_reason) d.last_tally = tally_of(d, v.move_reason);
  d.last_tally.count++;
  v.migrations++;
  d.xen.tracer?.migration(v, from, to, v.move_reason);
}

/** `v` starts to run on `cpu`, having waited since `since`. */
export function perfc_switch_in(cpu: pcpu, v: vcpu, since: s_time_t, now: s_time_t): void {
  cpu.xen.switches++;
  if (is_idle_vcpu(v)) return;

  // The guest's code runs only once the switch and any IPI are paid for.
  if (v.woken) histogram_add(v.domain.wake_latency, now - since + Math.round(cpu.hw.overhead_ns));
  v.woken = false;
  if (v.last_cpu !== cpu && v.last_cpu !== null) count_migration(v, v.last_cpu, cpu);
  v.last_cpu = cpu;
}
