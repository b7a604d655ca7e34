// `report`: the host's past, as a page.

import { input_error } from "../libxlu/errors";
import { PROGRAM } from "../paths";
import { page_text } from "../report/html";
import { report_page } from "../report/report";
import type { command } from "./command";
import { usage_error } from "./options";
import { write_output } from "./output";
import { read_past, read_window, TRACE_OPTIONS, WINDOW_OPTIONS } from "./window";

export const main_report: command = {
  usage: "[--from T] [--to T] [--trace TRACE --listings FILE] -o FILE.html",
  options: [
    ...WINDOW_OPTIONS,
    ...TRACE_OPTIONS,
    {
      name: "output",
      letter: "o",
      value: "FILE",
      help: "Write the page to FILE; only its plots to FILE.svg.",
    },
  ],
  details: `The page is one file that works offline: what ran on each pCPU, each vCPU's waits, the
guests' shares, programs and wake-up latencies, the scheduler's events and counters, and energy.`,
  examples: ["report -o report.html", "report --from 2s --to 2.5s -o detail.html"],
  run(ctx, args) {
    const { output } = args.values;
    if (!output) throw usage_error("report", main_report, "'xl report' needs -o FILE.html.");
    if (/\.(pdf|png|jpe?g|json|csv|txt)$/i.test(output)) {
      ctx.notice(`${output}: report writes only HTML or SVG, so this file gets HTML`);
    }
    const past = read_past(ctx, args);
    const window = read_window(ctx, args, past);
    if (window.from === past.end) {
      const advice = past.trace === null ? `; try '${PROGRAM} run 1s' first` : "";
      throw new input_error(null, `no time has passed to report on${advice}`);
    }
    const page = report_page(past, window);
    write_output(ctx, output, (write) => write(page_text(output, page)));
  },
};
