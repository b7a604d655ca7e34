// Runs a sweep or a shard of one, from where it was interrupted if it was.

import type { context } from "../commands/command";
import type { notice_digest } from "../experiments/notices";
import { map_tasks } from "../experiments/pool";
import { can_resume, check_destination, deliver, type destination } from "./destination";
import { runs_in_output, runs_of, type finished_runs, type shard } from "./file";
import { sweep_journal } from "./journal";
import type { sweep_plan } from "./plan";
import { header_row, type run_rows } from "./rows";

export async function run_sweep(
  ctx: context,
  plan: sweep_plan,
  digest: notice_digest,
  { shard, jobs, ...to }: destination & { shard: shard; jobs?: number },
): Promise<void> {
  const part = { id: plan.id, total: plan.total, shard, header: header_row(plan.grid) };
  check_destination(to, part);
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
    digest.pass_on(notices);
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
