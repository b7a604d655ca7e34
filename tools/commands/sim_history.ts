// `history`: the commands since boot, as a scenario.

import { history_lines } from "./history";
import { print, type command } from "./command";

export const main_history: command = {
  usage: "",
  details: `Only the commands that changed the host appear. Hosts and guests are spelt out, so the
scenario needs none of their files; a scheduler of your own is named by its path.`,
  examples: ["history"],
  run(ctx) {
    print(ctx, history_lines(ctx.session.history()));
  },
};
