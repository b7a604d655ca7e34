// The pages in a real browser: by mouse and by keys, in each theme, and on a narrow screen.

import fs from "node:fs";
import { page_html } from "../../../tools/report/html";
import { browser_test } from "../../helpers/browser";
import { scratch } from "../../helpers/files";
import { boot_ideal } from "../../helpers/host";
import { two_busy } from "../../helpers/past";

const file_of = scratch();
let pages = 0;

function report_file(host) {
  const file = file_of("", `${pages++}.html`);
  host.xl(`report -o ${file}`);
  return file;
}

function page_file(...blocks) {
  const html = page_html({ title: "Results", sections: [{ title: "All", blocks }] });
  return file_of(html, `${pages++}.html`);
}

const datum = (value) => ({ value, text: String(value) });

const LONG_NAMES = [1, 2].map((n) => `customer-4711-postgresql-r${n}-europe-west`);

const BARS = {
  kind: "bars",
  title: "Gain",
  groups: LONG_NAMES,
  fills: { solid: "predicted", hatched: "fitted" },
  series: [
    { name: "old", values: [datum(10), { value: null, unfinished: true, text: "did not finish" }] },
    {
      name: "new",
      values: [datum(5), { value: 15, interval: [0, 20], text: "15.0 ±1.15", hatched: true }],
    },
  ],
};

const CURVE = {
  kind: "curve",
  title: "Latency",
  parameter: "weight",
  settings: ["64", "256", "1024"],
  positions: [64, 256, 1024],
  series: [{ name: "web", values: [{ value: null, text: "none served" }, datum(4), datum(2)] }],
};

const tooltip = (page) => page.locator("#tooltip").innerText();
const texts = (page, figure) => page.locator(`${figure} .picture text`).allTextContents();

/** Moves the mouse to a fraction of the time that the first plot of a kind shows. */
async function point_at(page, figure, x, y = 20) {
  const plot = page.locator(`${figure} .plot`).first();
  await plot.scrollIntoViewIfNeeded();
  const box = await plot.boundingBox();
  await page.mouse.move(box.x + 144 + x * (box.width - 146), box.y + y);
  return tooltip(page);
}

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
  return page.getByRole("status").innerText();
}

/** The colours in the timeline that are not dimmed. */
function bright_colours(page) {
  const paths = page.locator(".timeline .picture path[opacity='1']");
  return paths.evaluateAll((all) => all.map((it) => it.getAttribute("fill")));
}

browser_test("the tooltip tells of a slice, and follows zooms and scrolls", async (t, open) => {
  const page = await open(report_file(two_busy(["one", "two"])));
  t.is(await point_at(page, ".timeline", 0.33), "cpu0\ntwo, vCPU 0 (d2v0)\n30 ms to 60 ms (30 ms)");

  // After a drag from 33 ms to 83 ms, the pointer is at 74 ms.
  await page.mouse.down();
  await point_at(page, ".timeline", 0.83);
  await page.mouse.up();
  t.regex(await point_at(page, ".timeline", 0.56), /one, .*\n60 ms to 90 ms/);
  t.regex(await point_at(page, ".vcpus", 0.01, 10), /one v0\nwaiting.*\n30 ms to 60 ms/);

  await point_at(page, ".timeline", 0.56);
  await page.getByLabel("Show all").first().dispatchEvent("click");
  t.regex(await tooltip(page), /two, /);

  await page.evaluate(() => scrollBy(0, 60));
  await page.locator("#tooltip").waitFor({ state: "hidden" });
});

