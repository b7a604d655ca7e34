// The note that goes with a port: where its files belong in Xen, and how it is chosen and set.

import type { sched_param } from "../../xen/include/params";
import type { loaded_scheduler } from "../../xen/include/sched_if";
import { describe_range, spell_value } from "../loader/declarations";
import { wrap } from "./text/comments";
import { COLUMNS } from "./text/layout";

/** Xen's `sched=` keeps no more. */
const MAX_BOOT_NAME = 9;

export function boot_name({ opt_name }: loaded_scheduler): string {
  return opt_name.slice(0, MAX_BOOT_NAME);
}

function param_lines(title: string, params: readonly sched_param[] = []): string[] {
  const lines = params.map((param) => {
    const value = `${param.name}=${spell_value(param, param.initial)}`;
    const has_range = param.min !== undefined || param.max !== undefined;
    return `    ${value}\n        ${param.help}${has_range ? ` (${describe_range(param)})` : ""}`;
  });
  return lines.length > 0 ? ["", title, ...lines] : [];
}

export function note_text(table: loaded_scheduler, senses: string[]): string {
  const [name, word] = [table.opt_name, boot_name(table)];
  const blind = `It uses these functions, for which Xen has no source. Their defaults in glue/senses.c are safe but blind, so write their bodies: ${senses.join(", ")}.`;
  const text = `${table.name}, for Xen 4.17 and 4.22 on x86 and Arm64

    ${name}.c: the scheduler
    port.h: its name and boot parameters, for the glue
    runtime/: the structs, masks, lists and timers that it uses
    glue/: Xen's side, with one lock for each cpupool

Building

Copy this folder to xen/common/sched/${name}/ in a Xen tree. In xen/common/sched/Makefile, add this line above that of credit.o:

    obj-y += ${name}/

Code that is linked into Xen needs a licence compatible with Xen's, GPL-2.0.

Booting

Add sched=${word} to Xen's command line. The scheduler then takes Credit's id, so xl calls it "credit", and Xen's own Credit is out of reach until the next boot. Core scheduling (sched-gran) is refused.

\`xl sched-credit\` sets weight and cap, and with -s the slice, the rate limit and the migration delay, if the scheduler has them. The rest needs no change to libxl: give these at boot, or later to \`xl set-parameters\`.

    sched_${word}_fast_cpus=0-1,4
        the fast pCPUs; without it, all are alike
    sched_${word}_set=d1:NAME=VALUE,d1v0:NAME=VALUE,pool0:NAME=VALUE
        settings of domains, vCPUs and pools
${[
  ...param_lines("Boot parameters, with their defaults:", table.boot_params),
  ...param_lines("Settings of a domain:", table.domain_params),
  ...param_lines("Settings of a vCPU:", table.vcpu_params),
  ...param_lines("Settings of a pool:", table.pool_params),
].join("\n")}

Platform functions

${senses.length > 0 ? blind : "It uses none: Xen supplies all that it needs."}

Editing

After a change to ${name}.c, \`xl port SCHED --verify DIR\` compiles it and holds it to the TypeScript, call for call. \`xl port\` knows its own output by .xl-port, and overwrites no edit without --force.`;
  const lines = text.replace(/\n{3,}/g, "\n\n").split("\n");
  return `${lines.flatMap((line) => wrap(line, COLUMNS)).join("\n")}\n`;
}
