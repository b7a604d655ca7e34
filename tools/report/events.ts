// The events that a scheduler traces itself: how many, with what values, and when.

import { type hypervisor, this_cpu, type vcpu } from "../../xen/include/sched";
import { NOW } from "../../xen/include/time";
import type { observer } from "../xentrace/watch";
import type { block, section, time_steps } from "./page";
import { show_duration, show_number } from "./plot/units";
import { readings } from "./readings";

/** A scheduler might make up a new name for each event. */
const MAX_NAMES = 32;

class event_kind {
  count = 0;
  sum = 0;
  least = Infinity;
  most = -Infinity;
  readonly last_values = new readings();
}

export class sched_events implements observer {
  private xen!: hypervisor;
  private readonly kinds = new Map<string, event_kind>();
  private left_out = 0;

  constructor(private readonly steps: time_steps) {}

  open(xen: hypervisor): void {
    this.xen = xen;
  }

  sched_event(name: string, v: vcpu | null, given: number): void {
    const { start_ns, end_ns, step_ns } = this.steps;
    if (!this.kinds.has(name) && this.kinds.size < MAX_NAMES)
      this.kinds.set(name, new event_kind());
    const [it, value] = [this.kinds.get(name), Number(given)];
    if (it === undefined || !Number.isFinite(value)) return void this.left_out++;
    it.count++;
    it.sum += value;
    it.least = Math.min(it.least, value);
    it.most = Math.max(it.most, value);
    const step = Math.floor((Math.min(NOW(this.xen), end_ns - 1) - start_ns) / step_ns);
    it.last_values.put(v ?? this_cpu(this.xen), step, value);
  }

  /** None if there were no events. */
  sections(names: readonly string[]): section[] {
    const kinds = [...this.kinds].filter(([, it]) => it.count > 0);
    if (kinds.length + this.left_out === 0) return [];
    const rows = kinds.map(([name, { count, sum, least, most }]) => [
      String(name),
      ...[count, least, sum / count, most].map(show_number),
    ]);
    const blocks: block[] = [
      { kind: "table", columns: ["Event", "Count", "Least value", "Mean", "Greatest"], rows },
    ];
    if (this.left_out > 0) {
      const why = `their value is no number, or their name not among the first ${MAX_NAMES}`;
      const text = `${show_number(this.left_out)} events are left out: ${why}.`;
      blocks.push({ kind: "text", text, notable: true });
    }
    const unit = `the last value in each ${show_duration(this.steps.step_ns)}`;
    for (const [name, it] of kinds) {
      const drawn = it.last_values.rows(names, kinds.length);
      blocks.push({
        kind: "heat",
        title: String(name),
        unit,
        of_events: true,
        ...this.steps,
        ...drawn,
      });
    }
    return [{ title: "The scheduler's events", blocks }];
  }
}
