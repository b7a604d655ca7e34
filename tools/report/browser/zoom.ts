// The part of an x axis that is shown. Figures over the same stretch of time share one.

import { clamp, type span } from "../plot/plot";

export class zoom implements span {
  readonly listeners: (() => void)[] = [];
  from: number;
  to: number;

  constructor(
    private readonly whole: span,
    private readonly least_length: number,
  ) {
    this.from = whole.from;
    this.to = whole.to;
  }

  get length(): number {
    return this.to - this.from;
  }

  get is_whole(): boolean {
    return this.from === this.whole.from && this.to === this.whole.to;
  }

  show(from: number, to: number): void {
    const { whole } = this;
    const length = Math.max(to - from, this.least_length);
    const is_all = length >= whole.to - whole.from;
    this.from = is_all
      ? whole.from
      : clamp((from + to - length) / 2, whole.from, whole.to - length);
    this.to = is_all ? whole.to : Math.min(this.from + length, whole.to);
    for (const listener of this.listeners) listener();
  }

  reset(): void {
    this.show(this.whole.from, this.whole.to);
  }

  /** `pivot` stays where it is. */
  scale(factor: number, pivot = (this.from + this.to) / 2): void {
    if (factor < 1 && this.length <= this.least_length) return;
    this.show(pivot - (pivot - this.from) * factor, pivot + (this.to - pivot) * factor);
  }

  reveal(at: number): void {
    if (at < this.from || at >= this.to) this.show(at - this.length / 2, at + this.length / 2);
  }

  pan(lengths: number): void {
    this.show(this.from + lengths * this.length, this.to + lengths * this.length);
  }
}
