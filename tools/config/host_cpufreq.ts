// A host file's frequency domains, with their P-states, governors and power.

import {
  type freq_domain_desc,
  type governor_name,
  GOVERNORS,
  type pstate,
} from "../../hw/description";
import { format_cpulist } from "../../xen/lib/cpulist";
import { MAX_PSTATES } from "../libxlu/limits";
import type { cfg_text } from "../libxlu/cfg";
import { input_error, located, quoted } from "../libxlu/errors";
import {
  members_of,
  notice_unit,
  place_of,
  read_domains,
  shared_value,
  value_each,
  type converter,
  type cpu_place,
  type host_file,
} from "./host_file";
import { as_choice, as_number } from "./values";

export const MAX_MW = 1e7;
const MAX_MHZ = 100_000;
const DEFAULT_KHZ = 2_000_000;
const GRID_KHZ = 100_000;

// Assumed where a file gives no power figures.
const FASTEST_CORE_MW = 10_000;
const IDLE_SHARE = 0.05;
const MILLIVOLTS_AT_REST = 600;
const MILLIVOLTS_AT_FASTEST = 1100;

/** What the file says of each pCPU, by key. Frequencies are in kHz by now. */
interface columns {
  pstates_mhz: (number[] | null)[];
  freq_mhz: number[];
  governor: governor_name[];
  millivolts: (number[] | null)[];
  busy_mw: (number[] | null)[];
  idle_mw: (number[] | null)[];
}

/** What the file says of one frequency domain. */
interface domain_settings {
  first_cpu: number;
  governor: governor_name;
  khz: number;
  /** The P-states, rising. */
  states_khz: number[];
  millivolts: number[] | null;
  busy_mw: number[] | null;
  idle_mw: number[] | null;
}

function as_khz(key: string, value: cfg_text): number {
  return Math.round(as_number(key, value, 1, MAX_MHZ) * 1000);
}

/** As `as_khz`, but asks about a figure that is out of range only in the wrong unit. */
function as_speed(key: string, value: cfg_text): number {
  const [number, text] = [Number(value.text), value.text.trim()];
  const [unit, mhz] = number < 1 ? ["GHz", number * 1000] : ["kHz", number / 1000];
  if ((number >= 1 && number <= MAX_MHZ) || !(mhz >= 1 && mhz <= MAX_MHZ))
    return as_khz(key, value);
  const cause = `${text} is out of range; choose from 1-${MAX_MHZ}, or for ${text} ${unit} write ${mhz}`;
  throw new input_error(value.at, `${key}: ${cause}`);
}

function rising(numbers: number[]): number[] {
  return [...new Set(numbers)].sort((a, b) => a - b);
}

/** Reads values parted by blanks or commas. `convert` may make several of one. */
function series(convert: converter<number | number[]>): converter<number[]> {
  return (key, { text, at }) => {
    const words = text.trim().split(/[\s,]+/, MAX_PSTATES + 1);
    const values = words.flatMap((word) => convert(key, { text: word, at }));
    if (values.length <= MAX_PSTATES) return values;
    throw new input_error(at, `${key}: more than the limit of ${MAX_PSTATES} P-states`);
  };
}

/** One frequency, or LOW-HIGH/STEP. The step is 100 MHz unless given. */
function as_khz_range(key: string, { text, at }: cfg_text): number[] {
  const match = /^([\d.]+)-([\d.]+)(?:\/([\d.]+))?$/.exec(text);
  if (match === null) return [as_speed(key, { text, at })];

  const [low, high, step] = match.slice(1).map((mhz) => as_khz(key, { text: mhz ?? "100", at }));
  if (high < low) throw new input_error(at, `${key}: in ${quoted(text)}, put the lower first`);
  const steps = Math.min(Math.ceil((high - low) / step), MAX_PSTATES);
  return [...Array.from({ length: steps }, (_, i) => low + i * step), high];
}

/** Every speed of the host up to `top_khz`, and round ones down to a quarter of the slowest. */
function default_states(speeds_khz: number[], top_khz: number): number[] {
  const step = GRID_KHZ * Math.ceil(top_khz / (100 * GRID_KHZ));
  const states = speeds_khz.filter((khz) => khz <= top_khz).slice(-MAX_PSTATES / 2);
  const lowest = Math.ceil(speeds_khz[0] / 4 / step) * step;
  for (let khz = lowest; khz < top_khz; khz += step) states.push(khz);
  return states;
}

