// The table of commands. A command's file is loaded only when it is run or explained.
//
// Xen: tools/xl/xl_cmdtable.c.

import { input_error } from "../libxlu/errors";
import { PROGRAM } from "../paths";
import type { command, context } from "../commands/command";

export interface command_row {
  name: string;
  /** In commands/, and exporting `main_NAME`, with `_` for `-`. Null for one of `ctx.tools`. */
  file: string | null;
  /** Commands that never do are passed over where only a scenario's results count. */
  changes_host: boolean;
  summary: string;
}

function changes(name: string, file: string, summary: string): command_row {
  return { name, file, changes_host: true, summary };
}

function shows(name: string, file: string, summary: string): command_row {
  return { name, file, changes_host: false, summary };
}

/** A command that is built on the shell, and so cannot be loaded from here. */
function tool(name: string, summary: string): command_row {
  return { name, file: null, changes_host: false, summary };
}

// prettier-ignore
export const COMMAND_GROUPS: Readonly<Record<string, readonly command_row[]>> = {
  "The simulator": [
    changes("boot", "sim_boot", "Start a fresh host"),
    changes("run", "sim_run", "Advance simulated time"),
    shows("stats", "sim_stats", "Show the results so far"),
    shows("trace", "sim_trace", "Write the past, event by event"),
    shows("trace-diff", "sim_trace_diff", "Show where two traces first part"),
    shows("report", "sim_report", "Draw the past as a page for a browser"),
    shows("waits", "sim_waits", "List the longest waits, and their causes"),
    shows("queues", "sim_queues", "Show the run queues at an instant of the past"),
    tool("batch", "Run a scenario on a host of its own"),
    shows("history", "sim_history", "Print the commands since boot as a scenario"),
    tool("thesis", "Run the experiments of the AASH thesis"),
    tool("help", "List the commands, or explain one"),
  ],
  Experiments: [
    tool("compare", "Run the same work under several schedulers"),
    tool("check", "Try to break a scheduler with random scenarios"),
    tool("sweep", "Run every combination of some parameters, into a CSV file"),
  ],
  "To and from real Xen": [
    tool("import", "Turn a real host's trace into a scenario"),
    tool("port", "Write a scheduler as C for Xen, or verify that C"),
  ],
  Domains: [
    changes("create", "xl_vmcontrol", "Create a domain from a guest file"),
    changes("pause", "xl_vmcontrol", "Stop a domain's vCPUs"),
    changes("unpause", "xl_vmcontrol", "Let a paused domain run"),
    changes("shutdown", "xl_vmcontrol", "Shut a domain down"),
    changes("destroy", "xl_vmcontrol", "Remove a domain at once"),
    changes("rename", "xl_vmcontrol", "Rename a domain"),
    shows("list", "xl_list", "List domains"),
    shows("vm-list", "xl_list", "List domains by UUID"),
    shows("domid", "xl_list", "Turn a domain's name into its id"),
    shows("domname", "xl_list", "Turn a domain's id into its name"),
    shows("uptime", "xl_list", "Show how long domains have existed"),
    shows("top", "xl_top", "Show xentop's table"),
    shows("xentop", "xl_top", "The same as top"),
  ],
  "vCPUs and schedulers": [
    shows("vcpu-list", "xl_vcpu", "List vCPUs"),
    changes("vcpu-pin", "xl_vcpu", "Set which pCPUs a vCPU may use"),
    changes("vcpu-set", "xl_vcpu", "Set how many vCPUs are online"),
    changes("sched-credit", "xl_sched", "Show or set Credit's parameters"),
    changes("sched-credit2", "xl_sched", "Show or set Credit2's parameters"),
    changes("sched-rtds", "xl_sched_rtds", "Show or set RTDS's parameters"),
    changes("sched-aash", "xl_sched", "Show or set AASH's parameters"),
    changes("sched-param", "sim_sched_param", "Show or set any scheduler's settings"),
  ],
  Cpupools: [
    shows("cpupool-list", "xl_cpupool", "List cpupools"),
    changes("cpupool-create", "xl_cpupool", "Create a cpupool, with a scheduler of its own"),
    changes("cpupool-cpu-add", "xl_cpupool", "Add free pCPUs to a cpupool"),
    changes("cpupool-cpu-remove", "xl_cpupool", "Free pCPUs of a cpupool"),
    changes("cpupool-migrate", "xl_cpupool", "Move a domain to another cpupool"),
    changes("cpupool-rename", "xl_cpupool", "Rename a cpupool"),
    changes("cpupool-destroy", "xl_cpupool", "Remove a cpupool"),
    changes("cpupool-numa-split", "xl_cpupool", "Make a cpupool of each NUMA node"),
  ],
  "The host": [
    shows("info", "xl_info", "Describe the host"),
    changes("xenpm", "xenpm", "Show the topology, and show or set frequencies"),
    changes("debug-keys", "xl_info", "Write the run queues to Xen's log"),
    changes("dmesg", "xl_info", "Print Xen's log"),
  ],
};

