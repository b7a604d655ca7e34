// Reads a text file however it was saved, and hands on clean text with LF line ends.
//
// Xen: libxl_read_file_contents(). Real xl takes the bytes as they are, and so refuses a BOM,
// UTF-16 and CRLF. Here they cost a notice.

import { isUtf8 } from "node:buffer";
import { channel } from "node:diagnostics_channel";
import fs from "node:fs";
import { stripVTControlCharacters } from "node:util";
import { MAX_FILE_BYTES } from "./limits";
import { input_error, located, type notice_fn, type source_pos } from "./errors";

/** Announces the name of each file that is about to be read. */
export const FILE_READS = channel("xensim:read");

const STDIN_FD = 0;
const READ_BUFFER = Buffer.allocUnsafe(64 * 1024);

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "no such file",
  ENOTDIR: "no such file",
  EISDIR: "it is a directory",
  EACCES: "permission denied",
};

/** Standard input, or a pipe as from `<(...)`. Neither its folder nor its name means anything. */
export function is_descriptor_name(file: string): boolean {
  return /^\/(dev|proc\/\w+)\/(fd\/|stdin$)/.test(file);
}

/** Empty at the file's end. */
export function read_chunk(fd: number): Buffer {
  for (;;) {
    try {
      return Buffer.from(READ_BUFFER.subarray(0, fs.readSync(fd, READ_BUFFER)));
    } catch (error) {
      // Whoever shares our standard input may have made it non-blocking.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}

/** Reads by chunks, because a pipe or a device has no size to ask for. */
function read_to_end(fd: number, max_bytes: number): Buffer {
  const chunks: Buffer[] = [];
  for (let size = 0; size <= max_bytes;) {
    const chunk = read_chunk(fd);
    if (chunk.length === 0) return Buffer.concat(chunks);
    chunks.push(chunk);
    size += chunk.length;
  }
  throw new Error(`it is larger than the limit of ${max_bytes / 2 ** 20} MiB`);
}

/** The contents of `file`. A failure to get them exits with `exit_code`. */
export function read_bytes(
  file: string,
  exit_code: number = 1,
  max_bytes: number = MAX_FILE_BYTES,
): Buffer {
  FILE_READS.publish(file);
  let fd = STDIN_FD;
  try {
    // Standard input may be a socket, which cannot be opened again by name.
    if (file !== "/dev/stdin") fd = fs.openSync(file, "r");
    return read_to_end(fd, max_bytes);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new input_error({ file }, `cannot be read: ${CAUSES[code] ?? message}`, exit_code);
  } finally {
    if (fd !== STDIN_FD) fs.closeSync(fd);
  }
}

/** By the BOM, or else by the zero half that every ASCII character has in UTF-16. */
function utf16_order(bytes: Buffer): "le" | "be" | null {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "be";

  // One that starts in ASCII is not UTF-16, whatever has been appended to it.
  if (!bytes.subarray(0, 4).includes(0)) return null;
  const sample = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  sample.forEach((byte, i) => (zeros[i % 2] += byte === 0 ? 1 : 0));
  if (Math.abs(zeros[0] - zeros[1]) * 8 <= sample.length) return null;
  return zeros[1] > zeros[0] ? "le" : "be";
}

function decode_utf16(bytes: Buffer, order: "le" | "be"): string {
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (order === "be" ? units.swap16() : units).toString("utf16le");
}

/** Line by line, so that a Latin-1 comment does not spoil a UTF-8 name. */
function decode_8bit(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString("utf8");
  return bytes.toString("latin1").replace(/^.+/gm, (line) => {
    const raw = Buffer.from(line, "latin1");
    return isUtf8(raw) ? raw.toString("utf8") : line;
  });
}

/** The line and column of `text[offset]`. */
export function position_in(text: string, offset: number, file: string): source_pos {
  const lines = text.slice(0, offset).split("\n");
  return { file, line: lines.length, column: lines[lines.length - 1].length + 1 };
}

/** PowerShell's `>>` appends UTF-16 to any file, and a Unix shell's appends UTF-8. */
function check_one_encoding(text: string, order: "le" | "be" | null, file: string): void {
  const refuse = (offset: number, cause: string): never => {
    throw new input_error(position_in(text, offset, file), cause);
  };
  const advice = "save the whole file as UTF-8";
  const zero = text.indexOf("\0");
  if (zero >= 0 && order === null && /^(\0[^\0]){3}/.test(text.slice(zero, zero + 6))) {
    refuse(Math.max(0, zero - 1), `the encoding changes from UTF-8 to UTF-16 here; ${advice}`);
  }
  if (zero >= 0) refuse(zero, "a zero byte: this is not text in UTF-8, UTF-16 or Latin-1");
  if (order === null) return;

  const last_line = text.slice(text.lastIndexOf("\n") + 1);
  const bytes = Buffer.from(last_line, "utf16le");
  const as_8bit = (order === "be" ? bytes.swap16() : bytes).toString("latin1");
  if (/^[ -~\t\r\n]{4,}$/.test(as_8bit)) {
    const cause = `the encoding changes from UTF-16 to UTF-8 here; ${advice}`;
    refuse(text.length - last_line.length, cause);
  }
}

export function decode_text(bytes: Uint8Array, file: string, notice: notice_fn): string {
  const buffer = Buffer.from(bytes);
  const order = utf16_order(buffer);
  const oddities: string[] = [];
  let text = order === null ? decode_8bit(buffer) : decode_utf16(buffer, order);

  if (order !== null) oddities.push("UTF-16");
  else if (text.startsWith("\ufeff")) oddities.push("a byte order mark");
  text = text.replace(/^\ufeff/, "");

  if (text.includes("\r\n")) {
    oddities.push("CRLF line ends");
    text = text.replace(/\r{1,2}\n/g, "\n");
  } else if (text.includes("\r") && !text.trimEnd().includes("\n")) {
    oddities.push("CR line ends");
    text = text.replaceAll("\r", "\n");
  }

  check_one_encoding(text, order, file);
  if (oddities.length > 0) {
    notice(located({ file }, `saved with ${oddities.join(" and ")}, which real xl would refuse`));
  }
  return text;
}

/** The lines of a command's saved output, without the colours that a terminal's log keeps. */
export function terminal_lines(text: string): string[] {
  return stripVTControlCharacters(text).split("\n");
}

export function read_text(file: string, notice: notice_fn, max_bytes?: number): string {
  return decode_text(read_bytes(file, 1, max_bytes), file, notice);
}
