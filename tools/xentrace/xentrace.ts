// The `xentrace` trace: Xen's binary records, as xenalyze needs them.

import {
  cpu_online,
  type domain,
  type hypervisor,
  type pcpu,
  type runstate,
  RUNSTATE_offline,
  RUNSTATE_runnable,
  RUNSTATE_running,
  this_cpu,
  type vcpu,
} from "../../xen/include/sched";
import { NOW } from "../../xen/include/time";
import type { domain_test } from "./narrow";
import * as trc from "./records";
import type { observer } from "./watch";

export const XENALYZE_MAX_CPUS = 256;

/** xenalyze takes a timestamp of 0 for none. */
const FIRST_TIMESTAMP = 1000;
const WORDS_PER_ROUND = 1 << 16;

function ids(v: vcpu): number[] {
  return [v.domain.domain_id, v.vcpu_id];
}

function packed_ids(v: vcpu): number[] {
  return [(v.domain.domain_id << 16) | v.vcpu_id];
}

export class xentrace_trace implements observer {
  private xen!: hypervisor;
  /** Each pCPU's records of this round, and how many words they are in all. */
  private buffers: number[][] = [];
  private words = 0;
  private timestamp = 0;

  constructor(
    private readonly write: (bytes: Uint8Array) => void,
    private readonly is_shown: domain_test,
  ) {}

  open(xen: hypervisor): void {
    this.xen = xen;
    this.buffers = xen.cpus.map(() => []);
    this.continue_running();
  }

  time_advanced(): void {
    if (this.words >= WORDS_PER_ROUND) this.write_round();
  }

  /** For xenalyze a pCPU always runs something, so its idle vCPU stands for all that is not shown. */
  runstate_change(v: vcpu, old: runstate): void {
    const idle = this_cpu(this.xen).idle_vcpu;
    const is_narrowed = !this.is_shown(idle.domain);
    if (is_narrowed && v.runstate === RUNSTATE_running) {
      this.change(idle, RUNSTATE_running, RUNSTATE_runnable);
    }
    this.change(v, old, v.runstate);
    if (is_narrowed && old === RUNSTATE_running) this.change(idle, RUNSTATE_runnable, old);
  }

  sched_switch(cpu: pcpu, prev: vcpu, next: vcpu): void {
    this.record(cpu, trc.TRC_SCHED_SWITCH, [...ids(prev), ...ids(next)]);
  }

  wake(v: vcpu): void {
    this.record(this_cpu(this.xen), trc.TRC_SCHED_WAKE, ids(v));
  }

  sleep(v: vcpu): void {
    this.record(this_cpu(this.xen), trc.TRC_SCHED_SLEEP, ids(v));
  }

  block(v: vcpu): void {
    this.record(v.processor, trc.TRC_SCHED_BLOCK, ids(v));
  }

  frequency_change(cpu: pcpu, old_khz: number): void {
    const mhz = [old_khz, cpu.hw.freq.pstate.khz].map((khz) => Math.round(khz / 1000));
    this.record(cpu, trc.TRC_PM_FREQ_CHANGE, mhz);
  }

  /** xenalyze counts a stay only when it ends. */
  domain_destroyed(d: domain): void {
    for (const v of d.vcpus) {
      if (v.runstate === RUNSTATE_running || v.runstate === RUNSTATE_offline) continue;
      this.change(v, v.runstate, RUNSTATE_offline);
    }
  }

  close(): void {
    for (const d of this.xen.domains.filter(this.is_shown)) this.domain_destroyed(d);
    this.continue_running();
    this.write_round();
  }

  private continue_running(): void {
    for (const cpu of this.xen.cpus.filter(cpu_online)) {
      const shown = this.is_shown(cpu.curr.domain) ? cpu.curr : cpu.idle_vcpu;
      this.record(cpu, trc.TRC_SCHED_CONTINUE_RUNNING, packed_ids(shown));
    }
  }

  private change(v: vcpu, from: runstate, to: runstate): void {
    const event = trc.TRC_SCHED_RUNSTATE_CHANGE | (from << 8) | (to << 4);
    this.record(this_cpu(this.xen), event, packed_ids(v));
  }

  /** xenalyze merges the pCPUs by timestamp alone, so no two records may share one. */
  private record(cpu: pcpu, event: number, data: number[]): void {
    const time = (this.timestamp = Math.max(this.timestamp + 1, FIRST_TIMESTAMP + NOW(this.xen)));
    const header = event | (data.length << trc.TRACE_EXTRA_SHIFT) | trc.TRC_HD_CYCLE_FLAG;
    this.buffers[cpu.id].push(header, time | 0, Math.floor(time / 2 ** 32), ...data);
    this.words += 3 + data.length;
  }

  private write_round(): void {
    const bytes = Buffer.allocUnsafe(
      4 * this.words + trc.WINDOW_HEADER_BYTES * this.buffers.length,
    );
    let size = 0;
    const put = (word: number): number => (size = bytes.writeInt32LE(word, size));
    for (const [cpu, words] of this.buffers.entries()) {
      if (words.length === 0) continue;
      [trc.TRC_CPU_CHANGE_HEADER, cpu, 4 * words.length].forEach(put);
      words.splice(0).forEach(put);
    }
    this.words = 0;
    this.write(bytes.subarray(0, size));
  }
}
