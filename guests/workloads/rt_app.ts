// `rt-app`: the life of a program's threads, from their start to their end, and what goes wrong.

import { arm_timer, new_timer } from "../../hw/clock";
import { printk_warning } from "../../xen/common/console";
import { NOW, SECONDS, type s_time_t } from "../../xen/include/time";
import type { guest_kernel } from "../kernel";
import {
  guest_fault,
  program,
  program_ended,
  thread,
  thread_exit,
  thread_interrupt,
  thread_start,
} from "../thread";
import type { rt_app_spec, rt_task } from "../workload_spec";
import { is_private_timer, type rt_shared, rt_thread } from "./rt_app_events";
import { sync_objects } from "./rt_app_sync";

/** rt-app's own limit. */
const MAX_FORKS_OF_TASK = 1024;
const MAX_FORKS = 16_384;
/** Below Xen's limit on events at one instant, so that the message can name the task. */
const MAX_EVENTS_AT_ONCE = 200_000;
const MAX_THREADS_NAMED = 8;

export class rt_app extends program implements rt_shared {
  declare readonly spec: rt_app_spec;
  /** The timer events that its threads have reached, and those reached after their deadline. */
  periods = 0;
  late_periods = 0;
  private worst_late_ns = 0;

  started_at: s_time_t = 0;
  sync = new sync_objects();
  readonly deadlines = new Map<string, s_time_t>();
  private readonly alive = new Map<thread, rt_thread>();
  private readonly forks = new Map<rt_task, number>();
  private nr_forks = 0;
  /** Its duration has passed, and each thread leaves at its next step. */
  private is_over = false;
  private has_lost_thread = false;
  private has_warned = false;
  private last_event_at: s_time_t = 0;
  private events_at_once = 0;

  /** What is fixed by the file. A private timer's mode is its task's own affair. */
  private readonly tasks = new Map<string, rt_task>();
  private readonly barriers = new Map<string, number>();
  private readonly absolute = new Map<string, Set<rt_task>>();

  constructor(kernel: guest_kernel, spec: rt_app_spec) {
    super(kernel, spec);
    this.timer = new_timer(kernel.xen.clock, 0, duration_fn, this);
    for (const task of spec.tasks) {
      if (!this.tasks.has(task.name)) this.tasks.set(task.name, task);
      for (const event of task.phases.flatMap(({ events }) => events)) {
        if (event.op === "barrier") {
          this.barriers.set(event.ref, this.parties(event.ref) + task.instances);
        } else if (event.op === "timer" && event.absolute) {
          this.absolute.set(event.ref, (this.absolute.get(event.ref) ?? new Set()).add(task));
        }
      }
    }
  }

  private get now(): s_time_t {
    return NOW(this.kernel.xen);
  }

  /** The furthest that a thread has been behind a deadline, also one that it has yet to reach. */
  get max_late_ns(): number {
    const running = this.is_over ? [] : [...this.alive.values()];
    return running.reduce((most, it) => Math.max(most, it.overdue_ns()), this.worst_late_ns);
  }

  override on_start(): void {
    const { duration_ns, tasks } = this.spec;
    this.started_at = this.now;
    this.sync = new sync_objects();
    this.deadlines.clear();
    this.forks.clear();
    this.nr_forks = 0;
    this.is_over = this.has_lost_thread = false;
    if (duration_ns !== null) arm_timer(this.timer!, this.now + duration_ns);
    for (const task of tasks) for (let i = 0; i < task.instances; i++) this.spawn(task);
  }

  /** The duration has passed. A thread that has a vCPU, or waits for one, must run to leave. */
  time_is_up(): void {
    this.worst_late_ns = this.max_late_ns;
    this.is_over = true;
    program_ended(this);
    for (const t of this.alive.keys()) {
      if (t.runnable) thread_interrupt(t);
      else this.remove(t);
    }
    this.end_if_empty();
  }

  parties(barrier: string): number {
    return this.barriers.get(barrier) ?? 0;
  }

