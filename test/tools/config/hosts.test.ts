import test from "ava";
import fc from "fast-check";
import { builtin_hosts, read_machine } from "../../../tools/config/machine";
import { machine_overrides } from "../../../tools/config/host_unparse";
import {
  assert_value_or_located_error,
  AS_SAVED,
  mutations_of,
  scratch,
} from "../../helpers/files";
import { boot, MS, near } from "../../helpers/host";
import { outside } from "../../helpers/outside";

const save = scratch();
const lscpu = outside("lscpu");

function read(host, ...overrides) {
  const notices = [];
  const machine = read_machine(host, overrides, ".", (message) => notices.push(message));
  const column = (field) => machine.cpus.map((cpu) => cpu[field]);
  const pstates = (id) => machine.freq_domains[machine.cpus[id].freq_domain].pstates;
  return {
    machine,
    notices,
    column,
    pstates,
    count: (field) => new Set(column(field)).size,
    mhz: (id) => pstates(id).map(({ khz }) => khz / 1000),
    boot_mhz: column("freq_domain").map((id) => machine.freq_domains[id].khz / 1000),
    capacity: (id) => machine.cpus[id].ipc * pstates(id).at(-1).khz,
  };
}

function fast_pcpus(words) {
  return boot(words)
    .stats()
    .pcpus.filter(({ fast }) => fast)
    .map(({ id }) => id);
}

function first(count, from = 0) {
  return Array.from({ length: count }, (_, i) => from + i);
}

/** With a busy vCPU pinned to each of `pcpus`. */
function watts(host_name, pcpus) {
  const host = boot(`${host_name} sched=credit ideal=1`);
  if (pcpus.length > 0) host.create({ name: "g", vcpus: pcpus.length, cpus: pcpus });
  host.run("100ms");
  return host.stats().energy_j / 0.1;
}

test("boot --list names every built-in host, and each reads without a notice", (t) => {
  const listed = boot().xl("boot --list");
  t.is(builtin_hosts().length, 8);
  for (const { name, summary } of builtin_hosts()) {
    t.regex(listed, new RegExp(`^${name} +${summary.slice(0, 10)}`, "m"));
    t.deepEqual(read(name).notices, []);
  }
});

test("the Opteron hosts have the thesis's speeds and caches, and a clock for each core", (t) => {
  const hosts = { "1f7s": [1, 7], "1f3s": [1, 3], "2f2s": [2, 2], "8s": [0, 8] };
  for (const [name, [fast, slow]] of Object.entries(hosts)) {
    const host = read(`opteron-${name}`);
    const chips = first(fast + slow).map((id) => Math.floor(id / 4));
    t.deepEqual(host.boot_mhz, [...Array(fast).fill(2000), ...Array(slow).fill(1000)]);
    t.deepEqual([host.column("socket"), host.column("llc")], [chips, chips]);
    t.deepEqual(new Set(host.machine.llc_kb), new Set([2048]));
    t.deepEqual(new Set(host.column("private_kb")), new Set([512]));
    t.deepEqual(host.column("freq_domain"), first(fast + slow));
    t.deepEqual(host.mhz(3), [1000, 1200, 1400, 1700, 2000]);
  }
});

test("a busy socket draws its rated power", (t) => {
  near(t, watts("opteron-1f3s freq_mhz=2000", first(4)), 75, 1e-6);
  near(t, watts("xeon-6252", first(96)), 2 * 150, 1e-6);
});

test("the i9-12900K draws what was measured: idle, with one core busy and with all", (t) => {
  near(t, watts("i9-12900k", []), 7, 0.1);
  near(t, watts("i9-12900k", [0]), 78, 0.5);
  near(t, watts("i9-12900k", first(24)), 259, 2.5);
});

test("the i9-12900K has SMT on its P-cores, and a clock for each cluster of E-cores", (t) => {
  const host = read("i9-12900k");
  t.deepEqual(host.column("core"), [...first(16).map((id) => id >> 1), ...first(8, 8)]);
  t.deepEqual(host.column("freq_domain").slice(14), [7, 7, 8, 8, 8, 8, 9, 9, 9, 9]);
  t.deepEqual(host.machine.llc_kb, [30 * 1024]);
  near(t, host.capacity(16) / host.capacity(0), 0.6, 0.005);
  t.deepEqual(fast_pcpus("i9-12900k"), first(16));
});

