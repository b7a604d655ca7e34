// `sched-rtds`: showing and setting each vCPU's period, budget and extratime.
//
// Xen: `main_sched_rtds()` of tools/xl/xl_sched.c.

import { RTDS_BUDGET, RTDS_PARAMS, RTDS_PERIOD } from "../../sched/rtds/settings";
import type { boot_values } from "../../xen/include/params";
import { sprintf } from "../format/printf";
import type { domain_view, pool_view, vcpu_view } from "../libxl/view";
import { input_error } from "../libxlu/errors";
import { describe_range, find_param, values_problem } from "../loader/declarations";
import {
  chatter,
  type command,
  type command_args,
  type context,
  print,
  refuse_setting,
} from "./command";
import { find_domain, find_pool, open_editor, outline, pool_of } from "./lookup";
import { parse_count } from "./options";

/** What Xen answers for a domain, whatever its vCPUs have. */
const DEFAULTS: boot_values = Object.fromEntries(RTDS_PARAMS.map((it) => [it.name, it.initial]));

/** The options, as lists: the i-th vCPU goes with the i-th of each setting. */
interface request {
  all_vcpus: boolean;
  vcpus: string[];
  period: string[];
  budget: string[];
  extratime: string[];
}

function read_request({ lists, flags }: command_args): request {
  const { vcpuid = [], period = [], budget = [], extratime = [] } = lists;
  const vcpus = vcpuid.filter((word) => word !== "all");
  const all_vcpus = vcpuid.includes("all");
  const counts = [period.length, budget.length, extratime.length];
  const sets = Math.max(...counts) > 0;

  const faults: [boolean, string][] = [
    [extratime.some((word) => word !== "0" && word !== "1"), "Invalid extratime."],
    [
      flags.has("cpupool") && flags.size > 1,
      "Specifying a cpupool is not allowed with other options.",
    ],
    [!flags.has("domain") && (sets || vcpus.length > 0), "Missing parameters."],
    [sets && vcpuid.length === 0, "Must specify VCPU."],
    [all_vcpus && vcpus.length > 0, "Incorrect VCPU IDs."],
    [
      new Set(counts).size > 1 || (sets && period.length < vcpus.length),
      "Incorrect number of period, budget and extratime",
    ],
  ];
  for (const [applies, message] of faults) if (applies) throw new input_error(null, message);
  return { all_vcpus, vcpus, period, budget, extratime };
}

/** A user's scheduler with the same settings counts too. */
function is_rtds({ declared }: pool_view): boolean {
  return RTDS_PARAMS.every(({ name }) => find_param(declared.vcpu, name));
}

function not_rtds({ name, sched }: pool_view): string {
  return `cpupool ${name} runs ${sched}, not rtds; sched-param shows its settings`;
}

function find_vcpu({ vcpus }: domain_view, word: string): vcpu_view {
  return vcpus[parse_count(word, "--vcpuid", 0, vcpus.length - 1)];
}

function line(name: string, ids: (number | string)[], cells: unknown[]): string {
  const padded_ids = ids.map((id) => sprintf("%4s", id)).join(" ");
  return sprintf("%-33s %s %9s %9s %10s", name, padded_ids, ...cells.map(String));
}

function header(per_vcpu: boolean): string {
  return line("Name", per_vcpu ? ["ID", "VCPU"] : ["ID"], ["Period", "Budget", "Extratime"]);
}

function row(name: string, ids: number[], { period, budget, extratime }: boot_values): string {
  return line(name, ids, [period, budget, extratime ? "yes" : "no"]);
}

/** A row for each of `vcpus`, or with null one for the domain. */
function show_domain(ctx: context, domain: domain_view, vcpus: vcpu_view[] | null): void {
  const { name, id } = domain;
  if (vcpus !== null) {
    const rows = vcpus.map((v) => row(name, [id, v.id], v.params!));
    return print(ctx, rows);
  }

  print(ctx, [row(name, [id], DEFAULTS)]);
  if (domain.vcpus.some((v) => RTDS_PARAMS.some((it) => v.params![it.name] !== it.initial))) {
    chatter(ctx, `${name}: as in real xl, a domain's row has the defaults; -v all shows its vCPUs`);
  }
}

