// Keeps a user's scheduler out of the model's insides: what Xen could not show it, or let it set.
// Its code is compiled to pass each such access through the guard here. Reading works, with a
// notice, and writing fails the command.

import { guest_cpu } from "../../guests/cpu";
import { clock } from "../../hw/clock";
import * as hw from "../../hw/machine";
import { cpupool, domain, hypervisor, pcpu, vcpu } from "../../xen/include/sched";
import type { notice_fn } from "../libxlu/errors";
import { CLOSED_FIELDS, CLOSED_NAMES } from "./closed_fields";

type any_class = abstract new (...args: never[]) => object;

const CLOSED = new Map<any_class, Set<string>>([
  [vcpu, new Set(CLOSED_FIELDS.vcpu)],
  [domain, new Set(CLOSED_FIELDS.domain)],
  [pcpu, new Set(CLOSED_FIELDS.pcpu)],
  [cpupool, new Set(CLOSED_FIELDS.cpupool)],
  [hypervisor, new Set(CLOSED_FIELDS.hypervisor)],
]);

/** A scheduler may read these of a vCPU, but the results are made of them. */
const READ_ONLY = new Set(["runstate", "runstate_time", "runstate_entry_time"]);

/** The fields whose accesses are compiled to pass through the guard. */
export const GUARDED: ReadonlySet<string> = new Set([...CLOSED_NAMES, ...READ_ONLY]);

const MODEL: unknown[] = [...Object.values(hw), clock, guest_cpu];
const MUTATORS = new Set("set add delete clear fill sort reverse copyWithin".split(" "));

function is_struct(value: object): boolean {
  return CLOSED.has(value.constructor as any_class);
}

function refuse(field: string | symbol): never {
  const error = new Error(
    `it writes ${String(field)}, which is inside the model and would falsify the results; ` +
      "a scheduler changes the host only through xensim/sched, as with cpufreq_request()",
  );
  Error.captureStackTrace(error, refuse);
  throw error;
}

const NO_WRITES: ProxyHandler<object> = {
  set: (_, field) => refuse(field),
  defineProperty: (_, field) => refuse(field),
  deleteProperty: (_, field) => refuse(field),
};

const views = new WeakMap<object, object>();

/** `value`, but neither it nor what it leads to can be changed. Xen's structs stay themselves. */
function read_only(value: unknown): unknown {
  if (typeof value !== "object" || value === null || is_struct(value)) return value;
  if (!views.has(value)) views.set(value, new Proxy(value, { ...NO_WRITES, get: read_field }));
  return views.get(value);
}

function read_field(owner: object, field: string | symbol): unknown {
  const value = Reflect.get(owner, field);
  if (typeof value !== "function" || field === "constructor" || Array.isArray(owner))
    return read_only(value);
  const is_collection = Symbol.iterator in owner;
  return is_collection && !MUTATORS.has(field as string) ? value.bind(owner) : () => refuse(field);
}

/** Stands in for a struct while the scheduler gets at one of its guarded fields. */
const GUARDED_STRUCT: ProxyHandler<object> = {
  ...NO_WRITES,
  get: (owner, field) => (GUARDED.has(field as string) ? read_field : Reflect.get)(owner, field),
};

/** It answers what to use in place of `owner`, whose `field` the code at `place` is getting at. */
export type guard_fn = (owner: unknown, field: unknown, place: string) => unknown;

/** The notice names the first place only. */
export function insides_guard(notice: notice_fn): guard_fn {
  let message: string | null = null;
  return (owner, field, place) => {
    if (typeof field !== "string" || typeof owner !== "object" || owner === null) return owner;
    if (owner instanceof vcpu && READ_ONLY.has(field)) return new Proxy(owner, GUARDED_STRUCT);
    const is_closed = CLOSED.get(owner.constructor as any_class)?.has(field);
    if (!is_closed && !MODEL.includes(owner.constructor)) return owner;

    message ??=
      `${place}: the scheduler reads ${field}, which is inside the model. Xen has no such thing, so ` +
      "this cannot be ported; xensim/sched has vcpu_perf_read(), cpu_khz(), NOW() and their kin";
    notice(message);
    return is_closed ? new Proxy(owner, GUARDED_STRUCT) : read_only(owner);
  };
}
