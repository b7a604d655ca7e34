// Letting simulated time pass: up to a given time, or until the finite programs have finished.

import { is_in_motion, progress_mark } from "../../guests/progress";
import { guest_fault, type program } from "../../guests/thread";
import { domctl_sched_getinfo } from "../../xen/common/domctl";
import { run_xen } from "../../xen/common/setup";
import { MILLISECS, NOW, type s_time_t, SECONDS } from "../../xen/include/time";
import { input_error } from "../libxlu/errors";
import { type guest, guest_cpu_ns, type libxl_ctx, refusal } from "./context";
import { MAX_TIME_NS } from "../libxlu/limits";

/** Programs that have all stood still for this long are taken to be stuck. */
const PATIENCE_S = 60;

/** How a run is cut up for `on_progress`. */
const MAX_STRIDES = 1000;
const MIN_STRIDE_NS = MILLISECS(100);

const TIME_LIMIT = `the limit of ${MAX_TIME_NS / SECONDS(86_400)} days of simulated time`;

function note_run_start(ctx: libxl_ctx): void {
  ctx.run_started_ns = NOW(ctx.xen);
  for (const it of ctx.guests.values()) it.cpu_ns_before_run = guest_cpu_ns(it);
}

function run_guests({ xen }: libxl_ctx, until_ns: s_time_t): void {
  try {
    run_xen(xen, until_ns);
  } catch (error) {
    throw error instanceof guest_fault ? new input_error(null, error.message) : error;
  }
}

export function run_until(ctx: libxl_ctx, until_ns: s_time_t): void {
  if (until_ns > MAX_TIME_NS) throw new refusal(`that would pass ${TIME_LIMIT}`);
  note_run_start(ctx);
  const stride = Math.max(Math.ceil((until_ns - NOW(ctx.xen)) / MAX_STRIDES), MIN_STRIDE_NS);
  while (ctx.on_progress !== null && NOW(ctx.xen) + stride < until_ns) {
    run_guests(ctx, NOW(ctx.xen) + stride);
    ctx.on_progress();
  }
  run_guests(ctx, until_ns);
}

function is_unfinished(p: program): boolean {
  return p.is_finite && p.finished_at === null;
}

export function has_unfinished_program({ kernel }: guest): boolean {
  return kernel.programs.some(is_unfinished);
}

function check_can_finish(ctx: libxl_ctx, waited_for: guest[]): void {
  const paused = waited_for.find(({ domain }) => domain.controller_pause_count > 0);
  if (paused !== undefined) {
    throw new refusal(
      `${paused.name} is paused and would never finish; unpause it, or give a duration`,
    );
  }
  if ([...ctx.guests.values()].some(({ kernel }) => kernel.programs.some((p) => p.is_finite)))
    return;
  throw new refusal("no guest has a program that ends; give a duration, as in 'run 10s'");
}

/** A tight cap can park a domain for minutes, but not for good. */
function may_yet_finish(p: program, earlier_mark: string | undefined): boolean {
  if (is_in_motion(p) || progress_mark(p) !== earlier_mark) return true;
  return domctl_sched_getinfo(p.kernel.domain).cap > 0 && p.threads.some((t) => t.runnable);
}

function stuck_error(ctx: libxl_ctx, p: program): input_error {
  const { name } = ctx.guests.get(p.kernel.domain.domain_id)!;
  const cause = p.threads.some((t) => t.runnable)
    ? "the scheduler does not run its vCPUs"
    : "its threads all wait for each other";
  const what = `${p.spec.name} in ${name} has stood still for ${PATIENCE_S} s`;
  return new input_error(null, `${what}: ${cause}. Give 'run' a duration instead`);
}

/** Stops at the end of the instant at which the last finite program first ends. */
export function run_to_finish(ctx: libxl_ctx): void {
  const { xen } = ctx;
  const waited_for = [...ctx.guests.values()].filter(has_unfinished_program);
  check_can_finish(ctx, waited_for);
  if (waited_for.length > 0) note_run_start(ctx);

  let programs = waited_for.flatMap(({ kernel }) => kernel.programs.filter(is_unfinished));
  let left = programs.length;
  for (const { kernel } of waited_for) {
    kernel.on_program_finished = () => {
      if (--left === 0) xen.run_until = NOW(xen);
    };
  }

  while (left > 0) {
    if (NOW(xen) === MAX_TIME_NS) throw new input_error(null, `the run has reached ${TIME_LIMIT}`);
    const marks = new Map(programs.map((p) => [p, progress_mark(p)]));
    run_guests(ctx, Math.min(NOW(xen) + SECONDS(PATIENCE_S), MAX_TIME_NS));
    programs = programs.filter(is_unfinished);
    if (left > 0 && !programs.some((p) => may_yet_finish(p, marks.get(p)))) {
      throw stuck_error(ctx, programs[0]);
    }
    if (left > 0) ctx.on_progress?.();
  }
}