function show_pools(ctx: context, word: string | undefined, per_vcpu: boolean): void {
  const view = ctx.session.view();
  const pools = word === undefined ? view.pools : [find_pool(view, word)];
  if (!pools.some(is_rtds)) ctx.notice(not_rtds(pools[0]));

  for (const pool of pools.filter(is_rtds)) {
    print(ctx, [sprintf("Cpupool %s: sched=RTDS", pool.name), header(per_vcpu)]);
    for (const domain of view.domains) {
      if (domain.pool_id === pool.id) show_domain(ctx, domain, per_vcpu ? domain.vcpus : null);
    }
  }
}

function show(ctx: context, word: string, { all_vcpus, vcpus }: request): void {
  const domain = find_domain(ctx.session, word);
  const pool = pool_of(outline(ctx.session), domain);
  const per_vcpu = all_vcpus || vcpus.length > 0;
  print(ctx, [header(per_vcpu)]);
  if (!is_rtds(pool)) return refuse_setting(ctx, not_rtds(pool));

  const shown = all_vcpus ? domain.vcpus : vcpus.map((it) => find_vcpu(domain, it));
  show_domain(ctx, domain, per_vcpu ? shown : null);
}

function read_values({ period, budget, extratime }: request, index: number): boot_values {
  const values = {
    period: parse_count(period[index], "--period"),
    budget: parse_count(budget[index], "--budget"),
    extratime: extratime[index] === "1",
  };
  const problem = values_problem(RTDS_PARAMS, values, 1);
  if (problem !== null) throw new input_error(null, problem);
  return values;
}

/** Every entry is checked before the first is set. */
function set(ctx: context, word: string, given: request): void {
  const host = open_editor(ctx);
  const domain = find_domain(host, word);
  const pool = pool_of(outline(host), domain);
  const vcpus = given.all_vcpus ? [null] : given.vcpus.map((it) => find_vcpu(domain, it).id);
  const changes = vcpus.map((vcpu, i) => ({ vcpu, params: read_values(given, i) }));
  if (!is_rtds(pool)) return refuse_setting(ctx, not_rtds(pool));

  if (given.period.length > vcpus.length) {
    ctx.notice("a -p, -b and -e without a -v of their own are ignored, as in real xl");
  }
  for (const change of changes) host.apply({ op: "sched_vcpu", domid: domain.id, ...change });
}

export const main_sched_rtds: command = {
  usage: [
    "[-c POOL | -v all]",
    "-d DOMAIN [-v all | -v VCPU ...]",
    "-d DOMAIN -v all -p US -b US -e 0|1",
    "-d DOMAIN -v VCPU -p US -b US -e 0|1 [-v VCPU -p US -b US -e 0|1 ...]",
  ].join("\n"),
  options: [
    { name: "domain", letter: "d", value: "DOMAIN", help: "Show or set this domain's." },
    { name: "vcpuid", letter: "v", value: "N|all", help: "Those of this vCPU, or of each." },
    {
      name: "period",
      letter: "p",
      value: "US",
      help: `The time between its deadlines, ${describe_range(RTDS_PERIOD)}.`,
    },
    {
      name: "budget",
      letter: "b",
      value: "US",
      help: `What it may run in each period, from ${RTDS_BUDGET.min} to the period.`,
    },
    { name: "extratime", letter: "e", value: "0|1", help: "With 1, it also gets spare time." },
    { name: "cpupool", letter: "c", value: "POOL", help: "Only this cpupool." },
  ],
  details: `A new period or budget shows when the vCPU's present period ends. Its first period always has the
defaults. Nothing checks that a cpupool can meet all its budgets.`,
  examples: ["sched-rtds -v all", "sched-rtds -d web -v all -p 20000 -b 5000 -e 0"],
  run(ctx, args) {
    const given = read_request(args);
    const { domain, cpupool } = args.values;
    if (domain === undefined) show_pools(ctx, cpupool, given.all_vcpus);
    else if (given.period.length === 0) show(ctx, domain, given);
    else set(ctx, domain, given);
  },
};
