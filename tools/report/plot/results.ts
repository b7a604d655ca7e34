// What bars and curves share: reading a series of results.

import type { coloured, datum, result_series } from "../page";
import { colour_of } from "./colours";
import type { label } from "./plot";

export function data_in(series: result_series[]): datum[] {
  return series.flatMap(({ values }) => values.filter((it) => it !== null));
}

/** All that an axis must have room for. */
export function reach(series: result_series[]): number[] {
  const data = data_in(series);
  const numbers = data.flatMap((it) => (it.unfinished ? [] : [it.value, ...(it.interval ?? [])]));
  return numbers.filter((it): it is number => Number.isFinite(it));
}

export function series_legend(series: coloured[]): label[] {
  return series.map((one, i) => {
    return { text: one.name, colour: colour_of(one, i), choice: { name: one.name } };
  });
}
