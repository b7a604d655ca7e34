// The keys of an rt-app file, and a word on each that has no effect here.
//
// rt-app: src/rt-app_parse_config.c, which passes over a key that it does not know in silence.

import type { cfg_text } from "../libxlu/cfg";
import { input_error, located, quoted, type notice_fn, type source_pos } from "../libxlu/errors";
import { suggest } from "../libxlu/hints";
import type { json_member, json_value } from "../libxlu/json";

const COSTLESS_EVENTS = ["memrun", "mem", "iorun"] as const;

/** A key is an event if it starts with one of these. The first that fits counts. */
const EVENTS = [
  ...["runtime", "run", "sleep", "timer", "yield", "fork"],
  ...["lock", "unlock", "wait", "signal", "broad", "sync", "suspend", "resume"],
  ...["barrier", "sem_post", "sem_wait", ...COSTLESS_EVENTS],
] as const;

type event_name = (typeof EVENTS)[number];

/** What is not modelled, under the words that tell the user so. */
const NOT_MODELLED: Readonly<Record<string, readonly string[]>> = {
  "not modelled, so taken to cost nothing": COSTLESS_EVENTS,
  "not modelled, since the guest kernel treats all threads alike": [
    ...["policy", "default_policy", "priority", "dl-runtime", "dl-period", "dl-deadline", "period"],
    ...["deadline", "util_min", "util_max", "taskgroup", "nodes_membind", "pi_enabled"],
  ],
  "no effect on the load": [
    ...["calibration", "lock_pages", "logdir", "log_basename", "log_size", "ftrace", "gnuplot"],
    ...["cumulative_slack", "io_device", "mem_buffer_size", "resources"],
  ],
};

const KNOWN_KEYS = Object.values(NOT_MODELLED).flat();
const MAX_REMARKS = 50;

export function event_of(key: string): event_name | null {
  return EVENTS.find((name) => key.startsWith(name)) ?? null;
}

/** One object of the file. */
export interface section {
  at: source_pos;
  settings: Map<string, json_member>;
  /** In order. */
  events: json_member[];
}

export function text_of({ key, at, value }: json_member): cfg_text {
  if (value !== null && "text" in value) return value;
  throw new input_error(value?.at ?? at, `${key}: expected a number or a string`);
}

export function members_in({ key, at, value }: json_member): json_member[] {
  if (value !== null && "members" in value) return value.members;
  throw new input_error(value?.at ?? at, `${key}: expected an object, as in { "KEY": VALUE }`);
}

export function items_in({ key, at, value }: json_member): json_value[] {
  if (value !== null && "items" in value) return value.items;
  throw new input_error(value?.at ?? at, `${key}: expected a list, as in [0, 1]`);
}

/** rt-app and Workload Automation still ship such files. */
export function refuse_old_grammar(task: json_member): void {
  const members = members_in(task);
  const is_old_event = ({ key, value }: json_member): boolean =>
    value !== null &&
    ("text" in value ? key === "sleep" && /^(true|false)$/.test(value.text) : key === "lock_order");
  const has_events = members.some(
    (it) => it.key === "phases" || (event_of(it.key) && !is_old_event(it)),
  );
  const old = members.find((it) => is_old_event(it) || (it.key === "exec" && !has_events));
  if (old === undefined) return;
  const cause = `"exec", "period" and "lock_order" are rt-app's old grammar, which it no longer reads`;
  const advice = `write "run": EXEC, "timer": { "ref": "unique", "period": PERIOD }, with "lock" and "unlock" around what needs them`;
  throw new input_error(old.at, `${cause}; ${advice}`);
}

/** Sorts the keys of one file, and keeps track of those that it passes over. */
export class key_sorter {
  private readonly seen = new Set<string>();
  private remarks = 0;

  constructor(private readonly notice: notice_fn) {}

  section(member: json_member, settings: readonly string[], has_events: boolean): section {
    const result: section = { at: member.at, settings: new Map(), events: [] };
    for (const inner of members_in(member)) {
      const { key, at } = inner;
      const event = has_events ? event_of(key) : null;
      if (!settings.includes(key)) this.seen.add(event ?? key);

      if (event !== null) {
        result.events.push(inner);
      } else if (settings.includes(key)) {
        if (result.settings.has(key)) this.remark(at, `${key} is set twice; the last counts`);
        result.settings.set(key, inner);
      } else if (!KNOWN_KEYS.includes(key) && this.remarks <= MAX_REMARKS) {
        const meant = suggest(key, [...settings, ...(has_events ? EVENTS : []), ...KNOWN_KEYS]);
        const hint = meant === null ? "" : `; did you mean ${meant}?`;
        this.remark(at, `unknown key ${quoted(key)} is ignored${hint}`);
      }
    }
    return result;
  }

  remark(at: source_pos, message: string): void {
    if (++this.remarks <= MAX_REMARKS) this.notice(located(at, message));
    else if (this.remarks === MAX_REMARKS + 1) this.notice(located(at, "more like these follow"));
  }

  name_not_modelled(file: string): void {
    for (const [what, keys] of Object.entries(NOT_MODELLED)) {
      const used = keys.filter((key) => this.seen.has(key));
      if (used.length > 0) this.notice(located({ file }, `${what}: ${used.join(", ")}`));
    }
  }
}
