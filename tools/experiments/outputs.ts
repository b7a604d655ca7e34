// The files that `-o` names, each with the format that its name asks for.

import path from "node:path";
import { input_error, located, type notice_fn } from "../libxlu/errors";

/** Endings that promise a format, whether or not the command has it. */
const FORMATS = "csv html svg json pdf png jpg jpeg eps tex tsv xls xlsx ods".split(" ");

export interface output<format> {
  /** As the user gave it; `-` is standard output. */
  name: string;
  /** Null if its name promises none. */
  format: format | null;
}

export function read_outputs<format extends string>(
  names: readonly string[],
  formats: readonly format[],
  inputs: readonly string[],
  notice: notice_fn,
): output<format>[] {
  return names.map((name) => {
    if (name !== "-" && inputs.some((it) => path.normalize(it) === path.normalize(name))) {
      throw new input_error({ file: name }, "this is an input; give -o another name");
    }
    const ending = path.extname(name).slice(1).toLowerCase().replace(/^htm$/, "html");
    const format = formats.find((it) => it === ending) ?? null;
    if (format !== null || !FORMATS.includes(ending)) return { name, format };
    const choices = formats.map((it) => `.${it}`).join(", ");
    notice(
      located(
        { file: name },
        `there is no .${ending} format, only ${choices}; it gets the usual text`,
      ),
    );
    return { name, format };
  });
}
