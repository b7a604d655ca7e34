// The report's sections on what each guest got, and what it had to wait for.

import {
  type column,
  format_instant,
  format_percent,
  format_time,
  tabulate,
} from "../format/table";
import { latency_columns, program_tables } from "../libxl/program_tables";
import type { host_stats } from "../libxl/stats";
import { PROGRAM } from "../paths";
import { length_of, type wait } from "../xentrace/waits";
import type { block, section, table_block, time_span, wait_link } from "./page";
import { show_instant, show_number } from "./plot/units";
import type { timeline } from "./timeline";
import type { guest_totals } from "./totals";

const MAX_BAR_GROUPS = 32;
const MAX_TABLE_ROWS = 1024;

type time_key = "cpu_ns" | "fast_ns";

export function total_of(guests: guest_totals[], key: time_key): number {
  return guests.reduce((sum, guest) => sum + guest[key], 0);
}

function table({ rows, ...head }: Omit<table_block, "kind">): block[] {
  const shown: block = { kind: "table", ...head, rows: rows.slice(0, MAX_TABLE_ROWS) };
  if (rows.length <= MAX_TABLE_ROWS) return [shown];
  const text = `These are the first ${show_number(MAX_TABLE_ROWS)} of ${show_number(rows.length)}.`;
  return [shown, { kind: "text", text, notable: true }];
}

function guest_table(guests: guest_totals[], columns: column<guest_totals>[]): block[] {
  const name: column<guest_totals> = { title: "Guest", cell: (it) => it.name };
  return tabulate("", guests, [name, ...columns]).flatMap(({ columns, rows }) =>
    table({ columns, rows }),
  );
}

function migration_reasons({ migrations }: guest_totals): string {
  const counts = [...migrations].sort((a, b) => b[1] - a[1]);
  return counts.map(([reason, count]) => `${reason} ${count}`).join(", ");
}

export function shares_section(guests: guest_totals[]): section {
  const totals = { cpu_ns: total_of(guests, "cpu_ns"), fast_ns: total_of(guests, "fast_ns") };
  const share = (it: guest_totals, key: time_key): string => format_percent(it[key], totals[key]);
  const bars = (key: time_key, title: string): block => {
    const values = guests.map((it) => {
      return {
        value: totals[key] > 0 ? (100 * it[key]) / totals[key] : null,
        text: share(it, key),
      };
    });
    const groups = guests.map(({ name }) => name);
    return {
      kind: "bars",
      title,
      unit: "%",
      half: true,
      groups,
      series: [{ name: title, values }],
    };
  };
  const figures = [bars("cpu_ns", "Share of CPU time"), bars("fast_ns", "Share of fast time")];

  const columns: column<guest_totals>[] = [
    { title: "ID", cell: (it) => it.id },
    { title: "CPU time", cell: (it) => format_time(it.cpu_ns) },
    { title: "Share", cell: (it) => share(it, "cpu_ns") },
    { title: "Fast time", cell: (it) => format_time(it.fast_ns) },
    { title: "Fast share", cell: (it) => share(it, "fast_ns") },
    { title: "Waiting", cell: (it) => format_time(it.wait_ns) },
    { title: "Migrations", cell: (it) => [...it.migrations.values()].reduce((a, b) => a + b, 0) },
    { title: "By reason", cell: migration_reasons },
  ];
  if (guests.some((it) => it.destroyed_ns !== null)) {
    columns.push({ title: "Destroyed at", cell: (it) => format_time(it.destroyed_ns) });
  }
  return {
    title: "Shares",
    blocks: [...(guests.length > MAX_BAR_GROUPS ? [] : figures), ...guest_table(guests, columns)],
  };
}

export function latency_section(guests: guest_totals[]): section {
  const text =
    "From a blocked vCPU's wake-up until its guest's code runs. A wait after a preemption is not " +
    "among these. A percentile is given only from enough wake-ups.";
  const columns: column<guest_totals>[] = [
    { title: "Wake-ups", cell: (it) => it.wake_latency!.count },
    ...latency_columns((it: guest_totals) => it.wake_latency!),
  ];
  return {
    title: "Wake-up latency",
    blocks: [{ kind: "text", text }, ...guest_table(guests, columns)],
  };
}

/** None if no guest has a program. `stats` are those at the span's end. */
export function programs_sections(stats: host_stats, span: time_span): section[] {
  const blocks = program_tables(stats).flatMap(table);
  if (blocks.length === 0) return [];
  const text = `From each guest's creation until ${show_instant(span.end_ns)}.`;
  const scope: block = { kind: "text", text, notable: span.start_ns > 0 };
  return [{ title: "Programs", blocks: [scope, ...blocks] }];
}

function link_to(it: wait, name: string): wait_link {
  const text = (it.began_earlier || it.goes_on ? "≥" : "") + format_time(length_of(it));
  return { text, name, vcpu: it.vcpu.vcpu_id, start_ns: it.start_ns, end_ns: it.end_ns };
}

export function waits_section(recorded: timeline, names: readonly string[]): section {
  const waiters = [...recorded.guests.values()].flat().filter(({ longest }) => longest !== null);
  waiters.sort((a, b) => length_of(b.longest!) - length_of(a.longest!));
  const rows = waiters.map(({ longest, waits, wait_ns }) => {
    const link = link_to(longest!, names[longest!.vcpu.domain.domain_id]);
    const start = format_instant(link.start_ns);
    return [`${link.name} v${link.vcpu}`, link, start, `${waits}`, format_time(wait_ns)];
  });
  const text =
    rows.length === 0
      ? "No vCPU had to wait."
      : "A vCPU waits while it is runnable or held back by its cap. Click a wait to see it; " +
        `'${PROGRAM} waits' says why it happened. One with ≥ reaches beyond the report's time.`;
  const columns = ["vCPU", "Longest wait", "From", "Waits", "In all"];
  return {
    title: "Waits",
    blocks: [
      { kind: "text", text },
      ...(rows.length > 0 ? table({ columns, rows }) : []),
      ...recorded.vcpu_blocks(names),
    ],
  };
}
