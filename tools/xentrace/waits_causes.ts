// Why a vCPU waited. One pass over the past finds the longest waits, and a second watches only
// those, so that neither time nor memory grows with the number of vCPUs that wait at once.

import {
  alloc_cpumask,
  cpumask_and,
  cpumask_copy,
  cpumask_equal,
  type cpumask_t,
  cpumask_to_ids,
} from "../../xen/include/cpumask";
import {
  type hypervisor,
  is_idle_vcpu,
  type pcpu,
  RUNSTATE_running,
  type vcpu,
  vcpu_name,
  vcpu_runstate_time,
} from "../../xen/include/sched";
import type { sched_counter } from "../../xen/include/sched_if";
import { NOW, type s_time_t } from "../../xen/include/time";
import { read_pcpu_counters, read_vcpu_counters } from "./counters";
import type { past } from "./past";
import { is_held_by_cap, longest_waits, type wait, wait_tracker } from "./waits";
import type { observer, time_window } from "./watch";

/** By name. A value that the scheduler has a word for is that word. */
export type counter_values = Record<string, number | string>;

/** As `waits --json` prints it. */
export interface explained_wait {
  vcpu: string;
  domain: string;
  start_ns: s_time_t;
  length_ns: s_time_t;
  began_earlier: boolean;
  goes_on: boolean;
  /** The pCPU that it belonged to at the start. */
  cpu: number;
  /** The first that it was in; null if a cap kept it out of all, `unknown` in a real trace. */
  queue: string | null;
  /** On the pCPU that it belonged to, the longest first. */
  ran_instead: { vcpu: string; domain: string; ns: s_time_t }[];
  /** Of those that its hard affinity and its pool allowed. */
  idle_cpus: { cpu: number; ns: s_time_t }[];
  capped_ns: s_time_t;
  /** The scheduler's at the start, for the vCPU and for its pCPU. */
  counters: counter_values;
  cpu_counters: counter_values;
}

function counters_of(v: vcpu, per: "vcpu" | "pcpu"): counter_values {
  const values: [string, number | string][] = [];
  const take = ({ name, words }: sched_counter, value: number): void => {
    values.push([name, words?.[value] ?? value]);
  };
  if (per === "vcpu") read_vcpu_counters(v, take);
  else read_pcpu_counters(v.processor, take);
  return Object.fromEntries(values);
}

/** `cpu3` for a pCPU's own queue. The counter `runqueue` names any other. */
function queue_of(v: vcpu): string {
  const { runqueue = -1 } = counters_of(v, "vcpu");
  if (typeof runqueue === "string") return runqueue;
  return runqueue < 0 ? `cpu${v.processor.id}` : `runqueue ${runqueue}`;
}

/** Its idle time up to `at`, since when nothing has happened. */
function idle_ns({ idle_vcpu, xen }: pcpu, at: s_time_t): s_time_t {
  const since_ns = idle_vcpu.runstate === RUNSTATE_running ? NOW(xen) - at : 0;
  return vcpu_runstate_time(idle_vcpu, RUNSTATE_running) - since_ns;
}

function add<key>(totals: Map<key, number>, key: key, amount: number): void {
  totals.set(key, (totals.get(key) ?? 0) + amount);
}

/** Adds up what goes on during one wait. */
class inquiry {
  private readonly start: Pick<explained_wait, "cpu" | "counters" | "cpu_counters">;
  private queue: string | null = null;
  private capped_ns = 0;
  private readonly ran = new Map<vcpu, s_time_t>();
  /** By pCPU. Its idle time since the boot is taken off as it becomes allowed, and added after. */
  private readonly idle = new Map<number, s_time_t>();
  private readonly allowed: cpumask_t;

  constructor(
    readonly wait: wait,
    private readonly v: vcpu,
  ) {
    const [counters, cpu_counters] = [counters_of(v, "vcpu"), counters_of(v, "pcpu")];
    this.start = { cpu: v.processor.id, counters, cpu_counters };
    this.allowed = alloc_cpumask(v.domain.xen);
  }

