// What a running Xen says of its host, as people paste it: `xl info`, with or without -n, and
// `xenpm get-cpu-topology`. Prompts and other listings may stand around them.

import { input_error, type source_pos } from "./errors";
import { MAX_PCPUS } from "./limits";
import { terminal_lines } from "./text";

/** A row of the topology. Core ids have gaps, and start again in each socket. */
export interface xen_cpu_row {
  cpu: number;
  core: number;
  socket: number;
  node: number;
  at: source_pos;
}

export interface xen_info {
  /** The lines of `xl info`, such as `nr_cpus`. */
  values: Map<string, { text: string; at: source_pos }>;
  /** By rising id. Empty if there is no table. */
  cpus: xen_cpu_row[];
}

const VALUE = /^([a-z][a-z0-9_]*)\s*:(.*)$/;
const HEADER = /^cpu\s*:?\s+core\s+socket\s+node$/i;
/** A line of `xl info`, or a row of xenpm's however it has been edited. */
const TELLTALE = /^(nr_cpus|max_cpu_id|xen_version|cpu_topology)\s*:|^"?CPU0\W+\d[^=]*$/;
const ROW = /^(?:CPU)?(\d{1,9}):?\s+(\d+)\s+(\d+)\s+(-?\d+)$/;
const LIKE_A_ROW = /^(CPU\d|\d+(:|\s|$)|\.\.\.|\[?…)/;
/** An old xl writes this for a pCPU that is not there. */
const EMPTY_ROW = /^\d+:\s+none$/;

/** Without the marks of a quoted mail. */
function lines_of(text: string): string[] {
  return terminal_lines(text).map((line) => line.replace(/^[>\s]+/, "").trimEnd());
}

/** lscpu's table can have the same four columns, but starts its rows with a bare number. */
function find_header(lines: string[]): number {
  return lines.findIndex(
    (line, i) => HEADER.test(line) && (line.includes("core") || /^CPU/.test(lines[i + 1] ?? "")),
  );
}

export function is_xen_info(text: string): boolean {
  const lines = lines_of(text);
  return lines.some((line) => TELLTALE.test(line)) || find_header(lines) >= 0;
}

function parse_table(lines: string[], header: number, file: string): xen_cpu_row[] {
  const rows = new Map<number, xen_cpu_row>();
  for (let i = header + 1; i < lines.length; i++) {
    if (lines[i] === "" || EMPTY_ROW.test(lines[i])) continue;
    if (!LIKE_A_ROW.test(lines[i]) && !ROW.test(lines[i + 1] ?? "")) break;

    const at = { file, line: i + 1, column: 1 };
    const match = ROW.exec(lines[i]);
    if (match === null) throw new input_error(at, "expected a pCPU, its core, socket and node");
    const [cpu, core, socket, node] = match.slice(1).map(Number);
    if (rows.has(cpu)) throw new input_error(at, `pCPU ${cpu} is listed twice`);
    if (cpu >= MAX_PCPUS) throw new input_error(at, `past the limit of ${MAX_PCPUS} pCPUs`);
    rows.set(cpu, { cpu, core, socket, node, at });
  }
  if (rows.has(0)) return [...rows.values()].sort((a, b) => a.cpu - b.cpu);
  throw new input_error({ file, line: header + 1, column: 1 }, "the table lacks pCPU 0");
}

/** Where a listing is there twice, the first counts. */
export function parse_xen_info(text: string, file: string): xen_info {
  const lines = lines_of(text);
  const values: xen_info["values"] = new Map();
  lines.forEach((line, i) => {
    const [, key, value] = VALUE.exec(line) ?? [];
    if (key === undefined || values.has(key)) return;
    values.set(key, { text: value.trim(), at: { file, line: i + 1, column: 1 } });
  });
  const header = find_header(lines);
  return { values, cpus: header < 0 ? [] : parse_table(lines, header, file) };
}
