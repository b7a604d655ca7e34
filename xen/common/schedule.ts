// The generic scheduling layer: waking, sleeping and migrating vCPUs, and the schedule softirq.
//
// Xen: xen/common/sched/core.c, once xen/common/schedule.c. Here one thing happens at a time, so
// there are no locks, and a wait for another pCPU is a call of `do_softirq()`.

import { switch_context } from "../../hw/execute";
import { cpumask_test_cpu } from "../include/cpumask";
import {
  type hypervisor,
  is_idle_vcpu,
  type pcpu,
  type runstate,
  RUNSTATE_blocked,
  RUNSTATE_offline,
  RUNSTATE_runnable,
  RUNSTATE_running,
  type vcpu,
  vcpu_runnable,
  VPF_blocked,
  VPF_migrating,
} from "../include/sched";
import { type s_time_t, set_timer, stop_timer } from "../include/time";
import type { migration_reason } from "../include/trace";
import { debug_channel, dprintk } from "./console";
import { livelock, MAX_SCHEDULES_AT_ONCE, scheduler_fault } from "./faults";
import { perfc_book_fast_time, perfc_switch_in } from "./perfc";
import { cpu_raise_softirq, SCHEDULE_SOFTIRQ, take_softirq } from "./softirq";

const DEBUG = debug_channel("xen:schedule");

export function vcpu_runstate_change(v: vcpu, state: runstate): void {
  const { xen } = v.domain;
  const old = v.runstate;
  v.runstate_time[old] += xen.clock.now - v.runstate_entry_time;
  v.runstate_entry_time = xen.clock.now;
  v.runstate = state;
  xen.tracer?.runstate_change(v, old);
}

/** To be called when something that held `v` back is gone, though something else may remain. */
export function vcpu_wake(v: vcpu): void {
  const { xen, cpupool: pool } = v.domain;
  xen.tracer?.wake(v);

  if (vcpu_runnable(v)) {
    if (DEBUG.enabled) dprintk(DEBUG, xen, "wake %pv on cpu%d", v, v.processor.id);
    if (v.runstate >= RUNSTATE_blocked) {
      v.woken = v.runstate === RUNSTATE_blocked;
      vcpu_runstate_change(v, RUNSTATE_runnable);
    }
    pool.sched.vcpu_wake(pool, v);
  } else if ((v.pause_flags & VPF_blocked) === 0 && v.runstate === RUNSTATE_blocked) {
    vcpu_runstate_change(v, RUNSTATE_offline);
  }
}

/** Does nothing to a runnable vCPU, so first set a flag or raise a pause count. */
export function vcpu_sleep_nosync(v: vcpu): void {
  if (vcpu_runnable(v)) return;
  const { xen, cpupool: pool } = v.domain;
  xen.tracer?.sleep(v);
  if (DEBUG.enabled) dprintk(DEBUG, xen, "sleep %pv", v);

  if (v.runstate === RUNSTATE_runnable) vcpu_runstate_change(v, RUNSTATE_offline);
  pool.sched.vcpu_sleep(pool, v);
}

/** Returns only when `v` is off its pCPU. */
export function vcpu_sleep_sync(v: vcpu): void {
  vcpu_sleep_nosync(v);
  if (vcpu_runnable(v) || !v.is_running) return;

  do_softirq(v.domain.xen);
  if (v.is_running) {
    const format = "%pv still runs; raise SCHEDULE_SOFTIRQ";
    throw new scheduler_fault("vcpu_sleep", v.processor, format, v);
  }
}

/** By the running vCPU itself. No op is called: `do_schedule` finds it no longer runnable. */
export function vcpu_block(v: vcpu): void {
  const { xen } = v.domain;
  xen.tracer?.block(v);
  if (DEBUG.enabled) dprintk(DEBUG, xen, "block %pv", v);
  v.pause_flags |= VPF_blocked;
  cpu_raise_softirq(v.processor, SCHEDULE_SOFTIRQ);
}

/** What an event for the guest does. */
export function vcpu_unblock(v: vcpu): void {
  if ((v.pause_flags & VPF_blocked) === 0) return;
  v.pause_flags &= ~VPF_blocked;
  vcpu_wake(v);
}

/** By the running vCPU itself. */
export function vcpu_yield(v: vcpu): void {
  const { xen, cpupool: pool } = v.domain;
  xen.tracer?.yield(v);
  pool.sched.vcpu_yield(pool, v);
  cpu_raise_softirq(v.processor, SCHEDULE_SOFTIRQ);
}

/** Marks `v` to be moved when it is next switched out. The caller raises the softirq. */
export function vcpu_mark_migrating(v: vcpu, reason: migration_reason): void {
  v.pause_flags |= VPF_migrating;
  v.migrating_for = reason;
}

