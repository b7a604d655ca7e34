// The colours of data, which suit light and dark backgrounds alike. All else is drawn in
// `currentColor`, and so follows the reader's theme or forced colours.

import type { choice, coloured } from "../page";

export const INK = "currentColor";
export const GREY = "#98a2b0";
/** The opacity of what is not chosen. */
export const DIMMED = 0.16;

/** From the tenth on, each is as far in Oklab as can be from all before it. */
// prettier-ignore
const PALETTE = [
  "#2f6fd0", "#ee7d3b", "#2aa57c", "#8f56c9", "#e86aa6", "#4cc0e0", "#8a6238", "#a3bd35",
  "#c22f3e", "#f4b8f4", "#10f4b8", "#107010", "#f4c488", "#ac1088", "#b888f4", "#10707c",
  "#704c7c", "#a08810", "#a07094", "#ace810", "#10b828", "#5894f4", "#a0d0ac", "#5840c4",
  "#e8a0a0", "#f44034", "#5888ac", "#d040b8", "#10941c", "#58e8f4", "#1cdc64", "#acb8f4",
];

/** Steps through red, green and blue that never fall into a cycle. */
const STRIDES = [0.8191725, 0.6710436, 0.5497005];

export function palette(place: number): string {
  const channel = (stride: number): string =>
    Math.floor(56 + 176 * ((place * stride) % 1)).toString(16);
  return PALETTE[place] ?? `#${STRIDES.map(channel).join("")}`;
}

export function colour_of({ colour }: coloured, place: number): string {
  return colour === null ? GREY : palette(colour ?? place);
}

/** For text on `colour`. */
export function ink_on(colour: string): string {
  const [r, g, b] = [1, 3, 5].map((at) => (parseInt(colour.slice(at, at + 2), 16) / 255) ** 2.2);
  return 0.2126 * r + 0.7152 * g + 0.0722 * b > 0.18 ? "#000" : "#fff";
}

/** A plot that has nothing of the chosen name stays as it is. */
export function opacity_among(names: string[], name: string, chosen: choice | null): number {
  return chosen !== null && chosen.name !== name && names.includes(chosen.name) ? DIMMED : 1;
}
