// The parts of a plan as the words of commands.

import { type random, random_below, random_fraction } from "../../hw/random";
import type { boot_value, boot_values, sched_param } from "../../xen/include/params";
import { range_of } from "../loader/declarations";
import type { plan } from "./plan";

/** A bound this far out is that of the integer's type, and no hint at what is usual. */
const UNBOUNDED = 2 ** 31 - 1;

export function pick<T>(items: readonly T[], index: number): T {
  return items[index % items.length];
}

export function pick_some(cpus: number[], indexes: number[]): number[] {
  return [...new Set(indexes.map((index) => pick(cpus, index)))].sort((a, b) => a - b);
}

/** Its bounds, anything between, or within a factor of ten of its default. */
function draw_value(param: sched_param, rng: random, max_vcpus: number): boot_value {
  const { initial } = param;
  if (typeof initial !== "number")
    return typeof initial === "string" ? initial : random_below(rng, 2) > 0;
  const [min, max] = range_of(param, max_vcpus);
  const near = Math.round((initial || 10) * 10 ** (2 * random_fraction(rng) - 1));
  const choices = [near, near, min, max, min + random_below(rng, max - min + 1)];
  const choice = max >= UNBOUNDED || min < -UNBOUNDED ? near : pick(choices, random_below(rng, 5));
  return Math.min(Math.max(choice, min), max);
}

/**
 * Values for a scheduler's settings. Those that the plan knows by name come from `planned`. The
 * others follow from their declarations: all of them two times in three, and else none.
 */
export function draw_values(
  declared: readonly sched_param[],
  planned: Readonly<Record<string, number | null>>,
  rng: random | null,
  max_vcpus: number = 1,
): boot_values {
  const values: Record<string, boot_value> = {};
  const others = declared.filter(({ name }) => !Object.hasOwn(planned, name));
  for (const { name, initial, max_per_vcpu } of declared) {
    const value = Object.hasOwn(planned, name) ? planned[name] : null;
    if (value === null) continue;
    values[name] =
      typeof initial === "boolean" ? value > 0 : value * (max_per_vcpu ? max_vcpus : 1);
  }
  if (rng === null || others.length === 0 || random_below(rng, 3) === 0) return values;

  for (const param of others) values[param.name] = draw_value(param, rng, max_vcpus);
  for (const { name, min_with } of others) {
    if (min_with) values[name] = Math.max(Number(values[name]), min_with(values));
  }
  return values;
}

export function host_words({ host }: plan): { words: string[]; cpus: number[] } {
  const [sockets, threads] = [host.sockets ?? 1, host.smt ? 2 : 1];
  const core_mhz = new Array<number>(sockets * host.cores_per_socket).fill(1000);
  for (const { core, mhz } of host.faster) core_mhz[core % core_mhz.length] = mhz;
  const freq_mhz = core_mhz.flatMap((mhz) => new Array<number>(threads).fill(mhz));
  const seed = host.real_seed ?? host.shuffle_seed;

  const words = [
    sockets > 1 && `sockets=${sockets}`,
    `cores_per_socket=${host.cores_per_socket}`,
    threads > 1 && `threads_per_core=${threads}`,
    sockets > 1 && host.numa && `nodes=${sockets}`,
    `freq_mhz=[${freq_mhz}]`,
    host.real_seed === null && "ideal=1",
    host.shuffle_seed && "shuffle_events=1",
    seed && `seed=${seed}`,
    host.named_fast && `sched_aash_fast_cpus=${pick_some([...freq_mhz.keys()], host.named_fast)}`,
    host.dom0_vcpus && `dom0_max_vcpus=${host.dom0_vcpus}`,
  ];
  return { words: words.filter((word) => typeof word === "string"), cpus: [...freq_mhz.keys()] };
}
