// When a stored host leaves a checkpoint, and which ones it keeps.

import type { s_time_t } from "../../xen/include/time";
import type { operation } from "../libxl/operations";

/** Operations other than `run` are quick to replay, and so many need no checkpoint. */
const QUICK_OPERATIONS = 16;

/** A long run leaves checkpoints this far apart, or further if they would slow it by a twentieth. */
const MIDWAY_INTERVAL_MS = 250;
const MIDWAY_COST_FACTOR = 20;

const MAX_CHECKPOINTS = 32;
const MAX_TOTAL_BYTES = 256 * 1024 * 1024;

/** At a command's end. `since` are the operations that no checkpoint covers. */
export function is_checkpoint_due(since: readonly operation[]): boolean {
  return since.length > QUICK_OPERATIONS || since.some(({ op }) => op === "run");
}

/**
 * An `on_progress` that calls `write` now and then, by the wall clock, until that fails. Such
 * checkpoints let a late window of a long run be seen without all that came before it.
 */
export function midway_writer(write: () => boolean): () => void {
  let due_ms = performance.now() + MIDWAY_INTERVAL_MS;
  return () => {
    const start_ms = performance.now();
    if (start_ms < due_ms) return;
    const is_written = write();
    const end_ms = performance.now();
    const pause_ms = Math.max(MIDWAY_INTERVAL_MS, MIDWAY_COST_FACTOR * (end_ms - start_ms));
    due_ms = is_written ? end_ms + pause_ms : Infinity;
  };
}

/** The one whose loss leaves the smallest gap for its age. So the recent past keeps the most. */
function most_dispensable<T extends { now: s_time_t }>(all: T[]): T {
  const end = all.at(-1)!.now;
  const cost = (i: number): number =>
    (all[i + 1].now - (all[i - 1]?.now ?? 0)) / (end - all[i].now + 1);
  const twin = all.find((it, i) => it.now === all[i + 1]?.now);
  const indexes = all.slice(0, -1).map((_, i) => i);
  return twin ?? all[indexes.reduce((best, i) => (cost(i) < cost(best) ? i : best))];
}

/** `all` are the checkpoints of one history, the oldest first. */
export function worth_keeping<T extends { now: s_time_t }>(all: T[], bytes_each: number): T[] {
  const most = Math.max(2, Math.min(MAX_CHECKPOINTS, MAX_TOTAL_BYTES / bytes_each));
  const kept = [...all];
  while (kept.length > most) kept.splice(kept.indexOf(most_dispensable(kept)), 1);
  return kept;
}
