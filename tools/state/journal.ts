// The state file's format: a JSON document with a format number, a checksum, the boot, and the
// operations since, each with a digest of the host after it. docs/state.md describes it.

import fs from "node:fs";
import { replace_file } from "../format/output";
import { sha256 } from "../format/sha256";
import { error_cause, error_code } from "../format/stdio";
import type { boot_config, operation } from "../libxl/operations";
import { input_error } from "../libxlu/errors";
import { PROGRAM } from "../paths";
import { find_misshapen } from "./schema/entries";
import type { host_history } from "./session";
import { has_cache, identity_of } from "./cache";

/** Format 2 only adds operations and optional fields, so a file of format 1 is read as it is. */
const FORMAT = 2;

/** It is read as one string, and V8 has none of over 512 MiB. */
const MAX_JOURNAL_BYTES = 400 * 2 ** 20;

/** Of a host after its boot, then after each operation; null where none was taken. */
export type digests = (string | null)[];

export interface journal extends host_history {
  digests: digests;
  /** Of the file as it was read. */
  identity: string;
}

type entry = (operation | { op: "boot"; config: boot_config }) & { digest: string | null };

/** The file is damaged, or from a later version, or not a state file at all. */
export class unreadable_journal extends input_error {
  constructor(file: string, reason: string) {
    const way_out =
      `It is left as it is. Set XL_STATE to another file, or run '${PROGRAM} boot --force', ` +
      "which keeps a copy and starts afresh.";
    super({ file }, `${reason}.\n${way_out}`);
  }
}

function parse_entries(file: string, text: string): entry[] {
  const damaged = (how: string): input_error =>
    new unreadable_journal(file, `the host's state file is damaged: ${how}`);

  let document;
  try {
    document = JSON.parse(text);
  } catch {
    throw damaged(text === "" ? "it has been emptied" : "it is not JSON, or it is cut short");
  }
  if (typeof document?.format === "number" && document.format > FORMAT) {
    const formats = `it has format ${document.format}, and this one reads up to ${FORMAT}`;
    throw new unreadable_journal(
      file,
      `the state file is from a later version of xensim: ${formats}`,
    );
  }
  if (![1, FORMAT].includes(document?.format)) throw damaged("it has no format number");

  const misshapen = find_misshapen(document.entries);
  if (misshapen !== null) throw damaged(`${misshapen} is missing or wrong`);
  const entries: entry[] = document.entries;
  // Over the entries' compact JSON, so that laying the file out anew does no harm.
  if (document.sha256 !== sha256(entries.map((entry) => JSON.stringify(entry)))) {
    throw damaged("its checksum does not match");
  }
  return entries;
}

function read_regular_file(file: string): { text: string; identity: string } | null {
  let fd = -1;
  try {
    // Without O_NONBLOCK, opening a FIFO would wait for ever.
    fd = fs.openSync(file, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    const stats = fs.fstatSync(fd);
    if (!stats.isFile()) throw new Error("it is not a regular file");
    return { text: fs.readFileSync(fd, "utf8"), identity: identity_of(stats) };
  } catch (error) {
    if (error_code(error) === "ENOENT") return null;
    const reason = `cannot read the host's state: ${error_cause(error)}`;
    throw new input_error({ file }, `${reason}; set XL_STATE to another file`);
  } finally {
    if (fd >= 0) fs.closeSync(fd);
  }
}

/** Null if there is no host: the file is missing, or has always been empty, as from `mktemp`. */
export function read_journal(file: string): journal | null {
  const content = read_regular_file(file);
  if (content === null || (content.text === "" && !has_cache(file))) return null;

  const digests: digests = [];
  const [boot, ...operations] = parse_entries(file, content.text).map(({ digest, ...rest }) => {
    digests.push(digest);
    return rest;
  });
  return {
    boot: (boot as { config: boot_config }).config,
    operations: operations as operation[],
    digests,
    identity: content.identity,
  };
}

/** The caller holds the lock. Returns the new file's identity. */
export function write_journal(file: string, history: host_history, digests: digests): string {
  const lines = [{ op: "boot", config: history.boot }, ...history.operations].map((entry, i) =>
    JSON.stringify({ ...entry, digest: digests[i] ?? null }),
  );
  if (lines.reduce((sum, line) => sum + line.length, 0) > MAX_JOURNAL_BYTES) {
    const limit = `the limit of ${MAX_JOURNAL_BYTES / 2 ** 20} MiB for a stored host`;
    throw new input_error({ file }, `that would pass ${limit}; 'batch' needs no state file`);
  }
  const head = `{"format": ${FORMAT}, "sha256": "${sha256(lines)}", "entries": [`;
  replace_file(file, (write) => write(`${head}\n${lines.join(",\n")}\n]}\n`));
  return identity_of(fs.statSync(file));
}
