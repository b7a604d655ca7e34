// The life of a domain and its guest.
//
// Xen: tools/libs/light/libxl_create.c and libxl_domain.c.

import { guest_kernel } from "../../guests/kernel";
import { load_programs } from "../../guests/workloads";
import { domain_create } from "../../xen/common/domain";
import {
  domctl_destroydomain,
  domctl_pausedomain,
  domctl_unpausedomain,
  MAX_CONTROLLER_PAUSES,
} from "../../xen/common/domctl";
import { cpumask_empty } from "../../xen/include/cpumask";
import type { cpupool } from "../../xen/include/sched";
import { NOW } from "../../xen/include/time";
import { EXIT_CREATE_FAILED } from "./exit_codes";
import { quoted } from "../libxlu/errors";
import { PROGRAM } from "../paths";
import { type guest, type libxl_ctx, pool_by_id, refusal } from "./context";
import {
  hard_affinity_problem,
  params_problem,
  set_affinity,
  set_initial_params,
} from "./libxl_sched";
import { MAX_DOMAINS, MAX_DOMID, MAX_VCPUS_PER_HOST } from "../libxlu/limits";
import { affinity_of, type guest_config } from "./operations";
import { final_results } from "./results";

function is_name_taken(ctx: libxl_ctx, name: string): boolean {
  for (const other of ctx.guests.values()) if (other.name === name) return true;
  return false;
}

/** Null if the domain can be created. */
function creation_problem(ctx: libxl_ctx, pool: cpupool, config: guest_config): string | null {
  const { name, hard, max_vcpus } = config;
  if (is_name_taken(ctx, name)) return `Domain with name ${quoted(name)} already exists.`;
  if (cpumask_empty(pool.cpu_valid)) return `cpupool ${ctx.pool_names.get(pool)} has no pCPUs`;
  if (ctx.guests.size >= MAX_DOMAINS) return `past the limit of ${MAX_DOMAINS} domains on a host`;
  if (ctx.next_domid > MAX_DOMID) return `past the limit of ${MAX_DOMID} domains since boot`;
  if (ctx.xen.domains.reduce((sum, d) => sum + d.vcpus.length, max_vcpus) > MAX_VCPUS_PER_HOST) {
    return `past the limit of ${MAX_VCPUS_PER_HOST} vCPUs on a host`;
  }
  const sets = hard === null ? [] : "all" in hard ? [hard.all] : hard.each;
  return (
    sets.map((set) => hard_affinity_problem(pool, set)).find(Boolean) ??
    params_problem(pool, config.params, max_vcpus)
  );
}

/** Leaves it paused. A null `created_by` makes it Domain-0. */
export function domain_create_new(
  ctx: libxl_ctx,
  config: guest_config,
  created_by: number | null,
): guest {
  const pool = pool_by_id(ctx, config.pool_id);
  const problem = creation_problem(ctx, pool, config);
  if (problem !== null) throw new refusal(problem, EXIT_CREATE_FAILED);

  const domain = domain_create(pool, created_by === null ? 0 : ctx.next_domid++, config.max_vcpus);
  const kernel = new guest_kernel(domain, config.vcpus, config.tick);
  load_programs(kernel, config.workloads);
  const created = {
    name: config.name,
    domain,
    kernel,
    config,
    kept_params: config.params,
    created_ns: NOW(ctx.xen),
    cpu_ns_before_run: 0,
    created_by,
  };
  ctx.guests.set(domain.domain_id, created);

  for (const v of domain.vcpus) {
    set_affinity(v, affinity_of(config.hard, v.vcpu_id), affinity_of(config.soft, v.vcpu_id));
  }
  set_initial_params(domain, config.params);
  return created;
}

export function domain_pause({ domain, name }: guest): void {
  if (domain.domain_id === 0) throw new refusal(`${name} cannot pause itself`);
  if (domain.controller_pause_count === MAX_CONTROLLER_PAUSES) {
    throw new refusal(`${name} is already paused ${MAX_CONTROLLER_PAUSES} times over`);
  }
  domctl_pausedomain(domain);
}

/** The guest boots when it is first let run. */
export function domain_unpause({ domain, kernel, name }: guest): void {
  if (domain.controller_pause_count === 0) throw new refusal(`${name} is not paused`);
  domctl_unpausedomain(domain);
  if (domain.controller_pause_count === 0 && !kernel.has_booted) kernel.boot();
}

export function domain_destroy(ctx: libxl_ctx, dying: guest): void {
  const { domain, kernel, name } = dying;
  if (domain.domain_id === 0)
    throw new refusal(`${name} cannot be removed; '${PROGRAM} boot' starts afresh`);
  ctx.destroyed.push(final_results(dying));
  domctl_destroydomain(domain);
  kernel.shut_down();
  ctx.guests.delete(domain.domain_id);
}

/** A guest here has nothing to save, so it complies at once, if it runs. */
export function domain_shutdown(ctx: libxl_ctx, dying: guest): void {
  if (dying.domain.controller_pause_count > 0) {
    throw new refusal(`${dying.name} is paused and cannot shut down; unpause or destroy it`);
  }
  domain_destroy(ctx, dying);
}

export function domain_rename(ctx: libxl_ctx, renamed: guest, name: string): void {
  if (name === "") throw new refusal("a domain's name cannot be empty");
  if (name !== renamed.name && is_name_taken(ctx, name)) {
    throw new refusal(`Domain with name ${quoted(name)} already exists.`);
  }
  renamed.name = name;
}

export function set_vcpuonline({ kernel }: guest, online: number): void {
  const max = kernel.cpus.length;
  if (online < 1) throw new refusal("a domain needs at least 1 online vCPU");
  if (online > max) throw new refusal(`Requested ${online} VCPUs, however maxcpus is ${max}!`);
  kernel.set_online(online);
}
