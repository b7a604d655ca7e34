// Builds elements. Users' text only ever becomes text nodes.

import type { label } from "../plot/plot";
import { svg, swatch } from "../plot/svg";

/**
 * A swatch is SVG, whose colours survive forced ones. It is the corner of a large one, because a
 * browser that darkens pages takes a small one for an icon, and changes its colours.
 */
const SWATCH_SVG_PX = 400;

export function add<K extends keyof HTMLElementTagNameMap>(
  parent: Element,
  tag: K,
  properties: Partial<HTMLElementTagNameMap[K]> = {},
): HTMLElementTagNameMap[K] {
  return Object.assign(parent.appendChild(document.createElement(tag)), properties);
}

export function add_button(
  parent: Element,
  text: string,
  onclick: () => void,
  name = text,
): HTMLButtonElement {
  return add(parent, "button", { textContent: text, title: name, ariaLabel: name, onclick });
}

export function place_at(
  it: HTMLElement,
  x: number,
  y: number,
  width: number,
  height: number,
): void {
  it.style.cssText = `left: ${x}px; top: ${y}px; width: ${width}px; height: ${height}px`;
}

export function fill_label(element: Element, it: label): void {
  if (it.colour) {
    const innerHTML = svg(SWATCH_SVG_PX, SWATCH_SVG_PX, swatch(it, 0, 0));
    add(element, "span", { className: "swatch", ariaHidden: "true", innerHTML });
  }
  add(element, "span", { textContent: it.text });
}
