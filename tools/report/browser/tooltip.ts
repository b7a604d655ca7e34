// The tooltip. It is worked out afresh whenever anything may have moved, so it is never stale.

import type { label } from "../plot/plot";
import { add, fill_label } from "./dom";

const GAP_PX = 14;

/** What to say, and beside which point of the window. */
export interface tip {
  labels: label[];
  x: number;
  y: number;
}

const BOX = add(document.body, "div", { id: "tooltip", hidden: true, ariaHidden: "true" });
const SPEECH = add(document.querySelector("main")!, "div", { id: "speech", role: "status" });

let source: (() => tip | null) | null = null;

/** For a screen reader. */
export function say(text: string): void {
  SPEECH.textContent = text;
}

function beside(point: number, size: number, room: number): string {
  const fits = point + GAP_PX + size < room;
  return `${fits ? point + GAP_PX : Math.max(0, point - GAP_PX - size)}px`;
}

export function refresh_tooltip(): void {
  const it = source?.() ?? null;
  BOX.hidden = it === null;
  if (it === null) return;
  BOX.replaceChildren();
  for (const label of it.labels) fill_label(add(BOX, "div"), label);
  BOX.style.left = "0";
  BOX.style.top = beside(it.y, BOX.offsetHeight, innerHeight);
  BOX.style.left = beside(it.x, BOX.offsetWidth, document.documentElement.clientWidth);
}

/** The pointer or the keyboard, whichever was used last. */
export function set_tooltip_source(new_source: typeof source): void {
  source = new_source;
  refresh_tooltip();
}

addEventListener("scroll", refresh_tooltip, { capture: true, passive: true });
