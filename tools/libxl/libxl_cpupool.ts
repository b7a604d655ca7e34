// Cpupools, with the rules under which Xen refuses to change them.
//
// Xen: tools/libs/light/libxl_cpupool.c.

import * as xc from "../../xen/common/cpupool";
import { domctl_movedomain, domctl_sched_getinfo } from "../../xen/common/domctl";
import { do_softirq } from "../../xen/common/schedule";
import { cpumask_empty, cpumask_weight } from "../../xen/include/cpumask";
import { CAP, WEIGHT } from "../../xen/include/params";
import { cpu_online, type cpupool, type pcpu } from "../../xen/include/sched";
import { quoted } from "../libxlu/errors";
import type { host_schedulers } from "../loader/schedulers";
import { type guest, type libxl_ctx, refusal } from "./context";
import { domain_sched_params_set, params_among, params_problem } from "./libxl_sched";

function check_name(ctx: libxl_ctx, name: string): void {
  if (name === "") throw new refusal("a cpupool's name cannot be empty");
  if ([...ctx.pool_names.values()].includes(name)) {
    throw new refusal(`Pool name ${quoted(name)} already exists`);
  }
}

function check_free(ctx: libxl_ctx, cpus: pcpu[]): void {
  const parked = cpus.find((cpu) => !cpu_online(cpu));
  if (parked !== undefined) throw new refusal(`cpu ${parked.id} has been parked since boot`);
  const taken = cpus.find((cpu) => cpu.cpupool !== null);
  if (taken === undefined) return;
  const owner = ctx.pool_names.get(taken.cpupool!);
  throw new refusal(`cpu ${taken.id} is not free: it is in cpupool ${owner}`);
}

export function cpupool_cpuadd(ctx: libxl_ctx, pool: cpupool, cpus: pcpu[]): void {
  check_free(ctx, cpus);
  xc.cpupool_assign_cpus(pool, cpus);
  do_softirq(ctx.xen);
}

export function cpupool_cpuremove(ctx: libxl_ctx, pool: cpupool, cpus: pcpu[]): void {
  const name = ctx.pool_names.get(pool);
  const outsider = cpus.find((cpu) => cpu.cpupool !== pool);
  if (outsider !== undefined) throw new refusal(`cpu ${outsider.id} is not in cpupool ${name}`);
  if (cpus.some((cpu) => cpu.id === 0)) throw new refusal(`as in Xen, cpu 0 cannot leave ${name}`);
  if (pool.domains.length > 0 && cpus.length === cpumask_weight(pool.cpu_valid)) {
    throw new refusal(`cpupool ${name} has domains, so it must keep a cpu`);
  }
  for (const cpu of cpus) {
    xc.cpupool_unassign_cpu(pool, cpu);
    do_softirq(ctx.xen);
  }
}

export function cpupool_create(
  ctx: libxl_ctx,
  schedulers: host_schedulers,
  name: string,
  sched: string,
  cpus: pcpu[],
): void {
  check_name(ctx, name);
  check_free(ctx, cpus);
  const pool = xc.cpupool_create(ctx.xen, schedulers.load(sched));
  ctx.pool_names.set(pool, name);
  ctx.pool_scheds.set(pool, sched);
  cpupool_cpuadd(ctx, pool, cpus);
}

export function cpupool_destroy(ctx: libxl_ctx, pool: cpupool): void {
  const name = ctx.pool_names.get(pool);
  if (pool.cpupool_id === 0) throw new refusal(`cpupool ${name} is the host's first, which stays`);
  if (pool.domains.length > 0) throw new refusal(`cpupool ${name} still has domains`);
  const own = ctx.xen.cpus.filter((cpu) => cpu.cpupool === pool);
  cpupool_cpuremove(ctx, pool, own);
  xc.cpupool_destroy(pool);
  ctx.pool_names.delete(pool);
  ctx.pool_scheds.delete(pool);
}

export function cpupool_rename(ctx: libxl_ctx, pool: cpupool, name: string): void {
  if (name !== ctx.pool_names.get(pool)) check_name(ctx, name);
  ctx.pool_names.set(pool, name);
}

/** Weight, cap, affinities and vCPUs' settings start afresh, as in Xen. Other settings are kept. */
export function cpupool_movedomain(ctx: libxl_ctx, moved: guest, to: cpupool): void {
  const { domain, name } = moved;
  if (domain.domain_id === 0) throw new refusal(`${name} cannot change its cpupool`);
  if (cpumask_empty(to.cpu_valid)) {
    throw new refusal(`cpupool ${ctx.pool_names.get(to)} has no pCPUs`);
  }
  if (to === domain.cpupool) return;

  const present = params_among(domain.cpupool.sched.domain_settings, domctl_sched_getinfo(domain));
  moved.kept_params = { ...moved.kept_params, ...present };
  delete moved.kept_params[WEIGHT.name];
  delete moved.kept_params[CAP.name];

  const kept = params_among(to.sched.domain_settings, moved.kept_params);
  const problem = params_problem(to, kept, domain.vcpus.length);
  if (problem !== null) throw new refusal(`under ${to.sched.opt_name}, ${problem}`);
  domctl_movedomain(domain, to);
  if (Object.keys(kept).length > 0) domain_sched_params_set(domain, kept);
}
