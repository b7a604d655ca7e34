// Records when each guest is in a sequential phase, is on a fast pCPU, and migrates, so that the
// thesis's statements about "only during" can be put to the test.

import {
  type domain,
  is_idle_vcpu,
  type pcpu,
  RUNSTATE_runnable,
  type vcpu,
} from "../../xen/include/sched";
import { MILLISECS, NOW, type s_time_t } from "../../xen/include/time";
import type { trace_listener } from "../../xen/include/trace";

/** AASH learns of a change at accounting, so it follows a guest by up to two periods. */
export const LAG_NS = MILLISECS(60);

export interface span {
  start: s_time_t;
  end: s_time_t;
}

export interface guest_phases {
  /** When exactly one of its vCPUs wanted a pCPU. */
  sequential: span[];
  fast: span[];
  migrations: s_time_t[];
}

/** The time in `spans` that is also in `within`, whose members do not overlap. */
export function overlap(spans: span[], within: span[]): s_time_t {
  let sum = 0;
  for (const a of spans) {
    for (const b of within) sum += Math.max(0, Math.min(a.end, b.end) - Math.max(a.start, b.start));
  }
  return sum;
}

/** Rising `spans`, with each start put off by `head` and each end by `tail`. */
export function shifted(spans: span[], head: s_time_t, tail: s_time_t): span[] {
  const result: span[] = [];
  for (const { start, end } of spans) {
    const moved = { start: Math.max(start + head, result.at(-1)?.end ?? 0), end: end + tail };
    if (moved.end > moved.start) result.push(moved);
  }
  return result;
}

/** For a host whose guests all stay, and whose pCPUs keep their class. */
export class phase_watch implements trace_listener {
  private readonly guests = new Map<domain, guest_phases>();
  private readonly fast_now = new Map<pcpu, span>();

  domain_created(d: domain): void {
    this.guests.set(d, { sequential: [], fast: [], migrations: [] });
  }

  runstate_change({ domain: d }: vcpu): void {
    const spans = this.guests.get(d)?.sequential;
    if (spans === undefined) return;
    const is_sequential = d.vcpus.filter((v) => v.runstate <= RUNSTATE_runnable).length === 1;
    const open = spans.at(-1)?.end === Infinity;
    if (is_sequential && !open) spans.push({ start: NOW(d.xen), end: Infinity });
    if (!is_sequential && open) spans.at(-1)!.end = NOW(d.xen);
  }

  sched_switch(cpu: pcpu, prev: vcpu, next: vcpu): void {
    if (!cpu.fast) return;
    if (!is_idle_vcpu(prev)) this.fast_now.get(cpu)!.end = NOW(cpu.xen);
    if (is_idle_vcpu(next)) return;
    this.fast_now.set(cpu, { start: NOW(cpu.xen), end: Infinity });
    this.guests.get(next.domain)!.fast.push(this.fast_now.get(cpu)!);
  }

  migration({ domain: d }: vcpu): void {
    this.guests.get(d)!.migrations.push(NOW(d.xen));
  }

  /** In the order of the guests' creation, up to `now`. */
  phases(now: s_time_t): guest_phases[] {
    const closed = (spans: span[]): span[] =>
      spans.map(({ start, end }) => ({ start, end: Math.min(end, now) }));
    return [...this.guests.values()].map(({ sequential, fast, migrations }) => ({
      sequential: closed(sequential),
      fast: closed(fast),
      migrations,
    }));
  }
}
