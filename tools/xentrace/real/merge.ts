// The guests' changes of runstate in a real trace, merged from all pCPUs into one order.
//
// Each change names the state that it leaves, so a vCPU's changes form a chain. One that does not
// fit waits a little for its predecessor, as the pCPUs' clocks may differ. If that never comes,
// the chain is broken: the trace lacks records, and the changes that it implies are made up.

import {
  DOMID_IDLE,
  type runstate,
  RUNSTATE_runnable,
  RUNSTATE_running,
} from "../../../xen/include/sched";
import { MICROSECS, MILLISECS, type s_time_t } from "../../../xen/include/time";
import * as trc from "../records";
import { record_cursor, type trace_file } from "./file";
import type { stretch } from "./scan";

const MAX_SKEW_NS = MILLISECS(1);
const MIN_RETRY_NS = 500;
/** Xen writes the two halves of a switch about a microsecond apart. */
const MAX_SWITCH_NS = MICROSECS(100);

/** One vCPU on its way through the trace. */
export class vcpu_track {
  /** Its state since the start, and its pCPU then. Null and -1 until a record tells. */
  initial: runstate | null = null;
  initial_cpu = -1;
  state: runstate | null = null;
  since: s_time_t = 0;
  changes = 0;

  constructor(
    readonly domid: number,
    readonly vcpu_id: number,
  ) {}
}

/** The next change that one pCPU has recorded. */
class change {
  time: s_time_t = 0;
  vcpu: vcpu_track = null!;
  old: runstate = RUNSTATE_running;
  state: runstate = RUNSTATE_running;
  /** Its place in the merge: its time, or later if it has had to wait. Infinity after the last. */
  order = 0;
  /** The pCPU's idle vCPU has a record between the previous change and this one. */
  follows_idle = false;
  /** The guest's vCPU that the pCPU runs before it. */
  running: vcpu_track | null = null;
  /** Whether the pCPU has been seen to run any guest. */
  has_run = false;

  constructor(readonly records: record_cursor) {}
}

export interface change_visitor {
  /** The track of a vCPU that has a record. */
  track(domid: number, vcpu_id: number): vcpu_track;
  /**
   * `v` still has its old state and `since`. With `hands_over`, it leaves the pCPU straight to
   * another guest's vCPU, whose change comes next there.
   */
  change(v: vcpu_track, state: runstate, cpu: number, now: s_time_t, hands_over: boolean): void;
}

export class change_merger {
  /** The most by which a change had to be put off, to come after its predecessor. */
  skew_ns = 0;
  nr_breaks = 0;
  first_break: { vcpu: vcpu_track; time: s_time_t } | null = null;
  private now: s_time_t = 0;
  private readonly ns_per_cycle: number;
  /** A binary heap of the pCPUs' next changes. */
  private readonly heap: change[];

  /** Time 0 is the start of `range`. */
  constructor(
    private readonly file: trace_file,
    private readonly range: stretch,
    mhz: number,
    private readonly visitor: change_visitor,
  ) {
    this.ns_per_cycle = 1000 / mhz;
    this.heap = [...file.windows.keys()].map((cpu) => new change(new record_cursor(file, cpu)));
  }

  /** Takes `tracks` from their start to just before `until`. */
  run(tracks: readonly vcpu_track[], until: s_time_t = Infinity): void {
    const { heap } = this;
    const by_cpu = new Map(heap.map((it) => [it.records.cpu, it]));
    for (const v of tracks) {
      [v.state, v.since, v.changes] = [v.initial, 0, 0];
      const its = v.state === RUNSTATE_running && by_cpu.get(v.initial_cpu);
      if (its) its.running = v;
    }

    this.file.while_open(() => {
      for (const it of heap) this.advance(it);
      heap.sort((a, b) => a.order - b.order || 0);
      for (; heap[0].order < until; sift_down(heap)) this.consider(heap[0]);
    });
  }

