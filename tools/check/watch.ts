// What the checker knows of a pool, all of it gathered from outside the scheduler, and the form
// that a promise takes.

import { cpumask_equal, cpumask_subset, cpumask_test_cpu } from "../../xen/include/cpumask";
import {
  type boot_values,
  DEFAULT_DOMAIN_PARAMS,
  type domain_params,
  type pool_params,
} from "../../xen/include/params";
import {
  type cpupool,
  type domain,
  type pcpu,
  type vcpu,
  vcpu_name,
  VPF_blocked,
  VPF_down,
} from "../../xen/include/sched";
import { MILLISECS, type s_time_t } from "../../xen/include/time";

/** Credit's default. A scheduler with shorter slices may still account no more often. */
const MIN_SLICE = MILLISECS(30);

export class vcpu_watch {
  /** Its guest has work for it. A pause or a park of the scheduler's own does not change that. */
  wants_cpu = false;
  running = false;
  /** When it last left a pCPU, or came to want one. */
  waiting_since: s_time_t = 0;
  /** When it last blocked, woke or yielded. */
  busy_since: s_time_t = 0;
  /** It has not run since it yielded, so for all that anyone knows it still spins. */
  has_yielded = false;
  /** The settings that it has been given so far. */
  readonly adjustments: { time: s_time_t; params: boot_values }[] = [];

  constructor(
    readonly v: vcpu,
    readonly dom: domain_watch,
  ) {}
}

export class domain_watch {
  readonly vcpus: vcpu_watch[] = [];
  /** Only those that its scheduler declares, beside a weight and a cap. */
  params: Partial<domain_params> & Pick<domain_params, "weight" | "cap"> = DEFAULT_DOMAIN_PARAMS;

  constructor(readonly d: domain) {}
}

export class pool_watch {
  cpus: pcpu[] = [];
  domains: domain_watch[] = [];
  vcpus: vcpu_watch[] = [];
  params: pool_params = { tslice_ms: 0, ratelimit_us: 0, migration_delay_us: 0 };
  /** The longest slice so far, and the unit of most tolerances. */
  slice = MIN_SLICE;
  /** The last command, or the last time that a guest blocked, woke or yielded. */
  quiet_since: s_time_t = 0;

  constructor(readonly pool: cpupool) {}
}

/** Nothing changed from `from` until `to`. Answers what that has broken, or null. */
export type promise_check = (from: s_time_t, to: s_time_t) => string | null;

export function wants_cpu(v: vcpu): boolean {
  return (v.pause_flags & (VPF_blocked | VPF_down)) === 0 && v.domain.pause_count === 0;
}

export function is_fast({ pool }: pool_watch, cpu: pcpu): boolean {
  return cpumask_test_cpu(cpu.id, pool.cpu_fast);
}

export function is_asymmetric({ pool }: pool_watch): boolean {
  return !cpumask_equal(pool.cpu_fast, pool.cpu_valid);
}

/** Credit has one tick to a slice that is too short for three. */
export function has_one_tick({ params }: pool_watch): boolean {
  return params.tslice_ms === 1 || params.tslice_ms === 2;
}

/**
 * With a migration delay, Credit's thieves can find a vCPU cache-hot every time that they are
 * tickled for it. And the only tick of a slice can be spent on making its vCPU active, and never
 * look for an idler.
 */
export function may_never_balance(watch: pool_watch): boolean {
  return watch.params.migration_delay_us > 0 || has_one_tick(watch);
}

/** When the pool had settled after its last command, block, wake-up or yield; else Infinity. */
export function settled_since(watch: pool_watch, now: s_time_t): s_time_t {
  const settled = watch.quiet_since + 2 * watch.slice;
  return now < settled ? Infinity : settled;
}

/** The same, if it then runs only unpinned, uncapped vCPUs. */
export function steady_since(watch: pool_watch, now: s_time_t): s_time_t {
  const settled = settled_since(watch, now);
  if (settled > now) return Infinity;
  const is_free = ({ v, dom, wants_cpu }: vcpu_watch): boolean =>
    !wants_cpu ||
    (dom.params.cap === 0 && cpumask_subset(watch.pool.cpu_valid, v.cpu_hard_affinity));
  return watch.vcpus.every(is_free) ? settled : Infinity;
}

export function format_ms(ns: s_time_t): string {
  return `${Number((ns / 1e6).toFixed(3))} ms`;
}

export function describe_waiter({ v }: vcpu_watch): string {
  return `${vcpu_name(v)} on cpu${v.processor.id}`;
}