/** `sched_unit_migrate_start()`: takes `v` off its queue, or asks its pCPU to let it go. */
export function vcpu_migrate_start(v: vcpu, reason: migration_reason): void {
  vcpu_mark_migrating(v, reason);
  vcpu_sleep_nosync(v);
}

/** `sched_unit_migrate_finish()`. For a vCPU that still runs, the switch calls this again. */
export function vcpu_migrate_finish(v: vcpu): void {
  if (v.is_running || (v.pause_flags & VPF_migrating) === 0) return;
  const { xen, cpupool: pool } = v.domain;
  const from = v.processor;

  const to = pool.sched.pick_cpu(pool, v);
  // The op may be a user's, and can then answer anything.
  if (!to || to !== xen.cpus[to.id] || !cpumask_test_cpu(to.id, pool.cpu_valid)) {
    throw new scheduler_fault("pick_cpu", from, "its answer for %pv is no pCPU of the pool", v);
  }
  v.pause_flags &= ~VPF_migrating;
  pool.sched.migrate(pool, v, to);

  if (v.processor !== from) v.move_reason = v.migrating_for;
  if (DEBUG.enabled) {
    const format = "migrate %pv cpu%d -> cpu%d (%s)";
    dprintk(DEBUG, xen, format, v, from.id, v.processor.id, v.migrating_for);
  }
  vcpu_wake(v);
}

function runstate_after_running(v: vcpu): runstate {
  if ((v.pause_flags & VPF_blocked) !== 0) return RUNSTATE_blocked;
  return vcpu_runnable(v) ? RUNSTATE_runnable : RUNSTATE_offline;
}

function context_switch(cpu: pcpu, prev: vcpu, next: vcpu, now: s_time_t): void {
  const { xen, hw } = cpu;
  const waited_since = next.runstate_entry_time;
  if (DEBUG.enabled) dprintk(DEBUG, xen, "switch %pv -> %pv", prev, next);

  perfc_book_fast_time(cpu, now);
  cpu.curr = next;
  next.is_running = true;
  next.state_entry_time = now;
  vcpu_runstate_change(prev, runstate_after_running(prev));
  vcpu_runstate_change(next, RUNSTATE_running);

  prev.context?.switched_out(hw);
  switch_context(hw, !is_idle_vcpu(prev), !is_idle_vcpu(next));
  hw.pmu = next.pmu;
  perfc_switch_in(cpu, next, waited_since, now);
  xen.tracer?.sched_switch(cpu, prev, next);
  next.context?.switched_in(hw);
}

/** Whether it is runnable is not asked: Credit2 can mark its choice as migrating. */
function check_answer(cpu: pcpu, prev: vcpu): void {
  const next: vcpu | null | undefined = prev.next_task;
  if (next?.processor === undefined) {
    throw new scheduler_fault("do_schedule", cpu, "it did not set prev.next_task to a vCPU");
  }
  if (next.processor !== cpu) {
    const format = "it chose %pv, which belongs to another pCPU";
    throw new scheduler_fault("do_schedule", cpu, format, next);
  }
  if (next !== prev && next.is_running) {
    throw new scheduler_fault("do_schedule", cpu, "it chose %pv, which runs on another pCPU", next);
  }
  if (Math.floor(prev.next_time) !== prev.next_time) {
    throw new scheduler_fault("do_schedule", cpu, "it did not set prev.next_time to an integer");
  }
}

/** The handler of the schedule softirq. */
function schedule(cpu: pcpu): void {
  const pool = cpu.cpupool;
  if (pool === null) return;
  const now = cpu.xen.clock.now;
  const prev = cpu.curr;

  stop_timer(cpu.s_timer);
  prev.next_task = null!;
  prev.next_time = NaN;
  pool.sched.do_schedule(pool, prev, now);
  check_answer(cpu, prev);

  const next = prev.next_task;
  if (prev.next_time >= 0) set_timer(cpu.s_timer, now + prev.next_time);
  if (next === prev) return;

  context_switch(cpu, prev, next, now);

  prev.is_running = false;
  prev.state_entry_time = now;
  pool.sched.context_saved(pool, prev);
  if ((prev.pause_flags & VPF_migrating) !== 0) vcpu_migrate_finish(prev);
}

export function s_timer_fn(cpu: pcpu): void {
  cpu_raise_softirq(cpu, SCHEDULE_SOFTIRQ);
}

/** Lets every pCPU with a pending softirq schedule, until none is left. No op may call this. */
export function do_softirq(xen: hypervisor): void {
  const caller = xen.clock.cpu;
  for (let runs = 0; xen.nr_pending > 0; runs++) {
    const cpu = take_softirq(xen);
    xen.clock.cpu = cpu.id;
    if (runs === MAX_SCHEDULES_AT_ONCE) throw new livelock(cpu, "do_schedule");
    schedule(cpu);
  }
  xen.clock.cpu = caller;
}
