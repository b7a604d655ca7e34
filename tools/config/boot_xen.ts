// Xen's parameters that belong to no scheduler and not to Domain-0. A few decide which pCPUs are up
// and how fast they run. The rest are about things that are not simulated.
//
// Xen: xen/arch/x86/setup.c, and xen/drivers/cpufreq/cpufreq.c.

import {
  type cpu_desc,
  type governor_name,
  GOVERNORS,
  type machine_desc,
} from "../../hw/description";
import type { boot_param, boot_value } from "../../xen/include/params";
import type { cpufreq_change } from "../libxl/operations";
import type { notice_fn } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { fail, name_of, parse_integer, parse_value, truth_of, type boot_word } from "./boot_word";
import { further_threads } from "./host_topology";

export const MACHINE_PARAMS: readonly boot_param[] = [
  { name: "smt", initial: true, help: "0 parks all but the first thread of each core" },
  { name: "maxcpus", initial: 0, min: 0, help: "park the pCPUs after the first N; 0 parks none" },
  { name: "nosmp", initial: false, help: "park all but pCPU 0" },
  { name: "hmp-unsafe", initial: true, help: "0 parks the pCPUs whose IPC is not that of pCPU 0" },
  { name: "numa", initial: "on", help: "off makes the host one node" },
  { name: "cpufreq", initial: "xen", help: "xen:GOVERNOR[,maxfreq=KHZ][,minfreq=KHZ]" },
  { name: "sched-gran", initial: "cpu", help: "core and socket are not simulated" },
];

const NAMES = MACHINE_PARAMS.map(({ name }) => name);

export interface shaped_host {
  machine: machine_desc;
  cpufreq: cpufreq_change | null;
  /** `cpufreq=dom0-kernel` implies `dom0_vcpus_pin`. */
  pins_dom0: boolean;
}

type given = Readonly<Record<string, boot_value | undefined>>;

function park(cpus: cpu_desc[], given: given): cpu_desc[] {
  const siblings = new Set(given.smt === false ? further_threads(cpus) : []);
  let room = given.nosmp ? 1 : Number(given.maxcpus) || Infinity;
  return cpus.map((cpu, id) => {
    const is_unlike = given["hmp-unsafe"] === false && cpu.ipc !== cpus[0].ipc;
    const is_up = !cpu.parked && !siblings.has(id) && !is_unlike && room-- > 0;
    return is_up ? cpu : { ...cpu, parked: true };
  });
}

function apply_numa(cpus: cpu_desc[], text: string, notice: notice_fn): cpu_desc[] {
  if (text === "off" || text === "noacpi") return cpus.map((cpu) => ({ ...cpu, node: 0 }));
  if (text.startsWith("fake=")) notice(`numa=${text} is not simulated; nodes=N divides the host`);
  else if (text !== "on") fail(`numa: '${text}' is none of on, off, noacpi and fake=N`);
  return cpus;
}

function check_granularity(cpus: cpu_desc[], text: string, notice: notice_fn): void {
  if (text === "cpu") return;
  if (text !== "core" && text !== "socket")
    fail(`sched-gran: '${text}' is none of cpu, core and socket`);
  const units = cpus.filter(({ parked }) => !parked).map((cpu) => cpu[text]);
  if (new Set(units).size === units.length) return;
  notice(
    `sched-gran=${text}: ${text} scheduling is not simulated, so each pCPU is scheduled by itself ` +
      "and the results will differ from Xen's",
  );
}

