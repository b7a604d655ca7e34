// Snapshots of a stored host, in a folder beside its state file, from which a command goes on in
// place of replaying the whole journal. They are disposable: each counts only for the entries and
// the code that made it, and failing to read or write one is never an error.

import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import v8 from "node:v8";
import type { s_time_t } from "../../xen/include/time";
import { replace_file } from "../format/output";
import type { host, host_options } from "../libxl/host";
import { PROGRAM_IDENTITY } from "./cache";
import type { host_history } from "./session";
import { restore_snapshot, type snapshot, take_snapshot } from "./snapshot";

const MAX_CHECKPOINTS = 32;
const MAX_TOTAL_BYTES = 256 * 1024 * 1024;
const CHECKSUM_BYTES = 32;

/** Its file's name says all this, and ends in the key of those operations. */
interface checkpoint {
  name: string;
  operations: number;
  now: s_time_t;
  /** It was taken within the run that follows those operations. */
  is_midway: boolean;
  key: string;
}

export interface resumed {
  host: host;
  /** After the boot, then after each of its operations. */
  digests: (string | null)[];
}

function checksum(bytes: Uint8Array): Buffer {
  return createHash("sha256").update(bytes).digest();
}

/** For each of `counts`, a hash of the program, the boot and so many operations. */
function keys_of({ boot, operations }: host_history, counts: number[]): Map<number, string> {
  const hash = createHash("sha256").update(PROGRAM_IDENTITY);
  const keys = new Map<number, string>();
  for (const [count, entry] of [boot, ...operations.slice(0, Math.max(...counts))].entries()) {
    hash.update(JSON.stringify(entry));
    if (counts.includes(count)) keys.set(count, hash.copy().digest("hex").slice(0, 24));
  }
  return keys;
}

function belongs_to(
  { operations }: host_history,
  keys: Map<number, string>,
  it: checkpoint,
): boolean {
  const next = operations.at(it.operations);
  const is_reached = next === undefined || (next.op === "run" && next.until_ns > it.now);
  return keys.get(it.operations) === it.key && (!it.is_midway || is_reached);
}

/** The one whose loss leaves the smallest gap for its age. So the recent past keeps the most. */
function most_dispensable(all: checkpoint[]): checkpoint {
  const end = all.at(-1)!.now;
  const cost = (i: number): number =>
    (all[i + 1].now - (all[i - 1]?.now ?? 0)) / (end - all[i].now + 1);
  const twin = all.find((it, i) => it.now === all[i + 1]?.now);
  const indexes = all.slice(0, -1).map((_, i) => i);
  return twin ?? all[indexes.reduce((best, i) => (cost(i) < cost(best) ? i : best))];
}

export class checkpoints {
  private readonly folder: string;

  constructor(state_file: string) {
    this.folder = `${state_file}.checkpoints`;
  }

  /** The host at the latest checkpoint: between two operations, or at any time before `before`. */
  resume(history: host_history, options: host_options, before?: s_time_t): resumed | null {
    const is_of_use = (it: checkpoint): boolean =>
      before === undefined ? !it.is_midway : it.now < before;
    for (const it of this.of(history).filter(is_of_use).reverse()) {
      try {
        return this.read(it, history, options);
      } catch {
        this.remove(it.name);
      }
    }
    return null;
  }

  /** False if it could not be done. */
  write({ host, digests }: resumed, is_midway: boolean): boolean {
    const count = host.operations.length;
    try {
      const key = keys_of(host, [count]).get(count);
      const name = [count, host.now, ...(is_midway ? ["midway"] : []), key].join("-");
      const bytes = v8.serialize({ ...take_snapshot(host), digests, name });
      fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      replace_file(path.join(this.folder, name), (write) =>
        [checksum(bytes), bytes].forEach(write),
      );
      this.thin_out(host, bytes.length);
      return true;
    } catch {
      return false;
    }
  }

  clear(): void {
    this.remove("");
  }

  private names(): string[] {
    try {
      return fs.readdirSync(this.folder);
    } catch {
      return [];
    }
  }

  /** Oldest first. */
  private of(history: host_history): checkpoint[] {
    const all = this.names().flatMap((name) => {
      const [, operations, now, midway, key] = /^(\d+)-(\d+)-(midway-)?(\w+)$/.exec(name) ?? [];
      return key ? [{ name, operations: +operations, now: +now, is_midway: !!midway, key }] : [];
    });
    const keys = keys_of(history, [0, ...all.map((it) => it.operations)]);
    return all
      .filter((it) => belongs_to(history, keys, it))
      .sort((a, b) => a.operations - b.operations || a.now - b.now);
  }

  private read(it: checkpoint, history: host_history, options: host_options): resumed {
    const content = fs.readFileSync(path.join(this.folder, it.name));
    const bytes = content.subarray(CHECKSUM_BYTES);
    if (!checksum(bytes).equals(content.subarray(0, CHECKSUM_BYTES))) throw new Error("damaged");
    const taken: snapshot & Pick<resumed, "digests"> & { name: string } = v8.deserialize(bytes);
    if (taken.name !== it.name) throw new Error("renamed");
    const so_far = { boot: history.boot, operations: history.operations.slice(0, it.operations) };
    return { host: restore_snapshot(taken, so_far, options), digests: taken.digests };
  }

  /** Also removes those of another history or program, and what killed commands have left. */
  private thin_out(history: host_history, bytes_each: number): void {
    let kept = this.of(history);
    const most = Math.max(2, Math.min(MAX_CHECKPOINTS, MAX_TOTAL_BYTES / bytes_each));
    while (kept.length > most) kept = kept.toSpliced(kept.indexOf(most_dispensable(kept)), 1);
    for (const name of this.names()) if (!kept.some((it) => it.name === name)) this.remove(name);
  }

  private remove(name: string): void {
    try {
      fs.rmSync(path.join(this.folder, name), { recursive: true, force: true });
    } catch {
      // It will be passed over again.
    }
  }
}
