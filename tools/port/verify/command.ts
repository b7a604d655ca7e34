// `port --verify`: compiles the C as it stands, and replays seeds or scenarios against it.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { read_seeds } from "../../check/command";
import { type command_args, type context, print, user_path } from "../../commands/command";
import { resolve_sched } from "../../config/boot";
import { map_tasks, read_jobs } from "../../experiments/pool";
import { write_file, writing } from "../../format/output";
import { input_error } from "../../libxlu/errors";
import { quote_word } from "../../libxlu/words";
import { load_scheduler } from "../../loader/schedulers";
import { PROGRAM } from "../../paths";
import { user_scenario } from "../../shell/scenario";
import { compile_replay } from "./compile";
import { type failure, shrink, type subject, verify_scenario } from "./verify";

/** From this many on, it pays to optimise the C. */
const MANY_SEEDS = 25;

/** Saves the scenario, and answers the error that tells of it. */
function report(
  ctx: context,
  heading: string,
  again: string,
  found: failure,
  name: string,
): input_error {
  const what = `${heading} with seed ${found.seed}, in ${found.message}`;
  const file = user_path(ctx, `verify-${name}-${found.seed}.xl`);
  let outcome = `Saved as ${file}. '${again} ${quote_word(file)}' repeats it.`;
  try {
    write_file(file, (write) => write([what.replace(/^/gm, "# "), ...found.lines, ""].join("\n")));
  } catch (error) {
    if (!(error instanceof input_error)) throw error;
    outcome = `'${again} --seed ${found.seed}' repeats it.`;
  }
  const shown = found.lines.map((line) => `    ${line}`).join("\n");
  return new input_error(null, `${what}\n\n${shown}\n\n${outcome}`);
}

async function verify_seeds(
  subject: subject,
  seeds: number[],
  jobs?: number,
): Promise<number | failure> {
  const task = { module: require.resolve("./verify"), name: "verify_seed" };
  try {
    const trials = seeds.map((seed) => ({ subject, seed }));
    const counts = await map_tasks<object, number>(task, trials, { jobs, label: "scenarios" });
    return counts.reduce((sum, count) => sum + count);
  } catch (error) {
    if (error instanceof Error) throw error;
    return shrink(subject, error as failure);
  }
}

export async function verify_port(ctx: context, args: command_args, dir: string): Promise<void> {
  const [given, ...files] = args.operands;
  const [seeds, jobs] = [read_seeds(args), read_jobs(args, ctx.notice)];
  const sched = resolve_sched(given, ctx.base_dir);
  const scenarios = files.map((file) => user_scenario(ctx, file));
  const { opt_name } = load_scheduler(sched);
  const own = path.join(dir, `${opt_name}.c`);
  const command = `${PROGRAM} port ${quote_word(given)}`;
  if (!fs.existsSync(own)) {
    throw new input_error(
      { file: own },
      `there is no such file; '${command} -o ${quote_word(dir)}' writes it`,
    );
  }

  const heading = `${own} differs from ${path.basename(sched)}`;
  const agrees = (calls: number, where: string): void =>
    print(ctx, [
      `${own} agrees with ${path.basename(sched)} on all ${calls.toLocaleString("en-US")} calls of ${where}.`,
    ]);
  const scratch = writing(os.tmpdir(), () =>
    fs.mkdtempSync(path.join(os.tmpdir(), "xensim-port-")),
  );
  try {
    const subject = { sched, opt_name, program: path.join(scratch, "replay") };
    compile_replay(
      own,
      subject.program,
      scenarios.length === 0 && seeds.length >= MANY_SEEDS,
      ctx.notice,
    );
    for (const scenario of scenarios) {
      const found = verify_scenario(subject, scenario);
      if (typeof found === "number") agrees(found, scenario.file);
      else throw new input_error({ file: scenario.file }, `${heading} in ${found.message}`);
    }
    if (scenarios.length > 0) return;

    const found = await verify_seeds(subject, seeds, jobs);
    if (typeof found !== "number")
      throw report(ctx, heading, `${command} --verify ${quote_word(dir)}`, found, opt_name);
    agrees(found, seeds.length > 1 ? `seeds ${seeds[0]}-${seeds.at(-1)}` : `seed ${seeds[0]}`);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}
