// The file of a `replay` workload: a line `WORK SLEEP [WAIT]` for each burst, in microseconds.
// It may be far larger than a guest file, so it is read in pieces and kept packed.

import fs from "node:fs";
import { burst_reader, MAX_DIGITS, pack_number, read_burst } from "../../guests/workloads/bursts";
import { error_cause } from "../format/stdio";
import { input_error } from "../libxlu/errors";
import { MAX_TIME_NS } from "../libxlu/limits";
import { FILE_READS, read_chunk } from "../libxlu/text";

/** Packed, for a guest, and for all that `import` writes: some 25 million bursts. */
export const MAX_LOAD_BYTES = 192 * 2 ** 20;
export const LOAD_LIMIT = `the limit of ${MAX_LOAD_BYTES / 2 ** 20} MiB of packed bursts`;

const MAX_US = MAX_TIME_NS / 1000;
const [TAB, LF, CR, SPACE, HASH, ZERO] = [..."\t\n\r #0"].map((char) => char.charCodeAt(0));
const BOM = Buffer.from("\ufeff");

class load_parser {
  private readonly pieces: string[] = [];
  private readonly piece = Buffer.allocUnsafe(1 << 20);
  private filled = 0;
  private line = 1;
  private numbers = 0;
  /** The number that is being read; -1 between numbers. */
  private value = -1;
  private in_comment = false;

  constructor(private readonly file: string) {}

  take(bytes: Uint8Array): void {
    for (let i = 0; i < bytes.length; i++) {
      const byte = bytes[i];
      if (byte === LF || byte === CR) this.end_line(byte);
      else if (this.in_comment) continue;
      else if (byte >= ZERO && byte <= ZERO + 9)
        this.value = Math.max(this.value, 0) * 10 + byte - ZERO;
      else if (byte === SPACE || byte === TAB) this.end_number();
      else if (byte === HASH) this.in_comment = true;
      else throw this.bad_line();
    }
  }

  finish(): string {
    this.end_line(LF);
    this.flush();
    return this.pieces.join("");
  }

  private end_number(): void {
    if (this.value < 0) return;
    if (++this.numbers > 3) throw this.bad_line();
    if (this.value > MAX_US) throw this.error("a time is past the limit on simulated time");
    this.filled = pack_number(this.value, this.piece, this.filled);
    this.value = -1;
  }

  private end_line(byte: number): void {
    this.end_number();
    if (this.numbers === 1) throw this.bad_line();
    if (this.numbers === 2) this.filled = pack_number(0, this.piece, this.filled);
    if (this.filled + 3 * MAX_DIGITS > this.piece.length) this.flush();
    this.numbers = 0;
    this.in_comment = false;
    if (byte === LF) this.line++;
  }

  private flush(): void {
    if (this.pieces.length * this.piece.length + this.filled > MAX_LOAD_BYTES) {
      throw this.error(`past ${LOAD_LIMIT}`);
    }
    this.pieces.push(this.piece.toString("latin1", 0, this.filled));
    this.filled = 0;
  }

  private bad_line(): input_error {
    return this.error(
      "a line is WORK SLEEP [WAIT] in plain ASCII: whole microseconds, parted by blanks",
    );
  }

  private error(reason: string): input_error {
    return new input_error({ file: this.file, line: this.line }, reason);
  }
}

export function read_load(file: string): string {
  FILE_READS.publish(file);
  const parser = new load_parser(file);
  let fd = -1;
  try {
    fd = fs.openSync(file, "r");
    let chunk = read_chunk(fd);
    if (BOM.equals(chunk.subarray(0, BOM.length))) chunk = chunk.subarray(BOM.length);
    for (; chunk.length > 0; chunk = read_chunk(fd)) parser.take(chunk);
  } catch (error) {
    if (error instanceof input_error) throw error;
    throw new input_error({ file }, `cannot be read: ${error_cause(error)}`);
  } finally {
    if (fd >= 0) fs.closeSync(fd);
  }
  return parser.finish();
}

/** Null if `bursts` can be replayed. */
export function bursts_problem(bursts: string): string | null {
  const not_packed = "it is not a load as 'history' writes it";
  if (/[^A-Za-z]/.test(bursts)) return not_packed;
  const reader = new burst_reader();
  let has_work = false;
  while (reader.offset < bursts.length) {
    read_burst(reader, bursts);
    if (!(Math.max(reader.work_us, reader.sleep_us, reader.wait_us) <= MAX_US)) return not_packed;
    has_work ||= reader.work_us > 0;
  }
  return has_work ? null : "no burst has any work";
}
