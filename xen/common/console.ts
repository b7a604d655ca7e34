// Xen's log, which `xl dmesg` prints, and debug output, which DEBUG=NAMESPACE turns on.
//
// Xen: xen/drivers/char/console.c.

import { format_cpulist } from "../lib/cpulist";
import { cpumask_test_cpu, type cpumask_t, cpumask_to_ids } from "../include/cpumask";
import { type hypervisor, vcpu, vcpu_name } from "../include/sched";

/** The log is a ring: beyond this, its oldest half goes. */
const CONSOLE_LINES = 400_000;

const DIRECTIVE = /%(0?)(\d*)(\*pbl|\*pb|pv|[dxs%])/g;

function hex_mask(xen: hypervisor, mask: cpumask_t): string {
  let text = "";
  for (let low = 0; low < xen.nr_cpu_ids; low += 4) {
    let digit = 0;
    for (let bit = 0; bit < 4; bit++) if (cpumask_test_cpu(low + bit, mask)) digit |= 1 << bit;
    text = digit.toString(16) + (low > 0 && low % 32 === 0 ? "," : "") + text;
  }
  return text;
}

function format_value(xen: hypervisor, kind: string, value: unknown): string {
  if (kind === "*pbl") return format_cpulist(cpumask_to_ids(value as cpumask_t));
  if (kind === "*pb") return hex_mask(xen, value as cpumask_t);
  if (kind === "pv") return value instanceof vcpu ? vcpu_name(value) : "NULL";
  return kind === "x" ? (value as number).toString(16) : String(value);
}

/** Knows %d, %x and %s with a width, and Xen's %pv (a vCPU), %*pbl and %*pb (a mask). */
export function snprintf(xen: hypervisor, format: string, ...args: unknown[]): string {
  let next = 0;
  return format.replace(DIRECTIVE, (_, zero: string, width: string, kind: string) =>
    kind === "%" ? "%" : format_value(xen, kind, args[next++]).padStart(Number(width), zero || " "),
  );
}

/** Logs one whole line, so the format has no final newline. */
export function printk(xen: hypervisor, format: string, ...args: unknown[]): void {
  if (xen.console.length >= CONSOLE_LINES) xen.console.splice(0, CONSOLE_LINES / 2);
  xen.console.push(...snprintf(xen, format, ...args).split("\n"));
}

/** Logs a line that the user should see at once. */
export function printk_warning(xen: hypervisor, format: string, ...args: unknown[]): void {
  const message = snprintf(xen, format, ...args);
  printk(xen, "WARNING: %s", message);
  xen.on_warning(message);
}

/** Test `enabled` before each `dprintk()`: then a silent one builds no arguments. */
export interface debug_channel {
  readonly enabled: boolean;
  readonly write: (format: string, line: string) => void;
}

export function debug_channel(namespace: string): debug_channel {
  // The package takes a tenth of a command's start to load, and does nothing without DEBUG.
  // eslint-disable-next-line no-restricted-globals
  if (!process.env.DEBUG) return { enabled: false, write() {} };
  const debug: typeof import("debug") = require("debug");
  const write = debug(namespace);
  return { enabled: write.enabled, write };
}

/** Prints a line stamped with the simulated time in seconds and the executing pCPU. */
export function dprintk(
  channel: debug_channel,
  xen: hypervisor,
  format: string,
  ...args: unknown[]
): void {
  const { now, cpu } = xen.clock;
  const filter = xen.debug_filter;
  if (filter !== null && (now < filter.from || now >= filter.to)) return;
  const line = snprintf(xen, format, ...args);
  const domid = filter?.domid ?? null;
  if (domid !== null && !new RegExp(`\\bd${domid}(v\\d|\\b)`).test(line)) return;

  const stamp = snprintf(xen, "[%d.%09d] cpu%d", Math.floor(now / 1e9), now % 1e9, cpu);
  channel.write("%s", `${stamp} ${line}`);
}
