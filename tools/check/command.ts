// `check`: random scenarios, or given ones, under the invariants and a scheduler's promises.

import path from "node:path";
import { INVARIANTS } from "./invariants";
import type { subject } from "./script";
import { type failure, find_failure, shrink } from "./search";
import { check_scenario } from "./verdict";
import { DEFAULT_SCHED, params_of, read_boot, resolve_sched } from "../config/boot";
import { name_of, split_word } from "../config/boot_word";
import { JOBS_OPTION, read_jobs } from "../experiments/pool";
import { split_list } from "../experiments/work";
import { load_scheduler } from "../loader/schedulers";
import { input_error } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { quote_word, split_words } from "../libxlu/words";
import { PROGRAM } from "../paths";
import {
  type command,
  type command_args,
  type context,
  print,
  user_path,
} from "../commands/command";
import { parse_count, usage_error } from "../commands/options";
import { write_output } from "../commands/output";
import { user_scenario } from "../shell/scenario";

const DEFAULT_SEEDS = 200;
const MAX_SEEDS = 1_000_000;

/** A scheduler, and then any of its own boot parameters. The host's are drawn. */
function read_subject(ctx: context, text: string): subject {
  const [name = "", ...params] = split_words(text, { file: "--sched" });
  const sched = resolve_sched(name.replace(/^sched=/, ""), ctx.base_dir);
  const own = params_of(sched).map((param) => param.name);
  const stray = params.map((it) => split_word(it, ctx.base_dir)).find((it) => !name_of(it, own));
  if (stray !== undefined) {
    const advice = own.length > 0 ? way_out(stray.key, own) : "it has none";
    throw new input_error(
      null,
      `--sched: '${stray.text}' is no boot parameter of ${name}; ${advice}`,
    );
  }
  read_boot([`sched=${sched}`, ...params], ctx.base_dir, {}, ctx.notice);
  return { sched, params };
}

function label({ sched, params }: subject): string {
  return [path.basename(sched), ...params].join(" ");
}

export function read_seeds({ values: { seeds, seed } }: command_args): number[] {
  const first = seed === undefined ? 1 : parse_count(seed, "--seed", 0, 2 ** 30);
  const usual = seed === undefined ? DEFAULT_SEEDS : 1;
  const length = seeds === undefined ? usual : parse_count(seeds, "--seeds", 1, MAX_SEEDS);
  return Array.from({ length }, (_, i) => first + i);
}

/** Writes the scenario out, and answers the error that tells of it. */
function report(ctx: context, subject: subject, found: failure, output?: string): input_error {
  const { seed, violation, lines } = found;
  const what = `${label(subject)} breaks ${violation.rule} with seed ${seed}:\n${violation.message}`;
  const name = output ?? `check-${path.parse(subject.sched).name}-${seed}.xl`;
  const file = user_path(ctx, name);
  const text = [what.replace(/^/gm, "# "), ...lines, "vcpu-list", ""].join("\n");
  const shown = lines.map((line) => `    ${line}`).join("\n");
  let outcome = `Saved as ${file}. '${PROGRAM} batch' replays it, and '${PROGRAM} check ${quote_word(file)}' checks it again.`;
  try {
    write_output(ctx, name, (write) => write(text));
  } catch (error) {
    if (!(error instanceof input_error)) throw error;
    outcome = error.message;
  }
  return new input_error(null, output === "-" ? what : `${what}\n\n${shown}\n\n${outcome}`);
}

async function check_seeds(ctx: context, subject: subject, args: command_args): Promise<void> {
  const seeds = read_seeds(args);
  const found = await find_failure(subject, seeds, read_jobs(args, ctx.notice));
  if (found !== null) {
    if (process.stderr.isTTY) ctx.notice(`Seed ${found.seed} fails; shrinking its scenario.`);
    throw report(ctx, subject, shrink(subject, found), args.values.output);
  }
  const { promises = [] } = load_scheduler(subject.sched);
  const which = seeds.length > 1 ? `seeds ${seeds[0]}-${seeds.at(-1)}` : `seed ${seeds[0]}`;
  print(ctx, [
    `${label(subject)} passes ${which}.`,
    `  invariants: ${INVARIANTS.join(", ")}`,
    `  promises:   ${promises.join(", ") || "none declared, so even starving a vCPU would pass"}`,
  ]);
}

function check_file(ctx: context, file: string, subject: subject | null): void {
  const scenario = user_scenario(ctx, file);
  const params = subject ? [`sched=${subject.sched}`, ...subject.params] : [];
  const violation = check_scenario(scenario, { params, notice: ctx.notice });
  const under = subject ? ` under ${label(subject)}` : "";
  if (violation === null) return print(ctx, [`${scenario.file} passes${under}.`]);
  const at = { file: scenario.file, line: violation.line ?? undefined };
  // A fault, like a line that is refused, speaks for itself.
  const heading = violation.rule === "no_fault" ? "" : `${violation.rule} is broken${under}:\n`;
  throw new input_error(at, heading + violation.message);
}

export const main_check: command = {
  usage: "[--sched S] [--seeds N] [--seed N] [-o FILE] | [--sched S] SCENARIO...",
  options: [
    {
      name: "sched",
      value: "S",
      help: `Schedulers, as for compare; the default is ${DEFAULT_SCHED}.`,
    },
    { name: "seeds", value: "N", help: `Try N scenarios; the default is ${DEFAULT_SEEDS}.` },
    { name: "seed", value: "N", help: "Start at seed N. Without --seeds, try only that one." },
    {
      name: "output",
      letter: "o",
      value: "FILE",
      help: "Save a failure here, not in check-SCHED-SEED.xl.",
    },
    JOBS_OPTION,
  ],
  operands: [0, Infinity],
  details: `It stops at the first seed that breaks an invariant or one of the scheduler's promises, shrinks
that scenario, saves it and exits 1. Given scenarios, it checks those instead.`,
  examples: [
    "check --sched ./mine.ts",
    "check --sched 'credit,aash sched_aash_seq=0' --seeds 2000",
    "check check-mine-7.xl",
  ],
  async run(ctx, args) {
    const texts = args.lists.sched?.flatMap((list) => split_list(list, "--sched"));
    const subjects = texts?.map((text) => read_subject(ctx, text));
    if (args.operands.length === 0) {
      for (const it of subjects ?? [read_subject(ctx, DEFAULT_SCHED)])
        await check_seeds(ctx, it, args);
      return;
    }
    const unused = [...args.flags].find((flag) => flag !== "sched");
    if (unused) throw usage_error("check", main_check, `--${unused} does not go with a scenario.`);
    for (const file of args.operands)
      for (const it of subjects ?? [null]) check_file(ctx, file, it);
  },
};
