// Opens a real trace: finds the stretch of it that can be trusted, and names whatever is amiss.

import { RUNSTATE_running } from "../../../xen/include/sched";
import { format_cpulist } from "../../../xen/lib/cpulist";
import { format_time } from "../../format/table";
import { input_error, located, type notice_fn } from "../../libxlu/errors";
import { MAX_TIME_NS } from "../../libxlu/limits";
import { trace_file } from "./file";
import { real_host, some_of } from "./host";
import { type stretch, trace_scan } from "./scan";
import { another_host, type surveyed_vcpu, trace_survey } from "./survey";

/** How far the rate that the records show may be from the true one. */
const RATE_TOLERANCE = 0.05;
/** The time before the first gap is used, unless a later stretch is this many times as long. */
const MUCH_LONGER = 10;
/** A trace in which more of the changes than this break a chain is refused. */
const MAX_BROKEN = 0.01;

export interface trace_source {
  trace: string;
  listings: string;
  /** Null is the listings' `cpu_mhz`. */
  cpu_mhz: number | null;
  /** Hears of the bytes as they are read: twice here, and once each time the past is watched. */
  on_read?: (bytes: number) => void;
}

function check_mask(file: trace_file, scan: trace_scan): void {
  if (scan.cpus.size > 0) return;
  const cause = "it has no changes of runstate, so xentrace's event mask was wrong";
  throw file.error(`${cause}; record it again with 'xentrace -D -e 0x21000'`);
}

function check_host(file: trace_file, scan: trace_scan, host: real_host): void {
  const { cpus } = host.machine;
  const foreign = [...scan.cpus].filter((id) => cpus[id] === undefined || cpus[id].parked);
  if (foreign.length > 0) {
    const list = format_cpulist(foreign.sort((a, b) => a - b));
    throw another_host(
      file,
      host,
      `it has pCPUs ${list}, which xl info lacks (with smt=0, give it -n)`,
    );
  }
  const sched = [...scan.schedulers].find((it) => !host.pools.some((pool) => pool.sched === it));
  if (sched !== undefined) {
    throw another_host(
      file,
      host,
      `it has events of the scheduler ${sched}, which no listed cpupool runs`,
    );
  }
}

function clock_rate(
  file: trace_file,
  scan: trace_scan,
  host: real_host,
  given: number | null,
  tell: notice_fn,
): number {
  const [mhz, shown] = [given ?? host.cpu_mhz, scan.mhz];
  const evidence = `the records show a clock of about ${Number(shown?.toPrecision(3))} MHz`;
  if (mhz === null) {
    const advice = "add all the output of 'xl info', or give --cpu-mhz";
    const reason = `there is no cpu_mhz, so the rate of the trace's clock is unknown; ${advice}`;
    throw new input_error({ file: host.file }, shown === null ? reason : `${reason} (${evidence})`);
  }
  if (shown === null || Math.abs(shown / mhz - 1) <= RATE_TOLERANCE) return mhz;
  if (given === null) throw another_host(file, host, `${evidence}, but cpu_mhz is ${mhz}`);
  tell(`${evidence}; --cpu-mhz ${mhz} counts all the same`);
  return mhz;
}

/** The stretches of `span` in which no pCPU lost records. */
function whole_stretches(span: stretch, gaps: readonly stretch[]): stretch[] {
  const whole: stretch[] = [];
  let { from } = span;
  for (const gap of [
    ...gaps.toSorted((a, b) => a.from - b.from),
    { from: span.to + 1, to: Infinity },
  ]) {
    const to = Math.min(gap.from - 1, span.to);
    if (to > from) whole.push({ from, to });
    from = Math.max(from, gap.to);
  }
  return whole;
}

/** Chooses the part of a trace to read, and says why if that is not all. */
class trace_trimmer {
  private range: stretch;

