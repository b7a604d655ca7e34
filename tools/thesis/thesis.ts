// The thesis's evaluation: runs its sections, and sets what comes out beside the thesis's numbers.

import { type column, format_table } from "../format/table";
import { input_error, quoted } from "../libxlu/errors";
import type { block, page } from "../report/page";
import { PRIORITIES, SEQUENTIAL_PHASES } from "./phases";
import { REPORTED, type reported_result } from "./reported";
import {
  datum_of,
  type finding,
  fixed,
  percent,
  percent_bars,
  type thesis_section,
} from "./section";
import { AWARE_ALONE, AWARE_AND_LEGACY, FAIR_SHARING, MIGRATION_COST } from "./sharing";
import { mean, run_trials } from "./trials";

const SECTIONS = [
  MIGRATION_COST,
  FAIR_SHARING,
  AWARE_ALONE,
  AWARE_AND_LEGACY,
  ...SEQUENTIAL_PHASES,
  PRIORITIES,
];

/** In percent. */
interface result extends reported_result {
  id: string;
  simulated: number;
  ci95: number | null;
}

interface section_report {
  title: string;
  results: result[];
  findings: finding[];
  figures: block[];
}

export interface thesis_report {
  seeds: number;
  sections: section_report[];
}

/** A section's number, the start of one, or the id of one of its results. */
function choose_sections(word: string | undefined): thesis_section[] {
  if (word === undefined) return SECTIONS;
  const number = word in REPORTED ? word.split("-")[0] : word.replace(/^§/, "");
  const chosen = SECTIONS.filter(({ id }) => `${id}.`.startsWith(`${number}.`));
  if (chosen.length > 0) return chosen;
  const choices = SECTIONS.map(({ id }) => id).join(", ");
  throw new input_error(
    null,
    `no experiments for a section ${quoted(word)}; choose from ${choices}`,
  );
}

export async function run_thesis(
  word: string | undefined,
  seeds: number,
  jobs?: number,
): Promise<thesis_report> {
  const chosen = choose_sections(word);
  const trials = await run_trials(
    chosen.flatMap(({ experiments }) => experiments),
    seeds,
    jobs,
  );
  const sections = chosen.map((section) => {
    const { results, findings, figures } = section.evaluate(trials);
    return {
      title: `§${section.id} ${section.title}`,
      results: results.map(([id, { mean, ci95 }]) => ({
        id,
        ...REPORTED[id],
        simulated: mean,
        ci95,
      })),
      findings,
      figures,
    };
  });
  return { seeds, sections };
}

export function thesis_json({ seeds, sections }: thesis_report): object {
  return {
    seeds,
    results: sections.flatMap(({ results }) => results),
    findings: sections.flatMap(({ findings }) => findings),
  };
}

const COLUMNS: column<result>[] = [
  { title: "Result", align: "left", cell: (r) => r.id },
  { title: "Of", align: "left", cell: (r) => r.what },
  { title: "Thesis", cell: (r) => percent(r.thesis) },
  { title: "Simulated", cell: (r) => percent(r.simulated) },
  { title: "95% CI", cell: (r) => (r.ci95 === null ? "-" : `±${fixed(r.ci95)}`) },
  { title: "Error", cell: (r) => fixed(r.simulated - r.thesis) },
  { title: "Kind", align: "left", cell: (r) => (r.fitted ? "fitted" : "predicted") },
];

function method({ seeds }: thesis_report): string {
  return `Time saved by AASH against Credit, 1 - T(AASH) / T(Credit), over ${seeds} seeds.`;
}

/** Nothing for no results. */
function error_line(what: string, results: result[]): string[] {
  if (results.length === 0) return [];
  const sizes = results.map((r) => Math.abs(r.simulated - r.thesis));
  const [average, worst] = [fixed(mean(sizes)), fixed(Math.max(...sizes))];
  return [`Error of ${what} ${results.length}: ${average} points on average, ${worst} at worst.`];
}

function errors(results: result[]): string[] {
  const predicted = results.filter((r) => !r.fitted);
  return [...error_line("all", results), ...error_line("the predicted", predicted)];
}

function claim_of({ claim, tuned }: finding): string {
  return tuned ? `${claim} (tuned, so no test)` : claim;
}

function verdict({ holds }: finding): string {
  return holds ? "agrees" : "DISAGREES";
}

export function thesis_text(report: thesis_report): string[] {
  const results = report.sections.flatMap((section) => section.results);
  const findings = report.sections.flatMap((section) => section.findings);
  const numbers = [method(report), "", ...format_table(COLUMNS, results), "", ...errors(results)];
  const words = findings.flatMap((it) => [
    `${verdict(it).padEnd(9)}  ${it.id}: ${claim_of(it)}`,
    `${"".padEnd(11)}${it.evidence}`,
  ]);
  return [
    ...(results.length > 0 ? numbers : []),
    ...(results.length > 0 && findings.length > 0 ? [""] : []),
    ...(findings.length > 0 ? ["Results without a number:", "", ...words] : []),
  ];
}

const FILLS = {
  solid: "predicted: no number of the model was adjusted to meet this result",
  hatched: "fitted: the model was adjusted to meet this result, so it is no test",
};

function beside_thesis(title: string, results: result[]): block[] {
  if (results.length === 0) return [];
  const reported = results.map((r) => datum_of({ mean: r.thesis, ci95: null }));
  const simulated = results.map((r) => {
    const it = datum_of({ mean: r.simulated, ci95: r.ci95 });
    // A short bar has no room for its hatching.
    return r.fitted ? { ...it, hatched: true, text: `${it.text}, fitted` } : it;
  });
  const series = [
    { name: "thesis", colour: null, values: reported },
    { name: "simulated", colour: 0, values: simulated },
  ];
  const groups = results.map((r) => r.id);
  return [{ ...percent_bars(title, groups, series), fills: FILLS }];
}

export function thesis_page(report: thesis_report): page {
  const all = report.sections.flatMap((section) => section.results);
  const overview: block[] = [
    { kind: "text", text: errors(all).join(" ") },
    ...beside_thesis("The thesis and the simulation", all),
    {
      kind: "table",
      columns: COLUMNS.map(({ title }) => title),
      rows: all.map((r) => COLUMNS.map(({ cell }) => String(cell(r)))),
    },
  ];
  const sections = report.sections.map(({ title, results, findings, figures }) => ({
    title,
    blocks: [
      ...findings.map((it): block => ({
        kind: "text",
        text: `${claim_of(it)}. The simulation ${verdict(it).toLowerCase()}: ${it.evidence}.`,
        notable: !it.holds,
      })),
      ...beside_thesis("Beside the thesis", results),
      ...figures,
    ],
  }));
  return {
    title: "AASH: the thesis's evaluation, simulated",
    subtitle: method(report),
    sections: [
      ...(all.length > 0 ? [{ title: "The numbers", blocks: overview }] : []),
      ...sections,
    ],
  };
}
