// Rows of slices, in a bounded number of bytes. While there is room every slice is kept; after
// that, the largest rows have their short slices merged into pieces that keep only shares.

import type { s_time_t } from "../../xen/include/time";
import type { time_span } from "./page";
import { OTHERS, type piece, piece_packer, type share, unpack_pieces } from "./plot/pieces";

const OWNERS_PER_PIECE = 6;
/** About what it costs to keep a slice whole, with the merged piece that it cuts short. */
const WHOLE_SLICE_BYTES = 24;
/** Making room frees this part of all at least, so that it is seldom needed. */
const SLACK = 0.05;

type grouping = (owner: number) => number;

class piece_merger {
  private first: piece | null = null;
  private to: s_time_t = 0;
  private slices = 0;
  private readonly owner_ns = new Map<number, number>();

  constructor(private readonly group_of: grouping) {}

  add(it: piece): void {
    this.first ??= it;
    this.to = it.to;
    this.slices += it.slices;
    for (const { owner, fraction } of it.shares) {
      const group = this.group_of(owner);
      this.owner_ns.set(group, (this.owner_ns.get(group) ?? 0) + fraction * (it.to - it.from));
    }
  }

  /** All that was added since the last time, if anything was. */
  take(): piece | null {
    const { first, to, slices } = this;
    const is_merged = first !== null && first.to < to;
    const taken = is_merged
      ? { ...first, to, slices, shares: this.shares(to - first.from) }
      : first;
    this.first = null;
    this.slices = 0;
    this.owner_ns.clear();
    return taken;
  }

  /** The largest first, and OTHERS last. */
  private shares(length_ns: s_time_t): share[] {
    const named = [...this.owner_ns].filter(([owner]) => owner !== OTHERS);
    const rest = named.sort((a, b) => b[1] - a[1]).splice(OWNERS_PER_PIECE);
    const others_ns = rest.reduce((sum, [, ns]) => sum + ns, this.owner_ns.get(OTHERS) ?? 0);
    if (others_ns > 0) named.push([OTHERS, others_ns]);
    return named.map(([owner, ns]) => ({ owner, fraction: ns / length_ns }));
  }
}

class row {
  packed = new piece_packer();
  has_lost_detail = false;
  end: s_time_t;
  /** Null while every slice is kept. */
  private merger: piece_merger | null = null;
  private bytes_per_ns = 0;

  constructor(private readonly span: time_span) {
    this.end = span.start_ns;
  }

  /** A row that merges earns bytes as time passes, and writes a piece when it is not in debt. */
  add(it: piece): void {
    const { merger, bytes_per_ns } = this;
    this.end = it.to;
    if (merger === null) return this.packed.add(it);
    const can_pay = this.packed.size <= (it.to - this.span.start_ns) * bytes_per_ns;
    if (can_pay && (it.to - it.from) * bytes_per_ns >= WHOLE_SLICE_BYTES) this.flush();
    merger.add(it);
    if (can_pay) this.flush();
  }

  flush(): void {
    const it = this.merger?.take();
    if (!it) return;
    this.has_lost_detail ||= it.slices > 1;
    this.packed.add(it);
  }

  /** Packs it anew, so that it will have about `bytes` at the span's end. */
  limit(bytes: number, group_of: grouping): void {
    this.flush();
    const pieces = unpack_pieces(this.packed.base64(), this.span.start_ns);
    this.packed = new piece_packer();
    this.merger = new piece_merger(group_of);
    this.bytes_per_ns = bytes / (this.span.end_ns - this.span.start_ns);
    for (const it of pieces) this.add(it);
  }
}

export class recording {
  readonly rows: row[] = [];
  /** Of all rows, before base64. */
  bytes = 0;

  /** Owners for which `group_of` answers the same are not told apart in a merged piece. */
  constructor(
    private readonly span: time_span,
    private max_bytes: number,
    private readonly group_of: grouping = (owner) => owner,
  ) {}

  add_row(): void {
    this.rows.push(new row(this.span));
  }

  /** A row's slices come in the order of time. Between them it has no owner. */
  add_slice(index: number, from: s_time_t, to: s_time_t, owner: number): void {
    const it = this.rows[index];
    if (to <= Math.max(from, it.end)) return;
    const size_before = it.packed.size;
    if (from > it.end) it.add({ from: it.end, to: from, slices: 1, shares: [] });
    it.add({ from: it.end, to, slices: 1, shares: [{ owner, fraction: 1 }] });
    this.bytes += it.packed.size - size_before;
    if (this.bytes > this.max_bytes) this.shrink_to(this.max_bytes);
  }

  shrink_to(bytes: number): void {
    const fair_bytes = ((1 - 2 * SLACK) * bytes) / this.rows.length;
    for (const it of this.rows.toSorted((a, b) => b.packed.size - a.packed.size)) {
      if (this.bytes <= (1 - SLACK) * bytes || it.packed.size <= fair_bytes) break;
      this.bytes -= it.packed.size;
      it.limit(fair_bytes, this.group_of);
      this.bytes += it.packed.size;
    }
    // Very many rows may not get as small as that.
    this.max_bytes = Math.max(bytes, (1 + SLACK) * this.bytes);
  }

  /** Each row up to the span's end. */
  packed_rows(): string[] {
    const { end_ns } = this.span;
    return this.rows.map((it) => {
      const size_before = it.packed.size;
      if (it.end < end_ns) it.add({ from: it.end, to: end_ns, slices: 1, shares: [] });
      it.flush();
      this.bytes += it.packed.size - size_before;
      return it.packed.base64();
    });
  }

  merged_rows(): number[] {
    return [...this.rows.keys()].filter((index) => this.rows[index].has_lost_detail);
  }
}
