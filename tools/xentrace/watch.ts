// Shows a stretch of a host's past to an observer, by running its history again.

import { make_tracer } from "../../xen/common/trace";
import type { hypervisor } from "../../xen/include/sched";
import type { s_time_t } from "../../xen/include/time";
import type { trace_listener } from "../../xen/include/trace";
import { replay_with_stops } from "../state/replay";
import type { host_history } from "../state/session";

/** What happens at `from` is inside and what happens at `to` is not, so windows tile. */
export interface time_window {
  from: s_time_t;
  /** Infinity for all that there is. */
  to: s_time_t;
}

/** Its trace points are heard between `open` and `close`, and only then. */
export interface observer extends Omit<trace_listener, "boot"> {
  /** The clock is at the window's start, where nothing has happened yet. */
  open?(xen: hypervisor): void;
  /** The clock is at the window's end. */
  close?(): void;
}

export function history_end({ operations }: host_history): s_time_t {
  return operations.findLast((op) => op.op === "run")?.until_ns ?? 0;
}

/** By domain id, the last name that each domain had before `to`. */
export function domain_names({ boot, operations }: host_history, to: s_time_t): string[] {
  const names = [boot.dom0?.name ?? ""];
  for (const op of operations) {
    if (op.op === "run" && op.until_ns >= to) break;
    if (op.op === "create") names.push(op.config.name);
    else if (op.op === "rename") names[op.domid] = op.name;
  }
  return names;
}

const TRACE_POINTS = Object.keys(make_tracer([]));

/** Passes trace points on to an observer while its window is open. */
class gate {
  private is_open = false;
  private xen!: hypervisor;

  constructor(
    private readonly observer: observer,
    private readonly window: time_window,
  ) {}

  listener(): trace_listener {
    const listener: Record<string, (...args: unknown[]) => void> = {};
    for (const point of TRACE_POINTS) {
      const hear = Reflect.get(this.observer, point)?.bind(this.observer);
      if (hear) listener[point] = (...args) => this.is_open && hear(...args);
    }
    return {
      ...listener,
      boot: (xen) => {
        this.xen = xen;
        this.time_advanced();
      },
      time_advanced: () => this.time_advanced(),
    };
  }

  close(): void {
    if (this.is_open) this.observer.close?.();
    this.is_open = false;
  }

  private time_advanced(): void {
    const { now } = this.xen.clock;
    if (this.is_open) this.observer.time_advanced?.();
    if (now === this.window.to) return this.close();
    if (now !== this.window.from) return;
    this.is_open = true;
    this.observer.open?.(this.xen);
  }
}

/** Runs `play`, which makes a host with these listeners and takes it through the window. */
export function through_window(
  window: time_window,
  observers: readonly observer[],
  play: (listeners: trace_listener[]) => void,
): void {
  const gates = observers.map((it) => new gate(it, window));
  play(gates.map((it) => it.listener()));
  for (const it of gates) it.close();
}

export function watch(
  history: host_history,
  window: time_window,
  observers: readonly observer[],
  stops: readonly s_time_t[] = [],
): void {
  through_window(window, observers, (listeners) =>
    replay_with_stops(history, window.to, [window.from, ...stops], listeners),
  );
}
