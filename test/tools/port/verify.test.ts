// The generated C of every scheduler answers as its TypeScript does, and changed C does not.
// PORT_SEEDS=200 runs it in full.

import test from "ava";
import fs from "node:fs";
import path from "node:path";
import { BUILTIN_SCHEDULERS } from "../../../tools/loader/builtin";
import { PACKAGE_ROOT } from "../../../tools/paths";
import { scratch } from "../../helpers/files";
import { find_program } from "../../helpers/programs";
import { xl } from "../../helpers/schedulers";

const write = scratch();
const dir = path.dirname(write(""));
const SEEDS = process.env.PORT_SEEDS;
const COMPILER = find_program("cc", "gcc", "clang");
const compiled = COMPILER ? test.serial : test.skip;
process.env.CC = `${COMPILER} -Werror`;

const TUTORIAL = fs.readFileSync(`${PACKAGE_ROOT}/docs/tutorial.md`, "utf8");
const tutorial_files = [...TUTORIAL.matchAll(/^```ts\n(\/\/ (\w+\.ts):.*?)^```$/gms)].map(
  ([, text, name]) => write(text, name),
);

/** The tutorial's other files are Credit or AASH but for a few lines. */
const SCHEDULERS = [
  ...BUILTIN_SCHEDULERS,
  ...tutorial_files.filter((file) => SEEDS || file.endsWith("mine.ts")),
  path.join(__dirname, "styles.ts"),
];

for (const sched of SCHEDULERS) {
  const name = path.parse(sched).name;
  compiled(
    `${name} becomes C that agrees with it, with no warning (needs a C compiler)`,
    async (t) => {
      await xl(`port ${sched} -o ${name}`, dir);
      const seeds = SEEDS ? `--seeds ${SEEDS}` : "--seed 20 --seeds 2 -j 1";
      const said = await xl(`port ${sched} --verify ${name} ${seeds}`, dir);
      t.regex(said, /agrees with \S+ on all [\d,]{5,} calls of seeds/);

      const [own] = fs.readdirSync(`${dir}/${name}`).filter((file) => file.endsWith(".c"));
      t.notRegex(fs.readFileSync(`${dir}/${name}/${own}`, "utf8"), /.{81}|[^ -~\n]| $/m);
    },
  );
}

async function failure_after(t, from, to, what) {
  await xl("port ./mine.ts -o changed --force", dir);
  const file = `${dir}/changed/mine.c`;
  const text = fs.readFileSync(file, "utf8");
  t.true(text.includes(from));
  fs.writeFileSync(file, text.replace(from, to));
  return (await t.throwsAsync(xl(`port ./mine.ts --verify changed ${what}`, dir))).message;
}

const TWO_GUESTS = `boot /dev/null cores_per_socket=1 ideal=1
create /dev/null 'name="a"'
create /dev/null 'name="b"'
run 25ms`;

compiled("a changed operator fails, with the call, both answers and a scenario", async (t) => {
  const message = await failure_after(t, "is_idle_vcpu(next) ?", "!is_idle_vcpu(next) ?", "-j 1");
  t.regex(
    message,
    /mine.c differs from mine.ts with seed 1, in do_schedule\(d\[IDLE\]v\d+\) at 0\.0+ s/,
  );
  t.regex(
    message,
    /TypeScript: runs d\[IDLE\]v\d+ without a limit\n +C: +runs \S+ for 10000000 ns/,
  );
  t.regex(fs.readFileSync(`${dir}/verify-mine-1.xl`, "utf8"), /^boot .*mine\.ts/m);
});

compiled("a fault of memory fails, with its line", async (t) => {
  write(TWO_GUESTS, "two.xl");
  const message = await failure_after(t, "next != NULL &&", "next == NULL &&", "two.xl");
  t.regex(message, /two.xl: \S+ differs from mine.ts in do_schedule.*\n.*\n +C: +(fails|crashes)/);
});

compiled("a scenario that boots twice is replayed as two hosts", async (t) => {
  write(TWO_GUESTS, "once.xl");
  write(`${TWO_GUESTS}\n${TWO_GUESTS}`, "twice.xl");
  await xl("port null -o boots", dir);
  const said = await xl("port null --verify boots once.xl twice.xl", dir);
  const [once, twice] = said.match(/(?<=agrees with null on all )\d+/g).map(Number);
  t.true(once > 0);
  t.is(twice, 2 * once);
});

test.serial("without a compiler it says so", async (t) => {
  await xl("port null -o alone", dir);
  const { CC } = process.env;
  process.env.CC = "/nowhere/cc";
  t.teardown(() => (process.env.CC = CC));
  await t.throwsAsync(xl("port null --verify alone", dir), { message: /needs a C compiler/ });
});
