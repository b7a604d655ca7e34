// `sched-param`: shows or sets whatever settings a scheduler declares.

import type { boot_value, boot_values, sched_param } from "../../xen/include/params";
import { read_setting } from "../config/settings";
import type { domain_view, pool_view, vcpu_view } from "../libxl/view";
import { way_out } from "../libxlu/hints";
import { quote_word } from "../libxlu/words";
import { find_param, key_of, spell_value } from "../loader/declarations";
import { BUILTIN_SCHEDULERS } from "../loader/builtin";
import { load_scheduler } from "../loader/schedulers";
import { sprintf } from "../format/printf";
import { type command, type command_args, type context, print, refuse_setting } from "./command";
import { find_domain, find_pool, open_editor, outline, pool_of } from "./lookup";
import { parse_count, usage_error } from "./options";
import { describe_setting } from "./sched_settings";

type scope = keyof pool_view["declared"];

const SCOPES: Readonly<Record<scope, { owner: string; options: string }>> = {
  pool: { owner: "cpupool", options: "-p POOL" },
  domain: { owner: "domain", options: "-d DOMAIN without -v" },
  vcpu: { owner: "vCPU", options: "-d DOMAIN" },
};

const SCOPE_NAMES = Object.keys(SCOPES) as scope[];

function settings_line(
  title: string,
  declared: readonly sched_param[],
  values: boot_values,
): string {
  const words = declared.map((it) => quote_word(`${it.name}=${spell_value(it, values[it.name])}`));
  return sprintf("%s: %s", title, words.join(" ") || "no settings");
}

function vcpu_lines({ declared }: pool_view, domain: domain_view, vcpus: vcpu_view[]): string[] {
  return vcpus.map((v) =>
    settings_line(`${domain.name} vCPU ${v.id}`, declared.vcpu, v.params ?? {}),
  );
}

function domain_lines(pool: pool_view, domain: domain_view): string[] {
  const own = settings_line(domain.name, pool.declared.domain, domain.params);
  if (pool.declared.vcpu.length === 0) return [own];
  return [
    ...(pool.declared.domain.length > 0 ? [own] : []),
    ...vcpu_lines(pool, domain, domain.vcpus),
  ];
}

function pool_line({ name, sched, declared, params }: pool_view): string {
  return settings_line(`Cpupool ${name} (${sched})`, declared.pool, params);
}

function explain(declared: Partial<pool_view["declared"]>): string[] {
  return SCOPE_NAMES.flatMap((scope) =>
    (declared[scope] ?? []).map((param) => {
      const head = `${param.name}=${spell_value(param, param.initial)}, for a ${SCOPES[scope].owner}`;
      return `  ${head}\n      ${describe_setting(param)}`;
    }),
  );
}

/** Null is all of them. */
function read_vcpu(word: string | undefined, domain: domain_view): number | null {
  if (word === undefined || word === "all") return null;
  return parse_count(word, "--vcpu", 0, domain.vcpus.length - 1);
}

function show(ctx: context, { values }: command_args): string[] {
  if (values.domain !== undefined) {
    const domain = find_domain(ctx.session, values.domain);
    const pool = pool_of(outline(ctx.session), domain);
    if (values.vcpu === undefined) return domain_lines(pool, domain);
    const id = read_vcpu(values.vcpu, domain);
    return vcpu_lines(pool, domain, id === null ? domain.vcpus : [domain.vcpus[id]]);
  }
  if (values.cpupool !== undefined)
    return [pool_line(find_pool(outline(ctx.session), values.cpupool))];

  const { pools, domains } = ctx.session.view();
  return pools.flatMap((pool) => {
    const help = explain(pool.declared);
    return [
      pool_line(pool),
      ...domains.flatMap((domain) =>
        domain.pool_id === pool.id ? domain_lines(pool, domain) : [],
      ),
      ...(help.length > 0 ? [`The settings of ${pool.sched}, with their defaults:`, ...help] : []),
    ];
  });
}

/** A setting also answers to its key in a guest file. */
function find_setting(declared: readonly sched_param[], name: string): sched_param | undefined {
  return find_param(declared, name) ?? declared.find((param) => key_of(param) === name);
}

