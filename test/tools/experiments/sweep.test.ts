import { spawnSync } from "node:child_process";
import fs from "node:fs";
import test from "ava";
import { memory_context } from "../../../tools/shell/scenario";
import { TOOLS } from "../../../tools/toolbox";
import { run_sweep } from "../../../tools/sweep/sweep";
import { parse_sweep_file, WHOLE } from "../../../tools/sweep/file";
import { plan_sweep } from "../../../tools/sweep/plan";
import { notice_digest } from "../../../tools/experiments/notices";
import { read_works } from "../../../tools/experiments/work";
import { find_program, test_with } from "../../helpers/programs";
import { XL } from "../../helpers/stored";
import { bench, MINE } from "./bench";

const PARALLEL = find_program("parallel");
const parallel_test = test_with("parallel", PARALLEL);

/** Six runs, of two rows each. */
const SWEEP = "sweep mix.xl --set sched=credit,aash --seeds 3";

/** For cells without commas. */
function columns(csv, ...names) {
  const [header, ...rows] = csv
    .trimEnd()
    .split("\n")
    .map((line) => line.split(","));
  return rows.map((row) => names.map((name) => row[header.indexOf(name)]).join(" "));
}

function first_lines(text, count) {
  return `${text.split("\n").slice(0, count).join("\n")}\n`;
}

test("every combination is run, the first parameter changing slowest", async (t) => {
  const csv = await bench(t).xl(
    "sweep slow.xl --set freq_mhz=1000,2000 sched=null,credit --seeds 2",
  );
  const expected = [1000, 2000].flatMap((mhz) =>
    ["null", "credit"].flatMap((sched) => [1, 2].map((seed) => `${mhz} ${sched} ${seed} job`)),
  );
  t.deepEqual(columns(csv, "freq_mhz", "sched", "seed", "domain"), expected);
  t.deepEqual(columns(csv, "run").map(Number), [1, 2, 3, 4, 5, 6, 7, 8]);
});

test("host keys, hosts and seeds reach the runs", async (t) => {
  const b = bench(t, { "third.cfg": "cores_per_socket = 2\nfreq_mhz = [3000, 1000]\n" });
  const by_key = await b.xl("sweep slow.xl --set 'freq_mhz=[2000,1000],\"2000,500\"'");
  t.regex(by_key, /^1,"\[2000,1000\]",1,job,200000000,.*\n2,"2000,500",1,job,400000000,/m);

  const by_host = await b.xl("sweep slow.xl --set seed=7 --set host=host.cfg,third.cfg");
  t.regex(by_host, /^run,host,seed,domain,/);
  t.deepEqual(columns(by_host, "seed", "finished_ns"), ["7 200000000", "7 300000000"]);
});

test("a guest's keys reach its file, and the summary is the same after a merge", async (t) => {
  const b = bench(t);
  const sweep = `sweep job.cfg --host host.cfg --set sched=credit --set 'job.cpus=0,1,"0,1"' --seeds 8`;
  const text = await b.xl(`${sweep} -o a.csv -o a.svg --summary s.csv`);

  // Unpinned, it takes 100 ms and 200 ms by turns: t is 2.365, and the mean's error 50 ms / √7.
  t.regex(
    text,
    /^job +credit +0 +0\.100 .*\njob +credit +1 +0\.200 .*\njob +credit +0,1 +0\.150 ±0\.045 /m,
  );
  t.regex(b.read("s.csv"), /^credit,"0,1",job,finished_ns,8,1500\d{5}(\.\d+)?,44\d{6}/m);
  t.regex(b.read("a.svg"), /job\.cpus/);
  t.is(await b.xl("sweep --merge a.csv --summary -"), text);
});

test("a scheduler's settings need no key in a file", async (t) => {
  const sets = "sched=rtds hog.extratime=0 hog.period=2000 hog.budget=500,1000";
  const csv = await bench(t).xl(`sweep hog.cfg --for 100ms --set ideal=1 ${sets}`);
  // As in Xen, the first period is still the default one: 4 ms in 10. Then come 45 of 2 ms.
  t.deepEqual(columns(csv, "cpu_ns"), ["26500000", "49000000"]);
});

test("a key that the scenario sets again gets a notice, and a destroyed guest has rows", async (t) => {
  const lines = [
    "create job.cfg",
    "vcpu-pin job all 1",
    "run 1ms",
    "destroy job",
    "create job.cfg",
  ];
  const b = bench(t, { "s.xl": lines.slice(0, 3).join("\n"), "d.xl": lines.join("\n") });
  await b.xl("sweep s.xl --set job.cpus=0,1");
  t.regex(b.notices.join(), /job\.cpus: a later line/);
  t.deepEqual(columns(await b.xl("sweep d.xl"), "domain", "destroyed_ns"), [
    "job ",
    "job (d1) 1000000",
  ]);
});

