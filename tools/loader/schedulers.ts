// The schedulers that `sched=` can name. Each is loaded only when it is wanted.

import type { hypervisor } from "../../xen/include/sched";
import type { loaded_scheduler } from "../../xen/include/sched_if";
import { BUILTIN_SCHEDULERS, load_builtin } from "./builtin";
import type { user_scheduler } from "./user_scheduler";

/** The pools of one host share a user's scheduler, with its globals. */
const loaded_by_host = new WeakMap<hypervisor, user_scheduler[]>();

export function users_schedulers(xen: hypervisor): user_scheduler[] {
  return loaded_by_host.get(xen) ?? [];
}

/** From now on, `loaded` serve `xen`. */
export function adopt_schedulers(xen: hypervisor, loaded: user_scheduler[]): void {
  for (const it of loaded) it.xen = xen;
  loaded_by_host.set(xen, [...users_schedulers(xen), ...loaded]);
}

/** `name` is a built-in scheduler's, or the absolute path of a user's. `xen` is to run it. */
export function load_scheduler(name: string, xen?: hypervisor): loaded_scheduler {
  if (BUILTIN_SCHEDULERS.includes(name)) return load_builtin(name);
  const known = xen && users_schedulers(xen).find(({ file }) => file === name);
  if (known) return known.table;

  const { user_scheduler }: typeof import("./user_scheduler") = require("./user_scheduler");
  const loaded = new user_scheduler(name);
  if (xen) adopt_schedulers(xen, [loaded]);
  return loaded.table;
}
