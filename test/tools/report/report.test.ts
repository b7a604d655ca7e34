// `report`: what its page holds. pages.test.ts has what a browser makes of it.

import fs from "node:fs";
import test from "ava";
import { format_time } from "../../../tools/format/table";
import { OTHERS, unpack_pieces, WAITING } from "../../../tools/report/plot/pieces";
import { show_duration, show_instant, show_number } from "../../../tools/report/plot/units";
import { recording } from "../../../tools/report/recording";
import { report_page } from "../../../tools/report/report";
import { guest_series, MAX_STEPS } from "../../../tools/report/series";
import { timeline } from "../../../tools/report/timeline";
import { simulated_past } from "../../../tools/xentrace/past";
import { scratch } from "../../helpers/files";
import { boot, boot_ideal, MS, near, SECOND } from "../../helpers/host";
import { eventful, two_busy, vcpu_stats } from "../../helpers/past";
import { variant_of } from "../../helpers/schedulers";

const file_of = scratch();

/** The report as data, with ways to look things up in it. */
function report(host, from = 0, to = Infinity) {
  const page = report_page(simulated_past(host.session), { from, to });
  const blocks = page.sections.flatMap((section) => section.blocks);
  const titled = (title) => blocks.find((block) => block.title === title);
  const table_in = (title) =>
    page.sections.find((it) => it.title === title).blocks.find(({ kind }) => kind === "table");
  return {
    rows: (title) => (titled(title) ?? table_in(title)).rows,
    facts: Object.fromEntries(blocks[0].facts),
    figure: titled,
  };
}

/** Each piece as its end in ms, and its owner. */
function ends_and_owners(pieces, start_ns = 0) {
  return unpack_pieces(pieces, start_ns).map(({ to, shares }) => [to / MS, shares[0]?.owner]);
}

function time_of(pieces, is_counted) {
  const parts = pieces.flatMap(({ from, to, shares }) =>
    shares.filter(({ owner }) => is_counted(owner)).map(({ fraction }) => fraction * (to - from)),
  );
  return sum(parts);
}

/** The cells of a table that `stats` prints, without its head. */
function printed_rows(host, title) {
  const table = host
    .xl("stats")
    .split("\n\n")
    .find((it) => it.startsWith(title));
  return table
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(/ {2,}/));
}

const sum = (values) => values.reduce((a, b) => a + b, 0);

test("numbers and times are shown as people write them", (t) => {
  t.deepEqual([0.012345, 12.345, 12345.6].map(show_number), ["0.0123", "12.3", "12,346"]);
  t.deepEqual([0, 999, 1500, 30 * MS].map(show_duration), ["0 s", "999 ns", "1.5 µs", "30 ms"]);
  t.is(show_instant(8_640_000 * SECOND - 1), "8,639,999.999999999 s");
});

test("a report on all the past agrees with the statistics", (t) => {
  const host = eventful();
  const { domains, energy_j, switches } = host.stats();

  const { rows, facts, figure } = report(host);

  t.like(facts, { Energy: `${show_number(energy_j)} J`, Switches: show_number(switches) });
  t.deepEqual(rows("Wake-up latency").slice(1), printed_rows(host, "Wake-up latency"));
  domains.forEach((d, i) => {
    const [name, , cpu, , fast, , wait, migrations] = rows("Shares")[i];
    const times = [d.cpu_ns, d.fast_ns, d.wait_ns].map(format_time);
    t.deepEqual([name, cpu, fast, wait, migrations], [d.name, ...times, `${d.migrations}`]);

    const integral = ({ lines, step_ns }) => sum(lines[i].values) * step_ns;
    near(t, integral(figure("Active vCPUs")) / (d.cpu_ns + d.wait_ns), 1, 1e-4);
    near(t, integral(figure("Time on fast pCPUs")) / d.fast_ns, 1, 1e-4);
    near(t, integral(figure("Migrations")) / SECOND, d.migrations, 0.01);
  });

  const drawn = figure("What each vCPU did").guests.flatMap(({ lanes }) => lanes);
  t.deepEqual(
    drawn.map(([packed]) => {
      const pieces = unpack_pieces(packed, 0);
      return [time_of(pieces, (it) => it !== WAITING), time_of(pieces, (it) => it === WAITING)];
    }),
    [...vcpu_stats(host).values()].map((v) => [v.cpu_ns, v.wait_ns]),
  );
});