/** Entries for some pCPUs are easily taken to leave the others as they were. */
function notice_left_out(file: host_file, given: (number | null)[], used_khz: number[]): void {
  const left_out = given.flatMap((khz, id) => (khz === null ? [id] : []));
  if (left_out.length === 0 || left_out.length === given.length) return;
  const speeds = rising(left_out.map((id) => used_khz[id] / 1000)).join(" or ");
  const cause = `pCPUs ${format_cpulist(left_out)} are not named, and so run at ${speeds} MHz`;
  file.notice(
    located(place_of(file, "freq_mhz"), `freq_mhz: ${cause}; "all: MHZ" in front sets them`),
  );
}

function read_columns(file: host_file, cpus: readonly cpu_place[]): columns {
  const each = <T>(key: string, convert: converter<T>): (T | null)[] =>
    value_each(file, key, cpus, convert);
  const figures = (min: number, max: number): converter<number[]> =>
    series((key, value) => as_number(key, value, min, max));

  const pstates_mhz = each("pstates_mhz", series(as_khz_range));
  const given_khz = each("freq_mhz", as_speed);
  const freq_mhz = given_khz.map(
    (khz, id) => khz ?? Math.max(...(pstates_mhz[id] ?? [DEFAULT_KHZ])),
  );
  notice_left_out(file, given_khz, freq_mhz);
  const millivolts = each("millivolts", figures(1, 10_000));
  const in_mhz = (khz: number | null): number | null => khz && khz / 1000;
  notice_unit(file, "freq_mhz", given_khz.map(in_mhz));
  notice_unit(file, "pstates_mhz", pstates_mhz.flat().map(in_mhz));
  notice_unit(file, "millivolts", millivolts.flat());
  return {
    pstates_mhz,
    freq_mhz,
    governor: each("governor", (key, value) => as_choice(key, value, GOVERNORS)).map(
      (governor) => governor ?? "userspace",
    ),
    millivolts,
    busy_mw: each("busy_mw", figures(0, MAX_MW)),
    idle_mw: each("idle_mw", figures(0, MAX_MW)),
  };
}

/** Holds a series of figures to one for each P-state, or to one of the `shorter` lengths. */
function check_length(
  file: host_file,
  domain: domain_settings,
  key: "millivolts" | "busy_mw" | "idle_mw",
  shorter: number[],
): void {
  const [given, states] = [domain[key]?.length, domain.states_khz.length];
  if (given === undefined || given === states || shorter.includes(given)) return;
  const cause = `${given} values for the ${states} P-states of pCPU ${domain.first_cpu}`;
  const advice = `give ${shorter.join(" or ")}, or one for each`;
  throw new input_error(place_of(file, key), `${key}: ${cause}; ${advice}`);
}

function assumed_millivolts(khz: number, fastest_khz: number): number {
  return MILLIVOLTS_AT_REST + ((MILLIVOLTS_AT_FASTEST - MILLIVOLTS_AT_REST) * khz) / fastest_khz;
}

/** The voltage at each P-state. Two figures are the ends of a straight line. */
function voltages({ states_khz, millivolts }: domain_settings, fastest_khz: number): number[] {
  if (millivolts === null) return states_khz.map((khz) => assumed_millivolts(khz, fastest_khz));
  if (millivolts.length === states_khz.length) return millivolts;

  const [low, high = low] = millivolts;
  const span_khz = states_khz[states_khz.length - 1] - states_khz[0] || 1;
  return states_khz.map((khz) => low + ((high - low) * (khz - states_khz[0])) / span_khz);
}

/** A busy core's power goes with V² × f. `ipc_share` is its IPC over the host's highest. */
function power_states(domain: domain_settings, fastest_khz: number, ipc_share: number): pstate[] {
  const { states_khz, busy_mw, idle_mw } = domain;
  const effort = voltages(domain, fastest_khz).map((mv, i) => mv ** 2 * states_khz[i]);
  const top = states_khz.length - 1;

  const top_share = states_khz[top] / fastest_khz;
  const volt_share = assumed_millivolts(states_khz[top], fastest_khz) / MILLIVOLTS_AT_FASTEST;
  const top_mw = busy_mw?.at(-1) ?? FASTEST_CORE_MW * ipc_share * top_share * volt_share ** 2;
  const to_microwatt = (mw: number): number => Math.round(mw * 1000) / 1000;

  return states_khz.map((khz, i) => {
    const busy = busy_mw?.length === top + 1 ? busy_mw[i] : (top_mw * effort[i]) / effort[top];
    const idle = idle_mw?.[i] ?? idle_mw?.[0] ?? Math.min(top_mw * IDLE_SHARE, busy);
    return { khz, busy_mw: to_microwatt(busy), idle_mw: to_microwatt(idle) };
  });
}