  constructor(
    private readonly file: trace_file,
    private readonly scan: trace_scan,
    private readonly mhz: number,
    private readonly tell: notice_fn,
  ) {
    this.range = scan.span;
    if ((scan.span.to - scan.span.from) * (1000 / mhz) > MAX_TIME_NS) {
      throw file.error(
        "its timestamps span more than 100 days; it is damaged, or was recorded without -D",
      );
    }
  }

  survey(host: real_host): trace_survey {
    this.leave_out_torn_end();
    this.leave_out_gaps();

    const whole = new trace_survey(this.file, host, this.range, this.mhz);
    if (whole.merger.nr_breaks === 0) return whole;
    return this.without_ragged_ends(whole) ?? this.despite_breaks(whole);
  }

  /** A file that starts or ends between two windows of a round shows only in broken chains. */
  private without_ragged_ends({
    file,
    host,
    range,
    mhz,
    merger,
    vcpus,
  }: trace_survey): trace_survey | null {
    const rounds = this.scan.whole_rounds;
    const is_at_end = range.from + (merger.first_break!.time * mhz) / 1000 > rounds.to;
    const from = is_at_end ? range.from : Math.max(range.from, rounds.from);
    const to = Math.min(range.to, rounds.to);
    if (from >= to || (!is_at_end && merger.nr_breaks > 100 * vcpus.length)) return null;
    const survey = new trace_survey(file, host, { from, to }, mhz);
    if (survey.merger.nr_breaks > 0) return null;
    const cause = is_at_end ? "it is cut off at its end" : "its start is cut off, as by -M";
    this.narrow({ from, to }, `${cause}, where only some pCPUs have records`);
    return survey;
  }

  private despite_breaks(survey: trace_survey): trace_survey {
    const { first_break, nr_breaks } = survey.merger;
    const { name } = first_break!.vcpu as surveyed_vcpu;
    const when = this.time(survey.range.from + (first_break!.time * this.mhz) / 1000);
    const sign = `records are missing: ${nr_breaks} of ${survey.nr_changes} changes of runstate do not follow from the one before, first for ${name} at ${when}`;
    const is_partial = silent_cpus(this.scan, survey.host).length > 0;
    const cause = is_partial
      ? `It is a trace of only some pCPUs, ${format_cpulist([...this.scan.cpus].sort((a, b) => a - b))}`
      : "It may be of only some pCPUs for a time, begin with old records, or join several traces";
    const message = `${sign}. ${cause}; record it again with -D and without -c`;
    if (is_partial || nr_breaks > MAX_BROKEN * survey.nr_changes) throw this.file.error(message);
    this.tell(`${message}. Here each vCPU keeps its last known state until its next record`);
    return survey;
  }

  private time(cycles: number): string {
    return format_time((cycles - this.scan.span.from) * (1000 / this.mhz));
  }

  private narrow(range: stretch, cause: string, advice = ""): void {
    if (!(range.to > range.from))
      throw this.file.error(`${cause}, and no part of it is whole${advice}`);
    const [from, to] = [this.time(range.from), this.time(range.to)];
    const part =
      from === "0" ? `its first ${to}` : `from ${from} to ${to}, where time then starts at 0`;
    this.tell(`${cause}. Only the part that is whole is used, ${part}${advice}`);
    this.range = range;
  }

  private leave_out_torn_end(): void {
    const { whole_bytes, size } = this.file;
    if (whole_bytes === size) return;
    const cause = `it is cut off or damaged after byte ${whole_bytes} of ${size}`;
    const advice = ". For all of it, copy it again, or record with -T and room on the disk";
    this.narrow({ from: this.range.from, to: this.scan.whole_rounds.to }, cause, advice);
  }

