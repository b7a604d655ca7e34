// The parts of a running machine, and how they hang together.

import { clock, type timer } from "./clock";
import type {
  cost_desc,
  freq_domain_desc,
  governor_name,
  machine_desc,
  pstate,
} from "./description";
import { DOUBLE_0, DOUBLE_1 } from "./double";
import type { pmu } from "./pmu";
import { random } from "./random";

/** Adds up the time during which a part has at least one user. */
class busy_meter {
  users = 0;
  since = DOUBLE_0;
  closed_ns = DOUBLE_0;
}

export function meter_enter(meter: busy_meter, now: number): void {
  if (meter.users === 0) meter.since = now;
  meter.users += 1;
}

export function meter_leave(meter: busy_meter, now: number): void {
  meter.users -= 1;
  if (meter.users === 0) meter.closed_ns += now - meter.since;
}

export function meter_read(meter: busy_meter, now: number): number {
  return meter.closed_ns + (meter.users > 0 ? now - meter.since : 0);
}

/** What a thread is to the hardware: an amount of work, and its demands on memory. */
export class job {
  /** Nanoseconds that the work would take alone, warm, on the fastest pCPU at boot. */
  left = DOUBLE_0;
  /** `left` is plain running time, the same at any speed, as in a spin loop. */
  timed = false;
  /** It only waits, so it gets no work done. */
  futile = false;
  /** The work that has been booked so far, measured like `left`. */
  done = DOUBLE_0;
  /** The time that refilling its caches will yet cost, and the part of it that is LLC misses. */
  refill_ns = DOUBLE_0;
  refill_from_memory = 0;
  /** Where its cache contents are, and that core's `touched_kb` when it left. */
  last_core: hw_core | null = null;
  last_touched_kb = 0;

  constructor(
    /** The part of `left` that is spent waiting for memory. */
    readonly stall: number,
    readonly working_set_kb: number,
  ) {}
}

export class llc_domain {
  readonly cpus: hw_cpu[] = [];
  /** What the jobs that now run here would hold, each if it were alone. */
  demand_kb = 0;
  /** How many times longer memory stalls are than for a job that is alone. */
  miss_factor = 1;

  constructor(readonly size_kb: number) {}
}

export class hw_core {
  readonly cpus: hw_cpu[] = [];
  readonly busy = new busy_meter();
  /** The sum of the private footprints of the jobs that have come to run here. */
  touched_kb = 0;
  last_job: job | null = null;
  /** The energy used up to `metered_at`, when it had been busy for `metered_busy_ns`. */
  energy_pj = 0;
  metered_at = 0;
  metered_busy_ns = 0;

  constructor(
    readonly llc: llc_domain,
    readonly socket: busy_meter,
    readonly private_kb: number,
  ) {}
}

export class freq_domain {
  readonly cpus: hw_cpu[] = [];
  readonly pstates: readonly pstate[];
  pstate: pstate;
  /** The governor's choice, which requests can overrule. */
  governed: pstate;
  governor: governor_name;
  /** The administrator's limits, and the speed that userspace asked for. */
  min_khz = 0;
  max_khz = 0;
  speed_khz = 0;
  sampler: timer | null = null;

  constructor(
    readonly machine: machine,
    desc: freq_domain_desc,
  ) {
    this.pstates = desc.pstates;
    this.pstate = this.governed = desc.pstates.find((state) => state.khz === desc.khz)!;
    this.governor = desc.governor;
    this.min_khz = desc.pstates[0].khz;
    this.max_khz = desc.pstates[desc.pstates.length - 1].khz;
    this.speed_khz = desc.khz;
  }
}

export class hw_cpu {
  readonly busy = new busy_meter();
  /** `busy` at the governor's last look. */
  sampled_busy_ns = 0;
  /** How many times longer it computes than the fastest pCPU at boot, with its siblings idle. */
  slowness = 1;
  /** The speed that the scheduler has asked for, or 0. */
  requested_khz = 0;

  job: job | null = null;
  /** Up to when the job's progress is booked, and what a unit of its work has taken since. */
  since = DOUBLE_0;
  pace = DOUBLE_1;
  /** The counters of the vCPU that it runs, if any are kept, and the LLC's factor in `pace`. */
  pmu: pmu | null = null;
  miss_factor = 1;
  /** The time that switches and interrupts will yet take from the job. */
  overhead_ns = DOUBLE_0;
  /** Fires when the job's work is done. Whoever gives the pCPU jobs provides it. */
  work_done: timer = null!;

  constructor(
    readonly machine: machine,
    readonly id: number,
    readonly core: hw_core,
    readonly freq: freq_domain,
    readonly ipc: number,
  ) {}
}

export class machine {
  readonly clock: clock;
  readonly rng: random;
  readonly ideal: boolean;
  readonly costs: cost_desc;
  readonly cpus: hw_cpu[] = [];
  readonly cores: hw_core[] = [];
  readonly sockets: busy_meter[] = [];
  readonly freq_domains: freq_domain[];
  /** The capacity of the fastest pCPU at boot, by which work is measured. */
  reference_capacity = 0;
  on_frequency_change: ((cpu: hw_cpu, old_khz: number) => void) | null = null;

  constructor(
    readonly desc: machine_desc,
    readonly seed: number,
  ) {
    this.clock = new clock(desc.cpus.length);
    this.rng = new random(seed);
    this.ideal = desc.ideal;
    this.costs = { ...desc.costs };
    this.freq_domains = desc.freq_domains.map((domain) => new freq_domain(this, domain));

    const llcs = desc.llc_kb.map((size_kb) => new llc_domain(size_kb));
    for (const [id, at] of desc.cpus.entries()) {
      const socket = (this.sockets[at.socket] ??= new busy_meter());
      const core = (this.cores[at.core] ??= new hw_core(llcs[at.llc], socket, at.private_kb));
      const cpu = new hw_cpu(this, id, core, this.freq_domains[at.freq_domain], at.ipc);
      for (const group of [this, core, core.llc, cpu.freq]) group.cpus.push(cpu);
    }
  }
}
