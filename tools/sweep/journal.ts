// FILE.part: the runs that an unfinished sweep has done, in the order in which they ended.

import fs from "node:fs";
import { writing } from "../format/output";
import { write_all } from "../format/stdio";
import { input_error } from "../libxlu/errors";
import { try_lock } from "../state/lock";
import {
  obstacle,
  parse_sweep_file,
  refuse_to_replace,
  stamped,
  type finished_runs,
  type sweep_part,
} from "./file";

export class sweep_journal {
  runs: finished_runs = new Map();
  private readonly file: string;
  private readonly fd: number;
  private unlock: (() => void) | null = null;

  constructor(
    output: string,
    private readonly part: sweep_part,
    force: boolean,
  ) {
    this.file = `${output}.part`;
    this.fd = writing(output, () => fs.openSync(this.file, "a+"));
    try {
      this.unlock = writing(output, () => try_lock(this.file, this.fd));
      if (!this.unlock) throw new input_error({ file: output }, "another sweep is writing it");
      this.recover(force);
    } catch (error) {
      this.unlock?.();
      fs.closeSync(this.fd);
      throw error;
    }
  }

  /** Keeps the intact runs and nothing else, so that what follows starts on a line of its own. */
  private recover(force: boolean): void {
    const bytes = fs.readFileSync(this.fd);
    const found = parse_sweep_file(bytes);
    const why = obstacle(found, this.part);
    if (why !== null && !force) refuse_to_replace(this.file, why);
    if (why === null) this.runs = found.runs;

    const texts = [...this.runs.values()].map((rows) => stamped(this.part, rows));
    const intact = Buffer.from(texts.length > 0 ? `${this.part.header}\n${texts.join("")}` : "");
    // Mostly only the end is torn, and cutting it off risks nothing.
    const kept = intact.equals(bytes.subarray(0, intact.length)) ? intact.length : 0;
    fs.ftruncateSync(this.fd, kept);
    writing(this.file, () => write_all(this.fd, intact.subarray(kept)));
  }

  add(number: number, rows: string[]): void {
    const header = this.runs.size === 0 ? `${this.part.header}\n` : "";
    writing(this.file, () => write_all(this.fd, header + stamped(this.part, rows)));
    this.runs.set(number, rows);
  }

  /** The file stays only if it has something to resume from. */
  close(is_needed: boolean): void {
    if (!is_needed || this.runs.size === 0) fs.rmSync(this.file, { force: true });
    this.unlock!();
    fs.closeSync(this.fd);
  }
}
