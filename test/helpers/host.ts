// Hosts in memory for tests, driven by the same commands as on the command line.

import { execute_sync, read_command_line } from "../../tools/shell/dispatch";
import { memory_context } from "../../tools/shell/scenario";
import { split_words } from "../../tools/libxlu/words";
import { TOOLS } from "../../tools/toolbox";

export const US = 1e3;
export const MS = 1e6;
export const SECOND = 1e9;

/** `{ vcpus: 2, name: "a" }` as `vcpus=2` and `name="a"`. */
function assignments(settings) {
  return Object.entries(settings).map(([key, value]) => `${key}=${JSON.stringify(value)}`);
}

/**
 * `words` follow `boot`, as in `boot("opteron-1f3s ideal=1 sched=credit")`. The options are
 * `listeners` for trace points, and the `base_dir` of paths.
 */
export function boot(words = "", { listeners = [], base_dir = "." } = {}) {
  const notices = [];
  let output = "";
  const in_memory = memory_context(base_dir, {
    listeners: [{ audits: true }, ...listeners],
    write: (text) => (output += text),
    notice: (message) => notices.push(message),
  });
  const ctx = { ...in_memory, tools: TOOLS };

  /** Runs a command, given as a line or as words, and returns what it printed. */
  function xl(command) {
    output = "";
    const argv = typeof command === "string" ? split_words(command, null) : command;
    execute_sync(ctx, read_command_line(argv));
    return output;
  }

  xl(`boot ${words}`);
  const stats = () => ctx.session.host().stats();
  return {
    xl,
    stats,
    notices,
    /** What the last command printed, also if it failed. */
    printed: () => output,
    session: ctx.session,
    create: (settings, ...flags) => xl(["create", "/dev/null", ...flags, ...assignments(settings)]),
    run: (duration = "") => xl(`run ${duration}`),
    domain: (name) => stats().domains.find((d) => d.name === name),
  };
}

/** An ideal host with a pCPU for each letter of `cpus`: `F` runs at 2 GHz and `s` at 1 GHz. */
export function boot_ideal(cpus, words = "", options = {}) {
  const freq_mhz = [...cpus].map((letter) => (letter === "F" ? 2000 : 1000));
  const shape = `cores_per_socket=${cpus.length} freq_mhz=${JSON.stringify(freq_mhz)}`;
  return boot(`${__dirname}/ideal.cfg ${shape} ${words}`, options);
}

/** A listener that collects `{ time, cpu, prev, next }` for each switch, named as in traces. */
export function switch_log() {
  const name = (v) =>
    v === v.processor.idle_vcpu ? "idle" : `d${v.domain.domain_id}v${v.vcpu_id}`;
  const switches = [];
  return {
    switches,
    sched_switch(cpu, prev, next) {
      switches.push({ time: cpu.xen.clock.now, cpu: cpu.id, prev: name(prev), next: name(next) });
    },
  };
}

export function near(t, actual, expected, tolerance, what = "the value") {
  const message = `${what} is ${actual}, not within ${tolerance} of ${expected}`;
  t.true(Math.abs(actual - expected) <= tolerance, message);
}
