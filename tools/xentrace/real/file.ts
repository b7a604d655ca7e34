// A real host's xentrace file: where each pCPU's windows are, and a cursor over its records.
// Memory holds two numbers for each window, and one piece of a window for each pCPU.

import fs from "node:fs";
import { error_cause } from "../../format/stdio";
import { input_error } from "../../libxlu/errors";
import { MAX_CPU_NUMBER } from "../../libxlu/limits";
import { FILE_READS } from "../../libxlu/text";
import * as trc from "../records";

const PIECE_BYTES = 1 << 14;
const MAX_RECORD_BYTES = 12 + 4 * trc.TRACE_EXTRA_MAX;
const COMPRESSED = /^(1f8b|fd377a58|28b52ffd|425a68|504b)/;

export class trace_file {
  /** By pCPU, the offset and then the size of the records of each of its windows. */
  readonly windows = new Map<number, number[]>();
  /** The offsets at which the second round of windows starts, and the last. */
  second_round = Infinity;
  last_round = 0;
  /** Whole windows end here. It is less than `size` if the file is cut off or damaged. */
  whole_bytes = 0;
  readonly size: number;
  /** The high word of some early timestamp. Times leave it out, so that they stay exact. */
  epoch = -1;
  private fd = -1;

  /** `on_read` hears of the bytes of records as cursors pass them. */
  constructor(
    readonly name: string,
    readonly on_read: (bytes: number) => void = () => {},
  ) {
    FILE_READS.publish(name);
    const stats = this.attempt(() => fs.statSync(name));
    if (stats.isDirectory()) throw this.error("cannot be read: it is a directory");
    if (!stats.isFile()) throw this.error("a trace is read several times, so save it to a file");
    this.size = stats.size;
    this.while_open(() => this.find_windows());
  }

  error(reason: string): input_error {
    return new input_error({ file: this.name }, reason);
  }

  while_open<T>(action: () => T): T {
    this.fd = this.attempt(() => fs.openSync(this.name, "r"));
    try {
      return action();
    } finally {
      fs.closeSync(this.fd);
    }
  }

  read(into: Uint8Array, bytes: number, offset: number): void {
    const got = this.attempt(() => fs.readSync(this.fd, into, 0, bytes, offset));
    if (got < bytes) throw this.error("it has shrunk while it was being read");
  }

  private find_windows(): void {
    const header = Buffer.alloc(trc.WINDOW_HEADER_BYTES);
    for (let last_cpu = -1; this.whole_bytes + header.length <= this.size;) {
      this.read(header, header.length, this.whole_bytes);
      const [cpu, size] = [header.readUInt32LE(4), header.readUInt32LE(8)];
      const start = this.whole_bytes + header.length;
      if (header.readUInt32LE(0) !== trc.TRC_CPU_CHANGE_HEADER || cpu > MAX_CPU_NUMBER) break;

      if (cpu <= last_cpu) this.last_round = start;
      if (cpu <= last_cpu) this.second_round = Math.min(this.second_round, start);
      if (start + size > this.size) return;
      if (!this.windows.has(cpu)) this.windows.set(cpu, []);
      this.windows.get(cpu)!.push(start, size);
      this.whole_bytes = start + size;
      last_cpu = cpu;
    }
    if (this.whole_bytes > 0) return;

    const record = "record one with 'xentrace -D -e 0x21000 -T 10 FILE'";
    if (this.size === 0) throw this.error(`it is empty; ${record}`);
    if (COMPRESSED.test(header.toString("hex"))) throw this.error("it is compressed; unpack it");
    throw this.error(`this is not a binary file of xentrace's; ${record}`);
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw this.error(`cannot be read: ${error_cause(error)}`);
    }
  }
}

/** Goes through one pCPU's records, in the order in which it wrote them. */
export class record_cursor {
  event = 0;
  /** In cycles. A record without a timestamp keeps that of the one before. */
  time = -Infinity;
  nr_words = 0;
  /** Where in the file the piece is that holds the record. */
  offset = 0;

  private readonly piece = new Uint8Array(PIECE_BYTES);
  private readonly view = new DataView(this.piece.buffer);
  private readonly windows: number[];
  private next_window = 0;
  /** The bytes of the window from `offset` on, and how many of them the piece has. */
  private left = 0;
  private filled = 0;
  /** Within the piece: the record's words, and its end. */
  private words = 0;
  private end = 0;

  constructor(
    private readonly file: trace_file,
    readonly cpu: number,
  ) {
    this.windows = file.windows.get(cpu)!;
  }

  /** False after the last record. */
  next(): boolean {
    const may_straddle = this.end + MAX_RECORD_BYTES > this.filled && this.filled < this.left;
    if ((may_straddle || this.end === this.left) && !this.refill()) return false;

    const at = this.end;
    const header = this.view.getInt32(at, true);
    this.event = header & trc.TRC_EVENT_MASK;
    this.nr_words = (header >> trc.TRACE_EXTRA_SHIFT) & trc.TRACE_EXTRA_MAX;
    this.words = at + (header & trc.TRC_HD_CYCLE_FLAG ? 12 : 4);
    this.end = this.words + 4 * this.nr_words;
    if (this.end > this.filled) throw this.damaged("a record runs past the end of its window");
    if (header & trc.TRC_HD_CYCLE_FLAG) this.time = this.time_at(at + 4);
    return true;
  }

  word(index: number): number {
    return this.view.getUint32(this.words + 4 * index, true);
  }

  /** The timestamp in the words from `index` on. */
  time_word(index: number): number {
    return this.time_at(this.words + 4 * index);
  }

  damaged(how: string): input_error {
    const place = `damaged near byte ${this.offset + this.words}, on pCPU ${this.cpu}`;
    const whole = this.windows[this.next_window - 2] - trc.WINDOW_HEADER_BYTES;
    return this.file.error(`${place}: ${how}. 'head -c ${whole}' keeps what comes before`);
  }

  private time_at(at: number): number {
    const high = this.view.getUint32(at + 4, true);
    if (this.file.epoch < 0) this.file.epoch = high;
    return (high - this.file.epoch) * 2 ** 32 + this.view.getUint32(at, true);
  }

  private refill(): boolean {
    this.file.on_read(this.end);
    this.offset += this.end;
    this.left -= this.end;
    this.end = 0;
    while (this.left === 0) {
      if (this.next_window === this.windows.length) return false;
      this.offset = this.windows[this.next_window++];
      this.left = this.windows[this.next_window++];
    }
    this.filled = Math.min(this.left, PIECE_BYTES);
    if (this.left % 4 !== 0) throw this.damaged("a window's size is no whole number of words");
    this.file.read(this.piece, this.filled, this.offset);
    return true;
  }
}
