// What a random scenario is drawn as: plain data that stays valid however fast-check shrinks it.
// A guest, a pCPU or a pool is named by a number that is taken modulo those there are at the time.

import fc from "fast-check";

type drawn<A> = A extends fc.Arbitrary<infer T> ? T : never;

/** Mostly absent, and absent once shrunk. */
function seldom<T>(present: fc.Arbitrary<T>, one_in: number = 4): fc.Arbitrary<T | null> {
  const absent = { arbitrary: fc.constant(null), weight: one_in - 1 };
  return fc.oneof({ withCrossShrink: true }, absent, { arbitrary: present, weight: 1 });
}

function either<T>(...choices: fc.Arbitrary<T>[]): fc.Arbitrary<T> {
  return fc.oneof({ withCrossShrink: true }, ...choices);
}

function list_of<T>(item: fc.Arbitrary<T>, least: number, most: number): fc.Arbitrary<T[]> {
  return fc.array(item, { minLength: least, maxLength: most, size: "max" });
}

function from_to(min: number, max: number): fc.Arbitrary<number> {
  return fc.integer({ min, max });
}

const INDEX = fc.nat(119);
const CPUS = either(list_of(INDEX, 1, 1), list_of(INDEX, 1, 5));
const FLAG = fc.constantFrom(0, 1);

/** Round times meet the ticks and each other; the odd ones drift past them. */
const DURATION = either(
  fc.constantFrom(10, 1, 2, 5, 20, 30, 60).map((ms) => `${ms}ms`),
  from_to(200, 12_000).map((us) => `${us}us`),
);

const WORKLOAD = either(
  fc.constant("busy"),
  from_to(1, 300).map((ms) => `busy,work=${ms}ms`),
  fc.tuple(DURATION, DURATION).map(([run, sleep]) => `periodic,run=${run},sleep=${sleep}`),
  fc
    .tuple(from_to(1, 6), DURATION, DURATION, from_to(1, 40), seldom(fc.constant(",wait=spin"), 3))
    .map(([threads, serial, parallel, rounds, wait]) =>
      [
        `phased,threads=${threads},serial=${serial},parallel=${parallel},rounds=${rounds}`,
        wait,
      ].join(""),
    ),
  from_to(1, 5).map((ms) => `requests,rate=200,service=${ms}ms`),
);

const DOMAIN_PARAMS = fc.record({
  weight: seldom(fc.constantFrom(512, 128, 64, 1024, 300, 2048, 1, 65_535)),
  /** In percent of all its vCPUs. */
  cap: seldom(either(fc.constantFrom(50, 0, 10, 25), from_to(5, 100)), 5),
  asym_aware: seldom(fc.constantFrom(1, 0, 1), 3),
  high_priority: seldom(FLAG),
  fast_weight: seldom(from_to(1, 4)),
});

const GUEST = fc.record({
  vcpus: either(from_to(1, 2), from_to(1, 4), from_to(1, 9)),
  spare_vcpus: seldom(from_to(1, 2)),
  programs: list_of(fc.record({ workload: WORKLOAD, vcpu: seldom(INDEX) }), 1, 2),
  params: DOMAIN_PARAMS,
  hard: seldom(CPUS, 5),
  soft: seldom(CPUS, 8),
  pool: seldom(INDEX),
  paused: seldom(fc.constant(true), 10),
});

/** What a step can do, and how often it is drawn. Each action uses the numbers that it needs. */
const ACTIONS = {
  pause_or_unpause: 4,
  pin: 4,
  pin_soft: 1,
  unpin: 1,
  vcpu_set: 3,
  set_domain: 3,
  set_pool: 1,
  create: 2,
  destroy: 1,
  create_pool: 2,
  destroy_pool: 1,
  move_domain: 3,
  move_cpu: 3,
  set_speed: 3,
  set_governor: 1,
};

export type action = keyof typeof ACTIONS;

const STEP = fc.record({
  action: fc.constantFrom(
    ...Object.entries(ACTIONS).flatMap(([name, n]) => new Array<action>(n).fill(name as action)),
  ),
  /** The time that passes first. */
  after_us: either(
    fc.constant(0),
    fc.nat(10).map((n) => n * 10_000),
    fc.nat(100_000),
  ),
  who: INDEX,
  which: INDEX,
  cpus: CPUS,
  guest: GUEST,
});

/** Each is given only to a scheduler that declares it. */
const BOOT_PARAMS = fc.record({
  sched_credit_tslice_ms: seldom(fc.constantFrom(10, 9, 5, 2, 60), 5),
  sched_ratelimit_us: seldom(fc.constantFrom(0, 100, 2000), 5),
  sched_smt_power_savings: seldom(FLAG, 5),
  tickle_one_idle_cpu: seldom(FLAG, 5),
  vcpu_migration_delay: seldom(fc.constantFrom(1000, 100), 8),
  credit2_runqueue: seldom(fc.constantFrom("core", "cpu", "node", "all")),
  sched_aash_seq: seldom(fc.constantFrom(0, 2, 3), 3),
  sched_aash_spin: seldom(fc.constant(1), 3),
});

const HOST = fc.record({
  sockets: seldom(from_to(2, 3), 3),
  /** The last choice takes some hosts past the 32 pCPUs of a mask's first word. */
  cores_per_socket: either(from_to(1, 4), from_to(2, 4), from_to(2, 8), from_to(1, 12)),
  smt: seldom(fc.constant(true)),
  numa: seldom(fc.constant(true), 2),
  /** The other cores run at 1,000 MHz. */
  faster: list_of(fc.record({ core: INDEX, mhz: fc.constantFrom(2000, 2000, 1800, 1500) }), 0, 5),
  /** The seed of a host with costs and chance. Without one, it is ideal. */
  real_seed: seldom(from_to(1, 999), 2),
  shuffle_seed: seldom(from_to(1, 999), 3),
  named_fast: seldom(CPUS, 12),
  dom0_vcpus: seldom(from_to(1, 2), 12),
});

export const PLAN = fc.record({
  host: HOST,
  boot_params: BOOT_PARAMS,
  guests: list_of(GUEST, 1, 6),
  steps: list_of(STEP, 0, 24),
  /** The guests never sleep, and end unpinned and uncapped, so that shares can be measured. */
  busy: seldom(fc.constant(true), 3),
  /** Decides the settings that are not named above, from their declarations. 0 gives none. */
  settings_seed: fc.nat(),
});

export type plan = drawn<typeof PLAN>;
export type step_plan = drawn<typeof STEP>;

/** fast-check's bias to small values would spend most seeds on the same few hosts. */
export function draw_settings(seed: number): { seed: number; numRuns: number; unbiased: boolean } {
  return { seed, numRuns: 1, unbiased: true };
}

export function draw_plan(seed: number): plan {
  return fc.sample(PLAN, draw_settings(seed))[0];
}
