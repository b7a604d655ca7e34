// A vCPU as its guest kernel sees it: the thread that it runs, and those that take turns with it.

import { arm_timer, disarm_timer, new_timer, type timer } from "../hw/clock";
import { complete_work, continue_job, start_job, stop_job } from "../hw/execute";
import type { hw_cpu } from "../hw/machine";
import { vcpu_up } from "../xen/common/domain";
import { vcpu_block, vcpu_unblock, vcpu_yield } from "../xen/common/schedule";
import { list_add_tail, list_del_init, list_first, list_head } from "../xen/include/list";
import type { guest_context, vcpu } from "../xen/include/sched";
import { MILLISECS } from "../xen/include/time";
import type { guest_kernel } from "./kernel";
import { PAUSE_LOOP_EXIT_NS, type thread } from "./thread";

/** Counted in the vCPU's running time. A thread that has its vCPU to itself has no slice. */
const THREAD_SLICE_NS = MILLISECS(4);

export class guest_cpu implements guest_context {
  online = false;
  /** The pCPU that runs it now. */
  hw: hw_cpu | null = null;
  curr: thread | null = null;
  /** The runnable threads besides `curr`. */
  readonly runq = new list_head<thread>();
  nr_queued = 0;
  private slice_left = THREAD_SLICE_NS;
  private readonly slice_timer: timer;

  constructor(
    private readonly kernel: guest_kernel,
    readonly vcpu: vcpu,
  ) {
    this.slice_timer = new_timer(kernel.xen.clock, 0, slice_fn, this);
    vcpu.context = this;
  }

  /** Its runnable threads. */
  get load(): number {
    return this.curr === null ? 0 : 1 + this.nr_queued;
  }

  switched_in(hw: hw_cpu): void {
    this.hw = hw;
    if (this.curr !== null) start_job(hw, this.curr.job);
    if (this.nr_queued > 0) this.arm_slice(hw);
  }

  switched_out(hw: hw_cpu): void {
    stop_job(hw);
    this.hw = null;
    if (this.nr_queued === 0) return;
    this.slice_left = this.slice_timer.expires - hw.machine.clock.now;
    disarm_timer(this.slice_timer);
  }

  work_done(): void {
    const t = this.curr!;
    const hw = this.hw!;
    complete_work(hw, t.job);

    if (t.spinning) {
      t.job.left = PAUSE_LOOP_EXIT_NS;
      continue_job(hw, t.job);
      return vcpu_yield(this.vcpu);
    }

    t.steps++;
    t.step(t);
    if (!t.runnable) this.drop_curr();
    else if (this.kernel.may_run(t, this)) continue_job(hw, t.job);
    else this.kernel.move(t);

    if (!t.yielding) return;
    t.yielding = false;
    if (t === this.curr) this.rotate();
  }

  /** Takes a runnable thread that is on no vCPU. */
  add(t: thread): void {
    t.cpu = this;
    if (this.curr === null) {
      this.run(t);
      return this.kick();
    }
    this.enqueue(t);
    if (this.hw !== null && !this.slice_timer.armed) this.arm_slice(this.hw);
  }

  /** Gives up one of its runnable threads. */
  remove(t: thread): void {
    if (t === this.curr) this.drop_curr();
    else this.dequeue(t);
  }

  /** Has Xen run the vCPU, if it has a thread. */
  kick(): void {
    if (!this.online || this.curr === null) return;
    vcpu_up(this.vcpu);
    vcpu_unblock(this.vcpu);
  }

  /** The running thread goes behind the others. */
  rotate(): void {
    const t = this.curr!;
    if (this.nr_queued === 0) return;
    this.enqueue(t);
    this.drop_curr();
    this.kernel.balance(t);
  }

  stop(): void {
    disarm_timer(this.slice_timer);
  }

  private enqueue(t: thread): void {
    list_add_tail(t.runq_elem, this.runq);
    this.nr_queued++;
    this.kernel.nr_queued++;
  }

  private dequeue(t: thread): void {
    list_del_init(t.runq_elem);
    this.kernel.nr_queued--;
    if (--this.nr_queued === 0) disarm_timer(this.slice_timer);
  }

  private arm_slice(hw: hw_cpu): void {
    this.slice_timer.cpu = hw.id;
    arm_timer(this.slice_timer, hw.machine.clock.now + this.slice_left);
  }

  private run(t: thread): void {
    this.curr = t;
    this.slice_left = THREAD_SLICE_NS;
    if (this.hw === null) return;
    start_job(this.hw, t.job);
    if (this.nr_queued > 0) this.arm_slice(this.hw);
  }

  /** Runs the next thread, of its own or another vCPU's. With none, a running vCPU blocks. */
  private drop_curr(): void {
    if (this.hw !== null) stop_job(this.hw);
    this.curr = null;

    const next = this.nr_queued > 0 ? list_first(this.runq) : this.kernel.find_queued(this);
    if (next !== null) {
      next.cpu.dequeue(next);
      next.cpu = this;
      this.run(next);
    } else if (this.hw !== null) {
      vcpu_block(this.vcpu);
    } else {
      // It lost its thread while it was off its pCPU, so it cannot ask for this itself.
      this.kernel.halt(this);
    }
  }
}

function slice_fn(cpu: guest_cpu): void {
  cpu.rotate();
}
