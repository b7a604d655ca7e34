// DVFS: P-states, the administrator's limits, and the governors that choose within them.
//
// Xen: xen/drivers/cpufreq/. Here a change of speed takes no time.

import { arm_timer, disarm_timer, new_timer } from "./clock";
import type { pstate } from "./description";
import { book_at_old_speed, repace } from "./execute";
import { type freq_domain, type hw_cpu, type machine, meter_read } from "./machine";
import { book_energy } from "./power";

export const ONDEMAND_SAMPLING_US = 20_000;
export const ONDEMAND_UP_THRESHOLD = 80;

/** The load, in percent, that ondemand aims at when it slows down. */
const ONDEMAND_TARGET = ONDEMAND_UP_THRESHOLD - 10;
const SAMPLING_NS = ONDEMAND_SAMPLING_US * 1000;

/** The slowest P-state that gives `khz` or the lower limit, but none above the upper limit. */
function pstate_for(domain: freq_domain, khz: number): pstate {
  let chosen = domain.pstates[0];
  for (const state of domain.pstates) {
    if (state.khz > domain.max_khz) break;
    chosen = state;
    if (state.khz >= khz && state.khz >= domain.min_khz) break;
  }
  return chosen;
}

/** The speed that the administrator allows, whatever ondemand makes of it for the moment. */
function allowed_pstate(domain: freq_domain): pstate {
  if (domain.governor === "userspace") return pstate_for(domain, domain.speed_khz);
  return pstate_for(domain, domain.governor === "powersave" ? domain.min_khz : domain.max_khz);
}

/** IPC times the allowed frequency in kHz, as an integer. */
export function cpu_capacity(cpu: hw_cpu): number {
  return Math.round(cpu.ipc * allowed_pstate(cpu.freq).khz);
}

function update_slowness(cpu: hw_cpu): void {
  cpu.slowness = cpu.machine.reference_capacity / (cpu.ipc * cpu.freq.pstate.khz);
}

/** pCPUs that share a clock get the highest of their wishes. Without a request, the governor's. */
function wanted_pstate(domain: freq_domain): pstate {
  let khz = 0;
  for (const cpu of domain.cpus) {
    if (domain.machine.desc.cpus[cpu.id].parked) continue;
    khz = Math.max(khz, cpu.requested_khz || domain.governed.khz);
  }
  return pstate_for(domain, Math.min(khz, allowed_pstate(domain).khz));
}

function update_pstate(domain: freq_domain): void {
  const state = wanted_pstate(domain);
  if (state === domain.pstate) return;
  const old_khz = domain.pstate.khz;
  for (const cpu of domain.cpus) {
    book_energy(cpu.core, domain.machine.clock.now);
    book_at_old_speed(cpu);
  }
  domain.pstate = state;
  for (const cpu of domain.cpus) {
    update_slowness(cpu);
    domain.machine.on_frequency_change?.(cpu, old_khz);
  }
  repace(domain.cpus);
}

function govern(domain: freq_domain, state: pstate): void {
  domain.governed = state;
  update_pstate(domain);
}

/** Asks for at least `khz`, as far as the administrator allows. 0 leaves it to the governor. */
export function request_speed(cpu: hw_cpu, khz: number): void {
  if (khz === cpu.requested_khz) return;
  cpu.requested_khz = khz;
  update_pstate(cpu.freq);
}

/** The load of the domain's busiest pCPU since the last sample, in percent. */
function sample_load(domain: freq_domain): number {
  let most_ns = 0;
  for (const cpu of domain.cpus) {
    const busy_ns = meter_read(cpu.busy, domain.machine.clock.now);
    most_ns = Math.max(most_ns, busy_ns - cpu.sampled_busy_ns);
    cpu.sampled_busy_ns = busy_ns;
  }
  return (100 * most_ns) / SAMPLING_NS;
}

function ondemand_sample(domain: freq_domain): void {
  const load = sample_load(domain);
  if (load > ONDEMAND_UP_THRESHOLD) {
    govern(domain, allowed_pstate(domain));
  } else if (load < ONDEMAND_TARGET) {
    govern(domain, pstate_for(domain, (domain.pstate.khz * load) / ONDEMAND_TARGET));
  }
  arm_timer(domain.sampler!, domain.machine.clock.now + SAMPLING_NS);
}

/** Puts a change of the domain's governor, limits or set speed into effect. */
export function cpufreq_update(domain: freq_domain): void {
  const { clock } = domain.machine;
  const sampler = (domain.sampler ??= new_timer(clock, domain.cpus[0].id, ondemand_sample, domain));
  if (domain.governor !== "ondemand") {
    disarm_timer(sampler);
    return govern(domain, allowed_pstate(domain));
  }

  govern(domain, pstate_for(domain, domain.governed.khz));
  if (sampler.armed) return;
  sample_load(domain);
  arm_timer(sampler, clock.now + SAMPLING_NS);
}

/** Starts the governors, and fixes the speed by which work is measured. */
export function cpufreq_init(host: machine): void {
  for (const cpu of host.cpus) {
    if (host.desc.cpus[cpu.id].parked) continue;
    const capacity = cpu.ipc * allowed_pstate(cpu.freq).khz;
    host.reference_capacity = Math.max(host.reference_capacity, capacity);
  }
  host.cpus.forEach(update_slowness);
  host.freq_domains.forEach(cpufreq_update);
}
