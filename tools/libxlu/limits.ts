// The most that a host takes. Each is checked before anything of that size is built.

export const MAX_FILE_BYTES = 4 * 1024 * 1024;
/** `history` writes every guest's load into the scenario. */
export const MAX_SCENARIO_BYTES = 384 * 1024 * 1024;
export const MAX_LIST_NESTING = 32;
export const MAX_PCPUS = 4096;
export const MAX_DOMAINS = 8192;
/** Xen reserves the ids above this one, and here an id is never used again. */
export const MAX_DOMID = 32_751;
export const MAX_VCPUS_PER_DOMAIN = 8192;
export const MAX_VCPUS_PER_HOST = 65_536;
export const MAX_THREADS_PER_DOMAIN = 16_384;

/** 100 days. A `number` holds nanoseconds exactly for 104, which leaves room for timers. */
export const MAX_TIME_NS = 100 * 86_400 * 1e9;

/** A cpu-list may name pCPUs that the host lacks, up to this one. */
export const MAX_CPU_NUMBER = 65_535;
export const MAX_CPULIST_ITEMS = 4 * MAX_PCPUS;
export const MAX_PSTATES = 256;
