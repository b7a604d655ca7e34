// A folder of guests and scenarios for each test, and the commands that wait, run in this thread.

import fs from "node:fs";
import path from "node:path";
import { input_error } from "../../../tools/libxlu/errors";
import { folder_for } from "../../helpers/files";
import { xl as run_command } from "../../helpers/schedulers";

/** pCPU 0 is twice as fast as pCPU 1. On pCPU 0, `job` takes 100 ms. */
const FILES = {
  "host.cfg": "cores_per_socket = 2\nfreq_mhz = [2000, 1000]\n",
  "job.cfg": 'name = "job"\nworkload = "busy,work=100ms"\n',
  "hog.cfg": 'name = "hog"\n',
  "fast.xl": "boot host.cfg ideal=1\ncreate job.cfg 'cpus=\"0\"'\nrun\n",
  "slow.xl": "boot host.cfg ideal=1\ncreate job.cfg 'cpus=\"1\"'\nrun\n",
  "mix.xl": "boot host.cfg\ncreate job.cfg\ncreate hog.cfg\nrun\n",
};

export function bench(t, files = {}) {
  const dir = folder_for(t);
  const at = (name) => path.join(dir, name);
  const write = (name, text) => fs.writeFileSync(at(name), text);
  for (const [name, text] of Object.entries({ ...FILES, ...files })) write(name, text);

  const notices = [];
  const notice = (text) => notices.push(text.replaceAll(`${dir}/`, ""));
  const xl = (line) =>
    run_command(/ -j |--merge/.test(line) ? line : `${line} -j 1`, dir, { notice });

  return {
    dir,
    at,
    write,
    read: (name) => fs.readFileSync(at(name), "utf8"),
    has: (name) => fs.existsSync(at(name)),
    notices,
    xl,
    refuses: (line, message) => t.throwsAsync(xl(line), { instanceOf: input_error, message }),
  };
}

/** A scheduler's file: Credit under another name. */
export const MINE = `const { sched_credit_def } = require(${JSON.stringify(require.resolve("../../../sched/credit"))});
export default { ...sched_credit_def, opt_name: "mine" };
`;
