// The fields of Xen's structs that are inside the model: a scheduler in Xen could neither know nor
// change them. They are those that the port's C runtime does not offer.

export const CLOSED_FIELDS = {
  vcpu: [
    ...["context", "params", "pmu", "last_cpu", "move_reason", "migrating_for", "woken"],
    ...["fast_time", "migrations"],
  ],
  domain: ["params", "wake_latency", "migrations", "last_tally"],
  pcpu: ["hw", "s_timer", "timer_skew", "fast", "fast_since"],
  cpupool: ["params"],
  hypervisor: [
    ...["machine", "clock", "boot_values", "cpupools", "domains", "softirq_pending", "nr_pending"],
    ...["fast_override", "tracer", "console", "debug_filter", "on_warning", "run_until"],
    ...["switches", "vcpus_created"],
  ],
};

export const CLOSED_NAMES: ReadonlySet<string> = new Set(Object.values(CLOSED_FIELDS).flat());
