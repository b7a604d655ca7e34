// One quantity of each vCPU or pCPU, step by step, in bounded memory.

import { is_idle_vcpu, pcpu, type vcpu } from "../../xen/include/sched";
import type { heat_row } from "./page";
import { rounded } from "./series";

export const MAX_ROWS = 64;
/** Where there are many quantities, each gets fewer rows. */
const MAX_ROWS_OF_ALL = 192;

type owner = vcpu | pcpu;

/** vCPUs by domain and number, and then pCPUs. */
function rank(it: owner): number[] {
  return it instanceof pcpu ? [Infinity, it.id] : [it.domain.domain_id, it.vcpu_id];
}

function in_order(a: owner, b: owner): number {
  const [[a_major, a_minor], [b_major, b_minor]] = [rank(a), rank(b)];
  return a_major === b_major ? a_minor - b_minor : a_major - b_major;
}

export class readings {
  /** Those seen first get the rows. */
  private readonly values = new Map<owner, heat_row["values"]>();
  private is_partial = false;

  /** Of several values in one step, the last stays. */
  put(of: owner, step: number, value: number): void {
    const key = of instanceof pcpu || !is_idle_vcpu(of) ? of : of.processor;
    if (!this.values.has(key) && this.values.size < MAX_ROWS) this.values.set(key, []);
    const values = this.values.get(key);
    if (values === undefined) return void (this.is_partial = true);
    while (values.length < step) values.push(null);
    values[step] = Number.isInteger(value) ? value : rounded(value);
  }

  /** For a `heat_figure` that is one of `nr_figures`. */
  rows(names: readonly string[], nr_figures = 1): { rows: heat_row[]; note?: string } {
    const owners = [...this.values.keys()].sort(in_order);
    const rows = owners.slice(0, Math.ceil(MAX_ROWS_OF_ALL / nr_figures)).map((it) => ({
      owner:
        it instanceof pcpu ? `cpu${it.id}` : { name: names[it.domain.domain_id], vcpu: it.vcpu_id },
      values: this.values.get(it)!,
    }));
    const has_all = !this.is_partial && rows.length === owners.length;
    return has_all ? { rows } : { rows, note: `There is room for the first ${rows.length} only.` };
  }
}
