// Finds the waits in a host's past. A vCPU waits while its guest wants it to run and it does not:
// it is runnable, or its scheduler has parked it for a cap.

import {
  type domain,
  type hypervisor,
  is_idle_vcpu,
  RUNSTATE_offline,
  RUNSTATE_runnable,
  RUNSTATE_running,
  type vcpu,
  VPF_parked,
} from "../../xen/include/sched";
import { NOW, type s_time_t } from "../../xen/include/time";
import type { observer } from "./watch";

/** The part of a wait that is within the window. */
export interface wait {
  vcpu: vcpu;
  start_ns: s_time_t;
  end_ns: s_time_t;
  /** It was under way at the window's start, or at its end. */
  began_earlier: boolean;
  goes_on: boolean;
}

/** Credit parks a vCPU by pausing it, and Credit2 with a flag. Nothing else may hold it back. */
export function is_held_by_cap(v: vcpu): boolean {
  if (v.runstate !== RUNSTATE_offline || v.domain.pause_count > 0) return false;
  return v.pause_flags === VPF_parked || (v.pause_flags === 0 && v.pause_count > 0);
}

export function is_waiting(v: vcpu): boolean {
  return v.runstate === RUNSTATE_runnable || is_held_by_cap(v);
}

/**
 * Hands each wait to `take` as it ends. A vCPU is looked at when the instant is over, so one that
 * is put to sleep and woken again at once, as for a migration, has one wait.
 */
export class wait_tracker implements observer {
  private xen!: hypervisor;
  private readonly under_way = new Map<vcpu, wait>();
  /** The vCPUs to which something has happened at `instant`. */
  private readonly touched: vcpu[] = [];
  private instant: s_time_t = 0;

  constructor(private readonly take: (wait: wait) => void) {}

  open(xen: hypervisor): void {
    this.xen = xen;
    this.instant = NOW(xen);
    for (const v of xen.domains.flatMap((d) => d.vcpus)) if (is_waiting(v)) this.begin(v, true);
  }

  runstate_change(v: vcpu): void {
    if (is_idle_vcpu(v)) return;
    if (v.runstate === RUNSTATE_running) this.end(v, false);
    else this.touched.push(v);
  }

  /** Pausing and unpausing a domain leave the runstate of a parked vCPU as it is. */
  sleep(v: vcpu): void {
    this.touched.push(v);
  }

  wake(v: vcpu): void {
    this.touched.push(v);
  }

  domain_destroyed(d: domain): void {
    for (const v of d.vcpus) this.end(v, false);
  }

  time_advanced(): void {
    for (let v; (v = this.touched.pop());) {
      if (!is_waiting(v)) this.end(v, false);
      else if (!this.under_way.has(v)) this.begin(v, false);
    }
    this.instant = NOW(this.xen);
  }

  close(): void {
    this.time_advanced();
    for (const v of this.under_way.keys()) this.end(v, true);
  }

  private begin(vcpu: vcpu, began_earlier: boolean): void {
    const start_ns = this.instant;
    this.under_way.set(vcpu, { vcpu, start_ns, end_ns: start_ns, began_earlier, goes_on: false });
  }

  private end(v: vcpu, goes_on: boolean): void {
    const ended = this.under_way.get(v);
    if (ended === undefined) return;
    this.under_way.delete(v);
    ended.end_ns = this.instant;
    ended.goes_on = goes_on;
    if (ended.end_ns > ended.start_ns) this.take(ended);
  }
}

export function length_of({ start_ns, end_ns }: wait): s_time_t {
  return end_ns - start_ns;
}

/** Among equals the earliest, and then by vCPU. */
function longest_first(a: wait, b: wait): number {
  return (
    length_of(b) - length_of(a) ||
    a.start_ns - b.start_ns ||
    a.vcpu.domain.domain_id - b.vcpu.domain.domain_id ||
    a.vcpu.vcpu_id - b.vcpu.vcpu_id
  );
}

/** The `count` longest of the waits that it is given, in memory for twice as many. */
export class longest_waits {
  private kept: wait[] = [];
  /** One that is shorter cannot be among them. */
  private least_ns = 0;

  constructor(private readonly count: number) {}

  add(it: wait): void {
    if (length_of(it) < this.least_ns || this.kept.push(it) < 2 * this.count) return;
    this.kept = this.sorted();
    this.least_ns = length_of(this.kept.at(-1)!);
  }

  sorted(): wait[] {
    return this.kept.toSorted(longest_first).slice(0, this.count);
  }
}
