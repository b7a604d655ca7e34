// Breaks off work that spins. Node can do that only by the wall clock, which also runs while the
// process is stopped or starved, so work that has not had its CPU time is started again.

import fs from "node:fs";
import vm from "node:vm";
import { error_code } from "../format/stdio";

const THREAD_STAT = "/proc/thread-self/stat";
/** Linux's USER_HZ is 100. */
const MS_PER_TICK = 10;
/** Enough for the first try to decide, on a machine that has a core to spare. */
const WALL_PER_CPU_TIME = 1.25;

/** This thread's on Linux. Elsewhere Node knows only that of all threads together. */
function cpu_time_ms(): number {
  if (!fs.existsSync(THREAD_STAT)) {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  }
  const after_name = fs.readFileSync(THREAD_STAT, "utf8").replace(/^.*\) /s, "");
  const [utime, stime] = after_name.split(" ").slice(11, 13).map(Number);
  return (utime + stime) * MS_PER_TICK;
}

/** Work that is broken off runs no `finally`, so `require()` would hand out half a module. */
function forget_half_loaded_modules(): void {
  for (const [file, module] of Object.entries(require.cache)) {
    if (module?.loaded === false) delete require.cache[file];
  }
}

/** False if `work` was broken off after `limit_ms` of CPU time. It may be called more than once. */
export function ends_within(limit_ms: number, work: () => void): boolean {
  for (let timeout = Math.ceil(WALL_PER_CPU_TIME * limit_ms); ; timeout *= 2) {
    const start_ms = cpu_time_ms();
    try {
      vm.runInNewContext("work()", { work }, { timeout, displayErrors: false });
      return true;
    } catch (error) {
      if (error_code(error) !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    }
    forget_half_loaded_modules();
    if (cpu_time_ms() - start_ms >= limit_ms) return false;
  }
}
