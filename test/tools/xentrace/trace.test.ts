// `trace` in each of its formats, and `trace-diff`.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import test from "ava";
import { AS_SAVED, scratch } from "../../helpers/files";
import { boot_ideal, MS, near, SECOND } from "../../helpers/host";
import { eventful, two_busy, vcpu_stats } from "../../helpers/past";
import { find_program, test_with } from "../../helpers/programs";
import { variant_of } from "../../helpers/schedulers";
import { XL } from "../../helpers/stored";

const XENALYZE = find_program("xenalyze");
const file_of = scratch();

test("trace, as a scenario's last line, writes what Xen's own code recorded", (t) => {
  const cwd = path.join(__dirname, "../../recordings/credit/26-mix-4-pcpus");
  const read = (file) => fs.readFileSync(path.join(cwd, file), "utf8");
  const input = `${read("scenario.xl")}\ntrace --format switches -o -\n`;

  const output = execFileSync(XL, ["batch", "-"], { cwd, input, encoding: "utf8" });

  t.is(output, read("switches.log"));
});

test("a window has its first instant and not its last", (t) => {
  const { xl } = two_busy();

  t.is(xl("trace --format switches --from 30ms --to 60ms"), `${30 * MS} cpu0 d1v0 d2v0\n`);
  t.is(xl("trace --format switches --from 31ms --to 59ms"), "");
});

for (const format of ["switches", "ops"]) {
  test(`windows of ${format} tile, cut at a command or between events`, (t) => {
    const { xl } = eventful();
    const trace = (window) => xl(`trace --format ${format} ${window}`);
    const windows = ["--to 400ms", "--from 400ms --to 412345678ns", "--from 412345678ns"];

    t.is(windows.map(trace).join(""), trace(""));
  });
}

test("a bad window or format is refused, and the file stays as it was", (t) => {
  const { xl } = two_busy();
  const file = file_of("kept");
  const refused = (words, message) => t.throws(() => xl(`trace ${words} -o ${file}`), { message });

  refused("--format ops --from 2ms --to 1ms", /--to 1ms is not after --from 2ms/);
  refused("--format ops --from 1s", /--from 1s .* has run for 100ms/);
  refused("--format ops --to 5", /--to: .* needs a unit/);
  refused("--format prefetto", /did you mean perfetto/);
  refused("", /needs --format/);
  t.is(fs.readFileSync(file, "utf8"), "kept");
});

test("ops has each call, with its arguments and its result", (t) => {
  const host = boot_ideal("ss", "sched=credit");
  host.create({ name: "a", cpus: "0" });
  host.run("1ms");
  host.xl("sched-credit -d a -w 512");
  host.xl("vcpu-pin a 0 1");

  t.deepEqual(host.xl("trace --format ops --from 1ms").replaceAll(`${MS} `, "").split("\n"), [
    "cpu0 pool0 adjust d1 getinfo cap=0 weight=256 -> 0",
    "cpu0 pool0 adjust d1 putinfo cap=0 weight=512 -> 0",
    "cpu0 pool0 adjust_affinity d1v0 hard=1 soft=-",
    "cpu0 pool0 vcpu_sleep d1v0",
    "cpu0 pool0 do_schedule d1v0 -> d[IDLE]v0 -1",
    "cpu0 pool0 context_saved d1v0",
    "cpu0 pool0 pick_cpu d1v0 -> cpu1",
    "cpu0 pool0 migrate d1v0 cpu1 -> cpu1",
    "cpu0 pool0 vcpu_wake d1v0",
    `cpu1 pool0 do_schedule d[IDLE]v1 -> d1v0 ${30 * MS}`,
    "cpu1 pool0 context_saved d[IDLE]v1",
    "",
  ]);
});

test("a trace of one domain has the lines that name it, also once it is gone", (t) => {
  const host = eventful("credit", 700);
  host.xl("destroy io");
  host.create({ name: "io" });
  host.run("50ms");

  for (const format of ["switches", "ops"]) {
    const lines = (words) => host.xl(`trace --format ${format} ${words}`).match(/.+/g);
    const all = lines("");
    const naming = (domain) => all.filter((line) => domain.test(line));
    t.deepEqual(lines("-d 2"), naming(/ d2(v\d)?\b/));
    t.deepEqual(lines("-d io"), naming(/ d[24](v\d)?\b/));
  }
  t.throws(() => host.xl("trace --format ops -d bussy"), { message: /invalid domain.*\n.*'busy'/ });
  t.throws(() => host.xl("trace --format ops -d 0"), { message: /0 is an invalid domain/ });
});

