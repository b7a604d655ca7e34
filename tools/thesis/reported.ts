// The thesis's own numbers, in percent. They are only ever set beside the simulator's.

export interface reported_result {
  what: string;
  thesis: number;
  /** The model may be adjusted to meet it. The others are predictions. */
  fitted: boolean;
}

function fitted(what: string, thesis: number): reported_result {
  return { what, thesis, fitted: true };
}

function predicted(what: string, thesis: number): reported_result {
  return { what, thesis, fitted: false };
}

export const REPORTED = {
  "3.2-mcf": fitted("mcf's worst slowdown from migration", 4),
  "3.3-fftw": fitted("FFT-W alone", 31),
  "3.4.1-a": fitted("sixtrack, crafty, mcf, equake", 11),
  "3.4.1-b": fitted("gzip, sixtrack, mcf, swim", 14),
  "3.4.1-c": predicted("mesa, perlbmk, equake, swim", 16.27),
  "3.4.2-blast": fitted("BLAST beside an aware guest", 20),
  "3.4.2-sixtrack": predicted("sixtrack in the aware guest", 13),
  "3.4.2-aware": predicted("the aware guest's mean", 6.7),
  "3.5.1-eon": fitted("eon beside BLAST", 36),
  "3.5.1-blast": predicted("BLAST beside eon", 8),
  "3.5.2-blast": predicted("BLAST beside blackscholes", 17),
  "3.5.2-blackscholes": fitted("blackscholes beside BLAST", 0),
  "3.5.3-fftw": predicted("FFT-W beside BLAST", 27),
  "3.5.3-blast": predicted("BLAST beside FFT-W", 6),
} as const;

export type result_id = keyof typeof REPORTED;
