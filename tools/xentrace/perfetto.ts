// The `perfetto` trace: JSON in the Trace Event Format, an event a line, in the order of time.
//
// The pCPUs are the threads of one process, and each domain is a process whose threads are its
// vCPUs. A slice is a "B" and an "E" event rather than one "X": a reader that rounds an X's start
// and duration apart can make neighbours overlap, and Perfetto drops slices that do.

import {
  cpu_online,
  type domain,
  type hypervisor,
  is_idle_vcpu,
  type pcpu,
  RUNSTATE_offline,
  RUNSTATE_running,
  this_cpu,
  type vcpu,
  vcpu_name,
} from "../../xen/include/sched";
import { MILLISECS, NOW, type s_time_t } from "../../xen/include/time";
import type { migration_reason } from "../../xen/include/trace";
import { read_pcpu_counters, read_vcpu_counters } from "./counters";
import type { domain_test } from "./narrow";
import type { observer } from "./watch";

const RUNSTATE_NAMES = ["running", "runnable", "blocked"];

/** Counters are read after each event of their vCPU or pCPU, and all of them this often. */
const READ_ALL_PERIOD = MILLISECS(10);

interface track {
  readonly name: string;
  readonly pid: number;
  readonly tid: number;
  /** The name of the slice that has begun, as JSON. */
  slice: string | null;
  /** The values last written. */
  readonly counters: Map<string, number>;
}

/** Exact, which a division would not be late in a long run. */
function microseconds(ns: s_time_t): string {
  const fraction = ns % 1000;
  const whole = (ns - fraction) / 1000;
  return fraction === 0 ? `${whole}` : `${whole}.${String(fraction).padStart(3, "0")}`;
}

export class perfetto_trace implements observer {
  private xen!: hypervisor;
  private readonly tracks = new Map<pcpu | vcpu, track>();
  /** Perfetto takes 0 for the idle thread, and threads with one id for one thread. */
  private next_id = 1;
  private separator = "";

  /** The instant whose events are being written. */
  private now: s_time_t = 0;
  private ts = "0";
  private readonly touched_vcpus = new Set<vcpu>();
  private readonly touched_cpus = new Set<pcpu>();
  private read_all_at: s_time_t = 0;

  constructor(
    private readonly write: (text: string) => void,
    private readonly names: readonly string[],
    private readonly is_shown: domain_test,
  ) {}

  open(xen: hypervisor): void {
    this.xen = xen;
    this.move_on();
    this.write('{"displayTimeUnit":"ns","traceEvents":[\n');
    const pid = this.add_process("pCPUs");
    for (const cpu of xen.cpus.filter(cpu_online)) {
      this.add_track(cpu, pid, `cpu${cpu.id}`);
      this.sched_switch(cpu);
    }
    for (const d of xen.domains.filter(this.is_shown)) this.domain_created(d);
  }

  /** The instant before is over, so its counters are settled. */
  time_advanced(): void {
    this.read_counters(this.now >= this.read_all_at);
    this.move_on();
  }

  domain_created(d: domain): void {
    const pid = this.add_process(`d${d.domain_id} ${this.names[d.domain_id]}`);
    for (const v of d.vcpus) {
      this.add_track(v, pid, vcpu_name(v));
      this.runstate_change(v);
    }
  }

  domain_destroyed(d: domain): void {
    for (const v of d.vcpus) {
      this.end_slice(this.tracks.get(v)!);
      this.tracks.delete(v);
      this.touched_vcpus.delete(v);
    }
  }

  runstate_change(v: vcpu): void {
    if (is_idle_vcpu(v)) return;
    const it = this.tracks.get(v)!;
    this.end_slice(it);
    if (v.runstate !== RUNSTATE_offline) {
      const args = v.runstate === RUNSTATE_running ? `{"cpu":${v.processor.id}}` : "{}";
      this.begin_slice(it, RUNSTATE_NAMES[v.runstate], args);
    }
    this.touched_vcpus.add(v);
    this.touched_cpus.add(v.processor);
  }

