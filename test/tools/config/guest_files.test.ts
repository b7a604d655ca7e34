import fs from "node:fs";
import path from "node:path";
import test from "ava";
import fc from "fast-check";
import { read_cpupool } from "../../../tools/config/cpupool";
import { read_guest } from "../../../tools/config/guest";
import { guest_overrides } from "../../../tools/config/unparse";
import { read_scenario, run_scenario } from "../../../tools/shell/scenario";
import { parse_cpulist } from "../../../tools/libxlu/cpulist";
import { format_duration, parse_duration } from "../../../tools/libxlu/duration";
import { input_error } from "../../../tools/libxlu/errors";
import { quote_word, split_words } from "../../../tools/libxlu/words";
import {
  AS_SAVED,
  assert_value_or_located_error,
  mutations_of,
  scratch,
} from "../../helpers/files";
import { boot, MS, SECOND } from "../../helpers/host";
import { outside } from "../../helpers/outside";

const save = scratch();
const corpus = outside("xl-corpus");

/** The host on which real xl read the corpus. */
const HOST = "/dev/null sockets=2 cores_per_socket=32 nodes=2";
const VIEW = boot(HOST).session.view();
const ALL = VIEW.pcpus.map(({ id }) => id);

function read_bytes(bytes, overrides = [], view = VIEW) {
  const notices = [];
  const config = read_guest(save(bytes), overrides, view, ".", (it) => notices.push(it));
  return { config, notices };
}

/** `lines` start on line 2. */
function read(lines, ...rest) {
  return read_bytes(`name = "g"\n${lines}\n`, ...rest);
}

corpus.test("each real guest file means what it means to real xl, or is refused too", (t) => {
  const expected = JSON.parse(corpus.read("expected.json"));
  t.deepEqual(Object.keys(expected).sort(), corpus.names(".cfg").sort());

  for (const [file, real] of Object.entries(expected)) {
    const host = boot(`${HOST} sched=credit`);
    const create = () => host.xl(["create", corpus.path_of(file)]);
    if (!real.ok) {
      if (real.kind === "other") t.notThrows(create, file);
      else t.throws(create, { instanceOf: input_error, message: /\.cfg:\d+:\d+: \w/ }, file);
      continue;
    }
    create();
    const { name, weight, cap, vcpus } = host.stats().domains[0];
    const online = real.vcpus ?? 1;
    const affinities = real.hard_affinity ?? Array(real.maxvcpus ?? online).fill(ALL);
    t.deepEqual(
      [name, weight, cap, vcpus.filter((v) => v.online).length, vcpus.map((v) => v.hard_affinity)],
      [real.name, real.weight ?? 256, real.cap ?? 0, online, affinities],
      file,
    );
  }
});

corpus.test("each cpu-list means what it means to real xl, or is refused too", (t) => {
  for (const { list, cpus, error } of JSON.parse(corpus.read("cpu-lists.json"))) {
    const parse = () => parse_cpulist(list, VIEW.pcpus, null, () => {});
    if (error === undefined) t.deepEqual(parse(), cpus, list);
    else t.throws(parse, { message: new RegExp(`^${error.slice(0, 13)}`) }, list);
  }
});

test("a cpu-list is applied from left to right, and node:N reaches past pCPU 63", (t) => {
  const cpus = Array.from({ length: 128 }, (_, id) => ({ node: id >> 6 }));
  const parse = (list) => parse_cpulist(list, cpus, null, t.fail);
  t.deepEqual(parse("0-3,^1"), [0, 2, 3]);
  t.deepEqual(parse("^1,0-3"), [0, 1, 2, 3]);
  t.deepEqual(parse("node:1,^64-125,010"), [10, 126, 127]);
});

