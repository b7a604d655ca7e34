// A machine's description, as the journal stores it.

import * as v from "valibot";
import * as hw from "../../../hw/description";
import { COUNT, type fields, FLAG, NUMBER, TEXT } from "./parts";

export const GOVERNOR = v.picklist(hw.GOVERNORS);

const CPU = v.object({
  core: COUNT,
  socket: COUNT,
  node: COUNT,
  llc: COUNT,
  freq_domain: COUNT,
  ipc: NUMBER,
  private_kb: NUMBER,
  parked: v.optional(FLAG),
} satisfies fields<hw.cpu_desc>);

const FREQ_DOMAIN = v.object({
  pstates: v.array(v.object({ khz: NUMBER, busy_mw: NUMBER, idle_mw: NUMBER })),
  governor: GOVERNOR,
  khz: NUMBER,
} satisfies fields<hw.freq_domain_desc>);

const COSTS = v.object({
  switch_ns: NUMBER,
  ipi_ns: NUMBER,
  llc_line_ns: NUMBER,
  memory_line_ns: NUMBER,
  smt_throughput: NUMBER,
} satisfies fields<hw.cost_desc>);

export const MACHINE = v.object({
  name: TEXT,
  ideal: FLAG,
  cpus: v.array(CPU),
  freq_domains: v.array(FREQ_DOMAIN),
  llc_kb: v.array(NUMBER),
  costs: COSTS,
  socket_mw: NUMBER,
  socket_busy_mw: NUMBER,
  memory_mb: NUMBER,
} satisfies fields<hw.machine_desc>);
