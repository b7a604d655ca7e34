// A word on each key of a guest file that has no effect here.
//
// Xen: docs/man/xl.cfg.5.pod.in. Real xl passes over a key that it does not know in silence.

import type { cfg_settings } from "../libxlu/cfg";
import { located, type notice_fn } from "../libxlu/errors";
import { suggest } from "../libxlu/hints";
import { GUEST_KEYS, OTHER_KEYS, REAL_TIME_KEYS } from "../loader/xl_keys";

/** libxl's, for a file with neither `memory` nor `maxmem`. */
export const DEFAULT_MEMORY_MB = 32;

/** What Linux 6.1 took as a PV guest of a booted Xen, on an emulated machine. */
export const DEFAULT_TICK_US = 60;

/** Names from xm, libvirt and xl's own options, which spelling alone would not lead to the key. */
const MEANT: ReadonlyMap<string, string> = new Map([
  ["cpu_cap", "cap"],
  ["sched_cap", "cap"],
  ["sched_weight", "cpu_weight"],
  ["vcpu_avail", "vcpus"],
  ["nr_cpus", "vcpus"],
  ["cpupool", "pool"],
  ["affinity", "cpus"],
  ["cpu_affinity", "cpus"],
  ["cpus_hard", "cpus"],
  ["hard_affinity", "cpus"],
  ["soft_affinity", "cpus_soft"],
  ["soft_cpus", "cpus_soft"],
  ["mem", "memory"],
  ["tick", "tick_hz"],
  ["hz", "tick_hz"],
]);

const MAX_UNKNOWN_NAMED = 50;

function unknown_key(key: string, declared: readonly string[]): string {
  const known = [...GUEST_KEYS, ...declared, ...REAL_TIME_KEYS, ...OTHER_KEYS];
  const meant = MEANT.get(key) ?? suggest(key, known);
  return `unknown key ${key} is ignored${meant === null ? "" : `; did you mean ${meant}?`}`;
}

/** `declared` are the keys of schedulers' settings. */
export function notice_unused_keys(
  settings: cfg_settings,
  declared: readonly string[],
  notice: notice_fn,
): void {
  const unused = [...settings.values()].filter(
    ({ key }) => !GUEST_KEYS.includes(key) && !declared.includes(key),
  );
  const other = unused.filter(({ key }) => OTHER_KEYS.includes(key));
  if (other.length > 0) {
    const keys = other.map(({ key }) => key).join(", ");
    notice(located({ file: other[0].at.file }, `no effect on scheduling: ${keys}`));
  }

  const rest = unused.filter((setting) => !other.includes(setting));
  for (const { key, at } of rest.slice(0, MAX_UNKNOWN_NAMED)) {
    const real_time = `${key} has no effect: only Xen's real-time schedulers use it`;
    notice(located(at, REAL_TIME_KEYS.includes(key) ? real_time : unknown_key(key, declared)));
  }
  if (rest.length > MAX_UNKNOWN_NAMED) {
    const more = rest.length - MAX_UNKNOWN_NAMED;
    notice(located(rest[MAX_UNKNOWN_NAMED].at, `${more} more unknown keys are ignored`));
  }
}
