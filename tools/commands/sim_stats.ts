// `stats`: the results so far, as tables or as JSON.

import { write_json } from "../format/json";
import { buffered } from "../format/output";
import { format_stats } from "./stats_tables";
import type { command } from "./command";
import { write_output } from "./output";
import { read_past, TRACE_OPTIONS } from "./window";

export const main_stats: command = {
  usage: "[--json] [-v] [-o FILE] [--trace TRACE --listings FILE]",
  options: [
    { name: "json", help: "Print JSON, with times in integer nanoseconds." },
    { name: "verbose", letter: "v", help: "Show each pCPU, and each vCPU however many there are." },
    { name: "output", letter: "o", value: "FILE", help: "Write to FILE; a FILE.json gets JSON." },
    ...TRACE_OPTIONS,
  ],
  examples: ["stats", "stats --json -o results.json"],
  run(ctx, args) {
    const { flags, values } = args;
    const { output = "-" } = values;
    if (/\.(csv|html?|svg)$/i.test(output)) {
      ctx.notice(
        `${output}: stats writes only text or JSON; 'report' draws, and 'compare' has CSV`,
      );
    }
    const source = read_past(ctx, args);
    const stats = source.stats();
    write_output(ctx, output, (write) => {
      if (flags.has("json") || /\.json$/i.test(output))
        buffered(write, (piece) => write_json(piece, stats));
      else write(`${format_stats(stats, flags.has("verbose"), source.trace).join("\n")}\n`);
    });
  },
};
