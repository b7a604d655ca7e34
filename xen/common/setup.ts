// Booting, and letting time pass.
//
// Xen: `start_xen()` and the idle loop of the architecture's setup.c and domain.c.

import { fire_timer, next_timer } from "../../hw/clock";
import { cpufreq_init } from "../../hw/cpufreq";
import type { machine } from "../../hw/machine";
import { random, random_below } from "../../hw/random";
import {
  alloc_cpumask,
  cpumask_from_ids,
  cpumask_set_cpu,
  type cpumask_t,
} from "../include/cpumask";
import type { boot_values } from "../include/params";
import {
  cpu_online,
  domain,
  DOMID_IDLE,
  hypervisor,
  pcpu,
  RUNSTATE_running,
  vcpu,
} from "../include/sched";
import type { loaded_scheduler } from "../include/sched_if";
import { init_timer, type s_time_t, SECONDS } from "../include/time";
import type { trace_listener } from "../include/trace";
import { cpupool_assign_cpus, cpupool_create } from "./cpupool";
import { livelock, MAX_EVENTS_AT_ONCE } from "./faults";
import { check_ratelimit_param } from "./ratelimit";
import { do_softirq, s_timer_fn } from "./schedule";
import { make_tracer, trace_ops } from "./trace";

const SHUFFLE_STREAM = 1;
/** V8 makes better code for a function that returns now and then than for one endless loop. */
const INSTANTS_AT_ONCE = 16;

interface xen_setup {
  params: boot_values;
  shuffle: boolean;
  fast_cpus: readonly number[] | null;
}

function work_done_fn(cpu: pcpu): void {
  cpu.curr.context!.work_done();
}

function bring_up_cpus(xen: hypervisor): void {
  const { machine } = xen;
  const cores: cpumask_t[] = [];
  const sockets: cpumask_t[] = [];
  // The idle domain is in no pool: each of its vCPUs serves the pool of its pCPU.
  const idle_domain = new domain(xen, DOMID_IDLE, null!);
  idle_domain.pause_count = 0;

  for (const [id, { core, socket, node, parked }] of machine.desc.cpus.entries()) {
    const siblings = (cores[core] ??= alloc_cpumask(xen));
    const socket_mask = (sockets[socket] ??= alloc_cpumask(xen));
    const node_mask = (xen.node_to_cpumask[node] ??= alloc_cpumask(xen));
    for (const mask of [siblings, socket_mask, node_mask, xen.cpu_online_map]) {
      if (!parked) cpumask_set_cpu(id, mask);
    }

    const cpu = new pcpu(xen, machine.cpus[id], id, core, socket, node, siblings, socket_mask);
    cpu.s_timer = init_timer(s_timer_fn, cpu, cpu);
    cpu.hw.work_done = init_timer(work_done_fn, cpu, cpu);
    if (!machine.ideal || xen.clock.shuffle !== null) {
      cpu.timer_skew = random_below(machine.rng, SECONDS(1));
    }
    xen.cpus.push(cpu);

    const idle = (cpu.curr = cpu.idle_vcpu = new vcpu(idle_domain, id, cpu));
    idle.pause_flags = 0;
    idle.is_running = true;
    idle.runstate = RUNSTATE_running;
    cpumask_set_cpu(id, idle.cpu_hard_affinity);
    idle_domain.vcpus.push(idle);
  }
}

/** For a hypervisor that has had none so far. They hear `boot` at once. */
export function attach_listeners(xen: hypervisor, listeners: readonly trace_listener[]): void {
  if (listeners.length === 0) return;
  const tracer = (xen.tracer = make_tracer(listeners));
  xen.audit = listeners.some((listener) => listener.audits);
  xen.machine.on_frequency_change = (cpu, khz) => tracer.frequency_change(xen.cpus[cpu.id], khz);
  for (const pool of xen.cpupools) pool.sched = trace_ops(pool.sched, tracer);
  tracer.boot(xen);
}

/** A hypervisor on `hardware`, with every pCPU idle and free. */
export function create_xen(hardware: machine, setup: xen_setup): hypervisor {
  const xen = new hypervisor(hardware, setup.params);
  if (setup.fast_cpus !== null) xen.fast_override = cpumask_from_ids(xen, setup.fast_cpus);
  if (setup.shuffle) xen.clock.shuffle = new random(hardware.seed, SHUFFLE_STREAM);

  cpufreq_init(hardware);
  bring_up_cpus(xen);
  return xen;
}

/** Gives all online pCPUs to pool 0, under `sched`. */
export function start_xen(xen: hypervisor, sched: loaded_scheduler): void {
  check_ratelimit_param(xen);
  cpupool_assign_cpus(cpupool_create(xen, sched), xen.cpus.filter(cpu_online));
  do_softirq(xen);
}

/** Fires some of the timers that are due, serving the softirqs after each. False if none is left. */
function fire_some(xen: hypervisor): boolean {
  const { clock } = xen;
  let events_now = 0;

  for (let instants = 0; ;) {
    const t = next_timer(clock);
    if (t === null || t.expires > xen.run_until) return false;
    if (t.expires > clock.now) {
      if (instants++ === INSTANTS_AT_ONCE) return true;
      advance_time(xen, t.expires);
      events_now = 0;
    } else if (++events_now === MAX_EVENTS_AT_ONCE) {
      const cpu = xen.cpus[t.cpu];
      throw new livelock(cpu, t === cpu.s_timer ? "do_schedule" : null, t.handler.name);
    }
    fire_timer(t);
    if (xen.nr_pending > 0) do_softirq(xen);
  }
}

/**
 * Fires every timer that is due by `until`, and then moves the clock there. A handler may lower
 * `xen.run_until` to stop at the end of the present instant.
 */
export function run_xen(xen: hypervisor, until: s_time_t): void {
  xen.run_until = until;
  while (fire_some(xen));
  if (xen.run_until > xen.clock.now) advance_time(xen, xen.run_until);
  // Commands run on pCPU 0.
  xen.clock.cpu = 0;
}

function advance_time(xen: hypervisor, to: s_time_t): void {
  xen.clock.now = to;
  xen.tracer?.time_advanced();
}
