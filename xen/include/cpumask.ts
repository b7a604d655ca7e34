// Sets of pCPUs, of any width. All the masks of a host have the same.
//
// Xen: xen/include/xen/cpumask.h. Where Xen answers `nr_cpu_ids` for "none", this answers NO_CPU.
// `for_each_cpu(cpu, mask)` is written out:
//
//   for (let cpu = cpumask_first(mask); cpu !== NO_CPU; cpu = cpumask_next(cpu, mask))

/** Words of 32 bits. */
export type cpumask_t = number[];

export const NO_CPU = -1;

function lowest_bit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

function count_bits(word: number): number {
  word = (word - ((word >>> 1) & 0x55555555)) | 0;
  word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
  return Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** An empty mask for the host. */
export function alloc_cpumask(host: { readonly nr_cpu_ids: number }): cpumask_t {
  // Grown like this, V8 knows it to be small integers without holes, the quickest kind of array.
  const mask: cpumask_t = [];
  for (let cpu = 0; cpu < host.nr_cpu_ids; cpu += 32) mask.push(0);
  // The copy has no room to spare.
  return mask.slice();
}

export function cpumask_test_cpu(cpu: number, mask: cpumask_t): boolean {
  return (mask[cpu >> 5] & (1 << cpu)) !== 0;
}

export function cpumask_set_cpu(cpu: number, mask: cpumask_t): void {
  mask[cpu >> 5] |= 1 << cpu;
}

export function cpumask_clear_cpu(cpu: number, mask: cpumask_t): void {
  mask[cpu >> 5] &= ~(1 << cpu);
}

export function cpumask_assign_cpu(cpu: number, mask: cpumask_t, member: boolean): void {
  mask[cpu >> 5] = (mask[cpu >> 5] & ~(1 << cpu)) | (+!!member << cpu);
}

export function cpumask_clear(dst: cpumask_t): void {
  for (let i = 0; i < dst.length; i++) dst[i] = 0;
}

export function cpumask_copy(dst: cpumask_t, src: cpumask_t): void {
  for (let i = 0; i < dst.length; i++) dst[i] = src[i];
}

export function cpumask_and(dst: cpumask_t, a: cpumask_t, b: cpumask_t): void {
  for (let i = 0; i < dst.length; i++) dst[i] = a[i] & b[i];
}

export function cpumask_andnot(dst: cpumask_t, a: cpumask_t, b: cpumask_t): void {
  for (let i = 0; i < dst.length; i++) dst[i] = a[i] & ~b[i];
}

/** `dst` loses `b`, all of which lies from `first` to `last`. The other words are not read. */
export function cpumask_andnot_within(
  dst: cpumask_t,
  b: cpumask_t,
  first: number,
  last: number,
): void {
  for (let i = first >> 5; i <= last >> 5; i++) dst[i] &= ~b[i];
}

export function cpumask_or(dst: cpumask_t, a: cpumask_t, b: cpumask_t): void {
  for (let i = 0; i < dst.length; i++) dst[i] = a[i] | b[i];
}

export function cpumask_empty(mask: cpumask_t): boolean {
  for (let i = 0; i < mask.length; i++) if (mask[i] !== 0) return false;
  return true;
}

export function cpumask_equal(a: cpumask_t, b: cpumask_t): boolean {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

export function cpumask_intersects(a: cpumask_t, b: cpumask_t): boolean {
  for (let i = 0; i < a.length; i++) if ((a[i] & b[i]) !== 0) return true;
  return false;
}

/** Whether all of `a` is in `b`. */
export function cpumask_subset(a: cpumask_t, b: cpumask_t): boolean {
  for (let i = 0; i < a.length; i++) if ((a[i] & ~b[i]) !== 0) return false;
  return true;
}

/** The number of pCPUs in both masks. */
export function cpumask_weight_and(a: cpumask_t, b: cpumask_t): number {
  let weight = 0;
  for (let i = 0; i < a.length; i++) {
    const word = a[i] & b[i];
    if (word !== 0) weight += count_bits(word);
  }
  return weight;
}

/** The same, if all of `b` lies from `first` to `last`. The other words are not read. */
export function cpumask_weight_and_within(
  a: cpumask_t,
  b: cpumask_t,
  first: number,
  last: number,
): number {
  let weight = 0;
  for (let i = first >> 5; i <= last >> 5; i++) weight += count_bits(a[i] & b[i]);
  return weight;
}

export function cpumask_weight(mask: cpumask_t): number {
  return cpumask_weight_and(mask, mask);
}

/** The lowest pCPU above `cpu` that is in both masks. */
export function cpumask_next_and(cpu: number, a: cpumask_t, b: cpumask_t): number {
  let wanted = -1 << (cpu + 1);
  for (let i = (cpu + 1) >> 5; i < a.length; i++) {
    const word = a[i] & b[i] & wanted;
    if (word !== 0) return (i << 5) + lowest_bit(word);
    wanted = -1;
  }
  return NO_CPU;
}

export function cpumask_first_and(a: cpumask_t, b: cpumask_t): number {
  return cpumask_next_and(NO_CPU, a, b);
}

/** The next pCPU after `cpu` that is in both masks, going round: `cpu` itself comes last. */
export function cpumask_cycle_and(cpu: number, a: cpumask_t, b: cpumask_t): number {
  let i = (cpu + 1) >> 5;
  let wanted = i < a.length ? -1 << (cpu + 1) : -1;
  // The word where it starts is read twice: first above `cpu`, and last as a whole.
  for (let left = a.length; left >= 0; left--, i++) {
    if (i >= a.length) i = 0;
    const word = a[i] & b[i] & wanted;
    if (word !== 0) return (i << 5) + lowest_bit(word);
    wanted = -1;
  }
  return NO_CPU;
}

export function cpumask_next(cpu: number, mask: cpumask_t): number {
  return cpumask_next_and(cpu, mask, mask);
}

export function cpumask_first(mask: cpumask_t): number {
  return cpumask_next_and(NO_CPU, mask, mask);
}

export function cpumask_last(mask: cpumask_t): number {
  for (let i = mask.length - 1; i >= 0; i--) {
    if (mask[i] !== 0) return (i << 5) + 31 - Math.clz32(mask[i]);
  }
  return NO_CPU;
}

export function cpumask_cycle(cpu: number, mask: cpumask_t): number {
  return cpumask_cycle_and(cpu, mask, mask);
}

/** The member that has `index` others below it. */
export function cpumask_nth(index: number, mask: cpumask_t): number {
  let word = 0;
  for (; word < mask.length && count_bits(mask[word]) <= index; word++) {
    index -= count_bits(mask[word]);
  }
  let cpu = cpumask_next((word << 5) - 1, mask);
  for (; index > 0; index--) cpu = cpumask_next(cpu, mask);
  return cpu;
}

export function cpumask_from_ids(
  host: { readonly nr_cpu_ids: number },
  ids: readonly number[],
): cpumask_t {
  const mask = alloc_cpumask(host);
  for (const id of ids) cpumask_set_cpu(id, mask);
  return mask;
}

export function cpumask_to_ids(mask: cpumask_t): number[] {
  const ids: number[] = [];
  for (let cpu = cpumask_first(mask); cpu !== NO_CPU; cpu = cpumask_next(cpu, mask)) ids.push(cpu);
  return ids;
}
