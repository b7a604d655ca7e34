// V8 lays a field out for its first value. When a small integer there outgrows 31 bits or gets a
// fraction, it lays the class out anew, and throws away the machine code that knew the old layout.
// So a field that will hold a time or a ratio starts as one of these. The build sees to the fields
// of the type `s_time_t`.

const HALF = Number("0.5");

/** They equal 0 and 1, but are held as doubles. */
export const DOUBLE_0 = HALF - HALF;
export const DOUBLE_1 = HALF + HALF;
