// Lets the recorder hear of calls that have no trace point: a scheduler's timers, and its questions
// to the hardware. As a linker's --wrap does, it stands in for the functions, so that the simulator
// pays nothing for this at other times.

import { CHECKED_HELPERS } from "../../loader/checked_helpers";

type any_function = (...args: never[]) => unknown;

/** Makes the call through `real`, with any arguments that it likes. */
export type tap = (name: string, real: (...args: unknown[]) => unknown, args: unknown[]) => unknown;

const TAPPED: Record<string, RegExp> = {
  "xen/include/time": /^init_timer$/,
  "xen/include/sched_if": /^cpumask_any$/,
  "xen/common/vpmu": /^vcpu_perf_read$/,
  "xen/common/cpufreq": /^(cpu_|cpufreq_request$)/,
  "xen/common/trace": /^trace_event$/,
};

/** Runs `work` with all those calls going through `hear`. A user's scheduler must be loaded within. */
export function with_taps<T>(hear: tap, work: () => T): T {
  const undo: (() => void)[] = [];
  let is_within = false;

  function stand_in(holder: Record<string, any_function>, name: string): void {
    const real = holder[name] as (...args: unknown[]) => unknown;
    undo.push(() => (holder[name] = real));
    holder[name] = (...args) => {
      if (is_within) return real(...args);
      is_within = true;
      try {
        return hear(name, real, args);
      } finally {
        is_within = false;
      }
    };
  }

  for (const [file, names] of Object.entries(TAPPED)) {
    const exported = require(`../../../${file}`);
    for (const name of Object.keys(exported).filter((it) => names.test(it))) {
      stand_in(exported, name);
      if (name in CHECKED_HELPERS) stand_in(CHECKED_HELPERS as never, name);
    }
  }
  try {
    return work();
  } finally {
    undo.forEach((it) => it());
  }
}
