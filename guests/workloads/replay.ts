// `replay`: one thread that does a real vCPU's recorded bursts of work, and sleeps between them.

import { MICROSECS, NOW, type s_time_t } from "../../xen/include/time";
import type { guest_kernel } from "../kernel";
import { program, thread, thread_sleep, thread_work } from "../thread";
import type { replay_spec } from "../workload_spec";
import { burst_reader, read_burst } from "./bursts";

class replay_thread extends thread {
  readonly burst = new burst_reader();
  /** When the present burst began in the recording, which starts with the guest's boot. */
  recorded_at: s_time_t = 0;
}

/** Goes on to the next burst that has work, and answers how long the recording slept before it. */
function next_burst(t: replay_thread, { bursts }: replay_spec): s_time_t {
  const { burst } = t;
  let sleep_us = 0;
  do {
    sleep_us += burst.sleep_us;
    t.recorded_at += MICROSECS(burst.work_us + burst.wait_us + burst.sleep_us);
    read_burst(burst, bursts);
  } while (burst.work_us === 0);
  return MICROSECS(sleep_us);
}

function replay_step(done: thread): void {
  const t = done as replay_thread;
  const { kernel } = t.program;
  const spec = t.program.spec as replay_spec;
  const now = NOW(kernel.xen);
  const sleep_ns = next_burst(t, spec);
  const wake_at = spec.loop === "closed" ? now + sleep_ns : kernel.booted_at + t.recorded_at;
  if (wake_at > now) thread_sleep(t, wake_at, MICROSECS(t.burst.work_us));
  else thread_work(t, MICROSECS(t.burst.work_us));
}

/** Some burst must have work. */
export function replay_program(kernel: guest_kernel, spec: replay_spec): program {
  const p = new program(kernel, spec);
  const t = new replay_thread(p, replay_step);
  next_burst(t, spec);
  t.start_delay = t.recorded_at;
  t.job.left = MICROSECS(t.burst.work_us);
  return p;
}
