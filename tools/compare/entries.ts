// A comparison's figures as its tables and plots take them: by subject, and in which unit.

import type { comparison, domain_summary, program_summary, side_summary } from "./compare";

export interface unit {
  name: string;
  size: number;
  max_decimals: number;
}

export const SECONDS: unit = { name: "s", size: 1e9, max_decimals: 3 };
export const MILLISECONDS: unit = { name: "ms", size: 1e6, max_decimals: 3 };
export const PERCENT: unit = { name: "%", size: 0.01, max_decimals: 1 };
export const JOULES: unit = { name: "J", size: 1, max_decimals: 3 };
export const COUNT: unit = { name: "", size: 1, max_decimals: 1 };

/** One guest, one program or the whole host, on one side. */
export interface entry<figures> {
  subject: string;
  side: string;
  figures: figures;
  /** The subject's figures on the first side, if this is another. */
  baseline?: figures;
}

/** By subject, and then by side. */
function entries<figures>(
  { sides }: comparison,
  subjects_of: (side: side_summary) => [string, figures][],
): entry<figures>[] {
  const by_side = sides.map((side) => new Map(subjects_of(side)));
  const subjects = new Set(by_side.flatMap((found) => [...found.keys()]));
  return [...subjects].flatMap((subject) =>
    by_side.flatMap((found, i) => {
      const figures = found.get(subject);
      const baseline = i > 0 ? by_side[0].get(subject) : undefined;
      return figures === undefined ? [] : [{ subject, side: sides[i].name, figures, baseline }];
    }),
  );
}

export function guest_entries(result: comparison): entry<domain_summary>[] {
  return entries(result, ({ domains }) => domains.map((domain) => [domain.name, domain]));
}

export function host_entries(result: comparison): entry<side_summary>[] {
  return entries(result, (side) => [["host", side]]);
}

/** A guest's programs go by its name, with their own if there are several. */
export function program_entries(
  result: comparison,
  pick: (programs: program_summary[]) => program_summary[],
): entry<program_summary>[] {
  return entries(result, ({ domains }) =>
    domains.flatMap(({ name, programs }) =>
      pick(programs).map((program): [string, program_summary] => {
        const twins = programs.filter((other) => other.name === program.name);
        const number = twins.length > 1 ? ` #${twins.indexOf(program) + 1}` : "";
        return [programs.length > 1 ? `${name}: ${program.name}${number}` : name, program];
      }),
    ),
  );
}

export function serving(programs: program_summary[]): program_summary[] {
  return programs.filter(({ response }) => response !== null);
}
