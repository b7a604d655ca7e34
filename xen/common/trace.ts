// Hands each trace point to the listeners that want it.
//
// Xen: xen/common/trace.c, which fills buffers instead.

import type { cpupool, hypervisor, vcpu } from "../include/sched";
import type { complete_scheduler, sched_ops } from "../include/sched_if";
import type { trace_listener, tracer } from "../include/trace";

type any_function = (...args: unknown[]) => unknown;

function ignore(): void {}

function fan_out<K extends keyof tracer>(
  listeners: readonly trace_listener[],
  point: K,
): tracer[K] {
  const calls = listeners
    .filter((listener) => listener[point] !== undefined)
    .map((listener) => (listener[point] as any_function).bind(listener));
  if (calls.length <= 1) return calls[0] ?? ignore;
  return (...args: unknown[]): void => {
    for (const call of calls) call(...args);
  };
}

export function make_tracer(listeners: readonly trace_listener[]): tracer {
  return {
    boot: fan_out(listeners, "boot"),
    time_advanced: fan_out(listeners, "time_advanced"),
    domain_created: fan_out(listeners, "domain_created"),
    domain_destroyed: fan_out(listeners, "domain_destroyed"),
    runstate_change: fan_out(listeners, "runstate_change"),
    sched_switch: fan_out(listeners, "sched_switch"),
    migration: fan_out(listeners, "migration"),
    wake: fan_out(listeners, "wake"),
    sleep: fan_out(listeners, "sleep"),
    block: fan_out(listeners, "block"),
    yield: fan_out(listeners, "yield"),
    frequency_change: fan_out(listeners, "frequency_change"),
    class_change: fan_out(listeners, "class_change"),
    sched_event: fan_out(listeners, "sched_event"),
    op_call: fan_out(listeners, "op_call"),
    op_return: fan_out(listeners, "op_return"),
  };
}

/** An event of the scheduler's own, about `v` or the executing pCPU, for traces and the report. */
export function trace_event(xen: hypervisor, name: string, v: vcpu | null, value: number): void {
  xen.tracer?.sched_event(name, v, value);
}

/** `sched` with trace points around each op, if anyone listens to those. */
export function trace_ops(sched: complete_scheduler, trace: tracer | null): complete_scheduler {
  if (trace === null || (trace.op_call === ignore && trace.op_return === ignore)) return sched;

  const traced: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(sched)) {
    if (typeof value !== "function" || name === "global_init") continue;
    const op = name as keyof sched_ops;
    traced[op] = (pool: cpupool, ...args: unknown[]): unknown => {
      trace.op_call(pool, op, args);
      const result = (value as any_function)(pool, ...args);
      trace.op_return(pool, op, args, result);
      return result;
    };
  }
  return { ...sched, ...traced };
}
