// Lists of pCPUs, such as `0-3,^1,node:1`.
//
// Xen: parse_cpurange() in tools/xl/xl_parse.c. Real xl drops pCPUs that the host lacks without a
// word, and its `node:N` reaches only pCPUs 0 to 63.

import { MAX_CPU_NUMBER, MAX_CPULIST_ITEMS } from "./limits";
import { input_error, located, quoted, type notice_fn, type source_pos } from "./errors";

const ITEM = /^(\^?)(nodes?:)?(?:(all)|\s*\+?(\d+)(?:-\s*\+?(\d+))?)$/;

/** One item of a list: the pCPUs, or the nodes, from `first` to `last`. */
interface cpu_range {
  remove: boolean;
  of_nodes: boolean;
  first: number;
  /** Infinity for `all`. */
  last: number;
}

function invalid_range(item: string, at: source_pos | null, advice: string): input_error {
  return new input_error(at, `Invalid pcpu range: ${quoted(item)}; ${advice}`);
}

function parse_range(item: string, at: source_pos | null): cpu_range {
  const match = ITEM.exec(item);
  if (match === null) {
    const only_blanks = ITEM.test(item.replace(/(?<![\d\s])\s+|\s(?!\s?\d)/g, ""));
    const advice =
      "write N, A-B, node:N or all, parted by commas, with ^ before those to leave out";
    throw invalid_range(item, at, only_blanks ? "xl allows no blank there" : advice);
  }

  const [, not, nodes, all, from, to = from] = match;
  const range = { remove: not !== "", of_nodes: nodes !== undefined, first: 0, last: Infinity };
  if (all !== undefined) {
    if (range.remove) throw new input_error(at, `Can't combine "^" and "all".`);
    return range;
  }

  const [first, last] = [Number(from), Number(to)];
  if (last < first) throw invalid_range(item, at, "the lower number comes first");
  if (last > MAX_CPU_NUMBER) throw invalid_range(item, at, `the limit is ${MAX_CPU_NUMBER}`);
  return { ...range, first, last };
}

/** Names what `ranges` hold beyond the `count` pCPUs or nodes that there are. */
function describe_lacking(ranges: cpu_range[], count: number, noun: string): string | null {
  const runs: [number, number][] = [];
  for (const { first, last } of ranges.toSorted((a, b) => a.first - b.first)) {
    if (last < count || last === Infinity) continue;
    const previous = runs.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else runs.push([Math.max(first, count), last]);
  }
  if (runs.length === 0) return null;

  const lacking = runs.map(format_run).join();
  return `this host has no ${noun} ${lacking} (it has ${format_run([0, count - 1])})`;
}

function format_run([first, last]: [number, number]): string {
  return first === last ? `${first}` : `${first}-${last}`;
}

function members(flags: Uint8Array): number[] {
  const ids: number[] = [];
  for (let id = flags.indexOf(1); id >= 0; id = flags.indexOf(1, id + 1)) ids.push(id);
  return ids;
}

/** The pCPUs that `text` names among `cpus`, the host's. Those that it lacks get a notice. */
export function parse_cpulist(
  text: string,
  cpus: readonly { node: number }[],
  at: source_pos | null,
  notice: notice_fn,
): number[] {
  const items = text.split(",").filter((item) => item !== "");
  if (items.length > MAX_CPULIST_ITEMS) {
    throw new input_error(at, `a cpu-list has at most ${MAX_CPULIST_ITEMS} items`);
  }
  const ranges = items.map((item) => parse_range(item, at));

  const chosen = new Uint8Array(cpus.length);
  for (const { remove, of_nodes, first, last } of ranges) {
    const flag = remove ? 0 : 1;
    if (!of_nodes) chosen.fill(flag, first, last + 1);
    else cpus.forEach(({ node }, id) => node >= first && node <= last && (chosen[id] = flag));
  }

  const nr_nodes = cpus.reduce((most, { node }) => Math.max(most, node + 1), 0);
  const of_cpus = ranges.filter((range) => !range.of_nodes);
  const of_nodes = ranges.filter((range) => range.of_nodes);
  for (const lacking of [
    describe_lacking(of_cpus, cpus.length, "pCPU"),
    describe_lacking(of_nodes, nr_nodes, "node"),
  ]) {
    if (lacking !== null) notice(located(at, `cpu-list ${quoted(text)}: ${lacking}`));
  }
  return members(chosen);
}