  is_absolute(task: rt_task, timer: string): boolean {
    const users = this.absolute.get(timer);
    return users !== undefined && (!is_private_timer(timer) || users.has(task));
  }

  fork(name: string): void {
    const task = this.tasks.get(name)!;
    const forks = (this.forks.get(task) ?? 0) + 1;
    this.forks.set(task, forks);
    if (forks > MAX_FORKS_OF_TASK) {
      this.fail(`task "${name}" is forked more than the limit of ${MAX_FORKS_OF_TASK} times`);
    }
    if (++this.nr_forks > MAX_FORKS) this.fail(`past the limit of ${MAX_FORKS} forks in all`);
    this.spawn(task);
  }

  count_event(task: rt_task): void {
    if (this.last_event_at !== this.now) this.events_at_once = 0;
    this.last_event_at = this.now;
    if (++this.events_at_once <= MAX_EVENTS_AT_ONCE) return;
    const cause = `more than ${MAX_EVENTS_AT_ONCE} events at one instant`;
    this.fail(`task "${task.name}" loops without taking time (${cause})`);
  }

  count_period(late_ns: number): void {
    this.periods++;
    if (late_ns <= 0) return;
    this.late_periods++;
    this.worst_late_ns = Math.max(this.worst_late_ns, late_ns);
  }

  private spawn(task: rt_task): void {
    const t = new thread(this, rt_app_step);
    t.affinity ??= task.phases[0].cpus ?? task.cpus;
    this.alive.set(t, new rt_thread(t, task, this));
    thread_start(t, this.started_at + task.delay_ns);
  }

  step(t: thread): void {
    const script = this.alive.get(t)!;
    if (this.is_over || !script.go_on()) {
      this.count_event(script.task);
      this.remove(t);
      this.end_if_empty();
    }
    if (!t.runnable && !this.is_over && !this.has_warned) this.look_for_deadlock(t);
  }

  private remove(t: thread): void {
    this.has_lost_thread = true;
    this.alive.delete(t);
    thread_exit(t);
  }

  /** As rt-app does, a program with a duration sits it out even when no thread is left. */
  private end_if_empty(): void {
    if (this.alive.size === 0 && !this.timer!.armed && program_ended(this)) {
      this.on_start();
    }
  }

  private look_for_deadlock(last: thread): void {
    const { waiting } = this.sync;
    const is_total = waiting.size === this.alive.size;
    const stuck = is_total ? [...waiting.keys()] : this.sync.lock_ring(last);
    if (stuck.length === 0) return;

    const waits = stuck.slice(0, MAX_THREADS_NAMED).map((t) => {
      const { kind, name } = waiting.get(t)!;
      return `"${this.alive.get(t)!.task.name}" waits for ${kind} "${name}"`;
    });
    if (stuck.length > waits.length) waits.push(`and ${stuck.length - waits.length} more wait`);
    // A file with a duration often leaves its helpers suspended once its main thread has ended.
    const is_usual =
      this.timer!.armed &&
      this.has_lost_thread &&
      stuck.every((t) => waiting.get(t)!.kind === "condition");
    const what = is_usual ? "idle until its duration ends" : "deadlock";
    this.has_warned = true;
    printk_warning(this.kernel.xen, "%s", this.describe(`${what}: ${waits.join(", ")}`));
  }

  private fail(cause: string): never {
    throw new guest_fault(this.describe(cause));
  }

  private describe(what: string): string {
    const { domain_id } = this.kernel.domain;
    return `${this.spec.name} in domain ${domain_id}, at ${this.now / SECONDS(1)} s: ${what}`;
  }
}

function duration_fn(p: rt_app): void {
  p.time_is_up();
}

function rt_app_step(t: thread): void {
  (t.program as rt_app).step(t);
}

export function rt_app_program(kernel: guest_kernel, spec: rt_app_spec): program {
  return new rt_app(kernel, spec);
}
