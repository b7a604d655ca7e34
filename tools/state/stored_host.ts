// One command's dealings with the state file: reading it, replaying it, and writing it back.

import fs from "node:fs";
import type { host } from "../libxl/host";
import type { boot_config } from "../libxl/operations";
import type { host_stats } from "../libxl/stats";
import { located, type notice_fn } from "../libxlu/errors";
import { read_cache, write_cache } from "./cache";
import type { checkpoints } from "./checkpoints";
import { read_journal, unreadable_journal, write_journal, type journal } from "./journal";
import { take_lock } from "./lock";
import type { host_history } from "./session";

type digests = (string | null)[];

/** Operations other than `run` are quick to replay, and so many need no checkpoint. */
const QUICK_OPERATIONS = 16;

/** pCPUs times vCPUs. */
const MAX_CACHED_STATS = 1_000_000;

/** A long run leaves checkpoints this far apart, or further if they would slow it by a twentieth. */
const MIDWAY_INTERVAL_MS = 250;
const MIDWAY_COST_FACTOR = 20;

/** Loaded late, so that `history` works without the simulator. */
function simulator(): typeof import("./replay") &
  typeof import("./checkpoints") &
  typeof import("../libxl/host") {
  return { ...require("./replay"), ...require("./checkpoints"), ...require("../libxl/host") };
}

function drift(): typeof import("./drift") {
  return require("./drift");
}

function first_difference(old: digests, now: digests): number {
  return old.findIndex((digest, i) => digest !== null && (now[i] ?? digest) !== digest);
}

/** `DEBUG=` is for what a command does, not for the past that it has to go through first. */
function without_debug_output<T>(action: () => T): T {
  if (!process.env.DEBUG) return action();
  const debug: typeof import("debug") = require("debug");
  const { log } = debug;
  debug.log = () => {};
  try {
    return action();
  } finally {
    debug.log = log;
  }
}

export class stored_host {
  private release_lock: (() => void) | null = null;
  private journal: journal | null = null;
  private live: host | null = null;
  /** Of `live`: after the boot, then after each operation. */
  private digests: digests = [];
  /** How many of its operations the latest checkpoint covers. */
  private checkpointed = 0;
  /** When the next checkpoint within a run is due, by the wall clock. */
  private midway_due_ms = 0;
  /** The caches were made by this code from this journal, and agree with `live`. */
  private was_cached = false;
  private must_keep_old = false;
  private wants_stats = false;

  constructor(
    private readonly file: string,
    private readonly notice: notice_fn,
  ) {}

  /** It has been replayed or booted, so no cache speaks for it. */
  get is_live(): boolean {
    return this.live !== null;
  }

  history(): host_history {
    const { boot, operations } =
      this.live ?? (this.journal ??= read_journal(this.file)) ?? this.edit();
    const history = { boot, operations };
    let known: digests | null = null;
    return {
      ...history,
      resume: (time, options) => {
        // Under new code, only the whole history shows whether its results have changed.
        known = read_cache(this.file, "digests");
        if (known === null) this.host();
        known ??= this.digests;
        return this.checkpoints.resume(history, options, time)?.host ?? null;
      },
      verify: (past, entry) => {
        if (!known?.[entry] || known[entry] === drift().digest_of(past)) return;
        this.warn(drift().not_deterministic(history, entry));
        known = null;
      },
    };
  }

  host(): host {
    if (this.live) return this.live;
    this.journal ??= read_journal(this.file);
    return this.journal ? this.replay(this.journal) : this.edit();
  }

  stats(): host_stats {
    this.wants_stats = true;
    return this.host().stats();
  }

  /** What was read without the lock may be out of date. */
  lock(): void {
    if (this.release_lock) return;
    this.release_lock = take_lock(this.file, this.notice);
    this.journal = this.live = null;
  }

  edit(): host {
    this.lock();
    if (this.live) return this.live;
    this.journal = read_journal(this.file);
    if (this.journal) return this.replay(this.journal);
    return this.start(simulator().default_boot({}, this.notice));
  }

