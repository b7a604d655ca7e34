// What an rt-app file means. Its times are microseconds, but for the `duration` in seconds.
//
// rt-app: src/rt-app_parse_config.c.

import type { rt_app_spec, rt_event, rt_phase, rt_task } from "../../guests/workload_spec";
import { MAX_THREADS_PER_DOMAIN, MAX_TIME_NS, MAX_VCPUS_PER_DOMAIN } from "../libxlu/limits";
import { input_error, quoted, type notice_fn, type source_pos } from "../libxlu/errors";
import { suggest, way_out } from "../libxlu/hints";
import { parse_json, type json_member } from "../libxlu/json";
import {
  event_of,
  items_in,
  key_sorter,
  members_in,
  refuse_old_grammar,
  text_of,
  type section,
} from "./rt_app_keys";
import {
  count_of,
  integer_of,
  name_in,
  ns_of,
  read_loop,
  required,
  split_at_endless,
} from "./rt_app_values";
import { as_number } from "./values";

const PHASE_KEYS = ["loop", "cpus"];
const TASK_KEYS = [...PHASE_KEYS, "instance", "delay", "phases"];

/** The events at which a thread waits for another to come. */
const MEETINGS: readonly rt_event["op"][] = ["wait", "sync", "suspend", "barrier", "sem_wait"];

const WAKERS: readonly rt_event["op"][] = ["resume", "signal", "broad", "sem_post"];

export type rt_app_program = Pick<rt_app_spec, "duration_ns" | "tasks">;

/** The vCPUs of the guest. */
export interface vcpu_counts {
  vcpus: number;
  max_vcpus: number;
}

function events_of(task: rt_task): rt_event[] {
  return task.phases.flatMap(({ events }) => events);
}

function check_takes_time(phases: rt_phase[], what: string, at: source_pos): void {
  const events = phases.flatMap(({ loop, events }) => (loop === 0 ? [] : events));
  if (events.some((event) => ("ns" in event ? event.ns > 0 : MEETINGS.includes(event.op)))) return;
  const advice = 'give it a run, runtime, sleep or timer above 0, or a finite "loop"';
  throw new input_error(at, `${what} loops for ever without taking time; ${advice}`);
}

class rt_app_reader {
  readonly keys: key_sorter;
  private task_names = new Set<string>();
  /** The events that wake another thread, and where they stand. */
  private readonly wakers: json_member[] = [];

  /** With null `counts`, the file's `cpus` are overruled. */
  constructor(
    private readonly counts: vcpu_counts | null,
    notice: notice_fn,
  ) {
    this.keys = new key_sorter(notice);
  }

  program(root: json_member): rt_app_program {
    const top = this.keys.section(root, ["tasks", "global"], false);
    const listed = required(top, root.key, "tasks");
    this.task_names = new Set(members_in(listed).map(({ key }) => key));
    const tasks = members_in(listed).map((member) => this.task(member));
    if (!tasks.some(({ instances }) => instances > 0)) {
      throw new input_error(
        listed.at,
        'tasks: no thread would start; one needs "instance" above 0',
      );
    }
    resolve_suspends(tasks);
    this.check_wakers(tasks);
    return { duration_ns: this.duration(top.settings.get("global")), tasks };
  }

  private check_wakers(tasks: rt_task[]): void {
    const awaited = { condition: new Set<string>(), semaphore: new Set<string>() };
    for (const event of tasks.flatMap(events_of)) {
      if (event.op === "sem_wait") awaited.semaphore.add(event.ref);
      else if ("mutex" in event || event.op === "suspend") awaited.condition.add(event.ref);
    }
    for (const member of this.wakers) {
      const op = event_of(member.key);
      const names = op === "sem_post" ? awaited.semaphore : awaited.condition;
      const { text, at } = text_of(member);
      if (names.has(text)) continue;
      const meant = suggest(text, [...names].slice(0, 50));
      const cause = `nothing ${op === "resume" ? "suspends" : "waits"} on ${quoted(text)}`;
      const hint = meant === null ? "" : `; did you mean ${quoted(meant)}?`;
      this.keys.remark(at, `${member.key}: ${cause}, so it has no effect${hint}`);
    }
  }

  private duration(global: json_member | undefined): number | null {
    const member =
      global && this.keys.section(global, ["duration"], false).settings.get("duration");
    if (member === undefined) return null;
    const seconds = as_number(member.key, text_of(member), -Infinity, Infinity);
    // No host runs for longer than MAX_TIME_NS.
    return seconds > 0 && seconds * 1e9 <= MAX_TIME_NS
      ? Math.max(1, Math.round(seconds * 1e9))
      : null;
  }

  private task(member: json_member): rt_task {
    refuse_old_grammar(member);
    const own = this.keys.section(member, TASK_KEYS, true);
    const [instance, delay] = [own.settings.get("instance"), own.settings.get("delay")];
    const task = {
      name: member.key,
      instances: instance === undefined ? 1 : count_of(instance, MAX_THREADS_PER_DOMAIN),
      delay_ns: delay === undefined ? 0 : Math.min(ns_of(delay), MAX_TIME_NS),
      loop: read_loop(own, null),
      cpus: this.cpus(own),
      phases: this.phases(own, `task ${quoted(member.key)}`),
    };
    if (task.loop === null) check_takes_time(task.phases, `task ${quoted(task.name)}`, own.at);
    return task;
  }

