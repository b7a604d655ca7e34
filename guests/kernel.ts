// A guest's kernel: it puts threads on vCPUs. A waking thread goes where it was, if that is idle,
// or else to the vCPU with the fewest threads. Threads that share a vCPU take turns, and a vCPU
// that runs out of threads takes one that waits elsewhere. It knows nothing of fast and slow.

import { arm_timer, disarm_timer } from "../hw/clock";
import { vcpu_down } from "../xen/common/domain";
import { do_softirq, vcpu_sleep_nosync } from "../xen/common/schedule";
import { list_first, list_next } from "../xen/include/list";
import { type domain, type hypervisor, VPF_blocked } from "../xen/include/sched";
import { NOW, type s_time_t } from "../xen/include/time";
import { guest_cpu } from "./cpu";
import type { program, thread } from "./thread";
import { ticking_cpu } from "./tick";
import type { tick_spec } from "./workload_spec";

function present_load(cpu: guest_cpu): number {
  return cpu.load;
}

export class guest_kernel {
  readonly xen: hypervisor;
  readonly cpus: guest_cpu[];
  readonly programs: program[] = [];
  /** vCPUs 0 to `nr_online` - 1 are online. */
  nr_online = 0;
  /** The threads that wait for their vCPU. */
  nr_queued = 0;
  has_booted = false;
  booted_at: s_time_t = 0;
  on_program_finished: () => void = () => {};

  constructor(
    readonly domain: domain,
    nr_online: number,
    tick?: tick_spec,
  ) {
    this.xen = domain.xen;
    this.cpus = domain.vcpus.map((v) =>
      tick ? new ticking_cpu(this, v, tick) : new guest_cpu(this, v),
    );
    this.set_online(nr_online);
  }

  /** Starts the programs. Xen reacts to each vCPU before the next one comes up. */
  boot(): void {
    this.has_booted = true;
    this.booted_at = NOW(this.xen);
    for (const threads of this.spread_threads()) {
      for (const t of threads) {
        if (t.start_delay === 0) this.start(t);
        else if (t.start_delay !== null) arm_timer(t.wakeup, NOW(this.xen) + t.start_delay);
      }
      do_softirq(this.xen);
    }
    for (const p of this.programs) p.on_start();
    do_softirq(this.xen);
  }

  /** The domain is paused, for good. */
  shut_down(): void {
    for (const cpu of this.cpus) cpu.stop();
    for (const p of this.programs) {
      if (p.timer !== null) disarm_timer(p.timer);
      for (const t of p.threads) disarm_timer(t.wakeup);
    }
  }

  /** CPU hotplug. */
  set_online(nr_online: number): void {
    this.nr_online = nr_online;
    for (const [id, cpu] of this.cpus.entries()) {
      cpu.online = id < nr_online;
      if (!cpu.online) vcpu_down(cpu.vcpu);
    }
    do_softirq(this.xen);
    if (!this.has_booted) return;

    for (const t of this.programs.flatMap((p) => p.threads)) {
      if (t.runnable && !this.may_run(t, t.cpu)) this.move(t);
      else if (t.runnable && t.cpu.curr !== t) this.balance(t);
    }
    for (const cpu of this.cpus) {
      cpu.kick();
      do_softirq(this.xen);
    }
  }

  /**
   * If all of a thread's vCPUs are offline, it waits on the first for its return. But that would
   * keep a finite program from ending, so the threads of one then run anywhere.
   */
  may_run(t: thread, cpu: guest_cpu): boolean {
    const { affinity } = t;
    if (affinity === null) return cpu.online;
    // The usual case, without a search.
    if (affinity[0] === cpu.vcpu.vcpu_id && cpu.online) return true;
    if (affinity[0] < this.nr_online) return cpu.online && affinity.includes(cpu.vcpu.vcpu_id);
    return t.program.is_finite ? cpu.online : cpu.vcpu.vcpu_id === affinity[0];
  }

  wake(t: thread): void {
    t.runnable = true;
    // In its own step, it has not left its vCPU yet.
    if (t.cpu.curr !== t) this.select_cpu(t).add(t);
  }

  /** The interrupt comes on the pCPU of the thread's vCPU. */
  wake_by_interrupt(t: thread): void {
    const cpu = this.select_cpu(t);
    this.xen.clock.cpu = cpu.vcpu.processor.id;
    t.runnable = true;
    cpu.add(t);
  }

  /** Places a runnable thread anew. */
  move(t: thread): void {
    t.cpu.remove(t);
    this.select_cpu(t).add(t);
  }

  /** Moves a queued thread if that evens the load. */
  balance(t: thread): void {
    if (this.select_cpu(t).load < t.cpu.load - 1) this.move(t);
  }

  /** A thread that waits for another vCPU and may run on `idle`. */
  find_queued(idle: guest_cpu): thread | null {
    if (this.nr_queued === 0) return null;
    for (const cpu of this.cpus) {
      for (let t = list_first(cpu.runq); t !== null; t = list_next(t.runq_elem)) {
        if (this.may_run(t, idle)) return t;
      }
    }
    return null;
  }

  /** Blocks a vCPU that is not running. */
  halt(cpu: guest_cpu): void {
    cpu.vcpu.pause_flags |= VPF_blocked;
    vcpu_sleep_nosync(cpu.vcpu);
  }

  /** Of the vCPUs that `t` may use; among equals, the one where it last was. */
  least_loaded(t: thread, load_of = present_load): guest_cpu {
    const { affinity } = t;
    if (affinity?.length === 1 && this.may_run(t, this.cpus[affinity[0]])) {
      return this.cpus[affinity[0]];
    }

    let best: guest_cpu | null = t.cpu !== null && this.may_run(t, t.cpu) ? t.cpu : null;
    for (const cpu of this.cpus) {
      if (this.may_run(t, cpu) && (best === null || load_of(cpu) < load_of(best))) best = cpu;
      if (best !== null && load_of(best) === 0) break;
    }
    return best!;
  }

  private start(t: thread): void {
    t.runnable = true;
    t.cpu.add(t);
  }

  private select_cpu(t: thread): guest_cpu {
    if (t.cpu.curr === null && this.may_run(t, t.cpu)) return t.cpu;
    return this.least_loaded(t);
  }

  /** Gives each thread its first vCPU, bound threads first. Answers each vCPU's threads. */
  private spread_threads(): thread[][] {
    const all = this.programs.flatMap((p) => p.threads);
    const placed: thread[][] = this.cpus.map(() => []);
    for (const t of [...all.filter((t) => t.affinity), ...all.filter((t) => !t.affinity)]) {
      t.cpu = this.least_loaded(t, (cpu) => placed[cpu.vcpu.vcpu_id].length);
      placed[t.cpu.vcpu.vcpu_id].push(t);
    }
    return placed;
  }
}