browser_test("one of 24 guests on 64 pCPUs stands out, and a vCPU is followed", async (t, open) => {
  const host = boot_ideal("s".repeat(64), "sched=credit");
  for (let i = 1; i <= 24; i++) host.create({ name: `g${i}`, cpus: `${i - 1}` });
  host.run("10ms");
  host.xl("vcpu-pin g1 0 63");
  host.run("10ms");
  const page = await open(report_file(host));

  t.is(new Set(await bright_colours(page)).size, 24);
  t.true((await texts(page, ".timeline")).includes("g24 v0"));

  await page.getByRole("button", { name: "g7 (d7)" }).click();
  const swatch = page.locator("[aria-pressed=true] path").first();
  t.deepEqual(await bright_colours(page), [await swatch.getAttribute("fill")]);

  await point_at(page, ".timeline", 0.2, 10);
  await page.mouse.down();
  await page.mouse.up();
  await page.getByRole("button", { name: "Next slice" }).click();
  t.is(await tooltip(page), "cpu63\ng1, vCPU 0 (d1v0)\n10 ms to 20 ms (10 ms)");
  t.is((await bright_colours(page)).length, 1);
});

browser_test("a wait's link leads to it, though its plot is out of sight", async (t, open) => {
  const page = await open(report_file(two_busy()));
  await page.setViewportSize({ width: 1200, height: 300 });
  await page.locator(".timeline .plot").press("+");
  await page.addStyleTag({ content: ".vcpus { margin-top: 400px }" });
  await page.keyboard.press("End");

  await page.getByRole("button", { name: "wait of a v0" }).click();

  t.is(await tooltip(page), "a v0\nwaiting: its longest wait\n30 ms to 60 ms (30 ms)");
  t.true((await texts(page, ".vcpus")).includes("waits 30 ms"));
});

browser_test("the keys alone read and choose slices, and zoom every plot", async (t, open) => {
  const page = await open(report_file(two_busy()));
  await page.locator(".timeline .legend button").last().focus();

  t.is(await press(page, "Tab"), "cpu0. a, vCPU 0 (d1v0). 0 ms to 30 ms (30 ms)");
  t.regex(await press(page, "ArrowRight"), /b, .* 30 ms to 60 ms/);
  t.regex(await press(page, "Enter", "n"), /b, .* 90 ms to 100 ms/);
  t.regex(await press(page, "w"), /^b v0. waiting: its longest wait. 0 ms to 30 ms/);

  await open(page_file(BARS, CURVE));
  for (const [figure, keys, said] of [
    [".bars", ["ArrowDown", "ArrowDown"], /r2-europe-west. old: did not finish/],
    [".curve", ["ArrowRight"], /weight=256. web: 4/],
  ]) {
    const whole = await texts(page, figure);
    await page.locator(`${figure} .plot`).focus();
    t.regex(await press(page, ...keys), said);
    await press(page, "+", "+");
    t.notDeepEqual(await texts(page, figure), whole);
    await press(page, "0");
    t.deepEqual(await texts(page, figure), whole);
  }
});

browser_test("plots show results as given, also in the SVG that is saved", async (t, open) => {
  const page = await open(page_file(BARS, CURVE));
  const shown = await texts(page, ".bars");

  const download = page.waitForEvent("download");
  await page.getByLabel("Save as SVG").first().click();
  const saved = file_of("", (await download).suggestedFilename());
  await (await download).saveAs(saved);

  t.true(shown.includes("15.0 ±1.15") && shown.includes("did not finish"));
  t.false(shown.some((text) => text.startsWith("-")));
  t.regex(await page.locator(".curve").innerText(), /× none served/);
  t.regex(saved, /gain\.svg$/);
  await open(saved);
  const legend = ["old", "new", "predicted", "fitted"];
  t.deepEqual(await page.locator("text").allTextContents(), ["Gain", ...legend, ...shown]);
});

