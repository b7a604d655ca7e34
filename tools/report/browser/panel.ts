// A figure on the page: its plot, what the reader has made of it, and the keyboard's place in it.

import type { choice, figure } from "../page";
import { plot_of } from "../plot/figures";
import {
  clamp,
  type drawing,
  type place,
  type plot,
  type spot,
  type strip,
  type view,
} from "../plot/plot";
import { ROWS_PER_PART } from "../plot/rows";
import { svg } from "../plot/svg";
import { add, place_at } from "./dom";
import { refresh_tooltip, say, set_tooltip_source, type tip } from "./tooltip";
import { zoom } from "./zoom";

const MIN_SPAN_NS = 100;
const MAX_MAGNIFICATION = 1e4;
/** Figures out of sight are drawn only once the reader has paused for so long. */
const PAUSE_MS = 150;

const TIME_ZOOMS = new Map<string, zoom>();

function zoom_for(it: figure, { whole }: plot): zoom {
  if (!("start_ns" in it)) return new zoom(whole, (whole.to - whole.from) / MAX_MAGNIFICATION);
  const key = `${whole.from} ${whole.to}`;
  if (!TIME_ZOOMS.has(key)) TIME_ZOOMS.set(key, new zoom(whole, MIN_SPAN_NS));
  return TIME_ZOOMS.get(key)!;
}

export class panel {
  readonly figure: figure;
  readonly plot: plot;
  readonly zoom: zoom;
  /** It takes the focus and the pointer, and scrolls if the plot is very tall. */
  readonly area: HTMLElement;
  /** Told after each drawing. */
  readonly listeners: (() => void)[] = [];
  part = 0;
  chosen: choice | null = null;
  cursor = { row: 0, at: -Infinity };

  private readonly picture: HTMLElement;
  private readonly marker: HTMLElement;
  /** Null while it is out of date. */
  private drawn: drawing | null = null;
  private width = 0;
  private timer = 0;

  constructor(readonly box: HTMLElement) {
    this.figure = JSON.parse(box.querySelector("script")!.text);
    this.plot = plot_of(this.figure);
    this.zoom = zoom_for(this.figure, this.plot);
    this.area = add(box, "div", {
      className: "plot",
      tabIndex: 0,
      role: "application",
      ariaRoleDescription: "plot",
      ariaLabel: `${this.figure.title}: the arrow keys read it, plus and minus zoom`,
    });
    this.picture = add(this.area, "div", { className: "picture" });
    this.marker = add(this.area, "div", { className: "cursor" });

    this.zoom.listeners.push(() => this.update());
    // Drawn within the observer's call, a change of height would be reported as a loop.
    const redraw = (): unknown => this.area.clientWidth !== this.width && this.draw();
    new ResizeObserver(() => requestAnimationFrame(redraw)).observe(this.area);
  }

  get drawing(): drawing {
    if (this.drawn === null) this.draw();
    return this.drawn!;
  }

  view(): view {
    const { zoom, width, part, chosen } = this;
    return { from: zoom.from, to: zoom.to, width, part, chosen };
  }

  draw(): void {
    clearTimeout(this.timer);
    this.width = this.area.clientWidth;
    this.drawn = this.plot.draw(this.view());
    const { height, markup } = this.drawn;
    this.picture.innerHTML = svg(this.width, height, markup, { "aria-hidden": "true" });
    if (document.activeElement === this.area) this.mark_cursor();
    for (const listener of this.listeners) listener();
    refresh_tooltip();
  }

  update(): void {
    const { top, bottom } = this.box.getBoundingClientRect();
    if (document.activeElement === this.area || (bottom > 0 && top < innerHeight)) {
      return this.draw();
    }
    this.drawn = null;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.draw(), PAUSE_MS);
  }

  /** From the window's pixels to the picture's. */
  local(x: number, y: number): { x: number; y: number } {
    const { left, top } = this.picture.getBoundingClientRect();
    return { x: x - left, y: y - top };
  }

  /** The row and the place along it, for a point of the window. */
  point_at(window_x: number, window_y: number): panel["cursor"] | null {
    const { x, y } = this.local(window_x, window_y);
    const { strips, x: scale } = this.drawing;
    const found = strips.find(({ top, height }) => top <= y && y < top + height);
    return found ? { row: found.row, at: scale.value(x) } : null;
  }

  spot_at(point: panel["cursor"] | null): spot | null {
    if (point === null) return null;
    const is_outside = point.at < this.zoom.from || point.at > this.zoom.to;
    // A bar is also pointed at by its name or its value.
    if (is_outside && "start_ns" in this.figure) return null;
    return this.drawing.spot(point.row, point.at);
  }

  /** Brings the cursor within what is drawn, and says what is there. */
  cursor_spot(): spot | null {
    const { strips, x } = this.drawing;
    if (strips.length === 0) return null;
    this.cursor.row = clamp(this.cursor.row, strips[0].row, strips.at(-1)!.row);
    this.cursor.at = clamp(this.cursor.at, x.from, x.to - x.per_px / 100);
    return this.spot_at(this.cursor);
  }

  /** Shows and says what is at the cursor. */
  read_cursor(block: ScrollLogicalPosition = "nearest"): void {
    const it = this.mark_cursor();
    if (it === null) return;
    this.marker.classList.add("read");
    this.marker.scrollIntoView({ block });
    say(it.labels.map(({ text }) => text).join(". "));
    set_tooltip_source(() => this.cursor_tip());
  }

  show_row(row: number): void {
    if (!this.plot.parts) return;
    this.part = 1 + Math.floor(row / ROWS_PER_PART);
    this.draw();
  }

  /** Moves the cursor there, and the view as far as it must. */
  go_to({ row, from, to }: place, block?: ScrollLogicalPosition): void {
    const at = (from + to) / 2;
    this.zoom.reveal(at);
    this.cursor = { row, at };
    this.read_cursor(block);
  }

  private cursor_strip(): strip {
    const { strips } = this.drawing;
    return strips[this.cursor.row - strips[0].row];
  }

  private mark_cursor(): spot | null {
    const it = this.cursor_spot();
    if (it === null) return null;
    const { top, height } = this.cursor_strip();
    const [left, right] = [it.from, it.to].map((end) => this.drawing.x.clamped_px(end));
    place_at(this.marker, left, top, right - left, height);
    return it;
  }

  private cursor_tip(): tip | null {
    const it = this.cursor_spot();
    const { left, width, bottom } = this.marker.getBoundingClientRect();
    const area = this.area.getBoundingClientRect();
    const is_seen =
      bottom > Math.max(0, area.top) && bottom <= Math.min(innerHeight, area.bottom) + 1;
    if (it === null || !is_seen) return null;
    return { labels: it.labels, x: left + width / 2, y: bottom - 8 };
  }
}
