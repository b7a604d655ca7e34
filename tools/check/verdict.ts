// Runs one scenario twice, the first time under the monitor, and says what broke.

import { type pcpu, this_cpu, type vcpu, vcpu_name } from "../../xen/include/sched";
import { NOW, type s_time_t } from "../../xen/include/time";
import type { trace_listener } from "../../xen/include/trace";
import { run_scenario, type scenario } from "../shell/scenario";
import type { boot_overrides } from "../config/boot";
import { format_timestamp } from "../loader/faults";
import { input_error, type notice_fn } from "../libxlu/errors";
import { ends_within } from "./cpu_limit";
import { monitor, type rule } from "./monitor";

export interface violation {
  rule: rule;
  /** With the time and the place. */
  message: string;
  time: s_time_t;
  /** The scenario's line that was running, if that is known. */
  line: number | null;
  /** It ran into the limit on CPU time, so each further try would cost as much. */
  hung: boolean;
}

/** The switches of a run: for each, the time, the pCPU, and the next vCPU's domain and id. */
class switch_log implements trace_listener {
  readonly numbers: number[] = [];

  sched_switch(cpu: pcpu, _prev: vcpu, next: vcpu): void {
    this.numbers.push(NOW(cpu.xen), cpu.id, next.domain.domain_id, next.vcpu_id);
  }

  time_of(index: number): s_time_t {
    return this.numbers[4 * index] ?? Infinity;
  }

  describe(index: number): string {
    const [time, cpu, domain_id, vcpu_id] = this.numbers.slice(4 * index, 4 * index + 4);
    if (time === undefined) return "nothing";
    const name = vcpu_name({ domain: { domain_id }, vcpu_id } as vcpu);
    return `to ${name} on cpu${cpu} at ${format_timestamp(time)}`;
  }
}

function compare_runs(first: switch_log, second: switch_log): violation | null {
  const [short, long] = [first.numbers, second.numbers].sort((a, b) => a.length - b.length);
  const at = long.findIndex((number, i) => number !== short[i]);
  if (at < 0) return null;
  const index = at >> 2;
  const message =
    `two runs differ: switch ${index + 1} was ${first.describe(index)}, ` +
    `and then ${second.describe(index)}`;
  const time = Math.min(first.time_of(index), second.time_of(index));
  return { rule: "determinism", message, time, line: null, hung: false };
}

function hang({ xen, ops_under_way }: monitor, limit_ms: number): violation {
  const time = xen === null ? 0 : NOW(xen);
  const place = `${format_timestamp(time)} on cpu${xen === null ? 0 : this_cpu(xen).id}`;
  const message =
    `${ops_under_way.at(-1) ?? "the simulation"} was still at ${place} after ${limit_ms / 1000} s ` +
    "of CPU time: an endless loop, or slices of next to no time";
  return { rule: "no_fault", message, time, line: null, hung: true };
}

export interface verdict_options extends boot_overrides {
  /** Of CPU time. Nothing else stops a loop in code that is not the user's. The default is none. */
  limit_ms?: number;
  /** Leaves the second run out. */
  once?: boolean;
  notice?: notice_fn;
}

export function check_scenario(
  scenario: scenario,
  options: verdict_options = {},
): violation | null {
  const { limit_ms, once, notice, ...overrides } = options;
  let watcher = new monitor();
  let difference: violation | null = null;

  function run(): void {
    const [first, second] = [new switch_log(), new switch_log()];
    watcher = new monitor();
    run_scenario(scenario, { ...overrides, notice, listeners: [first, watcher] });
    watcher.finish();
    if (once) return;
    run_scenario(scenario, { ...overrides, listeners: [second] });
    difference = compare_runs(first, second);
  }

  try {
    if (limit_ms === undefined) run();
    else if (!ends_within(limit_ms, run)) return hang(watcher, limit_ms);
    return difference;
  } catch (error) {
    if (!(error instanceof input_error)) throw error;
    const [rule, time] = [watcher.broken ?? "no_fault", watcher.xen?.clock.now ?? 0];
    const message = watcher.broken ? `at ${format_timestamp(time)}, ${error.reason}` : error.reason;
    return { rule, message, time, line: error.at?.line ?? null, hung: false };
  }
}