  sched_switch(cpu: pcpu): void {
    const it = this.tracks.get(cpu)!;
    const { domain, vcpu_id } = cpu.curr;
    this.end_slice(it);
    if (is_idle_vcpu(cpu.curr) || !this.is_shown(domain)) return;
    const args = `{"domid":${domain.domain_id},"vcpu":${vcpu_id}}`;
    this.begin_slice(it, `${vcpu_name(cpu.curr)} ${this.names[domain.domain_id]}`, args);
  }

  migration(v: vcpu, from: pcpu, to: pcpu, reason: migration_reason): void {
    const args = JSON.stringify({ from: from.id, to: to.id, reason });
    this.event("i", this.tracks.get(v)!, `"s":"t","name":"migration","args":${args}`);
  }

  /** On the track of its vCPU, if that has one. */
  sched_event(name: string, v: vcpu | null, value: number): void {
    const it = (v && this.tracks.get(v)) ?? this.tracks.get(this_cpu(this.xen))!;
    const title = JSON.stringify(String(name));
    const args = JSON.stringify({ value: Number(value) });
    this.event("i", it, `"s":"t","cat":"scheduler","name":${title},"args":${args}`);
  }

  frequency_change(cpu: pcpu): void {
    this.touched_cpus.add(cpu);
  }

  class_change(cpu: pcpu): void {
    this.touched_cpus.add(cpu);
  }

  close(): void {
    this.read_counters(true);
    for (const it of this.tracks.values()) this.end_slice(it);
    this.write("\n]}\n");
  }

  private move_on(): void {
    this.now = NOW(this.xen);
    this.ts = microseconds(this.now);
  }

  private event(phase: string, { pid, tid }: { pid: number; tid: number }, rest: string): void {
    const head = `"ph":"${phase}","ts":${this.ts},"pid":${pid},"tid":${tid}`;
    this.write(`${this.separator}{${head},${rest}}`);
    this.separator = ",\n";
  }

  private describe(what: "process" | "thread", pid: number, tid: number, name: string): void {
    this.event("M", { pid, tid }, `"name":"${what}_name","args":${JSON.stringify({ name })}`);
    this.event("M", { pid, tid }, `"name":"${what}_sort_index","args":{"sort_index":${tid}}`);
  }

  private add_process(name: string): number {
    const pid = this.next_id++;
    this.describe("process", pid, pid, name);
    return pid;
  }

  private add_track(owner: pcpu | vcpu, pid: number, name: string): void {
    const tid = this.next_id++;
    this.tracks.set(owner, { name, pid, tid, slice: null, counters: new Map() });
    this.describe("thread", pid, tid, name);
  }

  private begin_slice(it: track, name: string, args: string): void {
    it.slice = JSON.stringify(name);
    this.event("B", it, `"name":${it.slice},"args":${args}`);
  }

  private end_slice(it: track): void {
    if (it.slice !== null) this.event("E", it, `"name":${it.slice}`);
    it.slice = null;
  }

  private counter(owner: pcpu | vcpu, name: string, value: number, unit = "value"): void {
    const it = this.tracks.get(owner)!;
    if (it.counters.get(name) === value) return;
    it.counters.set(name, value);
    const title = JSON.stringify(`${it.name} ${name}`);
    this.event("C", it, `"name":${title},"args":{"${unit}":${value}}`);
  }

  private read_counters(is_all: boolean): void {
    const { touched_vcpus, touched_cpus, xen } = this;
    if (is_all) this.read_all_at = this.now - (this.now % READ_ALL_PERIOD) + READ_ALL_PERIOD;

    const vcpus = is_all
      ? xen.domains.filter(this.is_shown).flatMap((d) => d.vcpus)
      : touched_vcpus;
    for (const v of vcpus) {
      read_vcpu_counters(v, ({ name }, value) => this.counter(v, name, value));
    }
    for (const cpu of is_all ? xen.cpus : touched_cpus) {
      if (!cpu_online(cpu)) continue;
      this.counter(cpu, "frequency", cpu.hw.freq.pstate.khz / 1000, "MHz");
      this.counter(cpu, "is fast", Number(cpu.fast));
      read_pcpu_counters(cpu, ({ name }, value) => this.counter(cpu, name, value));
    }
    touched_vcpus.clear();
    touched_cpus.clear();
  }
}
