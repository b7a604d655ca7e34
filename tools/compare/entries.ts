// A comparison's runs as sheets, with each subject's runs on the baseline beside its own.

import { type figures, guest_figures, host_figures, program_figures } from "../experiments/figures";
import { COMPLETION } from "../experiments/measures";
import { type entry, type sheet, standard_sheets } from "../experiments/sheets";
import { all_guests, type host_stats, type program_stats } from "../libxl/stats";

interface side_runs {
  name: string;
  runs: host_stats[];
}

interface subject {
  subject: string;
  /** Null for the host, and for a whole guest. */
  guest: string | null;
  program: string | null;
}

export interface side_entry extends entry, subject {
  /** The subject's runs on the first side, if this is another and that has the subject. */
  baseline?: readonly figures[];
}

export type sheets = readonly sheet<side_entry>[];

type subjects_fn = (run: host_stats) => (subject & { figures: figures })[];

/** A scenario has the same subjects in the same order under every seed. */
function entries(sides: readonly side_runs[], subjects_of: subjects_fn): side_entry[] {
  const by_side = sides.map(({ name, runs }) => {
    const seeds = runs.map(subjects_of);
    const own = seeds[0].map(({ subject, guest, program }, i): side_entry => {
      return { subject, guest, program, setting: [name], runs: seeds.map((it) => it[i].figures) };
    });
    return new Map(own.map((it) => [it.subject, it]));
  });
  const subjects = new Set(by_side.flatMap((found) => [...found.keys()]));
  return [...subjects].flatMap((subject) =>
    by_side.flatMap((found, i) => {
      const own = found.get(subject);
      return own ? { ...own, baseline: i > 0 ? by_side[0].get(subject)?.runs : undefined } : [];
    }),
  );
}

const guests_of: subjects_fn = (run) =>
  all_guests(run).map((it) => {
    return { subject: it.name, guest: it.name, program: null, figures: guest_figures(it, run) };
  });

function program_name(it: program_stats, programs: program_stats[]): string {
  const twins = programs.filter(({ name }) => name === it.name);
  return twins.length > 1 ? `${it.name} #${twins.indexOf(it) + 1}` : it.name;
}

/** A guest's programs go by its name, with their own if there are several. */
const programs_of: subjects_fn = (run) =>
  all_guests(run).flatMap((guest) =>
    guest.programs.map((it) => {
      const program = program_name(it, guest.programs);
      const subject = guest.programs.length > 1 ? `${guest.name}: ${program}` : guest.name;
      return { subject, guest: guest.name, program, figures: program_figures([it], guest, run) };
    }),
  );

const host_of: subjects_fn = (run) => [
  { subject: "", guest: null, program: null, figures: host_figures(run) },
];

/** Only those of a guest that has several: otherwise the guest's row says it all. */
function several_finite(programs: side_entry[]): side_entry[] {
  const finite = programs.filter(({ runs }) => runs[0].finite);
  return finite.filter((it) =>
    finite.some(({ guest, program }) => guest === it.guest && program !== it.program),
  );
}

export function comparison_sheets(sides: readonly side_runs[]): sheets {
  const [guests, programs, host] = [guests_of, programs_of, host_of].map((of) =>
    entries(sides, of),
  );
  const [first, ...others] = standard_sheets(guests, programs, host);
  const ends = { measures: [COMPLETION], entries: several_finite(programs) };
  return [first, { title: "Programs", heading: "Program", ...ends }, ...others];
}