/** Reads a trace by the rules of the Trace Event Format, and sums each track's slices by name. */
function read_perfetto(t, json) {
  const tracks = new Map();
  const counters = {};
  const processes = new Map();
  let last_ns = 0;
  for (const { ph, ts, pid, tid, name, args } of JSON.parse(json).traceEvents) {
    const ns = Math.round(ts * 1000);
    const track = tracks.get(tid);
    if (!(ns >= last_ns && pid > 0 && tid > 0)) t.fail(`${name} at ${ts} is out of place`);
    last_ns = ns;

    if (name === "process_name") processes.set(pid, args.name);
    if (name === "thread_name") {
      t.is(track, undefined, "a tid is one thread's, in all processes");
      tracks.set(tid, { name: args.name, process: processes.get(pid), ns: {}, migrations: 0 });
    }
    if (ph === "C") (counters[name] ??= []).push([ns, ...Object.values(args)]);
    if (ph === "i") track.migrations++;
    if (ph === "B") {
      if (track.open) t.fail(`slices overlap at ${ts}`);
      track.open = { name, ns };
    }
    if (ph === "E") {
      track.ns[track.open.name] = (track.ns[track.open.name] ?? 0) + ns - track.open.ns;
      track.open = null;
    }
  }
  t.false([...tracks.values()].some(({ open }) => open));
  return { tracks: Object.fromEntries([...tracks.values()].map((it) => [it.name, it])), counters };
}

test("Perfetto's tracks add up to the statistics of each vCPU and pCPU", (t) => {
  const host = eventful();
  host.xl("pause late");
  const before = vcpu_stats(host);
  host.xl("destroy late");
  host.run("50ms");
  const [vcpus, { pcpus }] = [new Map([...before, ...vcpu_stats(host)]), host.stats()];

  const { tracks } = read_perfetto(t, host.xl("trace --format perfetto"));

  for (const [name, v] of vcpus) {
    const { running, runnable, blocked = 0 } = tracks[name].ns;
    t.deepEqual([running, runnable, blocked], [v.cpu_ns, v.wait_ns, v.blocked_ns], name);
    t.is(tracks[name].migrations, v.migrations);
  }
  const sum = (values) => values.reduce((a, b) => a + b);
  for (const { id, busy_ns } of pcpus) t.is(sum(Object.values(tracks[`cpu${id}`].ns)), busy_ns);
});

test("Perfetto's trace of one domain has its vCPUs, and only their slices on the pCPUs", (t) => {
  const host = eventful();

  const { tracks } = read_perfetto(t, host.xl("trace --format perfetto -d io --from 100ms"));

  t.deepEqual(Object.keys(tracks), ["cpu0", "cpu1", "cpu2", "cpu3", "d2v0", "d2v1"]);
  const on_cpus = [0, 1, 2, 3].flatMap((id) => Object.values(tracks[`cpu${id}`].ns));
  t.is(
    on_cpus.reduce((a, b) => a + b),
    tracks.d2v0.ns.running + tracks.d2v1.ns.running,
  );
});

test("a scheduler's own events and settings are in the log of ops, and its events in Perfetto", (t) => {
  const ops = `vcpu_params: [{ name: "mood", initial: "calm", help: "" }],
    vcpu_wake(pool, v) {
      base.vcpu_wake(pool, v);
      x.trace_event(pool.xen, "woke", v, 7);
      x.trace_event(pool.xen, 'two "words"', null, -1);
    }`;
  const host = boot_ideal("s", `sched=${variant_of(file_of, "credit", ops)}`);
  host.create({ name: "a" });
  host.xl("sched-param -d a -v 0 mood=keen");
  host.run("1ms");

  t.deepEqual(host.xl("trace --format ops").match(/.* (event|adjust_vcpu) .*/g), [
    "0 cpu0 pool0 event woke d1v0 7",
    '0 cpu0 pool0 event "two \\"words\\"" - -1',
    "0 cpu0 pool0 adjust_vcpu d1v0 mood=keen -> 0",
  ]);
  const { traceEvents } = JSON.parse(host.xl("trace --format perfetto"));
  const track = (tid) => traceEvents.find((it) => it.tid === tid).args.name;
  const events = traceEvents.filter(({ cat }) => cat === "scheduler");
  t.deepEqual(
    events.map(({ tid, name, args }) => `${track(tid)} ${name} ${args.value}`),
    ["d1v0 woke 7", 'cpu0 two "words" -1'],
  );
});

