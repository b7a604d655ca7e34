// The way back: KEY=VALUE words that describe a guest with no file, for `history`.

import type { workload_spec } from "../../guests/workload_spec";
import { format_cpulist } from "../../xen/lib/cpulist";
import type { affinity_config, guest_config } from "../libxl/operations";
import { cfg_string } from "../libxlu/cfg_lexer";
import { format_duration } from "../libxlu/duration";
import { DEFAULT_MEMORY_MB, DEFAULT_TICK_US } from "./guest_keys";
import { rt_app_json } from "./rt_app_unparse";
import { guest_settings } from "./settings";

/** Null is a key that is left out. */
export type plain_value = string | number | string[] | null;

function value_text(value: string | number | string[]): string {
  if (Array.isArray(value)) return `[${value.map(cfg_string).join(",")}]`;
  return /^(0|[1-9]\d*)$/.test(String(value)) ? String(value) : cfg_string(String(value));
}

export function as_words(values: Record<string, plain_value>): string[] {
  return Object.entries(values).flatMap(([key, value]) =>
    value === null ? [] : [`${key}=${value_text(value)}`],
  );
}

export function unless<T>(usual: T, value: T): T | null {
  return value === usual ? null : value;
}

function duration(ns: number | null): string | null {
  return ns === null ? null : format_duration(ns);
}

function own_options(spec: workload_spec): Record<string, string | number | null> {
  switch (spec.kind) {
    case "idle":
      return {};
    case "busy":
      return { threads: spec.threads, work: duration(spec.work_ns) };
    case "periodic":
      return {
        threads: spec.threads,
        run: duration(spec.run_ns),
        sleep: duration(spec.sleep_ns),
        start: duration(unless(0, spec.start_ns)),
      };
    case "phased":
      return {
        threads: spec.threads,
        serial: duration(spec.serial_ns),
        parallel: duration(spec.parallel_ns),
        rounds: spec.rounds,
        wait: unless("sleep", spec.wait),
        chunks: unless(1, spec.chunks),
      };
    case "requests":
      return {
        threads: spec.threads,
        rate: spec.rate_per_s,
        service: duration(spec.service_ns),
        count: spec.count,
      };
    case "replay":
      return { loop: unless("closed", spec.loop), packed: spec.bursts };
    case "rt-app":
      return { json: rt_app_json(spec) };
  }
}

/** A benchmark comes back as the numbers that it stood for, so its text outlives its profile. */
export function workload_text(spec: workload_spec): string {
  const options = {
    name: unless<string>(spec.kind, spec.name),
    vcpu: spec.vcpu,
    repeat: spec.repeat ? 1 : null,
    stall: unless(0, spec.stall),
    working_set: unless("0KB", `${spec.working_set_kb}KB`),
    ...own_options(spec),
  };
  const given = Object.entries(options).filter(([, value]) => value !== null);
  return [spec.kind, ...given.map(([key, value]) => `${key}=${value}`)].join(",");
}

function affinity_value(affinity: affinity_config | null): plain_value {
  if (affinity === null) return null;
  return "all" in affinity ? format_cpulist(affinity.all) : affinity.each.map(format_cpulist);
}

/** The arguments with which `create /dev/null` gives `config` again. `pool` names its cpupool. */
export function guest_overrides(config: guest_config, pool: string): string[] {
  const workloads = config.workloads.map(workload_text);
  const has_maxmem = config.max_memory_mb !== config.memory_mb;
  return as_words({
    name: config.name,
    type: unless("pv", config.type),
    uuid: config.uuid,
    memory: has_maxmem ? config.memory_mb : unless(DEFAULT_MEMORY_MB, config.memory_mb),
    maxmem: has_maxmem ? config.max_memory_mb : null,
    vcpus: config.vcpus,
    maxvcpus: unless(config.vcpus, config.max_vcpus),
    cpus: affinity_value(config.hard),
    cpus_soft: affinity_value(config.soft),
    pool: config.pool_id === 0 ? null : pool,
    ...guest_settings(config.params),
    tick_hz: config.tick?.hz ?? null,
    tick_us: config.tick ? unless(DEFAULT_TICK_US, config.tick.work_ns / 1000) : null,
    workload: workloads.length === 1 ? unless("busy", workloads[0]) : workloads,
  });
}
