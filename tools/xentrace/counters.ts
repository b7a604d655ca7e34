// Reads the counters that schedulers declare. Never do so within an op, when they may be stale.

import type { pcpu, vcpu } from "../../xen/include/sched";
import type { sched_counter } from "../../xen/include/sched_if";

type reading_fn = (counter: sched_counter, value: number) => void;

/** A user's counter may give what no trace or page can hold. */
function pass_on(take: reading_fn, counter: sched_counter, value: number): void {
  if (Number.isFinite(Number(value))) take(counter, Number(value));
}

export function read_vcpu_counters(v: vcpu, take: reading_fn): void {
  const pool = v.domain.cpupool;
  for (const counter of pool.sched.counters) {
    if (counter.per === "vcpu") pass_on(take, counter, counter.read(pool, v));
  }
}

export function read_pcpu_counters(cpu: pcpu, take: reading_fn): void {
  const pool = cpu.cpupool;
  for (const counter of pool?.sched.counters ?? []) {
    if (counter.per === "pcpu") pass_on(take, counter, counter.read(pool!, cpu));
  }
}
