// `compare`: the same work under several schedulers, side by side.

import { plan_comparison, run_comparison } from "./compare";
import { comparison_page } from "./page";
import { read_sides } from "./sides";
import { comparison_csv, format_comparison } from "./tables";
import { check_spares_inputs, read_outputs } from "../experiments/outputs";
import { JOBS_OPTION, read_jobs } from "../experiments/pool";
import { notice_digest } from "../experiments/notices";
import { FOR_OPTION, HOST_OPTION, read_seed_count } from "../experiments/work";
import { format_json } from "../format/json";
import { page_text } from "../report/html";
import type { command } from "../commands/command";
import { usage_error } from "../commands/options";
import { write_output } from "../commands/output";

const FORMATS = ["html", "svg", "csv", "json"] as const;

export const main_compare: command = {
  usage: "CFG... [--sched A,B] [OPTION...]\nSCENARIO... [--sched A,B] [OPTION...]",
  options: [
    {
      name: "sched",
      value: "A,B,...",
      help: "The sides, the baseline first; by default credit,aash.",
    },
    HOST_OPTION,
    FOR_OPTION,
    { name: "seeds", value: "N", help: "Run N seeds; the default suits the number of pCPUs." },
    { name: "json", help: "Print JSON, with each run's stats." },
    { name: "csv", help: "Print CSV, with a row for each figure." },
    {
      name: "output",
      letter: "o",
      value: "FILE",
      help: "Write .html, .svg, .csv or .json too; any other FILE gets what is printed.",
    },
    JOBS_OPTION,
  ],
  operands: [0, Infinity],
  details: `A side is a scheduler or a scheduler's file, with any boot parameters and
GUEST.KEY=VALUE. A word that ends in .xl gives the side a scenario of its own, host=H a host, and
'NAME: ' at its start a name. Without --sched, several scenarios are a side each. Guest files run
until their finite programs finish, or for 10 s if there are none. A change from the baseline is
better or worse if its 95% interval, paired by seed, leaves out 0; else it is unclear.`,
  examples: [
    "compare web.cfg db.cfg",
    "compare mix.xl --sched 'aash,./mine.ts,aash sched_aash_seq=0' -o mix.html",
    "compare mix.xl --sched 'credit2,credit,by hand: credit2 pinned.xl,aash'",
  ],
  async run(ctx, args) {
    const { operands, flags, values, lists } = args;
    if (operands.length === 0 && !flags.has("sched")) {
      throw usage_error("compare", main_compare, "'xl compare' needs a scenario or guest files.");
    }
    if (flags.has("json") && flags.has("csv")) {
      throw usage_error("compare", main_compare, "Give either --json or --csv.");
    }
    const digest = new notice_digest(ctx.notice);
    const outputs = read_outputs(ctx, lists.output, FORMATS);
    const [seeds, jobs] = [read_seed_count(args), read_jobs(args, ctx.notice)];
    const settings = { host: values.host, duration: values.for, seeds, base_dir: ctx.base_dir };
    const plan = digest.gather((notice) => {
      const sides = read_sides(operands, lists.sched, { ...ctx, notice });
      return plan_comparison(sides, settings, notice);
    });
    const inputs = [...plan.sides.map(({ scenario }) => scenario.file), ...plan.inputs.names];
    for (const { file } of outputs) check_spares_inputs(file, inputs);
    const { result, sheets } = await run_comparison(plan, digest, jobs);

    function render(format: (typeof FORMATS)[number] | "text", file: string): string {
      if (format === "text") return format_comparison(result, sheets);
      if (format === "json") return format_json(result);
      if (format === "csv") return comparison_csv(result, sheets);
      return page_text(file, comparison_page(result, sheets));
    }
    const printed = FORMATS.find((it) => flags.has(it)) ?? "text";
    if (outputs.every(({ format }) => format !== null && format !== printed)) {
      ctx.write(render(printed, "-"));
    }
    for (const { name, format } of outputs) {
      write_output(ctx, name, (write) => write(render(format ?? printed, name)));
    }
  },
};
