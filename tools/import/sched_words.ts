// The traced host's schedulers and their settings, as words for `boot` and `sched-param`.

import { params_of, read_boot, simulated_words } from "../config/boot";
import { name_of, split_word } from "../config/boot_word";
import { input_error } from "../libxlu/errors";
import { BUILTIN_SCHEDULERS } from "../loader/builtin";
import type { real_host, real_pool } from "../xentrace/real/host";

/** Each word of a `Cpupool` line: the setting that it shows, and the boot parameter for that. */
const POOL_SETTINGS = [
  { shown: "tslice", name: "tslice_ms", boot: "sched_credit_tslice_ms", usual: 30 },
  { shown: "ratelimit", name: "ratelimit_us", boot: "sched_ratelimit_us", usual: 1000 },
  { shown: "migration-delay", name: "migration_delay_us", boot: "vcpu_migration_delay", usual: 0 },
];

/** Credit2, which is Xen's default, stands in for a scheduler that is not simulated. */
export function simulated_sched({ sched }: real_pool): string {
  return BUILTIN_SCHEDULERS.includes(sched) ? sched : "credit2";
}

/** Xen passes over a bad value, so a host can be running with one. */
function can_boot(host: real_host, words: string[]): boolean {
  try {
    read_boot(words, ".", {}, () => {});
    return true;
  } catch (error) {
    if (!(error instanceof input_error)) throw error;
    host.tell(`xen_commandline: ${error.message}. It is left out`);
    return false;
  }
}

/** What the listings show counts before the command line, since it may have been set since. */
export function boot_sched_words(host: real_host): string[] {
  const { pools, commandline } = host;
  for (const { name, sched } of pools.filter((it) => simulated_sched(it) !== it.sched)) {
    host.tell(`${name} runs ${sched}, which is not simulated; credit2 stands in for it`);
  }
  if (/(^|\s)sched[-_]gran=(core|socket)/.test(commandline)) {
    host.tell("xen_commandline: sched-gran is not simulated, so the replay schedules single vCPUs");
  }

  const shown = POOL_SETTINGS.filter((it) => pools[0].settings.has(it.shown));
  const used = pools.flatMap((pool) => params_of(simulated_sched(pool)));
  const wanted = used
    .map(({ name }) => name)
    .filter((name) => !shown.some((it) => it.boot === name));

  const words = [`sched=${simulated_sched(pools[0])}`];
  for (const word of simulated_words(commandline)) {
    if (name_of(split_word(word, "."), wanted) && can_boot(host, [...words, word]))
      words.push(word);
  }
  for (const it of shown) {
    const value = pools[0].settings.get(it.shown);
    if (value !== it.usual) words.push(`${it.boot}=${value}`);
  }
  return words;
}

/** The settings in which `pool` differs from the first, whose own it would get at its creation. */
export function pool_sched_words(pool: real_pool, first: real_pool): string[] {
  return POOL_SETTINGS.flatMap(({ shown, name, usual }) => {
    const value = pool.settings.get(shown);
    const is_inherited = value === undefined || value === (first.settings.get(shown) ?? usual);
    return is_inherited ? [] : [`${name}=${value}`];
  });
}
