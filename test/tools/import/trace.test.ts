import test from "ava";
import fc from "fast-check";
import { input_error } from "../../../tools/libxlu/errors";
import { AS_SAVED, mutations_of, scratch } from "../../helpers/files";
import { MS, US } from "../../helpers/host";
import { outside } from "../../helpers/outside";
import {
  BLOCK,
  burst,
  change,
  LISTINGS,
  lost,
  PADDING,
  record,
  RUN,
  stats_of,
  WAIT,
  window,
} from "./real";

const file = scratch();
const booted = outside("xen-booted/traces");

function read(windows, listings = LISTINGS, ...options) {
  return stats_of(file(Buffer.concat(windows)), file(listings), ...options);
}

function times({ domains }) {
  return domains[0].vcpus.map((v) => [v.cpu_ns, v.wait_ns]);
}

/** Rounds of 10 ms, in each of which vCPU n has a burst on pCPU n. */
function rounds(count, first = 0) {
  return Array.from({ length: count }, (_, i) =>
    [0, 1].map((cpu) => window(cpu, burst(10_000 * (first + i), `d7v${cpu}`))),
  ).flat();
}

/** Rounds of 10 ms, in each of which vCPU 0 is woken on one pCPU and runs on the other. */
function woken_from_afar(count, waker, skew_us = 0) {
  return Array.from({ length: count }, (_, i) => {
    const [, ...rest] = burst(10_000 * i, "d7v0");
    const wake = change(10_000 * i + skew_us, "d7v0", BLOCK, WAIT);
    return [0, 1].map((cpu) => (cpu === waker ? window(cpu, wake) : window(cpu, PADDING, rest)));
  }).flat();
}

booted.test(
  "stats of the booted host's traces are those of another reader, to the nanosecond",
  (t) => {
    for (const [name, { span_ns, vcpus, lost_records }] of Object.entries(
      JSON.parse(booted.read("expected.json")),
    )) {
      if (lost_records > 0) continue;
      const stats = stats_of(
        booted.path_of(name),
        booted.path_of(`${name.split("-")[0]}-host.txt`),
      );
      t.is(stats.time_ns, span_ns, name);
      t.is(stats.notices, "", name);
      for (const [vcpu, { whole }] of Object.entries(vcpus)) {
        const v = stats.domains[vcpu[1]].vcpus[vcpu[3]];
        t.deepEqual(
          [v.cpu_ns, v.wait_ns, v.blocked_ns],
          [whole.running_ns, whole.runnable_ns, whole.blocked_ns],
          `${name} ${vcpu}`,
        );
      }
    }
  },
);

booted.test(
  "of the booted host's trace with lost records, the time before the gap is used",
  (t) => {
    const stats = stats_of(booted.path_of("credit-lost.bin"), booted.path_of("credit-host.txt"));
    t.regex(
      stats.notices,
      /13987 records were lost on pCPUs 0-2, the first at 1.07s.*its first 1.07s.*-S/,
    );
    t.is(Math.round(stats.time_ns / MS), 1075);
  },
);

booted.test("the listings of the other booted host are noticed", (t) => {
  const [credit, credit2] = ["credit", "credit2"].map((it) => booted.path_of(`${it}-host.txt`));
  t.regex(stats_of(booted.path_of("credit2-full.bin"), credit).notices, /Credit2.*another host/);
  t.regex(stats_of(booted.path_of("credit-full.bin"), credit2).notices, /Credit2.*another host/);
  const verbose = booted.path_of("credit-verbose.bin");
  t.throws(() => stats_of(verbose, credit2), { message: /scheduler credit,.*another host/ });
  const faster = file(booted.read("credit-host.txt").replace("1000.000", "2400.000"));
  t.throws(() => stats_of(verbose, faster), { message: /about 1000 MHz, but cpu_mhz is 2400/ });
});