test("a guest that is created again is told from the first, with the shares of stats", (t) => {
  const host = two_busy();
  host.xl("destroy a");
  host.create({ name: "a" });
  host.run("100ms");

  const { rows, figure } = report(host);

  const shares = Object.fromEntries(rows("Shares").map((row) => [row[0], row[5]]));
  t.deepEqual(Object.keys(shares), ["a (d1)", "b", "a"]);
  t.deepEqual(
    shares,
    Object.fromEntries(printed_rows(host, "Domain").map((row) => [row[0], row[5]])),
  );
  const bars = figure("Share of fast time");
  t.deepEqual(
    bars.series[0].values.map(({ text }) => text),
    Object.values(shares),
  );
});

test("a report has the programs' tables of stats, as at the window's end", (t) => {
  const host = boot_ideal("s", "sched=credit");
  host.create({ name: "job", workload: "busy,work=50ms" });
  host.create({ name: "web", workload: "requests,rate=500,service=5ms" });
  host.run("40ms");
  const tables = ["Completion", "Response time"];
  const early = tables.map((title) => printed_rows(host, title));
  host.run("160ms");

  t.deepEqual(tables.map(report(host, 0, 40 * MS).rows), early);
  t.deepEqual(
    tables.map(report(host).rows),
    tables.map((title) => printed_rows(host, title)),
  );
});

test("a window counts only what is within it, also for a guest that is gone", (t) => {
  const host = two_busy();
  host.xl("destroy a");
  host.run("100ms");

  const { rows, figure } = report(host, 50 * MS, 150 * MS);

  // a runs from 60 to 90 ms, and waits for the rest of the time until it goes at 100.
  t.is(rows("Shares")[0].slice(0, 7).join(" "), "a 1 30.0ms 30.0% 30.0ms 30.0% 20.0ms");
  t.deepEqual(
    ends_and_owners(figure("What ran where").lanes[0].pieces, 50 * MS).flat(),
    [60, 1, 90, 0, 150, 1],
  );
  t.deepEqual(new Set(figure("credit: nr_runnable").rows[0].values), new Set([2, 1]));
});

test("a vCPU's longest wait counts preemptions and caps, and says if it is cut off", (t) => {
  const longest = (...args) =>
    report(...args)
      .rows("Waits")
      .map(([, it]) => `${it.name} ${it.text}`);
  t.deepEqual(longest(two_busy()), ["a 30.0ms", "b 30.0ms"]);
  t.deepEqual(longest(two_busy(), 35 * MS, 70 * MS), ["a ≥25.0ms", "b ≥10.0ms"]);

  const alone = boot_ideal("s", "sched=credit2");
  alone.create({ name: "capped", cap: 20 });
  alone.run("95ms");
  // Of each period of 10 ms it may use 2.
  t.deepEqual(longest(alone), ["capped 8.00ms"]);
});

test("counters have their vCPUs in order, whichever came first", (t) => {
  const host = boot_ideal("ss", "sched=credit");
  host.create({ name: "a", vcpus: 1, maxvcpus: 2 });
  host.create({ name: "b" });
  host.run("10ms");
  host.xl("vcpu-set a 2");
  host.run("10ms");

  const { rows } = report(host).figure("credit: credit");

  t.deepEqual(
    rows.map(({ owner }) => `${owner.name}${owner.vcpu}`),
    ["a0", "a1", "b0"],
  );
});

test("a scheduler's own events are counted, and drawn where they happened", (t) => {
  const ops = `vcpu_wake(pool, v) {
    base.vcpu_wake(pool, v);
    x.trace_event(pool.xen, "woke", v, x.NOW(pool.xen) / 1e6);
  }`;
  const host = boot_ideal("s", `sched=${variant_of(file_of, "credit", ops)}`);
  host.create({ name: "a", workload: "periodic,run=1ms,sleep=9ms" });
  host.run("25ms");

  const { rows, figure } = report(host);

  t.deepEqual(rows("The scheduler's events"), [["woke", "3", "0", "10", "20"]]);
  const {
    step_ns,
    rows: [{ values }],
  } = figure("woke");
  const marks = values.flatMap((value, step) =>
    value === null ? [] : [(step * step_ns) / MS, value],
  );
  t.deepEqual(marks, [0, 0, 10, 10, 20, 20]);
});

test("a pCPU is marked for as long as it is fast", (t) => {
  const host = eventful("aash", 50);
  host.xl("xenpm set-scaling-governor 1 performance");
  host.run("50ms");

  const { lanes } = report(host).figure("What ran where");

  t.deepEqual(
    lanes.map(({ fast }) => fast.flatMap(({ start_ns, end_ns }) => [start_ns / MS, end_ns / MS])),
    [[0, 100], [50, 100], [], []],
  );
});