  /** The host has been as it is now from `since` on. */
  book(since: s_time_t, scratch: cpumask_t): void {
    const { v } = this;
    const ns = NOW(v.domain.xen) - since;
    if (is_held_by_cap(v)) this.capped_ns += ns;
    else this.queue ??= queue_of(v);
    // In a real trace, a vCPU is runnable a moment before it has left its pCPU.
    const { curr } = v.processor;
    if (curr !== v && !is_idle_vcpu(curr)) add(this.ran, curr, ns);

    cpumask_and(scratch, v.cpu_hard_affinity, v.domain.cpupool.cpu_valid);
    if (cpumask_equal(scratch, this.allowed)) return;
    this.book_idle(since, 1);
    cpumask_copy(this.allowed, scratch);
    this.book_idle(since, -1);
  }

  /** At the wait's end. */
  conclude(names: readonly string[]): explained_wait {
    const { start_ns, end_ns, began_earlier, goes_on } = this.wait;
    const named = (v: vcpu): { vcpu: string; domain: string } => {
      return { vcpu: vcpu_name(v), domain: names[v.domain.domain_id] };
    };
    this.book_idle(end_ns, 1);
    const idle = [...this.idle].filter(([, ns]) => ns > 0).sort(([a], [b]) => a - b);
    return {
      ...named(this.v),
      ...{ start_ns, length_ns: end_ns - start_ns, began_earlier, goes_on },
      queue: this.queue,
      ran_instead: [...this.ran]
        .map(([v, ns]) => ({ ...named(v), ns }))
        .sort((a, b) => b.ns - a.ns),
      idle_cpus: idle.map(([cpu, ns]) => ({ cpu, ns })),
      capped_ns: this.capped_ns,
      ...this.start,
    };
  }

  private book_idle(at: s_time_t, sign: 1 | -1): void {
    const { cpus } = this.v.domain.xen;
    for (const id of cpumask_to_ids(this.allowed)) add(this.idle, id, sign * idle_ns(cpus[id], at));
  }
}

/** Holds an inquiry into each of some waits, which an earlier pass has found. */
class inquirer implements observer {
  readonly results = new Map<wait, explained_wait>();
  private readonly under_way = new Set<inquiry>();
  /** The latest first. */
  private readonly coming: wait[];
  private xen!: hypervisor;
  private scratch!: cpumask_t;
  private instant: s_time_t = 0;

  constructor(
    waits: readonly wait[],
    private readonly names: readonly string[],
  ) {
    this.coming = waits.toSorted((a, b) => b.start_ns - a.start_ns);
  }

  open(xen: hypervisor): void {
    this.xen = xen;
    this.scratch = alloc_cpumask(xen);
    this.instant = NOW(xen);
  }

  time_advanced(): void {
    const { xen, coming, instant } = this;
    if (NOW(xen) === instant) return;
    while (coming.length > 0 && coming.at(-1)!.start_ns <= instant) {
      const next = coming.pop()!;
      const { domain, vcpu_id } = next.vcpu;
      const same = xen.domains.find(({ domain_id }) => domain_id === domain.domain_id)!;
      this.under_way.add(new inquiry(next, same.vcpus[vcpu_id]));
    }
    for (const it of this.under_way) {
      it.book(instant, this.scratch);
      if (NOW(xen) < it.wait.end_ns) continue;
      this.results.set(it.wait, it.conclude(this.names));
      this.under_way.delete(it);
    }
    this.instant = NOW(xen);
  }
}

/** The `count` longest waits of the vCPUs that are `wanted`, the longest first. */
export function explain_longest_waits(
  source: past,
  window: time_window,
  count: number,
  wanted: (v: vcpu) => boolean,
): explained_wait[] {
  const longest = new longest_waits(count);
  source.watch(window, [new wait_tracker((it) => wanted(it.vcpu) && longest.add(it))]);
  const waits = longest.sorted();
  if (waits.length === 0) return [];

  // Counters may move with the clock, so it stops right after each start to read them.
  const stops = waits.map(({ start_ns }) => start_ns + 1).sort((a, b) => a - b);
  const to = waits.reduce((last, { end_ns }) => Math.max(last, end_ns), 0);
  const causes = new inquirer(waits, source.names(window.to));
  source.watch({ from: stops[0] - 1, to }, [causes], stops);
  const explained = waits.map((it) => causes.results.get(it)!);
  if (source.trace === null) return explained;
  return explained.map((it) => ({ ...it, queue: it.queue && "unknown" }));
}
