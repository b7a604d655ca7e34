// The settings that AASH has for a domain, beside Credit's weight and cap.

import type { sched_param } from "../../xen/include/params";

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
