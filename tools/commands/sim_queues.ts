// `queues`: who ran and who waited at one instant of a host's past.

import { dump_runq } from "../../xen/common/sysctl";
import {
  type hypervisor,
  is_idle_vcpu,
  type pcpu,
  type vcpu,
  vcpu_name,
} from "../../xen/include/sched";
import { format_instant, format_table, format_time } from "../format/table";
import { format_duration, parse_duration } from "../libxlu/duration";
import { input_error } from "../libxlu/errors";
import { is_held_by_cap, is_waiting } from "../xentrace/waits";
import { type command, print } from "./command";
import { read_past, TRACE_OPTIONS } from "./window";

/** Each pCPU's vCPU, and those that belong to it and wait, the longest first. */
function occupancy(xen: hypervisor, at: number, names: readonly string[]): string[] {
  const waiting = xen.cpus.map((): vcpu[] => []);
  for (const v of xen.domains.flatMap((d) => d.vcpus).filter(is_waiting)) {
    waiting[v.processor.id].push(v);
  }
  const named = (v: vcpu): string =>
    is_idle_vcpu(v) ? "idle" : `${vcpu_name(v)} (${names[v.domain.domain_id]})`;
  const waiter = (v: vcpu): string =>
    `${named(v)} ${is_held_by_cap(v) ? "capped " : ""}for ${format_time(at - v.runstate_entry_time)}`;
  const waiters = ({ id }: pcpu): string =>
    waiting[id]
      .sort((a, b) => a.runstate_entry_time - b.runstate_entry_time)
      .map(waiter)
      .join(", ");
  return format_table<pcpu>(
    [
      { title: "pCPU", cell: (cpu) => cpu.id },
      { title: "Running", align: "left", cell: (cpu) => named(cpu.curr) },
      { title: "Waiting", align: "left", cell: waiters },
    ],
    xen.cpus,
  );
}

/** What `debug-keys r` would have logged at `at`. The clock may be a nanosecond past that. */
function scheduler_dump(xen: hypervisor, at: number): string[] {
  const { now } = xen.clock;
  xen.console.length = 0;
  xen.clock.now = at;
  dump_runq(xen);
  xen.clock.now = now;
  return ["", ...xen.console];
}

export const main_queues: command = {
  usage: "[T] [--trace TRACE --listings FILE]",
  options: TRACE_OPTIONS,
  operands: [0, 1],
  details: `It shows the host once all that happens at T has happened; without T, as it is now.
For a simulated host, the scheduler's own dump follows, as from 'debug-keys r'.`,
  examples: ["queues", "queues 1.23s"],
  run(ctx, args) {
    const source = read_past(ctx, args);
    const [text] = args.operands;
    const at = text === undefined ? source.end : parse_duration(text, null);
    if (at > source.end) {
      throw new input_error(null, `${text} is past the end, at ${format_duration(source.end)}`);
    }

    let xen: hypervisor;
    const names = source.names(at + 1);
    const show = (): void => {
      const dump = source.trace === null ? scheduler_dump(xen, at) : [];
      print(ctx, [`At ${format_instant(at)}:`, ...occupancy(xen, at, names), ...dump]);
    };
    source.watch({ from: at, to: at + 1 }, [{ open: (it) => (xen = it), close: show }]);
  },
};
