// `thesis`: the experiments of the AASH thesis, beside its results.

import { read_outputs } from "../experiments/outputs";
import { JOBS_OPTION, read_jobs } from "../experiments/pool";
import { run_thesis, thesis_json, thesis_page, thesis_text } from "./thesis";
import { ROTATION, SCENARIO_DIR } from "./trials";
import { format_json } from "../format/json";
import { input_error } from "../libxlu/errors";
import { page_text } from "../report/html";
import { type command, print } from "../commands/command";
import { parse_count, usage_error } from "../commands/options";
import { write_output } from "../commands/output";

const DEFAULT_SEEDS = 4 * ROTATION;
const MAX_SEEDS = 4096;

function read_seeds(text: string | undefined): number {
  const seeds = text === undefined ? DEFAULT_SEEDS : parse_count(text, "--seeds", 1, MAX_SEEDS);
  if (seeds % ROTATION === 0) return seeds;
  const why = "only then does each vCPU start equally often on each pCPU";
  throw new input_error(null, `--seeds: ${seeds} is not a multiple of ${ROTATION}; ${why}`);
}

export const main_thesis: command = {
  usage: "[SECTION] [--json] [-o FILE.html] [--seeds N] [-j N]",
  options: [
    { name: "json", help: "Print JSON, with the results in percent." },
    {
      name: "output",
      letter: "o",
      value: "FILE",
      help: "Also write the figures, as one HTML page or .svg sheet; with -, only them.",
    },
    {
      name: "seeds",
      value: "N",
      help: `A multiple of ${ROTATION}; the default is ${DEFAULT_SEEDS}.`,
    },
    JOBS_OPTION,
  ],
  operands: [0, 1],
  details: `SECTION is one of the thesis's, from 3.2 to 3.6. Each experiment is a scenario that you
can copy and change, in ${SCENARIO_DIR}.`,
  examples: ["thesis", "thesis 3.5 -o phases.html"],
  async run(ctx, args) {
    const { operands, flags, values, lists } = args;
    const seeds = read_seeds(values.seeds);
    const outputs = read_outputs(ctx, lists.output, ["html", "svg"]);
    const prints_page = outputs.some(({ name }) => name === "-");
    if (prints_page && flags.has("json")) {
      throw usage_error("thesis", main_thesis, "--json and -o - cannot share standard output.");
    }
    const report = await run_thesis(operands[0], seeds, read_jobs(args, ctx.notice));
    if (flags.has("json")) ctx.write(format_json(thesis_json(report)));
    else if (!prints_page) print(ctx, thesis_text(report));
    for (const { name } of outputs) {
      write_output(ctx, name, (write) => write(page_text(name, thesis_page(report))));
    }
  },
};
