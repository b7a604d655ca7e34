// Where a host lives between commands: in memory, or in the state file. Commands see no difference.

import type { s_time_t } from "../../xen/include/time";
import type { boot_overrides } from "../config/boot";
import type { host, host_options } from "../libxl/host";
import type { boot_config, operation } from "../libxl/operations";
import type { host_stats } from "../libxl/stats";
import type { domain_filter, host_view } from "../libxl/view";
import type { notice_fn } from "../libxlu/errors";

/** All that is needed to make a host again. A `host` is one. */
export interface host_history {
  readonly boot: boot_config;
  readonly operations: readonly operation[];
  /** A short cut: the host as it was at some time before `time`, if that has been kept. */
  resume?(time: s_time_t, options: host_options): host | null;
  /** Is shown the host after the boot (entry 0) or an operation, and may say that it differs. */
  verify?(past: host, entry: number): void;
}

/** Whatever needs a host boots the default one if there is none, and says so. */
export interface session {
  /** What takes the place of a `boot` command's own words. */
  readonly overrides: boot_overrides;

  /** Never replays. Pass it to `replay` to see the past with listeners. */
  history(): host_history;
  /** These two replay only if nothing is cached. */
  view(wanted?: domain_filter): host_view;
  stats(): host_stats;
  /** The host, only to look at. */
  host(): host;
  /** Shuts other writers out. A command that will change the host calls it before any look-up. */
  lock(): void;
  /** The host, to change. It takes the lock too. */
  edit(): host;
  /** Replaces the host. With `force`, an unreadable state file is kept under another name. */
  boot(config: boot_config, force?: boolean): void;

  /** The dispatcher's: each command is a transaction. */
  begin(notice: notice_fn): void;
  commit(): void;
  rollback(): void;
}
