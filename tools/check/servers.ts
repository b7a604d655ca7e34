// The promises of a scheduler that gives each vCPU a budget in every period, as RTDS does. They go
// by the vCPU's settings `period`, `budget` and `extratime`.

import { RTDS_BUDGET, RTDS_EXTRATIME, RTDS_PERIOD } from "../../sched/rtds/settings";
import { cpumask_subset } from "../../xen/include/cpumask";
import type { sched_param } from "../../xen/include/params";
import { is_idle_vcpu, vcpu_name } from "../../xen/include/sched";
import { vcpu_param_value } from "../../xen/include/sched_if";
import { MICROSECS, type s_time_t } from "../../xen/include/time";
import {
  describe_waiter,
  format_ms,
  type pool_watch,
  type promise_check,
  type vcpu_watch,
} from "./watch";

/** A stretch has a part of a period at each end, and may begin with a budget renewed too late. */
const SPARE_BUDGETS = 3;

function period_of({ v }: vcpu_watch): s_time_t {
  return MICROSECS(vcpu_param_value(v, RTDS_PERIOD));
}

function budget_of({ v }: vcpu_watch): s_time_t {
  return MICROSECS(vcpu_param_value(v, RTDS_BUDGET));
}

function has_extratime({ v }: vcpu_watch): boolean {
  return vcpu_param_value(v, RTDS_EXTRATIME);
}

/** Every time that the setting has stood for. The first period always has the default. */
function times_so_far({ adjustments }: vcpu_watch, param: sched_param<number>): s_time_t[] {
  const given = adjustments.map(({ params }) => (params[param.name] ?? param.initial) as number);
  return [param.initial, ...given].map(MICROSECS);
}

function describe_server(it: vcpu_watch): string {
  const terms = `${format_ms(budget_of(it))} in every ${format_ms(period_of(it))}`;
  return `${vcpu_name(it.v)} has a budget of ${terms}`;
}

/**
 * RTDS can leave such a vCPU, or another in its stead, beside an idle pCPU. A tickled pCPU takes
 * the best vCPU that may use it, whoever the tickle was for, and a new setting tickles nobody.
 */
function may_strand(watch: pool_watch, it: vcpu_watch): boolean {
  if (!cpumask_subset(watch.pool.cpu_valid, it.v.cpu_hard_affinity)) return true;
  return !it.running && it.waiting_since <= (it.adjustments.at(-1)?.time ?? -1);
}

/** What each vCPU may still have of a budget that it got under earlier settings. */
class old_budgets {
  private readonly left = new Map<vcpu_watch, { terms: number; ns: s_time_t }>();

  /** Books `time` of running, which uses the old budget first. Answers what is beyond that. */
  spend(it: vcpu_watch, time: s_time_t): s_time_t {
    let left = this.left.get(it);
    if (left?.terms !== it.adjustments.length) {
      left = { terms: it.adjustments.length, ns: Math.max(...times_so_far(it, RTDS_BUDGET)) };
      this.left.set(it, left);
    }
    left.ns -= time;
    return Math.min(time, Math.max(0, -left.ns));
  }

  /** It has run for longer than any such budget, so it has been renewed since. */
  is_spent(it: vcpu_watch): boolean {
    const left = this.left.get(it);
    return left?.terms === it.adjustments.length && left.ns < 0;
  }
}

/** A leaky bucket for each vCPU, so that the budget holds over every stretch of time. */
export function budgets(watch: pool_watch): promise_check {
  const old = new old_budgets();
  const stretches = new Map<vcpu_watch, { terms: number; since: s_time_t; ran: s_time_t }>();

  return (from, to) => {
    for (const it of watch.vcpus) {
      if (!it.running || has_extratime(it)) continue;
      const [budget, period, terms] = [budget_of(it), period_of(it), it.adjustments.length];
      let run = stretches.get(it);
      if (run?.terms !== terms || run.ran * period <= (from - run.since) * budget) {
        stretches.set(it, (run = { terms, since: from, ran: 0 }));
      }
      run.ran += old.spend(it, to - from);

      if (run.ran <= budget * ((to - run.since) / period + SPARE_BUDGETS)) continue;
      const used = `${format_ms(run.ran)} in the last ${format_ms(to - run.since)}`;
      return `${describe_server(it)} and no extratime, but ran for ${used}`;
    }
    return null;
  };
}

/** The bound of Goossens, Funk and Baruah, below which earliest-deadline-first misses nothing. */
function is_schedulable(busy: vcpu_watch[], nr_cpus: number): boolean {
  const loads = busy.map((it) => budget_of(it) / period_of(it));
  return loads.reduce((a, b) => a + b, 0) <= nr_cpus - (nr_cpus - 1) * Math.max(0, ...loads);
}

/**
 * Extratime puts RTDS's replenishments out of order, unless they all come at the same instants. A
 * vCPU that has had it can then go without one for good, also after it has lost extratime.
 */
function is_renewed_on_time(busy: vcpu_watch[], old: old_budgets): boolean {
  return (
    busy.every((it) => !has_extratime(it) && old.is_spent(it)) ||
    busy.every((it) => new Set(times_so_far(it, RTDS_PERIOD)).size === 1)
  );
}

export function reservations(watch: pool_watch): promise_check {
  const old = new old_budgets();
  const ran = new Map<vcpu_watch, s_time_t>();
  /** The quiet in which every budget could be met, and when the pool had settled into it. */
  let quiet_since: s_time_t | null = null;
  let since = Infinity;

  return (from, to) => {
    const busy = watch.vcpus.filter((it) => it.wants_cpu);
    for (const it of busy) if (it.running) old.spend(it, to - from);
    if (
      !is_schedulable(busy, watch.cpus.length) ||
      busy.some((it) => may_strand(watch, it)) ||
      !is_renewed_on_time(busy, old)
    ) {
      quiet_since = null;
      return null;
    }
    if (quiet_since !== watch.quiet_since) {
      quiet_since = watch.quiet_since;
      since = to + 2 * Math.max(0, ...busy.flatMap((it) => times_so_far(it, RTDS_PERIOD)));
      ran.clear();
    }
    if (to <= since) return null;

    for (const it of busy) {
      const total = (ran.get(it) ?? 0) + (it.running ? to - Math.max(from, since) : 0);
      ran.set(it, total);
      const whole_periods = Math.floor((to - since) / period_of(it)) - 1;
      if (total >= whole_periods * budget_of(it)) continue;
      const got = `${format_ms(total)} in the last ${format_ms(to - since)}`;
      return `${describe_server(it)}, which its pool can meet, but ran for only ${got}`;
    }
    return null;
  };
}

export function extratime(watch: pool_watch): promise_check {
  /** No vCPU can have been stranded since the pool last had no idler, or no waiter. */
  let is_sound = true;

  return (from, to) => {
    const idler = watch.cpus.find((cpu) => is_idle_vcpu(cpu.curr));
    const waiters = watch.vcpus.filter((it) => it.wants_cpu && !it.running);
    if (watch.vcpus.some((it) => it.wants_cpu && may_strand(watch, it))) is_sound = false;
    else if (idler === undefined || waiters.length === 0) is_sound = true;

    const waiter = waiters.find(has_extratime);
    if (!is_sound || idler === undefined || waiter === undefined) return null;
    const what = `${describe_waiter(waiter)} waits, though it has extratime`;
    return `cpu${idler.id} has idled for ${format_ms(to - from)}, while ${what}`;
  };
}
