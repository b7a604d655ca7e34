// `port`: a scheduler as C for Xen, and the proof that the C still does what its prototype does.

import path from "node:path";
import {
  type command,
  type command_args,
  type context,
  print,
  user_path,
} from "../commands/command";
import { usage_error } from "../commands/options";
import { resolve_sched } from "../config/boot";
import { JOBS_OPTION } from "../experiments/pool";
import { quote_word } from "../libxlu/words";
import { PROGRAM } from "../paths";

function write_port(ctx: context, given: string, dir: string, forced: boolean): void {
  const { generate }: typeof import("./generate") = require("./generate");
  const { write_folder }: typeof import("./folder") = require("./folder");
  const { boot_name }: typeof import("./note") = require("./note");

  const { table, files, senses } = generate(resolve_sched(given, ctx.base_dir));
  const own = `${table.opt_name}.c`;
  for (const name of write_folder(dir, files, own, forced)) {
    ctx.notice(`${path.join(dir, name)} has been edited, and is kept.`);
  }
  const defaults = `${senses.join(", ")}; their defaults are in glue/senses.c`;
  print(ctx, [
    `Wrote ${path.join(dir, own)} (${files.get(own)!.split("\n").length - 1} lines), the runtime and the glue.`,
    `Platform functions used: ${senses.length > 0 ? defaults : "none"}.`,
    `${path.join(dir, "README")} says where they go in Xen. Boot it with sched=${boot_name(table)}.`,
    `'${PROGRAM} port ${quote_word(given)} --verify ${quote_word(dir)}' holds the C to the TypeScript.`,
  ]);
}

/** Each form takes only its own options. */
function check_form({ flags, values, operands }: command_args): void {
  const fail = (reason: string): never => {
    throw usage_error("port", main_port, reason);
  };
  if (!values.output && !values.verify)
    fail("Give a folder: -o DIR writes the C, and --verify DIR tests it.");
  if (values.output && operands.length > 1)
    fail(`'xl port' has no use for the argument '${operands[1]}'.`);

  const [allowed, form] = values.output
    ? [["output", "force"], "-o"]
    : operands.length > 1
      ? [["verify"], "a scenario"]
      : [["verify", "seeds", "seed", "jobs"], "--verify"];
  const stray = [...flags].find((flag) => !allowed.includes(flag));
  if (stray !== undefined) fail(`--${stray} does not go with ${form}.`);
}

export const main_port: command = {
  usage:
    "SCHED -o DIR [--force]\nSCHED --verify DIR [--seeds N] [--seed N] [-j N]\nSCHED --verify DIR SCENARIO...",
  options: [
    { name: "output", letter: "o", value: "DIR", help: "Write the C into this folder." },
    { name: "force", letter: "f", help: "Overwrite files that have been edited." },
    { name: "verify", value: "DIR", help: "Hold the C in this folder to the TypeScript." },
    { name: "seeds", value: "N", help: "Replay N of check's scenarios; the default is 200." },
    { name: "seed", value: "N", help: "Start at seed N. Without --seeds, replay only that one." },
    JOBS_OPTION,
  ],
  operands: [1, Infinity],
  details: `SCHED is a built-in scheduler or a file. -o writes DIR/OPT_NAME.c, the runtime, the glue, and a
README that says where they go in a Xen tree. It needs no compiler. What has no C is refused, all
places at once, and nothing is written.

--verify compiles the C as it now stands, with cc or $CC and the sanitizers, and makes every call
that the simulator made. At the first other answer it saves a scenario that repeats it, and exits 1.
It numbers timers in the order of their init_timer(), from 0.`,
  examples: [
    "port ./mine.ts -o mine-xen",
    "port ./mine.ts --verify mine-xen",
    "port aash --verify aash-xen --seeds 20",
  ],
  async run(ctx, args) {
    const { operands, values, flags } = args;
    check_form(args);
    if (values.output)
      return write_port(ctx, operands[0], user_path(ctx, values.output), flags.has("force"));
    const { verify_port }: typeof import("./verify/command") = require("./verify/command");
    await verify_port(ctx, args, user_path(ctx, values.verify!));
  },
};
