// `-d DOMAIN`, for the commands that look at a past, where it may be gone and its name reused.

import { input_error } from "../libxlu/errors";
import type { past } from "../xentrace/past";
import { is_id, name_hint } from "./lookup";

/** Whether a domain id is meant: for a name, each domain that had it last; for no word, all. */
export function read_past_domains(source: past, word?: string): (domid: number) => boolean {
  if (word === undefined) return () => true;
  const names = source.names(Infinity);
  const is_meant = (domid: number): boolean =>
    Boolean(names[domid]) && (is_id(word) ? domid === Number(word) : names[domid] === word);
  if (names.some((_, domid) => is_meant(domid))) return is_meant;
  const hint = name_hint(word, names.filter(Boolean));
  throw new input_error(null, `${word} is an invalid domain identifier (rc=-6)${hint}`);
}
