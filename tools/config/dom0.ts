// The Domain-0 that boot parameters ask for.
//
// Xen: xen/arch/x86/dom0_build.c. Here there is none unless one of its parameters is given.

import type { boot_param, boot_value } from "../../xen/include/params";
import { MAX_VCPUS_PER_DOMAIN } from "../libxlu/limits";
import type { guest_config } from "../libxl/operations";
import { input_error, type notice_fn } from "../libxlu/errors";
import { parse_workload } from "./workload";

const DOM0_MEMORY = "1024M";
const DOM0_WORKLOAD = "periodic,run=100us,sleep=10ms";

export const DOM0_PARAMS: readonly boot_param[] = [
  {
    name: "dom0_max_vcpus",
    initial: "",
    help: "boot a Domain-0 of N vCPUs; MIN-MAX bounds one for each pCPU",
  },
  { name: "dom0_vcpus_pin", initial: false, help: "boot a Domain-0 with vCPU N pinned to pCPU N" },
  {
    name: "dom0_workload",
    initial: DOM0_WORKLOAD,
    help: "boot a Domain-0 that runs this; repeat it for several programs",
  },
  {
    name: "dom0_mem",
    initial: DOM0_MEMORY,
    help: "boot a Domain-0 with this much memory, which is only shown",
  },
];

/** The values given to DOM0_PARAMS. */
interface dom0_wishes {
  is_pinned: boolean;
  vcpus?: string;
  memory?: string;
  workloads?: { value: boot_value; base_dir: string }[];
}

function dom0_vcpus(text: string, pcpus: number): number {
  const [, least, dash, most] = /^(\d*)(-?)(\d*)$/.exec(text) ?? [];
  if (least === undefined)
    throw new input_error(null, `dom0_max_vcpus: '${text}' is neither a number nor MIN-MAX`);
  const max = Number(dash ? most : least) || Infinity;
  const count = Math.min(Math.max(pcpus, Number(least)), max);
  if (count <= MAX_VCPUS_PER_DOMAIN) return count;
  throw new input_error(
    null,
    `dom0_max_vcpus: ${text} is out of range; choose from 1-${MAX_VCPUS_PER_DOMAIN}`,
  );
}

function dom0_memory_mb(text: string): number {
  const [, size, unit] = /^(?:max:|min:)?(\d{1,10})([kmgt]?)(?:,.*)?$/i.exec(text) ?? [];
  if (size === undefined)
    throw new input_error(null, `dom0_mem: '${text}' is not a size, such as 512M or 4G`);
  return Math.ceil(Number(size) * 1024 ** ("kmgt".indexOf(unit.toLowerCase()) - 1));
}

export function dom0_config(wishes: dom0_wishes, pcpus: number, notice: notice_fn): guest_config {
  const { is_pinned, workloads = [{ value: DOM0_WORKLOAD, base_dir: "." }] } = wishes;
  const vcpus = dom0_vcpus(wishes.vcpus ?? "", pcpus);
  const memory_mb = dom0_memory_mb(wishes.memory ?? DOM0_MEMORY);
  return {
    name: "Domain-0",
    type: "pv",
    uuid: null,
    memory_mb,
    max_memory_mb: memory_mb,
    vcpus,
    max_vcpus: vcpus,
    hard: is_pinned ? { each: Array.from({ length: vcpus }, (_, id) => [id % pcpus]) } : null,
    soft: null,
    pool_id: 0,
    params: {},
    workloads: workloads.flatMap(({ value, base_dir }) =>
      parse_workload(String(value), vcpus, { file: "dom0_workload" }, base_dir, notice),
    ),
  };
}
