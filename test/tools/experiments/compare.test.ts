import path from "node:path";
import test from "ava";
import { browser_test } from "../../helpers/browser";
import { boot, MS, near, SECOND } from "../../helpers/host";
import { bench, MINE } from "./bench";

const EXAMPLES = path.join(__dirname, "../../../tools/examples");

async function json(b, words) {
  return JSON.parse(await b.xl(`compare ${words} --json`));
}

const names = ({ sides }) => sides.map(({ name, scheduler }) => `${name} -> ${scheduler}`);

test("over the default seeds, Credit leaves a guest on each pCPU equally often", async (t) => {
  const result = await json(bench(t), "job.cfg --host host.cfg");
  const [credit, aash] = result.sides.map(({ domains }) => domains[0]);

  t.deepEqual(names(result), ["credit -> credit", "aash -> aash"]);
  t.deepEqual(result.seeds, [1, 2, 3, 4, 5, 6, 7, 8]);
  // Four runs of 100 ms and four of 200 ms; t is 2.365 for seven degrees of freedom.
  near(t, credit.finished_ns.mean, 150 * MS, MS);
  near(t, credit.finished_ns.ci95, (2.365 * 50 * MS) / Math.sqrt(7), MS);
  t.like(credit.fast_share, { mean: 0.5, min: 0, max: 1 });
  t.true(aash.finished_ns.max < 125 * MS);
});

test("the default seeds are whole turns round every side's pCPUs, up to 32", async (t) => {
  const count = async (...sizes) => {
    const sides = sizes.map((n) => `credit host=/dev/null cores_per_socket=${n}`);
    return (await json(bench(t), `job.cfg --for 1ms --sched '${sides}'`)).seeds.length;
  };
  t.deepEqual([await count(6), await count(4, 5), await count(33)], [12, 20, 32]);
});

test("each run is what the same commands give, from the boot line's seed on", async (t) => {
  const b = bench(t, { "s.xl": "boot host.cfg seed=5\ncreate hog.cfg vcpus=3\nrun 200ms\n" });
  const { seeds, sides } = await json(b, "s.xl --seeds 2 --sched 'aash sched_credit_tslice_ms=5'");

  const host = boot("host.cfg seed=6 sched=aash sched_credit_tslice_ms=5", { base_dir: b.dir });
  host.xl("create hog.cfg vcpus=3");
  host.run("200ms");
  t.deepEqual(seeds, [5, 6]);
  t.deepEqual(sides[0].runs[1], host.stats());
});

test("guest files run until their programs end, for 10 s, or as --for says", async (t) => {
  const b = bench(t);
  const side = async (words) =>
    (await json(b, `${words} --seeds 1 --sched 'credit ideal=1'`)).sides[0];

  const { time_ns, domains } = await side("job.cfg hog.cfg");
  t.deepEqual(time_ns, domains[0].finished_ns);
  t.like(await side("hog.cfg"), { time_ns: { mean: 10 * SECOND }, domains: [{ finite: false }] });
  for (const work of ["job.cfg", "fast.xl"]) {
    t.like(await side(`${work} --for 40ms`), {
      time_ns: { mean: 40 * MS },
      domains: [{ finite: true, finished_ns: null }],
    });
  }
});

test("a guest that finishes under only some seeds has no completion time", async (t) => {
  const text = await bench(t).xl("compare job.cfg --host host.cfg --for 150ms --sched credit");
  t.regex(text, /^job +credit +unfinished /m);
});

test("sides may be scenarios, files and named", async (t) => {
  const b = bench(t, { "mine.ts": MINE });
  const sides = "credit2,./mine.ts,by hand: credit slow.xl,slow.xl sched=null";
  const result = await json(b, `fast.xl --seeds 1 --sched '${sides}'`);

  t.deepEqual(names(result), [
    "credit2 -> credit2",
    "./mine.ts -> mine",
    "by hand -> credit",
    "slow.xl sched=null -> null",
  ]);
  const ends = result.sides.map(({ domains }) => domains[0].finished_ns.mean / MS);
  t.deepEqual(ends, [100, 100, 200, 200]);
});

test("several scenarios are a side each, or one under each scheduler", async (t) => {
  const b = bench(t);
  const count = async (words) => (await json(b, `fast.xl slow.xl --seeds 1 ${words}`)).sides.length;
  t.deepEqual([await count(""), await count("--sched credit,aash --sched null")], [2, 6]);
});

test("identical runs have no interval, and the text opens with the baseline and each guest", async (t) => {
  const text = await bench(t).xl("compare fast.xl --seeds 2 --sched 'credit,w=1: credit slow.xl'");
  t.regex(
    text,
    /^On .*the baseline is credit\.\njob: w=1 is worse in completion time \(\+0\.100 s\)/,
  );
  t.regex(text, /^job +credit +0\.100 +0\.100\njob +w=1 +0\.200 +\+100\.0% worse /m);
  t.regex(text, /The seeds decide nothing here/);
  t.notRegex(text, /±|Response|Program/);
});

