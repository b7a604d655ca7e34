// The options of the commands that look at a past: whose it is, and which stretch of it.

import { format_duration, parse_duration } from "../libxlu/duration";
import { input_error } from "../libxlu/errors";
import { type past, simulated_past } from "../xentrace/past";
import type { trace_source } from "../xentrace/real/open";
import type { time_window } from "../xentrace/watch";
import { type command_args, type context, type option_spec, user_path } from "./command";
import { EXIT_USAGE } from "./options";

const MAX_CLOCK_MHZ = 100_000;

export const WINDOW_OPTIONS: option_spec[] = [
  { name: "from", value: "T", help: "Start at T, as in 1.5s." },
  { name: "to", value: "T", help: "Stop just before T." },
];

/** What is needed to read a real host's trace. */
export const LISTINGS_OPTIONS: option_spec[] = [
  {
    name: "listings",
    value: "FILE",
    help: "The real host's xl info, list, vcpu-list and sched-*, as saved.",
  },
  {
    name: "cpu-mhz",
    value: "MHZ",
    help: "The rate of the trace's clock, if not xl info's cpu_mhz.",
  },
];

export const TRACE_OPTIONS: option_spec[] = [
  { name: "trace", value: "TRACE", help: "Look at a real host's xentrace file instead." },
  ...LISTINGS_OPTIONS,
];

/** The real trace `file`, with what LISTINGS_OPTIONS say of it. */
export function read_trace_source(
  ctx: context,
  file: string,
  { values }: command_args,
): trace_source {
  const { as_number }: typeof import("../config/values") = require("../config/values");
  const { listings, "cpu-mhz": mhz } = values;
  if (!listings) {
    const cause = "a trace has no names, topology or clock rate, so it needs --listings FILE";
    const commands = "xl info -n; xl list; xl vcpu-list; xl sched-credit; xl sched-credit2";
    throw new input_error(null, `${cause}: the traced host's output of '${commands}'`, EXIT_USAGE);
  }
  const at = { file: "command line" };
  return {
    trace: file === "-" ? "/dev/stdin" : user_path(ctx, file),
    listings: listings === "-" ? "/dev/stdin" : user_path(ctx, listings),
    cpu_mhz:
      mhz === undefined ? null : as_number("--cpu-mhz", { text: mhz, at }, 0.001, MAX_CLOCK_MHZ),
  };
}

/** The simulated host's, unless TRACE_OPTIONS name a real one's. */
export function read_past(ctx: context, args: command_args): past {
  const { values } = args;
  if (values.trace !== undefined) {
    const { open_trace }: typeof import("../xentrace/real/open") = require("../xentrace/real/open");
    const { real_past }: typeof import("../xentrace/real/play") = require("../xentrace/real/play");
    return new real_past(open_trace(read_trace_source(ctx, values.trace, args), ctx.notice));
  }
  const stray = LISTINGS_OPTIONS.find(({ name }) => values[name] !== undefined);
  if (stray) throw new input_error(null, `--${stray.name} goes with --trace TRACE`);
  return simulated_past(ctx.session);
}

export function read_window(
  ctx: context,
  { values }: command_args,
  { end, trace }: past,
): time_window {
  const from = values.from === undefined ? 0 : parse_duration(values.from, { file: "--from" });
  const to = values.to === undefined ? Infinity : parse_duration(values.to, { file: "--to" });
  const subject = trace === null ? "the host has run" : "the trace lasts";
  const has_run = `${subject} for ${format_duration(end)}`;

  if (to <= from) {
    throw new input_error(null, `--to ${values.to} is not after --from ${values.from ?? 0}`);
  }
  if (from > end) throw new input_error(null, `--from ${values.from} is past the end: ${has_run}`);
  if (to !== Infinity && to > end) ctx.notice(`--to ${values.to} is past the end: ${has_run}`);
  return { from, to };
}