function why_missing(pool: pool_view, scopes: scope[], name: string): string {
  const elsewhere = SCOPE_NAMES.find((scope) => find_setting(pool.declared[scope], name));
  if (elsewhere !== undefined) {
    return `${name} is a setting of a ${SCOPES[elsewhere].owner}; give ${SCOPES[elsewhere].options}`;
  }
  const names = scopes.flatMap((scope) => pool.declared[scope]).map((param) => param.name);
  const advice =
    names.length > 0 ? way_out(name, names) : `it has none for a ${SCOPES[scopes[0]].owner}`;
  return `${pool.sched}, the scheduler of cpupool ${pool.name}, has no setting ${name}; ${advice}`;
}

/** The values that `words` give, for each of `scopes`; null where they give none. */
function read_values(
  ctx: context,
  words: string[],
  pool: pool_view,
  scopes: scope[],
  max_vcpus: number = 1,
): (boot_values | null)[] {
  const given: (Record<string, boot_value> | null)[] = scopes.map(() => null);
  for (const word of words) {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (name === undefined)
      throw usage_error("sched-param", main_sched_param, `'${word}' is not NAME=VALUE.`);
    const index = scopes.findIndex((scope) => find_setting(pool.declared[scope], name));
    if (index < 0) {
      refuse_setting(ctx, why_missing(pool, scopes, name));
      continue;
    }
    const param = find_setting(pool.declared[scopes[index]], name)!;
    const value = { text, at: { file: "sched-param" } };
    (given[index] ??= {})[param.name] = read_setting(name, param, value, max_vcpus);
  }
  return given;
}

function set(ctx: context, { operands, values }: command_args): void {
  const host = open_editor(ctx);
  if (values.domain === undefined) {
    const pool = find_pool(outline(host), values.cpupool ?? "0");
    const [params] = read_values(ctx, operands, pool, ["pool"]);
    if (params) host.apply({ op: "sched_pool", pool_id: pool.id, params });
    return;
  }
  const domain = find_domain(host, values.domain);
  const [domid, vcpu] = [domain.id, read_vcpu(values.vcpu, domain)];
  const scopes: scope[] = values.vcpu === undefined ? ["domain", "vcpu"] : ["vcpu"];
  const pool = pool_of(outline(host), domain);
  const given = read_values(ctx, operands, pool, scopes, domain.vcpus.length);
  for (const [i, params] of given.entries()) {
    if (params === null) continue;
    if (scopes[i] === "domain") host.apply({ op: "sched_domain", domid, params });
    else host.apply({ op: "sched_vcpu", domid, vcpu, params });
  }
}

function details(): string {
  const lists = BUILTIN_SCHEDULERS.flatMap((name) => {
    const { domain_params: domain, vcpu_params: vcpu, pool_params: pool } = load_scheduler(name);
    const lines = explain({ domain, vcpu, pool });
    return lines.length > 0 ? [[`For ${name}:`, ...lines].join("\n")] : [];
  });
  const intro = `Alone, it shows every setting on the host and explains each, those of your own scheduler
too. A vCPU's setting without -v goes to all the domain's vCPUs. Without -d or -p, values go to
the first cpupool.`;
  return [intro, ...lists].join("\n\n");
}

export const main_sched_param: command = {
  usage: "[-d DOMAIN [-v VCPU] | -p POOL] [NAME=VALUE ...]",
  options: [
    { name: "domain", letter: "d", value: "DOMAIN", help: "Show or set this domain's." },
    { name: "vcpu", letter: "v", value: "N|all", help: "Those of this vCPU of the domain." },
    { name: "cpupool", letter: "p", value: "POOL", help: "Show or set this cpupool's." },
  ],
  operands: [0, Infinity],
  details,
  examples: ["sched-param", "sched-param -d web weight=512 high_priority=high"],
  run(ctx, args) {
    const { flags, operands } = args;
    if (flags.has("domain") ? flags.has("cpupool") : flags.has("vcpu")) {
      const reason = flags.has("domain") ? "-d does not go with -p." : "-v needs -d DOMAIN.";
      throw usage_error("sched-param", main_sched_param, reason);
    }
    if (operands.length > 0) set(ctx, args);
    else print(ctx, show(ctx, args));
  },
};
