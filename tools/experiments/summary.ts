// What a figure comes to over several seeds.

const { studentt }: { studentt: { inv(p: number, dof: number): number } } = require("jstat");

export interface summary {
  n: number;
  mean: number;
  /** Half the width of the mean's 95% confidence interval (Student's t); null for one value. */
  ci95: number | null;
  min: number;
  max: number;
}

/** There must be at least one value. */
export function summarize(values: readonly number[]): summary {
  const n = values.length;
  const min = values.reduce((a, b) => Math.min(a, b));
  const max = values.reduce((a, b) => Math.max(a, b));
  // Measured from the least, equal values have exactly their own mean and no spread.
  const mean = min + values.reduce((total, value) => total + (value - min), 0) / n;
  if (n === 1) return { n, mean, ci95: null, min, max };

  const variance = values.reduce((total, value) => total + (value - mean) ** 2, 0) / (n - 1);
  return { n, mean, ci95: studentt.inv(0.975, n - 1) * Math.sqrt(variance / n), min, max };
}

/** Whether the seeds made any difference to it, beyond that of rounding. */
export function varies({ min, max }: summary): boolean {
  return max - min > 1e-12 * Math.abs(max);
}
