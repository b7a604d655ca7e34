// `phased`: in each round thread 0 works alone, then all work, and then all meet at a barrier.

import type { guest_kernel } from "../kernel";
import { program, program_ended, thread, thread_spin, thread_wait, thread_work } from "../thread";
import type { phased_spec } from "../workload_spec";

class phased_run extends program {
  declare readonly spec: phased_spec;
  private phase: "serial" | "parallel" | "over" = "serial";
  private round = 0;
  /** The pieces of this phase's work that no thread has taken, and the threads that still work. */
  private untaken = 0;
  private working = 0;
  private readonly piece_ns: number;

  constructor(kernel: guest_kernel, spec: phased_spec) {
    super(kernel, spec);
    this.piece_ns = spec.parallel_ns / spec.chunks;
  }

  /** Sets the threads up for the first round, before any of them runs. */
  prepare(): void {
    const { threads } = this;
    if (this.spec.serial_ns === 0) {
      this.count_pieces();
      for (const t of threads) t.job.left = this.piece_ns;
      return;
    }
    threads[0].job.left = this.spec.serial_ns;
    for (const t of threads.slice(1)) {
      if (this.spec.wait === "spin") thread_spin(t);
      else t.start_delay = null;
    }
  }

  step(t: thread): void {
    if (this.phase === "over") return thread_wait(t);
    if (this.phase === "serial") {
      return this.spec.parallel_ns > 0 ? this.begin_parallel() : this.end_round();
    }
    if (this.untaken > 0) {
      this.untaken--;
      return thread_work(t, this.piece_ns);
    }
    if (this.spec.wait === "spin") thread_spin(t);
    else thread_wait(t);
    if (--this.working === 0) this.end_round();
  }

  private count_pieces(): void {
    this.phase = "parallel";
    this.working = this.spec.threads;
    this.untaken = this.spec.threads * (this.spec.chunks - 1);
  }

  private begin_parallel(): void {
    this.count_pieces();
    for (const t of this.threads) thread_work(t, this.piece_ns);
  }

  private end_round(): void {
    if (++this.round % this.spec.rounds === 0 && !program_ended(this)) {
      // Those that still run get a last step, in which they leave.
      this.phase = "over";
      for (const t of this.threads) if (t.runnable) thread_work(t, 0);
    } else if (this.spec.serial_ns > 0) {
      this.phase = "serial";
      thread_work(this.threads[0], this.spec.serial_ns);
    } else {
      this.begin_parallel();
    }
  }
}

function phased_step(t: thread): void {
  (t.program as phased_run).step(t);
}

export function phased_program(kernel: guest_kernel, spec: phased_spec): program {
  const p = new phased_run(kernel, spec);
  for (let i = 0; i < spec.threads; i++) new thread(p, phased_step);
  p.prepare();
  return p;
}
