// `compare`: the same work under several schedulers, side by side.

import path from "node:path";
import { compare } from "./compare";
import { comparison_page } from "./page";
import { read_sides } from "./sides";
import { format_comparison } from "./tables";
import { JOBS_OPTION, read_jobs } from "../experiments/pool";
import { once_each } from "../experiments/runs";
import { FOR_OPTION, HOST_OPTION, read_seed_count } from "../experiments/work";
import { format_json } from "../format/json";
import { input_error } from "../libxlu/errors";
import { write_page } from "../report/html";
import { user_path, type command } from "../commands/command";
import { usage_error } from "../commands/options";
import { write_output } from "../commands/output";

export const main_compare: command = {
  usage: "CFG... [--sched A,B] [OPTION...]\nSCENARIO... [--sched A,B] [OPTION...]",
  options: [
    { name: "sched", value: "A,B,...", help: "The sides; the default is credit,aash." },
    HOST_OPTION,
    FOR_OPTION,
    { name: "seeds", value: "N", help: "Run N seeds; the default suits the number of pCPUs." },
    { name: "json", help: "Print JSON, with each run's stats." },
    {
      name: "output",
      letter: "o",
      value: "FILE",
      help: "FILE.html gets a page with plots; any other FILE, what would be printed.",
    },
    JOBS_OPTION,
  ],
  operands: [0, Infinity],
  details: `A side is a scheduler or a scheduler's file, with any boot parameters. A word that ends
in .xl gives the side a scenario of its own, host=H a host, and 'NAME: ' at its start a name.
Without --sched, several scenarios are a side each. Guest files run until their finite programs
finish, or for 10 s if there are none.`,
  examples: [
    "compare web.cfg db.cfg",
    "compare mix.xl --sched 'aash,./mine.ts,aash sched_aash_seq=0' -o mix.html",
    "compare mix.xl --sched 'credit2,credit,by hand: credit2 pinned.xl,aash'",
  ],
  async run(outer, args) {
    const { operands, flags, values, lists } = args;
    if (operands.length === 0 && !flags.has("sched")) {
      throw usage_error("compare", main_compare, "'xl compare' needs a scenario or guest files.");
    }
    const ctx = { ...outer, notice: once_each(outer.notice) };
    const { host, for: duration, output = "-" } = values;
    if (
      output !== "-" &&
      operands.map((it) => path.normalize(it)).includes(path.normalize(output))
    ) {
      throw new input_error({ file: output }, "this is an input; give -o another name");
    }
    const counts = { seeds: read_seed_count(args), jobs: read_jobs(args) };
    const settings = { host, duration, base_dir: ctx.base_dir, ...counts };
    const result = await compare(read_sides(operands, lists.sched, ctx), settings, ctx.notice);

    const text = flags.has("json")
      ? format_json(result)
      : `${format_comparison(result).join("\n")}\n`;
    const is_page = /\.html?$/i.test(output);
    write_output(ctx, is_page ? "-" : output, (write) => write(text));
    if (is_page) write_page(user_path(ctx, output), comparison_page(result));
  },
};
