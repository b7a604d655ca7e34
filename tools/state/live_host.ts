// A stored host while a command has it in memory: booted or replayed, with the digests of its past,
// and leaving checkpoints as it goes. This is the part of a stored host that loads the simulator.

import type { s_time_t } from "../../xen/include/time";
import { host, type host_options } from "../libxl/host";
import type { boot_config } from "../libxl/operations";
import { located, type notice_fn } from "../libxlu/errors";
import { host_schedulers } from "../loader/schedulers";
import { read_cache, write_cache } from "./cache";
import { is_checkpoint_due, midway_writer } from "./checkpoint_policy";
import { checkpoints } from "./checkpoints";
import { code_has_changed, digest_of, first_difference, not_deterministic } from "./drift";
import { type digests, type journal, write_journal } from "./journal";
import { default_boot, replay, replay_boot } from "./replay";
import type { host_history } from "./session";

/** pCPUs times vCPUs. */
const MAX_CACHED_STATS = 1_000_000;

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

export class live_host {
  private readonly checkpoints: checkpoints;
  /** How many of its operations the latest checkpoint covers. */
  private readonly checkpointed: number;
  /** The caches were made by this code from the journal, and agree with this host. */
  private is_cached = false;

  /** `host` has just booted, or comes from a checkpoint with its `digests`. */
  constructor(
    private readonly file: string,
    readonly host: host,
    readonly digests: digests = [digest_of(host)],
  ) {
    this.checkpoints = new checkpoints(file);
    this.checkpointed = host.operations.length;
    host.ctx.on_progress = midway_writer(() => this.checkpoints.write({ host, digests: [] }, true));
  }

  /** Replays the rest of `journal`, and says so if that gives another past than it did. */
  catch_up(journal: journal, notice: notice_fn): void {
    const { file, host, digests } = this;
    replay(journal, host, () => digests.push(digest_of(host)));
    host.tell(notice);

    // Digests that this code has cached are what the user last saw, and has been told about.
    const cached = read_cache(file, "digests");
    const entry = first_difference(cached ?? journal.digests, digests);
    this.is_cached = cached !== null && entry < 0 && read_cache(file, "view") !== null;
    if (entry < 0) return;
    notice(located({ file }, (cached ? not_deterministic : code_has_changed)(host, entry)));
  }

  /** The caller holds the lock. Returns the new file's identity. */
  save_journal(): string {
    const { file, host, digests } = this;
    this.is_cached = false;
    // Of the operations of one command, only the last has its result looked at.
    digests[host.operations.length] ??= digest_of(host);
    try {
      return write_journal(file, host, digests);
    } catch {
      // They may be what has filled the disk.
      this.checkpoints.clear();
      return write_journal(file, host, digests);
    }
  }

  /** The caches and a checkpoint. `identity` is that of the journal which has this host's history. */
  save_short_cuts(identity: string, wants_stats: boolean): void {
    const { file, host, digests } = this;
    if (!this.is_cached) {
      write_cache(file, "view", identity, host, () => host.view());
      write_cache(file, "digests", identity, host, () => digests);
    }
    // They list each vCPU's pCPUs, so a large host's take longer to write than to make again.
    const size = host.xen.nr_cpu_ids * host.xen.vcpus_created;
    if (size <= MAX_CACHED_STATS && (wants_stats || host.operations.at(-1)?.op === "run")) {
      write_cache(file, "stats", identity, host, () => host.stats());
    }
    if (is_checkpoint_due(host.operations.slice(this.checkpointed))) {
      this.checkpoints.write({ host, digests }, false);
    }
  }
}

/** A new host for `file`; without `config`, the default one. */
export function boot_host(file: string, config: boot_config | null, notice: notice_fn): live_host {
  const options = { notice, schedulers: new host_schedulers(true) };
  const booted = new host(config ?? default_boot({}, notice), options);
  new checkpoints(file).clear();
  return new live_host(file, booted);
}

/** The host at the end of `journal`, from its latest checkpoint or else from its boot. */
export function revive_host(file: string, journal: journal, notice: notice_fn): live_host {
  return without_debug_output(() => {
    const resumed = new checkpoints(file).resume(journal, {});
    const start = resumed?.host ?? replay_boot(journal, { schedulers: new host_schedulers(true) });
    const live = new live_host(file, start, resumed?.digests);
    live.catch_up(journal, notice);
    return live;
  });
}

/** The host as it was at some time before `time`, if there is a checkpoint of that. */
export function host_before(
  file: string,
  history: host_history,
  time: s_time_t,
  options: host_options,
): host | null {
  return new checkpoints(file).resume(history, options, time)?.host ?? null;
}
