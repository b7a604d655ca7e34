// The programs that a guest can run, as plain data. A guest file's `workload` becomes these, and
// the state file stores them. Amounts of work are times on the host's fastest pCPU at boot.

interface common_spec {
  /** The name in `stats`: the workload's, or the benchmark's. */
  name: string;
  /** Binds every thread to this vCPU. */
  vcpu: number | null;
  /** Starts a finite program again whenever it ends. */
  repeat: boolean;
  /** The part of its time, 0 to 1, that a thread alone on the fastest pCPU waits for memory. */
  stall: number;
  /** What each thread would keep in the caches. */
  working_set_kb: number;
}

export interface idle_spec extends common_spec {
  kind: "idle";
}

export interface busy_spec extends common_spec {
  kind: "busy";
  /** Null is one bound to each online vCPU, or just one with `vcpu`. */
  threads: number | null;
  /** For each thread. Null is for ever. */
  work_ns: number | null;
}

export interface periodic_spec extends common_spec {
  kind: "periodic";
  /** As for `busy`. */
  threads: number | null;
  run_ns: number;
  sleep_ns: number;
  start_ns: number;
}

export interface phased_spec extends common_spec {
  kind: "phased";
  threads: number;
  serial_ns: number;
  /** For each thread. */
  parallel_ns: number;
  rounds: number;
  wait: "sleep" | "spin";
  /** The pieces that a thread's parallel work is cut into. Above 1, any thread takes the next. */
  chunks: number;
}

/** An open-loop server: Poisson arrivals, exponential service times, one FIFO for all threads. */
export interface requests_spec extends common_spec {
  kind: "requests";
  /** Null is as many as there are online vCPUs, or just one with `vcpu`. */
  threads: number | null;
  rate_per_s: number;
  /** The mean. */
  service_ns: number;
  /** Null is for ever. */
  count: number | null;
}

export interface rt_timer_event {
  op: "timer";
  ref: string;
  /** The period. */
  ns: number;
  absolute: boolean;
}

/** `ref` names a mutex, a condition, a barrier, a semaphore or a task, as `op` has it. */
export type rt_event =
  | { op: "run" | "runtime" | "sleep"; ns: number }
  | rt_timer_event
  | { op: "lock" | "unlock" | "signal" | "broad" | "suspend" | "resume"; ref: string }
  | { op: "barrier" | "sem_post" | "sem_wait" | "fork"; ref: string }
  | { op: "wait" | "sync"; ref: string; mutex: string }
  | { op: "yield" };

export interface rt_phase {
  /** Null is for ever. */
  loop: number | null;
  /** The guest's vCPUs, rising. Null is its task's. */
  cpus: number[] | null;
  events: rt_event[];
}

export interface rt_task {
  name: string;
  instances: number;
  delay_ns: number;
  /** Null is for ever. */
  loop: number | null;
  /** Null is all. */
  cpus: number[] | null;
  phases: rt_phase[];
}

/** All that an rt-app file says of the load. */
export interface rt_app_spec extends common_spec {
  kind: "rt-app";
  /** Null is until the last thread ends. */
  duration_ns: number | null;
  tasks: rt_task[];
}

/** One vCPU's recorded load, over and over. */
export interface replay_spec extends common_spec {
  kind: "replay";
  /** Closed, it sleeps for as long as was recorded; open, it wakes when it was recorded to. */
  loop: "closed" | "open";
  /** As workloads/bursts.ts packs them. */
  bursts: string;
}

/** A guest kernel's timer tick. */
export interface tick_spec {
  hz: number;
  /** What a tick that wakes an idle vCPU gives it to do. */
  work_ns: number;
}

export type workload_spec =
  replay_spec | idle_spec | busy_spec | periodic_spec | phased_spec | requests_spec | rt_app_spec;

function all_threads_end(tasks: rt_task[]): boolean {
  const events = tasks.flatMap(({ phases }) => phases.flatMap(({ events }) => events));
  const forked = new Set(events.map((event) => event.op === "fork" && event.ref));
  return tasks
    .filter(({ name, instances, loop }) => loop !== 0 && (instances > 0 || forked.has(name)))
    .every(({ loop, phases }) => loop !== null && phases.every((phase) => phase.loop !== null));
}

export function is_finite(spec: workload_spec): boolean {
  if (spec.kind === "busy") return spec.work_ns !== null;
  if (spec.kind === "requests") return spec.count !== null;
  if (spec.kind === "rt-app") return spec.duration_ns !== null || all_threads_end(spec.tasks);
  return spec.kind === "phased";
}
