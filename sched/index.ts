// `xensim/sched`: all that a scheduler outside this tree may use. It stands for the headers that a
// scheduler in Xen includes, and for those parts of Credit and AASH that another can build on.

import { complete_ops } from "../xen/common/sched_defaults";
import type { table_with_names } from "../xen/include/sched_if";
import { sched_aash_def as aash } from "./aash";
import "./aash/settings";
import { sched_credit_def as credit } from "./credit";
import "./credit/settings";
import { sched_credit2_def as credit2 } from "./credit2";
import { sched_null_def as null_def } from "./null";
import { sched_rtds_def as rtds } from "./rtds";

// The tables to build on. Every op and list is there, so any can be passed on or extended.
export const sched_credit_def: table_with_names = {
  ...complete_ops(credit),
  domain_params: ["weight", "cap"],
  pool_params: ["tslice_ms", "ratelimit_us", "migration_delay_us"],
};
export const sched_aash_def: table_with_names = {
  ...complete_ops(aash),
  domain_params: ["weight", "cap", "asym_aware", "high_priority", "fast_weight"],
  pool_params: sched_credit_def.pool_params,
};
export const sched_credit2_def = complete_ops(credit2);
export const sched_null_def = complete_ops(null_def);
export const sched_rtds_def = complete_ops(rtds);

// The ops struct, and what the ops are given.
export {
  type adjust_cmd,
  affinity_balance_cpumask,
  BALANCE_HARD_AFFINITY,
  BALANCE_SOFT_AFFINITY,
  boot_param_value,
  cpumask_any,
  domain_param_value,
  has_soft_affinity,
  pool_param_value,
  type sched_counter,
  type scheduler,
  vcpu_param_value,
  vcpu_set_processor,
} from "../xen/include/sched_if";
export type { sched_promise } from "../xen/include/promises";
export {
  type cpupool,
  type domain,
  type hypervisor,
  is_idle_vcpu,
  is_vcpu_online,
  type pcpu,
  RUNSTATE_blocked,
  RUNSTATE_offline,
  RUNSTATE_runnable,
  RUNSTATE_running,
  this_cpu,
  type vcpu,
  vcpu_runnable,
  vcpu_runstate_time,
  VPF_blocked,
  VPF_down,
  VPF_migrating,
  VPF_parked,
} from "../xen/include/sched";
export {
  type boot_param,
  CAP,
  type domain_params,
  type pool_params,
  type sched_param,
  SCHED_RATELIMIT_US,
  WEIGHT,
} from "../xen/include/params";

// What a scheduler may ask of the generic layer.
export { debug_channel, dprintk, printk, printk_warning, snprintf } from "../xen/common/console";
export { vcpu_pause_nosync, vcpu_unpause } from "../xen/common/domain";
export { sched_ratelimit_us } from "../xen/common/ratelimit";
export {
  vcpu_mark_migrating,
  vcpu_migrate_finish,
  vcpu_migrate_start,
} from "../xen/common/schedule";
export { cpu_raise_softirq, SCHEDULE_SOFTIRQ } from "../xen/common/softirq";
export { trace_event } from "../xen/common/trace";

// The hardware: performance counters, P-states and SMT.
export {
  cpu_khz,
  cpu_nr_pstates,
  cpu_pstate_busy_mw,
  cpu_pstate_idle_mw,
  cpu_pstate_khz,
  cpu_smt_percent,
  cpufreq_request,
} from "../xen/common/cpufreq";
export {
  PERF_CYCLES,
  PERF_INSTRUCTIONS,
  PERF_LLC_MISSES,
  PERF_STALL_CYCLES,
  vcpu_perf_read,
} from "../xen/common/vpmu";

// Masks, integers, lists and time.
export {
  alloc_cpumask,
  cpumask_and,
  cpumask_andnot,
  cpumask_assign_cpu,
  cpumask_clear,
  cpumask_clear_cpu,
  cpumask_copy,
  cpumask_cycle,
  cpumask_cycle_and,
  cpumask_empty,
  cpumask_equal,
  cpumask_first,
  cpumask_first_and,
  cpumask_intersects,
  cpumask_next,
  cpumask_next_and,
  cpumask_or,
  cpumask_set_cpu,
  cpumask_subset,
  type cpumask_t,
  cpumask_test_cpu,
  cpumask_weight,
  cpumask_weight_and,
  NO_CPU,
} from "../xen/include/cpumask";
export { abs, ASSERT, BIT, div, EINVAL, max, min, mod, mul_u32 } from "../xen/include/lib";
export {
  list_add,
  list_add_tail,
  list_del_init,
  list_empty,
  list_first,
  list_head,
  list_last,
  list_length,
  list_next,
  list_pop,
  list_prev,
} from "../xen/include/list";
export {
  init_timer,
  MICROSECS,
  migrate_timer,
  MILLISECS,
  NO_TIMEOUT,
  NOW,
  type s_time_t,
  SECONDS,
  set_timer,
  stop_timer,
  type timer,
  timer_is_active,
  timer_phase,
} from "../xen/include/time";

// Credit: its ops and their steps, and its structs.
export {
  csched_acct,
  csched_is_awake,
  csched_put_prev,
  csched_queue_woken,
  csched_ratelimit,
  csched_res_pick,
  csched_schedule,
  csched_set_next,
  csched_take_next,
  csched_tick,
  csched_tick_done,
  csched_vcpu_sleep,
  csched_vcpu_wake,
} from "./credit";
export {
  burn_credits,
  csched_share_credit,
  csched_vcpu_acct,
  waive_credits,
} from "./credit/accounting";
export { csched_apply_boot_params, CSCHED_BOOT_PARAMS } from "./credit/params";
export { csched_cpu_pick } from "./credit/pick";
export {
  CSCHED_DOM,
  csched_dom,
  CSCHED_FLAG_VCPU_MIGRATING,
  CSCHED_FLAG_VCPU_PARKED,
  CSCHED_FLAG_VCPU_PINNED,
  CSCHED_FLAG_VCPU_YIELD,
  CSCHED_PCPU,
  csched_pcpu,
  CSCHED_PRI_IDLE,
  CSCHED_PRI_TS_BOOST,
  CSCHED_PRI_TS_OVER,
  CSCHED_PRI_TS_UNDER,
  CSCHED_PRIV,
  csched_private,
  CSCHED_VCPU,
  csched_vcpu,
} from "./credit/private";
export {
  csched_set_priority,
  csched_tickle_cpu,
  runq_insert,
  runq_remove,
  runq_tickle,
  vcpu_on_runq,
} from "./credit/runq";

// AASH: the structs from which its ops decide.
export {
  AASH_DOM,
  aash_dom,
  AASH_PCPU,
  aash_pcpu,
  AASH_PRIV,
  aash_private,
  AASH_VCPU,
  aash_vcpu,
} from "./aash/private";
