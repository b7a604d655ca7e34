// Schedulers in files of their own, as a user would write them.

import path from "node:path";
import { execute, read_command_line } from "../../tools/shell/dispatch";
import { memory_context } from "../../tools/shell/scenario";
import { TOOLS } from "../../tools/toolbox";
import { split_words } from "../../tools/libxlu/words";

let count = 0;

/**
 * Writes the built-in scheduler `base` with other `ops`, which can use `base` and the API as `x`.
 */
export function variant_of(write, base, ops, globals = "") {
  const source = path.join(__dirname, "..", "..", "sched", base);
  const text = `import * as x from "xensim/sched";
import { sched_${base}_def as base } from ${JSON.stringify(source)};
${globals}
export default { ...base, ${ops} };`;
  return write(text, `variant${count++}.ts`);
}

/** Runs any command, also one that waits, and answers what it printed. */
export async function xl(line, base_dir = ".", options = {}) {
  let output = "";
  const ctx = memory_context(base_dir, { write: (text) => (output += text), ...options });
  await execute({ ...ctx, tools: TOOLS }, read_command_line(split_words(line, null)));
  return output;
}
