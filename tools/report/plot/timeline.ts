// What ran on each pCPU, and the path of a chosen vCPU across them.

import type { choice, time_span, timeline_figure } from "../page";
import { span_of } from "./axes";
import { DIMMED, GREY, palette } from "./colours";
import { lane_painter, lane_px, type look } from "./lanes";
import { OTHERS, type piece, piece_at, unpack_pieces } from "./pieces";
import {
  choice_name,
  type drawing,
  is_chosen,
  type label,
  type place,
  type plot,
  type scale,
  type span,
  type spot,
  type strip,
  type view,
} from "./plot";
import { row_parts, rows_frame } from "./rows";
import { box_path, boxes, stroke } from "./svg";
import { show_number, show_stay } from "./units";

const FAST = { colour: "#e9a800", opacity: 0.35 };
const MAX_LEGEND_GUESTS = 64;
/** More stays than these would be lost in their own outlines. */
const MAX_OUTLINED_STAYS = 500;

interface vcpu extends Required<choice> {
  domid: number;
  /** Its guest's place. */
  guest: number;
}

interface lane {
  cpu: number;
  fast: span[];
  pieces: piece[];
}

function is_always_fast(fast: time_span[], whole: time_span): boolean {
  return fast.some((it) => it.start_ns === whole.start_ns && it.end_ns === whole.end_ns);
}

export class timeline_plot implements plot {
  readonly whole: span;
  readonly legend: label[];
  readonly parts: string[] | undefined;
  /** By the number that they have as owners of pieces. */
  private readonly vcpus: vcpu[];
  private readonly lanes: lane[];
  private readonly row_names: string[];

  constructor(private readonly figure: timeline_figure) {
    const are_alike = figure.lanes.every(({ fast }) => is_always_fast(fast, figure));
    this.whole = span_of(figure);
    this.vcpus = figure.guests.flatMap(({ id, name, vcpus }, guest) =>
      Array.from({ length: vcpus }, (_, vcpu) => ({ name, vcpu, domid: id, guest })),
    );
    this.lanes = figure.lanes.map(({ cpu, fast, pieces }) => ({
      cpu,
      fast: are_alike ? [] : fast.map(span_of),
      pieces: unpack_pieces(pieces, figure.start_ns),
    }));
    this.row_names = figure.lanes.map(({ cpu, fast }) =>
      !are_alike && is_always_fast(fast, figure) ? `fast cpu${cpu}` : `cpu${cpu}`,
    );
    this.parts = row_parts(this.row_names);
    this.legend = this.make_legend();
  }

  draw(at: view): drawing {
    const frame = rows_frame(this.row_names, lane_px(this.lanes.length), at);
    const { x, strips } = frame;
    const chosen = this.figure.guests.some((it) => it.name === at.chosen?.name) ? at.chosen : null;
    const look_of = this.looks(chosen);
    const painter = new lane_painter(x, strips.length);
    for (const it of strips) {
      painter.paint(this.lanes[it.row].pieces, it, look_of, (slice) => this.names_of(slice));
    }
    const path = chosen?.vcpu === undefined ? "" : this.path_of(chosen, x, strips);
    const markup = frame.markup + this.fast_bands(x, strips) + painter.markup() + path;
    return { ...frame, markup, spot: (row, ns) => this.spot(row, ns) };
  }

  next_slice(chosen: choice, at: number, direction: 1 | -1): place | null {
    const stays = this.stays_of(chosen);
    if (direction === 1) return stays.find(({ from }) => from >= at) ?? null;
    return stays.findLast(({ to }) => to <= at) ?? null;
  }

  private make_legend(): label[] {
    const { guests } = this.figure;
    const labels: label[] = guests.slice(0, MAX_LEGEND_GUESTS).map(({ id, name }, guest) => {
      // A narrow slice is named by its domain's id.
      const text = name.endsWith(` (d${id})`) ? name : `${name} (d${id})`;
      return { text, colour: palette(guest), choice: { name } };
    });
    const unlisted = guests.length - labels.length;
    if (unlisted > 0) labels.push({ text: `and ${show_number(unlisted)} more` });
    const has_others = ({ shares }: piece): boolean => shares.at(-1)?.owner === OTHERS;
    if (this.lanes.some(({ pieces }) => pieces.some(has_others))) {
      labels.push({ text: "small shares, merged", colour: GREY });
    }
    if (this.lanes.some(({ fast }) => fast.length > 0)) labels.push({ text: "fast pCPU", ...FAST });
    return labels;
  }

