// Opens a real trace: holds it against the listings, and names whatever is amiss.

import { RUNSTATE_running } from "../../../xen/include/sched";
import { format_cpulist } from "../../../xen/lib/cpulist";
import { input_error, located, type notice_fn } from "../../libxlu/errors";
import { trace_file } from "./file";
import { real_host, some_cpus, some_of } from "./host";
import { trace_scan } from "./scan";
import { another_host, type trace_survey } from "./survey";
import { trace_trimmer } from "./trim";

/** How far the rate that the records show may be from the true one. */
const RATE_TOLERANCE = 0.05;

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
    const sign = `it has pCPUs ${some_cpus(foreign)}, which xl info lacks (with smt=0, give it -n)`;
    throw another_host(file, host, sign);
  }
  const sched = [...scan.schedulers].find((it) => !host.pools.some((pool) => pool.sched === it));
  if (sched === undefined) return;
  const sign = `it has events of the scheduler ${sched}, which no listed cpupool runs`;
  throw another_host(file, host, sign);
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

/** Only under null, which has no slices, can a vCPU run for long without a record. */
function explain_silence(scan: trace_scan, survey: trace_survey, tell: notice_fn): void {
  const silent = new Set(scan.silent_cpus(survey.host.machine));
  const busy: string[] = [];
  for (const v of survey.vcpus) {
    const { cpu, is_running } = v.domain.vcpus[v.vcpu_id];
    const may_be_busy = v.initial === null && v.domid !== 0 && v.domain.pool.sched === "null";
    if (!may_be_busy || !is_running || !silent.has(cpu!)) continue;
    [v.initial, v.initial_cpu] = [RUNSTATE_running, cpu!];
    silent.delete(cpu!);
    busy.push(v.name);
  }
  if (busy.length > 0)
    tell(`${some_of(busy)}: no records, but listed as running, so taken as busy`);
  if (silent.size === 0) return;
  tell(
    `pCPUs ${some_cpus(silent)} have no records, so they are taken to be idle. If this is a trace ` +
      "of only some pCPUs (xentrace -c), or the listings are of another host, record both again",
  );
}

/** Without `cpupool-list -c`, a pCPU is in the pool of a domain that used it, or else the first. */
function place_cpus({ host, vcpus }: trace_survey): void {
  const { pools, machine } = host;
  if (pools.some((pool) => pool.cpus !== null)) {
    for (const pool of pools) pool.cpus ??= [];
    return;
  }
  const owners = machine.cpus.map(({ parked }) => (parked ? null : pools[0]));
  for (const { domain, vcpu_id, ran_on } of vcpus) {
    for (const cpu of [domain.vcpus[vcpu_id].cpu, ...ran_on]) {
      if (cpu !== null) owners[cpu] = domain.pool;
    }
  }
  for (const pool of pools) pool.cpus = [...owners.keys()].filter((id) => owners[id] === pool);
  if (pools.length === 1) return;
  const guess = pools.map(({ name, cpus }) => `${name} has ${format_cpulist(cpus!) || "none"}`);
  host.tell(
    `the cpupools' pCPUs are not listed. By where their domains ran, ${some_of(guess)}; ` +
      "add the output of 'xl cpupool-list -c'",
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
