// A host's past, simulated or real: what `stats`, `waits`, `trace`, `top` and `report` look at.

import type { machine_desc } from "../../hw/description";
import type { s_time_t } from "../../xen/include/time";
import type { host_stats } from "../libxl/stats";
import type { session } from "../state/session";
import type { observer, time_window } from "./watch";

export interface past {
  /**
   * The file of a real host's trace; null for a simulated host. A real past has no seed, energy,
   * frequencies, programs, calls of ops or scheduler's counters.
   */
  readonly trace: string | null;
  readonly machine: machine_desc;
  readonly seed: number;
  /** It starts at 0. */
  readonly end: s_time_t;

  /** By domain id, the last name that each domain had before `to`. */
  names(to: s_time_t): string[];
  /** The clock stops at the window's start and at each of the rising `stops`, event or no event. */
  watch(window: time_window, observers: readonly observer[], stops?: readonly s_time_t[]): void;
  /** The results from its start until `to`, or else its end. */
  stats(to?: s_time_t): host_stats;
}

/** It reads and loads nothing before it must, so that `stats` can come from the cache. */
export function simulated_past(host: Pick<session, "history" | "stats">): past {
  const replays = (): typeof import("./watch") => require("./watch");
  return {
    trace: null,
    get machine() {
      return host.history().boot.machine;
    },
    get seed() {
      return host.history().boot.seed;
    },
    get end() {
      return replays().history_end(host.history());
    },
    names: (to) => replays().domain_names(host.history(), to),
    watch: (window, observers, stops) => replays().watch(host.history(), window, observers, stops),
    stats(to = Infinity) {
      if (to === Infinity || to > this.end) return host.stats();
      const { replay_with_stops }: typeof import("../state/replay") = require("../state/replay");
      return replay_with_stops(host.history(), to, [to], []).stats();
    },
  };
}
