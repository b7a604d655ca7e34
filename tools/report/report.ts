// The page of `xl report`: one pass over a host's past, and what its observers make of it.

import { SECONDS, type s_time_t } from "../../xen/include/time";
import { format_percent } from "../format/table";
import type { past } from "../xentrace/past";
import { wait_tracker } from "../xentrace/waits";
import type { time_window } from "../xentrace/watch";
import { sched_events } from "./events";
import {
  latency_section,
  programs_sections,
  shares_section,
  total_of,
  waits_section,
} from "./guests";
import { page_html } from "./html";
import type { block, page, section } from "./page";
import { show_duration, show_number, show_span } from "./plot/units";
import { samples } from "./samples";
import { guest_series, MAX_STEPS } from "./series";
import { timeline } from "./timeline";
import { window_totals } from "./totals";

/** Below 6 MB, with room for the notices that merging adds. */
const MAX_PAGE_BYTES = 5_800_000;

/** The shortest of 1, 2, 5, 10, 20, ... ns that divides the span into few enough steps. */
function round_step(span_ns: s_time_t): s_time_t {
  for (let decade = 1; ; decade *= 10) {
    const factor = [1, 2, 5].find((it) => it * decade * MAX_STEPS >= span_ns);
    if (factor !== undefined) return factor * decade;
  }
}

function headline(totals: window_totals, span_ns: s_time_t, sampled: samples | null): block {
  const { nr_cpus, fast_cpus } = totals;
  const slow = nr_cpus - fast_cpus;
  const kinds = slow === 0 ? `${nr_cpus}, all alike` : `${fast_cpus} fast, ${slow} slow`;
  const facts: [string, string][] = [
    [sampled ? "Simulated time" : "Traced time", show_duration(span_ns)],
    ["pCPUs", sampled ? kinds : `${nr_cpus}`],
    ["Busy", format_percent(total_of([...totals.guests.values()], "cpu_ns"), nr_cpus * span_ns)],
    ["Switches", show_number(totals.switches)],
  ];
  if (sampled) {
    const watts = (sampled.energy_j() * SECONDS(1)) / span_ns;
    facts.push(["Energy", `${show_number(sampled.energy_j())} J`]);
    facts.push(["Mean power", `${show_number(watts)} W`]);
  }
  return { kind: "facts", facts };
}

/** Some time must have passed within the window. */
export function report_page(source: past, window: time_window): page {
  const span = { start_ns: window.from, end_ns: Math.min(window.to, source.end) };
  const span_ns = span.end_ns - span.start_ns;
  const steps = { ...span, step_ns: round_step(span_ns) };

  const totals = new window_totals(source.names(window.to));
  const recorded = new timeline(span);
  const waits = new wait_tracker((it) => recorded.add_wait(it));
  const series = new guest_series(steps.step_ns);
  const events = new sched_events(steps);
  // A real trace has no counters, and its energy and frequencies would be made up.
  const sampled = source.trace === null ? new samples(steps) : null;
  const observers = [totals, recorded, waits, series, events, ...(sampled ? [sampled] : [])];
  source.watch(window, observers, sampled?.stops);

  const guests = [...totals.guests.values()];
  const names: string[] = [];
  for (const { id, name } of guests) names[id] = name;
  const programs = (): section[] => {
    const stats = source.stats(window.to);
    const destroyed = stats.destroyed.filter(({ id }) => totals.guests.has(id));
    return programs_sections({ ...stats, destroyed }, span);
  };
  const of_guests = [
    shares_section(guests),
    ...(sampled ? programs() : []),
    latency_section(guests),
    { title: "Over time", blocks: Object.values(series.figures((domid) => names[domid])) },
  ];
  const of_the_host = [...events.sections(names), ...(sampled?.sections(names) ?? [])];

  const origin = sampled ? `with seed ${source.seed}` : `in the real trace ${source.trace}`;
  const make_page = (): page => ({
    title: `${totals.schedulers.join(" and ")} on ${source.machine.name}`,
    subtitle: `From ${show_span(span.start_ns, span.end_ns)}, ${origin}`,
    sections: [
      {
        title: "Schedule",
        blocks: [headline(totals, span_ns, sampled), ...recorded.pcpu_blocks(names)],
      },
      ...(guests.length > 0 ? [waits_section(recorded, names), ...of_guests] : []),
      ...of_the_host,
    ],
  });

  const whole = make_page();
  const excess = Buffer.byteLength(page_html(whole)) - MAX_PAGE_BYTES;
  if (excess <= 0) return whole;
  recorded.give_up(excess);
  return make_page();
}
