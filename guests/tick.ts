// A vCPU of a kernel with a timer tick, as Linux has it with CONFIG_NO_HZ_IDLE: the tick goes on
// while the vCPU has work, and once more after it has gone idle. That last tick wakes the vCPU,
// finds nothing to do, and stops. The others change no schedule, and are left out.

import { arm_timer, disarm_timer, new_timer, type timer } from "../hw/clock";
import { start_job, stop_job } from "../hw/execute";
import { type hw_cpu, job } from "../hw/machine";
import { random, random_below } from "../hw/random";
import { vcpu_block, vcpu_unblock } from "../xen/common/schedule";
import type { vcpu } from "../xen/include/sched";
import { type s_time_t, SECONDS } from "../xen/include/time";
import { guest_cpu } from "./cpu";
import type { guest_kernel } from "./kernel";
import type { thread } from "./thread";
import type { tick_spec } from "./workload_spec";

/** Less the domain's id, a stream of random numbers that nothing else uses. */
const PHASE_STREAM = -1;

export class ticking_cpu extends guest_cpu {
  /** The tick's handler. It is no thread: the vCPU stays idle for those that look for a place. */
  readonly handler = new job(0, 0);
  readonly tick_timer: timer;
  /** A thread has been here since the last tick that found the vCPU idle. */
  has_worked = false;
  private readonly period: s_time_t;
  /** All of a guest's vCPUs tick together. */
  private readonly phase: s_time_t;

  constructor(
    kernel: guest_kernel,
    v: vcpu,
    readonly tick: tick_spec,
  ) {
    super(kernel, v);
    const { machine, clock } = kernel.xen;
    const rng = new random(machine.seed, PHASE_STREAM - v.domain.domain_id);
    this.tick_timer = new_timer(clock, 0, tick_fn, this);
    this.period = Math.round(SECONDS(1) / tick.hz);
    this.phase = machine.ideal ? clock.now % this.period : random_below(rng, this.period);
  }

  override switched_in(hw: hw_cpu): void {
    super.switched_in(hw);
    if (this.curr === null) start_job(hw, this.handler);
  }

  override switched_out(hw: hw_cpu): void {
    super.switched_out(hw);
    if (this.curr !== null || !this.has_worked) return;
    const { now } = hw.machine.clock;
    const since_tick = (now + this.period - this.phase) % this.period;
    this.tick_timer.cpu = hw.id;
    arm_timer(this.tick_timer, now - since_tick + this.period);
  }

  override work_done(): void {
    if (this.curr !== null) return super.work_done();
    stop_job(this.hw!);
    vcpu_block(this.vcpu);
  }

  override add(t: thread): void {
    if (this.curr === null && this.hw !== null) stop_job(this.hw);
    this.has_worked = true;
    disarm_timer(this.tick_timer);
    super.add(t);
  }

  override stop(): void {
    super.stop();
    disarm_timer(this.tick_timer);
  }
}

function tick_fn(cpu: ticking_cpu): void {
  cpu.has_worked = false;
  cpu.handler.left = cpu.tick.work_ns;
  if (cpu.online) vcpu_unblock(cpu.vcpu);
}
