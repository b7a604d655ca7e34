// Builds elements. Users' text only ever becomes text nodes.

import type { label } from "../plot/plot";
import { svg, swatch, SWATCH_PX } from "../plot/svg";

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

/** The swatch is SVG, whose colours survive forced ones. */
export function fill_label(element: Element, it: label): void {
  const picture = svg(SWATCH_PX, SWATCH_PX, swatch(it, 0, 0), { "aria-hidden": "true" });
  if (it.colour) element.innerHTML = picture;
  add(element, "span", { textContent: it.text });
}
