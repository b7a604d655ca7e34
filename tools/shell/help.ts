// `help`: the list of commands, and a page for each.
//
// Xen: help() in tools/xl/xl.c.

import { PROGRAM } from "../paths";
import { print, type command, type context, type option_spec } from "../commands/command";
import { format_usage } from "../commands/options";
import { COMMAND_GROUPS, find_command, load_command, type command_row } from "./table";

function overview(): string[] {
  return [
    `Usage: ${PROGRAM} [-N] COMMAND [ARGUMENT ...]`,
    ...Object.entries(COMMAND_GROUPS).flatMap(([title, rows]) => [
      `\n${title}:`,
      ...rows.map(({ name, summary }) => ` ${name.padEnd(19)} ${summary}`),
    ]),
    `\n'${PROGRAM} help COMMAND' has the options and an example.`,
  ];
}

function describe_options(options: option_spec[]): string {
  const forms = options.map(({ name, letter, value }) =>
    `${letter ? `-${letter}, ` : "    "}--${name} ${value ?? ""}`.trimEnd(),
  );
  const width = Math.max(...forms.map((form) => form.length));
  return ["Options:", ...options.map(({ help }, i) => `  ${forms[i].padEnd(width)}  ${help}`)].join(
    "\n",
  );
}

function page(ctx: context, row: command_row): string {
  const { usage, options, details, examples } = load_command(ctx, row);
  const paragraphs = [
    format_usage(row.name, usage),
    `${row.summary}.`,
    options && describe_options(options),
    typeof details === "function" ? details() : details,
    ["Example:", ...examples.map((example) => `  ${PROGRAM} ${example}`)].join("\n"),
  ];
  return paragraphs.filter(Boolean).join("\n\n");
}

export const main_help: command = {
  usage: "[COMMAND]\n--version",
  options: [{ name: "version", help: "Print the simulator's version." }],
  operands: [0, 1],
  examples: ["help vcpu-pin"],
  run(ctx, { operands: [name], flags }) {
    if (flags.has("version")) print(ctx, [`xensim ${require("xensim/package.json").version}`]);
    else print(ctx, name === undefined ? overview() : [page(ctx, find_command(name))]);
  },
};
