// Boot lines as they stand in real hosts' grub.cfg.

import test from "ava";
import { simulated_words } from "../../../tools/config/boot";
import { XEN_PARAMS } from "../../../tools/config/xen_params";
import { boot } from "../../helpers/host";

const TWO_NODES = "/dev/null sockets=2 nodes=2 cores_per_socket=4 sched=credit2";

const info = (host, ...keys) => keys.map((key) => Number(host.xl(`info ${key}`)));
const dom0 = (words) => boot(words).session.view().domains[0];
const online = (words) =>
  boot(words)
    .session.view()
    .pcpus.filter(({ parked }) => !parked)
    .map(({ id }) => id);

test("a real command line boots, and one notice names the words without effect", (t) => {
  const idle = "placeholder com1=115200,8n1 no-real-mode edd=off ivrs_hpet[0]=00:14.0 mtrr.show";
  for (const line of [`${idle} sched=credit2`, `'${idle} sched=credit2'`]) {
    const host = boot(`opteron-8s ${line}`);
    t.deepEqual(host.notices, [`boot parameters without effect here: ${idle}`]);
    t.is(host.stats().scheduler, "credit2");
  }
  t.deepEqual(boot("i9-12900k smt=on sched-gran=cpu hmp-unsafe numa=on").notices, []);
  t.deepEqual(simulated_words(`${idle} smt=0 dom0_mem=1G tmem`), ["smt=0", "dom0_mem=1G"]);
});

test("no name that Xen knows is refused as unknown", (t) => {
  const { message } = t.throws(() => boot(`opteron-8s ${XEN_PARAMS.join(" ")}`));
  t.regex(message, /needs a value/);
  t.throws(() => boot("opteron-8s consol=vga loglvl=all tmem nosmt"), {
    message: /^.*'consol'; did you mean 'console'.*\n.*'tmem'.*\n.*'nosmt'.*smt=0/,
  });
});

test("core scheduling is named as not simulated, where it would matter", (t) => {
  t.regex(boot("i9-12900k sched-gran=core").notices[0], /core scheduling is not simulated/);
  t.deepEqual(boot("i9-12900k sched-gran=core smt=0").notices, []);
});

test("parked pCPUs keep their numbers", (t) => {
  const host = boot("i9-12900k sched=credit2 smt=off dom0_max_vcpus=4 dom0_vcpus_pin");
  const keys = ["nr_cpus", "max_cpu_id", "cores_per_socket", "threads_per_core", "free_cpus"];
  t.deepEqual(info(host, ...keys), [16, 23, 16, 1, 0]);
  const pins = host.session.view().domains[0].vcpus.map(({ hard }) => hard);
  t.deepEqual(pins, ["0", "2", "4", "6"]);
  t.throws(() => host.xl("cpupool-cpu-add Pool-0 1"), { message: /names no pCPU/ });

  t.deepEqual(online("i9-12900k maxcpus=3"), [0, 1, 2]);
  t.deepEqual(online("i9-12900k maxcpus=3 no-smt"), [0, 2, 4]);
  t.deepEqual(online("i9-12900k nosmp"), [0]);
  t.deepEqual(online("rk3399 hmp-unsafe=0"), [0, 1, 2, 3]);
  t.is(online("i9-12900k smt=0 smt=1").length, 24);
});

test("no scheduler runs anything on a parked pCPU", (t) => {
  for (const sched of ["credit", "credit2", "aash", "null"]) {
    const host = boot(`/dev/null cores_per_socket=2 threads_per_core=2 smt=0 sched=${sched}`);
    host.create({ name: "g", vcpus: 4, cpus: "all" });
    host.run("100ms");
    const busy = host.stats().pcpus.filter(({ busy_ns }) => busy_ns > 0);
    t.deepEqual(
      busy.map(({ id }) => id),
      [0, 2],
      sched,
    );
  }
});

