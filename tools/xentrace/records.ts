// The layout of Xen's binary traces. All numbers are little-endian.
//
// Xen: xen/include/public/trace.h, and the files that tools/xentrace/xentrace.c writes.
//
//     window = u32 TRC_CPU_CHANGE_HEADER, u32 pCPU, u32 bytes of records, records
//     record = u32 (event | words << 28 | has timestamp << 31), [u64 timestamp], u32 × words
//
// A file is rounds of windows, by rising pCPU within each round.

export const TRC_CPU_CHANGE_HEADER = 0x2001f003;
export const WINDOW_HEADER_BYTES = 12;

export const TRC_EVENT_MASK = 0x0fffffff;
export const TRACE_EXTRA_SHIFT = 28;
export const TRACE_EXTRA_MAX = 7;
export const TRC_HD_CYCLE_FLAG = 1 << 31;

/** With the old runstate in bits 8-11 and the new one in bits 4-7. */
export const TRC_SCHED_RUNSTATE_CHANGE = 0x21001;
export const TRC_SCHED_CONTINUE_RUNNING = 0x21002;
export const TRC_SCHED_SLEEP = 0x28003;
export const TRC_SCHED_WAKE = 0x28004;
export const TRC_SCHED_BLOCK = 0x28006;
export const TRC_SCHED_SWITCH = 0x2800a;
export const TRC_PM_FREQ_CHANGE = 0x801001;

// Only real hosts write these.

/** Its third and fourth words are the first timestamp that was lost. It comes after the gap. */
export const TRC_LOST_RECORDS = 0x1f001;
/** Its third word is the nanoseconds since this pCPU's previous switch. */
export const TRC_SCHED_SWITCH_INFPREV = 0x2800e;
/** A scheduler's own events, with its number in bits 9-11. */
export const TRC_SCHED_CLASS = 0x22000;
export const TRC_SCHEDULERS = ["credit", "credit2", "sedf", "arinc653", "rtds", "null"];

export function tells_runstate(event: number): boolean {
  return (event & ~0x330) === TRC_SCHED_RUNSTATE_CHANGE || event === TRC_SCHED_CONTINUE_RUNNING;
}