test("the grammar is real xl's: numbers, strings, lists, += and the last assignment", (t) => {
  const cases = [
    ["vcpus = '4'", "vcpus", 4],
    ['vcpus = " +4"', "vcpus", 4],
    ["vcpus = 0x10", "vcpus", 16],
    ["vcpus = 010", "vcpus", 8],
    ["vcpus = 0", "vcpus", 1],
    ["vcpus = 1e9; vcpus = 3;;", "vcpus", 3],
    ["vcpus = 2; vcpus += 3", "vcpus", 1],
    ["vcpus = 2; maxvcpus = 0", "max_vcpus", 2],
    ["name = 12", "name", "12"],
    [String.raw`name = 'a\t\'#"\\'`, "name", `a\t'#"\\`],
    [String.raw`name = "a\101b"`, "name", "ab"],
    ['name += "ast ü"', "name", "gast ü"],
    ['cpu_weight = "-1"; cap = "-1"', "params", {}],
    ["maxvcpus = 2; cpu_weight = 65535; cap = 200", "params", { weight: 65535, cap: 200 }],
    ["cpus = 3", "hard", { all: [3] }],
    ["cpus = []", "hard", null],
    ['vcpus = 2; cpus = [ # first\n"0-1"\n,\n]; cpus += [2, "x"]', "hard", { each: [[0, 1], [2]] }],
    ['cpus_soft = ""', "soft", { all: [] }],
    ['vnuma = [["pnode=1", "vcpus=0"], ["pnode=0", "vcpus=1-2"]]', "max_vcpus", 3],
    ['vnuma = [["pnode=1", "vcpus=0"]]', "soft", { each: [ALL.slice(32)] }],
    ["pool = 0", "pool_id", 0],
  ];
  for (const [lines, field, value] of cases) t.deepEqual(read(lines).config[field], value, lines);
});

test("an argument is one more line of the file", (t) => {
  const { config, notices } = read("vcpus = 2", ["vcpus=3;cap=50", 'name+="2"']);
  t.like(config, { name: "g2", vcpus: 3, params: { cap: 50 } });
  t.deepEqual(notices, []);
  t.throws(() => read("", ["cpus=0-3"]), { message: /get past the shell, as in 'cpus="0-3"'/ });
});

