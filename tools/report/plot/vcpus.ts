// A row for each vCPU: when it ran, and when it waited to.

import type { choice, vcpus_figure } from "../page";
import { span_of } from "./axes";
import { DIMMED, INK } from "./colours";
import { lane_painter, lane_px, type look } from "./lanes";
import { type piece, piece_at, unpack_pieces, WAITING } from "./pieces";
import {
  choice_name,
  type drawing,
  is_chosen,
  type label,
  type place,
  type plot,
  type span,
  type spot,
  type view,
} from "./plot";
import { row_parts, rows_frame } from "./rows";
import { box_path, stroke } from "./svg";
import { show_duration, show_number, show_stay } from "./units";

const RUNNING_COLOUR = "#8fb4d9";
const WAITING_COLOUR = "#c8322b";

const LEGEND: label[] = [
  { text: "running", colour: RUNNING_COLOUR },
  { text: "waiting for a pCPU", colour: WAITING_COLOUR },
  { text: "its longest wait", colour: INK, fill: "hollow" },
];

function looks(opacity: number): (owner: number) => look {
  const waiting = { colour: WAITING_COLOUR, opacity, order: 0 };
  const running = { colour: RUNNING_COLOUR, opacity, order: 1 };
  return (owner) => (owner === WAITING ? waiting : running);
}

function names_of({ from, to, shares: [{ owner }] }: piece): string[] {
  if (owner !== WAITING) return [`cpu${owner - 1}`];
  return [`waits ${show_duration(to - from)}`, show_duration(to - from)];
}

function describe({ slices, shares }: piece): label[] {
  if (shares.length === 0) return [{ text: "blocked, paused or absent" }];
  const labels = shares.map(({ owner, fraction }) => {
    const it = LEGEND[owner === WAITING ? 1 : 0];
    if (slices > 1) return { ...it, text: `${it.text}: ${show_number(100 * fraction)}%` };
    return owner === WAITING ? it : { ...it, text: `running on cpu${owner - 1}` };
  });
  return slices > 1 ? [{ text: `${show_number(slices)} stays, merged` }, ...labels] : labels;
}

export class vcpus_plot implements plot {
  readonly whole: span;
  readonly legend = LEGEND;
  readonly parts: string[] | undefined;
  private readonly vcpus: Required<choice>[];
  private readonly pieces: piece[][];
  private readonly longest: (place | null)[];

  constructor(figure: vcpus_figure) {
    const lanes = figure.guests.flatMap((guest) => guest.lanes);
    this.whole = span_of(figure);
    this.vcpus = figure.guests.flatMap(({ name, lanes }) =>
      lanes.map((_, vcpu) => ({ name, vcpu })),
    );
    this.pieces = lanes.map(([pieces]) => unpack_pieces(pieces, figure.start_ns));
    this.longest = lanes.map(([, from, to], row) => (to > from ? { row, from, to } : null));
    this.parts = row_parts(this.vcpus);
  }

  draw(at: view): drawing {
    const frame = rows_frame(this.vcpus, Math.min(22, lane_px(this.vcpus.length)), at);
    const { x, strips } = frame;
    const chosen = at.chosen && this.row_of(at.chosen) >= 0 ? at.chosen : null;
    const painter = new lane_painter(x, strips.length);
    const over_merged = new lane_painter(x, strips.length);
    let outlines = "";
    for (const it of strips) {
      const is_bright = chosen === null || is_chosen(this.vcpus[it.row], chosen);
      painter.paint(this.pieces[it.row], it, looks(is_bright ? 1 : DIMMED), names_of);
      const wait = this.longest[it.row];
      if (!wait || !is_bright || it.height < 8 || wait.to <= x.from || wait.from >= x.to) continue;
      if (piece_at(this.pieces[it.row], wait.from)!.slices > 1) {
        const exact = { ...wait, slices: 1, shares: [{ owner: WAITING, fraction: 1 }] };
        over_merged.paint([exact], it, looks(1), names_of);
      }
      const left = x.clamped_px(wait.from);
      outlines += box_path(left, it.top + 1, x.clamped_px(wait.to) - left, it.height - 2);
    }
    const markup =
      frame.markup +
      painter.markup() +
      over_merged.markup() +
      stroke(outlines, { "stroke-width": 1.5 });
    return { ...frame, markup, spot: (row, ns) => this.spot(row, ns) };
  }

  row_of(chosen: choice): number {
    return this.vcpus.findIndex((v) => is_chosen(v, chosen));
  }

  longest_wait(chosen: choice): place | null {
    const waits = this.longest.flatMap((it) =>
      it && is_chosen(this.vcpus[it.row], chosen) ? it : [],
    );
    return waits.sort((a, b) => b.to - b.from - (a.to - a.from))[0] ?? null;
  }

  /** The longest wait is known exactly, even where the row's pieces are merged. */
  private spot(row: number, ns: number): spot | null {
    const [wait, it] = [this.longest[row], piece_at(this.pieces[row], ns)];
    if (it === null) return null;
    const is_longest = wait !== null && wait.from <= ns && ns < wait.to;
    const { from, to } = is_longest ? wait : it;
    const state = is_longest ? [{ ...LEGEND[1], text: "waiting: its longest wait" }] : describe(it);
    const labels = [
      { text: choice_name(this.vcpus[row]) },
      ...state,
      { text: show_stay(from, to) },
    ];
    return { from, to, labels, choice: this.vcpus[row] };
  }
}
