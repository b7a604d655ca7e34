// Showing and setting the schedulers' parameters. The three commands differ only in their tables.
//
// Xen: tools/xl/xl_sched.c.

import { type boot_values, CAP, type sched_param, WEIGHT } from "../../xen/include/params";
import { format_cpulist } from "../../xen/lib/cpulist";
import { sprintf } from "../format/printf";
import type { domain_view, host_view, pool_view } from "../libxl/view";
import { input_error } from "../libxlu/errors";
import { find_param, spell_value } from "../loader/declarations";
import {
  is_sched_overridden,
  print,
  refuse_setting,
  type command,
  type command_args,
  type context,
} from "./command";
import { find_domain, find_pool, open_editor, outline, pool_of } from "./lookup";
import { SCHED_FAMILIES, type sched_family, type sched_setting } from "./sched_settings";

function fail(reason: string): never {
  throw new input_error(null, reason);
}

/** A user's scheduler answers to every command, for the settings that it declares. */
function answers_to(family: sched_family, pool: pool_view): boolean {
  return !pool.is_builtin || family.scheds.includes(pool.sched);
}

function wrong_family(family: sched_family, pool: pool_view): string {
  const has_settings = Object.values(pool.declared).flat().length > 0;
  const has_command =
    pool.sched === "rtds" || SCHED_FAMILIES.some(({ scheds }) => scheds[0] === pool.sched);
  const command = has_command ? `sched-${pool.sched}` : "sched-param";
  const way_out = has_settings ? `use ${command}` : "it has no parameters";
  return `cpupool ${pool.name} runs ${pool.sched}, not ${family.scheds[0]}; ${way_out}`;
}

function pool_line(family: sched_family, view: host_view, pool: pool_view): string {
  const parts = family.pool_settings
    .filter(({ param }) => param.name in pool.params)
    .map(({ param, title, unit }) => `${title}=${pool.params[param.name]}${unit}`);
  if (family.shows_fast_cpus) {
    const fast = pool.cpus.filter((id) => view.pcpus[id].fast);
    parts.push(`fast=${format_cpulist(fast) || "none"}`);
  }
  const is_known = answers_to(family, pool) && parts.length > 0;
  const params = is_known ? parts.join(" ") : "[sched params unavailable]";
  return sprintf("Cpupool %s: %s", pool.name, params);
}

/** Without a domain, the header. */
function domain_line({ domain_settings }: sched_family, domain?: domain_view): string {
  const cells = domain_settings.map(({ param, title }) => {
    const value = domain?.params[param.name];
    const shown = value === undefined ? "-" : spell_value(param, value);
    return (domain ? shown : title).padStart(Math.max(title.length, 4));
  });
  return sprintf("%-33s %4s %s", domain?.name ?? "Name", domain?.id ?? "ID", cells.join(" "));
}

function show_pools(ctx: context, family: sched_family, word: string | undefined): void {
  const view = ctx.session.view();
  const pools = word === undefined ? view.pools : [find_pool(view, word)];
  const shown = pools.filter((pool) => answers_to(family, pool));
  if (shown.length === 0) ctx.notice(wrong_family(family, pools[0]));
  for (const pool of shown) {
    const domains = view.domains.filter(({ pool_id }) => pool_id === pool.id);
    const rows = domains.map((domain) => domain_line(family, domain));
    print(ctx, [pool_line(family, view, pool), domain_line(family), ...rows]);
  }
}

function show_domain(ctx: context, family: sched_family, word: string): void {
  const domain = find_domain(ctx.session, word);
  const pool = pool_of(outline(ctx.session), domain);
  print(ctx, [domain_line(family)]);
  check_family(ctx, family, pool);
  print(ctx, [domain_line(family, domain)]);
}

function check_family(ctx: context, family: sched_family, pool: pool_view): void {
  if (!answers_to(family, pool) && !is_sched_overridden(ctx)) fail(wrong_family(family, pool));
}

/** Real xl reads a number up to its last digit, and scripts write `-t 10ms`. */
function parse_setting(ctx: context, setting: sched_setting, text: string): number | boolean {
  const { option, param, unit } = setting;
  const words = typeof param.initial === "boolean" ? (param.words ?? ["0", "1"]) : undefined;
  if (words?.includes(text)) return text === words[1];
  if (words) fail(`--${option.name}: '${text}' is neither ${words[0]} nor ${words[1]}`);

  const [, digits, rest] = /^\s*([-+]?\d+)(.*)$/s.exec(text) ?? [];
  if (digits === undefined) fail(`--${option.name}: '${text}' is not a number`);
  if (rest !== "" && rest !== unit) {
    ctx.notice(`--${option.name}: '${text}' counts as ${digits}${unit}, as in real xl`);
  }
  return Number(digits);
}

