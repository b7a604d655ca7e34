// Words for what goes wrong while the simulator runs: the op, the simulated time, the pCPU, and the
// part of the stack that is of use.

import path from "node:path";
import { inspect, types } from "node:util";
import { livelock, scheduler_fault } from "../../xen/common/faults";
import { cpupool, type hypervisor, pcpu, this_cpu } from "../../xen/include/sched";
import type { scheduler } from "../../xen/include/sched_if";
import { NOW, type s_time_t } from "../../xen/include/time";
import { input_error } from "../libxlu/errors";
import { PACKAGE_ROOT } from "../paths";
import { with_loop_limit } from "./loop_limit";

/** The frames from here down are the toolstack's, and the same for every fault. */
const TOOLSTACK_FRAME = /\/tools\/(loader|libxl|commands|shell|check)\/\w+\.[jt]s:/;

/** In seconds, to the nanosecond, as debug output has it. */
export function format_timestamp(ns: s_time_t): string {
  return `${Math.floor(ns / 1e9)}.${String(Math.floor(ns % 1e9)).padStart(9, "0")} s`;
}

function useful_frames(error: Error): string[] {
  const frames = (error.stack ?? "")
    .split("\n")
    .filter((line) => /^\s+at (?!.*\bnode:)/.test(line));
  const end = frames.findIndex((frame, i) => i > 0 && TOOLSTACK_FRAME.test(frame));
  return end < 0 ? frames : frames.slice(0, end);
}

export function describe_exception(error: unknown): string {
  if (!types.isNativeError(error)) return `it threw ${inspect(error)}`;
  return [`${error.name}: ${error.message}`, ...useful_frames(error)]
    .join("\n")
    .replace(/(\.m[jt]s)\.[jt]s:/g, "$1:");
}

function fault_at(what: string, cpu: pcpu, cause: string): input_error {
  return new input_error(
    null,
    `${what} at ${format_timestamp(NOW(cpu.xen))} on cpu${cpu.id}: ${cause}`,
  );
}

function is_explained(error: unknown): boolean {
  return [input_error, scheduler_fault, livelock].some((kind) => error instanceof kind);
}

type any_op = (...args: unknown[]) => unknown;

function guard_op(name: string, op: any_op, table: object): any_op {
  const gives_errno = ["adjust", "adjust_global", "adjust_vcpu"].includes(name);
  return (owner, a, b, c) => {
    try {
      const answer = with_loop_limit(() => op.call(table, owner, a, b, c));
      if (gives_errno && !Number.isInteger(answer)) throw new Error("it must return 0 or -EINVAL");
      return answer;
    } catch (error) {
      if (is_explained(error)) throw error;
      const xen = owner instanceof cpupool ? owner.xen : (owner as hypervisor);
      const cpu = a instanceof pcpu ? a : this_cpu(xen);
      throw fault_at(`${name} failed`, cpu, describe_exception(error));
    }
  };
}

/**
 * `sched`, with ops and counters that name themselves when they throw. Built-in schedulers go
 * without.
 */
export function guard_ops(sched: scheduler): scheduler {
  const guarded = Object.entries(sched).map(([name, value]) => [
    name,
    typeof value === "function" ? guard_op(name, value, sched) : value,
  ]);
  const counters = (sched.counters ?? []).map((it) => ({
    ...it,
    read: guard_op(`the counter ${it.name}`, it.read as any_op, it),
  }));
  return { ...Object.fromEntries(guarded), counters };
}

/** Outside its ops, a user's scheduler runs only in the handlers of its timers. */
function is_from_user(error: unknown): boolean {
  if (!types.isNativeError(error)) return true;
  const own = ["dist", "hw", "xen", "sched", "guests", "tools"].map((dir) =>
    path.join(PACKAGE_ROOT, dir, "/"),
  );
  // As the cache of bytecode names them.
  own.push("(xensim/dist/", " xensim/dist/");
  return useful_frames(error).some((at) => /:\d/.test(at) && !own.some((dir) => at.includes(dir)));
}

/** `error` as the user should see it. */
export function explain_fault(error: unknown, xen: hypervisor): input_error {
  if (error instanceof input_error) return error;
  if (error instanceof scheduler_fault || error instanceof livelock) {
    return fault_at(`${error.op ?? "the simulation"} failed`, error.cpu, error.message);
  }
  const what = is_from_user(error) ? "a timer's handler" : "the simulation";
  return fault_at(`${what} failed`, this_cpu(xen), describe_exception(error));
}
