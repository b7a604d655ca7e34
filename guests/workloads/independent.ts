// `busy` and `periodic`: threads that have nothing to do with each other.

import { NOW } from "../../xen/include/time";
import type { guest_kernel } from "../kernel";
import { program, program_ended, thread, thread_sleep, thread_wait, thread_work } from "../thread";
import type { busy_spec, periodic_spec } from "../workload_spec";

/**
 * Without `threads` or `vcpu`, one is bound to each vCPU. An endless program has them on the
 * offline vCPUs too, ready for `vcpu-set`.
 */
function add_threads(p: program, count: number | null, step: (t: thread) => void): thread[] {
  const { kernel, spec } = p;
  if (count !== null || spec.vcpu !== null) {
    return Array.from({ length: count ?? 1 }, () => new thread(p, step));
  }
  return kernel.cpus.slice(0, p.is_finite ? kernel.nr_online : undefined).map((cpu) => {
    const t = new thread(p, step);
    t.affinity = [cpu.vcpu.vcpu_id];
    return t;
  });
}

class busy_loop extends program {
  /** The threads that have done this round's work. */
  nr_done = 0;
}

function busy_step(t: thread): void {
  const p = t.program as busy_loop;
  thread_wait(t);
  if (++p.nr_done < p.threads.length || !program_ended(p)) return;
  p.nr_done = 0;
  for (const each of p.threads) thread_work(each, (p.spec as busy_spec).work_ns!);
}

export function busy_program(kernel: guest_kernel, spec: busy_spec): program {
  const p = new busy_loop(kernel, spec);
  for (const t of add_threads(p, spec.threads, busy_step)) t.job.left = spec.work_ns ?? Infinity;
  return p;
}

class periodic_loop extends program {
  /** Copies, since a spec's layout depends on its words, and these are read at every sleep. */
  readonly run_ns: number;
  readonly sleep_ns: number;

  constructor(kernel: guest_kernel, spec: periodic_spec) {
    super(kernel, spec);
    this.run_ns = spec.run_ns;
    this.sleep_ns = spec.sleep_ns;
  }
}

function periodic_step(t: thread): void {
  const { run_ns, sleep_ns } = t.program as periodic_loop;
  thread_sleep(t, NOW(t.kernel.xen) + sleep_ns, run_ns);
}

export function periodic_program(kernel: guest_kernel, spec: periodic_spec): program {
  const p = new periodic_loop(kernel, spec);
  for (const t of add_threads(p, spec.threads, periodic_step)) {
    t.job.left = spec.run_ns;
    t.start_delay = spec.start_ns;
  }
  return p;
}
