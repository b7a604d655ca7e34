// `trace`: the host's past, event by event.

import { isatty } from "node:tty";
import type { domain } from "../../xen/include/sched";
import { buffered, write_file } from "../format/output";
import { input_error, quoted } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { type domain_test, narrowed } from "../xentrace/narrow";
import { ops_trace } from "../xentrace/ops";
import { perfetto_trace } from "../xentrace/perfetto";
import { switches_trace } from "../xentrace/switches";
import type { observer } from "../xentrace/watch";
import { XENALYZE_MAX_CPUS, xentrace_trace } from "../xentrace/xentrace";
import { user_path, type command, type context } from "./command";
import { usage_error } from "./options";
import { write_output } from "./output";
import { read_past_domains } from "./past_domains";
import { read_past, read_window, TRACE_OPTIONS, WINDOW_OPTIONS } from "./window";

const XENALYZE_MAX_VCPUS = 256;

type text_format = (
  write: (text: string) => void,
  names: string[],
  is_shown: domain_test,
) => observer;

const TEXT_FORMATS: Readonly<Record<string, text_format>> = {
  switches: switches_trace,
  ops: ops_trace,
  perfetto: (write, names, is_shown) => new perfetto_trace(write, names, is_shown),
};

const FORMATS = [...Object.keys(TEXT_FORMATS), "xentrace"];

function read_format(format: string | undefined): string {
  if (format !== undefined && FORMATS.includes(format)) return format;
  const reason =
    format === undefined
      ? `'xl trace' needs --format, one of ${FORMATS.join(", ")}.`
      : `--format: ${quoted(format)} is unknown; ${way_out(format, FORMATS)}`;
  throw usage_error("trace", main_trace, reason);
}

/** Says what xenalyze cannot read. */
function xenalyze_notices(ctx: context, is_shown: domain_test): observer {
  let has_told = false;
  const domain_created = (d: domain): void => {
    if (has_told || d.vcpus.length <= XENALYZE_MAX_VCPUS || !is_shown(d)) return;
    has_told = true;
    const has = `domain ${d.domain_id} has ${d.vcpus.length}`;
    ctx.notice(`xenalyze reads no domain of more than ${XENALYZE_MAX_VCPUS} vCPUs, and ${has}`);
  };
  return {
    domain_created,
    open({ cpus, domains }) {
      if (cpus.length > XENALYZE_MAX_CPUS) {
        ctx.notice(`xenalyze reads no trace of more than ${XENALYZE_MAX_CPUS} pCPUs`);
      }
      domains.forEach(domain_created);
    },
  };
}

export const main_trace: command = {
  usage: "--format F [-d DOMAIN] [--from T] [--to T] [--trace TRACE --listings FILE] [-o FILE]",
  options: [
    { name: "format", letter: "f", value: "F", help: "One of the formats below." },
    { name: "domain", letter: "d", value: "DOMAIN", help: "Only what concerns this domain." },
    ...WINDOW_OPTIONS,
    ...TRACE_OPTIONS,
    { name: "output", letter: "o", value: "FILE", help: "Write to FILE, not to standard output." },
  ],
  details: `switches  A line for each context switch: TIME_NS cpuN PREV NEXT.
ops       A line for each call into the scheduler, with its arguments and result.
perfetto  JSON for Perfetto, with a track for each pCPU and vCPU, and counters.
xentrace  Xen's binary records, for xenalyze --cpu-hz=1G.`,
  examples: [
    "trace --format ops -d web --from 1s --to 2s",
    "trace --format perfetto -o trace.json",
  ],
  run(ctx, args) {
    const { output = "-", domain } = args.values;
    const format = read_format(args.values.format);
    const past = read_past(ctx, args);
    if (format === "ops" && past.trace !== null) {
      throw new input_error(null, "a real host's trace does not hold the calls of ops");
    }
    const window = read_window(ctx, args, past);
    const is_meant = read_past_domains(past, domain);
    const is_shown: domain_test = (d) => is_meant(d.domain_id);
    const watch = (it: observer, ...others: observer[]): void =>
      past.watch(window, [domain === undefined ? it : narrowed(it, is_shown), ...others]);

    if (format !== "xentrace") {
      const names = past.names(window.to);
      return write_output(ctx, output, (sink) =>
        buffered(sink, (write) => watch(TEXT_FORMATS[format](write, names, is_shown))),
      );
    }
    if (output === "-" && isatty(1)) {
      throw new input_error(
        null,
        "xentrace's format is binary and not for a terminal; give -o FILE",
      );
    }
    write_file(output === "-" ? "/dev/stdout" : user_path(ctx, output), (write) =>
      watch(new xentrace_trace(write, is_shown), xenalyze_notices(ctx, is_shown)),
    );
  },
};