browser_test("at 360 px, names stay whole and in sight, and plots keep room", async (t, open) => {
  const page = await open(report_file(two_busy(LONG_NAMES)));
  await page.setViewportSize({ width: 360, height: 700 });
  await page.reload();
  const misplaced = () =>
    page.locator(".picture text").evaluateAll((all) =>
      all.flatMap((text) => {
        const [it, plot] = [text, text.closest(".plot")].map((e) => e.getBoundingClientRect());
        return it.left < plot.left - 1 || it.right > plot.right + 1 ? text.textContent : [];
      }),
    );

  t.is(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  t.deepEqual(await misplaced(), []);
  t.deepEqual((await texts(page, ".heat")).slice(0, 4), [LONG_NAMES[0], "v0", LONG_NAMES[1], "v0"]);

  const table = page.locator(".table", { hasText: "Fast share" });
  await table.evaluate((it) => (it.scrollLeft = it.scrollWidth));
  const name = await table.getByText(LONG_NAMES[0]).boundingBox();
  t.true(name.x > 0 && name.width > 100 && name.x + name.width < 180);

  await open(page_file(BARS, CURVE));
  t.deepEqual(await misplaced(), []);
  const unfinished = await page.locator("path[stroke-dasharray='4 2']").boundingBox();
  t.true(unfinished.width > 200);
});

/** The ratio of the lightest to the darkest pixel of an element, as the screen shows it. */
async function contrast_of(page, element) {
  const png = [...(await element.screenshot())];
  return page.evaluate(async (bytes) => {
    const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
    const canvas = new OffscreenCanvas(image.width, image.height).getContext("2d");
    canvas.drawImage(image, 0, 0);
    const { data } = canvas.getImageData(0, 0, image.width, image.height);
    const light = [...data.filter((_, i) => i % 4 === 1)].map((green) => (green / 255) ** 2.2);
    return (Math.max(...light) + 0.05) / (Math.min(...light) + 0.05);
  }, png);
}

browser_test("a plot's text can be read in dark, auto-dark and forced colours", async (t, open) => {
  const page = await open(page_file(BARS));
  const value = page.locator(".picture text", { hasText: "did not finish" });
  const is_readable = async (theme) => t.true((await contrast_of(page, value)) > 7, theme);

  await page.emulateMedia({ colorScheme: "dark" });
  await is_readable("dark");
  await page.emulateMedia({ forcedColors: "active" });
  await is_readable("forced colours");
  const bar = page.locator(".picture g path").first();
  t.is(await bar.evaluate((it) => getComputedStyle(it).fill), "rgb(47, 111, 208)");
  await page.emulateMedia({ colorScheme: "light", forcedColors: "none" });
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Emulation.setAutoDarkModeOverride", { enabled: true });
  await is_readable("auto-dark");
});

browser_test("axe finds no fault, in the light or in the dark", async (t, open) => {
  const axe = fs.readFileSync(require.resolve("axe-core/axe.min.js"), "utf8");
  for (const [file, colorScheme] of [
    [report_file(two_busy()), "dark"],
    [page_file(BARS, CURVE, { kind: "table", columns: ["", "n"], rows: [["a", "1"]] }), "light"],
  ]) {
    const page = await open(file);
    await page.emulateMedia({ colorScheme });
    await page.locator("summary").click();
    await page.locator(".legend button").first().click();

    const violations = await page.evaluate(`${axe}; axe.run().then((it) => it.violations)`);

    t.deepEqual(
      violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
      [],
    );
  }
});

browser_test("names that look like markup stay text", async (t, open) => {
  const names = ["<script>", "</script><img src=x onerror=alert(1)>", "<!--&amp;$&'"];
  const file = report_file(two_busy(names));
  const page = await open(file);

  const shares = page.locator("table", { hasText: "Fast share" });
  t.deepEqual(await shares.locator("td:first-child").allInnerTexts(), names);
  t.true((await point_at(page, ".timeline", 0.33)).includes(names[1]));
  await page.getByRole("button", { name: `wait of ${names[2]}` }).click();
  t.true((await tooltip(page)).startsWith(names[2]));
  t.is(await page.locator(".picture > svg").count(), await page.locator("figure").count());
  t.false(fs.readFileSync(file, "utf8").includes("<img"));
});
