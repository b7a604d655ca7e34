// `trace-diff`: where two traces first part.

import { input_error } from "../libxlu/errors";
import { compare_traces, format_difference } from "../xentrace/diff";
import { EXIT_TROUBLE, trace_lines } from "../xentrace/read";
import { print, user_path, type command } from "./command";
import { parse_count } from "./options";

const MAX_CONTEXT = 1000;

/** Exit code 1 would say that the traces differ. */
function read_context(text = "5"): number {
  try {
    return parse_count(text, "--context", 0, MAX_CONTEXT);
  } catch (error) {
    throw new input_error(null, (error as Error).message, EXIT_TROUBLE);
  }
}

export const main_trace_diff: command = {
  usage: "[-C N] A B",
  operands: [2, 2],
  options: [
    { name: "context", letter: "C", value: "N", help: "Show N lines before and after, not 5." },
  ],
  details: `A and B are traces of one format; - reads standard input. As with diff, the
exit code is 0 if they are the same, 1 if they differ, and 2 if one cannot be read.`,
  examples: ["trace-diff before.log after.log"],
  run(ctx, { operands, values }) {
    if (operands.every((file) => file === "-")) {
      throw new input_error(null, "only one trace can come from standard input", EXIT_TROUBLE);
    }
    const [a, b] = operands.map((file) => trace_lines(file === "-" ? file : user_path(ctx, file)));
    const result = compare_traces(a, b, read_context(values.context));
    if (result.after.flat().length === 0) {
      return ctx.notice(`The traces are the same. Lines compared: ${result.common}.`);
    }
    print(ctx, [`--- ${operands[0]}`, `+++ ${operands[1]}`, ...format_difference(result)]);
    throw new input_error(null, `The traces part at line ${result.common + 1}.`);
  },
};
