// What a machine is made of, as plain data. Host files become this, and the state file stores it.

export const GOVERNORS = ["userspace", "performance", "powersave", "ondemand"] as const;

export type governor_name = (typeof GOVERNORS)[number];

export interface pstate {
  khz: number;
  /** The power of one core at this speed while any of its threads runs a guest. */
  busy_mw: number;
  idle_mw: number;
}

/** Cores that change speed together. */
export interface freq_domain_desc {
  /** By rising frequency. */
  pstates: pstate[];
  governor: governor_name;
  /** The speed at boot: one of the P-states. The userspace governor stays there. */
  khz: number;
}

/** One pCPU. The ids of cores, sockets, nodes, LLCs and frequency domains are host-wide, from 0. */
export interface cpu_desc {
  core: number;
  socket: number;
  node: number;
  llc: number;
  freq_domain: number;
  /** Work done in a cycle, relative to the host's other cores. */
  ipc: number;
  /** The caches between this core and its LLC. */
  private_kb: number;
  /** It keeps its number, but Xen leaves it down, as with `smt=off`. Never pCPU 0. */
  parked?: boolean;
}

/** What an ideal machine does not charge. */
export interface cost_desc {
  switch_ns: number;
  ipi_ns: number;
  /** To refill one line of a private cache from the LLC. */
  llc_line_ns: number;
  /** To refill one line of the LLC from memory. */
  memory_line_ns: number;
  /** The work of a core with several busy threads, against that with one. */
  smt_throughput: number;
}

export const DEFAULT_COSTS: Readonly<cost_desc> = {
  switch_ns: 2000,
  ipi_ns: 1000,
  llc_line_ns: 20,
  memory_line_ns: 100,
  smt_throughput: 1.25,
};

export interface machine_desc {
  name: string;
  /** No costs, and nothing random. */
  ideal: boolean;
  cpus: cpu_desc[];
  freq_domains: freq_domain_desc[];
  /** The size of each LLC domain's cache. */
  llc_kb: number[];
  costs: cost_desc;
  /** The power of a socket outside its cores, and how much more while any of them is busy. */
  socket_mw: number;
  socket_busy_mw: number;
  /** Only shown, never simulated. */
  memory_mb: number;
}
