// Each of RTDS's promises, against RTDS and against a variant that breaks it.

import test from "ava";
import { scratch } from "../helpers/files";
import { variant_of, xl } from "../helpers/schedulers";

const write = scratch();

function guest(name, period, budget, extratime) {
  return `create -p /dev/null 'name="${name}"'
sched-rtds -d ${name} -v all -p ${period} -b ${budget} -e ${extratime}
unpause ${name}`;
}

/** The promise, the bug, the guests of a host of one pCPU, and what follows RTDS's `do_schedule`. */
const PLANTED = [
  [
    "budgets",
    "lets a budget run twice as long",
    [guest("a", 10000, 2000, 0)],
    "prev.next_time *= 2",
  ],
  [
    "reservations",
    "keeps the budget but not the deadline of a short period",
    [guest("a", 50000, 25000, 0), guest("b", 5000, 2000, 0)],
    "if (prev.next_task.domain.domain_id === 1) prev.next_task.sched_priv.priority_level = -1",
  ],
  [
    "extratime",
    "never gives more than the budget",
    [guest("a", 10000, 2000, 1)],
    "prev.next_task.sched_priv.flags &= ~0x10",
  ],
];

for (const [promise, bug, guests, after] of PLANTED) {
  test(`${promise} holds for RTDS, and catches a variant that ${bug}`, async (t) => {
    const lines = ["boot /dev/null ideal=1", ...guests, "run 500ms"];
    const scenario = write(lines.join("\n"), `${promise}.xl`);
    const ops = `do_schedule(pool, prev, now) { base.do_schedule(pool, prev, now); ${after}; }`;

    await xl(`check --sched rtds ${scenario}`);
    const broken = xl(`check --sched ${variant_of(write, "rtds", ops)} ${scenario}`);
    await t.throwsAsync(broken, { message: new RegExp(`\\b${promise}\\b(?!\\.xl)`) });
  });
}
