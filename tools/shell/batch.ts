// `batch`: a scenario on a host of its own.

import { type command } from "../commands/command";
import { play_scenario, user_scenario } from "./scenario";

export const main_batch: command = {
  usage: "FILE",
  operands: [1, 1],
  details: `A scenario has one command a line, without the word xl. Words are quoted as in a shell,
and # starts a comment. Paths are relative to FILE; - reads standard input. The host lives in
memory, so the state file is not touched. The first line that fails stops it.`,
  examples: ["batch study.xl", "batch - < study.xl"],
  async run(ctx, { operands: [file] }) {
    const scenario = user_scenario(ctx, file);
    if (!/^\s*[^\s#]/m.test(scenario.text)) ctx.notice(`${scenario.file}: it has no commands`);
    await play_scenario(scenario, ctx);
  },
};
