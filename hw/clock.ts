// Simulated time, and the one queue that holds every timer of the host. Timers fire by deadline,
// and those of one instant in the order in which they were armed.
//
// The queue is a calendar. Time is cut into short days, and a timer goes into the sorted list of
// its day of the year, whichever year that is. With enough days the lists are short, so arming,
// stopping and firing all take a constant time.

import { DOUBLE_0 } from "./double";
import { type random, random_fraction } from "./random";

/** 134 ms, in which nearly all of a scheduler's timers expire. */
const YEAR_NS = 2 ** 27;

/** A power of two, so that a time turns into days without rounding. */
function days_in_year(nr_cpus: number): number {
  const rounded_up = 1 << (32 - Math.clz32(nr_cpus - 1));
  // On the largest hosts, a calendar that stays in the cache is worth longer lists.
  return Math.min(128 * rounded_up, 2 ** 16);
}

/** It belongs to one pCPU and fires once. */
export class timer {
  armed = false;
  expires = DOUBLE_0;
  /** Its place among those of the same instant, if they are shuffled. */
  order = 0;
  /** While it is armed: its day of the year, and its neighbours in that day's ring. */
  day = 0;
  next: timer = this;
  prev: timer = this;

  constructor(
    readonly clock: clock,
    public cpu: number,
    readonly handler: (data: never) => void,
    readonly data: unknown,
  ) {}
}

export class clock {
  /** Nanoseconds since boot. */
  now = DOUBLE_0;
  /** The pCPU on which the present handler runs. */
  cpu = 0;
  /** If set, it orders the timers of one instant. */
  shuffle: random | null = null;

  /** Each day's earliest timer, and a bit for each day that has one. */
  readonly days: (timer | null)[];
  readonly booked: Int32Array;
  readonly days_per_ns: number;

  constructor(nr_cpus: number) {
    const nr_days = days_in_year(nr_cpus);
    this.days = Array.from({ length: nr_days }, () => null);
    this.booked = new Int32Array(nr_days / 32);
    this.days_per_ns = nr_days / YEAR_NS;
  }

  /** Takes an armed timer out of its day. */
  unlink(t: timer): void {
    const { days, booked } = this;
    const { day, next, prev } = t;
    t.armed = false;
    if (next === t) {
      days[day] = null;
      booked[day >> 5] &= ~(1 << day);
      return;
    }
    if (days[day] === t) days[day] = next;
    prev.next = next;
    next.prev = prev;
    t.next = t.prev = t;
  }

  /** Puts a timer into the day of its `expires`. */
  link(t: timer): void {
    const { days, booked } = this;
    if (t.armed) this.unlink(t);
    if (t.expires < this.now) t.expires = this.now;
    if (this.shuffle !== null) t.order = random_fraction(this.shuffle);
    const day = (t.day = (t.expires * this.days_per_ns) & (days.length - 1));
    t.armed = true;

    // The bit is more likely than the day to be in the cache.
    if ((booked[day >> 5] & (1 << day)) === 0) {
      booked[day >> 5] |= 1 << day;
      days[day] = t;
      return;
    }
    const first = days[day]!;
    // The search is from the back, which puts it behind those of the same instant.
    let prev = first.prev;
    if (fires_after(first, t)) days[day] = t;
    else while (fires_after(prev, t)) prev = prev.prev;
    t.prev = prev;
    t.next = prev.next;
    prev.next = prev.next.prev = t;
  }
}

export function new_timer<T>(clk: clock, cpu: number, handler: (data: T) => void, data: T): timer {
  return new timer(clk, cpu, handler, data);
}

function fires_after(a: timer, b: timer): boolean {
  return a.expires > b.expires || (a.expires === b.expires && a.order > b.order);
}

/** An armed timer loses its place, even for the same deadline. The past counts as now. */
export function arm_timer(t: timer, expires: number): void {
  // Small enough to be inlined, so that the time is never boxed to be passed on.
  t.expires = expires;
  t.clock.link(t);
}

export function disarm_timer(t: timer): void {
  if (t.armed) t.clock.unlink(t);
}

/** The timer to fire next, if any is armed. */
export function next_timer(clk: clock): timer | null {
  const { days, booked, days_per_ns } = clk;
  const today = Math.floor(clk.now * days_per_ns);
  const start = today & (days.length - 1);
  let earliest: timer | null = null;

  for (let ahead = 0; ahead < days.length; ahead++) {
    const day = (start + ahead) & (days.length - 1);
    // Shifts count modulo 32, so these are the days from `day` to the end of its word.
    const bits = booked[day >> 5] >> day;
    if (bits === 0) {
      ahead += 31 - (day & 31);
      continue;
    }
    const skipped = 31 - Math.clz32(bits & -bits);
    const t = days[day + skipped]!;
    ahead += skipped;
    if (t.expires * days_per_ns < today + ahead + 1) return t;
    // It is for a later year, and counts only if this one has nothing.
    if (earliest === null || t.expires < earliest.expires) earliest = t;
  }
  return earliest;
}

/** The caller has moved the clock to its deadline. */
export function fire_timer(t: timer): void {
  t.clock.unlink(t);
  t.clock.cpu = t.cpu;
  t.handler(t.data as never);
}
