// The shape of a journal's entries, checked before anything relies on it.

import * as v from "valibot";
import type { boot_config, cpufreq_change, operation } from "../../libxl/operations";
import { GUEST, VALUE } from "./guest";
import { GOVERNOR, MACHINE } from "./machine";
import { COUNT, CPUS, type fields, FLAG, TEXT } from "./parts";

const VALUES = v.record(TEXT, VALUE);
const MAYBE_CPUS = v.nullable(CPUS);

const CPUFREQ_CHANGE = v.object({
  governor: v.optional(GOVERNOR),
  speed_khz: v.optional(COUNT),
  min_khz: v.optional(COUNT),
  max_khz: v.optional(COUNT),
} satisfies fields<cpufreq_change>);

const BOOT = v.object({
  machine: MACHINE,
  sched: TEXT,
  params: VALUES,
  seed: COUNT,
  shuffle: FLAG,
  fast_cpus: MAYBE_CPUS,
  dom0: v.nullable(GUEST),
  cpufreq: v.optional(CPUFREQ_CHANGE),
} satisfies fields<boot_config>);

const VCPUS = { domid: COUNT, vcpu: v.nullable(COUNT) };

const OPERATIONS: { [name in operation["op"]]: fields<Omit<operation & { op: name }, "op">> } = {
  run: { until_ns: COUNT },
  create: { config: GUEST, paused: FLAG },
  pause: { domid: COUNT },
  unpause: { domid: COUNT },
  shutdown: { domid: COUNT },
  destroy: { domid: COUNT },
  rename: { domid: COUNT, name: TEXT },
  vcpu_pin: { ...VCPUS, hard: MAYBE_CPUS, soft: MAYBE_CPUS },
  vcpu_set: { domid: COUNT, online: COUNT },
  sched_domain: { domid: COUNT, params: VALUES },
  sched_vcpu: { ...VCPUS, params: VALUES },
  sched_pool: { pool_id: COUNT, params: VALUES },
  cpupool_create: { name: TEXT, sched: TEXT, cpus: CPUS },
  cpupool_destroy: { pool_id: COUNT },
  cpupool_rename: { pool_id: COUNT, name: TEXT },
  cpupool_cpu_add: { pool_id: COUNT, cpus: CPUS },
  cpupool_cpu_remove: { pool_id: COUNT, cpus: CPUS },
  cpupool_migrate: { domid: COUNT, pool_id: COUNT },
  cpufreq: { cpus: CPUS, change: CPUFREQ_CHANGE },
  sched_smt: { power_savings: FLAG },
  dump_runq: {},
  clear_console: {},
};

function entry(op: string, own: v.ObjectEntries): v.VariantOptions<"op">[number] {
  return v.object({ ...own, op: v.literal(op), digest: v.nullable(TEXT) });
}

const ENTRIES = v.tupleWithRest(
  [v.variant("op", [entry("boot", { config: BOOT })])],
  v.variant(
    "op",
    Object.entries(OPERATIONS).map(([op, own]) => entry(op, own)),
  ),
);

/** The first part of `entries` that is missing or of the wrong type, as in `entries[2].domid`. */
export function find_misshapen(entries: unknown): string | null {
  const { issues } = v.safeParse(ENTRIES, entries, { abortEarly: true });
  if (issues === undefined) return null;
  const keys = issues[0].path?.map(({ key }) => (typeof key === "number" ? `[${key}]` : `.${key}`));
  return `entries${keys?.join("") ?? ""}`;
}
