// Numbers and times for people. The toolstack uses these too, for a page's text and tables.

const TIME_UNITS: readonly [name: string, ns: number][] = [
  ["s", 1e9],
  ["ms", 1e6],
  ["µs", 1e3],
  ["ns", 1],
];

const GROUPED = new Intl.NumberFormat("en-US", { maximumFractionDigits: 9 });

function unit_for(ns: number): [name: string, ns: number] {
  return TIME_UNITS.find(([, size]) => ns >= size) ?? TIME_UNITS[0];
}

/** Three significant digits, or all those before the point. */
export function show_number(value: number): string {
  return GROUPED.format(Math.abs(value) >= 100 ? Math.round(value) : +value.toPrecision(3) + 0);
}

/** With the digits that tell multiples of `step` apart. */
export function show_to_step(value: number, step: number): string {
  const digits = Math.min(20, Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)));
  return (Number(value.toFixed(digits)) + 0).toLocaleString("en-US", {
    maximumFractionDigits: digits,
  });
}

export function show_duration(ns: number): string {
  const [name, size] = unit_for(ns);
  return `${show_number(ns / size)} ${name}`;
}

/** To the nanosecond, in the unit that suits `scale_ns`. */
export function show_instant(ns: number, scale_ns = ns): string {
  const [name, size] = unit_for(scale_ns);
  const fraction = `.${String(size + (ns % size)).slice(1)}`.replace(/\.?0*$/, "");
  return `${GROUPED.format(Math.floor(ns / size))}${fraction} ${name}`;
}

export function show_span(start_ns: number, end_ns: number): string {
  return `${show_instant(start_ns, end_ns)} to ${show_instant(end_ns)}`;
}

export function show_stay(start_ns: number, end_ns: number): string {
  return `${show_span(start_ns, end_ns)} (${show_duration(end_ns - start_ns)})`;
}