test("parked pCPUs have no lane, and do not count", (t) => {
  const host = boot("i9-12900k smt=0");
  host.run("1ms");

  const { figure, facts } = report(host);

  t.is(facts.pCPUs, "8 fast, 8 slow");
  t.deepEqual(
    figure("What ran where")
      .lanes.slice(6, 10)
      .map(({ cpu }) => cpu),
    [12, 14, 16, 17],
  );
});

test("a pCPU that is fast in one pool and then in another has one band", (t) => {
  const host = boot_ideal("sF");
  host.run("50ms");
  host.xl("cpupool-cpu-remove Pool-0 1");
  host.xl(`cpupool-create 'name="p"' 'cpus=["1"]'`);
  host.run("50ms");

  t.deepEqual(report(host).figure("What ran where").lanes[1].fast, [
    { start_ns: 0, end_ns: 100 * MS },
  ]);
});

test("a recording merges the rows that have too many slices, and keeps their shares", (t) => {
  const rows = new recording({ start_ns: 0, end_ns: SECOND }, 20_000);
  rows.add_row();
  rows.add_row();
  for (let ns = 0; ns < SECOND; ns += 40_000) {
    if (ns % (20 * MS) === 0) rows.add_slice(0, ns, ns + 10 * MS, 0);
    rows.add_slice(1, ns, ns + 10_000, (ns / 40_000) % 10);
  }

  const [calm, hasty] = rows.packed_rows().map((packed) => unpack_pieces(packed, 0));

  t.deepEqual(rows.merged_rows(), [1]);
  t.true(rows.bytes <= 20_000);
  t.is(calm.length, 100);
  t.is(sum(hasty.map(({ slices }) => slices)), 50_000);
  t.is(hasty.at(-1).to, SECOND);
  near(t, time_of(hasty, () => true) / SECOND, 0.25, 0.005);
  t.true(time_of(hasty, (owner) => owner === OTHERS) > 0);
});

test("a timeline that must give up room says where it has merged slices", (t) => {
  const host = boot_ideal("ss", "sched=null");
  host.create({ name: "calm", cpus: "0", workload: "periodic,run=10ms,sleep=10ms" });
  host.create({ name: "hasty", cpus: "1", workload: "periodic,run=10us,sleep=30us" });
  host.run("100ms");
  const recorded = new timeline({ start_ns: 0, end_ns: 100 * MS });
  simulated_past(host.session).watch({ from: 0, to: Infinity }, [recorded]);
  const blocks = () => [recorded.pcpu_blocks([]), recorded.vcpu_blocks([])];
  const bytes = () => JSON.stringify(blocks().map((it) => it.at(-1))).length;
  const before = bytes();

  recorded.give_up(20_000);

  t.true(bytes() <= before - 20_000);
  t.regex(blocks()[0][0].text, /^On pCPUs 1, short slices are merged/);
});

test("a series lengthens its steps as time passes, and keeps its means", (t) => {
  const series = new guest_series();
  const host = boot_ideal("Fs", "sched=credit", { listeners: [series] });
  host.create({ name: "a", cpus: "0", workload: "periodic,run=5ms,sleep=15ms" });
  host.run("100s");

  const { fast } = series.figures(() => "a");

  t.true(fast.lines[0].values.length <= MAX_STEPS);
  t.is(fast.lines[0].values.length, Math.ceil((100 * SECOND) / fast.step_ns));
  t.deepEqual([...new Set(fast.lines[0].values)], [0.25]);
});

test("a report needs a file, and time to report on", (t) => {
  t.throws(() => two_busy().xl("report"), { message: /needs -o/ });
  t.throws(() => boot_ideal("s").xl(`report -o ${file_of("")}`), { message: /no time has passed/ });
});

test("a name that ends in .svg gets the plots alone, with no browser", (t) => {
  const file = file_of("", "report.svg");
  two_busy(["one", "<two>"]).xl(`report -o ${file}`);

  const svg = fs.readFileSync(file, "utf8");

  t.regex(svg, /^<\?xml .*\n<svg xmlns=/);
  for (const text of ["Schedule: What ran where", "one v0", "&#60;two&#62; v0", "60.0%"]) {
    t.true(svg.includes(`>${text}</text>`), text);
  }
});
