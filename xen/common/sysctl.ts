// The toolstack's requests about the host: pools' parameters, and the dump of the run queues.
//
// Xen: xen/common/sysctl.c, and `dump_runq()` of sched/cpupool.c.

import { cpumask_from_ids } from "../include/cpumask";
import { type boot_values, type pool_params, SCHED_SMT_POWER_SAVINGS } from "../include/params";
import { cpu_online, type cpupool, type hypervisor } from "../include/sched";
import { boot_param_value, pool_param_value } from "../include/sched_if";
import { printk } from "./console";
import { put_values, values_of } from "./settings";

export function sysctl_sched_getinfo(pool: cpupool): pool_params & boot_values {
  const values = values_of(pool.sched.pool_settings, (param) => pool_param_value(pool, param));
  const params = values as pool_params & boot_values;
  pool.sched.adjust_global(pool, "getinfo", params);
  return params;
}

/** Takes all the settings. Answers 0 or -EINVAL. */
export function sysctl_sched_putinfo(pool: cpupool, params: pool_params): number {
  return put_values(pool.xen, pool, params, () =>
    pool.sched.adjust_global(pool, "putinfo", params),
  );
}

/** `xenpm set-sched-smt`. A scheduler that keeps a copy of the flag renews it in `adjust_global`. */
export function sysctl_set_sched_smt(xen: hypervisor, power_savings: boolean): void {
  xen.boot_values = { ...xen.boot_values, [SCHED_SMT_POWER_SAVINGS.name]: power_savings };
  for (const pool of xen.cpupools) sysctl_sched_putinfo(pool, sysctl_sched_getinfo(pool));
}

function dump_cpus(xen: hypervisor, pool: cpupool | null): void {
  printk(xen, "CPUs info:");
  for (const cpu of xen.cpus) {
    if (cpu.cpupool !== pool || !cpu_online(cpu)) continue;
    printk(xen, "CPU[%02d] current=%pv, curr=%pv, prev=NULL", cpu.id, cpu.curr, cpu.curr);
    pool?.sched.dump_cpu_state(pool, cpu);
  }
}

/** `xl debug-keys r`. */
export function dump_runq(xen: hypervisor): void {
  const power_savings = boot_param_value(xen, SCHED_SMT_POWER_SAVINGS);
  printk(xen, "sched_smt_power_savings: %s", power_savings ? "enabled" : "disabled");
  printk(xen, "NOW=%d", xen.clock.now);
  printk(xen, "Online Cpus: %*pbl", xen.cpu_online_map);

  const free = xen.cpus
    .filter((cpu) => cpu.cpupool === null && cpu_online(cpu))
    .map((cpu) => cpu.id);
  if (free.length > 0) {
    printk(xen, "Free Cpus: %*pbl", cpumask_from_ids(xen, free));
    dump_cpus(xen, null);
  }

  for (const pool of xen.cpupools) {
    printk(xen, "Cpupool %d:", pool.cpupool_id);
    printk(xen, "Cpus: %*pbl", pool.cpu_valid);
    printk(xen, "Scheduling granularity: cpu, 1 CPU per sched-resource");
    printk(xen, "Scheduler: %s (%s)", pool.sched.name, pool.sched.opt_name);
    pool.sched.dump_settings(pool);
    dump_cpus(xen, pool);
  }
}
