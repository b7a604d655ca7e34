// A scheduler that is no good, but uses all that the subset allows and the built-in ones do not.

import * as xs from "xensim/sched";
import {
  alloc_cpumask,
  ASSERT,
  type boot_param,
  cpumask_and,
  cpumask_any,
  cpumask_empty,
  cpumask_test_cpu,
  type cpumask_t,
  type cpupool,
  div,
  type domain,
  init_timer,
  is_idle_vcpu,
  list_add_tail,
  list_del_init,
  list_empty,
  list_first,
  list_head,
  list_next,
  MILLISECS as ms,
  mod,
  type pcpu,
  printk,
  type s_time_t,
  type sched_param,
  type timer,
  type vcpu,
} from "xensim/sched";
import { next_random, SLICES, weight_of } from "./styles_parts";

declare module "xensim/sched" {
  interface domain_params {
    tickets: number;
  }
}

const DEBUG = xs.debug_channel("sched:styles");
const LEVELS = 3;
const period = ms(7); // Lower case, and the name of a field too.
const LIMITS = { low: 1, high: 2 * LEVELS } as const;
const NAMES: readonly string[] = ["top", "middle", "bottom"];
const YEAR = 1000 * 1000 * 1000 * 3600 * 24;

const MODE: boot_param<string> = { name: "styles_mode", initial: "fair", help: "fair or rude" };
const TICKETS: sched_param<number> = { name: "tickets", initial: 3, min: 1, max: 9, help: "luck" };
const SHY: sched_param<boolean> = { name: "shy", initial: false, help: "it starts low" };

enum state {
  ASLEEP,
  /** In a queue. */
  WAITING = 4,
  RUNNING,
}

class tally {
  count = 0;
  longest: s_time_t = -1;
}

class entity {
  readonly elem: list_head<entity> = new list_head<entity>(this);
  level = 0;

  constructor(
    public vcpu: vcpu,
    readonly register = 1,
  ) {}
}

class task extends entity {
  state = state.ASLEEP;
  history = [0, 0, 0, 1];
  readonly waits = new tally();
  buddy?: task;
  since!: s_time_t;
  readonly seen: cpumask_t;
  signed = true;

  constructor(v: vcpu) {
    super(v);
    this.seen = alloc_cpumask(v.domain.xen);
    this.since = 0;
    if (is_idle_vcpu(v)) return;
    this.level = xs.vcpu_param_value(v, SHY) ? LEVELS - 1 : 0;
  }
}

class styles_private {
  queues = [new list_head<entity>(), new list_head<entity>(), new list_head<entity>()];
  tallies = [new tally(), new tally()];
  picks = new Int32Array(0);
  last: (task | null)[] = [null, null];
  seed = 0x9e3779b9;
  period = period;
  mode: "fair" | "rude" | "odd" = "fair";
  booster: timer | null = null;
  booster_cpu: pcpu | undefined;
  spare!: cpumask_t;
  extra: tally | null = null;
  no_task: task | null = null;
  no_name: string | null = null;
  no_other_name: string | null = null;
  better: (a: task, b: task) => boolean = is_older;
}

function PRIV(pool: cpupool) {
  return pool.sched_data as styles_private;
}

function TASK(v: vcpu): task {
  return <task>v.sched_priv;
}

function is_older(a: task, b: task): boolean {
  return a.since < b.since;
}

function is_luckier(a: task): boolean {
  return xs.domain_param_value(a.vcpu.domain, TICKETS) > 5;
}

function new_mask(pool: cpupool): cpumask_t {
  const mask = alloc_cpumask(pool.xen);
  return mask;
}

function styles_init(pool: cpupool): void {
  const prv = (pool.sched_data = new styles_private());
  prv.picks = new Int32Array(pool.xen.nr_cpu_ids);
  prv.spare = new_mask(pool);
  prv.extra = new tally();
  if (xs.boot_param_value(pool.xen, MODE) !== "fair") prv.mode = "rude";
}

function sum(values: readonly number[], from = 0): number {
  let total = 0;
  for (let i = from; i < values.length; i++) total += values[i];
  return total;
}

function count_runnable(vcpus: readonly vcpu[]): number {
  let n = 0;
  for (const { pause_flags } of vcpus) n += +(pause_flags === 0);
  return n;
}

