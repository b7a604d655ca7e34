// Notices for what a command undoes or voids besides its own job. The results are Xen's, but real
// xl passes over most of them in silence.

import { type boot_values, CAP, type sched_param, WEIGHT } from "../../xen/include/params";
import { format_cpulist } from "../../xen/lib/cpulist";
import { format_set } from "../format/printf";
import { printable } from "../format/table";
import type { domain_filter, domain_view, host_view, vcpu_view } from "../libxl/view";
import { parse_cpulist } from "../libxlu/cpulist";
import type { context } from "./command";
import { outline, pool_of } from "./lookup";

function name_vcpus({ name }: domain_view, vcpus: vcpu_view[]): string {
  const ids = format_cpulist(vcpus.map(({ id }) => id));
  return `${printable(name)}'s vCPU${vcpus.length > 1 ? "s" : ""} ${ids}`;
}

function is_all(runs: string, { pcpus }: host_view): boolean {
  return format_set(runs, pcpus.length) === "all";
}

/** Those whose soft affinity has no pCPU on which they may run. */
function thwarted_vcpus(domain: domain_view, view: host_view): vcpu_view[] {
  const ids = (runs: string): number[] => parse_cpulist(runs, view.pcpus, null, () => {});
  const verdicts = new Map<string, boolean>();
  return domain.vcpus.filter(({ hard, soft }) => {
    if (soft === "" || is_all(soft, view)) return false;
    const key = `${hard}/${soft}`;
    if (!verdicts.has(key)) {
      const allowed = new Set(ids(hard).filter((id) => view.pcpus[id].pool_id === domain.pool_id));
      verdicts.set(key, !ids(soft).some((id) => allowed.has(id)));
    }
    return verdicts.get(key);
  });
}

/** Of `domain`'s vCPUs, or of those that are `wanted`. */
export function notice_thwarted(
  ctx: context,
  domain: domain_view,
  wanted: (v: vcpu_view) => boolean,
): void {
  const vcpus = thwarted_vcpus(domain, outline(ctx.session)).filter(wanted);
  if (vcpus.length === 0) return;
  const cause = "none of its pCPUs is in both the hard affinity and the cpupool";
  ctx.notice(`the soft affinity of ${name_vcpus(domain, vcpus)} has no effect: ${cause}`);
}

/** Runs `shrink`, which takes pCPUs from a pool. */
export function noticing_lost_pins(ctx: context, shrink: () => void): void {
  const before = ctx.session.view();
  shrink();
  ctx.session.view().domains.forEach((domain, i) => {
    const old = before.domains[i];
    const unpinned = domain.vcpus.filter((v) => v.hard !== old.vcpus[v.id].hard);
    if (unpinned.length > 0) {
      const cause = "none of its pCPUs is left in the cpupool";
      ctx.notice(`the hard affinity of ${name_vcpus(domain, unpinned)} is gone for good: ${cause}`);
    }
    const known = new Set(thwarted_vcpus(old, before).map(({ id }) => id));
    notice_thwarted(ctx, domain, ({ id }) => !known.has(id));
  });
}

/** The names of those of `declared` that have been set. */
function set_among(declared: readonly sched_param[], values: boot_values = {}): string[] {
  return declared.filter(({ name, initial }) => values[name] !== initial).map(({ name }) => name);
}

/** `old` and `now` are one domain, before and after it has changed its pool. */
export function notice_migration(ctx: context, old: domain_view, now: domain_view): void {
  if (old.pool_id === now.pool_id) return;
  const view = outline(ctx.session);
  const [{ declared }, to] = [pool_of(view, old), pool_of(view, now)];
  const changed = set_among(declared.domain, old.params).filter(
    (name) => now.params[name] !== old.params[name],
  );
  const is_reset = (name: string): boolean => name === WEIGHT.name || name === CAP.name;
  const lost = [
    ...changed.filter(is_reset),
    ...new Set(old.vcpus.flatMap((v) => set_among(declared.vcpu, v.params))),
    ...(old.vcpus.some(({ hard }) => !is_all(hard, view)) ? ["pins (hard affinity)"] : []),
    ...(old.vcpus.some(({ soft }) => !is_all(soft, view)) ? ["soft affinity"] : []),
  ];
  const name = printable(old.name);
  if (lost.length > 0)
    ctx.notice(
      `as in Xen, the move took ${name}'s settings back to their defaults: ${lost.join(", ")}`,
    );
  const unused = changed.filter((it) => !is_reset(it));
  if (unused.length > 0)
    ctx.notice(`${name} keeps settings that ${to.sched} does not use: ${unused.join(", ")}`);
}

/** Null gives a vCPU a pCPU of its own or none. `wanted` are the domains that may be hit. */
export function notice_unseated(ctx: context, pool_id: number, wanted?: domain_filter): void {
  const pool = pool_of(outline(ctx.session), { pool_id });
  if (pool.source !== "null") return;

  const rule = "null gives each vCPU a pCPU for itself";
  const domains = ctx.session
    .view(wanted)
    .domains.filter((d) => d.pool_id === pool_id && !d.paused);
  const waiting = domains
    .map((domain) => ({
      domain,
      vcpus: domain.vcpus.filter((v) => v.online && v.state === "waiting"),
    }))
    .filter(({ vcpus }) => vcpus.length > 0)
    .map(({ domain, vcpus }) => name_vcpus(domain, vcpus));
  if (waiting.length > 0) {
    return ctx.notice(
      `no pCPU for ${waiting.join(", ")}, which cannot run: ${rule}, and those allowed are taken`,
    );
  }

  // One that sleeps asks for its pCPU only when it wakes.
  let online = 0;
  for (const { domain, kernel } of ctx.session.host().ctx.guests.values()) {
    if (domain.cpupool.cpupool_id === pool_id)
      online += kernel.cpus.filter((cpu) => cpu.online).length;
  }
  if (online <= pool.cpus.length || domains.length === 0) return;
  const who = wanted ? printable(domains[0].name) : "some";
  ctx.notice(
    `${printable(pool.name)} has ${online} vCPUs for ${pool.cpus.length} pCPUs, so ${who} may find no pCPU: ${rule}`,
  );
}

/** A thread that is bound to an offline vCPU waits for it, or, in a finite program, is unbound. */
export function notice_unplugged(ctx: context, domid: number, online: number): void {
  const { programs } = ctx.session.host().ctx.guests.get(domid)!.kernel;
  for (const { spec, threads, is_finite } of programs) {
    // The other workloads have a thread for each vCPU, which is meant to go with it.
    if (spec.vcpu === null && spec.kind !== "rt-app") continue;
    const vcpu = threads.map(({ affinity }) => affinity?.[0] ?? 0).find((id) => id >= online);
    if (vcpu === undefined) continue;
    const effect = is_finite ? "runs on the others" : "does not run";
    ctx.notice(
      `vCPU ${vcpu} is offline, so what ${printable(spec.name)} has bound to it ${effect}`,
    );
  }
}
