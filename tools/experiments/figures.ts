// The figures of one run, for a guest, a program or the host, under the names of their CSV columns.

import {
  all_guests,
  type domain_stats,
  guest_work_ns,
  type host_stats,
  type latency_stats,
  type program_stats,
} from "../libxl/stats";

/** One that does not apply is null or missing. */
export type figures = Readonly<Record<string, number | null | undefined>>;

function sum<T>(items: readonly T[], of: (item: T) => number): number {
  return items.reduce((total, item) => total + of(item), 0);
}

/** Null for no items. */
function most<T>(items: readonly T[], of: (item: T) => number): number | null {
  return items.length === 0 ? null : items.reduce((high, item) => Math.max(high, of(item)), 0);
}

/** When the last finite program first ended; null if one has not, or there is none. */
export function completion_ns(programs: readonly program_stats[]): number | null {
  const finite = programs.filter((it) => it.finite);
  return finite.some((it) => it.finished_ns === null)
    ? null
    : most(finite, (it) => it.finished_ns!);
}

/** The guest's part, from 0 to 1, of the time that all guests had on fast pCPUs. */
export function fast_share({ fast_ns }: domain_stats, host: host_stats): number {
  if (fast_ns === 0) return 0;
  return fast_ns / (sum(host.domains, (d) => d.fast_ns) + sum(host.destroyed, (d) => d.fast_ns));
}

/** Of several servers, the counts add up and the worst time stands. */
function response_figures(servers: latency_stats[]): figures {
  if (servers.length === 0) return {};
  const measured = servers.filter(({ count }) => count > 0);
  return {
    requests: sum(servers, (it) => it.count),
    response_p50_ns: most(measured, (it) => it.p50_ns),
    response_p99_ns: most(measured, (it) => it.p99_ns),
    response_p999_ns: most(measured, (it) => it.p999_ns),
    unserved: sum(servers, (it) => it.unserved),
    oldest_unserved_ns: most(servers, (it) => it.oldest_unserved_ns),
  };
}

/** Of some of the guest's programs, taken together. */
export function program_figures(
  programs: readonly program_stats[],
  guest: domain_stats,
  host: host_stats,
): figures {
  return {
    lifetime_ns: (guest.destroyed_ns ?? host.time_ns) - guest.created_ns,
    finite: Number(programs.some((it) => it.finite)),
    finished_ns: completion_ns(programs),
    work_ns: sum(programs, (it) => it.work_ns),
    periods: sum(programs, (it) => it.periods),
    late_periods: sum(programs, (it) => it.late_periods),
    max_late_ns: most(programs, (it) => it.max_late_ns) ?? 0,
    ...response_figures(programs.flatMap((it) => it.response ?? [])),
  };
}

export function guest_figures(guest: domain_stats, host: host_stats): figures {
  const { cpu_ns, fast_ns, wait_ns, migrations, destroyed_ns, wake_latency: wake } = guest;
  return {
    ...program_figures(guest.programs, guest, host),
    ...{ cpu_ns, fast_ns, wait_ns, migrations, destroyed_ns },
    fast_share: fast_share(guest, host),
    wakeups: wake.count,
    wake_p99_ns: wake.count > 0 ? wake.p99_ns : null,
    unserved_wakeups: wake.unserved,
    oldest_wakeup_ns: wake.oldest_unserved_ns,
  };
}

export function host_figures(host: host_stats): figures {
  const { time_ns, switches, energy_j } = host;
  return { time_ns, switches, energy_j, all_work_ns: sum(all_guests(host), guest_work_ns) };
}