  private consider(next: change): void {
    if (next.vcpu.state === null) learn_start(next);
    const waited = next.order - next.time;
    if (next.old === next.state || this.is_late_first(next)) {
      this.advance(next);
    } else if (fits(next)) {
      this.take(next);
    } else if (waited < MAX_SKEW_NS) {
      next.order += Math.max(MIN_RETRY_NS, waited >> 2);
    } else {
      this.mend(next);
      this.take(next);
    }
  }

  private take(next: change): void {
    const { vcpu: v, state, time } = next;
    if (time >= this.now) this.now = time;
    else this.skew_ns = Math.max(this.skew_ns, this.now - time);
    this.advance(next);
    const hands_over =
      next.state === RUNSTATE_running && !next.follows_idle && next.order < time + MAX_SWITCH_NS;
    this.set_state(v, state, next, hands_over);
  }

  /** Makes up the changes after which `next` fits. */
  private mend(next: change): void {
    const { vcpu: v, old, state, time } = next;
    this.nr_breaks++;
    this.first_break ??= { vcpu: v, time };
    this.now = Math.max(this.now, time);
    if (v.state === RUNSTATE_running) {
      this.set_state(
        v,
        RUNSTATE_runnable,
        this.heap.find((it) => it.running === v)!,
        false,
      );
    }
    if (next.running !== null && (old === RUNSTATE_running || state === RUNSTATE_running)) {
      this.set_state(next.running, RUNSTATE_runnable, next, false);
    }
    if (v.state !== old) this.set_state(v, old, next, false);
  }

  private set_state(v: vcpu_track, state: runstate, on: change, hands_over: boolean): void {
    if (v.state === RUNSTATE_running) on.running = null;
    if (state === RUNSTATE_running) on.running = v;
    on.has_run ||= state === RUNSTATE_running;
    this.visitor.change(v, state, on.records.cpu, this.now, hands_over);
    v.state = state;
    v.since = this.now;
    v.changes++;
  }

  /** If skew has crossed a vCPU's first two changes, the later one tells its start. */
  private is_late_first({ vcpu: v, old, state, time }: change): boolean {
    if (v.changes !== 1 || v.state === old || old === RUNSTATE_running) return false;
    if (state !== v.initial || state === RUNSTATE_running || time > v.since + MAX_SKEW_NS)
      return false;
    v.initial = old;
    return true;
  }

  private advance(next: change): void {
    const { records } = next;
    next.follows_idle = false;
    while (records.next() && records.time <= this.range.to) {
      const { event, time } = records;
      if (!trc.tells_runstate(event) || records.nr_words === 0 || time < this.range.from) continue;
      const id = records.word(0);
      if (id >>> 16 === DOMID_IDLE) {
        next.follows_idle = true;
        continue;
      }
      // TRC_SCHED_CONTINUE_RUNNING reads as a change from running to running.
      next.old = ((event >> 8) & 3) as runstate;
      next.state = ((event >> 4) & 3) as runstate;
      next.vcpu = this.visitor.track(id >>> 16, id & 0xffff);
      next.order = next.time = Math.round((time - this.range.from) * this.ns_per_cycle);
      return;
    }
    next.order = Infinity;
  }
}

function fits({ vcpu: v, old, state, running }: change): boolean {
  if (old === RUNSTATE_running) return running === v;
  return v.state === old && (state !== RUNSTATE_running || running === null);
}

/** A vCPU has had the old state of its first change since the start, unless another had its pCPU. */
function learn_start(first: change): void {
  const { vcpu: v, old } = first;
  v.state = v.initial = old === RUNSTATE_running && first.has_run ? RUNSTATE_runnable : old;
  v.initial_cpu = first.records.cpu;
  if (v.state !== RUNSTATE_running) return;
  first.has_run = true;
  first.running = v;
}

/** Puts the first of a binary heap in its place. */
function sift_down(heap: change[]): void {
  const moving = heap[0];
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && heap[child + 1].order < heap[child].order) child++;
    if (heap[child].order >= moving.order) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = moving;
}
