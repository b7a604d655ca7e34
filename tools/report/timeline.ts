// Records what ran on each pCPU, and when each vCPU ran and waited.

import {
  cpu_online,
  type domain,
  type hypervisor,
  type pcpu,
  RUNSTATE_running,
  type vcpu,
} from "../../xen/include/sched";
import { NOW, type s_time_t } from "../../xen/include/time";
import { format_cpulist } from "../../xen/lib/cpulist";
import { length_of, type wait } from "../xentrace/waits";
import type { observer } from "../xentrace/watch";
import type { block, time_span, vcpu_lane } from "./page";
import { OTHERS, WAITING } from "./plot/pieces";
import { show_number } from "./plot/units";
import { recording } from "./recording";

/** A slice takes about 5 bytes. */
const MAX_PCPU_BYTES = 2_000_000;
const MAX_VCPU_BYTES = 1_800_000;
const MAX_VCPU_ROWS = 8192;

const FOR_EVERY_SLICE = "For every slice, report on less time with --from and --to.";

class vcpu_record {
  /** Where it runs and since when. */
  cpu: pcpu | null = null;
  since: s_time_t = 0;
  waits = 0;
  wait_ns: s_time_t = 0;
  longest: wait | null = null;

  /** `place` is its row, and its number as an owner. */
  constructor(readonly place: number) {}
}

function notice(text: string): block {
  return { kind: "text", text, notable: true };
}

export class timeline implements observer {
  /** By domain id, in the order of the guests' colours. */
  readonly guests = new Map<number, vcpu_record[]>();
  private xen!: hypervisor;
  private readonly of_pcpus: recording;
  private readonly of_vcpus: recording;
  private fast: time_span[][] = [];
  private nr_vcpus = 0;

  constructor(private readonly span: time_span) {
    this.of_pcpus = new recording(span, MAX_PCPU_BYTES);
    this.of_vcpus = new recording(span, MAX_VCPU_BYTES, (it) => (it === WAITING ? it : OTHERS));
  }

  open(xen: hypervisor): void {
    this.xen = xen;
    this.fast = xen.cpus.map(() => []);
    for (const cpu of xen.cpus) {
      this.of_pcpus.add_row();
      if (cpu.fast) this.class_change(cpu);
    }
    for (const d of xen.domains) this.domain_created(d);
  }

  domain_created(d: domain): void {
    const records = d.vcpus.map(() => new vcpu_record(this.nr_vcpus++));
    this.guests.set(d.domain_id, records);
    while (this.of_vcpus.rows.length < Math.min(this.nr_vcpus, MAX_VCPU_ROWS)) {
      this.of_vcpus.add_row();
    }
    for (const v of d.vcpus) this.runstate_change(v);
  }

  class_change(cpu: pcpu): void {
    const fast = this.fast[cpu.id];
    const [now, last] = [NOW(this.xen), fast.at(-1)];
    if (!cpu.fast) last!.end_ns = now;
    // On its way to another pool, it was not fast for no time at all.
    else if (last?.end_ns === now) last.end_ns = this.span.end_ns;
    else fast.push({ start_ns: now, end_ns: this.span.end_ns });
  }

  runstate_change(v: vcpu): void {
    const it = this.record_of(v);
    if (it === undefined) return;
    this.end_slice(it);
    if (v.runstate === RUNSTATE_running) it.cpu = v.processor;
  }

  /** For a `wait_tracker`. */
  add_wait(ended: wait): void {
    const { start_ns, end_ns } = ended;
    const it = this.record_of(ended.vcpu)!;
    it.waits++;
    it.wait_ns += length_of(ended);
    if (!it.longest || length_of(ended) > length_of(it.longest)) it.longest = ended;
    if (it.place < MAX_VCPU_ROWS) this.of_vcpus.add_slice(it.place, start_ns, end_ns, WAITING);
  }

  close(): void {
    for (const records of this.guests.values()) for (const it of records) this.end_slice(it);
  }

  /** Makes the two figures smaller by at least so many bytes of a page, if they have them. */
  give_up(page_bytes: number): void {
    const { of_pcpus, of_vcpus } = this;
    const kept = Math.max(0, 1 - (0.75 * page_bytes) / (of_pcpus.bytes + of_vcpus.bytes));
    for (const it of [of_pcpus, of_vcpus]) it.shrink_to(kept * it.bytes);
  }

  pcpu_blocks(names: readonly string[]): block[] {
    const rows = this.of_pcpus.packed_rows();
    const lanes = this.xen.cpus
      .filter(cpu_online)
      .map(({ id }) => ({ cpu: id, fast: this.fast[id], pieces: rows[id] }));
    const guests = [...this.guests].map(([id, { length }]) => ({
      id,
      name: names[id],
      vcpus: length,
    }));
    const figure: block = {
      kind: "timeline",
      title: "What ran where",
      ...this.span,
      guests,
      lanes,
    };

    const hint: block = {
      kind: "text",
      text: "Click a guest or a slice to follow it; drag to zoom.",
    };

    const cpus = this.of_pcpus.merged_rows();
    if (cpus.length === 0) return [hint, figure];
    const list = format_cpulist(cpus).replace(/^(.{40}[^,]*,).+/, `$1 … (${cpus.length} in all)`);
    const text = `On pCPUs ${list}, short slices are merged to save room. The tables are exact.`;
    return [notice(`${text} ${FOR_EVERY_SLICE}`), hint, figure];
  }

  vcpu_blocks(names: readonly string[]): block[] {
    const rows = this.of_vcpus.packed_rows();
    const lane_of = ({ place, longest }: vcpu_record): vcpu_lane[] =>
      place < rows.length ? [[rows[place], longest?.start_ns ?? 0, longest?.end_ns ?? 0]] : [];
    const guests = [...this.guests]
      .map(([id, records]) => ({ name: names[id], lanes: records.flatMap(lane_of) }))
      .filter(({ lanes }) => lanes.length > 0);

    const blocks: block[] = [];
    const merged = this.of_vcpus.merged_rows().length;
    if (rows.length < this.nr_vcpus) {
      const [some, all] = [rows.length, this.nr_vcpus].map(show_number);
      blocks.push(notice(`Only the first ${some} of ${all} vCPUs have a row.`));
    }
    if (merged > 0) {
      const text = `In ${show_number(merged)} of the rows, short slices are merged.`;
      blocks.push(notice(`${text} The longest waits are exact. ${FOR_EVERY_SLICE}`));
    }
    return [...blocks, { kind: "vcpus", title: "What each vCPU did", ...this.span, guests }];
  }

  /** An idle vCPU has none. */
  private record_of(v: vcpu): vcpu_record | undefined {
    return this.guests.get(v.domain.domain_id)?.[v.vcpu_id];
  }

  private end_slice(it: vcpu_record): void {
    const { cpu, since, place } = it;
    it.cpu = null;
    it.since = NOW(this.xen);
    if (cpu === null) return;
    this.of_pcpus.add_slice(cpu.id, since, it.since, place);
    if (place < MAX_VCPU_ROWS) this.of_vcpus.add_slice(place, since, it.since, 1 + cpu.id);
  }
}
