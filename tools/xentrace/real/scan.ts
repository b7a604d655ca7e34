// The first pass over a real trace, a pCPU at a time: what it holds, and from when to when.

import type { machine_desc } from "../../../hw/description";
import * as trc from "../records";
import { record_cursor, type trace_file } from "./file";

/** The time between two switches tells the clock's rate well only if it is long. */
const LONG_SLICE_NS = 5e6;
const MIN_RATE_SAMPLES = 10;
const MAX_RATE_SAMPLES = 10_000;
/** A pCPU's own clock may be set back a little, but not by this many cycles. */
const MAX_STEP_BACK = 1e6;

/** In cycles, with both ends. */
export interface stretch {
  from: number;
  to: number;
}

export class trace_scan {
  readonly span: stretch = { from: Infinity, to: -Infinity };
  /** The latest times in the first round of windows, and in the last but one. */
  readonly whole_rounds: stretch = { from: -Infinity, to: -Infinity };
  /** While a pCPU lost records. */
  readonly gaps: (stretch & { cpu: number; records: number })[] = [];
  /** The pCPUs that tell of runstates. */
  readonly cpus = new Set<number>();
  /** The names of the schedulers that have events of their own. */
  readonly schedulers = new Set<string>();
  private readonly rates_mhz: number[] = [];

  constructor(private readonly file: trace_file) {
    file.while_open(() => {
      for (const cpu of file.windows.keys()) this.scan(new record_cursor(file, cpu));
    });
  }

  /** The clock's rate to within a few percent, if the mask let in the records that show it. */
  get mhz(): number | null {
    if (this.rates_mhz.length < MIN_RATE_SAMPLES) return null;
    return this.rates_mhz.toSorted((a, b) => a - b)[this.rates_mhz.length >> 1];
  }

  /** The pCPUs of `machine` that tell of none. */
  silent_cpus({ cpus }: machine_desc): number[] {
    return [...cpus.keys()].filter((id) => !this.cpus.has(id) && !cpus[id].parked);
  }

  private scan(at: record_cursor): void {
    const { span, whole_rounds, file } = this;
    let [latest, last_switch, has_runstates] = [-Infinity, NaN, false];
    while (at.next()) {
      const { event, time } = at;
      if (time === -Infinity) continue;
      if (time < latest - MAX_STEP_BACK) throw at.damaged("time goes backwards");
      latest = time;
      if (time < span.from) span.from = time;
      if (time > span.to) span.to = time;
      if (at.offset < file.second_round && time > whole_rounds.from) whole_rounds.from = time;
      if (at.offset < file.last_round && time > whole_rounds.to) whole_rounds.to = time;

      if (trc.tells_runstate(event)) {
        has_runstates = true;
      } else if (event === trc.TRC_LOST_RECORDS && at.nr_words >= 4) {
        this.gaps.push({ from: at.time_word(2), to: time, cpu: at.cpu, records: at.word(0) });
        last_switch = NaN;
      } else if (event === trc.TRC_SCHED_SWITCH_INFPREV && at.nr_words >= 3) {
        this.sample_rate(time - last_switch, at.word(2));
        last_switch = time;
      } else if ((event & ~0xfff) === trc.TRC_SCHED_CLASS) {
        this.schedulers.add(trc.TRC_SCHEDULERS[(event >> 9) & 7] ?? "another scheduler");
      }
    }
    if (has_runstates) this.cpus.add(at.cpu);
  }

  private sample_rate(cycles: number, ns: number): void {
    if (ns < LONG_SLICE_NS || !(cycles > 0) || this.rates_mhz.length === MAX_RATE_SAMPLES) return;
    this.rates_mhz.push((1000 * cycles) / ns);
  }
}