/** What follows `xen:`. */
function read_governor_options(options: string[], notice: notice_fn): cpufreq_change {
  const change: cpufreq_change = {};
  for (const option of options) {
    const [name, value = ""] = option.split("=");
    const governor = GOVERNORS.find((it) => it === option);
    const khz = (): number | undefined => parse_integer(`cpufreq: ${name}`, value, 0) || undefined;
    if (governor) change.governor = governor;
    else if (name === "maxfreq") change.max_khz = khz();
    else if (name === "minfreq") change.min_khz = khz();
    else if (name === "speed" && change.governor === "userspace") change.speed_khz = khz();
    else if (/^(verbose|rate|up_threshold|bias)$/.test(name))
      notice(`cpufreq: ${option} has no effect here`);
    else
      fail(
        `cpufreq: unknown option '${option}'; ${way_out(name, [...GOVERNORS, "maxfreq=KHZ", "minfreq=KHZ"])}`,
      );
  }
  return change;
}

/** Drivers are parted by `;`, and the first that the host has counts. Here that is always `xen`. */
function read_cpufreq(text: string, notice: notice_fn): cpufreq_change | null {
  for (const entry of text.split(";")) {
    const [driver, ...options] = entry.split(/[:,]/).filter((part) => part !== "");
    if (driver === "xen" || truth_of(driver) === true) {
      const change = read_governor_options(options, notice);
      if (!change.governor)
        notice(`cpufreq=${text}: the host keeps its governor; Xen's default is xen:ondemand`);
      return Object.values(change).some(Boolean) ? change : null;
    }
    if (!/^(none|dom0-kernel|hwp|amd-cppc)$/.test(driver) && truth_of(driver) === null) {
      const drivers = [
        "none",
        "dom0-kernel",
        "hwp",
        "amd-cppc",
        ...GOVERNORS.map((it) => `xen:${it}`),
      ];
      const meant = drivers.find((it) => it === `xen:${driver}`);
      fail(`cpufreq: unknown value '${entry}'; ${way_out(meant ?? entry, drivers)}`);
    }
  }
  notice(`cpufreq=${text} is not simulated, so the host keeps its own governor and speeds`);
  return null;
}

function notice_speed_dropped(
  { freq_domains }: machine_desc,
  governor: governor_name,
  notice: notice_fn,
): void {
  const is_held = freq_domains.some(
    (it) => it.governor === "userspace" && it.khz < it.pstates.at(-1)!.khz,
  );
  if (!is_held || governor === "userspace") return;
  notice(`cpufreq: under ${governor}, the pCPUs do not keep to the host's freq_mhz`);
}

/** Catches, above all, a frequency given in MHz. */
function notice_too_slow(
  { freq_domains }: machine_desc,
  change: cpufreq_change,
  notice: notice_fn,
): void {
  const lowest = Math.min(...freq_domains.map(({ pstates }) => pstates[0].khz));
  const khz = [change.speed_khz, change.max_khz, change.min_khz].find((it) => it && it < lowest);
  if (khz) notice(`cpufreq: ${khz} kHz is below every P-state, and counts as a pCPU's lowest`);
}

/** Applies `words`, all of which Xen knows, to `desc`. */
export function apply_xen_words(
  words: boot_word[],
  desc: machine_desc,
  notice: notice_fn,
): shaped_host {
  const given: Record<string, boot_value | undefined> = {};
  const idle = new Set<string>();
  for (const word of words) {
    const name = name_of(word, NAMES);
    if (name === undefined) idle.add(word.text);
    else given[name] = parse_value(MACHINE_PARAMS[NAMES.indexOf(name)], word);
  }
  if (idle.size > 0) notice(`boot parameters without effect here: ${[...idle].join(" ")}`);

  const cpus = apply_numa(park(desc.cpus, given), String(given.numa ?? "on"), notice);
  check_granularity(cpus, String(given["sched-gran"] ?? "cpu"), notice);
  const cpufreq = given.cpufreq === undefined ? null : read_cpufreq(String(given.cpufreq), notice);
  notice_speed_dropped(desc, cpufreq?.governor ?? "userspace", notice);
  if (cpufreq !== null) notice_too_slow(desc, cpufreq, notice);
  return {
    machine: { ...desc, cpus },
    cpufreq,
    pins_dom0: given.cpufreq === "dom0-kernel",
  };
}