test("the pCPUs' records are merged by time, and the domain keeps its id, name and weight", (t) => {
  const stats = read(woken_from_afar(3, 1));
  t.like(stats.domains[0], { id: 7, name: "web 2", weight: 512, wake_latency: { count: 3 } });
  t.deepEqual(times(stats), [
    [3 * MS, 300 * US],
    [0, 0],
  ]);
  t.like(stats, { time_ns: 21_100 * US, switches: 6, scheduler: "credit", notices: "" });
});

test("a vCPU has had the old state of its first record since the start", (t) => {
  const stats = read([
    window(0, record(0, 0x28004, 7, 0), change(3000, "d7v0", RUN, WAIT)),
    window(1, record(5000, 0x21002, (7 << 16) | 1)),
  ]);
  t.deepEqual(times(stats), [
    [3 * MS, 2 * MS],
    [5 * MS, 0],
  ]);
});

test("records that skewed clocks have crossed are put back in order", (t) => {
  const stats = read(woken_from_afar(5, 1, 150));
  t.like(stats.domains[0], { cpu_ns: 5 * 950 * US, wait_ns: 0 });
  t.regex(stats.notices, /clocks differ by 50 us/);
});

test("the clock's rate is never guessed", (t) => {
  const without = LISTINGS.replace(/cpu_mhz.*\n/, "");
  t.throws(() => read(rounds(1), without), { message: /clock is unknown;.*--cpu-mhz/ });
  t.is(read(rounds(1), without, "--cpu-mhz", "500").time_ns, 2200 * US);
});

test("lost records end the trace, unless nearly all of it comes after them", (t) => {
  const late = read([...rounds(3), window(1, lost(90_000, 25_000, 8)), ...rounds(3, 10)]);
  t.deepEqual(times(late)[0], [3 * MS, 300 * US]);
  t.regex(late.notices, /8 records were lost on pCPUs 1, the first at 25.0ms/);

  const early = read([...rounds(1), window(1, lost(90_000, 2000, 8)), ...rounds(5, 10)]);
  t.deepEqual(times(early)[0], [5 * MS, 500 * US]);
  t.regex(early.notices, /from 90.0ms to 141ms/);
});

test("a file that is cut off anywhere is read up to its last whole round", (t) => {
  const whole = Buffer.concat(rounds(4));
  const stats = read([whole.subarray(0, whole.length - 20)]);
  t.deepEqual(times(stats)[1], [3 * MS, 300 * US]);
  t.regex(stats.notices, /cut off or damaged after byte 420 of 460.*first 21.1ms/);

  const between_windows = read(woken_from_afar(4, 1).slice(0, -1));
  t.deepEqual(times(between_windows)[0], [3 * MS, 300 * US]);
  t.regex(between_windows.notices, /cut off at its end/);
  t.throws(() => read([whole.subarray(0, 70)]), { message: /cut off.*no part of it is whole/ });
});

test("a file that starts within a round is read from the next", (t) => {
  const [wake, run, block] = burst(10_000, "d7v0");
  const stale = window(1, change(0, "d7v0", BLOCK, WAIT), record(5000, 0x28004, 7, 0));
  const stats = read([stale, window(0, wake, run, block), ...rounds(3, 2)]);
  t.deepEqual(times(stats)[0], [3 * MS, 300 * US]);
  t.regex(stats.notices, /cut off at its start.*from 5.00ms to 31.1ms/);
});

test("a trace of only some pCPUs is refused, or named where nothing proves it", (t) => {
  const even = (_, i) => i % 2 === 0;
  t.throws(() => read(woken_from_afar(6, 1).filter(even)), {
    message: /only some pCPUs, 0; .*without -c/,
  });
  t.regex(read(rounds(3).filter(even)).notices, /pCPUs 1 have no records.*xentrace -c/);
});

test("a rare missing record costs a notice, and not the trace", (t) => {
  const [wake, run] = burst(1_000_000, "d7v0");
  const stats = read([...rounds(100), window(0, wake, run), ...rounds(100, 101)]);
  t.regex(stats.notices, /records are missing: 1 of \d+ changes.*web 2 vCPU 0 at 1.01s/);
  t.deepEqual(times(stats)[1], [200 * MS, 20 * MS]);
});

