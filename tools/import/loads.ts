// Cuts each vCPU's time into bursts, and writes them as the files of `replay` workloads.
// A burst lasts from leaving the blocked state to entering it. Its work is its running time.

import fs from "node:fs";
import { DEFAULT_COSTS } from "../../hw/description";
import { packed_length } from "../../guests/workloads/bursts";
import {
  type hypervisor,
  is_idle_vcpu,
  type runstate,
  RUNSTATE_blocked,
  RUNSTATE_offline,
  RUNSTATE_running,
  type vcpu,
  vcpu_runstate_time,
} from "../../xen/include/sched";
import { NOW, type s_time_t } from "../../xen/include/time";
import { LOAD_LIMIT, MAX_LOAD_BYTES } from "../config/load_file";
import { writing } from "../format/output";
import { input_error } from "../libxlu/errors";
import type { observer } from "../xentrace/watch";

const HEADER =
  "# A burst a line, in microseconds: its work, the sleep after it, and its real wait.\n";
const MAX_LINE_BYTES = 64;
const ALL_BUFFERS_BYTES = 1 << 24;
const [ZERO, SPACE, LF] = [48, 32, 10];

/** One that never blocks is busy: its running time is what it was given, not what it wanted. */
export type load_kind = "idle" | "busy" | "replay";

class vcpu_load {
  /** The times that it has been switched in. */
  runs = 0;
  /** What the lines so far add up to. Each line makes up for the rounding of those before. */
  private readonly written = { runs: 0, work_us: 0, sleep_us: 0, total_us: 0 };
  private readonly start: Record<"at" | "running" | "blocked" | "offline", s_time_t>;
  private buffer: Buffer | null = null;
  private filled = 0;

  constructor(
    private readonly v: vcpu,
    private readonly file: string,
    private readonly buffer_bytes: number,
  ) {
    this.start = {
      at: NOW(v.domain.xen),
      running: vcpu_runstate_time(v, RUNSTATE_running),
      blocked: vcpu_runstate_time(v, RUNSTATE_blocked),
      offline: vcpu_runstate_time(v, RUNSTATE_offline),
    };
    this.runs = Number(v.runstate === RUNSTATE_running);
  }

  /** Writes the burst and the sleep that end now, and answers their size when packed. */
  add_line(): number {
    const { v, start, written } = this;
    // The simulated host will charge for each switch again.
    const work_ns =
      vcpu_runstate_time(v, RUNSTATE_running) - start.running - this.runs * DEFAULT_COSTS.switch_ns;
    const sleep_ns = vcpu_runstate_time(v, RUNSTATE_blocked) - start.blocked;
    const work =
      this.runs > written.runs ? Math.max(1, Math.round(work_ns / 1000) - written.work_us) : 0;
    const sleep = Math.round(sleep_ns / 1000) - written.sleep_us;
    const total_us = Math.round((NOW(v.domain.xen) - start.at) / 1000);
    const wait = Math.max(0, total_us - written.total_us - work - sleep);

    written.runs = this.runs;
    written.work_us += work;
    written.sleep_us += sleep;
    written.total_us += work + sleep + wait;
    this.put(work, SPACE);
    this.put(sleep, SPACE);
    this.put(wait, LF);
    if (this.filled + MAX_LINE_BYTES > this.buffer_bytes) this.flush();
    return packed_length(work) + packed_length(sleep) + packed_length(wait);
  }

  close(): load_kind {
    const { v, start } = this;
    const span = NOW(v.domain.xen) - start.at;
    const blocked = vcpu_runstate_time(v, RUNSTATE_blocked) - start.blocked;
    const offline = vcpu_runstate_time(v, RUNSTATE_offline) - start.offline;
    if (blocked === 0) return offline < span ? "busy" : "idle";
    if (this.runs === 0) return "idle";
    this.add_line();
    this.flush();
    return "replay";
  }

  /** A string for each of millions of numbers would take most of the time. */
  private put(value: number, separator: number): void {
    if (this.buffer === null) {
      this.buffer = Buffer.allocUnsafe(this.buffer_bytes);
      this.filled = this.buffer.write(HEADER);
    }
    let end = this.filled + 1;
    for (let limit = 10; value >= limit; limit *= 10) end++;
    for (let i = end - 1, rest = value; i >= this.filled; i--, rest = Math.floor(rest / 10)) {
      this.buffer[i] = ZERO + (rest % 10);
    }
    this.buffer[end] = separator;
    this.filled = end + 1;
  }

  private flush(): void {
    writing(this.file, () => fs.appendFileSync(this.file, this.buffer!.subarray(0, this.filled)));
    this.filled = 0;
  }
}

export class load_writer implements observer {
  /** By domain id and vCPU, once the window has closed. */
  kinds: load_kind[][] = [];
  private readonly loads: vcpu_load[][] = [];
  private packed_bytes = 0;

  constructor(private readonly file_of: (domid: number, vcpu_id: number) => string) {}

  open({ domains }: hypervisor): void {
    const count = domains.reduce((sum, d) => sum + d.vcpus.length, 0);
    const buffer_bytes = Math.min(Math.ceil(ALL_BUFFERS_BYTES / count), 1 << 16);
    for (const { domain_id, vcpus } of domains) {
      this.loads[domain_id] = vcpus.map(
        (v) => new vcpu_load(v, this.file_of(domain_id, v.vcpu_id), buffer_bytes),
      );
    }
  }

  runstate_change(v: vcpu, old: runstate): void {
    if (is_idle_vcpu(v)) return;
    const load = this.loads[v.domain.domain_id][v.vcpu_id];
    if (old === RUNSTATE_blocked) this.packed_bytes += load.add_line();
    if (v.runstate === RUNSTATE_running) load.runs++;
    if (this.packed_bytes <= MAX_LOAD_BYTES) return;
    const advice = `import a part, as with --to ${Math.floor(NOW(v.domain.xen) / 1e9)}s`;
    throw new input_error(null, `the trace's load is past ${LOAD_LIMIT}; ${advice}`);
  }

  close(): void {
    this.kinds = this.loads.map((loads) => loads.map((load) => load.close()));
  }
}
