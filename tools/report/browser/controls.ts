// What stands above a plot: buttons to zoom and to save it, and its legend.

import { figure_svg } from "../plot/figures";
import type { chooser } from "./chooser";
import { add, add_button, fill_label } from "./dom";
import type { panel } from "./panel";

/** As it is shown, with its zoom and what is chosen. */
function save(it: panel): void {
  const { figure, plot } = it;
  const blob = new Blob([figure_svg(figure, plot, it.view())], { type: "image/svg+xml" });
  const words = figure.title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["plot"];
  const link = { href: URL.createObjectURL(blob), download: `${words.join("-")}.svg` };
  Object.assign(document.createElement("a"), link).click();
}

function add_part_menu(bar: HTMLElement, it: panel, parts: string[]): void {
  const menu = add(bar, "select", { ariaLabel: "Rows to show" });
  for (const textContent of parts) add(menu, "option", { textContent });
  menu.onchange = () => {
    it.part = menu.selectedIndex;
    it.draw();
  };
  it.listeners.push(() => (menu.selectedIndex = it.part));
}

export function add_buttons(it: panel): void {
  const { zoom, plot, figure } = it;
  const bar = add(it.box, "div", { className: "buttons", role: "group", ariaLabel: figure.title });
  it.area.before(bar);
  if (plot.parts) add_part_menu(bar, it, plot.parts);
  const for_a_zoom = [
    add_button(bar, "←", () => zoom.pan(-0.5), "Move left"),
    add_button(bar, "→", () => zoom.pan(0.5), "Move right"),
  ];
  add_button(bar, "+", () => zoom.scale(0.5), "Zoom in");
  for_a_zoom.push(
    add_button(bar, "−", () => zoom.scale(2), "Zoom out"),
    add_button(bar, "All", () => zoom.reset(), "Show all"),
  );
  add_button(bar, "SVG", () => save(it), "Save as SVG");
  // Truly disabled, a button would drop the focus as it was pressed.
  it.listeners.push(() => {
    for (const button of for_a_zoom) button.ariaDisabled = String(zoom.is_whole);
  });
}

export function add_legend(it: panel, choices: chooser): void {
  const legend = add(it.box, "div", { className: "legend" });
  it.area.before(legend);
  for (const label of it.plot.legend) {
    const { choice } = label;
    const entry = add(legend, choice ? "button" : "div");
    fill_label(entry, label);
    if (!choice) continue;
    entry.onclick = () => choices.toggle(choice);
    it.listeners.push(() => (entry.ariaPressed = String(it.chosen?.name === choice.name)));
  }
}
