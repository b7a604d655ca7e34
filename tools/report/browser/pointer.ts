// The mouse and the finger: point for details, click to choose, drag or turn the wheel to zoom.

import type { choice } from "../page";
import type { chooser } from "./chooser";
import { add, place_at } from "./dom";
import type { panel } from "./panel";
import { set_tooltip_source, type tip } from "./tooltip";

const MIN_DRAG_PX = 5;
const WHEEL_PX_PER_DOUBLING = 200;

/** After a scroll, another plot may be under the pointer. */
function tip_at(panels: panel[], x: number, y: number): tip | null {
  const element = document.elementFromPoint(x, y);
  const it = panels.find(({ area }) => area.contains(element));
  const spot = it?.spot_at(it.point_at(x, y));
  return spot ? { labels: spot.labels, x, y } : null;
}

export function follow_pointer(panels: panel[]): void {
  const point = ({ clientX, clientY }: MouseEvent): void =>
    set_tooltip_source(() => tip_at(panels, clientX, clientY));
  // A browser reports a move when the page scrolls, which must not take the tooltip from the keys.
  let last = "";
  addEventListener("pointermove", (event) => {
    const now = `${event.clientX} ${event.clientY}`;
    if (now !== last) point(event);
    last = now;
  });
  addEventListener("pointerdown", point);
  document.documentElement.addEventListener("mouseleave", () => set_tooltip_source(null));
}

function pixel_of(it: panel, { clientX, clientY }: MouseEvent): number {
  const { x } = it.drawing;
  return x.clamped_px(x.value(it.local(clientX, clientY).x));
}

function listen_to_wheel(it: panel): void {
  it.area.addEventListener("wheel", (event) => {
    const { ctrlKey, shiftKey, deltaX, deltaY } = event;
    const { x } = it.drawing;
    const is_sideways = Math.abs(deltaX) > Math.abs(deltaY);
    if (ctrlKey) it.zoom.scale(2 ** (deltaY / WHEEL_PX_PER_DOUBLING), x.value(pixel_of(it, event)));
    else if (is_sideways || shiftKey) it.zoom.pan((is_sideways ? deltaX : deltaY) / x.right);
    else return;
    event.preventDefault();
  });
}

export function listen_to_pointer(it: panel, choices: chooser): void {
  const { area } = it;
  const band = add(area, "div", { className: "band", hidden: true });
  let start: number | null = null;
  let was_dragged = false;
  let chosen_before: choice | null = null;

  area.onpointerdown = (event) => {
    const is_on_scrollbar = event.target === area && event.offsetX >= area.clientWidth;
    if (event.button !== 0 || is_on_scrollbar) return;
    start = pixel_of(it, event);
    was_dragged = false;
    area.setPointerCapture(event.pointerId);
  };
  area.onpointermove = (event) => {
    if (start === null) return;
    const end = pixel_of(it, event);
    const [left, width] = [Math.min(start, end), Math.abs(end - start)];
    band.hidden = width < MIN_DRAG_PX;
    place_at(band, left, 0, width, it.drawing.height);
  };
  area.onpointerup = (event) => {
    was_dragged = !band.hidden;
    if (start === null || !was_dragged) return;
    const ends = [start, pixel_of(it, event)].map((px) => it.drawing.x.value(px));
    it.zoom.show(Math.min(...ends), Math.max(...ends));
  };
  area.onlostpointercapture = () => {
    start = null;
    band.hidden = true;
  };
  area.onclick = ({ clientX, clientY, detail }) => {
    if (was_dragged || detail > 1) return;
    const point = it.point_at(clientX, clientY);
    chosen_before = choices.chosen;
    if (point) it.cursor = point;
    choices.toggle(it.spot_at(point)?.choice ?? null);
  };
  // Its first click was not meant to choose.
  area.ondblclick = () => {
    choices.choose(chosen_before);
    it.zoom.reset();
  };
  listen_to_wheel(it);
}
