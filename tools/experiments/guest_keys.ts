// `GUEST.KEY=VALUE`: a key of one guest's file, which an experiment sets when the guest is created.

import type { host } from "../libxl/host";
import { cfg_string } from "../libxlu/cfg_lexer";
import { input_error, type notice_fn } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";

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

/** The words for `create` that set the keys of the guest `name`. */
export function words_for(name: string, keys: readonly guest_key[]): string[] {
  return keys
    .filter(({ guest }) => guest === name)
    .map(({ key, value }) => `${key}=${value.startsWith("[") ? value : cfg_string(value)}`);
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
  /** What the guest was created with, and what it has come to by the end, as text. */
  created: string;
  final: string;
  is_reset: boolean;
}

export function effect_on(name: string, rehearsal: host): effect {
  const { operations } = rehearsal;
  const creates = operations.filter((op) => op.op === "create");
  const domid = 1 + creates.findIndex(({ config }) => config.name === name);
  const workloads = creates[domid - 1].config.workloads;
  return {
    created: JSON.stringify(creates.filter(({ config }) => config.name === name)),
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
  const differs = (stage: "created" | "final"): boolean =>
    effects.some((list) => new Set(list.map((effect) => effect[stage])).size > 1);
  if (!differs("created"))
    throw new input_error(null, `${name}: its values all give the same guest`);
  if (effects[0][0].is_reset && !differs("final")) {
    notice(`${name}: a later line of the scenario sets it again, so it counts only until then`);
  }
}
