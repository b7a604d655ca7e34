// `boot`: a fresh host.

import type { boot_param } from "../../xen/include/params";
import { DEFAULT_HOST, HOST_PARAMS, params_of, read_boot } from "../config/boot";
import { MACHINE_PARAMS } from "../config/boot_xen";
import { HOST_KEYS } from "../config/host_file";
import { builtin_hosts } from "../config/machine";
import { format_table } from "../format/table";
import { BUILTIN_SCHEDULERS } from "../loader/builtin";
import { input_error } from "../libxlu/errors";
import { print, type command } from "./command";

function describe_param({ name, initial, help }: boot_param): string {
  const value = typeof initial === "boolean" ? Number(initial) : initial;
  return `  ${name}=${value}\n      ${help}`;
}

/** Each parameter once, under the schedulers that use it. */
function describe_params(): string {
  const users = new Map<string, string[]>();
  for (const sched of BUILTIN_SCHEDULERS) {
    for (const text of params_of(sched).map(describe_param)) {
      users.set(text, [...(users.get(text) ?? []), sched]);
    }
  }
  const groups = new Map([
    ["Parameters, with their defaults", [...HOST_PARAMS, ...MACHINE_PARAMS].map(describe_param)],
  ]);
  for (const [text, scheds] of users) {
    const title = `For ${scheds.join(", ")}`;
    groups.set(title, [...(groups.get(title) ?? []), text]);
  }
  return [...groups].map(([title, texts]) => `${title}:\n${texts.join("\n")}`).join("\n\n");
}

function details(): string {
  const keys = HOST_KEYS.join(", ").replace(/(.{1,90})(?: |$)/g, "\n  $1");
  return `HOST is a built-in name, a host file, or the saved output of xl info -n, xenpm get-cpu-topology
or lscpu -e; the default is ${DEFAULT_HOST}. Xen's other parameters are accepted, with a notice.
The host that was running is gone: 'history' saves it as a scenario first.

${describe_params()}

A host file's keys override those of HOST:${keys}`;
}

function list_hosts(): string[] {
  return format_table(
    [
      { title: "Name", align: "left", cell: (host) => host.name },
      { title: "Host", align: "left", cell: (host) => host.summary },
    ],
    builtin_hosts(),
  );
}

export const main_boot: command = {
  usage: "[-f] [HOST] [PARAM=VALUE ...]\n--list",
  options: [
    { name: "list", letter: "l", help: "List the built-in hosts, and boot nothing." },
    {
      name: "force",
      letter: "f",
      help: "Boot although the state file cannot be read; a copy is kept.",
    },
  ],
  operands: [0, Infinity],
  details,
  examples: [
    "boot sched=credit",
    "boot my-host.cfg sched=aash seed=7 dom0_max_vcpus=2 dom0_vcpus_pin",
  ],
  run(ctx, { operands, flags }) {
    if (flags.has("list")) {
      if (operands.length > 0)
        throw new input_error(null, "--list takes no host and no parameters");
      return print(ctx, list_hosts());
    }
    const config = read_boot(operands, ctx.base_dir, ctx.session.overrides, ctx.notice);
    ctx.session.boot(config, flags.has("force"));
  },
};