test("a bad file is refused with its line, its column, the cause and real xl's exit code", (t) => {
  const cases = [
    ["Vcpus = 2", /:2:1: .*did you mean vcpus\?/],
    ["vcpus = -1", /:2:9: expected a string, a number or a list/],
    ["vcpus = 1.5", /:2:9: /],
    ["vcpus =\n2", /:2:8: .*found the end of the line/],
    ["vcpus = 08", /:2:9: .*not a valid number; a leading 0 means octal/],
    ['vcpus = "2 "', /:2:9: .*remove the blank/],
    ["vcpus = [2]", /:2:9: .*found a list/],
    ["name = web", /:2:8: .*put it in quotes/],
    ["name = \u201cweb\u201d", /:2:8: .*straight quotes/],
    ['name = "a" "b"', /:2:12: expected the end of the line/],
    ['name = "a', /:2:8: .*no closing "/],
    [String.raw`name = "\x41"`, /:2:9: .*cannot follow a backslash/],
    ['name = ""', /:2:8: Domain name must be specified/],
    ["import os", /:2:8: .*looks like Python/],
    ['name = "vm%d" % vmid', /:2:15: .*looks like Python/],
    ['disk = ["a",\n"b"', /:2:8: this \[ is never closed/],
    ['name += ["a"]', /cannot join a list and a single value/],
    ["vcpus = 4; maxvcpus = 2", /:2:23: .*maxvcpus < vcpus/],
    ['maxvcpus = 4; vnuma = [["vcpus=0"]]', /nodes have 1 vCPUs, but maxvcpus is 4/],
    ['cpus = "64"', /:2:8: .*hard affinity map is empty/],
    ['cpus = "3-1"', /:2:8: Invalid pcpu range/],
    ["cpus = [[0]]", /:2:9: .*found a list/],
    ['aash_priority = "hihg"', /did you mean high\?/],
    ["cpu_weight = 0", /:2:14: cpu_weight: 0 is out of range; choose from 1-65535/, 3],
    ["cap = 101", /choose from 0-100/, 3],
    ['pool = "pool-0"', /Illegal pool specified: pool-0; did you mean Pool-0\?/, 6],
  ];
  for (const [lines, message, exit_code = 1] of cases) {
    t.is(t.throws(() => read(lines), { message }, lines).exit_code, exit_code, lines);
  }
  const missing = t.throws(() => read_guest("nowhere.cfg", [], VIEW, ".", t.fail));
  t.like(missing, { message: "nowhere.cfg: cannot be read: no such file", exit_code: 3 });
});

test("an unknown workload or option is a warning with a hint, and the rest runs", (t) => {
  const cases = [
    ["bussy", /did you mean busy\? \(this workload will not run\)/, []],
    ["sixtrak", /did you mean sixtrack\?/, []],
    ["rtapp,file=x", /did you mean rt-app\?/, []],
    ["busy work=1s", /part its options with commas/, []],
    ["busy,mcf", /make a list, as in \["busy", "mcf"\]/, ["busy"]],
    ["busy,wrok=1s", /did you mean work\? \(the option is ignored\)/, ["busy"]],
    [
      "periodic,rn=1ms,sleep=1ms",
      /did you mean run\?.*\n.*is missing \(this workload will not/,
      [],
    ],
  ];
  for (const [text, message, kinds] of cases) {
    const { config, notices } = read(`workload = ["${text}", "idle"]`);
    t.regex(notices.join("\n"), message);
    t.regex(notices[0], /:2:13: /);
    t.deepEqual(
      config.workloads.map(({ kind }) => kind),
      [...kinds, "idle"],
    );
  }
});

test("a bad value in a workload is refused", (t) => {
  const cases = [
    ["busy,work=10", /needs a unit/],
    ["busy,work=1s,work=2s", /given twice/],
    ["busy,vcpu=1", /vcpu: 1 is out of range/],
    ["periodic,run=1ms", /sleep=DURATION is missing/],
    ["phased,threads=2,serial=1ms,parallel=1ms,rounds=1,wait=spinn", /did you mean spin\?/],
    ["rt-app", /file=PATH is missing/],
    ["rt-app,file=nowhere.json", /nowhere.json: cannot be read: no such file/],
  ];
  for (const [text, message] of cases) {
    t.regex(t.throws(() => read(`workload = "${text}"`), { message }).message, /:2:12: /);
  }
});

test("an unknown key is a warning that names the right one", (t) => {
  const meant = {
    vcpu: "vcpus",
    cpu_cap: "cap",
    max_vcpus: "maxvcpus",
    maxcpus: "maxvcpus",
    vcpus_max: "maxvcpus",
    cpu: "cpus",
    weight: "cpu_weight",
    cpu_soft: "cpus_soft",
    workloads: "workload",
    asymaware: "asym_aware",
    priority: "aash_priority",
    kernal: "kernel",
  };
  for (const [key, right] of Object.entries(meant)) {
    const { config, notices } = read(`${key} = 2`);
    t.deepEqual(config, read("").config);
    t.regex(notices.join(), new RegExp(`^\\S+:2:1: unknown key ${key} .* mean ${right}\\?$`));
  }
});

test("whatever has no effect gets one notice", (t) => {
  const under = (sched) => boot(`${HOST} sched=${sched}`).session.view();
  const cases = [
    ['disk = ["a"]; vif = []; kernel = "k"', /no effect on scheduling: disk, vif, kernel$/],
    ["period = 10", /only Xen's real-time schedulers/],
    [
      'vcpus = 2; cpus = ["60-70,72,68-71,90", "60-70,72,68-71,90"]',
      /no pCPU 64-72,90 \(it has 0-63/,
    ],
    ['cpus = "node:0-2"', /no node 2 /],
    ['vcpus = 2; cpus = ["0-3"]', /from vCPU 1 on, they keep every pCPU/],
    ['vcpus = 2; cpus = [0, 1]; cpus_soft = "0"', /cpus allows vCPU 1 none of these/],
    ["vcpus = 2\nvcpus = 3", /also set on line 2/],
    ["vcpus = 010", /010 is 8/],
    ['memory = "2G"', /not a number of MiB/],
    ['workload = "busy,repeat=1"', /repeat has no effect/],
    ['maxvcpus = 2; workload = "mcf,vcpu=1"', /vCPU 1 is offline/],
    ["asym_aware = 1", /asym_aware: credit, .* does not use this setting/, under("credit")],
  ];
  for (const [lines, notice, view] of cases) {
    const { notices } = read(lines, [], view);
    t.is(notices.length, 1, lines);
    t.regex(notices[0], notice);
  }
});

test("what is past a limit is refused before it is built", (t) => {
  const cases = [
    ["vcpus = 4000000000", /limit of 8192/],
    [`maxvcpus = ${"9".repeat(400)}`, /limit of 8192/],
    ['cpus = "0-4000000000"', /the limit is 65535/],
    ['vnuma = [["vcpus=0-4000000000"]]', /out of range/],
    ['vnuma = [["vcpus=1-0"]]', /the range 1-0 runs backwards/],
    [`disk = ${"[".repeat(100_000)}`, /deeper than the limit of 32/],
    ['workload = "periodic,run=0ms,sleep=0ms"', /must be above 0/],
    ['workload = "busy,threads=4000000000"', /out of range; choose from 1-16384/],
    ['workload = ["busy,threads=9000", "mcf,threads=9000"]', /limit of 16384 threads/],
    ['workload = "busy,work=101d"', /limit on simulated time, 100d/],
  ];
  for (const [lines, message] of cases) t.throws(() => read(lines), { message });
  t.throws(() => read_guest("/dev/zero", [], VIEW, ".", t.fail), { message: /limit of 4 MiB/ });
});

const GUEST_FILE = `# Der größte Gast
name = "café"
vcpus = "2"
maxvcpus = 3
cpus = [ "0-3,^1", # ein Kommentar
  "node:1", 4 ]
cpus_soft = "all"
cpu_weight = 512; cap = 150
asym_aware = 1
workload = [ "mcf,vcpu=0", "periodic,run=1.5ms,sleep=8ms,working_set=1MB",
  "phased,threads=2,serial=1ms,parallel=2ms,rounds=3,wait=spin", "requests,rate=50,service=1ms" ]
`;

test("a guest file means the same however it was saved, with a notice if xl would refuse", (t) => {
  const { config } = read_bytes(GUEST_FILE);
  for (const [how, { bytes, is_refused }] of Object.entries(AS_SAVED)) {
    const saved = read_bytes(bytes(GUEST_FILE));
    t.deepEqual(saved.config, config, how);
    t.is(saved.notices.length, Number(is_refused), how);
    if (is_refused) t.regex(saved.notices[0], /real xl would refuse/);
  }
  t.regex(read_bytes('name = "g" # the end').notices[0], /real xl would refuse/);
  t.deepEqual(read_guest(null, guest_overrides(config, VIEW), VIEW, ".", t.fail), config);
});

const POOL_FILE = '# schnell, für Gäste\nname = "fast"\nsched = "credit"\ncpus = ["33", 32]\n';

/** On a host whose second node is free. */
function read_pool(bytes, file_name) {
  const pcpus = VIEW.pcpus.map((cpu) => (cpu.node === 1 ? { ...cpu, pool_id: null } : cpu));
  const notices = [];
  const notice = (message) => notices.push(message);
  return {
    pool: read_cpupool(save(bytes, file_name), [], { ...VIEW, pcpus }, ".", notice),
    notices,
  };
}

test("a cpupool file names free pCPUs, by number or by node", (t) => {
  for (const [how, { bytes }] of Object.entries(AS_SAVED)) {
    const { pool } = read_pool(bytes(POOL_FILE));
    t.deepEqual(
      pool,
      { name: "fast", sched: "credit", opt_name: "credit", params: {}, cpus: [32, 33] },
      how,
    );
  }
  t.deepEqual(read_pool("", "empty").pool, {
    name: "empty",
    opt_name: "aash",
    sched: VIEW.pools[0].sched,
    params: {},
    cpus: [],
  });
  t.deepEqual(read_pool('cpus = "32-34"').pool.cpus, [32, 33, 34]);
  t.deepEqual(read_pool('cpus = ["32-34"]').pool.cpus, [32]);
  t.deepEqual(read_pool("nodes = [0, 1]; cpus = 0").pool.cpus, ALL.slice(32));
  t.regex(read_pool('shed = "credit"').notices[0], /did you mean sched\?/);
  t.throws(() => read_pool('cpus = "31-32"'), { message: /:1:8: .*cpu 31 illegal or not free/ });
  t.throws(() => read_pool('\nsched = "credt"'), {
    message: /:2:9: .*Unknown scheduler.*'credit'/,
  });
  t.throws(() => read_pool("nodes = [0]"), { message: /no free cpu found/ });
});

const SCENARIO = `# Zwei Gäste
boot opteron-1f3s sched=credit
create /dev/null 'name="a b"' vcpus=2  # ein Kommentar
sched-credit -d "a b" -w 512
run 20ms
`;

test("a scenario means the same however it was saved", (t) => {
  const play = (bytes) => run_scenario(read_scenario(save(bytes), () => {})).stats();
  const clean = play(SCENARIO);
  t.like(clean.domains[0], { name: "a b", weight: 512 });
  for (const [how, { bytes }] of Object.entries(AS_SAVED)) {
    t.deepEqual(play(bytes(SCENARIO)), clean, how);
  }
});

test("a scenario's words are a shell's, and any word survives being quoted", (t) => {
  const line = String.raw`a\ b "c \"d\""'e'f#g $HOME '' # no more`;
  t.deepEqual(split_words(line, null), ["a b", 'c "d"ef#g', "$HOME", ""]);

  const word = fc.string({ unit: fc.constantFrom(..."a '\"\\$#\n\r\tné") });
  for (const words of fc.sample(fc.array(word), { seed: 1, numRuns: 200 })) {
    t.deepEqual(split_words(words.map(quote_word).join(" "), null), words);
  }
});

test("durations are exact, and survive being written", (t) => {
  const cases = { "0.1s": 100 * MS, "1m30s": 90 * SECOND, "2 ms": 2 * MS, "1.5\u00b5s": 1500 };
  for (const [text, ns] of Object.entries(cases)) t.is(parse_duration(text, null), ns);
  for (const text of ["", "10", "-1s", "1.5ns", "1e3s", "ms", "1,5s"]) {
    t.throws(() => parse_duration(text, null), { instanceOf: input_error }, text);
  }
  const any_ns = fc.integer({ min: 0, max: 100 * 86_400 * SECOND });
  for (const ns of fc.sample(any_ns, { seed: 1 }))
    t.is(parse_duration(format_duration(ns), null), ns);
});

test("any damage to a guest file gives a guest that runs, or a located error", (t) => {
  assert_value_or_located_error(t, mutations_of(GUEST_FILE), (bytes) => {
    const { config } = read_bytes(bytes);
    const host = boot(HOST);
    host.session.host().apply({ op: "create", config, paused: false });
    host.run("1ms");
  });
});

test("any damage to a cpupool file or a scenario's words gives a value or a located error", (t) => {
  assert_value_or_located_error(t, mutations_of(POOL_FILE), read_pool);
  assert_value_or_located_error(t, mutations_of(SCENARIO), (bytes) => {
    const { text, file } = read_scenario(save(bytes), () => {});
    text.split("\n").forEach((line, i) => split_words(line, { file, line: i + 1 }));
  });
});

test("the paths in a file that comes through a descriptor are relative to the command's folder", (t) => {
  const tasks = save('{ "tasks": { "t": { "run": 1000 } } }');
  const fd = fs.openSync(save(`name = "g"\nworkload = "rt-app,file=${path.basename(tasks)}"\n`));
  t.teardown(() => fs.closeSync(fd));
  // As bash and zsh name `<(...)`.
  for (const name of [`/dev/fd/${fd}`, `/proc/self/fd/${fd}`].filter(fs.existsSync)) {
    t.is(read_guest(name, [], VIEW, path.dirname(tasks), t.fail).workloads[0].kind, "rt-app");
  }
});
