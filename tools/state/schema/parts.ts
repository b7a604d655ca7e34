// The pieces that the journal's schemas are made of.

import * as v from "valibot";

export const TEXT = v.string();
export const FLAG = v.boolean();
export const NUMBER = v.number();
export const COUNT = v.pipe(NUMBER, v.safeInteger(), v.minValue(0));
export const CPUS = v.array(COUNT);

/** A schema for each field of `T`, so that a new field cannot slip into the format unnoticed. */
export type fields<T> = { [key in keyof T]-?: v.GenericSchema<T[key]> };
