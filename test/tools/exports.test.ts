// The package's surface. A name that is here is promised to later releases, so add one on purpose.

import test from "ava";
import fs from "node:fs";
import ts from "typescript";
import { PACKAGE_ROOT } from "../../tools/paths";

const ENTRIES = ["sched", "tools"].map((dir) => `${PACKAGE_ROOT}/dist/${dir}/index.d.ts`);
const program = ts.createProgram(ENTRIES, { noLib: true, types: [], module: ts.ModuleKind.Node16 });
const checker = program.getTypeChecker();

function exports_of(file) {
  const module = checker.getSymbolAtLocation(program.getSourceFile(file));
  return checker.getExportsOfModule(module);
}

const names_of = (file) => exports_of(file).map(({ name }) => name);

const words = (text) => text.trim().split(/\s+/);

const SCHED = words(`
  AASH_DOM AASH_PCPU AASH_PRIV AASH_VCPU ASSERT BALANCE_HARD_AFFINITY BALANCE_SOFT_AFFINITY BIT
  CAP CSCHED_BOOT_PARAMS CSCHED_DOM CSCHED_FLAG_VCPU_MIGRATING CSCHED_FLAG_VCPU_PARKED
  CSCHED_FLAG_VCPU_PINNED CSCHED_FLAG_VCPU_YIELD CSCHED_PCPU CSCHED_PRIV CSCHED_PRI_IDLE
  CSCHED_PRI_TS_BOOST CSCHED_PRI_TS_OVER CSCHED_PRI_TS_UNDER CSCHED_VCPU EINVAL MICROSECS
  MILLISECS NOW NO_CPU NO_TIMEOUT PERF_CYCLES PERF_INSTRUCTIONS PERF_LLC_MISSES PERF_STALL_CYCLES
  RUNSTATE_blocked RUNSTATE_offline RUNSTATE_runnable RUNSTATE_running SCHEDULE_SOFTIRQ
  SCHED_RATELIMIT_US SECONDS VPF_blocked VPF_down VPF_migrating VPF_parked WEIGHT aash_dom
  aash_pcpu aash_private aash_vcpu abs adjust_cmd affinity_balance_cpumask alloc_cpumask
  boot_param boot_param_value burn_credits cpu_khz cpu_nr_pstates cpu_pstate_busy_mw
  cpu_pstate_idle_mw cpu_pstate_khz cpu_raise_softirq cpu_smt_percent cpufreq_request cpumask_and
  cpumask_andnot cpumask_any cpumask_assign_cpu cpumask_clear cpumask_clear_cpu cpumask_copy
  cpumask_cycle cpumask_cycle_and cpumask_empty cpumask_equal cpumask_first cpumask_first_and
  cpumask_intersects cpumask_next cpumask_next_and cpumask_or cpumask_set_cpu cpumask_subset
  cpumask_t cpumask_test_cpu cpumask_weight cpumask_weight_and cpupool csched_acct
  csched_apply_boot_params csched_cpu_pick csched_dom csched_is_awake csched_pcpu csched_private
  csched_put_prev csched_queue_woken csched_ratelimit csched_res_pick csched_schedule
  csched_set_next csched_set_priority csched_share_credit csched_take_next csched_tick
  csched_tick_done csched_tickle_cpu csched_vcpu csched_vcpu_acct csched_vcpu_sleep
  csched_vcpu_wake debug_channel div domain domain_param_value domain_params dprintk
  has_soft_affinity hypervisor init_timer is_idle_vcpu is_vcpu_online list_add list_add_tail
  list_del_init list_empty list_first list_head list_last list_length list_next list_pop list_prev
  max migrate_timer min mod mul_u32 pcpu pool_param_value pool_params printk printk_warning
  runq_insert runq_remove runq_tickle s_time_t sched_aash_def sched_counter sched_credit2_def
  sched_credit_def sched_null_def sched_param sched_promise sched_ratelimit_us sched_rtds_def
  scheduler set_timer snprintf stop_timer this_cpu timer timer_is_active timer_phase trace_event
  vcpu vcpu_mark_migrating vcpu_migrate_finish vcpu_migrate_start vcpu_on_runq vcpu_param_value
  vcpu_pause_nosync vcpu_perf_read vcpu_runnable vcpu_runstate_time vcpu_set_processor
  vcpu_unpause waive_credits`);

const API = words(`
  boot boot_settings domain_stats guest_settings host host_options host_stats input_error
  pcpu_stats percentiles program_stats run_options run_scenario run_scenario_file setting
  vcpu_stats`);

test("xensim/sched exports just these values and types", (t) => {
  t.deepEqual(names_of(ENTRIES[0]).sort(), SCHED);
});

test("xensim exports just these", (t) => {
  t.deepEqual(names_of(ENTRIES[1]).sort(), API);
});

test("each export has a comment, or a place in the manual", (t) => {
  // The manual gives a family as its prefix, and then each ending.
  const lines = fs.readFileSync(`${PACKAGE_ROOT}/docs/api.md`, "utf8").split("\n");
  const named = lines.flatMap((line) => {
    const quoted = line.match(/(?<=`)\w+/g) ?? [];
    const prefixes = ["", ...quoted.filter((word) => word.endsWith("_"))];
    return prefixes.flatMap((prefix) => quoted.map((word) => prefix + word));
  });
  const unexplained = ENTRIES.flatMap(exports_of).filter((it) => {
    const own = it.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(it) : it;
    return own.getDocumentationComment(checker).length === 0 && !named.includes(it.name);
  });
  t.deepEqual(
    unexplained.map(({ name }) => name),
    [],
  );
});
