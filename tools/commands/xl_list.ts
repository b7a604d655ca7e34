// The commands that list domains. They read only the host's view, so they start quickly.
//
// Xen: the listing half of tools/xl/xl_info.c.

import { format_cpulist } from "../../xen/lib/cpulist";
import { format_set, sprintf } from "../format/printf";
import { printable } from "../format/table";
import { domain_cpu_ns, domain_state, type domain_view, type host_view } from "../libxl/view";
import { input_error } from "../libxlu/errors";
import { print, type command, type context } from "./command";
import { domain_hint, find_domain, find_domains, is_id, outline, pool_of } from "./lookup";

/** Real xl draws one at random for a guest that has none. */
function uuid_of({ uuid, id }: domain_view): string {
  return uuid ?? `00000000-0000-0000-0000-${id.toString(16).padStart(12, "0")}`;
}

/** Xen: domain_update_node_affinity(). */
function node_affinity({ pcpus }: host_view, domain: domain_view): string {
  const { parse_cpulist }: typeof import("../libxlu/cpulist") = require("../libxlu/cpulist");
  const union = (which: "hard" | "soft"): Uint8Array => {
    const has = new Uint8Array(pcpus.length);
    for (const list of new Set(domain.vcpus.map((v) => v[which]))) {
      for (const id of parse_cpulist(list, pcpus, null, () => {})) has[id] = 1;
    }
    return has;
  };
  const [hard, soft] = [union("hard"), union("soft")];
  const allowed = pcpus.filter(({ id, pool_id }) => hard[id] && pool_id === domain.pool_id);
  const liked = allowed.filter(({ id }) => soft[id]);
  const nodes = new Set((liked.length > 0 ? liked : allowed).map(({ node }) => node));
  const nr_nodes = new Set(pcpus.map(({ node }) => node)).size;
  return format_set(format_cpulist([...nodes].sort((a, b) => a - b)), nr_nodes);
}

interface list_columns {
  header: string;
  row(domain: domain_view, view: host_view): string;
}

const BASIC_COLUMNS: list_columns = {
  header: "Name                                        ID   Mem VCPUs\tState\tTime(s)",
  row(d) {
    const figures = [d.id, d.memory_mb, d.vcpus.filter((v) => v.online).length];
    const state = domain_state(d, "rbpscd");
    return sprintf(
      "%-40s %5d %5d %5d     %s  %8.1f",
      d.name,
      ...figures,
      state,
      domain_cpu_ns(d) / 1e9,
    );
  },
};

/** By option, in the order that they are appended. */
const EXTRA_COLUMNS: Record<string, list_columns> = {
  verbose: {
    header: "   UUID                            Reason-Code\tSecurity Label",
    row: (d) => sprintf(" %s %8s %16s", uuid_of(d), "-", "-"),
  },
  context: { header: "   Security Label", row: () => sprintf(" %16s", "-") },
  cpupool: { header: "         Cpupool", row: (d, view) => sprintf("%16s", pool_of(view, d).name) },
  numa: { header: " NODE Affinity", row: (d, view) => ` ${node_affinity(view, d)}` },
};

function list_table(view: host_view, domains: domain_view[], flags: ReadonlySet<string>): string[] {
  const extras = Object.entries(EXTRA_COLUMNS)
    .filter(([flag]) => flags.has(flag) && !(flag === "context" && flags.has("verbose")))
    .map(([, columns]) => columns);
  const parts = [BASIC_COLUMNS, ...extras];
  return [
    parts.map(({ header }) => header).join(""),
    ...domains.map((domain) => parts.map(({ row }) => row(domain, view)).join("")),
  ];
}

/** Each guest's file as it was read, with the name, vCPU count and parameters of today. */
function list_json(ctx: context, view: host_view, domains: domain_view[]): string {
  const { domain_json }: typeof import("./domain_json") = require("./domain_json");
  const { format_json }: typeof import("../format/json") = require("../format/json");
  const { boot, operations } = ctx.session.history();
  const entries = domains.map((domain) => {
    const op = domain.created_by === null ? null : operations[domain.created_by];
    const created = op?.op === "create" ? op.config : boot.dom0!;
    const { name, params } = domain;
    const config = { ...created, name, params, uuid: uuid_of(domain), vcpus: domain.target_vcpus };
    const pool = pool_of(view, domain);
    return { domid: domain.id, config: domain_json(config, pool.name, pool.sched) };
  });
  return format_json(entries);
}

