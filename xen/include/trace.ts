// Trace points: the one way to watch a host. Every trace format, the report and the checker listen.
//
// Xen: xen/include/public/trace.h. A trace point costs one comparison while nobody listens.

import type { cpupool, domain, hypervisor, pcpu, runstate, vcpu } from "./sched";
import type { sched_ops } from "./sched_if";

/** Why a vCPU's processor changed. A scheduler may give words of its own. */
export type migration_reason =
  /** A scheduler's choice of a pCPU for a vCPU that had none. */
  | "place"
  /** Its affinity was set. */
  | "pin"
  /** Its domain or its pCPU changed pools. */
  | "pool"
  /** Another pCPU took it from a queue. */
  | "steal"
  /** The scheduler evened the load. */
  | "balance"
  /** Its turn on a fast pCPU began or ended. */
  | "turn"
  /** It borrowed a fast pCPU, or gave one back. */
  | "loan"
  | (string & {});

/** The time of an event is `NOW(xen)`, and the pCPU on which it happens `this_cpu(xen)`. */
export interface tracer {
  /** First of all. Unless the host comes from a checkpoint, its pCPUs idle and it has no pool. */
  boot(xen: hypervisor): void;
  /** Time has moved on to the next event, or to the end of a run. Nothing has happened yet. */
  time_advanced(): void;

  /** With all its vCPUs, and still paused. */
  domain_created(d: domain): void;
  /** Paused, and still known to its scheduler. */
  domain_destroyed(d: domain): void;

  /** Idle vCPUs too. The new state is `v.runstate`. At a switch, prev's comes before next's. */
  runstate_change(v: vcpu, old: runstate): void;
  /** After the two changes of runstate. The code of `next` runs `cpu.hw.overhead_ns` from now. */
  sched_switch(cpu: pcpu, prev: vcpu, next: vcpu): void;
  /** Just before `sched_switch`, if next last ran elsewhere. */
  migration(v: vcpu, from: pcpu, to: pcpu, reason: migration_reason): void;
  wake(v: vcpu): void;
  sleep(v: vcpu): void;
  block(v: vcpu): void;
  yield(v: vcpu): void;

  /** The new speed is `cpu.hw.freq.pstate.khz`. */
  frequency_change(cpu: pcpu, old_khz: number): void;
  /** `cpu.fast` has flipped. It starts as false. */
  class_change(cpu: pcpu): void;

  /** A scheduler has called `trace_event()`. */
  sched_event(name: string, v: vcpu | null, value: number): void;

  /** A call into a scheduler, with its arguments after the pool. Calls can nest. */
  op_call(pool: cpupool, op: keyof sched_ops, args: readonly unknown[]): void;
  op_return(pool: cpupool, op: keyof sched_ops, args: readonly unknown[], result: unknown): void;
}

export interface trace_listener extends Partial<tracer> {
  /** It wants `xen.audit` set. */
  audits?: boolean;
}