test("a xentrace of a domain that is too large for xenalyze comes with a notice", (t) => {
  const host = boot_ideal("s", "sched=credit");
  host.create({ name: "fits", vcpus: 256, workload: "idle" });
  host.run("1ms");
  host.create({ name: "huge", vcpus: 257, workload: "idle" });
  const notices = (words) => {
    host.notices.length = 0;
    host.xl(`trace --format xentrace ${words} -o ${file_of("")}`);
    return host.notices;
  };

  t.regex(notices("").join(), /more than 256 vCPUs, and domain 2 has 257/);
  t.deepEqual(notices("--to 1ms"), []);
  t.deepEqual(notices("-d fits"), []);
});

test("a Perfetto window cuts the slices at its ends, and names stay text", (t) => {
  const odd = '"},\\';
  const { xl } = two_busy();
  xl(["rename", "b", odd]);

  const cut = read_perfetto(t, xl("trace --format perfetto --from 25ms --to 42ms"));
  const whole = read_perfetto(t, xl("trace --format perfetto"));

  t.deepEqual(cut.tracks.cpu0.ns, { "d1v0 a": 5 * MS, "d2v0 b": 12 * MS });
  t.deepEqual(cut.tracks.d2v0.ns, { runnable: 5 * MS, running: 12 * MS });
  t.deepEqual(cut.counters["cpu0 nr_runnable"], [[25 * MS, 2]]);
  t.is(whole.tracks.d2v0.process, `d2 ${odd}`);
});

test("Perfetto's counters follow the frequency and the scheduler's credit", (t) => {
  const host = eventful("credit", 50);
  host.xl("xenpm set-scaling-governor 0 powersave");
  const { counters } = read_perfetto(t, host.xl("trace --format perfetto"));
  const credit = read_perfetto(t, two_busy().xl("trace --format perfetto")).counters["d1v0 credit"];

  t.deepEqual(counters["cpu0 frequency"].flat(), [0, 2000, 50 * MS, 1000]);
  // A tick takes 100 credits for its 10 ms.
  t.deepEqual(credit.slice(0, 3).flat(), [0, 0, 10 * MS, -100, 20 * MS, -200]);
});

/** For each guest vCPU and runstate, xenalyze's count of stays and their total. */
function xenalyze(host, window = "") {
  const file = file_of("");
  host.xl(`trace --format xentrace ${window} -o ${file}`);
  const args = ["--summary", "--cpu-hz=1G", file];
  const summary = execFileSync(XENALYZE, args, { encoding: "utf8", stdio: "pipe" });

  const totals = {};
  let domid, vcpu;
  for (const line of summary.split("\n")) {
    const domain = /^\|-- Domain (\d+)/.exec(line);
    const part = /^-- (v\d+) --/.exec(line);
    const stays = /^ +(running|runnable|blocked): +(\d+) +\S+ +(\d+)/.exec(line);
    if (domain) [domid, vcpu] = [domain[1], null];
    if (part) vcpu = totals[`d${domid}${part[1]}`] = {};
    if (stays && vcpu) vcpu[stays[1]] = { count: +stays[2], ns: stays[2] * stays[3] };
  }
  return totals;
}

const xenalyze_test = test_with("xenalyze", XENALYZE);

/** Records of one instant are moved apart by a nanosecond each. */
const SLACK_PER_STAY_NS = 20;

for (const sched of ["credit2", "aash"]) {
  xenalyze_test(`xenalyze's runstate totals are ours under ${sched}`, (t) => {
    // Long enough for timestamps above 32 bits, and for several rounds of windows.
    const host = eventful(sched, 15_000);
    const vcpus = vcpu_stats(host);
    const switches = host.xl("trace --format switches --to 1s");
    host.xl("destroy late");
    host.run("100ms");

    const totals = xenalyze(host, "--to 15s");
    const with_destroy = xenalyze(host);

    for (const [name, v] of vcpus) {
      const is_late = name.startsWith("d3");
      // xenalyze counts nothing before a vCPU first runs.
      const first_run = Number(new RegExp(`^(\\d+) .* ${name}$`, "m").exec(switches)[1]);
      const runnable = v.wait_ns - (first_run - (is_late ? 200 * MS : 0));
      const theirs = (is_late ? with_destroy : totals)[name];
      const ours = { running: v.cpu_ns, runnable, blocked: v.blocked_ns };
      for (const [state, ns] of Object.entries(ours)) {
        const slack = SLACK_PER_STAY_NS * theirs.running.count;
        near(t, theirs[state]?.ns ?? 0, ns, slack, `${name} ${state}`);
      }
    }
  });
}

