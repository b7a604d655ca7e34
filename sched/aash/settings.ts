// The settings and boot parameters that AASH has beside Credit's.

import { type boot_param, CAP, type sched_param, WEIGHT } from "../../xen/include/params";
import { CSCHED_BOOT_PARAMS } from "../credit/params";

declare module "../../xen/include/params" {
  interface domain_params {
    asym_aware: boolean;
    high_priority: boolean;
    fast_weight: number;
  }
}

export const ASYM_AWARE: sched_param<boolean> = {
  name: "asym_aware",
  initial: false,
  help: "the guest takes its first vCPUs to be fast, so only they run fast",
};

export const HIGH_PRIORITY: sched_param<boolean> = {
  name: "high_priority",
  key: "aash_priority",
  initial: false,
  words: ["low", "high"],
  help: "a high domain gets fast pCPUs first",
};

export const FAST_WEIGHT: sched_param<number> = {
  name: "fast_weight",
  key: "aash_fast_weight",
  initial: 1,
  min: 1,
  max: 1000,
  help: "the weight of each active vCPU in the sharing of fast time",
};

export const AASH_DOMAIN_PARAMS: readonly sched_param[] = [
  WEIGHT,
  CAP,
  ASYM_AWARE,
  HIGH_PRIORITY,
  FAST_WEIGHT,
];

export const SCHED_AASH_SEQ: boot_param<number> = {
  name: "sched_aash_seq",
  initial: 1,
  min: 0,
  help: "a guest with at most this many active vCPUs is in a sequential phase; 0 for never",
};

export const SCHED_AASH_SPIN: boot_param<boolean> = {
  name: "sched_aash_spin",
  initial: false,
  help: "a vCPU that keeps making pause-loop exits does not count as active",
};

export const AASH_BOOT_PARAMS: readonly boot_param[] = [
  ...CSCHED_BOOT_PARAMS,
  SCHED_AASH_SEQ,
  SCHED_AASH_SPIN,
];
