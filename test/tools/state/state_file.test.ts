// The host between commands. Most tests run them in this process; those about processes spawn.

import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import { promisify } from "node:util";
import test from "ava";
import { read_scenario, run_scenario } from "../../../tools/shell/scenario";
import { read_journal, write_journal } from "../../../tools/state/journal";
import { take_lock } from "../../../tools/state/lock";
import { MS } from "../../helpers/host";
import { stored, XL } from "../../helpers/stored";

const SCENARIO = read_scenario(`${__dirname}/fixtures/every-operation.xl`, () => {});

const create = (name) => `create -q /dev/null 'name="${name}"'`;

test("commands one at a time give what batch gives", (t) => {
  const host = stored(t);
  fs.copyFileSync(`${__dirname}/fixtures/tasks.json`, `${host.dir}/tasks.json`);
  for (const line of SCENARIO.text.split("\n")) if (/^\w/.test(line)) host.xl(line);
  const expected = run_scenario(SCENARIO).stats();
  t.deepEqual(host.stats(), expected);

  for (const kind of ["view", "stats"]) fs.writeFileSync(`${host.file}.${kind}-cache`, "{ torn");
  t.deepEqual(host.stats(), expected);
  t.regex(host.xl("list"), /^www /m);
});

test("-o never overwrites the state file, under any name", (t) => {
  const host = stored(t);
  host.xl(create("a"));
  const before = host.text();
  const { status, stderr } = host.shell('ln -s host.json link && "$0" stats -o link');
  t.deepEqual([status, host.text()], [1, before]);
  t.regex(stderr, /^link: this is the host's state file/);
});

test("a state file of format 1 is still read", (t) => {
  const host = stored(t);
  fs.copyFileSync(`${__dirname}/fixtures/format-1.json`, host.file);
  const kinds = ({ operations }) => operations.map(({ op }) => op);
  t.deepEqual(kinds(read_journal(host.file)), kinds(run_scenario(SCENARIO)));

  host.xl("run 1s");
  // www's vCPU 0 has had pCPU 1 to itself for all but the 100 ms of its pause.
  t.like(host.stats(), {
    time_ns: 2000 * MS,
    seed: 7,
    domains: [
      { name: "Domain-0", cpu_ns: 0 },
      { name: "www", weight: 128, cap: 100, vcpus: [{ cpu_ns: 1900 * MS }, { cpu_ns: 100 * MS }] },
      { name: "db", programs: [{ name: "periodic" }, { response: { count: 9 } }] },
    ],
  });
});

test("a command without a host boots the default one, and says so once", (t) => {
  const host = stored(t);
  host.xl("list");
  host.xl("run 1ms");
  t.is(host.notices.length, 1);
  t.regex(host.notices[0], /booting the default, opteron-1f7s with sched=aash/);
});

test("a guest file counts only at create", (t) => {
  const host = stored(t);
  fs.writeFileSync(`${host.dir}/g.cfg`, 'name = "g"\nworkload = "busy,work=5ms"\n');
  for (const line of ["boot ideal=1 sched=credit", `create g.cfg 'cpus="0"'`]) host.xl(line);
  fs.rmSync(`${host.dir}/g.cfg`);
  host.xl("run");
  t.is(host.stats().time_ns, 5 * MS);
});

test("a failed command leaves the file as it was, and the lock free", (t) => {
  const host = stored(t);
  for (const line of [create("a"), `${create("b")} -p`]) host.xl(line);
  const before = host.text();
  for (const line of ["shutdown -a", create("a"), "boot sched=none"]) t.throws(() => host.xl(line));
  t.is(host.text(), before);
  host.xl("destroy b");
  t.is(host.stats().domains.length, 1);
});

test("a file that cannot be read is named, and kept until boot --force copies it", (t) => {
  const host = stored(t);
  host.xl(create("a"));
  const good = host.text();
  const damages = [
    [good.slice(0, -20), /cut short/],
    ["[1, 2]", /no format number/],
    [good.replace('"name":"a"', '"name":"b"'), /checksum/],
    [good.replace('"vcpus":1', '"vcpus":"1"'), /entries\[1\]\.config\.vcpus/],
    [good.replace('"format": 2', '"format": 3'), /later version/],
  ];
  for (const [text, cause] of damages) {
    fs.writeFileSync(host.file, text);
    for (const line of ["list", "stats", "history", "run 1s", "boot"]) {
      const { message } = t.throws(() => host.xl(line), { name: "input_error", message: cause });
      t.true(message.startsWith(host.file));
    }
    t.is(host.text(), text);
    host.xl("boot --force");
    const kept = /kept as (.*)\.$/.exec(host.notices.at(-1))[1];
    t.is(fs.readFileSync(kept, "utf8"), text);
  }
  t.is(fs.readdirSync(host.dir).filter((name) => name.includes("kept")).length, damages.length);
});

test("an empty file is no host, unless it has held one", (t) => {
  const host = stored(t);
  fs.writeFileSync(host.file, "");
  host.xl(create("a"));
  fs.writeFileSync(host.file, "");
  t.throws(() => host.xl("list"), { message: /it has been emptied/ });
  host.xl("boot");
  t.deepEqual(host.stats().domains, []);
});

test("what a killed writer left is cleared away, and a live one's is not", (t) => {
  const host = stored(t);
  const [dead, alive] = [spawnSync("true").pid, process.ppid].map(
    (pid) => `${host.file}.xensim-${pid}.tmp`,
  );
  for (const file of [dead, alive]) fs.writeFileSync(file, "{");
  host.xl("boot");
  t.deepEqual(
    [dead, alive].map((file) => fs.existsSync(file)),
    [false, true],
  );
});

test("other results than before are mentioned once", (t) => {
  const host = stored(t);
  for (const line of ["boot", create("a"), "run 1ms"]) host.xl(line);
  const journal = read_journal(host.file);
  write_journal(host.file, journal, [...journal.digests.slice(0, 2), "of other code"]);
  for (const line of ["list", "stats", "run 1ms", "stats"]) host.xl(line);
  t.is(host.notices.length, 1);
  t.regex(host.notices[0], /from entry 2 \(run\) on/);
});

/** A stored host under a scheduler whose slice is the expression `slice`. */
function with_slice(t, slice) {
  const host = stored(t);
  const edit = (to) =>
    fs.writeFileSync(
      `${host.dir}/mine.ts`,
      `import { sched_credit_def as base } from "xensim/sched";
      export default { ...base, do_schedule(pool, prev, now) {
        base.do_schedule(pool, prev, now);
        prev.next_time = ${to};
      } };`,
    );
  edit(slice);
  const xl = (lines) => host.shell(lines.map((line) => `"$0" ${line}`).join(" && ")).stderr;
  return { edit, xl };
}

const BOOT_TWO = [
  "boot /dev/null ideal=1 sched=./mine.ts",
  `${create("a")} 'workload="busy,work=25ms"'`,
  create("b"),
];

test("a trace says that the code has changed, and which programs no longer finish", (t) => {
  const { edit, xl } = with_slice(t, "30e6");
  t.is(xl([...BOOT_TWO, "run"]), "");
  edit("1e6");
  const said = xl(["trace -f switches --to 1ms", "trace -f switches"]);
  t.is(said.match(/has changed: from entry 3 \(run\)/g).length, 1);
  t.regex(said, /the programs of a have not finished/);
});

test("a scheduler that draws from Math.random() is called not deterministic", (t) => {
  const { xl } = with_slice(t, "1e6 + Math.floor(1e6 * Math.random())");
  const said = xl([...BOOT_TWO, create("c"), "run 1s", "rename a d", "trace -f switches"]);
  t.is(said.match(/not deterministic: from entry 4 \(run\)/g).length, 2);
});

test("without file locks, commands take turns through a file, which a dead one does not hold", (t) => {
  const host = stored(t);
  fs.writeFileSync(
    `${host.dir}/no-locks.js`,
    `const Module = require("module"), load = Module._load;
    Module._load = (name, ...rest) => {
      if (name === "fs-native-extensions") throw new Error("Cannot find addon");
      return load(name, ...rest);
    };`,
  );
  fs.writeFileSync(`${host.file}.lock.pid`, `${spawnSync("true").pid} ${os.hostname()}`);
  const creates = ["a", "b", "c"].map((name) => `"$0" ${create(name)} &`).join(" ");
  const { stderr } = host.shell(
    `export NODE_OPTIONS='-r ./no-locks.js'; "$0" boot; ${creates} wait`,
  );
  t.regex(stderr, /^[^\n]*there are no file locks here[^\n]*\n$/);
  t.is(host.stats().domains.length, 3);
  t.false(fs.existsSync(`${host.file}.lock.pid`));
});

test("an entry that fails is named, and history and boot still work", (t) => {
  const host = stored(t);
  host.xl("boot");
  const { boot } = read_journal(host.file);
  write_journal(host.file, { boot, operations: [{ op: "pause", domid: 5 }] }, []);
  t.throws(() => host.xl("list"), { message: /^entry 1 of the host's history \(pause\)/ });
  t.regex(host.xl("history"), /\npause 5\n$/);
  host.xl("boot");
  t.deepEqual(host.stats().domains, []);
});

test("twenty creates at once all land", async (t) => {
  const host = stored(t);
  const names = Array.from({ length: 20 }, (_, i) => `g${i}`);
  const start = (name) =>
    promisify(execFile)(XL, ["create", "/dev/null", `name="${name}"`], { env: host.env });
  await Promise.all(names.map(start));
  const created = host.stats().domains.map(({ name }) => name);
  t.deepEqual(created.sort(), names.sort());
});

for (const signal of ["SIGKILL", "SIGINT"] as const) {
  test(`${signal} during a run leaves the host as it was`, async (t) => {
    const host = stored(t);
    host.xl(create("a"));
    const before = host.text();
    const env = { ...host.env, DEBUG: "sched:*" };
    const child = spawn(XL, ["run", "90d"], { env, stdio: ["ignore", "ignore", "pipe"] });
    await once(child.stderr, "data");
    child.kill(signal);
    t.deepEqual(await once(child, "exit"), [null, signal]);
    t.is(host.text(), before);
    take_lock(host.file, t.fail)();
  });
}

test("a write that runs out of room leaves the host as it was", (t) => {
  const host = stored(t);
  host.xl("boot");
  const [before, files] = [host.text(), fs.readdirSync(host.dir)];
  const { status, stderr } = host.shell(`ulimit -f 1; "$0" ${create("a")}`);
  t.is(status, 1);
  t.is(stderr, `${host.file}: cannot write it: file too large\n`);
  t.is(host.text(), before);
  t.deepEqual(fs.readdirSync(host.dir), files);
});

test("a reader that leaves early causes no complaint", (t) => {
  const host = stored(t);
  host.xl(`${create("a")} maxvcpus=4096`);
  const { stdout, stderr } = host.shell(`"$0" vcpu-list | head -n 1`);
  t.regex(stdout, /^Name .*\n$/);
  t.is(stderr, "");
});

test("installed as xensim, its advice does not name the real xl", (t) => {
  const { stderr } = stored(t).shell(`ln -s "$0" xensim; ./xensim list`);
  t.regex(stderr, /'xensim boot' starts another/);
});

test("list loads no simulator", (t) => {
  const host = stored(t);
  host.xl("run 1s");
  const probe = "process.on('exit', () => console.error(Object.keys(require.cache).join()))";
  fs.writeFileSync(`${host.dir}/probe.js`, probe);
  const { stderr } = host.shell(`node -r ./probe.js "$0" list`);
  t.regex(stderr, /xl_list\.js/);
  t.notRegex(stderr, /dist\/(hw|sched|guests|xen\/common)\/|node_modules/);
});

test("batch reads standard input, stops at the failing line, and leaves no state", (t) => {
  const host = stored(t);
  const { status, stdout, stderr } = host.shell(
    `printf 'boot\\ninfo nr_cpus # eight\\n\\ncreate\\ninfo\\n' | "$0" batch -`,
  );
  t.deepEqual([status, stdout, stderr], [6, "8\n", "<stdin>:4: Config file not specified\n"]);
  t.deepEqual(fs.readdirSync(host.dir), []);
});
