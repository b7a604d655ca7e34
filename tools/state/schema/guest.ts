// A guest and its workloads, as the journal stores them.

import * as v from "valibot";
import type { rt_phase, rt_task, workload_spec } from "../../../guests/workload_spec";
import type { guest_config } from "../../libxl/operations";
import { COUNT, CPUS, type fields, FLAG, NUMBER, TEXT } from "./parts";

const MAYBE_COUNT = v.nullable(COUNT);

const RT_EVENT = v.variant("op", [
  v.object({ op: v.picklist(["run", "runtime", "sleep"]), ns: COUNT }),
  v.object({ op: v.literal("timer"), ref: TEXT, ns: COUNT, absolute: FLAG }),
  v.object({ op: v.picklist(["lock", "unlock", "signal", "broad", "barrier"]), ref: TEXT }),
  v.object({ op: v.picklist(["suspend", "resume", "sem_post", "sem_wait", "fork"]), ref: TEXT }),
  v.object({ op: v.picklist(["wait", "sync"]), ref: TEXT, mutex: TEXT }),
  v.object({ op: v.literal("yield") }),
]);

const RT_LOOP = { loop: MAYBE_COUNT, cpus: v.nullable(CPUS) };

const RT_TASK = v.object({
  name: TEXT,
  instances: COUNT,
  delay_ns: COUNT,
  ...RT_LOOP,
  phases: v.array(v.object({ ...RT_LOOP, events: v.array(RT_EVENT) } satisfies fields<rt_phase>)),
} satisfies fields<rt_task>);

const PROGRAM = {
  name: TEXT,
  vcpu: MAYBE_COUNT,
  repeat: FLAG,
  stall: NUMBER,
  working_set_kb: NUMBER,
};

const WORKLOAD: v.GenericSchema<workload_spec> = v.variant("kind", [
  v.object({ kind: v.literal("idle"), ...PROGRAM }),
  v.object({
    kind: v.literal("busy"),
    ...PROGRAM,
    threads: MAYBE_COUNT,
    work_ns: v.nullable(NUMBER),
  }),
  v.object({
    kind: v.literal("periodic"),
    ...PROGRAM,
    threads: MAYBE_COUNT,
    run_ns: NUMBER,
    sleep_ns: NUMBER,
    start_ns: NUMBER,
  }),
  v.object({
    kind: v.literal("phased"),
    ...PROGRAM,
    threads: COUNT,
    serial_ns: NUMBER,
    parallel_ns: NUMBER,
    rounds: COUNT,
    wait: v.picklist(["sleep", "spin"]),
    chunks: COUNT,
  }),
  v.object({
    kind: v.literal("requests"),
    ...PROGRAM,
    threads: MAYBE_COUNT,
    rate_per_s: NUMBER,
    service_ns: NUMBER,
    count: MAYBE_COUNT,
  }),
  v.object({
    kind: v.literal("replay"),
    ...PROGRAM,
    loop: v.picklist(["closed", "open"]),
    bursts: TEXT,
  }),
  v.object({
    kind: v.literal("rt-app"),
    ...PROGRAM,
    duration_ns: MAYBE_COUNT,
    tasks: v.array(RT_TASK),
  }),
]);

/** The value of a boot parameter or of a scheduler's setting. */
export const VALUE = v.union([NUMBER, FLAG, TEXT]);

const AFFINITY = v.nullable(v.union([v.object({ all: CPUS }), v.object({ each: v.array(CPUS) })]));

export const GUEST = v.object({
  name: TEXT,
  type: TEXT,
  uuid: v.nullable(TEXT),
  memory_mb: NUMBER,
  max_memory_mb: NUMBER,
  vcpus: COUNT,
  max_vcpus: COUNT,
  hard: AFFINITY,
  soft: AFFINITY,
  pool_id: COUNT,
  params: v.record(TEXT, v.union([VALUE, v.array(VALUE)])),
  tick: v.optional(v.object({ hz: COUNT, work_ns: COUNT })),
  workloads: v.array(WORKLOAD),
} satisfies fields<guest_config>);