test("a verdict needs an interval of the paired differences that leaves out 0", async (t) => {
  const b = bench(t);
  const change = async (words) =>
    (await json(b, `job.cfg --host host.cfg ${words}`)).changes.find((it) => it.guest === "job");

  // Under Credit, the job takes 100 ms and 200 ms by turns. Twice the work differs by as much.
  const sides = `--sched 'credit,long: credit job.workload="busy,work=200ms"'`;
  const longer = await change(sides);
  t.like(longer, { side: "long", figure: "finished_ns", verdict: "worse" });
  near(t, longer.difference.mean, 150 * MS, MS);
  near(t, longer.difference.ci95, (2.365 * 50 * MS) / Math.sqrt(7), MS);
  // With two seeds t is 12.7, and one gives no interval.
  t.is((await change(`${sides} --seeds 2`)).verdict, "unclear");
  t.is((await change(`${sides} --seeds 1`)).verdict, "unclear");
  // 1% more work is far within each side's own interval, but shows in every pair.
  t.is((await change(sides.replace("200ms", "99ms"))).verdict, "better");
});

test("a side that does not finish is worse, and a bar says so", async (t) => {
  const b = bench(t);
  const text = await b.xl("compare fast.xl slow.xl --for 150ms --seeds 2 -o t.svg -o t.csv");
  t.regex(text, /^job +\S*slow\.xl +unfinished +worse +0\.075 +-25\.0% worse/m);
  t.regex(b.read("t.svg"), /^(<\?xml.*\s*)?<svg[^]*unfinished/);
  t.regex(b.read("t.csv"), /^guest,program,side,figure,n,mean,ci95,min,max,lack,baseline,/);
  t.regex(b.read("t.csv"), /^job,,\S*slow\.xl,finished_ns,,,,,,unfinished,.*,worse$/m);
});

test("starving a server wins nothing", async (t) => {
  const start = `boot host.cfg sched=credit\ncreate /dev/null 'name="web"' 'cpus="0"' `;
  const load = `'workload="requests,rate=2000,service=100us"'`;
  const b = bench(t, {
    "shared.xl": `${start}${load}\ncreate hog.cfg 'cpus="0"' cpu_weight=2000\nrun 2s`,
    "paused.xl": `${start}${load}\nrun 200ms\npause web\nrun 1800ms`,
    "dead.xl": `${start}'workload="requests,rate=2000,service=1h"'\nrun 2s`,
  });
  const sides = "--seeds 4 --sched 'a: shared.xl,b: paused.xl,c: dead.xl'";
  const { changes } = await json(b, sides);
  const of = (figure) => changes.find((it) => it.side === "b" && it.figure === figure);

  t.true(of("response_p99_ns").difference.max < 0);
  t.like(of("response_p99_ns"), { verdict: "unclear", withheld: true });
  t.like(of("energy_j"), { verdict: "unclear", withheld: true });
  t.is(of("unserved").verdict, "worse");
  t.regex(await b.xl(`compare ${sides}`), /^web +c +none served /m);
});

