// Narrows the output of DEBUG to the domain in DEBUG_DOMAIN, and to the time from DEBUG_FROM to just
// before DEBUG_TO.

import type { hypervisor } from "../../xen/include/sched";
import type { libxl_ctx } from "./context";
import type { operation } from "./operations";

/** Matches no line, while no domain has the name. */
const NOBODY = -1;

function time_in(variable: string, usual: number): number {
  const { parse_duration }: typeof import("../libxlu/duration") = require("../libxlu/duration");
  const text = process.env[variable];
  return text ? parse_duration(text, { file: variable }) : usual;
}

/** For the host as it is about to carry out `next`. */
export function debug_filter(ctx: libxl_ctx, next?: operation): hypervisor["debug_filter"] {
  const { DEBUG, DEBUG_DOMAIN: word, DEBUG_FROM, DEBUG_TO } = process.env;
  if (!DEBUG || !(word || DEBUG_FROM || DEBUG_TO)) return null;
  const window = { from: time_in("DEBUG_FROM", 0), to: time_in("DEBUG_TO", Infinity) };
  if (!word || /^\d+$/.test(word)) return { ...window, domid: word ? Number(word) : null };
  if (next?.op === "create" && next.config.name === word)
    return { ...window, domid: ctx.next_domid };
  const named = [...ctx.guests.values()].find(({ name }) => name === word);
  return { ...window, domid: named?.domain.domain_id ?? NOBODY };
}
