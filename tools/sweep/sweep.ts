// Runs a sweep or a shard of one, from where it was interrupted if it was.

import fs from "node:fs";
import type { context } from "../commands/command";
import { write_file } from "../format/output";
import { input_error } from "../libxlu/errors";
import { map_tasks } from "../experiments/pool";
import {
  runs_in_output,
  runs_of,
  write_runs,
  type finished_runs,
  type shard,
  type sweep_part,
} from "./file";
import { sweep_journal } from "./journal";
import type { sweep_plan } from "./plan";
import { header_row, type run_rows } from "./rows";

export interface destination {
  /** Null for standard output. */
  file: string | null;
  /** It may be replaced, whatever it holds. */
  force: boolean;
}

export function deliver(
  ctx: context,
  { file }: destination,
  part: sweep_part,
  runs: finished_runs,
): void {
  if (file === null) write_runs(ctx.write, part, runs);
  else write_file(file, (write) => write_runs(write, part, runs));
}

/** A pipe or a device has no place beside it for a journal. */
export function can_resume(file: string | null): file is string {
  if (file === null || file.startsWith("/dev/fd/") || file === "/dev/stdout") return false;
  const status = fs.existsSync(file) ? fs.statSync(file) : null;
  if (status?.isDirectory()) throw new input_error({ file }, "cannot write it: it is a directory");
  return status === null || status.isFile();
}

export async function run_sweep(
  ctx: context,
  plan: sweep_plan,
  { shard, jobs, ...to }: destination & { shard: shard; jobs?: number },
): Promise<void> {
  const part = { id: plan.id, total: plan.total, shard, header: header_row(plan.grid) };
  const runs: finished_runs = can_resume(to.file)
    ? runs_in_output(to.file, part, to.force)
    : new Map();
  const journal = can_resume(to.file) ? new sweep_journal(to.file, part, to.force) : null;
  journal?.runs.forEach((rows, number) => runs.set(number, rows));

  const numbers = runs_of(part);
  const left = numbers.filter((number) => !runs.has(number));
  if (runs.size > 0) {
    ctx.notice(`${to.file}: ${runs.size} of ${numbers.length} runs are done already`);
  }

  function on_result({ rows, notices }: run_rows, i: number): void {
    plan.inputs.check_unchanged();
    notices.forEach((text) => ctx.notice(text));
    journal?.add(left[i], rows);
    runs.set(left[i], rows);
  }

  let is_delivered = false;
  try {
    const fn = { module: require.resolve("./rows"), name: "rows_of_run" };
    const tasks = left.map((number) => ({ grid: plan.grid, number }));
    await map_tasks(fn, tasks, { jobs, label: "runs", on_result });
    deliver(ctx, to, part, runs);
    is_delivered = true;
  } finally {
    journal?.close(!is_delivered);
  }
}
