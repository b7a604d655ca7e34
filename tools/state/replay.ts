// Makes a host from its history.

import { read_boot, type boot_overrides } from "../config/boot";
import { host, type host_options } from "../libxl/host";
import type { boot_config, operation } from "../libxl/operations";
import { input_error, type notice_fn } from "../libxlu/errors";
import type { s_time_t } from "../../xen/include/time";
import type { trace_listener } from "../../xen/include/trace";
import { PROGRAM } from "../paths";
import type { host_history } from "./session";

/** Runs `step`, and names the history's entry if it fails. The boot is entry 0. */
function replaying<T>(entry: number, what: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    const where = `entry ${entry} of the host's history (${what}) no longer works`;
    const way_out = `Mend the cause, or keep the output of '${PROGRAM} history' and boot again.`;
    if (!(error instanceof input_error)) throw new Error(`${where}. ${way_out}`, { cause: error });
    throw new input_error(null, `${where}: ${error.message}\n${way_out}`);
  }
}

export function replay_boot({ boot }: host_history, options: host_options = {}): host {
  return replaying(0, "boot", () => new host(boot, options));
}

function replay_operation(past: host, entry: number, op: operation): void {
  replaying(entry, op.op.replaceAll("_", "-"), () => past.apply(op));
}

/**
 * Takes `past` to the history's end, and shows it to `after_operation` on the way. The past has had
 * its notices, so the host has nobody to tell until it is given someone.
 */
export function replay(
  history: host_history,
  past: host = replay_boot(history),
  after_operation: () => void = () => {},
): host {
  for (let done = past.operations.length; done < history.operations.length; done++) {
    replay_operation(past, done + 1, history.operations[done]);
    after_operation();
  }
  return past;
}

/**
 * Replays a history up to `to`, for `listeners`. The clock stops at each of the rising `stops`, event
 * or no event, and `at_stop` sees the host at those before the end. What comes before the first stop
 * may be left out.
 */
export function replay_with_stops(
  history: host_history,
  to: s_time_t,
  stops: readonly s_time_t[],
  listeners: trace_listener[],
  at_stop: (past: host) => void = () => {},
): host {
  const past =
    history.resume?.(stops[0] ?? 0, { listeners }) ?? replay_boot(history, { listeners });
  const pending = stops.toReversed();

  for (let entry = past.operations.length + 1; entry <= history.operations.length; entry++) {
    const op = history.operations[entry - 1];
    while (op.op === "run" && (pending.at(-1) ?? Infinity) < Math.min(op.until_ns, to)) {
      const until_ns = pending.pop()!;
      if (until_ns > past.now) replay_operation(past, entry, { op: "run", until_ns });
      at_stop(past);
    }
    const is_last = op.op === "run" && op.until_ns >= to;
    replay_operation(past, entry, is_last ? { op: "run", until_ns: to } : op);
    if (is_last) break;
    history.verify?.(past, entry);
  }
  return past;
}

/** The boot that stands in for a missing one. */
export function default_boot(overrides: boot_overrides, notice: notice_fn): boot_config {
  const config = read_boot([], ".", overrides, notice);
  if (overrides.host === undefined && overrides.params === undefined) {
    const what = `${config.machine.name} with sched=${config.sched}`;
    const advice = `'${PROGRAM} boot' starts another`;
    notice(`No host is running: booting the default, ${what}. ${advice}.`);
  }
  return config;
}
