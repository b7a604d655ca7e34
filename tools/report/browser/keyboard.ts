// The keys of a plot that has the focus. html.ts lists them for the reader.

import type { chooser } from "./chooser";
import type { panel } from "./panel";
import { set_tooltip_source } from "./tooltip";

const ROWS_PER_PAGE = 16;

/** To the next spot along the row. Bars have only one, so there it is the next bar. */
function step(it: panel, direction: 1 | -1): void {
  const { cursor, zoom, plot } = it;
  const here = it.cursor_spot();
  if (here === null) return;
  if (here.from === -Infinity && here.to === Infinity) return void (cursor.row += direction);

  const hair = Math.min(0.5, zoom.length / 1e6);
  const at = direction > 0 ? here.to + hair : here.from - hair;
  if (at <= plot.whole.from || at >= plot.whole.to) return;
  zoom.reveal(at);
  cursor.at = at;
}

/** The cursor's spot comes to the middle. */
function zoom_at_cursor(it: panel, factor: number): void {
  const { cursor, zoom } = it;
  const here = it.cursor_spot();
  if (here === null) return;
  const at = here.anchor ?? (Math.max(here.from, zoom.from) + Math.min(here.to, zoom.to)) / 2;
  const half = (factor * zoom.length) / 2;
  cursor.at = at;
  zoom.show(at - half, at + half);
}

function go_to_end(it: panel, direction: 1 | -1): void {
  const { whole } = it.plot;
  it.zoom.pan((direction * (whole.to - whole.from)) / it.zoom.length);
  it.cursor.at = direction * Infinity;
}

export function listen_to_keys(it: panel, choices: chooser): void {
  const { area, zoom } = it;
  const toggle = (): void => choices.toggle(it.cursor_spot()?.choice ?? null);
  const actions: Record<string, () => unknown> = {
    ArrowLeft: () => step(it, -1),
    ArrowRight: () => step(it, 1),
    ArrowUp: () => it.cursor.row--,
    ArrowDown: () => it.cursor.row++,
    PageUp: () => (it.cursor.row -= ROWS_PER_PAGE),
    PageDown: () => (it.cursor.row += ROWS_PER_PAGE),
    Home: () => go_to_end(it, -1),
    End: () => go_to_end(it, 1),
    "Shift+ArrowLeft": () => zoom.pan(-0.5),
    "Shift+ArrowRight": () => zoom.pan(0.5),
    "+": () => zoom_at_cursor(it, 0.5),
    "=": () => zoom_at_cursor(it, 0.5),
    "-": () => zoom_at_cursor(it, 2),
    "0": () => zoom.reset(),
    Enter: toggle,
    " ": toggle,
    n: () => choices.follow(1),
    p: () => choices.follow(-1),
    w: () => choices.show_longest_wait(),
  };

  area.onkeydown = (event) => {
    const { key, shiftKey, ctrlKey, altKey, metaKey } = event;
    const action = (shiftKey && actions[`Shift+${key}`]) || actions[key];
    if (!action || ctrlKey || altKey || metaKey) return;
    event.preventDefault();
    action();
    if (document.activeElement === area) it.read_cursor();
  };
  area.onfocus = () => area.matches(":focus-visible") && it.read_cursor();
  area.onblur = () => set_tooltip_source(null);
}
