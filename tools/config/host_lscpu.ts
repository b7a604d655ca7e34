// Turns the rows of `lscpu -e` into the settings of a host file, which the boot line adds to.
//
// Linux often numbers a core's threads far apart, and takes sockets in turn. Xen does neither.

import { format_cpulist } from "../../xen/lib/cpulist";
import { located, type notice_fn } from "../libxlu/errors";
import type { lscpu_row } from "../libxlu/lscpu";
import { condense, members_of, renumber, type host_values } from "./host_file";

/** A chip's favoured cores list a few percent more than their equals. */
const SAME_CLASS_RATIO = 1.05;

function group_by<T>(items: T[], label: (item: T) => unknown): T[][] {
  return members_of(renumber(items.map(label))).map((ids) => ids.map((id) => items[id]));
}

/** On Arm, CORE starts again for each type of core. Real siblings also share their L1. */
function core_label({ cpu, socket, cluster, core, caches, max_mhz }: lscpu_row): string {
  if (core === null && !caches[0]) return `cpu ${cpu}`;
  return [socket, cluster, core, caches[0] ?? max_mhz].join();
}

/** The rows of each core, in Xen's order. */
function cores_in_order(rows: lscpu_row[]): lscpu_row[][] {
  return group_by(rows, core_label).sort(
    ([a], [b]) => (a.socket ?? 0) - (b.socket ?? 0) || (a.node ?? 0) - (b.node ?? 0),
  );
}

/** Maps each top speed to the lowest of its class. */
function speed_classes(rows: lscpu_row[]): Map<number, number> {
  const speeds = rows.flatMap(({ max_mhz }) => max_mhz ?? []).sort((a, b) => a - b);
  let lowest = 0;
  return new Map(
    speeds.map((mhz) => [mhz, mhz > lowest * SAME_CLASS_RATIO ? (lowest = mhz) : lowest]),
  );
}

function frequency_values(rows: lscpu_row[], tell: notice_fn): host_values {
  const classes = speed_classes(rows);
  if (classes.size === 0) {
    tell("no MAXMHZ, so all cores are taken to be alike; freq_mhz=... on the boot line sets them");
    return {};
  }
  for (const [mhz, lowest] of classes) {
    if (mhz !== lowest) tell(`cores of ${mhz} MHz are taken as one class with those of ${lowest}`);
  }

  const [slowest] = classes.values();
  const unknown = rows.filter(({ max_mhz }) => max_mhz === null).map(({ cpu }) => cpu);
  if (unknown.length > 0) tell(`${linux_cpus(unknown)}: no MAXMHZ, so ${slowest} is assumed`);

  const ranges = rows.map(({ min_mhz, max_mhz }) => {
    const high = max_mhz === null ? slowest : classes.get(max_mhz)!;
    const step = 100 * Math.ceil(high / 10_000);
    return `${Math.min(min_mhz ?? Math.ceil(high / 4), high)}-${high}/${step}`;
  });
  return { pstates_mhz: condense(ranges) };
}

function linux_cpus(ids: number[]): string {
  return `Linux's CPU ${format_cpulist(ids.sort((a, b) => a - b))}`;
}

function cpulists(rows: lscpu_row[], label: (row: lscpu_row) => unknown): string[] {
  return members_of(renumber(rows.map(label))).map(format_cpulist);
}

/**
 * The pCPUs that look like the lesser of two designs: they clock lower than other cores, have fewer
 * threads with none offline, or share an L2 where others have their own.
 */
function find_lesser(cores: lscpu_row[][], rows: lscpu_row[], has_offline: boolean): number[] {
  const classes = speed_classes(rows);
  const sharers = new Map<lscpu_row[], number>();
  const l2_of = ([{ cpu, socket, caches }]: lscpu_row[]): string =>
    `${socket} ${(caches.length > 3 && caches[2]) || `cpu ${cpu}`}`;
  for (const cluster of group_by(cores, l2_of)) {
    for (const core of cluster) sharers.set(core, cluster.length);
  }
  const ranks = cores.map((core) => [
    classes.get(core[0].max_mhz!) ?? 0,
    core.length,
    sharers.get(core) === 1 ? 1 : 0,
  ]);
  const best = ranks.reduce((most, rank) => most.map((value, i) => Math.max(value, rank[i])));
  const is_lesser = ranks.flatMap((rank, core) => {
    const [lower, fewer, shares] = rank.map((value, i) => value < best[i]);
    return cores[core].map(() => lower || shares || (fewer && !has_offline));
  });
  return rows.map((_, id) => id).filter((id) => is_lesser[id]);
}

/** `lesser` are the pCPUs whose IPC is likely to be lower than the others'. */
export function lscpu_host(
  all: lscpu_row[],
  file: string,
  notice: notice_fn,
): { values: host_values; lesser: number[] } {
  const tell = (message: string): void => notice(located({ file }, message));
  const cores = cores_in_order(all.filter(({ online }) => online));
  const sockets = group_by(cores, ([{ socket }]) => socket ?? 0);
  // A core's threads share its clock, whatever each of them lists.
  const rows = cores.flatMap((threads) => threads.map(({ cpu }) => ({ ...threads[0], cpu })));

  const offline = all.filter(({ online }) => !online).map(({ cpu }) => cpu);
  if (offline.length > 0) tell(`${linux_cpus(offline)}: offline, so left out`);
  if (rows.some(({ cpu }, id) => cpu !== id)) {
    const order = rows.map(({ cpu }) => cpu).join(",");
    tell(`renumbered as Xen would: pCPUs 0-${rows.length - 1} are Linux's CPUs ${order}`);
  }

  const values = {
    sockets: String(sockets.length),
    cores_per_socket: condense(sockets.map(({ length }) => length)),
    threads_per_core: condense(cores.map(({ length }) => length)),
    nodes: cpulists(rows, ({ node }) => node ?? 0),
    llc_domains: cpulists(rows, ({ socket, caches }) =>
      [socket, caches.length, caches.at(-1)].join(),
    ),
    ...frequency_values(rows, tell),
  };
  tell(
    "lscpu -e gives no IPC, cache sizes or power, so equal IPC and default figures are assumed; " +
      "ipc=, llc_kb= and busy_mw= on the boot line set them",
  );
  return { values, lesser: find_lesser(cores, rows, offline.length > 0) };
}