  /** What is chosen lies at the bottom of a stack, where it is easiest to read. */
  private looks(chosen: choice | null): (owner: number) => look {
    const [bright, dim] = [1, DIMMED].map((opacity) =>
      this.figure.guests.map((_, guest) => {
        return { colour: palette(guest), opacity, order: opacity === 1 ? guest - 1e6 : guest };
      }),
    );
    const others = { colour: GREY, opacity: chosen ? DIMMED : 1, order: Infinity };
    return (owner) => {
      if (owner === OTHERS) return others;
      const v = this.vcpus[owner];
      return (chosen === null || is_chosen(v, chosen) ? bright : dim)[v.guest];
    };
  }

  private names_of({ shares }: piece): string[] {
    const v = this.vcpus[shares[0].owner];
    return [choice_name(v), `d${v.domid}v${v.vcpu}`, `v${v.vcpu}`];
  }

  /** A lane's slices may hide its band, so there is a mark beside it too. */
  private fast_bands(x: scale, strips: strip[]): string {
    const bands = new boxes();
    for (const { row, top, height } of strips) {
      for (const { from, to } of this.lanes[row].fast) {
        const [left, right] = [x.clamped_px(from), x.clamped_px(to)];
        if (left === right) continue;
        bands.add(FAST.colour, FAST.opacity, box_path(left, top, right - left, height));
        bands.add(FAST.colour, 1, box_path(x.left - 6, top, 4, height));
      }
    }
    return bands.markup();
  }

  /** The pieces in which `chosen` ran, in the order of time. */
  private stays_of(chosen: choice): (place & piece)[] {
    const is_its = this.vcpus.map((v) => is_chosen(v, chosen));
    const stays = this.lanes.flatMap(({ pieces }, row) =>
      pieces
        .filter((it) => it.shares.some(({ owner }) => is_its[owner]))
        .map((it) => ({ ...it, row })),
    );
    return stays.sort((a, b) => a.from - b.from);
  }

  /** An outline round each slice of a vCPU, and a line from each to the next on another pCPU. */
  private path_of(chosen: choice, x: scale, strips: strip[]): string {
    const stays = this.stays_of(chosen).filter(({ from, to }) => to > x.from && from < x.to);
    if (stays.length > MAX_OUTLINED_STAYS) return "";
    const strip_of = (it: place): strip | undefined => strips[it.row - strips[0].row];
    const middle = ({ top, height }: strip): number => top + height / 2;

    const lines = stays.map((it, i) => {
      const [here, before] = [strip_of(it), stays[i - 1]];
      if (here === undefined || it.slices > 1) return "";
      const left = x.clamped_px(it.from);
      const outline = box_path(left, here.top + 1, x.clamped_px(it.to) - left, here.height - 2);
      const there = before?.slices === 1 && before.row !== it.row && strip_of(before);
      if (!there) return outline;
      return `${outline}M${x.clamped_px(before.to)} ${middle(there)}L${left} ${middle(here)}`;
    });
    return stroke(lines.join(""));
  }

  private vcpu_label(owner: number, suffix = ""): label {
    if (owner === OTHERS) return { text: `others${suffix}`, colour: GREY };
    const { name, vcpu, domid, guest } = this.vcpus[owner];
    return { text: `${name}, vCPU ${vcpu} (d${domid}v${vcpu})${suffix}`, colour: palette(guest) };
  }

  private spot(row: number, ns: number): spot | null {
    const { cpu, fast, pieces } = this.lanes[row];
    const it = piece_at(pieces, ns);
    if (it === null) return null;
    const is_fast = fast.some(({ from, to }) => from <= ns && ns < to);
    const labels: label[] = [{ text: is_fast ? `cpu${cpu}, fast` : `cpu${cpu}` }];
    if (it.slices > 1) labels.push({ text: `${show_number(it.slices)} slices, merged` });
    else if (it.shares.length === 0) labels.push({ text: "idle" });
    for (const { owner, fraction } of it.shares) {
      labels.push(this.vcpu_label(owner, it.slices > 1 ? `: ${show_number(100 * fraction)}%` : ""));
    }
    labels.push({ text: show_stay(it.from, it.to) });
    return { from: it.from, to: it.to, labels, choice: this.vcpus[it.shares[0]?.owner] };
  }
}
