// Listens to one run, and stops it at the first invariant or promise that breaks. Most are checked
// whenever time moves on: within an instant, a host may pass through any state.

import { domctl_sched_getvcpuinfo } from "../../xen/common/domctl";
import { sysctl_sched_getinfo } from "../../xen/common/sysctl";
import { cpumask_to_ids } from "../../xen/include/cpumask";
import { type domain_params, MAX_TSLICE_MS } from "../../xen/include/params";
import {
  type cpupool,
  type domain,
  type hypervisor,
  is_idle_vcpu,
  type pcpu,
  type vcpu,
} from "../../xen/include/sched";
import type { sched_promise } from "../../xen/include/promises";
import type { sched_ops } from "../../xen/include/sched_if";
import { MILLISECS, NOW, type s_time_t } from "../../xen/include/time";
import type { trace_listener } from "../../xen/include/trace";
import { input_error } from "../libxlu/errors";
import { check_running, type invariant, time_ledger } from "./invariants";
import {
  aware_mapping,
  busy_work_conservation,
  fast_first,
  whole_cores_first,
  work_conservation,
} from "./placement";
import { budgets, extratime, reservations } from "./servers";
import { asymmetric_caps, busy_caps, caps, no_starvation } from "./service";
import { equal_time, fair_fast_shares } from "./shares";
import { no_waste } from "./waste";
import { domain_watch, pool_watch, type promise_check, vcpu_watch, wants_cpu } from "./watch";

export type rule = invariant | sched_promise;

const PROMISES: Record<sched_promise, (watch: pool_watch) => promise_check> = {
  no_starvation,
  caps,
  busy_caps,
  asymmetric_caps,
  work_conservation,
  busy_work_conservation,
  no_waste,
  fast_first,
  whole_cores_first,
  fair_fast_shares,
  equal_time,
  aware_mapping,
  budgets,
  reservations,
  extratime,
};

interface watched_pool {
  watch: pool_watch;
  checks: [sched_promise, promise_check][];
}

export class monitor implements trace_listener {
  readonly audits = true;
  xen: hypervisor | null = null;
  broken: rule | null = null;
  /** The ops that have been called and have not returned, outermost first. */
  readonly ops_under_way: (keyof sched_ops)[] = [];

  private checked_until: s_time_t = 0;
  private ledger = new time_ledger();
  private readonly pools = new Map<cpupool, watched_pool>();
  private readonly vcpus = new Map<vcpu, vcpu_watch>();

  boot(xen: hypervisor): void {
    this.finish();
    this.xen = xen;
    this.checked_until = 0;
    this.ledger = new time_ledger();
    this.pools.clear();
  }

  finish(): void {
    if (this.xen !== null) this.stop_at(this.ledger.audit(this.xen));
  }

  time_advanced(): void {
    const xen = this.xen!;
    const [from, to] = [this.checked_until, NOW(xen)];
    this.checked_until = to;
    if (!Number.isInteger(to))
      this.stop_at(["time", `a timer was set for ${to} ns, which is no integer`]);
    for (const cpu of xen.cpus) this.stop_at(check_running(cpu));

    for (const { watch, checks } of this.pools.values()) {
      for (const it of watch.vcpus) {
        it.running = it.v.is_running;
        it.has_yielded &&= !it.running && wants_cpu(it.v);
        if (it.has_yielded) watch.quiet_since = to;
        if (it.wants_cpu === wants_cpu(it.v)) continue;
        it.wants_cpu = !it.wants_cpu;
        it.waiting_since = it.busy_since = watch.quiet_since = from;
      }
      for (const [promise, check] of checks) {
        const what = check(from, to);
        if (what !== null) this.stop_at([promise, what]);
      }
    }
  }

  domain_created(d: domain): void {
    this.ledger.open(d);
  }

  domain_destroyed(d: domain): void {
    this.stop_at(this.ledger.audit_domain(d));
  }

  sched_switch(cpu: pcpu, prev: vcpu): void {
    this.ledger.book(cpu, prev);
    if (!is_idle_vcpu(prev)) this.vcpus.get(prev)!.waiting_since = NOW(cpu.xen);
    this.stop_at(check_running(cpu));
  }

  block(v: vcpu): void {
    this.vcpus.get(v)!.busy_since = NOW(v.domain.xen);
    this.disturb(v.domain.cpupool);
  }

  yield(v: vcpu): void {
    this.vcpus.get(v)!.has_yielded = true;
    this.block(v);
  }

  sleep(v: vcpu): void {
    if (!wants_cpu(v)) this.block(v);
  }

  op_call(pool: cpupool, op: keyof sched_ops, args: readonly unknown[]): void {
    this.ops_under_way.push(op);
    switch (op) {
      case "init":
        return this.add_pool(pool);
      case "insert_vcpu":
        return this.add_vcpu(this.disturb(pool), args[0] as vcpu);
      case "remove_vcpu":
        return this.remove_domain(this.disturb(pool), (args[0] as vcpu).domain);
      case "adjust_capacity":
        this.disturb(pool).cpus = cpumask_to_ids(pool.cpu_valid).map((id) => pool.xen.cpus[id]);
        return;
      case "adjust":
        if (args[1] !== "putinfo") return;
        this.disturb(pool).domains.find(({ d }) => d === args[0])!.params = {
          ...(args[2] as domain_params),
        };
        return;
      case "adjust_affinity":
        this.disturb(pool);
    }
  }

  op_return(pool: cpupool, op: keyof sched_ops, args: readonly unknown[]): void {
    this.ops_under_way.pop();
    if (op === "do_schedule") {
      const { watch } = this.pools.get(pool)!;
      const slice = Math.min((args[0] as vcpu).next_time, MILLISECS(MAX_TSLICE_MS));
      if (slice > watch.slice) watch.slice = slice;
    } else if (op === "adjust_vcpu") {
      const v = args[0] as vcpu;
      this.disturb(pool);
      this.vcpus
        .get(v)!
        .adjustments.push({ time: NOW(pool.xen), params: domctl_sched_getvcpuinfo(v) });
    } else if (op === "init" || (op === "adjust_global" && args[0] === "putinfo")) {
      this.disturb(pool).params = sysctl_sched_getinfo(pool);
    }
  }

  private stop_at(breach: [rule, string] | null): void {
    if (breach === null) return;
    this.broken = breach[0];
    throw new input_error(null, breach[1]);
  }

  private disturb(pool: cpupool): pool_watch {
    const { watch } = this.pools.get(pool)!;
    watch.quiet_since = NOW(pool.xen);
    return watch;
  }

  private add_pool(pool: cpupool): void {
    const watch = new pool_watch(pool);
    const checks = pool.sched.promises.map((it): [sched_promise, promise_check] => [
      it,
      PROMISES[it](watch),
    ]);
    this.pools.set(pool, { watch, checks });
  }

  private add_vcpu(watch: pool_watch, v: vcpu): void {
    if (v.vcpu_id === 0) watch.domains.push(new domain_watch(v.domain));
    const it = new vcpu_watch(v, watch.domains.at(-1)!);
    it.dom.vcpus.push(it);
    watch.vcpus.push(it);
    this.vcpus.set(v, it);
  }

  private remove_domain(watch: pool_watch, gone: domain): void {
    watch.domains = watch.domains.filter(({ d }) => d !== gone);
    watch.vcpus = watch.vcpus.filter(({ v }) => v.domain !== gone);
  }
}
