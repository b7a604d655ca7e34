// `GUEST.KEY=VALUE`: a key of one guest's file, which an experiment sets when the guest is created.

import type { context } from "../commands/command";
import { outline } from "../commands/lookup";
import type { host } from "../libxl/host";
import { cfg_string } from "../libxlu/cfg_lexer";
import { input_error, type notice_fn } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { find_param, key_of } from "../loader/declarations";
import { execute_sync, read_command_line } from "../shell/dispatch";

export interface guest_key {
  guest: string;
  key: string;
  value: string;
}

/** Null for any other word. A guest's name may have dots, but a key has none. */
export function parse_guest_key(word: string): guest_key | null {
  const [, guest, key, value] = /^([^=]+)\.(\w+)=(.*)$/s.exec(word) ?? [];
  return guest === undefined ? null : { guest, key, value };
}

/** Sets the keys in one run, as their guests are created. */
export class key_setter {
  /** What the last `create` has left to `sched-param`. */
  private pending: string[] | null = null;

  constructor(
    private readonly keys: readonly guest_key[],
    private readonly ctx: context,
  ) {}

  /** More words for the `create` of the guest `name`. */
  words_for(name: string): string[] {
    const own = this.keys.filter(({ guest }) => guest === name);
    const later = own.length > 0 ? this.beyond_files(own) : [];
    this.pending = later.length > 0 ? later.map(({ key, value }) => `${key}=${value}`) : null;
    return own
      .filter((it) => !later.includes(it))
      .map(({ key, value }) => `${key}=${value.startsWith("[") ? value : cfg_string(value)}`);
  }

  /** A key that this run's scheduler does not know may well be another's. */
  qualified(message: string): string {
    const [text, key] = /unknown key (\w+) is ignored/.exec(message) ?? [];
    if (!this.keys.some((it) => it.key === key)) return message;
    return message.replace(text!, `${text} under ${outline(this.ctx.session).pools[0].sched}`);
  }

  after_command(): void {
    const { ctx, pending } = this;
    if (pending === null) return;
    this.pending = null;
    const domid = String(ctx.session.host().ctx.next_domid - 1);
    execute_sync(ctx, read_command_line(["sched-param", "-d", domid, ...pending]));
  }

  /**
   * Some of a scheduler's settings have no key in a file, such as RTDS's budget. With one of them
   * go all the others, since they may be valid only together.
   */
  private beyond_files(keys: guest_key[]): guest_key[] {
    const { pools } = outline(this.ctx.session);
    const declared = pools.flatMap(({ declared }) => [...declared.domain, ...declared.vcpu]);
    const settings = keys.filter(({ key }) => find_param(declared, key));
    return settings.some(({ key }) => key_of(find_param(declared, key)!) !== key) ? settings : [];
  }
}

/** Each key must have found its guest. */
export function check_guests_exist(keys: readonly guest_key[], { operations }: host): void {
  const names = operations.flatMap((op) => (op.op === "create" ? [op.config.name] : []));
  for (const { guest, key } of keys) {
    if (key === "name") throw new input_error(null, `${guest}.name: results go by a guest's name`);
    if (names.includes(guest)) continue;
    const cause = `no guest called ${guest} is created; ${way_out(guest, names)}`;
    throw new input_error(null, `${guest}.${key}: ${cause}`);
  }
}

/** Parts the guests' keys among `words` from those for `boot`. */
export function sort_words(words: readonly string[]): {
  params: string[];
  guest_keys: guest_key[];
} {
  return {
    params: words.filter((word) => parse_guest_key(word) === null),
    guest_keys: words.flatMap((word) => parse_guest_key(word) ?? []),
  };
}

/** The operations that can undo what a guest's file said. */
const RESETS = ["sched_domain", "sched_vcpu", "vcpu_pin", "vcpu_set"];

interface effect {
  /** What was asked of the host, and what the guest has come to by the end, as text. */
  asked: string;
  final: string;
  is_reset: boolean;
}

export function effect_on(name: string, rehearsal: host): effect {
  const { operations } = rehearsal;
  const creates = operations.filter((op) => op.op === "create");
  const domid = 1 + creates.findIndex(({ config }) => config.name === name);
  const workloads = creates[domid - 1].config.workloads;
  return {
    asked: JSON.stringify(operations),
    final: JSON.stringify([workloads, rehearsal.view(({ id }) => id === domid).domains]),
    is_reset: operations.some(
      (op) => RESETS.includes(op.op) && "domid" in op && op.domid === domid,
    ),
  };
}

/**
 * A key that is misspelt, or that the scenario sets again, would give a flat line. `effects` has a
 * list for each scheduler, with one for each of the key's values.
 */
export function check_takes_effect(it: guest_key, effects: effect[][], notice: notice_fn): void {
  const name = `${it.guest}.${it.key}`;
  const differs = (stage: "asked" | "final"): boolean =>
    effects.some((list) => new Set(list.map((effect) => effect[stage])).size > 1);
  if (!differs("asked")) throw new input_error(null, `${name}: its values all give the same guest`);
  if (effects[0][0].is_reset && !differs("final")) {
    notice(`${name}: a later line of the scenario sets it again, so it counts only until then`);
  }
}
