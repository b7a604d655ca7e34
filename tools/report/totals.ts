// What each guest got within a window, also if it was created or destroyed there.

import { vcpu_fast_time } from "../../xen/common/perfc";
import {
  cpu_online,
  type domain,
  type hypervisor,
  type pcpu,
  RUNSTATE_runnable,
  RUNSTATE_running,
  type vcpu,
  vcpu_runstate_time,
} from "../../xen/include/sched";
import { NOW, type s_time_t } from "../../xen/include/time";
import type { migration_reason } from "../../xen/include/trace";
import { histogram, histogram_add } from "../../xen/lib/histogram";
import { wake_latency } from "../libxl/results";
import { all_guests, type latency_stats } from "../libxl/stats";
import type { observer } from "../xentrace/watch";

export class guest_totals {
  cpu_ns = 0;
  fast_ns = 0;
  wait_ns = 0;
  readonly migrations = new Map<migration_reason, number>();
  /** Of the wake-ups after which the vCPU first ran within the window. */
  readonly wake_ups = new histogram();
  /** Made of those at its end, or the window's. */
  wake_latency: latency_stats | null = null;
  destroyed_ns: s_time_t | null = null;
  readonly id: number;
  /** For each vCPU, when its runstate last changed. */
  readonly state_since: s_time_t[];

  constructor(
    public name: string,
    d: domain,
  ) {
    this.id = d.domain_id;
    this.state_since = d.vcpus.map((v) => v.runstate_entry_time);
    this.book(d, -1);
  }

  finish(d: domain): void {
    this.book(d, 1);
    this.wake_latency = wake_latency(d, this.wake_ups);
  }

  /** Xen's own counts at the window's end, less those at its start. */
  private book(d: domain, sign: 1 | -1): void {
    for (const v of d.vcpus) {
      this.cpu_ns += sign * vcpu_runstate_time(v, RUNSTATE_running);
      this.wait_ns += sign * vcpu_runstate_time(v, RUNSTATE_runnable);
      this.fast_ns += sign * vcpu_fast_time(v);
    }
  }
}

export class window_totals implements observer {
  /** By domain id. */
  readonly guests = new Map<number, guest_totals>();
  switches = 0;
  /** At the window's end. */
  schedulers: string[] = [];
  nr_cpus = 0;
  fast_cpus = 0;
  private xen!: hypervisor;
  /** A vCPU that the switch under way brings in after a wake-up, and how long it waited. */
  private woken: { guest: guest_totals; stay_ns: s_time_t } | null = null;

  constructor(private readonly names: readonly string[]) {}

  open(xen: hypervisor): void {
    this.xen = xen;
    for (const d of xen.domains) this.domain_created(d);
  }

  domain_created(d: domain): void {
    this.guests.set(d.domain_id, new guest_totals(this.names[d.domain_id], d));
  }

  domain_destroyed(d: domain): void {
    const guest = this.guests.get(d.domain_id)!;
    guest.finish(d);
    guest.destroyed_ns = NOW(this.xen);
  }

  runstate_change(v: vcpu): void {
    const guest = this.guests.get(v.domain.domain_id);
    if (guest === undefined) return;
    const stay_ns = NOW(this.xen) - guest.state_since[v.vcpu_id];
    guest.state_since[v.vcpu_id] = NOW(this.xen);
    if (v.runstate === RUNSTATE_running && v.woken) this.woken = { guest, stay_ns };
  }

  /** Only now is it known what the switch costs. */
  sched_switch(cpu: pcpu): void {
    const { woken } = this;
    if (woken) histogram_add(woken.guest.wake_ups, woken.stay_ns + Math.round(cpu.hw.overhead_ns));
    this.woken = null;
    this.switches++;
  }

  migration(v: vcpu, _from: pcpu, _to: pcpu, reason: migration_reason): void {
    const { migrations } = this.guests.get(v.domain.domain_id)!;
    migrations.set(reason, (migrations.get(reason) ?? 0) + 1);
  }

  close(): void {
    const { domains, cpupools, cpus } = this.xen;
    for (const d of domains) this.guests.get(d.domain_id)!.finish(d);
    const all = [...this.guests.values()];
    const told_apart = all_guests({
      domains: all.filter((it) => it.destroyed_ns === null),
      destroyed: all.filter((it) => it.destroyed_ns !== null),
    });
    for (const { id, name } of told_apart) this.guests.get(id)!.name = name;
    this.nr_cpus = cpus.filter(cpu_online).length;
    this.schedulers = [...new Set(cpupools.map((pool) => pool.sched.opt_name))];
    this.fast_cpus = cpus.filter((cpu) => cpu.fast).length;
  }
}
