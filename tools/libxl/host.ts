// A simulated host: the one object that commands, scenarios, experiments and the API all work on.
// It changes only through operations, and remembers them, so it can always be made again.

import { machine } from "../../hw/machine";
import { attach_listeners, create_xen, start_xen } from "../../xen/common/setup";
import { dump_runq, sysctl_set_sched_smt } from "../../xen/common/sysctl";
import type { hypervisor } from "../../xen/include/sched";
import { NOW, type s_time_t } from "../../xen/include/time";
import type { trace_listener } from "../../xen/include/trace";
import type { notice_fn } from "../libxlu/errors";
import { explain_fault } from "../loader/faults";
import { host_schedulers } from "../loader/schedulers";
import { cpus_by_id, guest_by_id, libxl_ctx, pool_by_id, refusal } from "./context";
import { debug_filter } from "./debug_filter";
import { describe_domains, describe_outline } from "./describe";
import * as pools from "./libxl_cpupool";
import * as domains from "./libxl_domain";
import {
  domain_sched_params_set,
  pool_sched_params_set,
  vcpu_pin,
  vcpu_sched_params_set,
  vcpus_by_id,
} from "./libxl_sched";
import type { boot_config, operation } from "./operations";
import { host_results } from "./results";
import { has_unfinished_program, run_to_finish, run_until } from "./run";
import type { host_stats } from "./stats";
import type { domain_filter, host_view } from "./view";
import { set_cpufreq } from "./xc_pm";

export interface host_options {
  listeners?: readonly trace_listener[];
  notice?: notice_fn;
  schedulers?: host_schedulers;
}

function perform({ ctx, operations, schedulers }: host, op: operation): void {
  switch (op.op) {
    case "run":
      return run_until(ctx, op.until_ns);
    case "create": {
      const created = domains.domain_create_new(ctx, op.config, operations.length);
      if (!op.paused) domains.domain_unpause(created);
      return;
    }
    case "pause":
      return domains.domain_pause(guest_by_id(ctx, op.domid));
    case "unpause":
      return domains.domain_unpause(guest_by_id(ctx, op.domid));
    case "shutdown":
      return domains.domain_shutdown(ctx, guest_by_id(ctx, op.domid));
    case "destroy":
      return domains.domain_destroy(ctx, guest_by_id(ctx, op.domid));
    case "rename":
      return domains.domain_rename(ctx, guest_by_id(ctx, op.domid), op.name);
    case "vcpu_set":
      return domains.set_vcpuonline(guest_by_id(ctx, op.domid), op.online);
    case "vcpu_pin":
      return vcpu_pin(ctx, guest_by_id(ctx, op.domid).domain, op.vcpu, op.hard, op.soft);
    case "sched_domain":
      return domain_sched_params_set(guest_by_id(ctx, op.domid).domain, op.params);
    case "sched_vcpu": {
      const vcpus = vcpus_by_id(guest_by_id(ctx, op.domid).domain, op.vcpu);
      return vcpu_sched_params_set(vcpus, op.params);
    }
    case "sched_pool":
      return pool_sched_params_set(pool_by_id(ctx, op.pool_id), op.params);
    case "cpupool_create":
      return pools.cpupool_create(ctx, schedulers, op.name, op.sched, cpus_by_id(ctx, op.cpus));
    case "cpupool_destroy":
      return pools.cpupool_destroy(ctx, pool_by_id(ctx, op.pool_id));
    case "cpupool_rename":
      return pools.cpupool_rename(ctx, pool_by_id(ctx, op.pool_id), op.name);
    case "cpupool_cpu_add":
      return pools.cpupool_cpuadd(ctx, pool_by_id(ctx, op.pool_id), cpus_by_id(ctx, op.cpus));
    case "cpupool_cpu_remove":
      return pools.cpupool_cpuremove(ctx, pool_by_id(ctx, op.pool_id), cpus_by_id(ctx, op.cpus));
    case "cpupool_migrate":
      return pools.cpupool_movedomain(ctx, guest_by_id(ctx, op.domid), pool_by_id(ctx, op.pool_id));
    case "cpufreq":
      return set_cpufreq(ctx.xen, cpus_by_id(ctx, op.cpus), op.change);
    case "sched_smt":
      return sysctl_set_sched_smt(ctx.xen, op.power_savings);
    case "dump_runq":
      return dump_runq(ctx.xen);
    case "clear_console":
      ctx.xen.console.length = 0;
  }
}

function start({ ctx, xen, schedulers, boot: { sched, cpufreq, dom0 } }: host): void {
  start_xen(xen, schedulers.load(sched));
  ctx.pool_names.set(xen.cpupools[0], "Pool-0");
  ctx.pool_scheds.set(xen.cpupools[0], sched);
  if (cpufreq) set_cpufreq(xen, xen.cpus, cpufreq);
  if (dom0 === null) return;
  const created = domains.domain_create_new(ctx, dom0, null);
  domains.domain_unpause(created);
}

export class host {
  readonly xen: hypervisor;
  readonly ctx: libxl_ctx;
  readonly schedulers: host_schedulers;
  readonly operations: operation[];
  /** False once an operation has failed halfway: the host then differs from its history. */
  is_intact = true;
  /** Outlasts the operations on one domain, so that their cost does not grow with the pCPUs. */
  private outline: Omit<host_view, "domains"> | null = null;

  /** It boots, unless it is `restored` from a checkpoint. */
  constructor(
    readonly boot: boot_config,
    { listeners = [], notice = () => {}, schedulers = new host_schedulers() }: host_options = {},
    restored?: { ctx: libxl_ctx; operations: readonly operation[] },
  ) {
    this.ctx =
      restored?.ctx ?? new libxl_ctx(create_xen(new machine(boot.machine, boot.seed), boot));
    this.xen = this.ctx.xen;
    this.schedulers = schedulers;
    this.operations = [...(restored?.operations ?? [])];
    this.tell(notice);
    attach_listeners(this.xen, listeners);
    if (restored === undefined) this.guarded(() => start(this));
  }

  /** From now on, the warnings of Xen and its schedulers go to `notice`, each once. */
  tell(notice: notice_fn): void {
    const told = new Set<string>();
    this.xen.on_warning = this.schedulers.notice = (message) => {
      if (!told.has(message)) notice(message);
      told.add(message);
    };
  }

  get now(): s_time_t {
    return NOW(this.xen);
  }

  /** Throws an `input_error` if the operation is refused or a scheduler fails. */
  apply(op: operation): void {
    if (op.op !== "create" && !("domid" in op)) this.outline = null;
    this.guarded(() => perform(this, op), op);
    this.operations.push(op);
  }

  /** `run` without a duration. The history notes where it ended. */
  run_to_finish(): void {
    this.outline = null;
    const has_work = this.has_unfinished_program();
    this.guarded(() => run_to_finish(this.ctx));
    if (has_work) this.operations.push({ op: "run", until_ns: this.now });
  }

  has_unfinished_program(): boolean {
    return [...this.ctx.guests.values()].some(has_unfinished_program);
  }

  view(wanted?: domain_filter): host_view {
    this.outline ??= describe_outline(this.ctx);
    return { ...this.outline, domains: describe_domains(this.ctx, wanted) };
  }

  stats(): host_stats {
    return host_results(this.ctx);
  }

  private guarded(action: () => void, op?: operation): void {
    this.xen.debug_filter = debug_filter(this.ctx, op);
    try {
      action();
    } catch (error) {
      if (!(error instanceof refusal)) this.is_intact = false;
      throw explain_fault(error, this.xen);
    }
  }
}
