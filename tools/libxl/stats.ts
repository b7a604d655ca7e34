// The results of a host so far: `stats --json`. Times are integer nanoseconds.

export interface percentiles {
  count: number;
  mean_ns: number;
  p50_ns: number;
  p90_ns: number;
  p99_ns: number;
  p999_ns: number;
  max_ns: number;
}

/** The percentiles are of what has ended. What has not must count too, or starving would pay. */
export interface latency_stats extends percentiles {
  /** Those that have begun and not ended, and the age of the oldest; 0 if there is none. */
  unserved: number;
  oldest_unserved_ns: number;
}

export interface pcpu_stats {
  id: number;
  fast: boolean;
  busy_ns: number;
  /** Only on a thread that `smt=0` keeps offline. */
  parked?: true;
}

export interface vcpu_stats {
  id: number;
  online: boolean;
  hard_affinity: number[];
  cpu_ns: number;
  fast_ns: number;
  /** Runnable, but not running. */
  wait_ns: number;
  blocked_ns: number;
  /** Times that it ran on another pCPU than the time before. */
  migrations: number;
}

export interface program_stats {
  name: string;
  /** It has an end. */
  finite: boolean;
  /** From the domain's creation to the program's first end; null until then. */
  finished_ns: number | null;
  /** The work done so far, as time on the fastest pCPU at boot. Spinning is none. */
  work_ns: number;
  /** An rt-app program's timer events, and those that it reached after their deadline. */
  periods: number;
  late_periods: number;
  /** The furthest that it has been behind a deadline, also one that it has yet to reach. */
  max_late_ns: number;
  /** From a request's arrival to its end. Only programs that serve requests have it. */
  response?: latency_stats;
}

export interface domain_stats {
  id: number;
  name: string;
  created_ns: number;
  /** When it was destroyed or shut down; null while it exists. */
  destroyed_ns: number | null;
  weight: number;
  cap: number;
  max_vcpus: number;
  cpu_ns: number;
  fast_ns: number;
  wait_ns: number;
  migrations: number;
  migrations_by_reason: Record<string, number>;
  /** From a blocked vCPU's wake-up until its guest's code runs. */
  wake_latency: latency_stats;
  vcpus: vcpu_stats[];
  programs: program_stats[];
}

export interface host_stats {
  time_ns: number;
  scheduler: string;
  seed: number;
  switches: number;
  energy_j: number;
  /** Jain's index, from 1/n to 1, over the vCPUs that have run; null if there are none. */
  fairness: { cpu: number | null; fast: number | null };
  pcpus: pcpu_stats[];
  domains: domain_stats[];
  /** Those that are gone, as they were at their end. */
  destroyed: domain_stats[];
}

/** The percentiles that tables show, and the fraction of the samples that is at or below each. */
export const PERCENTILES = [
  { title: "p50", key: "p50_ns", fraction: 0.5 },
  { title: "p90", key: "p90_ns", fraction: 0.9 },
  { title: "p99", key: "p99_ns", fraction: 0.99 },
  { title: "p99.9", key: "p999_ns", fraction: 0.999 },
] as const;

/** With fewer, no sample lies beyond the percentile, which is then only the maximum. */
export function has_enough_samples(count: number, fraction: number): boolean {
  return count >= Math.round(1 / (1 - fraction));
}

/** The living, and then the destroyed. Of those, one whose name is not unique is `web (d1)`. */
export function all_guests<guest extends { id: number; name: string }>(host: {
  domains: guest[];
  destroyed: guest[];
}): guest[] {
  const uses = new Map<string, number>();
  for (const { name } of [...host.domains, ...host.destroyed]) {
    uses.set(name, (uses.get(name) ?? 0) + 1);
  }
  const told_apart = (d: guest): guest =>
    uses.get(d.name) === 1 ? d : { ...d, name: `${d.name} (d${d.id})` };
  return [...host.domains, ...host.destroyed.map(told_apart)];
}

/** The work of all its programs. */
export function guest_work_ns({ programs }: domain_stats): number {
  return programs.reduce((total, program) => total + program.work_ns, 0);
}
