// The `cpupool-*` commands.
//
// Xen: tools/xl/xl_cpupool.c.

import { format_cpulist } from "../../xen/lib/cpulist";
import type { cpupool_config } from "../config/cpupool";
import { sprintf } from "../format/printf";
import { printable } from "../format/table";
import type { cpu_set } from "../libxl/operations";
import { type host_view, is_free, without_parked, type pool_view } from "../libxl/view";
import { parse_cpulist } from "../libxlu/cpulist";
import { input_error, quoted } from "../libxlu/errors";
import { print, type command, type context } from "./command";
import { find_domain, find_pool, open_editor, outline, refused_as, type editor } from "./lookup";
import { file_and_overrides, FILE_OPTIONS } from "./options";
import { notice_migration, notice_unseated, noticing_lost_pins } from "./side_effects";

function create_pool(host: editor, { name, sched, cpus, params }: cpupool_config): void {
  host.apply({ op: "cpupool_create", name, sched, cpus });
  if (Object.keys(params).length === 0) return;
  const pool_id = outline(host).pools.at(-1)!.id;
  host.apply({ op: "sched_pool", pool_id, params });
}

export const main_cpupool_create: command = {
  usage: "[FILE] [-f FILE] [-n] [-q] [KEY=VALUE ...]",
  options: [...FILE_OPTIONS, { name: "quiet", letter: "q", help: "Print nothing." }],
  operands: [0, Infinity],
  details: `The keys are name, sched (as for 'boot', whose scheduler is the default), cpus or
nodes, and the scheduler's settings for a pool. The pCPUs must be free: take them from their pool
with 'cpupool-cpu-remove' first.`,
  examples: [`cpupool-create 'name="batch"' 'sched="credit"' 'cpus="4-7"'`],
  can_dry_run: true,
  run(ctx, args) {
    const { file, overrides } = file_and_overrides(args);
    const is_dry = ctx.dry_run || args.flags.has("dryrun");
    const view = outline(is_dry ? ctx.session : open_editor(ctx));
    const { read_cpupool }: typeof import("../config/cpupool") = require("../config/cpupool");
    const config = read_cpupool(file, overrides, view, ctx.base_dir, ctx.notice);
    if (!is_dry) create_pool(open_editor(ctx), config);

    if (args.flags.has("quiet")) return;
    print(ctx, [
      sprintf('Using config file "%s"', file ?? "command line"),
      sprintf("cpupool name:   %s", config.name),
      `scheduler:      ${config.opt_name}`,
      `number of cpus: ${config.cpus.length}`,
    ]);
  },
};

function pool_row({ domains }: host_view, { id, name, cpus, sched }: pool_view): string {
  const count = domains.filter(({ pool_id }) => pool_id === id).length;
  return sprintf("%-19s%3d %9s       y       %4d", name, cpus.length, sched, count);
}

export const main_cpupool_list: command = {
  usage: "[-c] [POOL]",
  options: [{ name: "cpus", letter: "c", help: "List each pool's pCPUs." }],
  operands: [0, 1],
  examples: ["cpupool-list", "cpupool-list -c Pool-0"],
  run(ctx, { operands: [word], flags }) {
    const view = ctx.session.view();
    const pools =
      word === undefined ? view.pools : [find_pool(view, word, `Pool '${word}' does not exist`)];
    const [header, row] = flags.has("cpus")
      ? ["CPU list", ({ name, cpus }: pool_view) => sprintf("%-19s%s", name, cpus.join(","))]
      : ["CPUs   Sched     Active   Domain count", (pool: pool_view) => pool_row(view, pool)];
    print(ctx, [sprintf("%-19s%s", "Name", header), ...pools.map(row)]);
  },
};

/** The pool, and those of the pCPUs named that are not yet where the command would put them. */
function read_move(
  ctx: context,
  [word, list]: string[],
  is_add: boolean,
): { pool_id: number; cpus: cpu_set } {
  const view = outline(open_editor(ctx));
  const pool = find_pool(view, word);
  const named = without_parked(parse_cpulist(list, view.pcpus, null, ctx.notice), view, ctx.notice);
  if (named.length === 0) throw new input_error(null, `${quoted(list)} names no pCPU`);

  const is_done = (id: number): boolean => (view.pcpus[id].pool_id === pool.id) === is_add;
  const done = named.filter(is_done);
  // With nothing left to do, the host's refusal gives the cause.
  if (done.length === 0 || done.length === named.length) return { pool_id: pool.id, cpus: named };
  ctx.notice(
    `pCPUs ${format_cpulist(done)} are ${is_add ? "already" : "not"} in ${printable(pool.name)}`,
  );
  return { pool_id: pool.id, cpus: named.filter((id) => !is_done(id)) };
}

