// Plays a real trace on a hypervisor whose schedulers decide nothing, so that observers and `stats`
// see it through the same structs, counters and trace points as a simulated run.

import type { machine_desc } from "../../../hw/description";
import { switch_context } from "../../../hw/execute";
import { machine } from "../../../hw/machine";
import { cpupool_assign_cpus, cpupool_create } from "../../../xen/common/cpupool";
import { perfc_book_fast_time, perfc_switch_in } from "../../../xen/common/perfc";
import { vcpu_runstate_change } from "../../../xen/common/schedule";
import { create_xen } from "../../../xen/common/setup";
import { make_tracer } from "../../../xen/common/trace";
import { CAP, WEIGHT } from "../../../xen/include/params";
import {
  type hypervisor,
  type pcpu,
  type runstate,
  RUNSTATE_blocked,
  RUNSTATE_offline,
  RUNSTATE_runnable,
  RUNSTATE_running,
  type vcpu,
  VPF_blocked,
  VPF_down,
  VPF_parked,
} from "../../../xen/include/sched";
import type { s_time_t } from "../../../xen/include/time";
import type { trace_listener } from "../../../xen/include/trace";
import { libxl_ctx } from "../../libxl/context";
import { domain_create_new } from "../../libxl/libxl_domain";
import type { guest_config } from "../../libxl/operations";
import { host_results } from "../../libxl/results";
import type { host_stats } from "../../libxl/stats";
import type { past } from "../past";
import { type observer, through_window, type time_window } from "../watch";
import type { real_domain, real_host } from "./host";
import { change_merger, type change_visitor, type vcpu_track } from "./merge";
import type { surveyed_vcpu, trace_survey } from "./survey";

function bystander(opt_name: string): Parameters<typeof cpupool_create>[1] {
  return {
    name: opt_name,
    opt_name,
    domain_params: [WEIGHT, CAP],
    vcpu_wake() {},
    vcpu_sleep() {},
    do_schedule(_pool, prev) {
      prev.next_task = prev;
      prev.next_time = -1;
    },
  };
}

function config_of(host: real_host, d: real_domain): guest_config {
  const all = [...host.machine.cpus.keys()];
  const each = (kind: "hard" | "soft"): guest_config["hard"] =>
    d.vcpus.some((v) => v[kind]) ? { each: d.vcpus.map((v) => v[kind] ?? all) } : null;
  return {
    name: d.name,
    type: "pv",
    uuid: null,
    memory_mb: d.memory_mb,
    max_memory_mb: d.memory_mb,
    vcpus: d.vcpus.length,
    max_vcpus: d.vcpus.length,
    hard: each("hard"),
    soft: each("soft"),
    pool_id: host.pools.indexOf(d.pool),
    params: { weight: d.weight, cap: d.cap },
    workloads: [],
  };
}

class trace_player implements change_visitor {
  readonly ctx: libxl_ctx;
  private readonly xen: hypervisor;
  /** By domain id. */
  private readonly vcpus: vcpu[][] = [];
  /** The times at which the clock has yet to stop, the next one last. */
  private stops: s_time_t[] = [];

  constructor(private readonly survey: trace_survey) {
    const { host } = survey;
    // The recorded times have all costs in them already.
    const hardware = new machine({ ...host.machine, ideal: true }, 0);
    const setup = { params: {}, shuffle: false, fast_cpus: null };
    const xen = (this.xen = create_xen(hardware, setup));
    this.ctx = new libxl_ctx(xen);

    for (const { name, sched, cpus } of host.pools) {
      const pool = cpupool_create(xen, bystander(sched));
      cpupool_assign_cpus(
        pool,
        cpus!.map((id) => xen.cpus[id]),
      );
      this.ctx.pool_names.set(pool, name);
    }
    for (const d of host.domains) this.create_domain(d);
    for (const v of survey.vcpus) this.start(v);
    xen.switches = 0;
  }

  /** Plays what comes before `to`, and moves the clock there or to the end. */
  play(to: s_time_t, stops: readonly s_time_t[], listeners: trace_listener[]): void {
    const { xen, survey } = this;
    if (listeners.length > 0) xen.tracer = make_tracer(listeners);
    xen.tracer?.boot(xen);
    this.stops = stops.toReversed();
    new change_merger(survey.file, survey.range, survey.mhz, this).run(survey.vcpus, to);
    this.advance(Math.min(to, survey.end));
  }

  track(domid: number, vcpu_id: number): vcpu_track {
    return this.survey.track(domid, vcpu_id);
  }

