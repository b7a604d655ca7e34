// Each scheduler against the schedules that Xen's own code produced, switch for switch.

import fs from "node:fs";
import path from "node:path";
import test from "ava";
import { read_scenario, run_scenario } from "../../tools/shell/scenario";
import { switch_log } from "../helpers/host";

const RECORDINGS = path.join(__dirname, "../recordings");
const CONTEXT_LINES = 5;

function first_difference(ours, xens) {
  let at = 0;
  while (at < xens.length && ours[at] === xens[at]) at++;
  if (at === xens.length && ours.length === xens.length) return null;
  return [
    `line ${at + 1} differs:`,
    ...xens.slice(Math.max(0, at - CONTEXT_LINES), at).map((line) => `      ${line}`),
    ...xens.slice(at, at + CONTEXT_LINES).map((line) => `Xen:  ${line}`),
    ...ours.slice(at, at + CONTEXT_LINES).map((line) => `here: ${line}`),
  ].join("\n");
}

function test_recordings(group, sched) {
  for (const name of fs.readdirSync(path.join(RECORDINGS, group))) {
    test(`${sched} reproduces ${group}/${name}`, (t) => {
      const folder = path.join(RECORDINGS, group, name);
      const log = switch_log();
      const scenario = read_scenario(path.join(folder, "scenario.xl"), () => {});
      run_scenario(scenario, { listeners: [log], params: [`sched=${sched}`] });

      const ours = log.switches.map((s) => `${s.time} cpu${s.cpu} ${s.prev} ${s.next}`);
      const xens = fs.readFileSync(path.join(folder, "switches.log"), "utf8").trimEnd().split("\n");
      const difference = first_difference(ours, xens);
      t.true(difference === null, difference ?? undefined);
    });
  }
}

test_recordings("credit", "credit");
test_recordings("credit", "aash");
test_recordings("credit2", "credit2");
test_recordings("null", "null");
test_recordings("rtds", "rtds");
