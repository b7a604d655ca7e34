// The second pass over a real trace, in the order of time: how each vCPU starts, whether the
// records hang together, and whether they fit the listings.

import { type runstate, RUNSTATE_offline, RUNSTATE_running } from "../../../xen/include/sched";
import { MILLISECS, type s_time_t } from "../../../xen/include/time";
import { format_cpulist } from "../../../xen/lib/cpulist";
import type { input_error } from "../../libxlu/errors";
import type { trace_file } from "./file";
import { type real_domain, type real_host, some_of } from "./host";
import { change_merger, type change_visitor, vcpu_track } from "./merge";
import type { stretch } from "./scan";

/** Offline for longer than this, or than a cap explains, a vCPU is paused or gone. */
const LONG_OFFLINE_NS = MILLISECS(100);
const CREDIT_SLICE_NS = MILLISECS(30);
/** So many short stays offline are a cap's doing. */
const MANY_PARKINGS = 10;

export class surveyed_vcpu extends vcpu_track {
  readonly ran_on = new Set<number>();
  /** Its short stays offline, and those of them that ended on a pCPU, as only Credit2's do. */
  parkings = 0;
  parkings_to_running = 0;
  /** Its first long one. */
  pause: { from: s_time_t; to: s_time_t } | null = null;

  constructor(
    readonly domain: real_domain,
    vcpu_id: number,
  ) {
    super(domain.id, vcpu_id);
  }

  get name(): string {
    return `${this.domain.name} vCPU ${this.vcpu_id}`;
  }
}

export function another_host(file: trace_file, host: real_host, sign: string): input_error {
  const cause = `${host.file} is of another host, or of another time`;
  const advice = "Save the listings again on the traced host, right before xentrace";
  return file.error(`${sign}, so ${cause}. ${advice}`);
}

export class trace_survey implements change_visitor {
  /** By domain id. */
  readonly by_domain: surveyed_vcpu[][] = [];
  readonly vcpus: surveyed_vcpu[];
  readonly end: s_time_t;
  readonly merger: change_merger;

  constructor(
    readonly file: trace_file,
    readonly host: real_host,
    readonly range: stretch,
    readonly mhz: number,
  ) {
    for (const d of host.domains)
      this.by_domain[d.id] = d.vcpus.map((_, id) => new surveyed_vcpu(d, id));
    this.vcpus = this.by_domain.flat();
    this.end = Math.round((range.to - range.from) * (1000 / mhz));

    this.merger = new change_merger(file, range, mhz, this);
    this.merger.run(this.vcpus);
    for (const v of this.vcpus) {
      if (v.state === RUNSTATE_offline) this.end_offline(v, this.end, RUNSTATE_offline);
      if (v.initial === RUNSTATE_running) v.ran_on.add(v.initial_cpu);
    }
  }

  get nr_changes(): number {
    return this.vcpus.reduce((sum, v) => sum + v.changes, 0);
  }

  track(domid: number, vcpu_id: number): vcpu_track {
    const vcpus: surveyed_vcpu[] | undefined = this.by_domain[domid];
    if (vcpus !== undefined && vcpu_id < vcpus.length) return vcpus[vcpu_id];
    const sign = vcpus
      ? `it has vCPU ${vcpu_id} of domain ${domid}, which is listed with ${vcpus.length}`
      : `it has domain ${domid}, which is not listed`;
    throw another_host(this.file, this.host, sign);
  }

  change(track: vcpu_track, state: runstate, cpu: number, now: s_time_t): void {
    const v = track as surveyed_vcpu;
    if (state === RUNSTATE_running) v.ran_on.add(cpu);
    if (v.state === RUNSTATE_offline) this.end_offline(v, now, state);
  }

  /** What does not stop the trace from being read, but that the user should know. */
  remarks(): string[] {
    const names = (test: (v: surveyed_vcpu) => boolean): string =>
      some_of([...new Set(this.vcpus.filter(test).map((v) => v.domain.name))]);
    const stale = `${this.host.file} may be of another host or time; save it right before xentrace`;
    const strays = this.vcpus.flatMap((v) => {
      const cpus = stray_cpus(v);
      return cpus.length > 0 ? [`${v.name} on ${format_cpulist(cpus)}`] : [];
    });
    const is_capped = (v: surveyed_vcpu): boolean => v.parkings >= MANY_PARKINGS;
    const has_credit2 = (v: surveyed_vcpu): boolean => v.domain.pool.sched === "credit2";
    const remarks = [
      [some_of(strays), `ran outside the listed pins or cpupool, so ${stale}`],
      [
        names((v) => is_capped(v) && v.domain.cap === 0),
        `held back as by a cap, but none is listed, so ${stale}`,
      ],
      [
        names((v) => is_capped(v) && !has_credit2(v) && acts_as_credit2(v)),
        `capped as only the scheduler Credit2 does it, so ${stale}`,
      ],
      [
        names((v) => is_capped(v) && has_credit2(v) && !acts_as_credit2(v)),
        `not capped as the scheduler Credit2 does it, so ${stale}`,
      ],
      [
        names((v) => this.by_domain[v.domid].every((it) => it.initial === null)),
        "no records, so taken to be idle",
      ],
    ].flatMap(([who, what]) => (who === "" ? [] : [`${who}: ${what}`]));
    const { skew_ns, nr_breaks } = this.merger;
    if (skew_ns < 1000 || nr_breaks > 0) return remarks;
    const by = `${Math.ceil(skew_ns / 1000)} us`;
    return [
      ...remarks,
      `the pCPUs' clocks differ by ${by} or more, so short waits are off by as much`,
    ];
  }

  private end_offline(v: surveyed_vcpu, now: s_time_t, state: runstate): void {
    const { cap, vcpus } = v.domain;
    const parked_ns = cap === 0 ? 0 : (4 * CREDIT_SLICE_NS * 100 * vcpus.length) / cap;
    if (now - v.since > LONG_OFFLINE_NS + parked_ns) {
      v.pause ??= { from: v.since, to: now };
    } else if (now - v.since > MILLISECS(1)) {
      v.parkings++;
      if (state === RUNSTATE_running) v.parkings_to_running++;
    }
  }
}

function acts_as_credit2({ parkings, parkings_to_running }: surveyed_vcpu): boolean {
  return 2 * parkings_to_running > parkings;
}

function stray_cpus({ domain, vcpu_id, ran_on }: surveyed_vcpu): number[] {
  const sets = [domain.vcpus[vcpu_id].hard, domain.pool.cpus];
  const strays = [...ran_on].filter((cpu) => sets.some((set) => set?.includes(cpu) === false));
  return strays.sort((a, b) => a - b);
}