export const main_list: command = {
  usage: "[-v] [-Z] [-c] [-n] [-l] [DOMAIN]",
  options: [
    { name: "verbose", letter: "v", help: "Add the UUID." },
    { name: "context", letter: "Z", help: "Add the security label, which is always -." },
    { name: "cpupool", letter: "c", help: "Add the cpupool." },
    { name: "numa", letter: "n", help: "Add the NUMA nodes that its vCPUs prefer." },
    { name: "long", letter: "l", help: "Print each domain's settings as JSON instead." },
  ],
  operands: [0, Infinity],
  details: "State: r, a vCPU runs; b, all are blocked; p, paused; none, it waits for a pCPU.",
  examples: ["list", "list -c web"],
  run(ctx, { operands: [word, other], flags }) {
    if (other !== undefined)
      throw new input_error(null, `list takes one domain or none, not also '${other}'`);
    const view = ctx.session.view();
    let { domains } = view;
    if (word !== undefined) {
      const missing = is_id(word) ? `Error: Domain '${word}' does not exist.` : undefined;
      domains = [find_domain(ctx.session, word, missing)];
    }
    if (flags.has("long")) ctx.write(list_json(ctx, view, domains));
    else print(ctx, list_table(view, domains, flags));
  },
};

export const main_vm_list: command = {
  usage: "",
  examples: ["vm-list"],
  run(ctx) {
    const rows = ctx.session
      .view()
      .domains.map((d) => sprintf("%s  %d    %-30s", uuid_of(d), d.id, d.name));
    print(ctx, ["UUID                                  ID    name", ...rows]);
  },
};

const MAYBE_GONE = "maybe this domain does not exist.";

export const main_domid: command = {
  usage: "NAME",
  operands: [1, 1],
  examples: ["domid web"],
  run(ctx, { operands: [word] }) {
    const [domain] = ctx.session.view(({ name }) => name === word).domains;
    if (domain) return print(ctx, [String(domain.id)]);
    const reason = `Can't get domid of domain name '${word}', ${MAYBE_GONE}`;
    throw new input_error(null, reason + domain_hint(ctx.session, word));
  },
};

export const main_domname: command = {
  usage: "ID",
  operands: [1, 1],
  examples: ["domname 1"],
  run(ctx, { operands: [word] }) {
    if (!is_id(word)) throw new input_error(null, `Invalid domain id '${word}': not a number.`);
    const missing = `Can't get domain name of domain id '${word}', ${MAYBE_GONE}`;
    print(ctx, [printable(find_domain(ctx.session, word, missing).name)]);
  },
};

function time_of_day(ns: number): string {
  const s = Math.floor(ns / 1e9);
  return sprintf("%2d:%02d:%02d", Math.floor(s / 3600) % 24, Math.floor(s / 60) % 60, s % 60);
}

function format_uptime(ns: number): string {
  const days = Math.floor(ns / 86_400e9);
  return (days === 0 ? "" : days === 1 ? "1 day, " : `${days} days, `) + time_of_day(ns);
}

export const main_uptime: command = {
  usage: "[-s] [DOMAIN ...]",
  options: [{ name: "short", letter: "s", help: "Print as uptime(1) does; boot is at midnight." }],
  operands: [0, Infinity],
  examples: ["uptime", "uptime -s web"],
  run(ctx, { operands, flags }) {
    const { time_ns } = outline(ctx.session);
    const is_short = flags.has("short");
    const rows = find_domains(ctx.session, operands).map(({ name, id, created_ns }) => {
      const uptime = format_uptime(time_ns - created_ns);
      if (!is_short) return sprintf("%-33s %4d %s", name, id, uptime);
      const clock = time_of_day(time_ns).replace(" ", "0");
      return sprintf(" %s up %s, %s (%d)", clock, uptime.slice(0, -3), name, id);
    });
    print(ctx, is_short ? rows : [sprintf("%-33s %4s %s", "Name", "ID", "Uptime"), ...rows]);
  },
};
