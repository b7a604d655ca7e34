// Chooses the part of a real trace that is whole, and says why if that is not all of it.

import type { s_time_t } from "../../../xen/include/time";
import { format_time } from "../../format/table";
import type { notice_fn } from "../../libxlu/errors";
import { MAX_TIME_NS } from "../../libxlu/limits";
import type { trace_file } from "./file";
import { type real_host, some_cpus } from "./host";
import type { stretch, trace_scan } from "./scan";
import { type surveyed_vcpu, trace_survey } from "./survey";

/** The time before the first gap is used, unless a later stretch is this many times as long. */
const MUCH_LONGER = 10;
/** A trace in which more of the changes than this break a chain is refused. */
const MAX_BROKEN = 0.01;
/** A ragged start breaks no more chains than this for each vCPU. */
const MAX_RAGGED_BREAKS = 100;

/** The stretches of `span` in which no pCPU lost records. */
function whole_stretches(span: stretch, gaps: readonly stretch[]): stretch[] {
  const whole: stretch[] = [];
  const after_end = { from: span.to + 1, to: Infinity };
  let { from } = span;
  for (const gap of [...gaps.toSorted((a, b) => a.from - b.from), after_end]) {
    const to = Math.min(gap.from - 1, span.to);
    if (to > from) whole.push({ from, to });
    from = Math.max(from, gap.to);
  }
  return whole;
}

export class trace_trimmer {
  private range: stretch;

  constructor(
    private readonly file: trace_file,
    private readonly scan: trace_scan,
    private readonly mhz: number,
    private readonly tell: notice_fn,
  ) {
    this.range = scan.span;
    if (this.time_of(scan.span.to) <= MAX_TIME_NS) return;
    throw file.error("its timestamps span over 100 days; it is damaged, or was made without -D");
  }

  survey(host: real_host): trace_survey {
    this.leave_out_torn_end();
    this.leave_out_gaps();

    const whole = new trace_survey(this.file, host, this.range, this.mhz);
    if (whole.merger.nr_breaks === 0) return whole;
    return this.without_ragged_ends(whole) ?? this.despite_breaks(whole);
  }

  private leave_out_torn_end(): void {
    const { whole_bytes, size } = this.file;
    if (whole_bytes === size) return;
    const cause = `it is cut off or damaged after byte ${whole_bytes} of ${size}`;
    const advice = "copy it again, or record with -T and room on the disk";
    this.narrow({ from: this.range.from, to: this.scan.whole_rounds.to }, cause, advice);
  }

  private leave_out_gaps(): void {
    const gaps = this.scan.gaps.filter((gap) => gap.from <= this.range.to);
    if (gaps.length === 0) return;
    const stretches = whole_stretches(this.range, gaps);
    const longest = stretches.reduce((most, it) => Math.max(most, it.to - it.from), 0);
    const chosen = stretches.find((it) => MUCH_LONGER * (it.to - it.from) >= longest);

    const records = gaps.reduce((sum, gap) => sum + gap.records, 0);
    const cpus = some_cpus(gaps.map((gap) => gap.cpu));
    const first = gaps.reduce((least, gap) => Math.min(least, gap.from), Infinity);
    const when = format_time(Math.max(this.time_of(first), 0));
    const cause = `${records} records were lost on pCPUs ${cpus}, the first at ${when}`;
    const advice = "record again with -D, the mask 0x21000 and larger buffers (-S)";
    this.narrow(chosen ?? { from: 0, to: 0 }, cause, advice);
  }

  /** A file that starts or ends between two windows of a round shows only in broken chains. */
  private without_ragged_ends(whole: trace_survey): trace_survey | null {
    const { range } = this;
    const rounds = this.scan.whole_rounds;
    const is_at_end = this.first_break_time(whole) > this.time_of(rounds.to);
    const from = is_at_end ? range.from : Math.max(range.from, rounds.from);
    const to = Math.min(range.to, rounds.to);
    const may_help = is_at_end || whole.merger.nr_breaks <= MAX_RAGGED_BREAKS * whole.vcpus.length;
    if (from >= to || !may_help) return null;

    const survey = new trace_survey(this.file, whole.host, { from, to }, this.mhz);
    if (survey.merger.nr_breaks > 0) return null;
    const cause = `it is cut off at its ${is_at_end ? "end" : "start"}, where some pCPUs are missing`;
    this.narrow({ from, to }, cause, "copy it again, or record with -D and -T, and without -M");
    return survey;
  }

  private despite_breaks(survey: trace_survey): trace_survey {
    const { first_break, nr_breaks } = survey.merger;
    const { name } = first_break!.vcpu as surveyed_vcpu;
    const is_partial = this.scan.silent_cpus(survey.host.machine).length > 0;
    const cause = is_partial
      ? `It is a trace of only some pCPUs, ${some_cpus(this.scan.cpus)}`
      : "It may be of only some pCPUs for a time, begin with old records, or join several traces";
    const message =
      `records are missing: ${nr_breaks} of ${survey.nr_changes} changes of runstate do not follow ` +
      `from the one before, first for ${name} at ${format_time(this.first_break_time(survey))}. ` +
      `${cause}; record it again with -D and without -c`;
    if (is_partial || nr_breaks > MAX_BROKEN * survey.nr_changes) throw this.file.error(message);
    this.tell(`${message}. Here each vCPU keeps its last known state until its next record`);
    return survey;
  }

  private narrow(range: stretch, cause: string, advice: string): void {
    if (range.to <= range.from) {
      throw this.file.error(`${cause}, and no part of it is whole; ${advice}`);
    }
    const [from, to] = [range.from, range.to].map((cycles) => format_time(this.time_of(cycles)));
    const part =
      from === "0" ? `its first ${to}` : `from ${from} to ${to}, where time then starts at 0`;
    this.tell(`${cause}. Only the part that is whole is used, ${part}. For more, ${advice}`);
    this.range = range;
  }

  /** Since the file's first record. */
  private time_of(cycles: number): s_time_t {
    return (cycles - this.scan.span.from) * (1000 / this.mhz);
  }

  private first_break_time({ range, merger }: trace_survey): s_time_t {
    return this.time_of(range.from) + merger.first_break!.time;
  }
}
