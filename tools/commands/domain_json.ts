// A guest's settings as `create -n` and `list -l` print them.
//
// Xen: libxl_domain_config_gen_json(), of which this is the part that touches scheduling.

import { workload_text } from "../config/unparse";
import type { affinity_config, cpu_set, guest_config } from "../libxl/operations";

function sets_of(affinity: affinity_config | null, max_vcpus: number): cpu_set[] | undefined {
  if (affinity === null) return undefined;
  return "all" in affinity ? new Array(max_vcpus).fill(affinity.all) : affinity.each;
}

/** What is unset is undefined. The simulator's own keys are under `xensim`. */
export function domain_json(config: guest_config, pool_name: string, sched?: string): object {
  const { name, type, uuid, max_vcpus } = config;
  const { weight, cap, ...others } = config.params;
  return {
    c_info: { type, name, pool_name, uuid: uuid ?? undefined },
    b_info: {
      max_vcpus,
      avail_vcpus: Array.from({ length: config.vcpus }, (_, id) => id),
      vcpu_hard_affinity: sets_of(config.hard, max_vcpus),
      vcpu_soft_affinity: sets_of(config.soft, max_vcpus),
      max_memkb: 1024 * config.max_memory_mb,
      target_memkb: 1024 * config.memory_mb,
      sched_params: { sched, weight, cap },
    },
    xensim: {
      ...others,
      workload: config.workloads.map(workload_text),
    },
  };
}
