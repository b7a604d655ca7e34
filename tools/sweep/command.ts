// `sweep`: every combination of some parameters, into a CSV file, with a summary and plots.

import { JOBS_OPTION, read_jobs } from "../experiments/pool";
import { notice_digest } from "../experiments/notices";
import { check_spares_inputs } from "../experiments/outputs";
import { type destination, read_destination } from "./destination";
import { run_sweep } from "./sweep";
import { WHOLE, type shard } from "./file";
import { merge_shards } from "./merge";
import { parse_axes, plan_sweep } from "./plan";
import { FOR_OPTION, HOST_OPTION, read_seed_count, read_works } from "../experiments/work";
import { input_error } from "../libxlu/errors";
import { user_path, type command, type command_args, type context } from "../commands/command";
import { usage_error } from "../commands/options";

const MERGE_OPTIONS = ["merge", "output", "summary", "against", "force"];

function parse_shard(text: string): shard {
  const [index, count] = /^(\d{1,9})\/(\d{1,9})$/.exec(text)?.slice(1).map(Number) ?? [0, 0];
  if (index >= 1 && index <= count) return { index, count };
  throw new input_error(null, `--shard: '${text}' is not I/N with I from 1 to N, as in 1/4`);
}

function refuse(reason: string): never {
  throw usage_error("sweep", main_sweep, reason);
}

function merge(ctx: context, { operands, flags }: command_args, to: destination): void {
  const unused = [...flags].find((name) => !MERGE_OPTIONS.includes(name));
  if (unused !== undefined) refuse(`--merge has no use for --${unused}.`);
  const shards = operands.map((file) => user_path(ctx, file));
  for (const { file } of to.summaries) check_spares_inputs(file, shards);
  merge_shards(ctx, shards, to);
}

async function sweep(ctx: context, args: command_args, to: destination): Promise<void> {
  const { operands, values, lists } = args;
  // As in `--set a=1,2 b=3,4`.
  const is_axis = (word: string): boolean => /^[\w.-]+=/.test(word);
  const axes = parse_axes([...(lists.set ?? []), ...operands.filter(is_axis)]);
  const shard = values.shard === undefined ? WHOLE : parse_shard(values.shard);
  const [seeds, jobs] = [read_seed_count(args), read_jobs(args, ctx.notice)];

  const files = operands.filter((word) => !is_axis(word));
  const settings = { axes, seeds, host: values.host, duration: values.for, base_dir: ctx.base_dir };
  const digest = new notice_digest(ctx.notice);
  const plan = digest.gather((notice) => {
    const works = read_works(files, { ...ctx, notice });
    if (works.length !== 1) refuse("'xl sweep' takes one scenario, or guest files.");
    return plan_sweep(works[0], settings, notice);
  });
  const inputs = [plan.grid.scenario.file, ...plan.inputs.names];
  if (to.file !== null) check_spares_inputs(to.file, inputs);
  for (const { file } of to.summaries) check_spares_inputs(file, inputs);
  await run_sweep(ctx, plan, digest, { ...to, shard, jobs });
}

export const main_sweep: command = {
  usage: `SCENARIO | CFG... --set PARAM=V1,V2 ... [--seeds N] [--shard I/N] -o FILE.csv
--merge SHARD.csv... -o FILE.csv`,
  options: [
    { name: "set", value: "PARAM=V1,V2", help: "Try each value; repeat it for more parameters." },
    { name: "seeds", value: "N", help: "Run each combination with N seeds; the default is 1." },
    HOST_OPTION,
    FOR_OPTION,
    { name: "shard", value: "I/N", help: "Do only every Nth run, from the Ith; I starts at 1." },
    { name: "merge", help: "Join shards into the file of the whole sweep." },
    {
      name: "output",
      letter: "o",
      value: "FILE",
      help: "Write the runs to FILE; a FILE.html or FILE.svg gets plots. Repeat it.",
    },
    { name: "summary", value: "FILE", help: "Write the summary to FILE, or as CSV to FILE.csv." },
    { name: "against", value: "PARAM", help: "Plot against PARAM, not the first numeric one." },
    { name: "force", letter: "f", help: "Replace a FILE that holds something else." },
    JOBS_OPTION,
  ],
  operands: [1, Infinity],
  details: `PARAM is a boot parameter, a host file's key, host, or GUEST.KEY for any key of a
guest's file. A value with commas goes in quotes or brackets. The CSV has a row for each guest in
each run; if it goes to a file, the means and their intervals are printed. Finished runs are kept
in FILE.part until the end, so the same command resumes an interrupted sweep.`,
  examples: [
    "sweep mix.xl --set sched=credit,aash --set sched_credit_tslice_ms=5,30 --seeds 8 -o mix.csv",
    "sweep mix.xl --set web.cpu_weight=128,256,512 --seeds 8 -o mix.csv -o mix.html",
    "sweep mix.xl --set host=opteron-1f3s,rk3399 --seeds 12 --shard 1/2 -o mix.1.csv",
    "sweep --merge mix.1.csv mix.2.csv -o mix.csv",
  ],
  async run(ctx, args) {
    await (args.flags.has("merge") ? merge : sweep)(ctx, args, read_destination(ctx, args));
  },
};
