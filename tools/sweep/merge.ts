// Joins a sweep's shards into the file that the whole sweep would have written.

import fs from "node:fs";
import type { context } from "../commands/command";
import { input_error } from "../libxlu/errors";
import { can_resume, check_destination, deliver, type destination } from "./destination";
import {
  read_sweep_file,
  runs_in_output,
  runs_of,
  shard_name,
  WHOLE,
  type finished_runs,
  type sweep_part,
} from "./file";

const MAX_NAMED_SHARDS = 50;

/** The shards, out of `count`, that have the `missing` runs. */
function name_missing(missing: number[], count: number, total: number): string {
  const indices = [...new Set(missing.map((number) => ((number - 1) % count) + 1))];
  const names = indices.sort((a, b) => a - b).map((index) => shard_name({ index, count }));
  const more =
    names.length > MAX_NAMED_SHARDS ? `, and ${names.length - MAX_NAMED_SHARDS} more` : "";
  const list = names.slice(0, MAX_NAMED_SHARDS).join(", ") + more;
  return `missing shard${names.length > 1 ? "s" : ""} ${list} (${missing.length} of ${total} runs)`;
}

/** Null for a shard that got no run, since there were more shards than runs. */
function read_shard(file: string): { file: string; part: sweep_part; runs: finished_runs } | null {
  const { header, part, runs, is_edited } = read_sweep_file(file);
  if (part === null) {
    if (/^run,.*,stamp$/.test(header) && !is_edited) return null;
    throw new input_error({ file }, "it is not the output of a sweep, as that was written");
  }
  if (!is_edited && runs_of(part).every((number) => runs.has(number))) return { file, part, runs };
  const what = part.shard.count > 1 ? `shard ${shard_name(part.shard)}` : "the sweep";
  throw new input_error({ file }, `it is unfinished, cut short or edited; run ${what} again`);
}

export function merge_shards(ctx: context, files: string[], to: destination): void {
  // A shard that never finished has no file, and is best named with the others that are missing.
  const absent = files.filter((file) => !fs.existsSync(file));
  const present = files.filter((file) => !absent.includes(file));
  const shards = present.map(read_shard).filter((it) => it !== null);
  const not_found = absent.map((file) => `${file}: no such file\n`).join("");
  if (shards.length === 0) throw new input_error(null, `${not_found}none of the files holds a run`);
  const whole = { ...shards[0].part, shard: WHOLE };
  const stranger = shards.find(({ part }) => part.id !== whole.id);
  if (stranger) {
    const causes = "the options, a file that they name or the simulator differed";
    const reason = `it is of another sweep than ${shards[0].file}: ${causes}`;
    throw new input_error({ file: stranger.file }, reason);
  }

  const runs = new Map(shards.flatMap((shard) => [...shard.runs]));
  const missing = runs_of(whole).filter((number) => !runs.has(number));
  if (missing.length > 0) {
    const count = Math.max(...shards.map(({ part }) => part.shard.count));
    throw new input_error(null, not_found + name_missing(missing, count, whole.total));
  }
  if (absent.length > 0) throw new input_error(null, not_found.trimEnd());
  check_destination(to, whole);
  if (can_resume(to.file)) runs_in_output(to.file, whole, to.force);
  deliver(ctx, to, whole, runs);
}
