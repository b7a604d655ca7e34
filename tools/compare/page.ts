// A comparison as a page: bars for each side, above the tables that the terminal shows.

import { data_of, plot_names, type sheet } from "../experiments/sheets";
import type { bars_figure, block, page } from "../report/page";
import type { comparison } from "./compare";
import type { sheets, side_entry } from "./entries";
import { comparison_caption, comparison_notes, comparison_table, guest_sentences } from "./tables";

/** A figure for each measure that has anything to show. */
function sheet_bars({ sides }: comparison, of: sheet<side_entry>): bars_figure[] {
  return of.measures.flatMap((it) => {
    const data = data_of(it, of.entries);
    const subjects = [...new Set(of.entries.filter((_, i) => data[i]).map((it) => it.subject))];
    const series = sides.map(({ name }) => {
      const own = new Map(
        of.entries.flatMap(({ subject, setting }, i) =>
          setting[0] === name ? [[subject, data[i]] as const] : [],
        ),
      );
      return { name, values: subjects.map((subject) => own.get(subject) ?? null) };
    });
    const groups = subjects.map((subject) => subject || "host");
    return groups.length === 0 ? [] : { kind: "bars", ...plot_names(it), groups, series };
  });
}

export function comparison_page(result: comparison, all: sheets): page {
  const texts = [...guest_sentences(result, all), ...comparison_notes(result, all)];
  const sections = all.flatMap((of) =>
    comparison_table(of).map(({ title, ...cells }) => {
      const table: block = { kind: "table", ...cells };
      return { title, blocks: [...sheet_bars(result, of), table] };
    }),
  );
  const summary = {
    title: "In short",
    blocks: texts.map((text): block => ({ kind: "text", text })),
  };
  return {
    title: result.sides.map(({ name }) => name).join(" vs. "),
    subtitle: comparison_caption(result),
    sections: [summary, ...sections],
  };
}