test("a guest of several programs ends with its last, and each has a row", async (t) => {
  const workload = '["busy,work=10ms,vcpu=0", "busy,work=30ms,vcpu=1", "idle"]';
  const b = bench(t, { "two.cfg": `name="two"\nvcpus=2\ncpus=["0","1"]\nworkload=${workload}` });
  const text = await b.xl("compare two.cfg --host host.cfg --seeds 1 --sched 'credit ideal=1'");

  t.regex(text, /^two +credit ideal=1 +0\.060 /m);
  t.regex(text, /^two: busy #1 +credit ideal=1 +0\.010\ntwo: busy #2 +credit ideal=1 +0\.060$/m);
});

test("a server's tail is that of its queue", async (t) => {
  const b = bench(t, {
    "web.cfg": 'name="web"\ncpus="0"\nworkload="requests,rate=500,service=1ms"',
  });
  const { sides } = await json(b, "web.cfg --host host.cfg --seeds 2 --sched credit");

  // In an M/M/1 queue, response times are exponential, at the rate of service less that of arrival.
  const expected = (Math.log(100) / (1000 - 500)) * SECOND;
  near(t, sides[0].domains[0].programs[0].response.p99_ns.mean, expected, 0.2 * expected);
});

test("a notice is said once, and a scenario's files are not written", async (t) => {
  const b = bench(t, {
    "job.cfg": 'name = "job"\r\ndisk = []\r\nworkload = "busy,work=1ms"\r\n',
    "s.xl": "create job.cfg\ncreate hog.cfg\nrun\nstats -o out.txt\ndestroy hog\n",
  });
  await b.xl("compare s.xl");

  for (const pattern of [/CRLF/, /disk/]) {
    t.is(b.notices.filter((text) => pattern.test(text)).length, 1, String(pattern));
  }
  t.false(b.has("out.txt"));
});

test("what many guest files have in common is said once", async (t) => {
  const file = (name, key) => `name = "${name}"\n${key} = "x"\ncolour = 1\n`;
  const b = bench(t, { "a.cfg": file("a", "kernel"), "b.cfg": file("b", "root") });
  await b.xl("compare a.cfg b.cfg --for 1ms --seeds 2 -j 5000");

  t.is(b.notices.length, 3);
  t.regex(b.notices[0], /^-j 5000: using \d+ threads; the limit is two for each core/);
  t.is(b.notices[1], "2 guests: no effect on scheduling: kernel, root");
  t.regex(b.notices[2], /a\.cfg:3:1: unknown key colour .*1 more like it, at \S*b\.cfg:3:1/);
});

test("bad input is refused with its place and cause", async (t) => {
  const b = bench(t, {
    "bad.cfg": 'name = "bad"\nvcpus = [',
    "bad.xl": "create job.cfg\nrun 1h\npause nobody\n",
    "two.xl": "create job.cfg\nrun 1ms\nrun 1ms\n",
    "paused.xl": "create -p job.cfg\nrun\n",
  });
  const cases = {
    "": /needs a scenario or guest files/,
    "bad.cfg": /^\S*bad\.cfg:2:\d+: /,
    "bad.xl": /bad\.xl:3: nobody/,
    "paused.xl": /paused\.xl:2: job is paused[^]*with credit seed=1/,
    "mix.xl job.cfg": /job\.cfg is a guest file and \S*mix\.xl is not/,
    "/dev/null": /no guest/,
    "two.xl --for 1s": /one run line, but there are 2/,
    "job.cfg --for 0": /above 0/,
    "job.cfg --seeds 0": /out of range/,
    "job.cfg --sched credit,ash": /did you mean 'aash'/,
    "job.cfg --sched credit,": /empty item/,
    "job.cfg --sched aash,aash": /two sides are called 'aash'/,
    "job.cfg --sched 'aash seed=2'": /same seeds/,
    "job.cfg --sched 'aash sched_aash_fast_cpus=0,1'": /in quotes/,
    "job.cfg --sched fast.xl": /no side runs job\.cfg/,
    "mix.xl -o ./mix.xl": /this is an input/,
    [`mix.xl -o ${b.at("mix.xl")}`]: /this is an input/,
    "mix.xl -o hog.cfg": /this is an input/,
    "mix.xl --sched credit,slow.xl -o slow.xl": /this is an input/,
    "paused.xl -o absent/a.csv": /a\.csv: cannot write it: no such file/,
    "paused.xl -o .": /it is a directory/,
    "mix.xl --host seed=4": /"seed=4" is neither a file nor a built-in host/,
    "mix.xl --host host.cfg --sched 'aash rk3399'": /one host, not 'host.cfg' and 'rk3399'/,
    "mix.xl --sched 'credit jbo.cap=5'": /did you mean job/,
    "--sched aash": /nothing to run/,
  };
  for (const [words, message] of Object.entries(cases))
    await b.refuses(`compare ${words}`, message);
});

test("scenarios without a boot line get the default host without a notice", async (t) => {
  const b = bench(t, { "a.xl": "create job.cfg\n", "b.xl": "create job.cfg\n" });
  t.regex(await b.xl("compare a.xl b.xl --seeds 1"), /^On opteron-1f7s/);
  t.deepEqual(b.notices, []);
});

test("in the example, AASH runs render's sequential phases on the fast core", async (t) => {
  const { sides } = await json(bench(t), `'${EXAMPLES}/render.cfg' '${EXAMPLES}/search.cfg'`);
  const [credit, aash] = sides.map(({ domains }) => domains[0].finished_ns);

  // Ten rounds of 300 ms alone and 100 ms together, each twice as long on a slow core.
  near(t, credit.max, 10 * (600 + 200) * MS, 0.1 * SECOND);
  near(t, aash.mean, 10 * (300 + 200) * MS, 0.25 * SECOND);
});

browser_test("the page plots each side, and a guest's name stays text", async (t, open) => {
  const name = "<script>alert(1)</script>";
  const b = bench(t, { "job.cfg": `name = "${name}"\nworkload = "busy,work=100ms"\n` });
  await b.xl("compare fast.xl --seeds 1 --sched '<b>: credit,slow: credit slow.xl' -o page.html");
  const page = await open(b.at("page.html"));

  t.is(await page.textContent("h1"), "<b> vs. slow");
  t.true((await page.locator("th, td").allTextContents()).includes(name));
  const bars = await page.locator("figure", { hasText: "Completion time" }).innerText();
  t.regex(bars, /0\.100[^]*0\.200/);
});

test("an ending that promises another format gets the text, and a notice", async (t) => {
  const b = bench(t);
  await b.xl("compare job.cfg --seeds 1 -o t.tex");
  t.is(b.read("t.tex"), await b.xl("compare job.cfg --seeds 1"));
  t.regex(b.notices.join(), /t\.tex: there is no \.tex format/);
});
