// How far to trust an import: its scenario is run under the recorded scheduler, beside the trace.

import {
  type hypervisor,
  RUNSTATE_runnable,
  RUNSTATE_running,
  vcpu_runstate_time,
} from "../../xen/include/sched";
import { type s_time_t, SECONDS } from "../../xen/include/time";
import { type column, format_table, format_time, printable } from "../format/table";
import { format_duration } from "../libxlu/duration";
import { run_scenario, type scenario } from "../shell/scenario";
import type { past } from "../xentrace/past";
import type { trace_survey } from "../xentrace/real/survey";
import type { time_window } from "../xentrace/watch";
import { simulated_sched } from "./sched_words";

const MAX_SEEDS = 5;
/** All the replays together simulate about this many changes of runstate and ticks. */
const MAX_EVENTS = 5e6;
const TICKS_PER_CPU_S = 200;
/** Less than this part of the time is too little for a relative error to mean much. */
const NOTABLE = 0.01;
const MAX_ROWS = 32;

interface figures {
  switches: number;
  /** Every domain's, in order. */
  vcpus: { cpu_ns: number; wait_ns: number }[];
}

interface pair {
  real: number;
  /** The mean over the seeds. */
  simulated: number;
}

interface vcpu_pairs {
  domain: string;
  vcpu: number;
  cpu_ns: pair;
  wait_ns: pair;
}

/** `import --json`. */
export interface side_by_side {
  /** That of the first pool in the replay. */
  scheduler: string;
  /** The time that is compared, and all that was imported. */
  time_ns: s_time_t;
  imported_ns: s_time_t;
  seeds: number;
  /** The seed whose run is nearest to the mean of all. The scenario gets it. */
  typical_seed: number;
  switches: pair;
  vcpus: vcpu_pairs[];
}

function figures_of({ switches, domains }: hypervisor): figures {
  const vcpus = domains
    .flatMap((d) => d.vcpus)
    .map((v) => ({
      cpu_ns: vcpu_runstate_time(v, RUNSTATE_running),
      wait_ns: vcpu_runstate_time(v, RUNSTATE_runnable),
    }));
  return { switches, vcpus };
}

/** Those at the window's start and at its end. */
function real_figures(real: past, window: time_window): [figures, figures] {
  const taken: figures[] = [];
  let xen: hypervisor;
  real.watch(window, [
    { open: (it) => taken.push(figures_of((xen = it))), close: () => taken.push(figures_of(xen)) },
  ]);
  return [taken[0], taken[1]];
}

/** The index of the run whose waits are nearest to their means. The trace has no say in it. */
function most_typical(runs: figures[]): number {
  const waits = runs.map(({ vcpus }) => vcpus.map((v) => v.wait_ns));
  const means = waits[0].map((_, i) => waits.reduce((sum, run) => sum + run[i], 0) / runs.length);
  const distances = waits.map((run) =>
    run.reduce((sum, ns, i) => sum + (ns - means[i]) ** 2 / Math.max(means[i], 1), 0),
  );
  return distances.indexOf(Math.min(...distances));
}

/** `imported` starts at `from` of the trace, and lasts `span_ns`. */
export function replay_beside(
  survey: trace_survey,
  real: past,
  imported: scenario,
  from: s_time_t,
  span_ns: s_time_t,
): side_by_side {
  const ticks = (TICKS_PER_CPU_S * real.machine.cpus.length * real.end) / SECONDS(1);
  const affordable = MAX_EVENTS / (((survey.nr_changes + ticks) * span_ns) / real.end);
  const time_ns = Math.ceil(span_ns * Math.min(1, affordable));
  const seeds = Math.min(Math.max(Math.floor(affordable), 1), MAX_SEEDS);

  const [before, after] = real_figures(real, { from, to: from + time_ns });
  const text = imported.text.replace(/^run .*$/m, `run ${format_duration(time_ns)}`);
  const runs = Array.from({ length: seeds }, (_, i) =>
    figures_of(run_scenario({ ...imported, text }, { params: [`seed=${i + 1}`] }).xen),
  );
  const pair_of = (pick: (it: figures) => number): pair => ({
    real: pick(after) - pick(before),
    simulated: Math.round(runs.reduce((sum, run) => sum + pick(run), 0) / seeds),
  });
  return {
    scheduler: simulated_sched(survey.host.pools[0]),
    time_ns,
    imported_ns: span_ns,
    seeds,
    typical_seed: 1 + most_typical(runs),
    switches: pair_of((it) => it.switches),
    vcpus: survey.vcpus.map((v, i) => ({
      domain: v.domain.name,
      vcpu: v.vcpu_id,
      cpu_ns: pair_of((it) => it.vcpus[i].cpu_ns),
      wait_ns: pair_of((it) => it.vcpus[i].wait_ns),
    })),
  };
}

function error_of({ real, simulated }: pair): number {
  return simulated / Math.max(real, 1) - 1;
}

function format_error(it: pair): string {
  const percent = Math.round(100 * error_of(it));
  return it.real === 0 ? "-" : `${percent > 0 ? "+" : ""}${percent}%`;
}

export function format_side_by_side(result: side_by_side): string[] {
  const { scheduler, time_ns, imported_ns, seeds, switches, vcpus } = result;
  const is_notable = (it: pair): boolean => Math.max(it.real, it.simulated) >= NOTABLE * time_ns;
  const columns = (title: string, key: "cpu_ns" | "wait_ns"): column<vcpu_pairs>[] => [
    { title: `${title} real`, cell: (row) => (row[key].real / 1e6).toFixed(1) },
    { title: "simulated", cell: (row) => (row[key].simulated / 1e6).toFixed(1) },
    { title: "off by", cell: (row) => (is_notable(row[key]) ? format_error(row[key]) : "-") },
  ];
  const worst = (key: "cpu_ns" | "wait_ns"): string => {
    const notable = vcpus.filter((row) => is_notable(row[key]));
    const [row] = notable.sort((a, b) => Math.abs(error_of(b[key])) - Math.abs(error_of(a[key])));
    if (row === undefined) return "too little to compare";
    return `off by ${format_error(row[key])} at worst (${printable(row.domain)} vCPU ${row.vcpu})`;
  };

  const demand = (row: vcpu_pairs): number => row.cpu_ns.real + row.wait_ns.real;
  const busiest = new Set(vcpus.toSorted((a, b) => demand(b) - demand(a)).slice(0, MAX_ROWS));
  const runs = seeds > 1 ? `mean of ${seeds} seeds` : "with one seed";
  const counts = `${switches.real} real, ${switches.simulated} simulated`;
  const part = time_ns < imported_ns ? `The first ${format_time(time_ns)} of ` : "All ";
  return [
    `${part}${format_time(imported_ns)} replayed under ${scheduler}, ${runs}:`,
    "",
    ...format_table<vcpu_pairs>(
      [
        { title: "Domain", align: "left", cell: (row) => row.domain },
        { title: "vCPU", cell: (row) => row.vcpu },
        ...columns("CPU(ms)", "cpu_ns"),
        ...columns("Waiting(ms)", "wait_ns"),
      ],
      vcpus.filter((row) => busiest.has(row)),
    ),
    ...(vcpus.length > MAX_ROWS
      ? [`These are the ${MAX_ROWS} busiest; --json has all ${vcpus.length}.`]
      : []),
    "",
    `CPU time:  ${worst("cpu_ns")}`,
    `Waiting:   ${worst("wait_ns")}`,
    `Switches:  off by ${format_error(switches)} (${counts})`,
    "Trust a difference between schedulers only where it is larger than these.",
  ];
}