test("an RK3399 core draws C x V^2 x MHz microwatts", (t) => {
  const host = read("rk3399");
  const clusters = [
    { id: 0, c: 100, volts: [0.8, 0.8, 0.85, 0.925, 1, 1.125] },
    { id: 4, c: 436, volts: [0.8, 0.8, 0.825, 0.875, 0.95, 1.025, 1.1, 1.2] },
  ];
  for (const { id, c, volts } of clusters) {
    t.deepEqual(host.mhz(id), [408, 600, 816, 1008, 1200, 1416, 1608, 1800].slice(0, volts.length));
    host.pstates(id).forEach(({ khz, busy_mw }, i) => {
      near(t, busy_mw, (c * volts[i] ** 2 * khz) / 1e6, 0.05);
    });
  }
  t.deepEqual(host.column("llc"), [0, 0, 0, 0, 1, 1]);
  t.deepEqual(host.machine.llc_kb, [512, 1024]);
  near(t, host.capacity(0) / host.capacity(4), 0.37, 0.005);
});

test("the Snapdragon 865 has three tiers, each with a clock of its own", (t) => {
  const host = read("snapdragon-865");
  const ends = (id) => [host.mhz(id)[0], host.mhz(id).at(-1), host.mhz(id).length];
  t.deepEqual(host.column("freq_domain"), [0, 0, 0, 0, 1, 1, 1, 2]);
  t.deepEqual(ends(0), [300, 1804.8, 17]);
  t.deepEqual(ends(4), [710.4, 2419.2, 18]);
  t.deepEqual(ends(7), [844.8, 2841.6, 20]);
  near(t, host.capacity(0) / host.capacity(7), 0.28, 0.005);
  near(t, host.capacity(4) / host.capacity(7), 0.85, 0.005);
});

test("work takes longer by both IPC and frequency", (t) => {
  const host = boot("rk3399 ideal=1 sched=credit");
  host.create({ name: "g", cpus: "0", workload: "busy,work=100ms" });
  host.run();
  near(t, host.stats().time_ns, (100 * MS * 1800) / (1416 * (485 / 1024)), 0.05 * MS);
});

test("each pCPU's speed can be set, on an Opteron and on a host with only freq_mhz", (t) => {
  const plain = save("cores_per_socket = 4\nfreq_mhz = [2000, 1000, 1000, 1000]\n");
  for (const name of ["opteron-1f3s", plain]) {
    const host = boot(name).session.host();
    const wanted = [1_000_000, 2_000_000, 1_400_000, 1_700_000];
    wanted.forEach((speed_khz, id) =>
      host.apply({ op: "cpufreq", cpus: [id], change: { speed_khz } }),
    );
    t.deepEqual(
      host.view().freq_domains.map(({ khz }) => khz),
      wanted,
    );
  }
});

const HOST_FILE = `# Zwei Sockel, größtenteils langsam
sockets = 2
cores_per_socket = 2
threads_per_core = "2"
nodes = 2
freq_mhz = [2000, 2000, 1000, 1000, 1000, 1000, 1000, 1000]
ipc = ["all: 0.5", "0-1: 1"]
ideal = 1
`;

test("threads are numbered next to each other, and so are a socket's cores", (t) => {
  const host = read(save(HOST_FILE));
  t.deepEqual(host.column("core"), [0, 0, 1, 1, 2, 2, 3, 3]);
  t.deepEqual(host.column("socket"), [0, 0, 0, 0, 1, 1, 1, 1]);
  t.deepEqual(host.column("node"), host.column("socket"));
  t.deepEqual(host.column("ipc"), [1, 1, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]);
});

test("a cost that an ideal host does not charge is named", (t) => {
  t.regex(read(save(HOST_FILE), "switch_ns=5000").notices[0], /switch_ns has no effect/);
});

test("a host file means the same however it was saved", (t) => {
  const clean = read(save(HOST_FILE), "name=h").machine;
  for (const [how, { bytes }] of Object.entries(AS_SAVED)) {
    t.deepEqual(read(save(bytes(HOST_FILE)), "name=h").machine, clean, how);
  }
});

test("a host's words for history give the same host again", (t) => {
  for (const name of [...builtin_hosts().map((host) => host.name), save(HOST_FILE)]) {
    const { machine } = read(name);
    t.deepEqual(read("/dev/null", ...machine_overrides(machine)).machine, machine, name);
  }
});

