// Says when a replay does not give the past that the user has seen.

import { createHash } from "node:crypto";
import { RUNSTATE_running, vcpu_runstate_time } from "../../xen/include/sched";
import type { host } from "../libxl/host";
import { has_unfinished_program } from "../libxl/run";
import { PROGRAM } from "../paths";
import type { host_history } from "./session";

const MAX_NAMED = 5;

/** Differs, in all likelihood, between two hosts whose schedules have differed. */
export function digest_of({ now, xen }: host): string {
  const numbers = [now, xen.switches];
  for (const d of xen.domains) {
    for (const v of d.vcpus) numbers.push(v.processor.id, vcpu_runstate_time(v, RUNSTATE_running));
  }
  return createHash("sha256").update(Float64Array.from(numbers)).digest("hex").slice(0, 16);
}

function name_entry({ operations }: host_history, entry: number): string {
  return `entry ${entry} (${entry === 0 ? "boot" : operations[entry - 1].op.replaceAll("_", "-")})`;
}

/** A `run` without a duration is stored with the time at which it ended then. */
function unfinished_note(now: host): string {
  const names = [...now.ctx.guests.values()].filter(has_unfinished_program).map(({ name }) => name);
  if (names.length === 0) return "";
  const shown = names.slice(0, MAX_NAMED).join(", ") + (names.length > MAX_NAMED ? ", ..." : "");
  return `\nEach run ends when it did, and the programs of ${shown} have not finished by then; '${PROGRAM} run' goes on until they have.`;
}

/** `now` is the host at the history's end. */
export function code_has_changed(now: host, entry: number): string {
  return (
    `the scheduler or the simulator has changed: from ${name_entry(now, entry)} on, this history ` +
    `gives other results than it did. Going on with the new ones.${unfinished_note(now)}`
  );
}

export function not_deterministic(history: host_history, entry: number): string {
  return (
    `the scheduler is not deterministic: from ${name_entry(history, entry)} on, the same code gives ` +
    "other results at each replay. Draw with cpumask_any() or a generator of your own, not " +
    "Math.random(), and read the time with NOW()."
  );
}
