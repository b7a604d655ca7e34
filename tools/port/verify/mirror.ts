// Keeps the replay's structs as the simulator's are, by writing down what has changed. The words
// are those that c/replay/state.c reads.

import { cpumask_equal, type cpumask_t, cpumask_to_ids } from "../../../xen/include/cpumask";
import type { boot_value, param_store } from "../../../xen/include/params";
import {
  type cpupool,
  type domain,
  type hypervisor,
  type pcpu,
  type vcpu,
  vcpu_name,
} from "../../../xen/include/sched";

export function text_words(text: string): string {
  return `${Buffer.byteLength(text)} ${text}`;
}

export function mask_words(mask: cpumask_t): string {
  const ids = cpumask_to_ids(mask);
  return [ids.length, ...ids].join(" ");
}

export function value_words(value: boot_value): string {
  return typeof value === "string" ? `s ${text_words(value)}` : `n ${Number(value)}`;
}

// The fields that are mirrored, under their names in C. Each is also a place in a `reflection`.

enum number_field {
  pause_flags,
  pause_count,
  controller_pause_count,
  is_running,
  state_entry_time,
  soft_aff_effective,
  runstate,
  runstate_entry_time,
  last_tickle_cpu,
  capacity,
  nr_soft_affine,
  "runstate_time[0]",
  "runstate_time[1]",
  "runstate_time[2]",
  "runstate_time[3]",
}

enum object_field {
  processor,
  curr,
  sched_priv,
  cpupool,
}

enum mask_field {
  cpu_hard_affinity,
  cpu_soft_affinity,
  cpu_valid,
  cpu_fast,
}

/** One object, with what the replay has been told of it. */
class reflection<T> {
  readonly numbers = new Float64Array(number_field["runstate_time[3]"] + 1).fill(NaN);
  readonly objects: unknown[] = [];
  readonly masks: (cpumask_t | undefined)[] = [];
  settings: param_store | null | undefined;

  constructor(
    readonly id: number,
    readonly it: T,
  ) {}
}

export class mirror {
  /** The record so far. */
  readonly lines: string[] = [];
  /** The number of each object, and of what each `alloc_` op answered. */
  readonly ids = new Map<unknown, number>([[null, 0]]);
  private last_id = 0;
  private readonly cpus: reflection<pcpu>[] = [];
  private readonly pools: reflection<cpupool>[] = [];
  private domains: reflection<domain>[] = [];
  private vcpus: reflection<vcpu>[] = [];
  private pending: cpumask_t;

  constructor(private readonly xen: hypervisor) {
    const nodes = Array.from(xen.node_to_cpumask, (mask) => mask_words(mask ?? []));
    this.lines.push(`host ${xen.nr_cpu_ids} ${nodes.length} ${nodes.join(" ")}`);
    for (const [name, value] of Object.entries(xen.boot_values)) {
      this.lines.push(`boot ${text_words(name)} ${value_words(value)}`);
    }
    const ids = xen.cpus.map((cpu) => this.add(this.cpus, cpu));
    for (const cpu of xen.cpus) {
      const { core, socket, node, timer_skew } = cpu;
      const idle_id = this.add(this.vcpus, cpu.idle_vcpu);
      const numbers = [ids[cpu.id], idle_id, core, socket, node, timer_skew];
      this.lines.push(
        `pcpu ${numbers.join(" ")} ${mask_words(cpu.sibling_mask)} ${mask_words(cpu.socket_mask)}`,
      );
    }
    this.pending = xen.softirq_pending.map(() => 0);
  }

  new_id(): number {
    return ++this.last_id;
  }

  pool_id(pool: cpupool): number {
    if (!this.ids.has(pool))
      this.lines.push(`pool ${this.add(this.pools, pool)} ${pool.cpupool_id}`);
    return this.ids.get(pool)!;
  }

  /** Before a call: tells the replay all that has changed. */
  catch_up(): void {
    const { xen } = this;
    for (const pool of xen.cpupools) this.pool_id(pool);
    this.follow_domains();
    for (const it of this.pools) this.update_pool(it);
    for (const it of this.domains) this.update_domain(it);
    for (const it of this.cpus) this.update_cpu(it);
    for (const it of this.vcpus) this.update_vcpu(it);
    if (cpumask_equal(this.pending, xen.softirq_pending)) return;
    this.pending = [...xen.softirq_pending];
    this.lines.push(`pending ${mask_words(this.pending)}`);
  }

  /** After a call: adds what it has changed to its `answer`, as c/replay/answer.c does. */
  describe_changes(answer: string[]): void {
    const { softirq_pending } = this.xen;
    if (!cpumask_equal(this.pending, softirq_pending)) {
      const poked = softirq_pending.map((word, i) => word & ~this.pending[i]);
      answer.push(`pokes cpu${cpumask_to_ids(poked)}`);
      this.pending = [...softirq_pending];
    }
    for (const { it: cpu, numbers } of this.cpus) {
      if (numbers[number_field.last_tickle_cpu] === cpu.last_tickle_cpu) continue;
      answer.push(`sets cpu${cpu.id}'s last_tickle_cpu to ${cpu.last_tickle_cpu}`);
      numbers[number_field.last_tickle_cpu] = cpu.last_tickle_cpu;
    }
    for (const { it: v, numbers, objects } of this.vcpus) {
      const { processor, pause_flags, pause_count } = v;
      if (objects[object_field.processor] !== processor)
        answer.push(`moves ${vcpu_name(v)} to cpu${processor.id}`);
      if (numbers[number_field.pause_flags] !== pause_flags)
        answer.push(`sets ${vcpu_name(v)}'s pause_flags to ${pause_flags}`);
      if (numbers[number_field.pause_count] !== pause_count)
        answer.push(`sets ${vcpu_name(v)}'s pause_count to ${pause_count}`);
      objects[object_field.processor] = processor;
      // The replay has made this change too, so undoing it will be news.
      if (numbers[number_field.runstate] !== v.runstate) numbers[number_field.runstate] = NaN;
      numbers[number_field.pause_flags] = pause_flags;
      numbers[number_field.pause_count] = pause_count;
    }
  }

