// The README and docs/ lead only to pages, headings and files that exist.

import test from "ava";
import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT } from "../tools/paths";

const DOCS = fs.readdirSync(`${PACKAGE_ROOT}/docs`).filter((name) => name.endsWith(".md"));
const PAGES = ["README.md", ...DOCS.map((name) => `docs/${name}`)];

const exists = (file) => fs.existsSync(path.join(PACKAGE_ROOT, file));
const read = (page) => fs.readFileSync(path.join(PACKAGE_ROOT, page), "utf8");

/** As GitHub makes them of the headings. */
function anchors_of(page) {
  const prose = read(page).replace(/^```[^]*?^```$/gm, "");
  const headings = prose.match(/(?<=^#+ ).*/gm);
  return headings.map((text) =>
    text
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

function links_of(page) {
  return read(page).match(/(?<=\]\()(?!https:)[^)]+/g) ?? [];
}

test("each link leads to a file, and to a heading if it names one", (t) => {
  const broken = PAGES.flatMap((page) =>
    links_of(page)
      .filter((link) => {
        const [name, anchor] = link.split("#");
        const file = name === "" ? page : path.join(path.dirname(page), name);
        return !exists(file) || (anchor !== undefined && !anchors_of(file).includes(anchor));
      })
      .map((link) => `${page}: ${link}`),
  );
  t.deepEqual(broken, []);
});

test("the README links to every page", (t) => {
  const linked = links_of("README.md");
  t.deepEqual(
    PAGES.slice(1).filter((page) => !linked.includes(page)),
    [],
  );
});

test("each file of ours that is named by its path exists", (t) => {
  // The ending tells ours from Xen's, which has folders of the same names.
  const ours = /(?<![\w/])(hw|xen|sched|guests|tools|test)\/[\w/.-]+\.(ts|m?js|xl|cfg)\b/g;
  const named = PAGES.flatMap((page) => read(page).match(ours) ?? []);
  t.true(named.includes("sched/credit.ts"));
  t.deepEqual(
    named.filter((file) => !exists(file)),
    [],
  );
});