function notice_speeds(file: host_file, domains: domain_settings[], listed: unknown[]): void {
  const warn = (domain: domain_settings | undefined, cause: string): void => {
    if (domain === undefined) return;
    const subject = `freq_mhz: ${domain.khz / 1000} for pCPU ${domain.first_cpu}`;
    file.notice(located(place_of(file, "freq_mhz"), `${subject} ${cause}`));
  };
  const is_unlisted = ({ first_cpu, khz }: domain_settings): boolean =>
    Array.isArray(listed[first_cpu]) && !listed[first_cpu].includes(khz);
  const is_overruled = ({ governor, khz, states_khz }: domain_settings): boolean =>
    governor !== "userspace" && khz !== states_khz.at(-1);

  warn(domains.find(is_unlisted), "is not in pstates_mhz, and becomes one more P-state");
  warn(domains.find(is_overruled), "will not last: only the userspace governor keeps to it");
}

/** Voltages in the wrong order, or with a digit missing, make a slow core the hungriest. */
function check_voltages(
  file: host_file,
  domains: domain_settings[],
  built: freq_domain_desc[],
): void {
  const falling = domains.find(({ millivolts }) =>
    millivolts?.some((mv, i) => mv < millivolts[i - 1]),
  );
  if (falling === undefined) return;
  const cause = `millivolts: ${falling.millivolts!.join(" ")} falls as the speed rises; start with the lowest speed's`;
  const at = place_of(file, "millivolts");
  if (built.some(({ pstates }) => pstates.some(({ busy_mw }) => busy_mw > MAX_MW)))
    throw new input_error(at, cause);
  file.notice(located(at, cause));
}

/** A core's threads share a clock, unless the file gives them different speeds. */
function default_domains(cpus: readonly cpu_place[], khz: number[]): string[] {
  const is_mixed = members_of(cpus.map(({ core }) => core)).map((threads) =>
    threads.some((id) => khz[id] !== khz[threads[0]]),
  );
  return cpus.map(({ core }, id) => (is_mixed[core] ? `pcpu ${id}` : `core ${core}`));
}

/** The frequency domains, and which of them each pCPU is in. */
export function read_cpufreq(
  file: host_file,
  cpus: readonly cpu_place[],
  ipc: readonly number[],
): { domain_of: number[]; freq_domains: freq_domain_desc[] } {
  const columns = read_columns(file, cpus);
  const speeds_khz = rising(columns.freq_mhz);
  const domain_of = read_domains(
    file,
    "freq_domains",
    cpus,
    default_domains(cpus, columns.freq_mhz),
  );

  const domains = members_of(domain_of).map((members): domain_settings => {
    const shared = <K extends keyof columns>(key: K): columns[K][number] =>
      shared_value<columns[K][number]>(file, key, columns[key], members, "freq_domains");
    const [governor, khz] = [shared("governor"), shared("freq_mhz")];

    // Under any other governor, a slow core that had the fast ones' P-states would not stay slow.
    const top_khz = governor === "userspace" ? speeds_khz[speeds_khz.length - 1] : khz;
    const states_khz = shared("pstates_mhz") ?? default_states(speeds_khz, top_khz);
    const domain = {
      first_cpu: members[0],
      governor,
      khz,
      states_khz: rising([...states_khz, khz]),
      millivolts: shared("millivolts"),
      busy_mw: shared("busy_mw"),
      idle_mw: shared("idle_mw"),
    };
    if (domain.states_khz.length > MAX_PSTATES) {
      const cause = `freq_mhz: one more speed would be past the limit of ${MAX_PSTATES} P-states`;
      throw new input_error(place_of(file, "freq_mhz"), cause);
    }
    check_length(file, domain, "millivolts", [1, 2]);
    check_length(file, domain, "busy_mw", [1]);
    check_length(file, domain, "idle_mw", [1]);
    return domain;
  });
  notice_speeds(file, domains, columns.pstates_mhz);

  const fastest_khz = Math.max(...domains.map(({ states_khz }) => states_khz.at(-1)!));
  const highest_ipc = Math.max(...ipc);
  const freq_domains = domains.map((domain) => ({
    pstates: power_states(domain, fastest_khz, ipc[domain.first_cpu] / highest_ipc),
    governor: domain.governor,
    khz: domain.khz,
  }));
  check_voltages(file, domains, freq_domains);
  return { domain_of, freq_domains };
}