/** Moves all to the top, and then sets itself again. */
function boost(pool: cpupool): void {
  const { queues, booster } = PRIV(pool);
  const kept = new list_head<entity>();
  for (let level = 1; level < queues.length; level++) {
    for (let e; (e = xs.list_pop(queues[level]));) list_add_tail(e.elem, kept);
  }
  let e = list_first(kept);
  while (e) {
    const next = list_next(e.elem);
    list_del_init(e.elem);
    list_add_tail(e.elem, queues[(e.level = 0)]);
    e = next;
  }
  PRIV(pool).mode = PRIV(pool).mode === "fair" ? "odd" : "fair";
  PRIV(pool).better = PRIV(pool).mode === "odd" ? is_luckier : is_older;
  xs.set_timer(booster!, xs.NOW(pool.xen) + 9 * PRIV(pool).period);
}

function styles_switch_sched(pool: cpupool, cpu: pcpu): void {
  const prv = PRIV(pool);
  cpu.sched_priv = cpu.id + 1;
  prv.booster_cpu ??= cpu;
  if (prv.booster) return;
  prv.booster = init_timer(boost, pool, cpu);
  xs.set_timer(prv.booster, xs.NOW(pool.xen) + period);
}

function may_run(pool: cpupool, { vcpu: v }: entity, cpu: pcpu): boolean {
  const both = alloc_cpumask(pool.xen);
  cpumask_and(both, v.cpu_hard_affinity, pool.cpu_valid);
  return xs.vcpu_runnable(v) && cpumask_test_cpu(cpu.id, both);
}

function draw(prv: styles_private, below: number): number {
  prv.seed = next_random(prv.seed);
  return prv.seed % below;
}

function enqueue(pool: cpupool, t: task): void {
  const prv = PRIV(pool);
  const name = NAMES[t.level];
  if (DEBUG.enabled) xs.dprintk(DEBUG, pool.xen, "%pv joins the %s", t.vcpu, name);
  t.state = state.WAITING;
  t.since = xs.NOW(pool.xen) - draw(prv, 5) * 2 + draw(prv, 7);
  list_add_tail(t.elem, prv.queues[t.level]);

  const cpus = pool.xen.cpus;
  for (const cpu of cpus) {
    if (is_idle_vcpu(cpu.curr) && may_run(pool, t, cpu)) {
      xs.cpu_raise_softirq(cpu, xs.SCHEDULE_SOFTIRQ);
    }
  }
}

function vcpu_wake(pool: cpupool, v: vcpu): boolean {
  if (v.is_running || !list_empty(TASK(v).elem)) return false;
  enqueue(pool, TASK(v));
  return true;
}

function vcpu_sleep(_: cpupool, v: vcpu): void {
  if (v.is_running) return xs.cpu_raise_softirq(v.processor, xs.SCHEDULE_SOFTIRQ);
  list_del_init(TASK(v).elem);
  TASK(v).state = state.ASLEEP;
}

function forget(pool: cpupool, v: vcpu): void {
  const { last } = PRIV(pool);
  for (let i = 0; i < last.length; i++) if (last[i]?.vcpu === v) last[i] = null;
  for (const d of pool.domains) for (const other of d.vcpus) TASK(other).buddy = undefined;
}

function choose(pool: cpupool, cpu: pcpu): task | undefined {
  const prv = PRIV(pool);
  let best = null;
  levels: for (const queue of prv.queues) {
    let looked = 0;
    for (let e = list_first(queue); e !== null; e = list_next(e.elem)) {
      if (!may_run(pool, e, cpu)) continue;
      if (!best || prv.better(e as task, best)) best = e as task;
      if (++looked >= LIMITS.high) break levels;
      else if (prv.mode === "rude") continue levels;
    }
    if (best) break;
  }
  if (best !== null) return best;
}

function slice_of(prv: styles_private, t: task): s_time_t {
  let slice = SLICES[t.level];
  switch (t.level) {
    case 0: {
      const bonus = t.buddy?.waits.count ?? LIMITS.low;
      slice += mod(bonus - 5, 4) * 1000;
      break;
    }
    // The middle is also a little of the bottom.
    case 1:
      slice *= 2;
    // eslint-disable-next-line no-fallthrough
    default:
      slice += div(slice, weight_of(t.vcpu.vcpu_id)) + (t.history[0] >> 3);
  }
  switch (prv.mode) {
    case "rude":
    case "odd":
      slice -= draw(prv, 100) - draw(prv, 10);
      break;
    default:
      slice += (prv.seed >>> 28) - 20;
  }
  return xs.min(slice, YEAR);
}

