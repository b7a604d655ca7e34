// What a page shows, as plain data. html.ts turns it into one offline file.
//
// All strings are plain text, never markup. series.ts makes time series from a running host.

export interface page {
  title: string;
  subtitle?: string;
  sections: section[];
}

export interface section {
  title: string;
  blocks: block[];
}

export type block = text_block | facts_block | table_block | figure;
export type figure =
  bars_figure | curve_figure | series_figure | heat_figure | timeline_figure | vcpus_figure;

/** What a reader can make stand out in all figures: a guest or a series, or one vCPU of a guest. */
export interface choice {
  name: string;
  vcpu?: number;
}

/** A paragraph. A `notable` one stands out. */
interface text_block {
  kind: "text";
  text: string;
  notable?: boolean;
}

/** A row of headline numbers. */
interface facts_block {
  kind: "facts";
  facts: [label: string, value: string][];
}

/** After the first column, those that hold numbers, with or without units, are set to the right. */
export interface table_block {
  kind: "table";
  title?: string;
  /** If given, the columns from this one on are all set to the right. */
  nr_names?: number;
  columns: string[];
  rows: (string | wait_link)[][];
}

/** A button that shows a wait in the page's `vcpus_figure`. */
export interface wait_link extends Required<choice>, time_span {
  text: string;
}

interface captioned {
  title: string;
  unit?: string;
  /** How to read it. It stands under the title, in a saved SVG too. */
  note?: string;
  /** It shares a row with the `half` figure next to it. */
  half?: boolean;
}

/** Something drawn in one colour. */
export interface coloured {
  name: string;
  /** A place in the palette, or null for grey. By default, its own place in the figure. */
  colour?: number | null;
}

/** A result. The plot computes and rounds nothing, so that it agrees with the table beside it. */
export interface datum {
  /** In the figure's unit. With null, only the text is shown. */
  value: number | null;
  interval?: [low: number, high: number];
  text: string;
  /** It is beyond any value, as is the time of a run that did not end: it leaves the axis. */
  unfinished?: boolean;
  /** Of a bar. The figure's `fills` say what that means. */
  hatched?: boolean;
}

/** A null is not shown at all. */
export interface result_series extends coloured {
  values: (datum | null)[];
}

/**
 * Horizontal bars: for each group, one from each series. A lone series without a colour gives each
 * group its own.
 */
export interface bars_figure extends captioned {
  kind: "bars";
  groups: string[];
  series: result_series[];
  fills?: { solid: string; hatched: string };
}

/** A result against a parameter: for each of its settings, a point of each series. */
export interface curve_figure extends captioned {
  kind: "curve";
  parameter: string;
  settings: string[];
  /** The settings as numbers, rising. Without them, it is drawn as bars. */
  positions?: number[];
  series: result_series[];
}

/** Figures that cover the same stretch of time zoom together. */
export interface time_span {
  start_ns: number;
  end_ns: number;
}

/** Value i of a line or a row holds from `start_ns + i * step_ns` for one step. A null is a gap. */
export interface time_steps extends time_span {
  step_ns: number;
}

export interface series_figure extends captioned, time_steps {
  kind: "series";
  lines: series_line[];
  /** Areas on top of each other, for parts of a whole. */
  stacked?: boolean;
}

export interface series_line extends coloured {
  values: (number | null)[];
}

/** Time series that are too many for lines: each is a row, stronger where its value is higher. */
export interface heat_figure extends captioned, time_steps {
  kind: "heat";
  rows: heat_row[];
  /** A value is that of the step's last event, rather than a reading at its end. */
  of_events?: boolean;
  /** Names for some of the values. */
  words?: Readonly<Record<number, string>>;
}

export interface heat_row {
  /** A pCPU's name, or a vCPU. */
  owner: string | Required<choice>;
  values: (number | null)[];
}

/** What ran on each pCPU. A guest's colour is its place in `guests`. */
export interface timeline_figure extends captioned, time_span {
  kind: "timeline";
  guests: { id: number; name: string; vcpus: number }[];
  /** When each pCPU counted as fast, and its packed pieces (plot/pieces.ts). */
  lanes: { cpu: number; fast: time_span[]; pieces: string }[];
}

/** When each vCPU ran and waited. */
export interface vcpus_figure extends captioned, time_span {
  kind: "vcpus";
  guests: { name: string; lanes: vcpu_lane[] }[];
}

export type vcpu_lane = [pieces: string, longest_wait_start_ns: number, its_end_ns: number];
