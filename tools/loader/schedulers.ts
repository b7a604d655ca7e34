// The schedulers that `sched=` can name: a built-in one by its name, or a user's by its absolute
// path. Each is loaded only when it is wanted.

import type { loaded_scheduler } from "../../xen/include/sched_if";
import type { notice_fn } from "../libxlu/errors";
import { BUILTIN_SCHEDULERS, load_builtin } from "./builtin";
import type { user_scheduler } from "./user_scheduler";

/** The schedulers of one host. Its pools share an instance of a user's, with its globals. */
export class host_schedulers {
  readonly users: user_scheduler[] = [];
  notice: notice_fn = () => {};

  /** For a snapshot, a scheduler's globals must have been listed before it first ran. */
  constructor(private readonly may_snapshot = false) {}

  load(name: string): loaded_scheduler {
    if (BUILTIN_SCHEDULERS.includes(name)) return load_builtin(name);
    const known = this.users.find(({ file }) => file === name);
    if (known) return known.table;

    const { user_scheduler }: typeof import("./user_scheduler") = require("./user_scheduler");
    const loaded = new user_scheduler(name, (message) => this.notice(message));
    if (this.may_snapshot) loaded.list_globals();
    this.users.push(loaded);
    return loaded.table;
  }
}

/** For its declarations, and not to run it. */
export function load_scheduler(name: string): loaded_scheduler {
  return new host_schedulers().load(name);
}
