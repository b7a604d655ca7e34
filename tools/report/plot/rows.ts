// The frame of a figure that has a row of time for each pCPU or vCPU: names, grid and axis.

import type { choice } from "../page";
import { AXIS_PX, time_scale, time_ticks, x_grid, x_labels } from "./axes";
import { choice_name, type drawing, is_chosen, type strip, type view } from "./plot";
import { FONT_PX, sheet, text, widest } from "./svg";

/** More rows than these are drawn thin, unless the reader asks for a part. */
export const ROWS_PER_PART = 256;
const LINES_PER_AXIS = 32;
const ALL_THIN_ROWS_PX = 1024;
const NAME_GAP_PX = 10;

/** A pCPU, by a name, or a vCPU. */
type row_owner = string | Required<choice>;

export function row_name(owner: row_owner): string {
  return typeof owner === "string" ? owner : choice_name(owner);
}

export function row_parts(owners: row_owner[]): string[] | undefined {
  if (owners.length <= ROWS_PER_PART) return undefined;
  const parts = ["All rows"];
  for (let first = 0; first < owners.length; first += ROWS_PER_PART) {
    const last = Math.min(first + ROWS_PER_PART, owners.length) - 1;
    parts.push(`${row_name(owners[first])} to ${row_name(owners[last])}`);
  }
  return parts;
}

/**
 * No name is ever cut short. Where the guests' do not fit beside the rows, each stands above its
 * vCPUs.
 */
export function rows_frame(owners: row_owner[], row_px: number, at: view): Omit<drawing, "spot"> {
  const first = Math.max(0, at.part - 1) * ROWS_PER_PART;
  const shown = at.part === 0 ? owners : owners.slice(first, first + ROWS_PER_PART);
  const is_thin = shown.length > ROWS_PER_PART;
  const height = is_thin ? Math.ceil(ALL_THIN_ROWS_PX / shown.length) : row_px;
  const rows_per_line = 2 ** Math.max(0, Math.ceil(Math.log2(FONT_PX / height)));
  const rows_per_axis = LINES_PER_AXIS * rows_per_line;

  const x = time_scale(at);
  const ticks = time_ticks(x);
  const has_headings = widest(shown.map(row_name)) + NAME_GAP_PX > x.left;
  const rows_per_name = is_thin && has_headings ? rows_per_axis / 4 : rows_per_line;
  const page = new sheet(at.width, 4);
  const strips: strip[] = [];
  let [heading, grid, grid_top] = ["", "", page.height];

  const end_grid = (): void => void (grid += x_grid(x, ticks, grid_top, page.height));
  const add_name = (owner: row_owner): void => {
    const is_vcpu = typeof owner !== "string";
    if (is_vcpu && has_headings && owner.name !== heading) {
      end_grid();
      page.write((heading = owner.name));
      grid_top = page.height;
    }
    const name = is_vcpu && has_headings ? `v${owner.vcpu}` : row_name(owner);
    const is_marked = is_vcpu && at.chosen !== null && is_chosen(owner, at.chosen);
    const style = { "text-anchor": "end", ...(is_marked && { "text-decoration": "underline" }) };
    page.markup += text(name, x.left - NAME_GAP_PX, page.height + height / 2, style);
  };

  shown.forEach((owner, i) => {
    if (i % rows_per_name === 0) add_name(owner);
    strips.push({ row: first + i, top: page.height, height });
    page.height += height;
    const left = shown.length - 1 - i;
    if (left > 0 && ((i + 1) % rows_per_axis !== 0 || left < rows_per_axis / 4)) return;
    end_grid();
    page.markup += x_labels(x, ticks, page.height, at.width);
    grid_top = page.height += AXIS_PX;
  });
  return { markup: grid + page.markup, height: page.height, x, strips };
}
