// `requests`: an open-loop server. Requests arrive at random, whether or not it keeps up, and a
// pool of threads serves them in order.

import { arm_timer, new_timer } from "../../hw/clock";
import { random, random_exponential } from "../../hw/random";
import { NOW, type s_time_t, SECONDS } from "../../xen/include/time";
import { histogram, histogram_add } from "../../xen/lib/histogram";
import type { guest_kernel } from "../kernel";
import { program, program_ended, thread, thread_wait, thread_work } from "../thread";
import type { requests_spec } from "../workload_spec";

/** Each server has streams of its own, so its requests are the same under every scheduler. */
const FIRST_STREAM = 1024;
const STREAMS_PER_DOMAIN = 65_536;

/** A Poisson process. Two with one seed give the same times, so a backlog needs no memory. */
class arrivals {
  count = 0;
  time: s_time_t = 0;

  constructor(
    private readonly rng: random,
    private readonly mean_gap_ns: number,
  ) {}

  next(): s_time_t {
    this.count++;
    return (this.time += Math.round(random_exponential(this.rng, this.mean_gap_ns)));
  }
}

export class server extends program {
  declare readonly spec: requests_spec;
  readonly response = new histogram();
  /** The requests as they arrive, and the same again as they are taken up. */
  private readonly arriving: arrivals;
  private readonly taken: arrivals;
  private readonly service: random;
  private backlog = 0;
  private readonly idle: thread[] = [];
  /** When the request that each thread serves arrived. */
  private readonly serving = new Map<thread, s_time_t>();

  constructor(kernel: guest_kernel, spec: requests_spec) {
    super(kernel, spec);
    const { xen, domain, programs } = kernel;
    const stream = FIRST_STREAM + STREAMS_PER_DOMAIN * domain.domain_id + 2 * programs.length;
    const mean_gap_ns = SECONDS(1) / spec.rate_per_s;
    this.arriving = new arrivals(new random(xen.machine.seed, stream), mean_gap_ns);
    this.taken = new arrivals(new random(xen.machine.seed, stream), mean_gap_ns);
    this.service = new random(xen.machine.seed, stream + 1);
    this.timer = new_timer(xen.clock, 0, arrival_fn, this);
  }

  /** The requests that have arrived and not ended. */
  get unserved(): number {
    return this.serving.size + this.backlog;
  }

  /** The age of the oldest of those. They are taken up in order, so a thread has it. */
  get oldest_unserved_ns(): number {
    const now = NOW(this.kernel.xen);
    return [...this.serving.values()].reduce((most, at) => Math.max(most, now - at), 0);
  }

  override on_start(): void {
    this.idle.push(...this.threads);
    this.arriving.time = this.taken.time = NOW(this.kernel.xen);
    this.await_next();
  }

  arrive(): void {
    const t = this.idle.shift();
    if (t === undefined) {
      this.backlog++;
    } else {
      t.job.left = this.take_request(t);
      this.kernel.wake_by_interrupt(t);
    }
    this.await_next();
  }

  step(t: thread): void {
    histogram_add(this.response, NOW(this.kernel.xen) - this.serving.get(t)!);
    if (this.response.count === this.spec.count) program_ended(this);

    if (this.backlog > 0) {
      this.backlog--;
      thread_work(t, this.take_request(t));
    } else {
      this.serving.delete(t);
      this.idle.push(t);
      thread_wait(t);
    }
  }

  private await_next(): void {
    if (this.arriving.count === this.spec.count && !this.spec.repeat) return;
    arm_timer(this.timer!, this.arriving.next());
  }

  /** Answers its service time. */
  private take_request(t: thread): number {
    this.serving.set(t, this.taken.next());
    return Math.ceil(random_exponential(this.service, this.spec.service_ns));
  }
}

function arrival_fn(p: server): void {
  p.arrive();
}

function server_step(t: thread): void {
  (t.program as server).step(t);
}

export function requests_program(kernel: guest_kernel, spec: requests_spec): program {
  const p = new server(kernel, spec);
  const threads = spec.threads ?? (spec.vcpu === null ? kernel.nr_online : 1);
  for (let i = 0; i < threads; i++) new thread(p, server_step).start_delay = null;
  return p;
}
