// The plot for each kind of figure, and plots as a file that stands alone.

import type { figure, page } from "../page";
import { bars_plot } from "./bars";
import { curve_plot } from "./curve";
import { heat_plot } from "./heat";
import type { label, plot, view } from "./plot";
import { series_plot } from "./series";
import {
  escaped,
  FAINT,
  LINE_PX,
  sheet,
  svg,
  swatch,
  SWATCH_PX,
  tag,
  text,
  text_width,
  wrapped,
} from "./svg";
import { timeline_plot } from "./timeline";
import { vcpus_plot } from "./vcpus";

const SHEET_PX = 720;
const MARGIN_PX = 12;
const BOLD = { "font-weight": "bold" };
const ON_PAPER = { color: "#1f2937", "font-family": "Helvetica, Arial, sans-serif" };

export function plot_of(it: figure): plot {
  switch (it.kind) {
    case "bars":
      return bars_plot(it);
    case "curve": {
      if (it.positions) return curve_plot(it, it.positions);
      const groups = it.settings.map((setting) => `${it.parameter}=${setting}`);
      const series = it.series.map((one, place) => ({ colour: place, ...one }));
      return bars_plot({ ...it, kind: "bars", groups, series });
    }
    case "series":
      return series_plot(it);
    case "heat":
      return heat_plot(it);
    case "timeline":
      return new timeline_plot(it);
    case "vcpus":
      return new vcpus_plot(it);
  }
}

/** An SVG file, dark on white whatever the theme. */
class svg_file extends sheet {
  add_heading(words: string, subtitle?: string): void {
    this.write(words, BOLD);
    if (subtitle) this.write(subtitle, FAINT);
  }

  add_figure({ title, unit, note }: figure, it: plot, at: view): void {
    this.add_heading(unit ? `${title} (${unit})` : title, note);
    this.add_legend(it.legend);
    const { markup, height } = it.draw(at);
    this.markup += tag("g", { transform: `translate(0 ${this.height + 4})` }, markup);
    this.height += height + 4;
  }

  text(title: string): string {
    const [width, height] = [this.width + 2 * MARGIN_PX, this.height + 2 * MARGIN_PX];
    const inner =
      tag("title", {}, escaped(title)) +
      tag("rect", { width, height, fill: "#fff" }) +
      tag("g", { transform: `translate(${MARGIN_PX} ${MARGIN_PX})` }, this.markup);
    return `<?xml version="1.0" encoding="UTF-8"?>\n${svg(width, height, inner, ON_PAPER)}\n`;
  }

  private add_legend(labels: label[]): void {
    let left = 0;
    for (const it of labels) {
      const indent = it.colour ? SWATCH_PX + 4 : 0;
      const width = indent + text_width(it.text);
      if (left > 0 && left + width > this.width) [left, this.height] = [0, this.height + LINE_PX];
      if (it.colour) this.markup += swatch(it, left, this.height + (LINE_PX - SWATCH_PX) / 2);
      wrapped(it.text, this.width - indent).forEach((line, i) => {
        if (i > 0) this.height += LINE_PX;
        this.markup += text(line, left + indent, this.height + LINE_PX / 2);
      });
      left += width + SWATCH_PX;
    }
    if (left > 0) this.height += LINE_PX;
  }
}

export function figure_svg(it: figure, its_plot: plot, at: view): string {
  const file = new svg_file(at.width);
  file.add_figure(it, its_plot, at);
  return file.text(it.title);
}

/** All of a page's figures, whole, under their sections' titles. */
export function page_svg({ title, subtitle, sections }: page): string {
  const file = new svg_file(SHEET_PX);
  file.add_heading(title, subtitle);
  for (const section of sections) {
    for (const it of section.blocks) {
      if (it.kind === "text" || it.kind === "facts" || it.kind === "table") continue;
      const its_plot = plot_of(it);
      const at = { ...its_plot.whole, width: SHEET_PX, part: 0, chosen: null };
      const has_context = sections.length === 1 || it.title.startsWith(section.title);
      file.height += LINE_PX;
      file.add_figure(
        has_context ? it : { ...it, title: `${section.title}: ${it.title}` },
        its_plot,
        at,
      );
    }
  }
  return file.text(title);
}
