// The built-in schedulers. Each is the table `sched_NAME_def` of sched/NAME.ts.

export const BUILTIN_SCHEDULERS: readonly string[] = ["aash", "credit", "credit2", "null", "rtds"];
