// The promises of fair shares: of the fast pCPUs, and of all time. What each vCPU is due is worked
// out in closed form, with no queue and no turns, so it shares no mistake with the scheduler.

import { cpu_smt_percent } from "../../xen/common/cpufreq";
import { cpumask_weight } from "../../xen/include/cpumask";
import { is_idle_vcpu, vcpu_name } from "../../xen/include/sched";
import { boot_param_value } from "../../xen/include/sched_if";
import type { s_time_t } from "../../xen/include/time";
import {
  type domain_watch,
  format_ms,
  is_asymmetric,
  is_fast,
  may_never_balance,
  type pool_watch,
  type promise_check,
  steady_since,
  type vcpu_watch,
} from "./watch";

/** The part of the time by which a vCPU may miss its share of the fast pCPUs. */
const FAST_PART = 0.005;
/** By how much the time of equal guests' vCPUs may differ: a part of the time, and some slices. */
const EQUAL_PART = 0.04;
const EQUAL_SLICES = 6;

/** A domain's claim on the fast pCPUs. Its `takers` split what it gets evenly. */
interface claim {
  takers: vcpu_watch[];
  weight: number;
  is_urgent: boolean;
}

interface account {
  it: vcpu_watch;
  share: number;
  fast_time: s_time_t;
}

function sequential_bound({ pool }: pool_watch): number {
  const param = pool.sched.boot_params.find(({ name }) => name === "sched_aash_seq");
  return param === undefined ? 0 : Number(boot_param_value(pool.xen, param));
}

function claim_of(watch: pool_watch, { vcpus, params }: domain_watch): claim {
  const active = vcpus.filter((it) => it.wants_cpu);
  const nr_fast = cpumask_weight(watch.pool.cpu_fast);
  return {
    takers: active.filter(({ v }) => !params.asym_aware || v.vcpu_id < nr_fast),
    weight: (params.fast_weight ?? 1) * active.length,
    is_urgent: params.high_priority || active.length <= sequential_bound(watch),
  };
}

/** Shares `cpus` out by weight, at most one to a taker. Answers what is left. */
function fill(claims: claim[], cpus: number, shares: Map<vcpu_watch, number>): number {
  const per_taker = (it: claim): number => it.weight / it.takers.length;
  let weight = claims.reduce((sum, it) => sum + it.weight, 0);
  for (const it of claims.toSorted((a, b) => per_taker(b) - per_taker(a))) {
    const share = Math.min(1, (cpus * per_taker(it)) / weight);
    for (const taker of it.takers) shares.set(taker, share);
    cpus -= share * it.takers.length;
    weight -= it.weight;
  }
  return cpus;
}

/** Where sharing a core costs speed, a scheduler may do better to leave second threads idle. */
function fast_cpus_to_share(watch: pool_watch): number {
  const fast = watch.cpus.filter((cpu) => is_fast(watch, cpu));
  return fast.filter((cpu) => cpu_smt_percent(cpu) === 100 || !is_idle_vcpu(cpu.curr)).length;
}

function open_accounts(claims: claim[], cpus: number): account[] {
  const shares = new Map<vcpu_watch, number>();
  const urgent = claims.filter((it) => it.is_urgent);
  const left = fill(urgent, cpus, shares);
  fill(
    claims.filter((it) => !it.is_urgent),
    left,
    shares,
  );
  return [...shares].map(([it, share]) => ({ it, share, fast_time: 0 }));
}

export function fair_fast_shares(watch: pool_watch): promise_check {
  let accounts: account[] = [];
  let opened = Infinity;
  /** The most turns that one vCPU can be due in a round. */
  let round = 0;
  let cpus = 0;
  let since: s_time_t = 0;

  return (from, to) => {
    const steady = is_asymmetric(watch) ? steady_since(watch, to) : Infinity;
    if (steady > to) return null;
    if (steady !== opened || cpus !== fast_cpus_to_share(watch)) {
      [opened, since, cpus] = [steady, Math.max(steady, from), fast_cpus_to_share(watch)];
      const claims = watch.domains
        .map((dom) => claim_of(watch, dom))
        .filter((it) => it.takers.length > 0);
      accounts = open_accounts(claims, cpus);
      round = Math.max(...claims.map((it) => it.weight / it.takers.length));
    }

    for (const account of accounts) {
      const { v, running } = account.it;
      if (running && is_fast(watch, v.processor)) account.fast_time += to - Math.max(from, since);
      const due = account.share * (to - since);
      const miss = Math.abs(account.fast_time - due) - FAST_PART * (to - since);
      if (miss <= (1 + round) * watch.slice) continue;
      const got = `${format_ms(account.fast_time)} of the last ${format_ms(to - since)}`;
      return `${vcpu_name(v)} was on a fast pCPU for ${got}, where its share is ${format_ms(due)}`;
    }
    return null;
  };
}

/** The domains with the same settings and as many vCPUs with work, in groups of two or more. */
function equals_of({ domains }: pool_watch): domain_watch[][] {
  // Beside lighter vCPUs, Credit can leave one of two equals a pCPU to itself for seconds.
  const busy_domains = domains.filter((dom) => dom.vcpus.some((it) => it.wants_cpu));
  if (new Set(busy_domains.map((dom) => dom.params.weight)).size > 1) return [];

  const groups = new Map<string, domain_watch[]>();
  for (const dom of busy_domains) {
    const busy = dom.vcpus.filter((it) => it.wants_cpu);
    if (dom.params.asym_aware || busy.some(({ v }) => v.soft_aff_effective)) continue;
    const key = JSON.stringify([busy.length, dom.params]);
    groups.set(key, [...(groups.get(key) ?? []), dom]);
  }
  return [...groups.values()].filter((group) => group.length > 1);
}

export function equal_time(watch: pool_watch): promise_check {
  let groups: { dom: domain_watch; each: s_time_t }[][] = [];
  let opened = Infinity;

  return (from, to) => {
    // Slow time is evened out by Credit's thieves, with the same limits as for its own promise.
    if (!is_asymmetric(watch) || may_never_balance(watch)) return null;
    const since = steady_since(watch, to);
    if (since > to) return null;
    if (since !== opened)
      groups = equals_of(watch).map((it) => it.map((dom) => ({ dom, each: 0 })));
    opened = since;

    for (const group of groups) {
      for (const account of group) {
        const busy = account.dom.vcpus.filter((it) => it.wants_cpu);
        const running = busy.filter((it) => it.running).length;
        account.each += ((to - Math.max(from, since)) * running) / busy.length;
      }
      group.sort((a, b) => a.each - b.each);
      const [least, most] = [group[0], group.at(-1)!];
      if (most.each - least.each <= EQUAL_PART * (to - since) + EQUAL_SLICES * watch.slice)
        continue;
      const names = `d${least.dom.d.domain_id} and d${most.dom.d.domain_id}`;
      const times = `${format_ms(least.each)} and ${format_ms(most.each)}`;
      return `${names} are equals, but their vCPUs each ran for ${times} of the last ${format_ms(to - since)}`;
    }
    return null;
  };
}
