// Reads the host's energy, its frequencies and the schedulers' counters at the end of each step.

import { energy_joules } from "../../hw/power";
import {
  cpu_online,
  type cpupool,
  type hypervisor,
  is_vcpu_online,
  type vcpu,
} from "../../xen/include/sched";
import type { sched_counter } from "../../xen/include/sched_if";
import { NOW, type s_time_t, SECONDS } from "../../xen/include/time";
import { read_pcpu_counters, read_vcpu_counters } from "../xentrace/counters";
import type { observer } from "../xentrace/watch";
import type { block, heat_figure, section, series_figure, time_steps } from "./page";
import { show_duration } from "./plot/units";
import { MAX_ROWS, readings } from "./readings";
import { rounded } from "./series";

interface counter_readings extends Pick<heat_figure, "title" | "unit" | "words"> {
  values: readings;
}

/** Enough to fill a figure's rows and to show that there are more. Reading all would be slow. */
function first_vcpus(pool: cpupool): vcpu[] {
  const vcpus: vcpu[] = [];
  for (const d of pool.xen.domains) {
    if (d.cpupool === pool) vcpus.push(...d.vcpus.filter(is_vcpu_online));
    if (vcpus.length > 2 * MAX_ROWS) break;
  }
  return vcpus.slice(0, 2 * MAX_ROWS);
}

export class samples implements observer {
  /** Where the clock must stop: the end of each step. */
  readonly stops: s_time_t[] = [];
  private xen!: hypervisor;
  /** Since the boot, at the window's start and at each stop so far. */
  private readonly joules: number[] = [];
  private readonly frequency = new readings();
  private readonly counters = new Map<string, counter_readings>();

  constructor(private readonly steps: time_steps) {
    const { start_ns, end_ns, step_ns } = steps;
    for (let time = start_ns + step_ns; time < end_ns; time += step_ns) this.stops.push(time);
    this.stops.push(end_ns);
  }

  open(xen: hypervisor): void {
    this.xen = xen;
    this.joules.push(energy_joules(xen.machine));
  }

  time_advanced(): void {
    const step = this.joules.length - 1;
    if (NOW(this.xen) !== this.stops[step]) return;
    this.joules.push(energy_joules(this.xen.machine));

    for (const v of this.xen.cpupools.flatMap(first_vcpus)) {
      read_vcpu_counters(v, (counter, value) => {
        this.readings_of(v.domain.cpupool, counter).put(v, step, value);
      });
    }
    for (const cpu of this.xen.cpus.filter(cpu_online)) {
      this.frequency.put(cpu, step, cpu.hw.freq.pstate.khz / 1000);
      read_pcpu_counters(cpu, (counter, value) => {
        this.readings_of(cpu.cpupool!, counter).put(cpu, step, value);
      });
    }
  }

  energy_j(): number {
    return this.joules.at(-1)! - this.joules[0];
  }

  sections(names: readonly string[]): section[] {
    const { steps, counters } = this;
    const figures = [...counters.values()].map(({ values, ...caption }): block => {
      return { kind: "heat", ...caption, ...steps, ...values.rows(names, counters.size) };
    });
    const how_often = `Read every ${show_duration(steps.step_ns)}.`;
    const text = figures.length > 0 ? how_often : "There are none to read.";
    const caption = { title: "Frequency", unit: "MHz" };
    const frequency: block = { kind: "heat", ...caption, ...steps, ...this.frequency.rows(names) };
    return [
      { title: "The scheduler's counters", blocks: [{ kind: "text", text }, ...figures] },
      { title: "Energy", blocks: [this.power_figure(), frequency] },
    ];
  }

  private power_figure(): series_figure {
    const values = this.stops.map((end_ns, step) => {
      const span_ns = end_ns - (this.stops[step - 1] ?? this.steps.start_ns);
      return rounded(((this.joules[step + 1] - this.joules[step]) * SECONDS(1)) / span_ns);
    });
    const lines = [{ name: "all sockets", colour: null, values }];
    return { kind: "series", title: "Power", unit: "W", ...this.steps, lines, stacked: true };
  }

  /** Two schedulers' counters of one name may have quite different scales. */
  private readings_of({ sched }: cpupool, { name, per, words }: sched_counter): readings {
    const title = `${sched.opt_name}: ${name}`;
    const unit = per === "vcpu" ? "of each vCPU" : "of each pCPU";
    const key = title + unit;
    if (!this.counters.has(key))
      this.counters.set(key, { title, unit, words, values: new readings() });
    return this.counters.get(key)!.values;
  }
}