test("a name stays text, also through a merge", async (t) => {
  const b = bench(t, { "hog.cfg": 'name = "=1+1,\\"x\\"\\n2,y"\n' });
  await b.xl("sweep hog.cfg --for 1ms --seeds 2 -o a.csv");
  t.true(b.read("a.csv").includes(`\n1,1,"'=1+1,""x""\n2,y",,1000000,`));
  t.is(await b.xl("sweep --merge a.csv"), b.read("a.csv"));
});

test("the bytes do not depend on the number of threads", async (t) => {
  const b = bench(t);
  const sweep = "sweep mix.xl --set sched=credit,aash --for 60s --seeds 30";
  t.is(await b.xl(`${sweep} -j 3`), await b.xl(sweep));
});

for (const signal of ["SIGINT", "SIGKILL"]) {
  test(`after ${signal} in the middle of a line, the same command resumes`, async (t) => {
    const b = bench(t);
    const argv = ["-r", require.resolve("./die.js"), XL, ...`${SWEEP} -j 1 -o a.csv`.split(" ")];
    const env = { ...process.env, DIE_OF: signal };
    t.is(spawnSync(process.execPath, argv, { cwd: b.dir, env }).signal, signal);
    t.false(b.has("a.csv"));

    await b.xl(`${SWEEP} -o a.csv`);
    t.deepEqual(b.notices, ["a.csv: 2 of 6 runs are done already"]);
    t.is(b.read("a.csv"), await b.xl(SWEEP));
    t.false(b.has("a.csv.part"));
  });
}

test("a file cut at any byte yields its whole runs and no others", async (t) => {
  const b = bench(t, { "hog.cfg": 'name = "h\\"o\\ng"\n' });
  const whole = Buffer.from(await b.xl("sweep mix.xl --seeds 2"));
  const ends = [whole.indexOf("\n2,") + 1, whole.length];

  for (let cut = 0; cut <= whole.length; cut++) {
    const { runs, is_edited } = parse_sweep_file(whole.subarray(0, cut));
    const expected = ends.filter((end) => end <= cut).length;
    if (is_edited || runs.size !== expected) t.fail(`cut at ${cut}: ${runs.size} runs`);
  }
  t.is(parse_sweep_file(whole).runs.size, 2);
});

test("damaged runs are done again, and an output that was cut short is completed", async (t) => {
  const b = bench(t);
  const whole = await b.xl(SWEEP);
  b.write("a.csv.part", first_lines(whole, 9).replace(/^(2,credit,2,job),\d/m, "$1,\0"));
  b.write("b.csv", whole.slice(0, -20));
  for (const name of ["a.csv", "b.csv"]) {
    await b.xl(`${SWEEP} -o ${name}`);
    t.is(b.read(name), whole);
  }
  t.deepEqual(
    b.notices.map((text) => text.slice(7, 13)),
    ["3 of 6", "5 of 6"],
  );
});

test("results of a changed scenario, guest, host or scheduler are never mixed in", async (t) => {
  const b = bench(t, {
    "mine.ts": `import "./part";\n${MINE}`,
    "part.ts": 'import "./n.json";\n',
    "n.json": "1",
  });
  const sweep = "sweep mix.xl --set sched=./mine.ts --seeds 2";
  const begun = first_lines(await b.xl(sweep), 3);
  b.write("a.csv.part", begun);

  const edits = {
    "mix.xl": "run 1ms",
    "hog.cfg": "vcpus = 2",
    "host.cfg": "switch_ns = 9",
    "mine.ts": "void 0;",
    "part.ts": "void 0;",
    "n.json": "0",
  };
  for (const [name, line] of Object.entries(edits)) {
    const text = b.read(name);
    b.write(name, `${text}${line}\n`);
    await b.refuses(`${sweep} -o a.csv`, /a\.csv\.part: it is of another sweep/);
    b.write(name, text);
  }
  await b.refuses(`${sweep} --for 1ms -o a.csv`, /another sweep/);
  t.is(b.read("a.csv.part"), begun);

  await b.xl(`${sweep} --for 1ms -o a.csv --force`);
  t.deepEqual(new Set(columns(b.read("a.csv"), "time_ns")), new Set(["1000000"]));
});

test("a file that is edited under a running sweep stops it", async (t) => {
  const b = bench(t);
  const ctx = { ...memory_context(b.dir), tools: TOOLS };
  const plan = plan_sweep(
    read_works(["mix.xl"], ctx)[0],
    { axes: [], base_dir: b.dir },
    ctx.notice,
  );
  b.write("hog.cfg", 'name = "other"\n');

  const sweep = run_sweep(ctx, plan, new notice_digest(ctx.notice), {
    file: b.at("a.csv"),
    force: false,
    summaries: [],
    shard: WHOLE,
  });
  await t.throwsAsync(sweep, { message: /hog\.cfg: it changed/ });
  t.false(b.has("a.csv") || b.has("a.csv.part"));
});

test("two sweeps cannot write one file at once", async (t) => {
  const b = bench(t);
  await Promise.all([b.xl(`${SWEEP} -o a.csv`), b.refuses(`${SWEEP} -o a.csv`, /is writing it/)]);
  t.is(b.read("a.csv"), await b.xl(SWEEP));
});

