// `vcpu-list`, `vcpu-pin` and `vcpu-set`.
//
// Xen: tools/xl/xl_vcpu.c.

import { format_cpulist } from "../../xen/lib/cpulist";
import { format_set, sprintf } from "../format/printf";
import type { domain_view, vcpu_view } from "../libxl/view";
import { parse_cpulist } from "../libxlu/cpulist";
import { input_error } from "../libxlu/errors";
import { print, type command } from "./command";
import { find_domain, find_domains, is_id, open_editor, outline, refused_as } from "./lookup";
import { parse_count } from "./options";
import { notice_thwarted, notice_unplugged, notice_unseated } from "./side_effects";

const VCPU_HEADER = ["Name", "ID", "VCPU", "CPU", "State", "Time(s)", "Affinity (Hard / Soft)"];
const VCPU_STATES = { running: "r--", blocked: "-b-", waiting: "---" };

function vcpu_row({ name, id }: domain_view, v: vcpu_view, nr_cpus: number): string {
  const [cpu, state] = v.online ? [v.cpu, VCPU_STATES[v.state]] : ["-", "--p"];
  const sets = [v.hard, v.soft].map((runs) => format_set(runs, nr_cpus));
  const layout = "%-32s %5d %5d%5s %5s %9.1f  %s / %s";
  return sprintf(layout, name, id, v.id, cpu, state, v.cpu_ns / 1e9, ...sets);
}

export const main_vcpu_list: command = {
  usage: "[DOMAIN ...]",
  operands: [0, Infinity],
  details: "The state is r-- running, -b- blocked, --- waiting, or --p offline.",
  examples: ["vcpu-list", "vcpu-list web"],
  run(ctx, { operands }) {
    const nr_cpus = outline(ctx.session).pcpus.length;
    const rows = find_domains(ctx.session, operands).flatMap((domain) =>
      domain.vcpus.map((v) => vcpu_row(domain, v, nr_cpus)),
    );
    print(ctx, [sprintf("%-32s %5s %5s %5s %5s %9s %s", ...VCPU_HEADER), ...rows]);
  },
};

export const main_vcpu_pin: command = {
  usage: "[-f] [-i] DOMAIN VCPU|all HARD|- [SOFT|-]",
  options: [
    { name: "force", letter: "f", help: "No effect: no guest overrides its own pins." },
    { name: "ignore-global-affinity-masks", letter: "i", help: "No effect: there is no xl.conf." },
  ],
  operands: [3, 4],
  details: `HARD is where the vCPU may run and SOFT where it would like to. Each is a cpu-list,
such as all, 0-3,^1 or node:1; - leaves that set as it is.`,
  examples: ["vcpu-pin web 0 2-3", "vcpu-pin web all - 0"],
  can_dry_run: true,
  run(ctx, { operands: [word, which, ...lists], flags }) {
    if (which === "all" && flags.has("force")) {
      throw new input_error(null, "Error: --force and 'all' as VCPU not allowed.");
    }
    if (which !== "all" && !is_id(which)) {
      throw new input_error(null, `Error: Invalid argument ${which} as VCPU.`);
    }
    const source = ctx.dry_run ? ctx.session : open_editor(ctx);
    const { id: domid, pool_id } = find_domain(source, word);
    const { pcpus } = outline(source);
    const [hard, soft = null] = lists.map((list) =>
      list === "-" ? null : parse_cpulist(list, pcpus, null, ctx.notice),
    );

    if (ctx.dry_run) {
      const sets = (soft ? [hard, soft] : [hard]).map((set) =>
        set ? format_set(format_cpulist(set), pcpus.length) : "-",
      );
      return print(ctx, [`cpumap: ${sets.join(" ")}`]);
    }
    const vcpu = which === "all" ? null : Number(which);
    refused_as(`Could not set affinity for vcpu \`${which}'.`, () =>
      ctx.session.edit().apply({ op: "vcpu_pin", domid, vcpu, hard, soft }),
    );
    if (hard === null && soft === null) {
      const remark = "vcpu-pin: - leaves a set as it is, so nothing has changed";
      if (!flags.has("force")) ctx.notice(remark);
      return;
    }
    notice_thwarted(ctx, find_domain(source, word), ({ id }) => vcpu === null || id === vcpu);
    notice_unseated(ctx, pool_id, ({ id }) => id === domid);
  },
};

export const main_vcpu_set: command = {
  usage: "[-i] DOMAIN N",
  options: [{ name: "ignore-host", letter: "i", help: "Allow more vCPUs than there are pCPUs." }],
  operands: [2, 2],
  details: "vCPUs 0 to N-1 will be online. N is at most the guest's maxvcpus.",
  examples: ["vcpu-set web 1"],
  run(ctx, { operands: [word, count], flags }) {
    const online = parse_count(count, "vcpu-set");
    const host = open_editor(ctx);
    const { id, vcpus, target_vcpus, pool_id } = find_domain(host, word);
    const nr_cpus = outline(host).pcpus.filter(({ parked }) => !parked).length;
    const is_raise = online > target_vcpus && online <= vcpus.length;
    if (is_raise && online > nr_cpus && !flags.has("ignore-host")) {
      const cause = `${online} vCPUs would overcommit the host's ${nr_cpus} pCPUs`;
      throw new input_error(null, `${cause}; add --ignore-host to go ahead`);
    }
    host.apply({ op: "vcpu_set", domid: id, online });
    notice_unplugged(ctx, id, online);
    if (is_raise) notice_unseated(ctx, pool_id, (domain) => domain.id === id);
  },
};
