// Hosts as Xen and lscpu describe them, and the slips that people make in describing one.

import test from "ava";
import fc from "fast-check";
import {
  assert_value_or_located_error,
  AS_SAVED,
  mutations_of,
  scratch,
} from "../../helpers/files";
import { boot } from "../../helpers/host";

const save = scratch();

function read(text, words = "") {
  const host = boot(`${save(text)} name=h ${words}`);
  const { machine } = host.session.history().boot;
  const column = (field) => machine.cpus.map((cpu) => cpu[field]);
  const parked = machine.cpus.flatMap((cpu, id) => (cpu.parked ? [id] : []));
  return { ...host, machine, column, parked, said: host.notices.join("\n") };
}

/** `rows` are each pCPU's core, socket and node; null leaves the pCPU out. */
function xl_info(values, rows = []) {
  const table = rows.flatMap((row, id) => (row ? [`  ${id}:    ${row.join("     ")}`] : []));
  return [
    "root@lab:~# xl info -n",
    ...Object.entries(values).map(([key, value]) => `${key.padEnd(23)}: ${value}`),
    ...(rows.length > 0 ? ["cpu_topology           :", "cpu:    core    socket     node"] : []),
    ...table,
    "numa_info              :",
    "node:    memsize    memfree    distances",
    "   0:     16384      12000      10\n",
  ].join("\n");
}

const on_one_socket = (cores) => cores.map((core) => (core === null ? null : [core, 0, 0]));
const HYBRID = on_one_socket([0, 0, 4, 4, 8, 9]);
const INFO = xl_info({ nr_cpus: 6, cpu_mhz: "2399.998", total_memory: 16_384 }, HYBRID);

test("xl info -n is a host, however it was saved", (t) => {
  for (const [how, { bytes }] of Object.entries(AS_SAVED)) {
    const host = read(bytes(INFO));
    t.deepEqual(host.column("core"), [0, 0, 1, 1, 2, 3], how);
    t.like(host.machine, { memory_mb: 16_384, freq_domains: [{ khz: 2_400_000 }] }, how);
    t.regex(host.said, /assumed[^]*pCPUs 4-5 have no siblings/);
  }
});

test("pCPUs keep Xen's numbers, also where sockets take turns", (t) => {
  const host = read(
    "CPU\tcore\tsocket\tnode\nCPU0\t 0\t 1\t 1\nCPU1\t 0\t 0\t 0\nCPU2\t 1\t 1\t 1\nCPU3\t 1\t 0\t 0\n",
  );
  t.deepEqual(
    [host.column("socket"), host.column("node")],
    [
      [1, 0, 1, 0],
      [1, 0, 1, 0],
    ],
  );
  t.is(new Set(host.column("core")).size, 4);
  t.deepEqual(
    boot(host.xl("history").slice("boot ".length)).session.history().boot.machine,
    host.machine,
  );
});

test("only nr_cpus shows that threads are parked", (t) => {
  t.deepEqual(read(xl_info({ nr_cpus: 4, threads_per_core: 1 }, HYBRID)).parked, [1, 3]);
  t.deepEqual(read(xl_info({ nr_cpus: 3, threads_per_core: 2 }, HYBRID)).parked, [3, 4, 5]);
  t.deepEqual(read(xl_info({ nr_cpus: 2 }, on_one_socket([0, null, 1]))).parked, [1]);
  t.throws(() => read(xl_info({ nr_cpus: 8 }, HYBRID)), { message: /:10:1: .*after 6 pCPUs/ });
});

test("without a table, and on Arm, the counts make the host", (t) => {
  const host = read(xl_info({ nr_cpus: 8, nr_nodes: 2, cores_per_socket: 2, threads_per_core: 2 }));
  t.deepEqual(host.column("core"), [0, 0, 1, 1, 2, 2, 3, 3]);
  t.deepEqual(host.column("node"), [0, 0, 0, 0, 1, 1, 1, 1]);
  t.regex(host.said, /no table of pCPUs/);

  const arm = {
    machine: "aarch64",
    nr_cpus: 2,
    cores_per_socket: 1,
    threads_per_core: 1,
    cpu_mhz: 24,
  };
  for (const rows of [[], on_one_socket([0, 0])]) {
    const { machine } = read(xl_info(arm, rows));
    t.like(machine, { cpus: [{ core: 0 }, { core: 1, socket: 0 }], freq_domains: [{ khz: 2e6 }] });
  }
});

