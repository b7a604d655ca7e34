// A host that lives in memory: that of a scenario, an experiment or the library's API.

import type { trace_listener } from "../../xen/include/trace";
import type { boot_overrides } from "../config/boot";
import { host } from "../libxl/host";
import type { boot_config } from "../libxl/operations";
import type { host_stats } from "../libxl/stats";
import type { domain_filter, host_view } from "../libxl/view";
import type { notice_fn } from "../libxlu/errors";
import { default_boot, replay } from "./replay";
import type { host_history, session } from "./session";

export class memory_session implements session {
  private live: host | null = null;
  /** After a failed command, the history from which `live` is made again if anyone asks. */
  private restored: host_history | null = null;
  /** The host as the current command found it, if the command has asked to change it. */
  private before_edit: { host: host; operations: number } | null = null;
  private notice: notice_fn = () => {};

  /** `listeners` hear each host that is booted, but not the replay after a failed command. */
  constructor(
    readonly overrides: boot_overrides = {},
    private readonly listeners: trace_listener[] = [],
  ) {}

  history(): host_history {
    return this.restored ?? this.host();
  }

  view(wanted?: domain_filter): host_view {
    return this.host().view(wanted);
  }

  stats(): host_stats {
    return this.host().stats();
  }

  host(): host {
    if (this.restored) {
      this.live = replay(this.restored);
      this.live.tell((message) => this.notice(message));
      this.restored = null;
    }
    if (!this.live) this.boot(default_boot(this.overrides, this.notice));
    return this.live!;
  }

  lock(): void {}

  edit(): host {
    const host = this.host();
    this.before_edit ??= { host, operations: host.operations.length };
    return host;
  }

  boot(config: boot_config): void {
    const { listeners } = this;
    this.live = new host(config, { listeners, notice: (message) => this.notice(message) });
    this.restored = null;
  }

  begin(notice: notice_fn): void {
    this.notice = notice;
  }

  commit(): void {
    this.before_edit = null;
  }

  rollback(): void {
    if (!this.before_edit) return;
    const { host, operations } = this.before_edit;
    this.before_edit = null;
    if (host.is_intact && host.operations.length === operations) return;
    this.restored = { boot: host.boot, operations: host.operations.slice(0, operations) };
  }
}