test("a file that holds anything else is replaced only with --force", async (t) => {
  const b = bench(t);
  const whole = await b.xl(SWEEP);
  const others = [
    "my notes\n",
    "\n42",
    await b.xl("sweep mix.xl"),
    await b.xl(`${SWEEP} --shard 1/2`),
    `${whole}my notes`,
    whole.replace(",job,", ",renamed,"),
  ];
  for (const text of others) {
    b.write("a.csv", text);
    await b.refuses(`${SWEEP} -o a.csv`, /--force/);
    t.is(b.read("a.csv"), text);
    await b.xl(`${SWEEP} -o a.csv --force`);
    t.is(b.read("a.csv"), whole);
  }
  b.write("b.csv", "my notes\n");
  await b.refuses("sweep --merge a.csv -o b.csv", /--force/);
});

test("shards merge, in any order, into the bytes of the whole", async (t) => {
  const b = bench(t);
  for (const count of [4, 7]) {
    const files = Array.from({ length: count }, (_, i) => `${i + 1}of${count}.csv`);
    for (const [i, file] of files.entries())
      await b.xl(`${SWEEP} --shard ${i + 1}/${count} -o ${file}`);
    t.is(await b.xl(`sweep --merge ${files.toReversed().join(" ")}`), await b.xl(SWEEP));
  }
  t.deepEqual(columns(b.read("2of4.csv"), "run"), ["2", "2", "6", "6"]);
});

test("a merge names the shards that are missing, damaged or of another sweep", async (t) => {
  const b = bench(t);
  for (const i of [1, 3]) await b.xl(`${SWEEP} --shard ${i}/4 -o ${i}.csv`);
  await b.xl(`${SWEEP} --for 1ms --shard 2/4 -o other.csv`);
  b.write("cut.csv", first_lines(b.read("1.csv"), 4));

  await b.refuses("sweep --merge 1.csv 3.csv -o all.csv", "missing shards 2/4, 4/4 (3 of 6 runs)");
  await b.refuses("sweep --merge 1.csv 2.csv 3.csv", /2\.csv[^]*missing shards 2\/4, 4\/4/);
  await b.refuses("sweep --merge 3.csv cut.csv", /cut\.csv: .*run shard 1\/4 again/);
  await b.refuses("sweep --merge 1.csv other.csv", /other\.csv: it is of another sweep/);
  await b.refuses("sweep --merge mix.xl", /not the output of a sweep/);
  t.false(b.has("all.csv"));
});

test("bad input is refused before anything is run or written", async (t) => {
  const b = bench(t);
  const before = fs.readdirSync(b.dir);
  const cases = {
    "--set sched=credit,ash": /did you mean 'aash'[^]*with sched=ash/,
    "--set tslice_ms=5": /did you mean 'sched_credit_tslice_ms'/,
    "--set sched": /not PARAM=VALUE/,
    "--set sched=aash,,null": /empty item/,
    "--set sched=aash,aash": /'aash' twice/,
    "--set ideal=0 --set ideal=1": /set twice/,
    "--set seed=1,2 --seeds 2": /either/,
    "--set host=rk3399 --host rk3399": /either/,
    "--shard 0/2": /from 1 to N/,
    "--shard 3/2": /from 1 to N/,
    "--seeds 100000 --set ideal=0,1 sockets=1,2,3 nodes=1,2": /past the limit/,
    "--set jbo.cap=1,2": /did you mean job/,
    "--set job.wieght=1,2": /all give the same guest/,
    "--set job.cap=50,500": /out of range[^]*with job\.cap=500/,
    "--set ideal=0,1 --shard 1/2 -o a.html": /a shard has no summary/,
    "--set ideal=0,1 -o a.svg --against idael": /did you mean ideal/,
    [`--summary ${b.at("a.csv")}`]: /both the runs and their summary/,
    "--summary job.cfg": /this is an input/,
    "--summary absent/s.csv": /no such file/,
    "-o a.html": /no parameter/,
    "fast.xl": /one scenario/,
    "--merge --seeds 2": /no use for --seeds/,
  };
  for (const [words, message] of Object.entries(cases)) {
    await b.refuses(`sweep mix.xl ${words} -o a.csv`, message);
  }
  t.deepEqual(fs.readdirSync(b.dir), before);
});

parallel_test("GNU parallel runs the shards", async (t) => {
  const b = bench(t);
  const command = [XL, ...`${SWEEP} -j 1 --shard {}/3 -o {}.csv`.split(" ")];
  const options = { cwd: b.dir, env: { ...process.env, PARALLEL_HOME: b.dir } };
  const { status, stderr } = spawnSync(PARALLEL, ["-q", ...command, ":::", "1", "2", "3"], options);

  t.is(status, 0, String(stderr));
  t.is(await b.xl("sweep --merge 1.csv 2.csv 3.csv"), await b.xl(SWEEP));
});
