// Paints rows of pieces. Where slices are too short to see, their shares of the time are stacked.

import { INK, ink_on } from "./colours";
import { type piece, piece_index } from "./pieces";
import { clamp, type scale, type strip } from "./plot";
import { box_path, boxes, FONT_PX, text, text_width } from "./svg";

/** Slices at least this wide are set apart and named. */
const MIN_PARTED_PX = 8;
const MIN_STACK_PX = 8;

/** Owners that look the same are stacked as one, so each look is one object. */
export interface look {
  colour: string;
  opacity: number;
  /** The lowest is at the bottom of a stack. */
  order: number;
}

export function lane_px(lanes: number): number {
  return clamp(Math.floor(480 / lanes), 15, 30);
}

export class lane_painter {
  private readonly fills = new boxes();
  private names = "";
  /** Many lanes are drawn more coarsely, or there would be too much to draw. */
  private readonly grain_ns: number;

  constructor(
    private readonly x: scale,
    lanes: number,
  ) {
    this.grain_ns = Math.max(3, Math.sqrt(lanes) / 2) * x.per_px;
  }

  /** `names_of` gives what may be written on a slice, the best first. */
  paint(
    pieces: piece[],
    { top, height }: strip,
    look_of: (owner: number) => look,
    names_of: (slice: piece) => string[],
  ): void {
    const margin = height < 4 ? 0 : Math.floor(height / 8);
    const inner = { top: top + margin, height: height - 2 * margin };
    const stack = new Map<look, number>();
    let stack_from: number | null = null;

    for (let i = piece_index(pieces, this.x.from); pieces[i]?.from < this.x.to; i++) {
      const it = pieces[i];
      if (it.slices === 1 && this.is_wide(it)) {
        if (it.shares.length > 0) this.slice(it, inner, look_of(it.shares[0].owner), names_of);
        continue;
      }
      stack_from ??= it.from;
      for (const { owner, fraction } of it.shares) {
        const own = look_of(owner);
        stack.set(own, (stack.get(own) ?? 0) + fraction * (it.to - it.from));
      }
      const next = pieces[i + 1];
      const goes_on = next?.from < this.x.to && !this.is_wide(next);
      if (goes_on && it.to - stack_from < this.grain_ns) continue;
      this.stack(stack, stack_from, it.to, inner);
      stack.clear();
      stack_from = null;
    }
  }

  markup(): string {
    return this.fills.markup() + this.names;
  }

  private is_wide({ from, to }: piece): boolean {
    return to - from >= this.grain_ns;
  }

  private slice(
    it: piece,
    { top, height }: Omit<strip, "row">,
    { colour, opacity }: look,
    names_of: (slice: piece) => string[],
  ): void {
    const left = this.x.clamped_px(it.from);
    const room = this.x.clamped_px(it.to) - left;
    const width = room < MIN_PARTED_PX ? room : room - 1;
    this.fills.add(colour, opacity, box_path(left, top, width, height));
    if (room < 2 * MIN_PARTED_PX || height < FONT_PX) return;

    const name = names_of(it).find((words) => text_width(words) + 2 <= width);
    const ink = opacity === 1 ? { fill: ink_on(colour), opacity } : { fill: INK, opacity: 0.5 };
    const style = { "text-anchor": "middle", ...ink };
    if (name) this.names += text(name, left + width / 2, top + height / 2, style);
  }

  private stack(
    times: Map<look, number>,
    from: number,
    to: number,
    { top, height }: Omit<strip, "row">,
  ): void {
    const left = this.x.clamped_px(from);
    const width = Math.max(1, this.x.clamped_px(to) - left);
    let shares = [...times].sort(([a], [b]) => a.order - b.order);
    if (height < MIN_STACK_PX && shares.length > 1) shares = [as_one(shares)];

    let bottom = top + height;
    for (const [{ colour, opacity }, ns] of shares) {
      const share_px = (height * ns) / (to - from);
      bottom -= share_px;
      this.fills.add(colour, opacity, box_path(left, bottom, width, share_px));
    }
  }
}

/** For a lane with no room to stack: all its busy time goes to the strongest look that had most. */
function as_one(shares: [look, number][]): [look, number] {
  const [[largest]] = shares.toSorted((a, b) => b[0].opacity - a[0].opacity || b[1] - a[1]);
  return [largest, shares.reduce((sum, [, ns]) => sum + ns, 0)];
}
