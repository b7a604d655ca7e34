// The promise that busy guests get all the time that their pins and caps allow. That amount is
// worked out as a maximum flow, with no queues and no periods, so it shares no mistake with a
// scheduler.

import { is_idle_vcpu } from "../../xen/include/sched";
import type { s_time_t } from "../../xen/include/time";
import { is_open_to } from "./placement";
import {
  format_ms,
  is_asymmetric,
  type pool_watch,
  type promise_check,
  settled_since,
} from "./watch";

/** The part of one pCPU that may go unused. */
const UNUSED_PART = 0.05;
/** The slices by which each capped vCPU, and the pool, may fall behind. */
const LAG_SLICES = 3;

/** For each node, the room that is left on its edges. */
type network = Map<object, Map<object, number>>;

/** Sends at most `amount` along one path from `node` to `sink`, and answers how much that was. */
function send(net: network, node: object, sink: object, amount: number, seen: Set<object>): number {
  if (node === sink) return amount;
  seen.add(node);
  for (const [next, room] of net.get(node) ?? []) {
    const sent =
      room > 0 && !seen.has(next) ? send(net, next, sink, Math.min(amount, room), seen) : 0;
    if (sent === 0) continue;
    widen(net, node, next, -sent);
    widen(net, next, node, sent);
    return sent;
  }
  return 0;
}

function widen(net: network, from: object, to: object, by: number): void {
  const edges = net.get(from) ?? new Map<object, number>();
  net.set(from, edges.set(to, (edges.get(to) ?? 0) + by));
}

/** In percent of a pCPU. A cap is split evenly, since none of a domain's vCPUs may starve. */
function usable_percent(watch: pool_watch): number {
  const [net, source, sink]: [network, object, object] = [new Map(), {}, {}];
  for (const cpu of watch.cpus) widen(net, cpu, sink, 100);
  for (const { vcpus, params } of watch.domains) {
    const busy = vcpus.filter((it) => it.wants_cpu);
    for (const it of busy) {
      widen(net, source, it, Math.min(Math.floor((params.cap || Infinity) / busy.length), 100));
      for (const cpu of watch.cpus) if (is_open_to(watch, it, cpu)) widen(net, it, cpu, 100);
    }
  }

  let total = 0;
  for (let sent; (sent = send(net, source, sink, Infinity, new Set())) > 0;) total += sent;
  return total;
}

export function no_waste(watch: pool_watch): promise_check {
  let opened = Infinity;
  let usable = 0;
  let lag: s_time_t = 0;
  let used: s_time_t = 0;

  return (from, to) => {
    const since = settled_since(watch, to);
    if (since > to || !is_asymmetric(watch) || watch.params.migration_delay_us > 0) return null;
    if (since !== opened) {
      const capped = watch.vcpus.filter((it) => it.wants_cpu && it.dom.params.cap !== 0);
      [opened, usable, used] = [since, usable_percent(watch) / 100, 0];
      lag = LAG_SLICES * watch.slice * (1 + capped.length);
    }
    const busy = watch.cpus.filter((cpu) => !is_idle_vcpu(cpu.curr)).length;
    used += busy * (to - Math.max(from, since));

    if (used >= (usable - UNUSED_PART) * (to - since) - lag) return null;
    const got = `${(used / (to - since)).toFixed(2)} pCPUs over the last ${format_ms(to - since)}`;
    return `the guests have had ${got}, where their pins and caps allow ${usable.toFixed(2)}`;
  };
}
