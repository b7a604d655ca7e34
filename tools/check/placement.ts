// The promises about where vCPUs run: not in a queue beside an idle pCPU, not on a slow pCPU beside
// an idle fast one, not two to a core beside an idle core, and where an aware guest believes them
// to be.

import { cpu_smt_percent } from "../../xen/common/cpufreq";
import {
  cpumask_subset,
  cpumask_test_cpu,
  cpumask_to_ids,
  cpumask_weight,
} from "../../xen/include/cpumask";
import { SCHED_SMT_POWER_SAVINGS } from "../../xen/include/params";
import { is_idle_vcpu, type pcpu, vcpu_name, vcpu_runnable } from "../../xen/include/sched";
import { boot_param_value } from "../../xen/include/sched_if";
import { MILLISECS, type s_time_t } from "../../xen/include/time";
import {
  describe_waiter,
  format_ms,
  is_asymmetric,
  is_fast,
  may_never_balance,
  type pool_watch,
  type promise_check,
  steady_since,
  type vcpu_watch,
} from "./watch";

/** Xen's default rate limit, which may delay any decision. */
const IDLE_GRACE = MILLISECS(1);
/** AASH keeps a fast pCPU for 1 ms of its holder's sleep, and the next holder may sleep too. */
const FAST_IDLE_GRACE = MILLISECS(2);
/** The part of its time for which a pCPU may idle beside a busy vCPU that waits. */
const STEADY_IDLE_PART = 0.005;

function may_use({ v }: vcpu_watch, cpu: pcpu): boolean {
  return cpumask_test_cpu(cpu.id, v.cpu_hard_affinity);
}

/** An aware guest takes it for slow, and its hard affinity lets it be so. */
function must_stay_slow(watch: pool_watch, it: vcpu_watch): boolean {
  if (!it.dom.params.asym_aware || it.v.vcpu_id < cpumask_weight(watch.pool.cpu_fast)) return false;
  return watch.cpus.some((cpu) => !is_fast(watch, cpu) && may_use(it, cpu));
}

/** Neither its hard affinity nor its guest's mapping keeps it off `cpu`. */
export function is_open_to(watch: pool_watch, it: vcpu_watch, cpu: pcpu): boolean {
  return may_use(it, cpu) && (!is_fast(watch, cpu) || !must_stay_slow(watch, it));
}

function waits_for(watch: pool_watch, it: vcpu_watch, cpu: pcpu): boolean {
  return !it.running && vcpu_runnable(it.v) && is_open_to(watch, it, cpu);
}

/** Another thread of its core runs a guest, and that costs speed. */
function is_shared(cpu: pcpu): boolean {
  if (cpu_smt_percent(cpu) === 100) return false;
  const others = cpumask_to_ids(cpu.sibling_mask).filter((id) => id !== cpu.id);
  return others.some((id) => !is_idle_vcpu(cpu.xen.cpus[id].curr));
}

/** No pCPU idles for over `grace` on end while `find_taker` has a vCPU for it. */
function idle_check(
  watch: pool_watch,
  grace: () => s_time_t,
  verb: string,
  find_taker: (cpu: pcpu) => vcpu_watch | undefined,
): promise_check {
  const wasted = new Map<pcpu, { since: s_time_t; until: s_time_t }>();
  return (from, to) => {
    for (const cpu of watch.cpus) {
      const taker = is_idle_vcpu(cpu.curr) ? find_taker(cpu) : undefined;
      if (taker === undefined) continue;
      const last = wasted.get(cpu);
      const since = Math.max(last?.until === from ? last.since : from, cpu.curr.state_entry_time);
      wasted.set(cpu, { since, until: to });
      if (to - since <= grace()) continue;
      return `cpu${cpu.id} has idled for ${format_ms(to - since)}, while ${describe_waiter(taker)} ${verb}`;
    }
    return null;
  };
}

export function work_conservation(watch: pool_watch): promise_check {
  return idle_check(
    watch,
    () => IDLE_GRACE,
    "waits",
    (cpu) => watch.vcpus.find((it) => waits_for(watch, it, cpu)),
  );
}

export function fast_first(watch: pool_watch): promise_check {
  const runs_slowly = (it: vcpu_watch, cpu: pcpu): boolean =>
    it.running && !is_fast(watch, it.v.processor) && is_open_to(watch, it, cpu);
  return idle_check(
    watch,
    () => FAST_IDLE_GRACE,
    "runs slowly",
    (cpu) => {
      const taker = is_fast(watch, cpu) && watch.vcpus.find((it) => runs_slowly(it, cpu));
      return taker && !is_shared(cpu) ? taker : undefined;
    },
  );
}

export function whole_cores_first(watch: pool_watch): promise_check {
  const shares_core = ({ running, v }: vcpu_watch): boolean =>
    running &&
    !v.soft_aff_effective &&
    is_fast(watch, v.processor) &&
    is_shared(v.processor) &&
    cpumask_subset(v.processor.sibling_mask, watch.pool.cpu_valid);
  let sharers: vcpu_watch[] = [];
  let top_capacity = 0;

  const adds_less = (it: vcpu_watch, idler: pcpu): boolean => {
    const cpu = it.v.processor;
    // What its thread adds to its core, at the most.
    const percent = cpumask_weight(cpu.sibling_mask) * cpu_smt_percent(cpu) - 100;
    return percent * top_capacity < 100 * idler.capacity && is_open_to(watch, it, idler);
  };
  const check = idle_check(
    watch,
    () => 2 * watch.slice,
    "shares a fast core",
    (cpu) => {
      const taker = sharers.find((it) => adds_less(it, cpu));
      return taker && !is_shared(cpu) ? taker : undefined;
    },
  );

  return (from, to) => {
    if (!is_asymmetric(watch) || boot_param_value(watch.pool.xen, SCHED_SMT_POWER_SAVINGS))
      return null;
    sharers = watch.vcpus.filter(shares_core);
    if (sharers.length === 0) return null;
    top_capacity = Math.max(...watch.cpus.map(({ capacity }) => capacity));
    return check(from, to);
  };
}

export function busy_work_conservation(watch: pool_watch): promise_check {
  const wasted = new Map<pcpu, s_time_t>();
  return (from, to) => {
    if (may_never_balance(watch)) return null;
    const since = steady_since(watch, to);
    if (since > from) wasted.clear();
    if (since > to || watch.vcpus.every((it) => it.running || !it.wants_cpu)) return null;

    for (const cpu of watch.cpus) {
      const waiter = is_idle_vcpu(cpu.curr) && watch.vcpus.find((it) => waits_for(watch, it, cpu));
      if (!waiter) continue;
      const idled = (wasted.get(cpu) ?? 0) + to - Math.max(from, since);
      wasted.set(cpu, idled);
      if (idled <= 2 * watch.slice + STEADY_IDLE_PART * (to - since)) continue;
      const part = `${format_ms(idled)} of the last ${format_ms(to - since)}`;
      return `cpu${cpu.id} has idled for ${part} while a vCPU waited, as ${describe_waiter(waiter)} does now`;
    }
    return null;
  };
}

export function aware_mapping(watch: pool_watch): promise_check {
  return () => {
    if (!is_asymmetric(watch)) return null;
    const stray = watch.vcpus.find(
      (it) => it.running && is_fast(watch, it.v.processor) && must_stay_slow(watch, it),
    );
    if (stray === undefined) return null;
    return `${vcpu_name(stray.v)} runs on the fast cpu${stray.v.processor.id}, but its aware guest takes it for slow`;
  };
}