xenalyze_test("xenalyze finds the running time within a window", (t) => {
  const [before, after] = [vcpu_stats(eventful("aash", 250)), vcpu_stats(eventful("aash", 750))];

  const totals = xenalyze(eventful(), "--from 250ms --to 750ms");

  for (const [name, { cpu_ns }] of after) {
    const { count, ns } = totals[name].running;
    near(t, ns, cpu_ns - before.get(name).cpu_ns, SLACK_PER_STAY_NS * count, name);
  }
});

xenalyze_test("xenalyze finds one domain's running time in a trace of it alone", (t) => {
  const host = eventful();

  const totals = xenalyze(host, "-d io");

  t.deepEqual(
    Object.keys(totals).filter((name) => !name.startsWith("d32767")),
    ["d2v0", "d2v1"],
  );
  const { count, ns } = totals.d2v1.running;
  near(t, ns, vcpu_stats(host).get("d2v1").cpu_ns, SLACK_PER_STAY_NS * count);
});

/** Runs `trace-diff` on files with these contents. */
function diff(a, b, options = "") {
  const host = boot_ideal("s");
  try {
    host.xl(`trace-diff ${options} ${file_of(a)} ${file_of(b)}`);
    return { code: 0 };
  } catch ({ exit_code, message }) {
    return { code: exit_code, message, lines: host.printed().split("\n").slice(2, -1) };
  }
}

test("trace-diff shows the first lines that differ, in context", (t) => {
  // Many times the size of one read.
  const common = Array.from({ length: 99_998 }, (_, i) => `é${i + 1}\n`).join("");

  const { code, lines } = diff(`${common}a\nb\nc\n`, `${common}x\n`, "-C 1");

  t.is(code, 1);
  t.deepEqual(lines, ["   99998  é99998", "-  99999  a", "- 100000  b", "+  99999  x"]);
});

test("a trace that ends early differs", (t) => {
  t.deepEqual(diff("a\n", "a\nb\n").lines, ["  1  a", "- 2  (the trace ends)", "+ 2  b"]);
  t.is(diff("a\n", "").code, 1);
});

test("how a trace was saved makes no difference", (t) => {
  const trace = two_busy().xl("trace --format ops");
  const ways = [
    "CRLF line ends",
    "a BOM",
    "Notepad's UTF-16",
    "big-endian UTF-16",
    "no last newline",
  ];

  for (const way of ways) t.is(diff(trace, AS_SAVED[way].bytes(trace)).code, 0, way);
  t.is(diff(trace, `${trace} \n\n`).code, 0);
  t.is(diff("a\nb\n", "a\n\nb\n").code, 1);
});

test("trace-diff finds the earliest of xentrace's records that differs, on any pCPU", (t) => {
  const [a, b] = ["1001500us", "2s"].map((work) => {
    const host = boot_ideal("ss", "sched=credit");
    host.create({ name: "on0", cpus: "0", workload: "periodic,run=1ms,sleep=1ms" });
    host.create({ name: "on1", cpus: "1", workload: `busy,work=${work}` });
    host.run("3s");
    const file = file_of("");
    host.xl(`trace --format xentrace -o ${file}`);
    return fs.readFileSync(file);
  });

  t.is(diff(a, a).code, 0);
  // Timestamps start at 1000, and 0x28006 is a block.
  t.regex(
    diff(a, b, "-C 0").lines[0],
    new RegExp(` ${1000 + SECOND + 1.5 * MS} cpu1 0x28006 0x2 `),
  );
  t.like(diff(a, a.subarray(0, -3)), { code: 2 });
});

test("what is no trace, or cannot be read, gives exit code 2", (t) => {
  const { xl } = boot_ideal("s");
  const file = file_of("a\n");

  for (const other of [`${file}.absent`, path.dirname(file), "/dev/zero", `${file} -C x`]) {
    t.is(t.throws(() => xl(`trace-diff ${file} ${other}`)).exit_code, 2, other);
  }
});
