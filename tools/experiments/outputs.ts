// The files that `-o` names, each with the format that its name asks for. They are looked at before
// the first run: found out only at the end, a slip would cost all the runs.

import fs from "node:fs";
import path from "node:path";
import { type context, user_path } from "../commands/command";
import { is_stream, writing } from "../format/output";
import { input_error, located } from "../libxlu/errors";

/** Endings that promise a format, whether or not the command has it. */
const FORMATS = "csv html svg json pdf png jpg jpeg eps tex tsv xls xlsx ods".split(" ");

export interface output<format> {
  /** As the user gave it, for `write_output()`. */
  name: string;
  /** From the working directory. `-` is standard output. */
  file: string;
  /** Null if its name promises none. */
  format: format | null;
}

function check_writable(file: string): void {
  writing(file, () => fs.accessSync(path.dirname(file)));
  if (!fs.existsSync(file) || !fs.statSync(file).isDirectory()) return;
  throw new input_error({ file }, "cannot write it: it is a directory");
}

export function read_outputs<format extends string>(
  ctx: context,
  names: readonly string[] | undefined,
  formats: readonly format[],
): output<format>[] {
  return (names ?? []).map((name) => {
    if (name === "-") return { name, file: name, format: null };
    const file = user_path(ctx, name);
    check_writable(file);
    const ending = path.extname(name).slice(1).toLowerCase().replace(/^htm$/, "html");
    const format = formats.find((it) => it === ending) ?? null;
    if (format === null && FORMATS.includes(ending)) {
      const choices = formats.map((it) => `.${it}`).join(", ");
      const remark = `there is no .${ending} format, only ${choices}; it gets the usual one`;
      ctx.notice(located({ file: name }, remark));
    }
    return { name, file, format };
  });
}

/** The same for all names of one file, whether or not it exists yet. */
function identity(file: string): string {
  if (!fs.existsSync(file)) return path.resolve(file);
  const { dev, ino } = fs.statSync(file, { bigint: true });
  return `${dev} ${ino}`;
}

/** Whether writing `file` would replace one of `others`. */
export function replaces(file: string, others: readonly string[]): boolean {
  return file !== "-" && !is_stream(file) && others.map(identity).includes(identity(file));
}

export function check_spares_inputs(file: string, inputs: readonly string[]): void {
  if (!replaces(file, inputs)) return;
  throw new input_error({ file }, "this is an input; give the output another name");
}