  private add<T>(list: reflection<T>[], it: T): number {
    list.push(new reflection(this.new_id(), it));
    this.ids.set(it, this.last_id);
    return this.last_id;
  }

  private follow_domains(): void {
    const { xen, ids, lines } = this;
    const is_there = (d: domain): boolean => d.cpupool === null || xen.domains.includes(d);
    if (!this.domains.every(({ it }) => is_there(it))) {
      const gone = [
        ...this.vcpus.filter(({ it }) => !is_there(it.domain)),
        ...this.domains.filter(({ it }) => !is_there(it)),
      ];
      lines.push(...gone.map(({ id }) => `drop ${id}`));
      this.vcpus = this.vcpus.filter((it) => !gone.includes(it));
      this.domains = this.domains.filter((it) => !gone.includes(it));
    }
    for (const d of xen.domains) {
      if (d.vcpus.length > 0 && ids.has(d.vcpus.at(-1))) continue;
      if (!ids.has(d)) lines.push(`domain ${this.add(this.domains, d)} ${d.domain_id}`);
      for (const v of d.vcpus)
        if (!ids.has(v)) lines.push(`vcpu ${this.add(this.vcpus, v)} ${ids.get(d)}`);
    }
  }

  private put_number(of: reflection<unknown>, field: number_field, value: number): void {
    if (of.numbers[field] === value) return;
    of.numbers[field] = value;
    this.lines.push(`set ${of.id} ${number_field[field]} ${value}`);
  }

  /** Data that another scheduler made, or that this one has put there itself, is passed over. */
  private put_object(of: reflection<unknown>, field: object_field, value: unknown): void {
    if ((of.objects[field] ?? null) === value) return;
    of.objects[field] = value;
    if (this.ids.has(value))
      this.lines.push(`set ${of.id} ${object_field[field]} ${this.ids.get(value)}`);
  }

  private put_mask(of: reflection<unknown>, field: mask_field, mask: cpumask_t): void {
    const told = of.masks[field];
    if (told !== undefined && cpumask_equal(mask, told)) return;
    of.masks[field] = [...mask];
    this.lines.push(`set ${of.id} ${mask_field[field]} ${mask_words(mask)}`);
  }

  /** A store is replaced whole, never changed. */
  private put_settings(of: reflection<unknown>, store: param_store | null): void {
    if (of.settings === store) return;
    of.settings = store;
    const words = [...(store ?? [])].map(([name, it]) => `${text_words(name)} ${value_words(it)}`);
    this.lines.push(`settings ${of.id} ${words.length} ${words.join(" ")}`);
  }

  private update_pool(of: reflection<cpupool>): void {
    this.put_number(of, number_field.nr_soft_affine, of.it.nr_soft_affine);
    this.put_mask(of, mask_field.cpu_valid, of.it.cpu_valid);
    this.put_mask(of, mask_field.cpu_fast, of.it.cpu_fast);
    this.put_settings(of, of.it.params);
  }

  private update_domain(of: reflection<domain>): void {
    const d = of.it;
    if ((of.objects[object_field.cpupool] ?? null) !== d.cpupool)
      this.lines.push(`move ${of.id} ${this.pool_id(d.cpupool)}`);
    of.objects[object_field.cpupool] = d.cpupool;
    this.put_number(of, number_field.pause_count, d.pause_count);
    this.put_number(of, number_field.controller_pause_count, d.controller_pause_count);
    this.put_object(of, object_field.sched_priv, d.sched_priv);
    this.put_settings(of, d.params);
  }

  private update_cpu(of: reflection<pcpu>): void {
    const cpu = of.it;
    this.put_number(of, number_field.last_tickle_cpu, cpu.last_tickle_cpu);
    this.put_number(of, number_field.capacity, cpu.capacity);
    this.put_object(of, object_field.curr, cpu.curr);
    this.put_object(of, object_field.sched_priv, cpu.sched_priv);
    this.put_object(of, object_field.cpupool, cpu.cpupool);
  }

  private update_vcpu(of: reflection<vcpu>): void {
    const v = of.it;
    this.put_number(of, number_field.pause_flags, v.pause_flags);
    this.put_number(of, number_field.pause_count, v.pause_count);
    this.put_number(of, number_field.is_running, v.is_running ? 1 : 0);
    this.put_number(of, number_field.state_entry_time, v.state_entry_time);
    this.put_number(of, number_field.soft_aff_effective, v.soft_aff_effective ? 1 : 0);
    const is_same_stay =
      of.numbers[number_field.runstate] === v.runstate &&
      of.numbers[number_field.runstate_entry_time] === v.runstate_entry_time;
    if (!is_same_stay) {
      this.put_number(of, number_field.runstate, v.runstate);
      this.put_number(of, number_field.runstate_entry_time, v.runstate_entry_time);
      const first = number_field["runstate_time[0]"];
      v.runstate_time.forEach((time, i) => this.put_number(of, first + i, time));
    }
    this.put_object(of, object_field.processor, v.processor);
    this.put_object(of, object_field.sched_priv, v.sched_priv);
    this.put_mask(of, mask_field.cpu_hard_affinity, v.cpu_hard_affinity);
    this.put_mask(of, mask_field.cpu_soft_affinity, v.cpu_soft_affinity);
    this.put_settings(of, v.params);
  }
}