test("our own info -n gives the same topology again", (t) => {
  for (const words of ["i9-12900k", "i9-12900k smt=0", "xeon-6252 maxcpus=50"]) {
    const host = boot(words);
    const places = ({ session }) =>
      session.view().pcpus.map(({ core, socket, node, parked }) => [core, socket, node, parked]);
    t.deepEqual(places(read(host.xl("info -n"))), places(host), words);
  }
});

test("any damage to xl info gives a host or a located error", (t) => {
  const damaged = mutations_of(INFO).filter((bytes) => bytes.includes("nr_cpus   "));
  assert_value_or_located_error(t, fc.oneof(damaged), (bytes) => boot(save(bytes)));
});

/** `cores` are each CPU's caches, top speed, and its word for being online. */
function lscpu(...cores) {
  const rows = cores.map(
    ([caches, mhz, online = "yes"], id) => `${id} 0 ${id} ${caches} ${online} ${mhz}`,
  );
  return ["CPU SOCKET CORE L1d:L1i:L2:L3 ONLINE MAXMHZ", ...rows, ""].join("\n");
}

test("E-cores that count as fast are named, with the way out", (t) => {
  const table = lscpu(["0:0:0:0", 5000], ["4:4:1:0", 5000], ["8:8:2:0", 4400], ["9:9:2:0", 4400]);
  t.regex(read(table).said, /pCPUs 2-3 look like efficiency cores.*'ipc=\["2-3: 0.79"\]'/);
  t.regex(read(table.replaceAll("4400", "5000")).said, /pCPUs 2-3 look like/);
  t.notRegex(read(table.replaceAll("4400", "3000")).said, /look like/);

  const advised = read(table, `'ipc=["2-3: 0.79"]'`);
  t.notRegex(advised.said, /look like/);
  t.deepEqual(
    advised.stats().pcpus.map(({ fast }) => fast),
    [true, true, false, false],
  );
});

test("a short cell of cache ids lacks its first levels, unless the core has no L3", (t) => {
  const llcs = (...cells) => read(lscpu(...cells.map((cell) => [cell, 3000]))).column("llc");
  t.deepEqual(llcs("0:0:0:0", "2:0", "10:10:2:0", "3:0", "0"), [0, 0, 0, 0, 0]);
  t.deepEqual(llcs("0:0:0:0", "64:64:8", "66:66:8"), [0, 1, 1]);
  t.deepEqual(llcs("0:0:0:0", "8:8:8:1", "8:1", "4:4:1"), [0, 1, 1, 2]);
});

test("in a language that we lack, a CPU whose word is not the first's is offline", (t) => {
  const host = read(lscpu(["0:0:0:0", 3000, "igen"], ["1:1:1:0", 3000, "tidak"]));
  t.is(host.machine.cpus.length, 1);
  t.regex(host.said, /"tidak" is taken to mean no/);
});

test("a slip in a host's figures is named", (t) => {
  const said = (words) => boot(words).notices.join("\n");
  t.regex(said("opteron-2f2s freq_mhz=2.4,2.4,1.2,1.2"), /did you mean GHz\? Then write 2400/);
  t.regex(said("opteron-8s llc_kb=30"), /did you mean MB\? Then write 30720/);
  t.regex(said(`opteron-1f3s 'freq_mhz=["1: 2000"]'`), /pCPUs 0,2-3 are not named.* 2000 MHz/);
  t.regex(said(`rk3399 'ipc=["4: 2"]'`), /pCPUs 0-3,5 get the default/);
  t.regex(said("opteron-8s 'millivolts=1200 1050'"), /falls as the speed rises/);
  t.throws(() => boot("opteron-8s 'millivolts=1050 08'"), { message: /falls as the speed/ });
  t.throws(() => boot("opteron-8s freq_mhz=2000000"), { message: /for 2000000 kHz write 2000/ });
});

test("a file whose encoding changes halfway is refused where it does", (t) => {
  const [first, added] = ["sockets = 2\n", "cores_per_socket = 4\nthreads_per_core = 2\n"];
  const utf16 = (text) => Buffer.from(text, "utf16le");
  t.throws(() => read(Buffer.concat([Buffer.from(first), utf16(added)])), {
    message: /:2:1: .*from UTF-8 to UTF-16/,
  });
  t.throws(() => read(Buffer.concat([utf16(`\ufeff${first}`), Buffer.from(added)])), {
    message: /:2:1: .*from UTF-16 to UTF-8/,
  });
});