  change(
    track: vcpu_track,
    state: runstate,
    cpu_id: number,
    now: s_time_t,
    hands_over: boolean,
  ): void {
    const { xen } = this;
    const [v, cpu, old] = [this.vcpus[track.domid][track.vcpu_id], xen.cpus[cpu_id], track.state];
    if (now > xen.clock.now) this.advance(now);
    xen.clock.cpu = cpu_id;
    hold(v, state, (track as surveyed_vcpu).domain);

    if (state === RUNSTATE_running) return this.enter(cpu, v);
    if (old === RUNSTATE_running) {
      if (state === RUNSTATE_blocked) xen.tracer?.block(v);
      this.leave(cpu, state);
      if (!hands_over) this.enter(cpu, cpu.idle_vcpu);
      return;
    }
    if (old === RUNSTATE_runnable) xen.tracer?.sleep(v);
    else xen.tracer?.wake(v);
    v.woken = old === RUNSTATE_blocked && state === RUNSTATE_runnable;
    vcpu_runstate_change(v, state);
  }

  private create_domain(d: real_domain): void {
    const { ctx } = this;
    ctx.next_domid = d.id;
    const { domain, kernel } = domain_create_new(
      ctx,
      config_of(this.survey.host, d),
      d.id === 0 ? null : 0,
    );
    domain.pause_count = domain.controller_pause_count = 0;
    for (const [id, cpu] of kernel.cpus.entries()) cpu.online = d.vcpus[id].is_online;
    this.vcpus[d.id] = domain.vcpus;
  }

  /** A vCPU that stays blocked leaves no record. */
  private start({ domain, vcpu_id, initial, initial_cpu }: surveyed_vcpu): void {
    const [v, listed] = [this.vcpus[domain.id][vcpu_id], domain.vcpus[vcpu_id]];
    const state = initial ?? (listed.is_online ? RUNSTATE_blocked : RUNSTATE_offline);
    v.processor = this.xen.cpus[listed.cpu ?? v.processor.id];
    hold(v, state, domain);
    if (initial === null && !listed.is_online) v.pause_flags = VPF_down;
    if (state === RUNSTATE_running) this.enter(this.xen.cpus[initial_cpu], v);
    else vcpu_runstate_change(v, state);
  }

  private advance(to: s_time_t): void {
    const { xen, stops } = this;
    while (xen.clock.now < to) {
      const next = stops.length > 0 && stops.at(-1)! < to ? stops.pop()! : to;
      if (next <= xen.clock.now) continue;
      xen.clock.now = next;
      xen.tracer?.time_advanced();
    }
  }

  /** The first half of a switch. Until the second, the pCPU's time is nobody's. */
  private leave(cpu: pcpu, state: runstate): void {
    const prev = cpu.curr;
    perfc_book_fast_time(cpu, this.xen.clock.now);
    switch_context(cpu.hw, prev !== cpu.idle_vcpu, false);
    prev.is_running = false;
    prev.state_entry_time = this.xen.clock.now;
    vcpu_runstate_change(prev, state);
  }

  private enter(cpu: pcpu, next: vcpu): void {
    const { now } = this.xen.clock;
    const [prev, waited_since] = [cpu.curr, next.runstate_entry_time];
    if (cpu.idle_vcpu.is_running) this.leave(cpu, RUNSTATE_runnable);

    cpu.fast_since = now;
    switch_context(cpu.hw, false, next !== cpu.idle_vcpu);
    cpu.curr = next;
    next.processor = cpu;
    next.move_reason = "unknown";
    next.is_running = true;
    next.state_entry_time = now;
    vcpu_runstate_change(next, RUNSTATE_running);
    perfc_switch_in(cpu, next, waited_since, now);
    this.xen.tracer?.sched_switch(cpu, prev, next);
  }
}

/** The trace does not say why a vCPU is offline. With a cap, that is taken to be the cause. */
function hold(v: vcpu, state: runstate, { cap }: real_domain): void {
  const is_offline = state === RUNSTATE_offline;
  v.pause_flags = state === RUNSTATE_blocked ? VPF_blocked : is_offline && cap > 0 ? VPF_parked : 0;
  v.pause_count = is_offline && cap === 0 ? 1 : 0;
}

export class real_past implements past {
  readonly trace: string;
  readonly machine: machine_desc;
  readonly seed = 0;
  readonly end: s_time_t;

  constructor(private readonly survey: trace_survey) {
    this.trace = survey.file.name;
    this.machine = survey.host.machine;
    this.end = survey.end;
  }

  names(): string[] {
    const names: string[] = [];
    for (const { id, name } of this.survey.host.domains) names[id] = name;
    return names;
  }

  watch(
    window: time_window,
    observers: readonly observer[],
    stops: readonly s_time_t[] = [],
  ): void {
    through_window(window, observers, (listeners) =>
      new trace_player(this.survey).play(window.to, [window.from, ...stops], listeners),
    );
  }

  stats(to: s_time_t = Infinity): host_stats {
    const player = new trace_player(this.survey);
    player.play(to, [], []);
    return { ...host_results(player.ctx), energy_j: 0 };
  }
}