const ROWS = Object.values(COMMAND_GROUPS).flat();

/** Real xl's other commands. Their prefixes must not come to mean something else here. */
const NOT_SIMULATED = `block-attach block-detach block-list button-press cd-eject cd-insert
  channel-list claims config-update console devd dt-overlay dump-core getenforce loadpolicy
  mem-max mem-set migrate migrate-receive network-attach network-detach network-list
  pci-assignable-add pci-assignable-list pci-assignable-remove pci-attach pci-detach pci-list
  psr-cat-set psr-cat-show psr-cmt-attach psr-cmt-detach psr-cmt-show psr-hwinfo psr-mba-set
  psr-mba-show qemu-monitor-command reboot remus restore resume save set-parameters
  setenforce sharing suspend sysrq trigger usb-list usbctrl-attach usbctrl-detach usbdev-attach
  usbdev-detach vdispl-attach vdispl-detach vdispl-list vkb-attach vkb-detach vkb-list vncviewer
  vsnd-attach vsnd-detach vsnd-list vtpm-attach vtpm-detach vtpm-list`.split(/\s+/);

function is_in_real_xl(row: command_row): boolean {
  return (row.file?.startsWith("xl_") && row.name !== "xentop") || row.name === "help";
}

/** The names that `word` could stand for. */
function expand(word: string): string[] {
  const ours = ROWS.filter((row) => row.name.startsWith(word));
  if (ours.some((row) => row.name === word)) return [word];
  if (NOT_SIMULATED.includes(word)) return [word];

  const real = ours.filter(is_in_real_xl).map((row) => row.name);
  real.push(...NOT_SIMULATED.filter((name) => name.startsWith(word)));
  return real.length === 1 ? real : ours.map((row) => row.name);
}

function why_unknown(word: string, names: string[]): string {
  if (names.length > 1) return `'${word}' could be ${names.join(", ")}`;
  if (names.length === 1) return `real xl's '${names[0]}' is not simulated`;
  if (/^(xl|xm|xensim|tools\/xl|sudo|\$)$/.test(word)) return `leave out the word '${word}'`;
  if (word === "sleep") return "'sleep'; only 'run' lets time pass, as in 'run 2s'";

  const { suggest }: typeof import("../libxlu/hints") = require("../libxlu/hints");
  const all = ROWS.map((row) => row.name);
  const nearest = suggest(word, all);
  const hint = nearest ? `did you mean '${nearest}'?` : `'${PROGRAM} help' lists the commands`;
  return `'${word}'; ${hint}`;
}

/** The command that `word` names, in full or by a prefix. */
export function find_command(word: string): command_row {
  const names = word === "" ? [] : expand(word);
  const row = names.length === 1 ? ROWS.find(({ name }) => name === names[0]) : undefined;
  if (row) return row;
  throw new input_error(null, `command not implemented: ${why_unknown(word, names)}`);
}

export function load_command({ tools }: context, { name, file }: command_row): command {
  if (file === null && tools === undefined) throw only_from_shell(name);
  const exported = file === null ? tools!(name) : require(`../commands/${file}`);
  return exported[`main_${name.replaceAll("-", "_")}`];
}

export function only_from_shell(name: string): input_error {
  return new input_error(null, `'${name}' runs only from the command line or in 'batch'`);
}
