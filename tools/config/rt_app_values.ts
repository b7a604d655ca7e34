// The numbers and names of an rt-app file, with rt-app's own defaults and limits.
//
// rt-app: src/rt-app_parse_config.c.

import type { rt_event, rt_phase } from "../../guests/workload_spec";
import { input_error } from "../libxlu/errors";
import type { json_member } from "../libxlu/json";
import { MAX_TIME_NS } from "../libxlu/limits";
import { text_of, type section } from "./rt_app_keys";
import { as_integer } from "./values";

const FOR_EVER = -1;
const MAX_LOOPS = 1e12;
/** json-c hands rt-app this in place of any larger number. */
const INT_MAX = 2 ** 31 - 1;
/** rt-app's name for a timer, condition or mutex that has none. */
const UNNAMED = "unknown";
/** A step of a run or sleep that has no end. */
const ENDLESS_STEP_NS = 1000 * 1e9;

export function integer_of(member: json_member, min: number, max: number): number {
  return as_integer(member.key, text_of(member), min, max);
}

/** A negative count is none. */
export function count_of(member: json_member, max: number): number {
  return amount_of(member, max) === FOR_EVER ? 0 : integer_of(member, 0, max);
}

/** Any negative number comes back as FOR_EVER. */
function amount_of(member: json_member, max: number): number {
  const amount = integer_of(member, -Infinity, Infinity);
  return amount < 0 ? FOR_EVER : amount > max ? INT_MAX : amount;
}

/** rt-app takes a time as unsigned, so a negative one has no end. */
export function ns_of(member: json_member): number {
  const us = amount_of(member, MAX_TIME_NS / 1000);
  return us === FOR_EVER ? Infinity : us * 1000;
}

/** Turns the first event that has no end into a phase that loops for ever. */
export function split_at_endless(phase: rt_phase): rt_phase[] {
  const is_endless = (event: rt_event): boolean => "ns" in event && event.ns === Infinity;
  const at = phase.events.findIndex(is_endless);
  if (at < 0) return [phase];

  const events = phase.events.map((it): rt_event =>
    is_endless(it) ? { op: it.op === "run" ? "run" : "sleep", ns: ENDLESS_STEP_NS } : it,
  );
  if (phase.loop === 0) return [{ ...phase, events }];
  // What follows is never reached, but its barriers still count this task among their parties.
  return [
    { ...phase, loop: 1, events: events.slice(0, at) },
    { ...phase, loop: null, events: [events[at]] },
    { ...phase, loop: 1, events: events.slice(at + 1) },
  ].filter((part) => part.events.length > 0);
}

export function required({ at, settings }: section, owner: string, key: string): json_member {
  const member = settings.get(key);
  if (member !== undefined) return member;
  throw new input_error(at, `${owner} has no "${key}"`);
}

export function name_in({ settings }: section, key: string): string {
  const member = settings.get(key);
  return member === undefined ? UNNAMED : text_of(member).text;
}

export function read_loop({ settings }: section, usual: number | null): number | null {
  const member = settings.get("loop");
  const loops = member === undefined ? usual : amount_of(member, MAX_LOOPS);
  return loops === FOR_EVER ? null : loops;
}
