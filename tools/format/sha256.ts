// The hash behind every checksum and digest.

import { createHash } from "node:crypto";

/** Of `parts`, one after the other, in hexadecimal. */
export function sha256(parts: readonly (string | Uint8Array)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
}
