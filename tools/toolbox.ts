// The commands that are built on the shell. Each is loaded only when it is run or explained.

import type { toolbox } from "./commands/command";

export const TOOLS: toolbox = (name) =>
  require(name === "help" || name === "batch" ? `./shell/${name}` : `./${name}/command`);
