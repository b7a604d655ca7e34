// A sweep as a page: each result against one parameter, above the tables of the summary.

import type { measure } from "../experiments/measures";
import { data_of, type entry, plot_names, type sheet, sheet_table } from "../experiments/sheets";
import type { block, curve_figure, datum, page } from "../report/page";
import type { sweep_summary } from "./summary";

/** More lines than this in one plot get a plot for each guest. */
const MAX_LINES = 6;

interface x_axis {
  /** Its place among the parameters. */
  index: number;
  parameter: string;
  settings: string[];
  positions?: number[];
}

function axis_of({ parameters, sheets }: sweep_summary, index: number): x_axis {
  const settings = [...new Set(sheets[0].entries.map(({ setting }) => setting[index]))];
  const axis = { index, parameter: parameters[index], settings };
  // A list of pCPUs is no amount, even if it is one number.
  const is_amount = !/cpus(_soft)?$/.test(axis.parameter) || /vcpus$/.test(axis.parameter);
  if (!is_amount || !settings.every((it) => /^-?\d+(\.\d+)?$/.test(it))) return axis;
  settings.sort((a, b) => Number(a) - Number(b));
  return { ...axis, positions: settings.map(Number) };
}

/** The one that is `wanted`; else the first that has several numbers, or several values. */
function choose_axis(summary: sweep_summary, wanted: string | undefined): x_axis {
  const axes = summary.parameters.map((_, i) => axis_of(summary, i));
  const several = axes.filter(({ settings }) => settings.length > 1);
  const numeric = several.find(({ positions }) => positions);
  return axes.find(({ parameter }) => parameter === wanted) ?? numeric ?? several[0] ?? axes[0];
}

interface line {
  subject: string;
  /** The other parameters, as in `sched=credit`. */
  others: string;
  values: (datum | null)[];
}

function lines_of(it: measure, entries: readonly entry[], names: string[], x: x_axis): line[] {
  const lines = new Map<string, line>();
  data_of(it, entries).forEach((datum, i) => {
    const { subject, setting } = entries[i];
    const words = setting.map((value, j) => `${names[j]}=${value}`);
    const others = words.toSpliced(x.index, 1).join(" ");
    const key = JSON.stringify([subject, others]);
    if (!lines.has(key)) lines.set(key, { subject, others, values: x.settings.map(() => null) });
    lines.get(key)!.values[x.settings.indexOf(setting[x.index])] = datum;
  });
  return [...lines.values()].filter(({ values }) => values.some(Boolean));
}

function sheet_curves(summary: sweep_summary, of: sheet, x: x_axis): curve_figure[] {
  const { parameter, settings, positions } = x;
  return of.measures.flatMap((it) => {
    const names = plot_names(it);
    const curve = (title: string, lines: line[]): curve_figure => {
      const series = lines.map(({ subject, others, values }) => {
        return { name: [subject, others].filter(Boolean).join(", ") || "host", values };
      });
      return { kind: "curve", ...names, title, parameter, settings, positions, series };
    };
    const all = lines_of(it, of.entries, summary.parameters, x);
    if (all.length === 0) return [];
    if (all.length <= MAX_LINES || !all[0].others || !of.heading) return curve(names.title, all);
    return [...new Set(all.map(({ subject }) => subject))].map((name) => {
      const own = all.filter(({ subject }) => subject === name);
      return curve(`${names.title}: ${name}`, own);
    });
  });
}

/** There must be a parameter. */
export function sweep_page(summary: sweep_summary, against?: string): page {
  const x = choose_axis(summary, against);
  const sections = summary.sheets.flatMap((of) =>
    sheet_table(of, summary.parameters).map(({ title, ...cells }) => {
      const table: block = { kind: "table", ...cells };
      return { title, blocks: [...sheet_curves(summary, of, x), table] };
    }),
  );
  const title = `A sweep of ${summary.parameters.join(", ")}`;
  return { title, subtitle: summary.notes.join(" "), sections };
}
