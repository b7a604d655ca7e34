// Percentiles of durations in constant memory. A bucket is 1/64 of a power of two wide, so a value
// is reported to within 0.8%, and one below 128 exactly.

import { DOUBLE_0 } from "../../hw/double";

const SUB_BITS = 6;
const SUB_BUCKETS = 1 << SUB_BITS;

export class histogram {
  count = 0;
  sum = DOUBLE_0;
  min = Infinity;
  max = DOUBLE_0;
  buckets = new Float64Array(0);
}

function bucket_of(value: number): number {
  let shift = 0;
  for (; value >= 2 ** 31; value /= 2) shift++;
  const low = value | 0;
  const spare_bits = Math.max(0, 31 - Math.clz32(low) - SUB_BITS);
  return (shift + spare_bits) * SUB_BUCKETS + (low >> spare_bits);
}

function middle_of(bucket: number): number {
  const shift = Math.max(0, (bucket >> SUB_BITS) - 1);
  const width = 2 ** shift;
  return (bucket - shift * SUB_BUCKETS) * width + Math.floor(width / 2);
}

export function histogram_add(h: histogram, value: number): void {
  const bucket = bucket_of(value);
  if (bucket >= h.buckets.length) {
    const buckets = new Float64Array(bucket + SUB_BUCKETS);
    buckets.set(h.buckets);
    h.buckets = buckets;
  }
  h.buckets[bucket]++;
  h.count++;
  h.sum += value;
  if (value < h.min) h.min = value;
  if (value > h.max) h.max = value;
}

/** The least value that `fraction` of the values do not exceed; 0 if there are none. */
export function histogram_quantile(h: histogram, fraction: number): number {
  let rank = Math.ceil(fraction * h.count);
  for (let bucket = 0; bucket < h.buckets.length; bucket++) {
    rank -= h.buckets[bucket];
    if (rank <= 0) return Math.min(Math.max(middle_of(bucket), h.min), h.max);
  }
  return 0;
}