test("a wrong mask, and what is no trace, are named", (t) => {
  t.throws(() => read([window(0, record(0, 0x81001, 1))]), { message: /mask was wrong.*0x21000/ });
  t.throws(() => read([]), { message: /is empty/ });
  t.throws(() => read([Buffer.from(LISTINGS)]), { message: /not a binary file of xentrace's/ });
  t.throws(() => read([Buffer.from("1f8b08000000000000030000", "hex")]), { message: /compressed/ });
  t.throws(() => read([...rounds(3), ...rounds(3)]), {
    message: /time goes backwards. 'head -c 360'/,
  });
});

test("listings of another host are named", (t) => {
  const refuses = (windows, sign) =>
    t.throws(() => read(windows), { message: new RegExp(`${sign}.*another host`) });
  refuses([window(2, burst(0, "d7v0"))], "pCPUs 2");
  refuses([window(0, burst(0, "d3v0"))], "domain 3");
  refuses([window(0, burst(0, "d7v2"))], "vCPU 2 of domain 7");
  const pinned = LISTINGS.replace("4.5  all", "4.5  1");
  t.regex(read(rounds(2), pinned).notices, /web 2 vCPU 0 on 0: ran outside the listed pins/);
});

test("listings are read with or without prompts, however they were saved", (t) => {
  const trace = file(Buffer.concat(rounds(2)));
  const wanted = stats_of(trace, file(LISTINGS));
  const bare = LISTINGS.replace(/^root.*\n/gm, "");
  const reordered = LISTINGS.split(/^(?=root)/m)
    .reverse()
    .join("");
  const mailed = LISTINGS.replace(/^/gm, "> ");
  for (const text of [
    bare,
    reordered,
    mailed,
    ...Object.values(AS_SAVED).map((it) => it.bytes(LISTINGS)),
  ]) {
    t.deepEqual(stats_of(trace, file(text)), wanted);
  }
});

test("what the listings lack is named, with the command that gives it", (t) => {
  const without = (command) =>
    LISTINGS.replace(new RegExp(`root.*xl ${command}\\n(?:(?!root).*\\n)*`), "");
  t.throws(() => read(rounds(1), without("info")), { message: /clock.*'xl info -n'/ });
  t.regex(read(rounds(1), without("vcpu-list")).notices, /not pinned; .*'xl vcpu-list'/);
  t.regex(read(rounds(1), without("sched-credit")).notices, /no weight or cap.*'xl sched-credit'/);
  const wrapped = LISTINGS.replace("4.5  all / all", "4.\n5  all / all");
  t.throws(() => read(rounds(1), wrapped), {
    message: /:13: this row of 'xl vcpu-list' is cut short/,
  });
});

test("damaged traces and listings give figures or an error, and never a crash", (t) => {
  const whole = Buffer.concat([...woken_from_afar(3, 1), ...rounds(3, 3)]);
  const flips = fc.array(fc.tuple(fc.noBias(fc.nat(whole.length - 1)), fc.nat(7)), {
    maxLength: 3,
  });
  const cases = fc.oneof(
    fc.tuple(flips, fc.constant(LISTINGS)),
    fc.tuple(fc.constant([]), mutations_of(LISTINGS)),
  );
  for (const [bits, listings] of fc.sample(cases, {
    seed: 1,
    numRuns: Number(process.env.FUZZ_RUNS ?? 150),
  })) {
    const bytes = Buffer.from(whole);
    for (const [at, bit] of bits) bytes[at] ^= 1 << bit;
    try {
      const { pcpus, time_ns } = read([bytes], listings);
      t.true(pcpus.every((cpu) => cpu.busy_ns >= 0 && cpu.busy_ns <= time_ns));
    } catch (error) {
      t.true(error instanceof input_error, error.stack);
    }
  }
});
