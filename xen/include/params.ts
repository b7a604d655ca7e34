// The settings that cross between the toolstack and a scheduler.
//
// Xen: xen/include/xen/param.h, and the scheduler structs of public/domctl.h and public/sysctl.h.

/**
 * A parameter on Xen's command line (`integer_param()`, `boolean_param()`, `custom_param()`). The
 * type of `initial` is the type of the parameter.
 */
export interface boot_param<T extends boot_value = boot_value> {
  readonly name: string;
  readonly initial: T;
  /** One line, for `help boot`. */
  readonly help: string;
  /** Booting refuses an integer outside these. */
  readonly min?: number;
  readonly max?: number;
  /** It also refuses one below this, which depends on the other parameters. */
  readonly min_with?: (given: boot_values) => number;
}

export type boot_value = number | boolean | string;

/** The parameters given at boot, by name. */
export type boot_values = Readonly<Record<string, boot_value>>;

/**
 * A setting of a domain, a vCPU or a pool. From this one declaration follow its key in a guest or
 * cpupool file, `sched-param`, the errors for a bad value, and what `check` tries. `min_with` gets
 * the other settings of the same domain, vCPU or pool.
 */
export interface sched_param<T extends boot_value = boot_value> extends boot_param<T> {
  /** Its key in a guest file, where real xl has one that is not `name`. Null if it has none. */
  readonly key?: string | null;
  /** How a flag is spelt when off and when on, besides 0 and 1. */
  readonly words?: readonly [string, string];
  /** 0 is taken although it is below `min`. */
  readonly or_zero?: boolean;
  /** In place of `max`, for a domain: this many times its vCPUs. */
  readonly max_per_vcpu?: number;
}

/** The settings that have been given to a domain, a vCPU or a pool, by name. */
export type param_store = Map<string, boot_value>;

/** What `adjust` reads and sets (`xen_domctl_scheduler_op`). A scheduler adds its own fields. */
export interface domain_params {
  weight: number;
  cap: number;
}

/** What `adjust_global` reads and sets (`xen_sysctl_scheduler_op`). Likewise. */
export interface pool_params {
  ratelimit_us: number;
}

export const MAX_TSLICE_MS = 1000;
export const MIN_RATELIMIT_US = 100;
export const MAX_RATELIMIT_US = 500_000;
export const MAX_MIGRATION_DELAY_US = 100_000;

export const WEIGHT: sched_param<number> = {
  name: "weight",
  key: "cpu_weight",
  initial: 256,
  min: 1,
  max: 65535,
  help: "its share of the pCPUs, relative to other domains",
};

export const CAP: sched_param<number> = {
  name: "cap",
  initial: 0,
  min: 0,
  max_per_vcpu: 100,
  help: "the most that it may use, in percent of a pCPU; 0 for no limit",
};

/** What a domain has under a scheduler that declares neither. */
export const DEFAULT_DOMAIN_PARAMS = { weight: WEIGHT.initial, cap: CAP.initial } as const;

export const RATELIMIT_US: sched_param<number> = {
  name: "ratelimit_us",
  initial: 1000,
  min: MIN_RATELIMIT_US,
  max: MAX_RATELIMIT_US,
  or_zero: true,
  help: "the microseconds that a vCPU runs before it can be preempted",
};

export const SCHED_RATELIMIT_US: boot_param<number> = {
  name: "sched_ratelimit_us",
  initial: 1000,
  help: "the time that a vCPU runs before it can be preempted: 0, or 100 to 500000",
};

export const SCHED_SMT_POWER_SAVINGS: boot_param<boolean> = {
  name: "sched_smt_power_savings",
  initial: false,
  help: "pack vCPUs onto few cores and sockets instead of spreading them",
};
