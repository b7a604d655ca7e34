// `port`: a scheduler as C for Xen, and the proof that the C still does what its prototype does.

import path from "node:path";
import { type command, type context, print, user_path } from "../commands/command";
import { usage_error } from "../commands/options";
import { resolve_sched } from "../config/boot";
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

export const main_port: command = {
  usage: "SCHED -o DIR [--force]",
  options: [
    { name: "output", letter: "o", value: "DIR", help: "Write the C into this folder." },
    { name: "force", letter: "f", help: "Overwrite files that have been edited." },
  ],
  operands: [1, 1],
  examples: ["port ./mine.ts -o mine-xen"],
  async run(ctx, { operands, values, flags }) {
    if (!values.output) throw usage_error("port", main_port, "Give -o DIR or --verify DIR.");
    write_port(ctx, operands[0], user_path(ctx, values.output), flags.has("force"));
  },
};
