// Where a sweep's results go: its runs as CSV, and its summary as text, CSV, a page or SVG.

import type { command_args, context } from "../commands/command";
import { write_output } from "../commands/output";
import { parse_csv_row } from "../experiments/csv";
import { type output, read_outputs, replaces } from "../experiments/outputs";
import { is_stream, write_file } from "../format/output";
import { input_error } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { page_text } from "../report/html";
import { type finished_runs, type sweep_part, write_runs } from "./file";
import { sweep_page } from "./page";
import { format_summary, summarize_sweep, summary_csv, type sweep_summary } from "./summary";

/** A summary that nobody asked for should fit a few screens. */
const MAX_UNASKED_ROWS = 200;

export interface destination {
  /** Of the runs. `-` is standard output, and null nowhere. */
  file: string | null;
  /** It may be replaced, whatever it holds. */
  force: boolean;
  summaries: output<"csv" | "html" | "svg">[];
  /** The parameter that the plots are against. */
  against?: string;
}

function is_plot({ format }: output<string>): boolean {
  return format === "html" || format === "svg";
}

export function read_destination(
  ctx: context,
  { flags, values, lists }: command_args,
): destination {
  const formats = ["csv", "html", "svg"] as const;
  const outputs = read_outputs(ctx, lists.output, formats);
  const [runs, second] = outputs.filter((it) => !is_plot(it));
  if (second !== undefined) {
    const both = `${runs.name} and ${second.name}`;
    throw new input_error(null, `-o: the runs go to one file, not to ${both}`);
  }
  const summaries = [...outputs.filter(is_plot), ...read_outputs(ctx, lists.summary, formats)];
  if (runs && summaries.some(({ file }) => file === runs.file || replaces(file, [runs.file]))) {
    throw new input_error({ file: runs.name }, "it cannot take both the runs and their summary");
  }
  if (values.against !== undefined && !summaries.some(is_plot)) {
    throw new input_error(null, "--against is for plots; add -o FILE.html or -o FILE.svg");
  }
  const file = runs?.file ?? (summaries.length === 0 ? "-" : null);
  return { file, force: flags.has("force"), summaries, against: values.against };
}

/** Before any run: whether what is asked for can be made of `part`. */
export function check_destination({ summaries, against }: destination, part: sweep_part): void {
  if (summaries.length > 0 && part.shard.count > 1) {
    throw new input_error(null, "a shard has no summary or plots; ask --merge for them");
  }
  const header = parse_csv_row(part.header);
  const parameters = header.slice(1, header.indexOf("seed"));
  if (parameters.length === 0 && summaries.some(is_plot)) {
    throw new input_error(null, "there is no parameter to plot against; give --set PARAM=V1,V2");
  }
  if (against !== undefined && !parameters.includes(against)) {
    throw new input_error(
      null,
      `--against: ${against} is not swept; ${way_out(against, parameters)}`,
    );
  }
}

/** A pipe or a device has no place beside it for a journal. */
export function can_resume(file: string | null): file is string {
  return file !== null && file !== "-" && !is_stream(file);
}

function render(summary: sweep_summary, to: output<string>, against?: string): string {
  if (is_plot(to)) return page_text(to.name, sweep_page(summary, against));
  return to.format === "csv" ? summary_csv(summary) : format_summary(summary);
}

export function deliver(
  ctx: context,
  to: destination,
  part: sweep_part,
  runs: finished_runs,
): void {
  const { file, summaries, against } = to;
  if (file === "-") write_runs(ctx.write, part, runs);
  else if (file !== null) write_file(file, (write) => write_runs(write, part, runs));

  const files = [file, ...summaries.map((it) => it.file)];
  const may_print = files.every((it) => it === null || (it !== "-" && !is_stream(it)));
  if (part.shard.count > 1 || (summaries.length === 0 && !may_print)) return;
  const summary = summarize_sweep(part, runs);
  for (const it of summaries) write_output(ctx, it.name, (w) => w(render(summary, it, against)));
  if (!may_print) return;
  if (summary.sheets[0].entries.length <= MAX_UNASKED_ROWS) ctx.write(format_summary(summary));
  else if (summaries.length === 0) ctx.notice("The summary is long; --summary FILE writes it.");
}
