// The built-in schedulers. Each is the table `sched_NAME_def` of sched/NAME.ts.

import type { loaded_scheduler } from "../../xen/include/sched_if";
import { with_declarations } from "./declarations";

export const BUILTIN_SCHEDULERS: readonly string[] = ["aash", "credit", "credit2", "null", "rtds"];

export function load_builtin(name: string): loaded_scheduler {
  return with_declarations(require(`../../sched/${name}`)[`sched_${name}_def`]);
}
