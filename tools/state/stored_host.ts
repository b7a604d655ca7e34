// One command's dealings with the state file: when it is locked, read, replayed and written back.

import fs from "node:fs";
import type { host } from "../libxl/host";
import type { boot_config } from "../libxl/operations";
import type { host_stats } from "../libxl/stats";
import { located, type notice_fn } from "../libxlu/errors";
import { read_cache } from "./cache";
import { type digests, type journal, read_journal, unreadable_journal } from "./journal";
import type { live_host } from "./live_host";
import { take_lock } from "./lock";
import type { host_history } from "./session";

/** Loaded late, so that `history` works without the simulator. */
function simulator(): typeof import("./live_host") {
  return require("./live_host");
}

export class stored_host {
  private release_lock: (() => void) | null = null;
  private journal: journal | null = null;
  private live: live_host | null = null;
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
    const { file } = this;
    const { boot, operations } = this.live?.host ?? this.read() ?? this.edit();
    const history = { boot, operations };
    let known: digests | null = null;
    return {
      ...history,
      resume: (time, options) => {
        // Under new code, only the whole history shows whether its results have changed.
        known = read_cache(file, "digests") ?? this.bring_up().digests;
        return simulator().host_before(file, history, time, options);
      },
      verify: (past, entry) => {
        const { digest_of, not_deterministic }: typeof import("./drift") = require("./drift");
        if (!known?.[entry] || known[entry] === digest_of(past)) return;
        this.notice(located({ file }, not_deterministic(history, entry)));
        known = null;
      },
    };
  }

  host(): host {
    return this.bring_up().host;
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
    return this.host();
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
    this.live = simulator().boot_host(this.file, config, this.notice);
  }

  save(): void {
    const { live } = this;
    if (!live) return;
    if (this.must_keep_old) this.keep_old();
    const identity = this.release_lock ? live.save_journal() : this.journal!.identity;
    live.save_short_cuts(identity, this.wants_stats);
  }

  close(): void {
    this.release_lock?.();
    this.release_lock = null;
  }

  private read(): journal | null {
    return (this.journal ??= read_journal(this.file));
  }

  private bring_up(): live_host {
    if (this.live) return this.live;
    // Booting the default host is a change, and another command may get there first.
    if (this.read() === null) this.lock();
    const { file, notice } = this;
    const journal = this.read();
    const { boot_host, revive_host } = simulator();
    this.live = journal ? revive_host(file, journal, notice) : boot_host(file, null, notice);
    return this.live;
  }

  private keep_old(): void {
    let kept = `${this.file}.kept`;
    for (let n = 2; fs.existsSync(kept); n++) kept = `${this.file}.kept${n}`;
    fs.copyFileSync(this.file, kept);
    this.notice(`The old state file is kept as ${kept}.`);
  }
}