/** The values of the options `given`. `used` are those that the scheduler of `pool` has. */
function read_settings(
  ctx: context,
  given: sched_setting[],
  { values }: command_args,
  pool: pool_view,
  used: readonly sched_param[],
): boot_values {
  const entries = given.flatMap((setting) => {
    const value = parse_setting(ctx, setting, values[setting.option.name]!);
    const { name } = setting.param;
    // libxl spells "unset" as -1.
    if (value === -1 && [WEIGHT.name, CAP.name].includes(name)) return [];
    if (find_param(used, name)) return [[name, value]];
    refuse_setting(ctx, `--${setting.option.name}: ${pool.sched} does not use this setting`);
    return [];
  });
  return Object.fromEntries(entries);
}

function given_of(settings: readonly sched_setting[], { flags }: command_args): sched_setting[] {
  return settings.filter(({ option }) => flags.has(option.name));
}

function set_domain(ctx: context, family: sched_family, args: command_args): void {
  const host = open_editor(ctx);
  const domain = find_domain(host, args.values.domain!);
  const pool = pool_of(outline(host), domain);
  check_family(ctx, family, pool);
  const given = given_of(family.domain_settings, args);
  const params = read_settings(ctx, given, args, pool, pool.declared.domain);
  if (Object.keys(params).length > 0) host.apply({ op: "sched_domain", domid: domain.id, params });
}

function show_or_set_pool(ctx: context, family: sched_family, args: command_args): void {
  const given = given_of(family.pool_settings, args);
  const view = outline(given.length > 0 ? open_editor(ctx) : ctx.session);
  const pool = find_pool(view, args.values.cpupool ?? "0");
  if (given.length === 0) return print(ctx, [pool_line(family, view, pool)]);

  check_family(ctx, family, pool);
  const params = read_settings(ctx, given, args, pool, pool.declared.pool);
  if (Object.keys(params).length === 0) return;
  ctx.session.edit().apply({ op: "sched_pool", pool_id: pool.id, params });
}

function check_combination(ctx: context, family: sched_family, args: command_args): void {
  const { flags } = args;
  const [of_domain] = given_of(family.domain_settings, args).map(({ option }) => option.name);
  const [of_pool] = given_of(family.pool_settings, args).map(({ option }) => option.name);
  const domain_flag = flags.has("domain") ? "domain" : of_domain;
  const stray = (reason: string): void =>
    family.ignores_strays ? ctx.notice(`${reason}; it is ignored, as in real xl`) : fail(reason);

  if (domain_flag && flags.has("cpupool")) fail(`--${domain_flag} does not go with --cpupool`);
  if (of_domain && !flags.has("domain")) fail(`--${of_domain} needs a domain: add -d DOMAIN`);
  if (domain_flag && flags.has("schedparam")) stray(`--${domain_flag} does not go with -s`);
  if (of_pool && !flags.has("schedparam")) stray(`--${of_pool} is for a cpupool, and needs -s`);
}

function sched_command(family: sched_family): command {
  const options_of = (settings: readonly sched_setting[]): sched_setting["option"][] =>
    settings.map(({ option }) => option);
  const usage_of = (settings: readonly sched_setting[]): string =>
    options_of(settings)
      .map(({ name, letter, value }) => `[${letter ? `-${letter}` : `--${name}`} ${value}]`)
      .join(" ");
  const { domain_settings, pool_settings } = family;
  return {
    usage: [
      "[-p POOL]",
      `-d DOMAIN ${usage_of(domain_settings)}`,
      `-s [-p POOL] ${usage_of(pool_settings)}`,
    ].join("\n"),
    options: [
      { name: "domain", letter: "d", value: "DOMAIN", help: "Show or set this domain's." },
      ...options_of(domain_settings),
      { name: "cpupool", letter: "p", value: "POOL", help: "Only this cpupool." },
      { name: "schedparam", letter: "s", help: "Show or set a cpupool's, by default pool 0's." },
      ...options_of(pool_settings),
    ],
    details: family.details,
    examples: family.examples,
    run(ctx, args) {
      check_combination(ctx, family, args);
      const { domain, cpupool } = args.values;
      if (args.flags.has("schedparam")) show_or_set_pool(ctx, family, args);
      else if (domain === undefined) show_pools(ctx, family, cpupool);
      else if (given_of(domain_settings, args).length === 0) show_domain(ctx, family, domain);
      else set_domain(ctx, family, args);
    },
  };
}

export const [main_sched_credit, main_sched_credit2, main_sched_aash] =
  SCHED_FAMILIES.map(sched_command);
