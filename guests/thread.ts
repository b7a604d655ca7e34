// A guest's programs and their threads, and what a thread can ask of its kernel.
//
// A thread is a state machine. Whenever its work is done, the kernel calls `step()`, which takes no
// time and says what comes next through one of the `thread_*` functions here.

import { arm_timer, disarm_timer, new_timer, type timer } from "../hw/clock";
import { complete_work, continue_job, job_work_ns } from "../hw/execute";
import { job } from "../hw/machine";
import { list_head } from "../xen/include/list";
import { MICROSECS, NOW, type s_time_t } from "../xen/include/time";
import type { guest_cpu } from "./cpu";
import type { guest_kernel } from "./kernel";
import { is_finite, type workload_spec } from "./workload_spec";

/** A real spin exits to Xen every few thousand cycles. One exit here stands for this long. */
export const PAUSE_LOOP_EXIT_NS = MICROSECS(250);

/** A kind of workload that has a state of its own extends it. */
export class program {
  readonly threads: thread[] = [];
  readonly is_finite: boolean;
  /** When it first ended. */
  finished_at: s_time_t | null = null;
  /** The work that its threads that have exited did. */
  exited_work_ns = 0;
  /** A timer of its own that will give its threads something to do. */
  timer: timer | null = null;

  constructor(
    readonly kernel: guest_kernel,
    readonly spec: workload_spec,
  ) {
    this.is_finite = is_finite(spec);
  }

  /** Called when the guest boots, after the threads have been started. */
  on_start(): void {}
}

/** A program has done what no guest could go on from. */
export class guest_fault extends Error {}

export class thread {
  readonly kernel: guest_kernel;
  readonly job: job;
  /** Set when the guest boots. While the thread waits, this is where it last was. */
  cpu: guest_cpu = null!;
  /** The vCPUs that it may use, rising; null is all. */
  affinity: readonly number[] | null;
  /** It wants a vCPU. */
  runnable = false;
  /** Its work is a pause loop, until someone gives it other work. */
  spinning = false;
  /** After this step, it goes behind the other threads of its vCPU. */
  yielding = false;
  /** When, after the guest's boot, it first becomes runnable. Null leaves that to its program. */
  start_delay: s_time_t | null = 0;
  steps = 0;
  readonly runq_elem: list_head<thread> = new list_head<thread>(this);
  readonly wakeup: timer;

  constructor(
    readonly program: program,
    readonly step: (t: thread) => void,
  ) {
    const { spec, kernel } = program;
    this.kernel = kernel;
    this.job = new job(spec.stall, spec.working_set_kb);
    this.affinity = spec.vcpu === null ? null : [spec.vcpu];
    this.wakeup = new_timer(kernel.xen.clock, 0, wakeup_fn, this);
    program.threads.push(this);
  }
}

function thread_work_ns(t: thread): number {
  return job_work_ns(t.job, t.cpu?.hw ?? null);
}

function wakeup_fn(t: thread): void {
  if (t.runnable) thread_interrupt(t);
  else t.kernel.wake_by_interrupt(t);
}

/** Starts a thread that was made after the guest's boot. Its first step comes at `at`, or now. */
export function thread_start(t: thread, at: s_time_t): void {
  const { kernel } = t;
  t.cpu = kernel.least_loaded(t);
  if (at > NOW(kernel.xen)) arm_timer(t.wakeup, at);
  else kernel.wake(t);
}

/** In its own step, or while it waits: it is gone for good. */
export function thread_exit(t: thread): void {
  const { threads } = t.program;
  disarm_timer(t.wakeup);
  t.runnable = false;
  t.program.exited_work_ns += thread_work_ns(t);
  threads.splice(threads.indexOf(t), 1);
}

/** Cuts the work of a runnable thread short, so that its next step comes as soon as it runs. */
export function thread_interrupt(t: thread): void {
  const hw = t.cpu.curr === t ? t.cpu.hw : null;
  if (hw === null) {
    t.job.left = 0;
    return;
  }
  complete_work(hw, t.job);
  continue_job(hw, t.job);
}

/** Gives `t` work, in its own step or from outside. One that waits or spins stops doing so. */
export function thread_work(t: thread, work_ns: number): void {
  const hw = t.spinning && t.cpu.curr === t ? t.cpu.hw : null;
  if (hw !== null) complete_work(hw, t.job);
  t.spinning = t.job.timed = t.job.futile = false;
  t.job.left = work_ns;
  if (hw !== null) continue_job(hw, t.job);
  if (t.runnable) return;
  disarm_timer(t.wakeup);
  t.kernel.wake(t);
}

/** In its own step: it sleeps until it is given work. */
export function thread_wait(t: thread): void {
  t.runnable = false;
}

/** In its own step: it sleeps until `until`, and then does `work_ns`. */
export function thread_sleep(t: thread, until: s_time_t, work_ns: number): void {
  arm_timer(t.wakeup, until);
  t.job.left = work_ns;
  t.runnable = false;
}

/** In its own step: it keeps its vCPU busy until it is given work. */
export function thread_spin(t: thread): void {
  t.spinning = t.job.timed = t.job.futile = true;
  t.job.left = PAUSE_LOOP_EXIT_NS;
}

/** In its own step: it watches the clock until `until`, however fast or seldom it runs. */
export function thread_poll(t: thread, until: s_time_t): void {
  arm_timer(t.wakeup, until);
  t.job.left = Infinity;
}

/** In its own step: the guest's `sched_yield()`, of which Xen sees nothing. */
export function thread_yield(t: thread): void {
  t.yielding = true;
}

/** The work done so far, as time on the fastest pCPU at boot. */
export function program_work_ns(p: program): number {
  return p.threads.reduce((total, t) => total + thread_work_ns(t), p.exited_work_ns);
}

/** Notes an end of the program. True if it is to start again. */
export function program_ended(p: program): boolean {
  if (p.finished_at === null) {
    p.finished_at = NOW(p.kernel.xen);
    p.kernel.on_program_finished();
  }
  return p.spec.repeat;
}