export const main_cpupool_cpu_add: command = {
  usage: "POOL CPU-LIST",
  operands: [2, 2],
  details: "The pCPUs must be free, or in the pool already.",
  examples: ["cpupool-cpu-add Pool-0 4-7"],
  run(ctx, { operands }) {
    const move = read_move(ctx, operands, true);
    ctx.session.edit().apply({ op: "cpupool_cpu_add", ...move });
  },
};

export const main_cpupool_cpu_remove: command = {
  usage: "POOL CPU-LIST",
  operands: [2, 2],
  details: "A vCPU that is left with no pCPU of its hard affinity loses that affinity.",
  examples: ["cpupool-cpu-remove Pool-0 4-7"],
  run(ctx, { operands }) {
    const move = read_move(ctx, operands, false);
    noticing_lost_pins(ctx, () => ctx.session.edit().apply({ op: "cpupool_cpu_remove", ...move }));
    notice_unseated(ctx, move.pool_id);
  },
};

export const main_cpupool_migrate: command = {
  usage: "DOMAIN POOL",
  operands: [2, 2],
  details: `As in Xen, the domain's weight, cap and affinities, and its vCPUs' settings, go back to
their defaults. Its other settings stay.`,
  examples: ["cpupool-migrate web batch"],
  run(ctx, { operands: [domain, pool] }) {
    const host = open_editor(ctx);
    const old = find_domain(host, domain, `unknown domain '${domain}'`);
    const pool_id = find_pool(outline(host), pool).id;
    host.apply({ op: "cpupool_migrate", domid: old.id, pool_id });
    notice_migration(ctx, old, find_domain(host, domain));
    notice_unseated(ctx, pool_id, ({ id }) => id === old.id);
  },
};

export const main_cpupool_rename: command = {
  usage: "POOL NEW",
  operands: [2, 2],
  examples: ["cpupool-rename Pool-0 main"],
  run(ctx, { operands: [word, name] }) {
    const host = open_editor(ctx);
    const pool_id = find_pool(outline(host), word).id;
    refused_as(`Can't rename cpupool '${word}'`, () =>
      host.apply({ op: "cpupool_rename", pool_id, name }),
    );
  },
};

export const main_cpupool_destroy: command = {
  usage: "POOL",
  operands: [1, 1],
  details: "The pool must have no domains. Its pCPUs become free.",
  examples: ["cpupool-destroy batch"],
  run(ctx, { operands: [word] }) {
    const host = open_editor(ctx);
    const pool_id = find_pool(outline(host), word).id;
    refused_as(`Can't destroy cpupool '${word}'`, () =>
      host.apply({ op: "cpupool_destroy", pool_id }),
    );
  },
};

/** Gives pool 0 exactly the pCPUs `wanted`. */
function resize_first_pool(host: editor, { pcpus }: host_view, wanted: cpu_set): void {
  const joining = wanted.filter((id) => is_free(pcpus[id]));
  const stays = new Set(wanted);
  const leaving = pcpus.filter(({ id, pool_id }) => pool_id === 0 && !stays.has(id));
  if (joining.length > 0) host.apply({ op: "cpupool_cpu_add", pool_id: 0, cpus: joining });
  if (leaving.length === 0) return;
  host.apply({ op: "cpupool_cpu_remove", pool_id: 0, cpus: leaving.map(({ id }) => id) });
}

function shrink_dom0(ctx: context, host: editor, online: number): void {
  const [dom0] = host.view(({ id }) => id === 0).domains;
  if (!dom0 || dom0.target_vcpus <= online) return;
  host.apply({ op: "vcpu_set", domid: 0, online });
  ctx.notice(
    `as by real xl, ${dom0.name} goes down to ${online} vCPUs, one for each pCPU of its pool`,
  );
}

export const main_cpupool_numa_split: command = {
  usage: "",
  details: `The pools are named Pool-nodeN. Pool 0 becomes the first, and keeps the domains.
Domain-0 keeps no more vCPUs online than that pool has pCPUs.`,
  examples: ["cpupool-numa-split"],
  run(ctx) {
    const host = open_editor(ctx);
    const view = outline(host);
    if (view.pools.length > 1) {
      throw new input_error(null, "splitting not possible, already cpupools in use");
    }
    const online = view.pcpus.filter(({ parked }) => !parked);
    const [first, ...others] = [...new Set(online.map(({ node }) => node))].map((node) => ({
      name: `Pool-node${node}`,
      cpus: online.filter((cpu) => cpu.node === node).map(({ id }) => id),
    }));
    host.apply({ op: "cpupool_rename", pool_id: 0, name: first.name });
    shrink_dom0(ctx, host, first.cpus.length);
    noticing_lost_pins(ctx, () => resize_first_pool(host, view, first.cpus));
    notice_unseated(ctx, 0);
    const { sched } = ctx.session.history().boot;
    for (const pool of others) host.apply({ op: "cpupool_create", ...pool, sched });
  },
};
