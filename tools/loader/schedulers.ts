// The schedulers that `sched=` can name. Each is loaded only when it is wanted.

import type { sched_param } from "../../xen/include/params";
import type { hypervisor } from "../../xen/include/sched";
import type { loaded_scheduler } from "../../xen/include/sched_if";
import { BUILTIN_SCHEDULERS } from "./builtin";
import { with_declarations } from "./declarations";

export { BUILTIN_SCHEDULERS };

/** The pools of one host share a user's scheduler, with its globals. */
const loaded_by_host = new WeakMap<hypervisor, Map<string, loaded_scheduler>>();
const sources_by_file = new Map<string, string[]>();

function load_users_scheduler(file: string): loaded_scheduler {
  const { user_modules }: typeof import("./user_modules") = require("./user_modules");
  const { read_ops_table }: typeof import("./ops_table") = require("./ops_table");
  const { guard_ops }: typeof import("./faults") = require("./faults");

  const modules = new user_modules();
  const builtin = (["domain_params", "vcpu_params", "pool_params"] as const).flatMap(
    builtin_params,
  );
  const sched = read_ops_table(file, modules.load(file), builtin);
  sources_by_file.set(file, [file, ...modules.loaded.keys()]);
  return with_declarations(guard_ops(sched));
}

/** `name` is a built-in scheduler's, or the absolute path of a user's. `xen` is to run it. */
export function load_scheduler(name: string, xen?: hypervisor): loaded_scheduler {
  if (BUILTIN_SCHEDULERS.includes(name)) {
    return with_declarations(require(`../../sched/${name}`)[`sched_${name}_def`]);
  }
  if (xen === undefined) return load_users_scheduler(name);

  const loaded = loaded_by_host.get(xen) ?? new Map<string, loaded_scheduler>();
  loaded_by_host.set(xen, loaded);
  if (!loaded.has(name)) loaded.set(name, load_users_scheduler(name));
  return loaded.get(name)!;
}

/** The user's files that went into the scheduler `name` when it was last loaded. */
export function scheduler_sources(name: string): string[] {
  return sources_by_file.get(name) ?? [];
}

/** What the built-in schedulers declare in that list. It loads them all. */
export function builtin_params(list: `${"domain" | "vcpu" | "pool"}_params`): sched_param[] {
  return [...new Set(BUILTIN_SCHEDULERS.flatMap((name) => load_scheduler(name)[list] ?? []))];
}
