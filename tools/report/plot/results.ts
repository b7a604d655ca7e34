// What bars and curves share: reading a series of results.

import type { datum, result_series } from "../page";
import { colour_of } from "./colours";
import type { label } from "./plot";
import { show_number } from "./units";

export function datum_of({ values }: result_series, index: number): datum | null {
  const it = values[index] ?? null;
  return typeof it === "number" ? { value: it, text: show_number(it) } : it;
}

/** All that an axis must have room for. */
export function reach(series: result_series[]): number[] {
  const data = series.flatMap((one) => one.values.flatMap((_, i) => datum_of(one, i) ?? []));
  const numbers = data.flatMap((it) => (it.unfinished ? [] : [it.value, ...(it.interval ?? [])]));
  return numbers.filter((it): it is number => Number.isFinite(it));
}

export function series_legend(series: result_series[]): label[] {
  return series.map((one, i) => {
    return { text: one.name, colour: colour_of(one, i), choice: { name: one.name } };
  });
}