  private phases(task: section, what: string): rt_phase[] {
    const listed = task.settings.get("phases");
    if (listed === undefined) {
      this.check_zero_loop(task, what);
      return split_at_endless({ loop: 1, cpus: null, events: this.events(task, what) });
    }

    for (const { key, at } of task.events) {
      this.keys.remark(at, `${key} is ignored, because ${what} has phases`);
    }
    if (members_in(listed).length === 0) throw new input_error(listed.at, `${what} has no phase`);
    return members_in(listed).flatMap((member) => split_at_endless(this.phase(member)));
  }

  private phase(member: json_member): rt_phase {
    refuse_old_grammar(member);
    const own = this.keys.section(member, PHASE_KEYS, true);
    const what = `phase ${quoted(member.key)}`;
    const phase = { loop: read_loop(own, 1), cpus: this.cpus(own), events: this.events(own, what) };
    this.check_zero_loop(own, what);
    if (phase.loop === null) check_takes_time([phase], what, own.at);
    return phase;
  }

  private check_zero_loop(own: section, what: string): void {
    if (read_loop(own, 1) !== 0) return;
    const cause = `${what} is skipped here, but rt-app would loop in it for ever`;
    this.keys.remark(own.settings.get("loop")!.at, `loop: with 0, ${cause}; write -1 for that`);
  }

  private cpus({ settings }: section): number[] | null {
    const member = settings.get("cpus");
    if (member === undefined) return null;
    const ids = items_in(member).map((value) =>
      integer_of({ ...member, value }, 0, MAX_VCPUS_PER_DOMAIN - 1),
    );
    const cpus = [...new Set(ids)].sort((a, b) => a - b);
    if (cpus.length === 0) throw new input_error(member.at, "cpus: the list is empty");
    if (this.counts === null) {
      this.keys.remark(member.at, "cpus is ignored, because vcpu= binds every thread");
      return null;
    }

    const highest = cpus[cpus.length - 1];
    if (highest >= this.counts.max_vcpus) {
      const cause = `the guest has no vCPU ${highest}; give it vcpus = ${highest + 1} or more`;
      throw new input_error(member.at, `cpus: ${cause}`);
    }
    if (highest >= this.counts.vcpus) {
      this.keys.remark(member.at, `cpus: vCPU ${highest} is offline until vcpu-set brings it up`);
    }
    return cpus;
  }

  private events({ at, events }: section, what: string): rt_event[] {
    if (events.length > 0) return events.map((member) => this.event(member));
    throw new input_error(at, `${what} has no events, such as "run": 1000`);
  }

  private event(member: json_member): rt_event {
    const op = event_of(member.key)!;
    switch (op) {
      case "run":
      case "sleep":
        return { op, ns: ns_of(member) };
      case "runtime":
        // This one rt-app takes as signed.
        return { op, ns: ns_of(member) === Infinity ? 0 : ns_of(member) };
      case "mem":
      case "memrun":
      case "iorun":
        return { op: "run", ns: 0 };
      case "timer":
        return this.timer(member);
      case "wait":
      case "sync": {
        const own = this.keys.section(member, ["ref", "mutex"], false);
        return { op, ref: name_in(own, "ref"), mutex: name_in(own, "mutex") };
      }
      case "yield":
        return { op };
      case "fork":
        return { op, ref: this.task_name(member) };
      default:
        if (WAKERS.includes(op)) this.wakers.push(member);
        return { op, ref: op === "suspend" && member.value === null ? "" : text_of(member).text };
    }
  }

  private timer(member: json_member): rt_event {
    const own = this.keys.section(member, ["ref", "period", "mode"], false);
    const [mode, period] = [own.settings.get("mode"), own.settings.get("period")];
    const { text = "relative", at = own.at } = mode ? text_of(mode) : {};
    const absolute = text.trim().startsWith("absolute");
    if (!absolute && text.trim() !== "relative") {
      this.keys.remark(
        at,
        `mode: ${quoted(text)} counts as relative; ${way_out(text, ["relative", "absolute"])}`,
      );
    }
    if (!period) this.keys.remark(own.at, `${member.key} has no "period", so it never waits`);
    return { op: "timer", ref: name_in(own, "ref"), ns: period ? ns_of(period) : 0, absolute };
  }

  private task_name(member: json_member): string {
    const { text, at } = text_of(member);
    if (this.task_names.has(text)) return text;
    const advice = way_out(text, [...this.task_names].slice(0, 50));
    throw new input_error(at, `${member.key}: there is no task ${quoted(text)}; ${advice}`);
  }
}

/** Old files name what they wait for. Today's rt-app takes the task's name whatever they say. */
function resolve_suspends(tasks: rt_task[]): void {
  const resumed = new Set(tasks.flatMap(events_of).map((it) => it.op === "resume" && it.ref));
  for (const task of tasks) {
    for (const event of events_of(task)) {
      if (event.op === "suspend" && !resumed.has(event.ref)) event.ref = task.name;
    }
  }
}

export function parse_rt_app(
  text: string,
  file: string,
  counts: vcpu_counts | null,
  notice: notice_fn,
): rt_app_program {
  const value = parse_json(text, file);
  const reader = new rt_app_reader(counts, notice);
  const program = reader.program({ key: "an rt-app file", at: value.at, value });
  reader.keys.name_not_modelled(file);
  return program;
}
