import fs from "node:fs";
import test from "ava";
import { run_thesis, thesis_json, thesis_page, thesis_text } from "../../tools/thesis/thesis";
import { overlap, shifted } from "../../tools/thesis/phase_watch";
import { blackscholes_yields, eon_stays } from "../../tools/thesis/phases";
import { bar_series_of, seconds_series_of } from "../../tools/thesis/section";
import { ROTATION, SCENARIO_DIR, trial_set } from "../../tools/thesis/trials";
import { page_html } from "../../tools/report/html";
import { browser_test } from "../helpers/browser";
import { scratch } from "../helpers/files";
import { xl } from "../helpers/schedulers";

/** With equal speeds and no migration loss, fair sharing must help CPU-bound copies. */
const EXPECTED_DISAGREEMENT = "3.3-copies";

const whole = run_thesis(undefined, ROTATION, 1);

test("each of the 14 numbers is within 6 points of the thesis, and their mean within 3", async (t) => {
  const { results } = thesis_json(await whole);
  const errors = results.map(({ thesis, simulated }) => Math.abs(simulated - thesis));
  t.is(results.length, 14);
  t.true(results.filter(({ fitted }) => fitted).length <= 7);
  results.forEach(({ id }, i) => t.true(errors[i] <= 6, `${id} is ${errors[i]} points off`));
  t.true(errors.reduce((a, b) => a + b) / errors.length <= 3);
});

test("every result without a number has the thesis's direction, but for one", async (t) => {
  const { findings } = thesis_json(await whole);
  t.is(findings.length, 12);
  for (const { id, holds, evidence } of findings) {
    t.is(holds, id !== EXPECTED_DISAGREEMENT, `${id}: ${evidence}`);
  }
  t.regex(thesis_text(await whole).join("\n"), /^DISAGREES +3\.3-copies/m);
  t.regex(thesis_text(await whole).join("\n"), /3\.3-parallel: .*\(tuned/);
});

test("the page has bars beside the thesis's values, and the three time series", async (t) => {
  const { sections } = thesis_page(await whole);
  const overview = sections[0].blocks.find(({ kind }) => kind === "bars");
  t.deepEqual(
    overview.series.map(({ name, values }) => [name, values.length]),
    [
      ["thesis", 14],
      ["simulated", 14],
    ],
  );
  const phases = sections.find(({ title }) => title.startsWith("§3.5.1"));
  const lines = phases.blocks
    .filter(({ kind }) => kind === "series")
    .map(({ lines }) => lines.map(({ name }) => name));
  t.deepEqual(lines, Array(3).fill(["blast", "eon"]));
});

const write = scratch();

browser_test("every figure of the page is drawn", async (t, open) => {
  const content = thesis_page(await whole);
  const page = await open(write(page_html(content), "thesis.html"));

  const blocks = content.sections.flatMap((section) => section.blocks);
  const figures = blocks.filter(({ kind }) => kind === "bars" || kind === "series");
  for (const figure of await page.locator("figure").all()) await figure.scrollIntoViewIfNeeded();
  t.is(await page.locator(".picture > svg").count(), figures.length);
  t.is(await page.locator("section tbody tr").count(), 14);
});

test("a section runs alone, with the same results", async (t) => {
  const { results } = thesis_json(await run_thesis("3.4.2", ROTATION, 1));
  t.deepEqual(
    results,
    thesis_json(await whole).results.filter(({ id }) => id.startsWith("3.4.2")),
  );
  await t.throwsAsync(run_thesis("3.9", ROTATION), { message: /choose from 3\.2, 3\.3, 3\.4\.1/ });
});

test("no experiment sets a number of the machine or of a program", (t) => {
  for (const file of fs.readdirSync(SCENARIO_DIR)) {
    const text = fs.readFileSync(`${SCENARIO_DIR}/${file}`, "utf8");
    t.notRegex(text, /stall|working_set|_ns|_kb|_mhz/, file);
  }
});

test("'only' and 'no' leave room for strays of under 1%", (t) => {
  const second = (start, end) => ({ start: start * 1e9, end: end * 1e9 });
  const holds = (find, name, phases) => {
    const trials = new trial_set(
      new Map([[`${name} aash`, [{ programs: [{ seconds: 200 }], phases }]]]),
    );
    return find(trials)[0].holds;
  };
  // Less the 60 ms in which AASH notices it, this phase takes 100 s.
  const blast = { sequential: [second(0.94, 101)], fast: [], migrations: [] };
  for (const [per_mille, expected] of [
    [9, true],
    [11, false],
  ]) {
    const migrations = Array.from({ length: 1000 }, (_, i) => (i < per_mille ? 150e9 : 50e9));
    t.is(holds(eon_stays, "3.5.1", [blast, { migrations }]), expected);
    const fast = [second(10, 10 + per_mille / 10)];
    t.is(holds(blackscholes_yields, "3.5.2", [blast, { fast }]), expected);
  }
});

test("with -o -, the page alone goes to standard output", async (t) => {
  const page = await xl("thesis 3.4.1 --seeds 8 -j 1 -o -");
  t.regex(page, /^<!doctype html>.*<\/html>\s*$/is);
  await t.throwsAsync(xl("thesis --json -o -"), { message: /cannot share standard output/ });
});

test("an output that cannot be written is refused before anything else is looked at", async (t) => {
  await t.throwsAsync(xl("thesis 3.9 -o absent/t.html"), { message: /cannot write it/ });
});

test("a time's whisker ends at 0, but that of a time saved may go below", (t) => {
  const whisker = (series_of) => series_of("AASH", [{ mean: 3, ci95: 5 }]).values[0].interval;
  t.deepEqual(whisker(seconds_series_of), [0, 8]);
  t.deepEqual(whisker(bar_series_of), [-2, 8]);
});

test("spans are shifted without coming to overlap", (t) => {
  const spans = shifted(
    [
      { start: 0, end: 10 },
      { start: 12, end: 13 },
      { start: 30, end: 31 },
    ],
    2,
    5,
  );
  t.deepEqual(spans, [
    { start: 2, end: 15 },
    { start: 15, end: 18 },
    { start: 32, end: 36 },
  ]);
  t.is(overlap([{ start: 10, end: 33 }], spans), 5 + 3 + 1);
});
