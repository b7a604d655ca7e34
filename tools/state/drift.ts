// Says when a replay does not give the past that the user has seen.

import { RUNSTATE_running, vcpu_runstate_time } from "../../xen/include/sched";
import { sha256 } from "../format/sha256";
import type { host } from "../libxl/host";
import { has_unfinished_program } from "../libxl/run";
import { PROGRAM } from "../paths";
import type { digests } from "./journal";
import type { host_history } from "./session";

const MAX_NAMED = 5;

/** Differs, in all likelihood, between two hosts whose schedules have differed. */
export function digest_of({ now, xen }: host): string {
  const numbers = [now, xen.switches];
  for (const d of xen.domains) {
    for (const v of d.vcpus) numbers.push(v.processor.id, vcpu_runstate_time(v, RUNSTATE_running));
  }
  return sha256([new Uint8Array(Float64Array.from(numbers).buffer)]).slice(0, 16);
}

/** The first entry for which both have a digest, and not the same; -1 if there is none. */
export function first_difference(old: digests, now: digests): number {
  return old.findIndex((digest, i) => digest !== null && (now[i] ?? digest) !== digest);
}

function name_entry({ operations }: host_history, entry: number): string {
  return `entry ${entry} (${entry === 0 ? "boot" : operations[entry - 1].op.replaceAll("_", "-")})`;
}

/** A `run` without a duration is stored with the time at which it ended then. */
function unfinished_note(live: host): string {
  const names = [...live.ctx.guests.values()]
    .filter(has_unfinished_program)
    .map(({ name }) => name);
  if (names.length === 0) return "";
  const shown = names.slice(0, MAX_NAMED).join(", ") + (names.length > MAX_NAMED ? ", ..." : "");
  return `\nEach run ends when it did, and the programs of ${shown} have not finished by then; '${PROGRAM} run' goes on until they have.`;
}

/** `live` is the host at the history's end. */
export function code_has_changed(live: host, entry: number): string {
  return (
    `the scheduler or the simulator has changed: from ${name_entry(live, entry)} on, this history ` +
    `gives other results than it did. Going on with the new ones.${unfinished_note(live)}`
  );
}

export function not_deterministic(history: host_history, entry: number): string {
  return (
    `the scheduler is not deterministic: from ${name_entry(history, entry)} on, the same code gives ` +
    "other results at each replay. Draw with cpumask_any() or a generator of your own, not " +
    "Math.random(), and read the time with NOW()."
  );
}
