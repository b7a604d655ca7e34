// `waits`: the longest waits of a host's past, and why each took so long.

import { format_cpulist } from "../../xen/lib/cpulist";
import { write_json } from "../format/json";
import { buffered } from "../format/output";
import { format_instant, format_time, printable } from "../format/table";
import { quote_word } from "../libxlu/words";
import { PROGRAM } from "../paths";
import {
  type counter_values,
  explain_longest_waits,
  type explained_wait,
} from "../xentrace/waits_causes";
import { type command, type command_args, print } from "./command";
import { parse_count } from "./options";
import { read_past_domains } from "./past_domains";
import { read_past, read_window, TRACE_OPTIONS, WINDOW_OPTIONS } from "./window";

const DEFAULT_COUNT = 5;
const MAX_COUNT = 100_000;
/** On one line of text. JSON has them all. */
const MAX_ITEMS = 6;

function listed(items: string[], otherwise: string): string {
  const more = items.length > MAX_ITEMS ? `, and ${items.length - MAX_ITEMS} more` : "";
  return items.slice(0, MAX_ITEMS).join(", ") + more || otherwise;
}

/** Those that were idle for about as long go together, the longest first. */
function idle_items({ idle_cpus }: explained_wait): string[] {
  const groups = new Map<string, number[]>();
  for (const { cpu, ns } of idle_cpus.toSorted((a, b) => b.ns - a.ns)) {
    const time = format_time(ns);
    groups.set(time, [...(groups.get(time) ?? []), cpu]);
  }
  return [...groups].map(([time, cpus]) => {
    return `cpu${format_cpulist(cpus.sort((a, b) => a - b))} for ${time}`;
  });
}

function counters_text({ counters, cpu, cpu_counters }: explained_wait): string {
  const words = (values: counter_values): string =>
    Object.entries(values)
      .flatMap(([name, value]) => (name === "runqueue" ? [] : `${name}=${value}`))
      .join(" ");
  const of_cpu = words(cpu_counters);
  return [words(counters), of_cpu && `cpu${cpu}: ${of_cpu}`].filter(Boolean).join("; ") || "none";
}

function queue_text({ queue, cpu }: explained_wait): string {
  if (queue === "unknown") return `not in the trace; it last ran on cpu${cpu}`;
  return queue === `cpu${cpu}` ? `cpu${cpu}'s` : `${queue ?? "none"}; it belonged to cpu${cpu}`;
}

/** The command that shows the run queues of the same past at `at`. */
function queues_command({ values }: command_args, at: number): string {
  const source = TRACE_OPTIONS.flatMap(({ name }) => {
    const value = values[name];
    return value === undefined ? [] : [`--${name}`, quote_word(value)];
  });
  return [PROGRAM, "queues", format_instant(at), ...source].join(" ");
}

function wait_lines(it: explained_wait, args: command_args): string[] {
  const cuts = [
    it.began_earlier ? ", having begun earlier" : "",
    it.goes_on ? ", and goes on" : "",
  ];
  const when = `${format_time(it.length_ns)} from ${format_instant(it.start_ns)}${cuts.join("")}`;
  const ran = it.ran_instead.map(
    ({ vcpu, domain, ns }) => `${vcpu} (${domain}) ${format_time(ns)}`,
  );
  return [
    `${it.vcpu} (${it.domain}) waited ${when}`,
    `  Queue:        ${queue_text(it)}`,
    `  Ran instead:  ${listed(ran, "nobody")}`,
    `  Idle pCPUs:   ${listed(idle_items(it), "none that it may use")}`,
    `  Held by cap:  ${it.capped_ns > 0 ? `yes, for ${format_time(it.capped_ns)}` : "no"}`,
    `  Counters:     ${counters_text(it)}`,
    `  Run queues:   ${queues_command(args, it.start_ns)}`,
  ].map(printable);
}

export const main_waits: command = {
  usage: "[-d DOMAIN] [-n N] [--from T] [--to T] [--json] [--trace TRACE --listings FILE]",
  options: [
    { name: "domain", letter: "d", value: "DOMAIN", help: "Only the waits of DOMAIN's vCPUs." },
    { name: "count", letter: "n", value: "N", help: `List N; the default is ${DEFAULT_COUNT}.` },
    ...WINDOW_OPTIONS,
    { name: "json", help: "Print JSON, with times in integer nanoseconds." },
    ...TRACE_OPTIONS,
  ],
  details: `A vCPU waits while it has work and does not run: in a queue, or parked by a cap. Only the
part of a wait that is between --from and --to counts.`,
  examples: ["waits", "waits -d web -n 1 --from 2s --to 3s"],
  run(ctx, args) {
    const { count: text, domain } = args.values;
    const count = text === undefined ? DEFAULT_COUNT : parse_count(text, "-n", 1, MAX_COUNT);
    const source = read_past(ctx, args);
    const window = read_window(ctx, args, source);
    const is_meant = read_past_domains(source, domain);
    const waits = explain_longest_waits(source, window, count, (v) => is_meant(v.domain.domain_id));

    if (args.flags.has("json")) return buffered(ctx.write, (write) => write_json(write, { waits }));
    if (waits.length === 0)
      return print(ctx, [`No vCPU${domain ? ` of ${printable(domain)}` : ""} has waited.`]);
    waits.forEach((it, i) => print(ctx, [...(i > 0 ? [""] : []), ...wait_lines(it, args)]));
  },
};
