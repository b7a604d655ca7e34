// The host's view and results, kept beside the state file so that showing them needs no replay. A
// cache is disposable: it counts only while the journal and all the code that made it are
// unchanged, and failing to read or write it is never an error.

import fs from "node:fs";
import path from "node:path";
import type { host } from "../libxl/host";
import type { host_stats } from "../libxl/stats";
import type { host_view } from "../libxl/view";
import type { digests } from "./journal";

interface cached_values {
  view: host_view;
  stats: host_stats;
  /** What this code makes of the journal. */
  digests: digests;
}

type cache_kind = keyof cached_values;

interface cache<kind extends cache_kind> {
  journal: string;
  program: string;
  /** The identity of each source file of the user's schedulers, by path. */
  sources: Record<string, string>;
  value: cached_values[kind];
}

/** Changes whenever the file is written or replaced. */
export function identity_of({ ino, size, mtimeMs, ctimeMs }: fs.Stats): string {
  return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
}

function file_identity(file: string): string {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  return stats ? identity_of(stats) : "";
}

/** A build writes the stamp anew, and an install this file. */
const BUILT = [path.join(__dirname, "../../.stamp"), __filename].map(file_identity);
export const PROGRAM_IDENTITY = [...BUILT, process.version].join(" ");

/** Current or not, a cache shows that the file has held a host. */
export function has_cache(file: string): boolean {
  return fs.existsSync(`${file}.view-cache`);
}

export function read_cache<kind extends cache_kind>(
  file: string,
  kind: kind,
): cached_values[kind] | null {
  try {
    const cache: cache<kind> = JSON.parse(fs.readFileSync(`${file}.${kind}-cache`, "utf8"));
    const is_current =
      cache.journal === file_identity(file) &&
      cache.program === PROGRAM_IDENTITY &&
      Object.entries(cache.sources).every(([source, was]) => was === file_identity(source));
    return is_current ? cache.value : null;
  } catch {
    return null;
  }
}

/** `journal` is the identity of the state file that holds the history of `host`. */
export function write_cache<kind extends cache_kind>(
  file: string,
  kind: kind,
  journal: string,
  host: host,
  make_value: () => cached_values[kind],
): void {
  const { replace_file }: typeof import("../format/output") = require("../format/output");
  try {
    const files = host.schedulers.users.flatMap(({ sources }) => sources);
    // One that was edited while this command ran is not the code that made the view.
    if (files.some((source) => fs.statSync(source).ctimeMs > performance.timeOrigin)) return;

    const sources = Object.fromEntries(files.map((source) => [source, file_identity(source)]));
    const cache: cache<kind> = { journal, program: PROGRAM_IDENTITY, sources, value: make_value() };
    replace_file(`${file}.${kind}-cache`, (write) => write(JSON.stringify(cache)));
  } catch {
    // The next command replays instead.
  }
}
