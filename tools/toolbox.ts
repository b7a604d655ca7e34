// The commands that are built on the shell. Each is loaded only when it is run or explained.

import type { toolbox } from "./commands/command";

export const TOOLS: toolbox = {
  help: () => require("./shell/help"),
  batch: () => require("./shell/batch"),
  check: () => require("./check/command"),
  compare: () => require("./compare/command"),
  sweep: () => require("./sweep/command"),
  thesis: () => require("./thesis/command"),
};
