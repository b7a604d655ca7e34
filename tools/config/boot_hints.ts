// What to tell a user whose boot line has a word that is no parameter here.

import { BUILTIN_SCHEDULERS } from "../loader/builtin";
import { suggest } from "../libxlu/hints";
import { PROGRAM } from "../paths";
import { XEN_PARAMS } from "./xen_params";

/** Words from elsewhere, for which spelling is no guide. */
const COUNTERPARTS: ReadonlyMap<string, string> = new Map([
  ["pcpus", "a host of N pCPUs is '/dev/null cores_per_socket=N'"],
  ["nosmt", "that is Linux's; Xen's is 'smt=0'"],
  ["nr_cpus", "did you mean 'maxcpus'?"],
  ...BUILTIN_SCHEDULERS.map((name) => [name, `did you mean 'sched=${name}'?`] as const),
]);

function counterpart(key: string): string | undefined {
  return COUNTERPARTS.get(key.replace(/^no-/, "").replaceAll("-", "_"));
}

export function has_counterpart(key: string): boolean {
  return counterpart(key) !== undefined;
}

/** The refusal of `key`, which is none of `names`. */
export function unknown_boot_word(key: string, names: string[]): string {
  const nearest =
    suggest(key, [...names, ...XEN_PARAMS]) ??
    names.find((name) => name.endsWith(`_${key}`) || key.startsWith(name));
  const by_spelling = nearest ? `did you mean '${nearest}'?` : `'${PROGRAM} help boot' lists them`;
  return `unknown boot parameter '${key}'; ${counterpart(key) ?? by_spelling}`;
}