  private leave_out_gaps(): void {
    const gaps = this.scan.gaps.filter((gap) => gap.from <= this.range.to);
    if (gaps.length === 0) return;
    const stretches = whole_stretches(this.range, gaps);
    const longest = stretches.reduce((most, it) => Math.max(most, it.to - it.from), 0);
    const chosen = stretches.find((it) => MUCH_LONGER * (it.to - it.from) >= longest);

    const records = gaps.reduce((sum, gap) => sum + gap.records, 0);
    const cpus = format_cpulist([...new Set(gaps.map((gap) => gap.cpu))].sort((a, b) => a - b));
    const first = gaps.reduce((least, gap) => Math.min(least, gap.from), Infinity);
    const cause = `${records} records were lost on pCPUs ${cpus}, the first at ${this.time(Math.max(first, this.range.from))}`;
    const advice = ". For more, record again with -D, the mask 0x21000 and larger buffers (-S)";
    this.narrow(chosen ?? { from: 0, to: 0 }, cause, advice);
  }
}

function silent_cpus(scan: trace_scan, { machine }: real_host): number[] {
  return [...machine.cpus.keys()].filter((id) => !scan.cpus.has(id) && !machine.cpus[id].parked);
}

/** Only under null, which has no slices, can a vCPU run for long without a record. */
function explain_silence(scan: trace_scan, survey: trace_survey, tell: notice_fn): void {
  const silent = new Set(silent_cpus(scan, survey.host));
  const busy = survey.vcpus.filter((v) => {
    const { cpu, is_running } = v.domain.vcpus[v.vcpu_id];
    if (v.initial !== null || !is_running || v.domain.pool.sched !== "null") return false;
    if (v.domid === 0 || !silent.delete(cpu!)) return false;
    [v.initial, v.initial_cpu] = [RUNSTATE_running, cpu!];
    return true;
  });
  if (busy.length > 0) {
    tell(
      `${some_of(busy.map((v) => v.name))}: no records, but listed as running, so taken to be busy`,
    );
  }
  if (silent.size === 0) return;
  const advice =
    "If this is a trace of only some pCPUs (xentrace -c), or the listings are of another host, record both again";
  tell(
    `pCPUs ${format_cpulist([...silent])} have no records, so they are taken to be idle. ${advice}`,
  );
}

/** Gives each pCPU that no listing places to the pool of a domain that used it, or else to the first. */
function place_cpus({ host, vcpus }: trace_survey): void {
  const unplaced = host.pools.filter((pool) => pool.cpus === null);
  const is_listed = unplaced.length < host.pools.length;
  const owners = host.machine.cpus.map(({ parked }) =>
    parked || is_listed ? null : host.pools[0],
  );
  for (const v of is_listed ? [] : vcpus) {
    for (const cpu of [v.domain.vcpus[v.vcpu_id].cpu ?? [], ...v.ran_on].flat())
      owners[cpu] = v.domain.pool;
  }
  for (const pool of unplaced) pool.cpus = [...owners.keys()].filter((id) => owners[id] === pool);
  if (is_listed || unplaced.length === 1) return;
  const guess = some_of(
    unplaced.map(({ name, cpus }) => `${name} has ${format_cpulist(cpus!) || "none"}`),
  );
  host.tell(
    `the cpupools' pCPUs are not listed. By where their domains ran, ${guess}; add the output of 'xl cpupool-list -c'`,
  );
}

export function open_trace(source: trace_source, notice: notice_fn): trace_survey {
  const tell: notice_fn = (message) => notice(located({ file: source.trace }, message));
  const file = new trace_file(source.trace, source.on_read);
  const host = new real_host(source.listings, notice);
  const scan = new trace_scan(file);
  check_mask(file, scan);
  check_host(file, scan, host);

  const mhz = clock_rate(file, scan, host, source.cpu_mhz, tell);
  const survey = new trace_trimmer(file, scan, mhz, tell).survey(host);
  if (survey.end === 0) throw file.error("no time passes in it; record for longer, as with -T 10");
  explain_silence(scan, survey, tell);
  survey.remarks().forEach((remark) => tell(remark));
  place_cpus(survey);
  return survey;
}
