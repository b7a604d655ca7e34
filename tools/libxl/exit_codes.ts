// The exit codes of real xl's `create`, beside 1 for a bad file.
//
// Xen: libxl's ERROR_FAIL and ERROR_INVAL, which `create` passes on without their sign.

/** An unreadable file, a weight or cap out of range, or pins outside the pool. */
export const EXIT_CREATE_FAILED = 3;

/** No file, or an unknown pool. */
export const EXIT_CREATE_INVALID = 6;
