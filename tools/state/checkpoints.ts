// Snapshots of a stored host, in a folder beside its state file, from which a command goes on in
// place of replaying the whole journal. They are disposable: each counts only for the entries and
// the code that made it, and failing to read or write one is never an error.

import fs from "node:fs";
import path from "node:path";
import v8 from "node:v8";
import type { s_time_t } from "../../xen/include/time";
import { replace_file } from "../format/output";
import { sha256 } from "../format/sha256";
import type { host, host_options } from "../libxl/host";
import { PROGRAM_IDENTITY } from "./cache";
import { worth_keeping } from "./checkpoint_policy";
import type { digests } from "./journal";
import type { host_history } from "./session";
import { restore_snapshot, type snapshot, take_snapshot } from "./snapshot";

const CHECKSUM_BYTES = 64;
const KEY_CHARS = 24;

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
  digests: digests;
}

/** The key at index n, up to `last`, stands for the program, the boot and the first n operations. */
function keys_of({ boot, operations }: host_history, last: number): string[] {
  const keys: string[] = [];
  for (const entry of [boot, ...operations.slice(0, last)]) {
    const earlier = keys.at(-1) ?? PROGRAM_IDENTITY;
    keys.push(sha256([earlier, JSON.stringify(entry)]).slice(0, KEY_CHARS));
  }
  return keys;
}

function belongs_to({ operations }: host_history, keys: string[], it: checkpoint): boolean {
  const next = operations.at(it.operations);
  const is_reached = next === undefined || (next.op === "run" && next.until_ns > it.now);
  return keys[it.operations] === it.key && (!it.is_midway || is_reached);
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
    const candidates = this.list().filter(is_of_use).reverse();
    const keys = keys_of(history, candidates[0]?.operations ?? 0);
    for (const it of candidates) {
      if (!belongs_to(history, keys, it)) continue;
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
      const keys = keys_of(host, count);
      const name = [count, host.now, ...(is_midway ? ["midway"] : []), keys[count]].join("-");
      const bytes = v8.serialize({ ...take_snapshot(host), digests, name });
      fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      replace_file(path.join(this.folder, name), (write) => {
        write(sha256([bytes]));
        write(bytes);
      });
      const own = this.list().filter((it) => belongs_to(host, keys, it));
      this.keep_only(worth_keeping(own, bytes.length));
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
  private list(): checkpoint[] {
    const all = this.names().flatMap((name) => {
      const [, operations, now, midway, key] = /^(\d+)-(\d+)-(midway-)?(\w+)$/.exec(name) ?? [];
      return key ? [{ name, operations: +operations, now: +now, is_midway: !!midway, key }] : [];
    });
    return all.sort((a, b) => a.operations - b.operations || a.now - b.now);
  }

  private read(it: checkpoint, history: host_history, options: host_options): resumed {
    const content = fs.readFileSync(path.join(this.folder, it.name));
    const bytes = content.subarray(CHECKSUM_BYTES);
    if (sha256([bytes]) !== content.toString("latin1", 0, CHECKSUM_BYTES))
      throw new Error("damaged");
    const taken: snapshot & Pick<resumed, "digests"> & { name: string } = v8.deserialize(bytes);
    if (taken.name !== it.name) throw new Error("renamed");
    const so_far = { boot: history.boot, operations: history.operations.slice(0, it.operations) };
    return { host: restore_snapshot(taken, so_far, options), digests: taken.digests };
  }

  /** Also removes those of another history or program, and what killed commands have left. */
  private keep_only(kept: checkpoint[]): void {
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
