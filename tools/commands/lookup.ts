// Domains and pools by the word that a user gave: an id if it is all digits, and otherwise a name.
//
// Xen: find_domain() in tools/xl/xl_utils.c, and libxl_cpupool_qualifier_to_cpupoolid().

import type { operation } from "../libxl/operations";
import type { domain_filter, domain_view, host_view, pool_view } from "../libxl/view";
import { input_error } from "../libxlu/errors";
import type { context } from "./command";

/** A session, a host or an editor. */
interface viewable {
  view(wanted?: domain_filter): host_view;
}

export interface editor extends viewable {
  apply(op: operation): void;
}

/** The host, to change. Nothing is replayed before `apply`, so bad input is refused at once. */
export function open_editor({ session }: context): editor {
  session.lock();
  return { view: (wanted) => session.view(wanted), apply: (op) => session.edit().apply(op) };
}

/** The host without its domains, which is quick however many it has. */
export function outline(source: viewable): host_view {
  return source.view(() => false);
}

export function is_id(word: string): boolean {
  return /^\d+$/.test(word);
}

function named(word: string): domain_filter {
  return is_id(word) ? ({ id }) => id === Number(word) : ({ name }) => name === word;
}

/** A second line for an error about the domain `word`, which is not there. */
export function domain_hint(source: viewable, word: string): string {
  const names = source.view().domains.map(({ name }) => name);
  if (/^(0+|dom(ain)?-?0)$/i.test(word) && source.view(named("0")).domains.length === 0) {
    return "\nThis host has no Domain-0; dom0_max_vcpus=N on the boot line gives it one.";
  }
  return name_hint(/^dom0$/i.test(word) ? "Domain-0" : word, names);
}

/** A second line for an error, if one of `names` is close to `word`. */
export function name_hint(word: string, names: string[]): string {
  const { suggest }: typeof import("../libxlu/hints") = require("../libxlu/hints");
  const nearest = is_id(word) ? null : suggest(word, names);
  return nearest ? `\nDid you mean '${nearest}'?` : "";
}

/** `missing` is the message, where a command has its own. */
export function find_domain(source: viewable, word: string, missing?: string): domain_view {
  const [domain] = source.view(named(word)).domains;
  if (domain) return domain;
  const message = missing ?? `${word} is an invalid domain identifier (rc=-6)`;
  throw new input_error(null, message + domain_hint(source, word));
}

/** Those that `words` name, in their order, or all for no words. */
export function find_domains(source: viewable, words: string[]): domain_view[] {
  return words.length > 0 ? words.map((word) => find_domain(source, word)) : source.view().domains;
}

export function find_pool(view: host_view, word: string, missing?: string): pool_view {
  const pool = view.pools.find(named(word));
  if (pool) return pool;
  const names = view.pools.map(({ name }) => name);
  throw new input_error(null, (missing ?? `unknown cpupool '${word}'`) + name_hint(word, names));
}

export function pool_of(view: host_view, { pool_id }: { pool_id: number }): pool_view {
  return view.pools.find(({ id }) => id === pool_id)!;
}

/** Runs `action`, and gives its refusal real xl's last line. */
export function refused_as(last_line: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof input_error)) throw error;
    throw new input_error(error.at, `${error.reason}\n${last_line}`, error.exit_code);
  }
}