  boot(config: boot_config, force: boolean): void {
    this.lock();
    try {
      read_journal(this.file);
    } catch (error) {
      if (!(error instanceof unreadable_journal)) throw error;
      this.must_keep_old = fs.statSync(this.file).size > 0;
      if (this.must_keep_old && !force) throw error;
    }
    this.journal = null;
    this.start(config);
    this.checkpoints.clear();
  }

  save(): void {
    const { file, live } = this;
    if (!live) return;
    const identity = this.release_lock ? this.write(live) : this.journal!.identity;
    if (this.release_lock || !this.was_cached) {
      write_cache(file, "view", identity, live, () => live.view());
      write_cache(file, "digests", identity, live, () => this.digests);
    }
    // They list each vCPU's pCPUs, so a large host's take longer to write than to make again.
    const size = live.xen.nr_cpu_ids * live.xen.vcpus_created;
    if (size <= MAX_CACHED_STATS && (this.wants_stats || live.operations.at(-1)?.op === "run")) {
      write_cache(file, "stats", identity, live, () => live.stats());
    }
    const since = live.operations.slice(this.checkpointed);
    if (since.length > QUICK_OPERATIONS || since.some(({ op }) => op === "run")) {
      this.checkpoints.write({ host: live, digests: this.digests }, false);
    }
  }

  close(): void {
    this.release_lock?.();
    this.release_lock = null;
  }

  private get checkpoints(): checkpoints {
    return new (simulator().checkpoints)(this.file);
  }

  private warn(message: string): void {
    this.notice(located({ file: this.file }, message));
  }

  private write(live: host): string {
    const { digests } = this;
    // Of the operations of one command, only the last has had its result looked at.
    if (digests.length <= live.operations.length)
      digests[live.operations.length] = drift().digest_of(live);
    if (this.must_keep_old) this.keep_old();
    try {
      return write_journal(this.file, live, digests);
    } catch {
      // They may be what has filled the disk.
      this.checkpoints.clear();
      return write_journal(this.file, live, digests);
    }
  }

  private start(config: boot_config): host {
    const live = (this.live = new (simulator().host)(config, { notice: this.notice }));
    this.digests = [drift().digest_of(live)];
    this.leave_checkpoints_midway(live);
    return live;
  }

  /** They let a late window of a long run be seen without all that came before it. */
  private leave_checkpoints_midway(live: host): void {
    this.midway_due_ms ||= performance.now() + MIDWAY_INTERVAL_MS;
    live.ctx.on_progress ??= () => {
      const start_ms = performance.now();
      if (start_ms < this.midway_due_ms) return;
      const is_done = this.checkpoints.write({ host: live, digests: [] }, true);
      const pause_ms = Math.max(
        MIDWAY_INTERVAL_MS,
        MIDWAY_COST_FACTOR * (performance.now() - start_ms),
      );
      this.midway_due_ms = is_done ? performance.now() + pause_ms : Infinity;
    };
  }

  private replay(journal: journal): host {
    const start = this.checkpoints.resume(journal, {});
    this.digests = start?.digests ?? [];
    this.checkpointed = start?.host.operations.length ?? 0;
    if (start) this.leave_checkpoints_midway(start.host);
    const after_entry = (past: host): void => {
      this.digests.push(drift().digest_of(past));
      this.leave_checkpoints_midway(past);
    };
    const live = without_debug_output(() => simulator().replay(journal, start?.host, after_entry));
    live.tell(this.notice);

    // Digests that this code has cached are what the user last saw, and has been told about.
    const cached = read_cache(this.file, "digests");
    const entry = first_difference(cached ?? journal.digests, this.digests);
    this.was_cached = cached !== null && entry < 0 && read_cache(this.file, "view") !== null;
    if (entry >= 0)
      this.warn(drift()[cached ? "not_deterministic" : "code_has_changed"](live, entry));
    return (this.live = live);
  }

  private keep_old(): void {
    let kept = `${this.file}.kept`;
    for (let n = 2; fs.existsSync(kept); n++) kept = `${this.file}.kept${n}`;
    fs.copyFileSync(this.file, kept);
    this.notice(`The old state file is kept as ${kept}.`);
  }
}
