// The events of an rt-app task, as one of its threads goes through them.
//
// rt-app: run_event() in src/rt-app.c. A thread goes on until it has asked the kernel for work or
// for a wait, so the events in between run without a break.

import { NOW, type s_time_t } from "../../xen/include/time";
import { type thread, thread_poll, thread_sleep, thread_work, thread_yield } from "../thread";
import type { rt_event, rt_phase, rt_task, rt_timer_event } from "../workload_spec";
import type { sync_objects } from "./rt_app_sync";

/** How far a thread looks for its next timer event. */
const MAX_LOOK_AHEAD = 1000;

/** An event, or a part of one, in which a thread waits at most once. */
type action = Exclude<rt_event, { mutex: string }> | { op: "await"; ref: string };

/** What the threads of one run of a program share. */
export interface rt_shared {
  readonly started_at: s_time_t;
  readonly sync: sync_objects;
  /** Each timer's last deadline. */
  readonly deadlines: Map<string, s_time_t>;
  is_absolute(task: rt_task, timer: string): boolean;
  parties(barrier: string): number;
  fork(name: string): void;
  /** Called before each event. */
  count_event(task: rt_task): void;
  /** Called at each timer event, with how long ago its deadline was. */
  count_period(late_ns: number): void;
}

export function is_private_timer(name: string): boolean {
  return name.startsWith("unique");
}

function actions_of(event: rt_event): action[] {
  switch (event.op) {
    case "wait":
      return wait_actions(event.ref, event.mutex);
    case "sync":
      return [{ op: "signal", ref: event.ref }, ...wait_actions(event.ref, event.mutex)];
    case "suspend":
      return under_lock(event.ref, wait_actions(event.ref, event.ref));
    case "resume":
      return under_lock(event.ref, [{ op: "broad", ref: event.ref }]);
    default:
      return [event];
  }
}

function wait_actions(condition: string, mutex: string): action[] {
  return [
    { op: "unlock", ref: mutex },
    { op: "await", ref: condition },
    { op: "lock", ref: mutex },
  ];
}

function under_lock(mutex: string, actions: action[]): action[] {
  return [{ op: "lock", ref: mutex }, ...actions, { op: "unlock", ref: mutex }];
}

/** A place in a task's loops: which round of the task, phase, pass of the phase, and event. */
interface cursor {
  round: number;
  phase: number;
  pass: number;
  event: number;
}

export class rt_thread {
  private readonly phases: rt_phase[];
  private readonly at: cursor = { round: 0, phase: 0, pass: 0, event: 0 };
  /** What is left of the present event. */
  private actions: action[] = [];
  private readonly deadlines = new Map<string, s_time_t>();

  constructor(
    readonly thread: thread,
    readonly task: rt_task,
    private readonly shared: rt_shared,
  ) {
    this.phases = task.phases.filter(({ loop, events }) => loop !== 0 && events.length > 0);
  }

  /** Performs events until one takes time or waits. False if the task has none left. */
  go_on(): boolean {
    const { thread: t, task, at } = this;
    do {
      if (this.actions.length > 0) continue;
      const event = this.take_event(at);
      if (event === null) return false;
      if (t.program.spec.vcpu === null) t.affinity = this.phases[at.phase].cpus ?? task.cpus;
      this.shared.count_event(task);
      this.actions = actions_of(event);
    } while (!this.perform(this.actions.shift()!));
    return true;
  }

  /** How long ago the deadline was of the timer event that it is working towards; else 0. */
  overdue_ns(): number {
    const ahead = { ...this.at };
    for (let i = 0; i < MAX_LOOK_AHEAD && this.thread.runnable; i++) {
      const event = this.take_event(ahead);
      if (event === null) break;
      if (event.op === "timer") return Math.max(0, this.now - this.next_deadline(event));
    }
    return 0;
  }

  private get now(): s_time_t {
    return NOW(this.thread.program.kernel.xen);
  }

  /** Moves `at` past the next event, and leaves it in that event's phase. */
  private take_event(at: cursor): rt_event | null {
    const { phases } = this;
    if (phases.length === 0) return null;
    if (at.event === phases[at.phase].events.length) {
      at.event = 0;
      at.pass++;
    }
    if (at.pass === phases[at.phase].loop) {
      at.pass = 0;
      at.phase++;
    }
    if (at.phase === phases.length) {
      at.phase = 0;
      at.round++;
    }
    return at.round === this.task.loop ? null : phases[at.phase].events[at.event++];
  }

  /** True if the thread's step ends with it. */
  private perform(it: action): boolean {
    const { thread: t, shared } = this;
    const { sync } = shared;
    switch (it.op) {
      case "run":
        if (it.ns > 0) thread_work(t, it.ns);
        return it.ns > 0;
      case "runtime":
        if (it.ns > 0) thread_poll(t, this.now + it.ns);
        return it.ns > 0;
      case "sleep":
        if (it.ns > 0) thread_sleep(t, this.now + it.ns, 0);
        return it.ns > 0;
      case "yield":
        thread_yield(t);
        return true;
      case "timer":
        return this.await_timer(it);
      case "lock":
        return sync.lock(t, it.ref);
      case "await":
        return sync.await_condition(t, it.ref);
      case "barrier":
        return sync.meet(t, it.ref, shared.parties(it.ref));
      case "sem_wait":
        return sync.take(t, it.ref);
      case "unlock":
        sync.unlock(it.ref);
        break;
      case "signal":
        sync.signal(it.ref);
        break;
      case "broad":
        sync.broadcast(it.ref);
        break;
      case "sem_post":
        sync.post(it.ref);
        break;
      case "fork":
        shared.fork(it.ref);
    }
    return false;
  }

  private deadlines_of(timer: string): Map<string, s_time_t> {
    return is_private_timer(timer) ? this.deadlines : this.shared.deadlines;
  }

  private next_deadline({ ref, ns }: rt_timer_event): s_time_t {
    return (this.deadlines_of(ref).get(ref) ?? this.shared.started_at + this.task.delay_ns) + ns;
  }

  /** A thread that comes late goes on at once. An absolute timer then lets it catch up. */
  private await_timer(event: rt_timer_event): boolean {
    const { shared, task, now } = this;
    const deadline = this.next_deadline(event);
    const is_early = deadline > now;
    const keeps_pace = is_early || shared.is_absolute(task, event.ref);
    this.deadlines_of(event.ref).set(event.ref, keeps_pace ? deadline : now);
    shared.count_period(now - deadline);
    if (is_early) thread_sleep(this.thread, deadline, 0);
    return is_early;
  }
}
