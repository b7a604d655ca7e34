// What `xl check` can hold a scheduler to, beyond what all must do. docs/check.md defines them.

export const SCHED_PROMISES = [
  "no_starvation",
  "caps",
  "busy_caps",
  "asymmetric_caps",
  "work_conservation",
  "busy_work_conservation",
  "no_waste",
  "fast_first",
  "whole_cores_first",
  "fair_fast_shares",
  "equal_time",
  "aware_mapping",
  "budgets",
  "reservations",
  "extratime",
] as const;

export type sched_promise = (typeof SCHED_PROMISES)[number];
