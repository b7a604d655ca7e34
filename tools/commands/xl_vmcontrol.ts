// `create`, and the commands that pause, rename and end a domain.
//
// Xen: tools/xl/xl_vmcontrol.c.

import type { sched_param } from "../../xen/include/params";
import { rival_settings } from "../config/boot";
import { read_guest } from "../config/guest";
import type { guest_config } from "../libxl/operations";
import type { host_view } from "../libxl/view";
import { input_error } from "../libxlu/errors";
import { chatter, type command, type option_spec } from "./command";
import { find_domain, open_editor, outline, pool_of, refused_as } from "./lookup";
import { file_and_overrides, FILE_OPTIONS } from "./options";
import { notice_unseated } from "./side_effects";

/** Real xl's flags for what is not simulated. */
const IDLE_FLAGS: option_spec[] = [
  { name: "console", letter: "c", help: "No effect: there is no console." },
  { name: "no-monitor", letter: "e", help: "No effect: there is no monitor." },
  { name: "foreground", letter: "F", help: "No effect: there is no monitor." },
  { name: "vncviewer", letter: "V", help: "No effect: there is no display." },
  { name: "vncviewer-autopass", letter: "A", help: "No effect: there is no display." },
  { name: "ignore-global-affinity-masks", letter: "i", help: "No effect: there is no xl.conf." },
];

function config_json(config: guest_config, view: host_view): string {
  const { domain_json }: typeof import("./domain_json") = require("./domain_json");
  const { format_json }: typeof import("../format/json") = require("../format/json");
  return format_json(domain_json(config, pool_of(view, config).name));
}

export const main_create: command = {
  usage: "[FILE] [-f FILE] [-p] [-n] [-q] [-d] [KEY=VALUE ...]",
  options: [
    ...FILE_OPTIONS,
    { name: "paused", letter: "p", help: "Leave the domain paused." },
    { name: "quiet", letter: "q", help: "Do not name the file." },
    { name: "debug", letter: "d", help: "Print the settings on standard error, and go on." },
    ...IDLE_FLAGS,
  ],
  operands: [0, Infinity],
  details: `FILE is an xl.cfg file, or /dev/null for a guest given by arguments alone.
Each KEY=VALUE is one more line of it, so a string needs quotes that survive the shell. The key
'workload' says what the guest runs; without it, every online vCPU is busy for ever.`,
  examples: ["create web.cfg", `create web.cfg 'name="web2"' vcpus=4 'workload="busy,work=2s"'`],
  can_dry_run: true,
  run(ctx, args) {
    const { flags } = args;
    const { file, overrides } = file_and_overrides(args);
    const is_dry = ctx.dry_run || flags.has("dryrun");
    const view = outline(is_dry ? ctx.session : open_editor(ctx));

    if (file !== null && !flags.has("quiet")) chatter(ctx, `Parsing config from ${file}`);
    for (const { name, letter, help } of IDLE_FLAGS) {
      if (flags.has(name)) ctx.notice(`-${letter}: ${help}`);
    }
    const rivals = (): sched_param[] => rival_settings(ctx.session.overrides);
    const read = (more: string[]): guest_config =>
      read_guest(file, [...overrides, ...more], view, ctx.base_dir, ctx.notice, rivals);
    // A sweep's keys go by the guest's name, which only reading the file tells.
    const plain = read([]);
    const swept = ctx.guest_overrides?.(plain.name) ?? [];
    const config = swept.length > 0 ? read(swept) : plain;

    if (is_dry) return ctx.write(config_json(config, view));
    if (flags.has("debug")) ctx.notice(config_json(config, view).trimEnd());
    ctx.session.edit().apply({ op: "create", config, paused: flags.has("paused") });
    notice_unseated(ctx, config.pool_id, ({ name }) => name === config.name);
  },
};

function on_domain(op: "pause" | "unpause" | "destroy"): command {
  return {
    usage: "DOMAIN",
    operands: [1, 1],
    examples: [`${op} web`],
    run(ctx, { operands: [word] }) {
      const host = open_editor(ctx);
      const { id: domid, pool_id } = find_domain(host, word);
      host.apply({ op, domid });
      if (op === "unpause") notice_unseated(ctx, pool_id, ({ id }) => id === domid);
    },
  };
}

export const main_pause: command = {
  ...on_domain("pause"),
  details: "Pauses add up, as in Xen: each needs an unpause.",
};

export const main_unpause = on_domain("unpause");

export const main_destroy: command = {
  ...on_domain("destroy"),
  usage: "[-f] DOMAIN",
  options: [{ name: "force", letter: "f", help: "No effect: Domain-0 stays in any case." }],
};

export const main_shutdown: command = {
  usage: "[-w] [-F] DOMAIN\n-a",
  options: [
    { name: "all", letter: "a", help: "Shut down every domain but Domain-0." },
    { name: "wait", letter: "w", help: "No effect: a guest complies at once." },
    { name: "fallback", letter: "F", help: "No effect: a guest complies at once." },
  ],
  operands: [0, 1],
  details: "A paused guest cannot shut down.",
  examples: ["shutdown web", "shutdown -a"],
  run(ctx, { operands: [word], flags }) {
    if (flags.has("all") === (word !== undefined)) {
      throw new input_error(null, "You must specify either -a or a domain id.");
    }
    const host = open_editor(ctx);
    const domains = flags.has("all")
      ? host.view(({ id }) => id > 0).domains
      : [find_domain(host, word)];
    for (const { id } of domains) host.apply({ op: "shutdown", domid: id });
    for (const { id } of domains) chatter(ctx, `Shutting down domain ${id}`);
  },
};

export const main_rename: command = {
  usage: "DOMAIN NEW",
  operands: [2, 2],
  examples: ["rename web 'web server'"],
  run(ctx, { operands: [word, name] }) {
    const host = open_editor(ctx);
    const domid = find_domain(host, word).id;
    refused_as(`Can't rename domain '${word}'.`, () => host.apply({ op: "rename", domid, name }));
  },
};