test("info counts the cores of a hybrid chip by pCPU 0", (t) => {
  t.deepEqual(info(boot("i9-12900k"), "cores_per_socket", "threads_per_core"), [12, 2]);
  t.deepEqual(info(boot(`${TWO_NODES} numa=off`), "nr_nodes", "cores_per_socket"), [1, 4]);
});

test("cpufreq= chooses the governor and its limits", (t) => {
  const clock = (words) => boot(`i9-12900k ${words}`).session.view().freq_domains[0];
  t.like(clock("cpufreq=xen:powersave"), { governor: "powersave", khz: 800_000 });
  t.like(clock("'cpufreq=hwp;xen:performance,maxfreq=3000000'"), { khz: 3_000_000 });
  t.like(clock("cpufreq=xen:userspace,speed=2000000"), { khz: 2_000_000 });
  t.like(clock("cpufreq=none"), { governor: "performance" });
  t.throws(() => clock("cpufreq=powersave"), { message: /did you mean xen:powersave/ });

  const in_mhz = "cpufreq=xen:performance,maxfreq=3000";
  t.like(clock(in_mhz), { khz: 800_000 });
  t.regex(boot(`i9-12900k ${in_mhz}`).notices.join(), /3000 kHz is below every P-state/);
});

test("dom0_nodes places Domain-0", (t) => {
  const sets = (words) => dom0(`${TWO_NODES} ${words}`).vcpus.map((v) => `${v.hard}/${v.soft}`);
  t.deepEqual(sets("dom0_nodes=1"), new Array(4).fill("4-7/0-7"));
  t.deepEqual(sets("dom0_nodes=1,relaxed dom0_max_vcpus=1"), ["0-7/4-7"]);
  t.deepEqual(sets("dom0_nodes=1 dom0_vcpus_pin dom0_max_vcpus=2"), ["4/0-7", "5/0-7"]);
  t.regex(boot(`${TWO_NODES} dom0_nodes=2`).notices[0], /no pCPU in node 2/);
});

test("Domain-0's sizes and counts are read as Xen reads them", (t) => {
  const sizes = {
    "min:768M,max:3072M": 3072,
    "1G+25%": 5120,
    "10%,min:2G": 2048,
    "max:1G,4G": 1024,
    "min:1G": 16_384 - 128,
    "-1G": 15_360,
    "0x400m": 1024,
    "524288": 512,
    "4294967296G": 16_384,
  };
  for (const [text, mb] of Object.entries(sizes)) {
    t.is(dom0(`opteron-8s memory_mb=16384 dom0_mem=${text}`).memory_mb, mb, text);
  }
  t.is(dom0("dom0_mem=512M,max:1G").max_memory_mb, 1024);
  for (const text of ["1GB", "100%", "1G,big", "25%+1G"]) {
    t.throws(() => boot(`dom0_mem=${text}`), { message: /is not a size/ }, text);
  }
  for (const [text, count] of Object.entries({
    "010": 8,
    "0x3": 3,
    "-4": 4,
    "9-": 9,
    "2-020": 8,
  })) {
    t.is(dom0(`opteron-8s dom0_max_vcpus=${text}`).vcpus.length, count, text);
  }
});

test("history boots the same host again", (t) => {
  for (const words of [
    "i9-12900k smt=0 dom0_vcpus_pin dom0_mem=512M,max:1G cpufreq=xen:ondemand,minfreq=1000000",
    `${TWO_NODES} dom0_nodes=1 maxcpus=6 dom0_mem=4294967296G`,
    `${TWO_NODES} dom0_nodes=1,relaxed`,
    `${TWO_NODES} dom0_nodes=1 dom0_vcpus_pin dom0_max_vcpus=6`,
  ]) {
    const host = boot(words);
    const again = boot(host.xl("history").slice("boot ".length));
    t.deepEqual(again.session.history().boot, host.session.history().boot, words);
  }
});