function styles_schedule(pool: cpupool, prev: vcpu, now: s_time_t): void {
  const prv = PRIV(pool),
    cpu = prev.processor;
  const current = TASK(prev);
  const stays = !is_idle_vcpu(prev) && may_run(pool, current, cpu);
  const next = choose(pool, cpu) || (stays ? current : null);

  prv.picks[cpu.id] += cpu.sched_priv as number;
  prv.tallies[next ? 1 : 0].count++;
  prev.next_task = next?.vcpu ?? cpu.idle_vcpu;
  prev.next_time = xs.NO_TIMEOUT;
  if (next === null) return;

  let i = next.history.length;
  do next.history[--i] = i > 0 ? next.history[i - 1] : draw(prv, 1000) + next.register;
  while (i > 0);
  next.waits.count += 1;
  next.waits.longest = xs.max(next.waits.longest, now - next.since);
  next.signed &&= next.waits.count < 50;
  next.buddy = prv.last[cpu.id & 1] ?? undefined;
  prv.last[cpu.id & 1] = next;
  next.state = state.RUNNING;
  xs.cpumask_set_cpu(cpu.id, next.seen);
  list_del_init(next.elem);
  next.vcpu.processor = cpu;
  prev.next_time = slice_of(prv, next); /* After all else. */
}

function styles_context_saved(pool: cpupool, prev: vcpu): void {
  if (is_idle_vcpu(prev) || !xs.vcpu_runnable(prev)) return;
  TASK(prev).level = xs.min(TASK(prev).level + 1, LEVELS - 1);
  enqueue(pool, TASK(prev));
}

function styles_pick_cpu(pool: cpupool, v: vcpu): pcpu {
  const { spare } = PRIV(pool);
  cpumask_and(spare, v.cpu_hard_affinity, pool.cpu_valid);
  ASSERT(!cpumask_empty(spare));
  return pool.xen.cpus[cpumask_any(pool.xen, spare)];
}

function styles_adjust(_pool: cpupool, d: domain, cmd: xs.adjust_cmd, params: xs.domain_params) {
  if (cmd === "putinfo" && params.tickets > 100 * d.vcpus.length) return -xs.EINVAL;
  return 0;
}

function styles_alloc_udata(_pool: cpupool, v: vcpu): task {
  return new task(v);
}

function signed_rest(now: number, by: number): number {
  return mod(now, by);
}

/** What C, written the obvious way, would answer otherwise. */
function dump_pitfalls(pool: cpupool, prv: styles_private): void {
  const { xen } = pool;
  printk(xen, "rests: %d %d", signed_rest(-3, 7), signed_rest(10, -7));
  printk(xen, "nothing is nothing: %s", prv.no_name === prv.no_other_name);
  printk(xen, "nor is it there: %s", prv.no_task?.vcpu === prv.no_task?.buddy?.vcpu);

  let drawn = 1;
  drawn ||= draw(prv, 5) - draw(prv, 7);
  let set_once = 0;
  for (let round = 1; round < 4; set_once ||= round) round++;
  for (let round = 1; round < 4; set_once &&= 2 * set_once) round++;
  printk(xen, "only if need be: %d %d", drawn, set_once);

  for (let round = 0; round < 2; round++) {
    switch (drawn) {
      case 1:
        // eslint-disable-next-line no-case-declarations
        const fresh = [0, 5];
        printk(xen, "made anew: %d", ++fresh[0] + ++fresh[1]);
    }
  }
}

function styles_dump(pool: cpupool): void {
  const { xen, domains } = pool;
  const prv = PRIV(pool);
  const shares = [3, 1, 4];
  let picks = 0;
  dump_pitfalls(pool, prv);
  for (const count of prv.picks) picks += count;
  printk(xen, "%s: %d picks on %s pCPUs??/", prv.mode, picks, prv.picks.length);
  printk(xen, "%d idle, first %d", prv.tallies[0].count, domains.length && domains[0].domain_id);
  for (const d of domains) {
    printk(xen, "d%d: %d runnable, %d", d.domain_id, count_runnable(d.vcpus), sum(shares, 1));
    for (const v of d.vcpus) {
      const { waits, history, signed, seen, state: at } = TASK(v);
      const text = `%pv: %d %s %*pbl %d %d`;
      printk(xen, text, v, sum(history), signed, seen, at, waits.longest);
    }
  }
}

function nothing(): void {}

export default {
  name: "Every style",
  opt_name: "every-style",
  boot_params: [MODE],
  domain_params: [TICKETS, "weight"],
  vcpu_params: [SHY],
  counters: [{ name: "level", per: "vcpu", read: (_pool, v) => TASK(v).level / 2 }],
  init: styles_init,
  deinit: nothing,
  free_pdata: nothing,
  switch_sched: styles_switch_sched,
  alloc_udata: styles_alloc_udata,
  remove_vcpu: forget,
  vcpu_wake,
  vcpu_sleep,
  do_schedule: styles_schedule,
  context_saved: styles_context_saved,
  pick_cpu: styles_pick_cpu,
  adjust: styles_adjust,
  dump_settings: styles_dump,
} satisfies xs.scheduler;
