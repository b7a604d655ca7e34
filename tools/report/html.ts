// Makes one file of a `page`: HTML with its style, data and scripts all inside, or SVG.
//
// Text and tables are markup; figures are JSON that browser/main.ts draws.

import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT } from "../paths";
import type { block, figure, page, section, table_block } from "./page";
import { page_svg } from "./plot/figures";
import { escaped } from "./plot/svg";

/** The browser itself keeps the page from loading anything. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/** `+1.5`, `12 ms`, `<1%`, or a dash for no value. */
const NUMERIC = /^([-+−<>≥±]? ?\d|[-–]$)/;

const MAX_UNWRAPPED_CHARS = 40;

const CONTROLS = [
  ["Read a value", "Point at it", "Tab to the plot, then the arrows, Home, End, PgUp and PgDn"],
  ["Zoom", "Drag, or Ctrl+wheel", "+ and −"],
  ["Move", "Shift+wheel", "Shift+← and Shift+→"],
  ["Show all", "Double-click", "0"],
  ["Make it stand out", "Click it, or its name in the legend", "Enter; Esc lets go"],
];
const FOLLOWING = [
  ["Follow what stands out", "The buttons at the foot", "n and p for its next and previous slice"],
  ["See its longest wait", "The button at the foot", "w"],
];

type cell = table_block["rows"][number][number];

function element(tag: string, text: string, css_class = ""): string {
  return `<${tag}${css_class && ` class="${css_class}"`}>${escaped(text)}</${tag}>`;
}

function text_of(it: cell = ""): string {
  return typeof it === "string" ? it : it.text;
}

function cell_html(it: cell): string {
  if (typeof it === "string") return escaped(it);
  const { text, ...wait } = it;
  const name = escaped(`${text}: show this wait of ${wait.name} v${wait.vcpu}`);
  const data = escaped(JSON.stringify(wait)).replaceAll("&#34;", '"').replaceAll("'", "&#39;");
  return `<button aria-label="${name}" data-wait='${data}'>${escaped(text)}</button>`;
}

function column_class(cells: cell[]): string {
  const texts = cells.map(text_of).filter((text) => text !== "");
  if (texts.some((text) => text.length > MAX_UNWRAPPED_CHARS)) return "text long";
  return 2 * texts.filter((text) => NUMERIC.test(text)).length < texts.length ? "text" : "";
}

/** A wide or long table scrolls, so it takes the focus. */
function table_html({ title, columns, rows, nr_names }: table_block): string {
  const classes = columns.map((_, i) => {
    return i === 0 || i >= (nr_names ?? Infinity) ? "" : column_class(rows.map((row) => row[i]));
  });
  const cells_html = (tag: string, cells: cell[]): string[] =>
    cells.map((it, i) => {
      const inner = i === 0 ? `<span>${cell_html(it)}</span>` : cell_html(it);
      return `<${it ? tag : "td"}${classes[i] && ` class="${classes[i]}"`}>${inner}`;
    });
  const heads = cells_html("th", columns);
  const body = rows.map((row) => cells_html("td", row).join(""));
  const name = escaped(title ?? columns.join(", "));
  return `${title ? element("h3", title) : ""}
<div class="table" tabindex="0" role="group" aria-label="${name}"><table>
<thead><tr>${heads.join("")}</thead>${body.map((row) => `\n<tr>${row}`).join("")}</table></div>`;
}

function figure_html(it: figure): string {
  const caption = `${escaped(it.title)} ${element("span", it.unit ?? "")}`;
  // Without a "<", nothing in the data can end the element or open a comment in it.
  const data = JSON.stringify(it).replaceAll("<", "\\u003c");
  return `<figure class="${it.kind}${it.half ? " half" : ""}"><figcaption>${caption}</figcaption>
${it.note ? element("p", it.note) : ""}<script type="application/json">${data}</script></figure>`;
}

function block_html(it: block): string {
  switch (it.kind) {
    case "text":
      return element("p", it.text, it.notable ? "notable" : "");
    case "facts": {
      const facts = it.facts.map(([label, value]) => element("dt", label) + element("dd", value));
      return `<dl><div>${facts.join("</div><div>")}</div></dl>`;
    }
    case "table":
      return table_html(it);
    default:
      return figure_html(it);
  }
}

function section_html({ title, blocks }: section): string {
  return ["<section>", element("h2", title), ...blocks.map(block_html), "</section>"].join("\n");
}

function help_html(sections: section[]): string {
  const can_follow = sections.some(({ blocks }) => blocks.some(({ kind }) => kind === "timeline"));
  const rows = [...CONTROLS, ...(can_follow ? FOLLOWING : [])];
  const table = table_html({ kind: "table", columns: ["To", "Mouse", "Keys"], rows });
  return `<details><summary>Using the plots</summary>${table}</details>`;
}

function read(file: string): string {
  return fs.readFileSync(file, "utf8");
}

/** The compiled modules of browser/ and plot/, and as much of CommonJS as they need. */
function browser_script(): string {
  const modules = ["browser", "plot"].flatMap((folder) => {
    const files = fs.readdirSync(path.join(__dirname, folder)).filter((it) => it.endsWith(".js"));
    return files.sort().map((file) => {
      const code = read(path.join(__dirname, folder, file)).replace(/^\/\/# source.*/m, "");
      return `${path.basename(file, ".js")}(exports) {\n${code}}`;
    });
  });
  return `const modules = {\n${modules.join(",\n")}\n};
const loaded = {};
function require(path) {
  const name = path.split("/").pop();
  if (!loaded[name]) modules[name]((loaded[name] = {}));
  return loaded[name];
}
require("./main");`;
}

export function page_html({ title, subtitle, sections }: page): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
${element("title", title)}
<style>${read(path.join(PACKAGE_ROOT, "tools/report/page.css"))}</style>
</head>
<body>
<header>${element("h1", title)}${subtitle ? element("p", subtitle) : ""}
${help_html(sections)}</header>
<main>
<noscript><p class="notable">The figures need JavaScript.</p></noscript>
${sections.map(section_html).join("\n")}
</main>
<script>${browser_script()}</script>
</body>
</html>
`;
}

/** HTML, or for a name that ends in .svg, the page's figures one below the other. */
export function page_text(file: string, content: page): string {
  return /\.svg$/i.test(file) ? page_svg(content) : page_html(content);
}