test("a bad host file is refused with its place and the cause", (t) => {
  const cases = [
    ["socket = 2", /:1:1: .*no key socket; did you mean sockets\?/],
    ["sockets = 0", /:1:11: sockets: 0 is out of range/],
    ["sockets = 4000000000", /out of range; choose from 1-4096/],
    ["sockets = 4096\ncores_per_socket = 4096", /:2:20: .*limit of 4096 pCPUs/],
    ["cores_per_socket = 4\nfreq_mhz = [2000, 1000]", /:2:12: .*2 values for 4 pCPUs/],
    ['cores_per_socket = 4\nipc = ["0-7: 1"]', /names more than there is \(0-3\)/],
    ["cores_per_socket = 4\nnodes = 3", /4 cores do not divide into 3/],
    ['governor = "ondemnad"', /did you mean ondemand\?/],
    ['cores_per_socket = 2\nfreq_mhz = [2, 1]\nfreq_domains = "host"', /0 and 1 differ/],
    ['pstates_mhz = "1000 1500 2000"\nbusy_mw = "1 2"', /2 values for the 3 P-states/],
    ['name = "web"\nvcpus = 2', /looks like a guest file/],
    ["# nothing\n", /describes no host/],
  ];
  for (const [text, message] of cases) t.throws(() => read(save(text)), { message }, text);
  t.throws(() => read(save(""), "ideal=1"), { message: /describes no host/ });
  t.throws(() => read("opteron-1f7"), { message: /did you mean opteron-1f7s\?/ });
});

const TABLE = `CPU NODE SOCKET CORE L1d:L1i:L2:L3 ONLINE    MAXMHZ   MINMHZ
  0    0      0    0 0:0:0:0          yes 4000.0000 800.0000
  1    0      0    1 1:1:1:0          yes 3000.0000 800.0000
  2    0      0    0 0:0:0:0          yes 4000.0000 800.0000
`;

test("lscpu's table is read with a prompt around it, and siblings are put side by side", (t) => {
  for (const { bytes } of Object.values(AS_SAVED)) {
    const host = read(save(bytes(`me@box:~$ lscpu -e\n\x1b[0m${TABLE}me@box:~$\n`)));
    t.deepEqual(host.column("core"), [0, 0, 1]);
    t.deepEqual(host.boot_mhz, [4000, 4000, 3000]);
    t.true(host.notices.some((notice) => notice.endsWith("are Linux's CPUs 0,2,1")));
  }
});

test("lscpu's other forms, and a row cut short, are refused", (t) => {
  t.throws(() => read(save("Architecture: x86_64\nCPU(s): 8\n")), { message: /lscpu -e/ });
  t.throws(() => read(save(`${TABLE}  3    0      0    1`)), { message: /:5:1: .* 4 cells/ });
});

lscpu.test("real lscpu tables give their machines", (t) => {
  // pCPUs, cores, sockets, LLCs, and the fast pCPUs.
  const machines = {
    "i9-12900k.txt": [24, 16, 1, 1, first(16)],
    "hybrid-laptop-commas.txt": [12, 10, 1, 1, first(4)],
    "rk3588.txt": [8, 8, 1, 1, first(4, 4)],
    "xeon-4208-two-sockets.txt": [32, 16, 2, 2, first(32)],
    "server-offline-cpus.txt": [13, 8, 2, 2, first(13)],
    "xeon-e5410-russian.txt": [8, 8, 2, 4, first(8)],
  };
  t.deepEqual(Object.keys(machines).sort(), lscpu.names(".txt").sort());
  for (const [name, expected] of Object.entries(machines)) {
    const { machine, count, notices } = read(lscpu.path_of(name));
    const counts = [machine.cpus.length, count("core"), count("socket"), count("llc")];
    t.deepEqual([...counts, fast_pcpus(lscpu.path_of(name))], expected, name);
    t.regex(notices.at(-1), /no IPC, cache sizes or power/);
    t.deepEqual(read("/dev/null", ...machine_overrides(machine)).machine, machine, name);
  }
});

test("any damage to a host file or to lscpu's table gives a host or a located error", (t) => {
  const damaged = fc.oneof(mutations_of(HOST_FILE), mutations_of(TABLE));
  assert_value_or_located_error(t, damaged, (bytes) => boot(save(bytes)));
});
