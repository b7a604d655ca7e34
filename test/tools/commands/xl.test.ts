// Real xl's commands. The expected layouts are those that xl of Xen 4.22 prints.

import test from "ava";
import { COMMAND_GROUPS, load_command } from "../../../tools/shell/table";
import { TOOLS } from "../../../tools/toolbox";
import { boot, boot_ideal, MS, near, SECOND } from "../../helpers/host";

const lines = (text) => text.split("\n").slice(0, -1);

/** `web` has run on pCPUs 2 and 3 for 10 s; its third vCPU is offline. */
function web_host(words = "sched=credit") {
  const host = boot(`ideal=1 ${words}`);
  host.create({ name: "web", vcpus: 2, maxvcpus: 3, memory: 512, cpus: ["2", "3", "0,2-3"] });
  host.run("10s");
  return host;
}

/** The command fails as stated, and the host's history is as before. */
function refuses(t, host, command, exit_code, message) {
  const before = host.xl("history");
  const error = t.throws(() => host.xl(command), { name: "input_error", message }, command);
  t.like(error, { exit_code }, command);
  t.is(host.xl("history"), before, command);
}

test("list has xl's columns", (t) => {
  const host = web_host();
  t.deepEqual(lines(host.xl("list")), [
    "Name                                        ID   Mem VCPUs\tState\tTime(s)",
    "web                                          1   512     2     r-----      20.0",
  ]);
  const [header, row] = lines(host.xl("list -n -c -Z web"));
  t.true(header.endsWith("\tTime(s)   Security Label         Cpupool NODE Affinity"));
  t.true(row.endsWith(`20.0${"-".padStart(17)}${"Pool-0".padStart(16)} 0`));
});

test("list tells running, blocked, paused and waiting domains apart", (t) => {
  const host = boot_ideal("F", "sched=credit");
  host.create({ name: "first" });
  host.create({ name: "second" });
  host.create({ name: "asleep", workload: "idle" });
  host.create({ name: "held" }, "-p");
  const states = lines(host.xl("list")).map((row) => row.split(/\s+/)[4]);
  t.deepEqual(states, ["State", "r-----", "------", "-b----", "--p---"]);
});

test("list -l shows a domain as it is now", (t) => {
  const host = web_host();
  for (const line of ["rename web www", "vcpu-set www 3", "sched-credit -d www -w 7"])
    host.xl(line);
  const [{ domid, config }] = JSON.parse(host.xl("list -l"));
  t.is(domid, 1);
  t.like(config, {
    c_info: { name: "www" },
    b_info: { avail_vcpus: [0, 1, 2], sched_params: { weight: 7, cap: 0 } },
  });
});

test("vcpu-list has a row for each vCPU, offline ones too", (t) => {
  t.deepEqual(lines(web_host().xl("vcpu-list")), [
    "Name                                ID  VCPU   CPU State   Time(s) Affinity (Hard / Soft)",
    "web                                  1     0    2   r--      10.0  2 / all",
    "web                                  1     1    3   r--      10.0  3 / all",
    "web                                  1     2    -   --p       0.0  0,2-3 / all",
  ]);
});

test("vcpu-pin sets one mask or both, of one vCPU or all", (t) => {
  const host = web_host();
  host.xl("vcpu-pin web all - node:1");
  host.xl("vcpu-pin web 0 all,^1 ''");
  const masks = lines(host.xl("vcpu-list web")).map((row) => row.slice(67));
  t.deepEqual(masks.slice(1), ["0,2-7 / none", "3 / 4-7", "0,2-3 / 4-7"]);
  t.is(host.xl("-N vcpu-pin web 0 1,2 0-7"), "cpumap: 1-2 all\n");
});

test("vcpu-set passes the host's size only with -i", (t) => {
  const host = boot_ideal("FF");
  host.create({ name: "g", maxvcpus: 4 });
  refuses(t, host, "vcpu-set g 4", 1, /--ignore-host/);
  host.xl("vcpu-set -i g 4");
  host.xl("vcpu-set g 3");
  const online = host.domain("g").vcpus.map((v) => v.online);
  t.deepEqual(online, [true, true, true, false]);
});

test("create -n prints the settings and creates nothing", (t) => {
  const host = boot();
  const settings = { name: "g", vcpus: 2, cpus: "2-3", cpus_soft: [2, 3], memory: 512, cap: 50 };
  const { c_info, b_info } = JSON.parse(host.create(settings, "-n"));
  t.deepEqual(c_info, { type: "pv", name: "g", pool_name: "Pool-0" });
  t.deepEqual(b_info, {
    max_vcpus: 2,
    avail_vcpus: [0, 1],
    vcpu_hard_affinity: new Array(2).fill([2, 3]),
    vcpu_soft_affinity: [[2], [3]],
    max_memkb: 524288,
    target_memkb: 524288,
    sched_params: { cap: 50 },
  });
  t.deepEqual(host.stats().domains, []);
});

test("pauses add up, and an id is not used again", (t) => {
  const host = web_host();
  for (const line of ["pause web", "pause 1", "unpause web", "run 1s"]) host.xl(line);
  t.is(host.domain("web").cpu_ns, 20 * SECOND);
  for (const line of ["unpause web", "run 1s"]) host.xl(line);
  t.is(host.domain("web").cpu_ns, 22 * SECOND);

  host.xl("destroy web");
  host.create({ name: "my web" });
  t.is(host.xl("domid 'my web'"), "2\n");
  t.is(host.xl("domname 2"), "my web\n");
});

test("Domain-0 runs its workload on its pins, and outlasts shutdown -a", (t) => {
  const host = web_host("sched=credit dom0_max_vcpus=2 dom0_vcpus_pin dom0_workload=busy,work=1s");
  host.xl("shutdown -a");
  const [dom0, ...others] = host.stats().domains;
  t.deepEqual(others, []);
  // pCPU 1 has half the speed of pCPU 0.
  t.like(dom0, {
    id: 0,
    name: "Domain-0",
    vcpus: [
      { hard_affinity: [0], cpu_ns: SECOND },
      { hard_affinity: [1], cpu_ns: 2 * SECOND },
    ],
  });
  refuses(t, host, "destroy 0", 1, /Domain-0 cannot be removed/);
});

test("shutdown -a takes all domains or none", (t) => {
  const host = web_host();
  host.create({ name: "held" }, "-p");
  refuses(t, host, "shutdown -a", 1, /held is paused/);
  t.is(host.domain("web").cpu_ns, 20 * SECOND);
});

test("uptime counts from a domain's creation", (t) => {
  const host = boot_ideal("F", "sched=null");
  host.run("1h");
  host.create({ name: "web", workload: "idle" });
  host.run("1h2m5s");
  t.deepEqual(lines(host.xl("uptime")), [
    "Name                                ID Uptime",
    "web                                  1  1:02:05",
  ]);
  t.is(host.xl("uptime -s web"), " 02:02:05 up  1:02, web (1)\n");
  host.run("2d");
  t.regex(host.xl("uptime"), / 1 2 days, {2}1:02:05\n$/);
});

test("top is sorted by name, and its load is that of the last run", (t) => {
  const host = web_host();
  host.create({ name: "a long name" }, "-p");
  host.xl("vcpu-set web 1");
  host.run("500ms");
  const devices =
    "    0        0        0    0        0        0        0          0          0    0";
  t.deepEqual(lines(host.xl("top")).slice(1), [
    `a long nam ----p-          0    0.0      32768    0.2      33792       0.2     1${devices}`,
    `       web -----r         20  100.0     524288    3.1     525312       3.1     3${devices}`,
  ]);
});

test("info describes the host, and -n its topology", (t) => {
  const host = web_host();
  const all = lines(host.xl("info -n"));
  for (const line of [
    "nr_cpus                : 8",
    "cores_per_socket       : 4",
    "cpu_mhz                : 2000.000",
    `free_memory            : ${16384 - 512}`,
    "  7:       3        1        1",
    "xen_scheduler          : credit",
  ]) {
    t.true(all.includes(line), line);
  }
  t.is(host.xl("info nr_"), "8\n2\n");
  t.false(host.xl("info").includes("cpu_topology"));
});

test("debug-keys r fills the log, and dmesg -c empties it", (t) => {
  const host = web_host();
  t.is(host.xl("debug-keys r"), "");
  const log = lines(host.xl("dmesg -c"));
  t.true(log.includes("(XEN) NOW=10000000000"));
  t.true(log.includes("(XEN) CPU[02] current=d1v0, curr=d1v0, prev=NULL"));
  t.is(host.xl("dmesg"), "");
});

test("sched-credit shows and sets, also under AASH", (t) => {
  for (const sched of ["credit", "aash"]) {
    const host = web_host(`sched=${sched}`);
    host.xl("sched-credit --domain web -w=512 -c150");
    host.xl("sched-credit -s -t 10ms -r 0");
    t.deepEqual(lines(host.xl("sched-credit")), [
      "Cpupool Pool-0: tslice=10ms ratelimit=0us migration-delay=0us",
      "Name                                ID Weight  Cap",
      "web                                  1    512  150",
    ]);
    t.deepEqual(host.notices, []);
  }
});

test("sched-credit2 serves only its own pools, and names what xl would ignore", (t) => {
  const host = web_host("sched=credit2");
  host.xl("sched-credit2 -s -r 500");
  host.xl("sched-credit2 -d web -w 3 -r 100");
  t.regex(host.notices[0], /ratelimit_us .* ignored/);
  t.is(host.xl("sched-credit2 -s"), "Cpupool Pool-0: ratelimit=500us\n");
  t.is(host.domain("web").weight, 3);
  t.is(host.xl("sched-credit"), "");
  t.is(host.xl("sched-credit -s"), "Cpupool Pool-0: [sched params unavailable]\n");
  refuses(t, host, "sched-credit -d web -w 9", 1, /use sched-credit2/);
});

test("sched-aash hands the fast pCPU to a domain of high priority", (t) => {
  const host = boot_ideal("Fsss");
  for (const name of ["a", "b"]) host.create({ name, vcpus: 2 });
  host.xl("sched-aash -d b --priority high --fast-weight 3");
  host.run("3s");
  near(t, host.domain("b").fast_ns, 3 * SECOND, 60 * MS);
  const row = lines(host.xl("sched-aash -d b"))[1];
  t.deepEqual(row.split(/ +/), ["b", "2", "256", "0", "high", "0", "3"]);
});

test("a cpupool has its own pCPUs and scheduler, and a move resets the weight", (t) => {
  const host = web_host();
  host.xl("sched-credit -d web -w 9");
  host.xl("cpupool-cpu-remove Pool-0 6-7");
  t.is(
    host.xl(`cpupool-create 'name="fast"' 'sched="credit2"' 'cpus="6,7"'`),
    'Using config file "command line"\ncpupool name:   fast\nscheduler:      credit2\n' +
      "number of cpus: 2\n",
  );
  host.xl("cpupool-migrate web fast");
  host.run("1s");
  t.deepEqual(lines(host.xl("cpupool-list")), [
    "Name               CPUs   Sched     Active   Domain count",
    "Pool-0               6    credit       y          0",
    "fast                 2   credit2       y          1",
  ]);
  t.is(host.xl("cpupool-list -c 1"), "Name               CPU list\nfast               6,7\n");
  t.like(host.stats(), { domains: [{ weight: 256 }] });
  t.is(host.stats().pcpus[7].busy_ns, SECOND);
  refuses(t, host, "cpupool-destroy fast", 1, /Can't destroy cpupool 'fast'$/);
  refuses(t, host, "cpupool-cpu-remove fast 6-7", 1, /must keep a cpu/);
});

test("cpupool-numa-split takes in free pCPUs too", (t) => {
  const host = web_host();
  host.xl("cpupool-cpu-remove 0 1,5");
  host.xl("cpupool-numa-split");
  t.deepEqual(lines(host.xl("cpupool-list -c")).slice(1), [
    "Pool-node0         0,1,2,3",
    "Pool-node1         4,5,6,7",
  ]);
  refuses(t, host, "cpupool-numa-split", 1, /already cpupools/);
});

test("xenpm changes a speed while a guest runs, and AASH follows", (t) => {
  const host = boot("ideal=1");
  host.create({ name: "g" });
  host.run("1s");
  host.xl("xenpm set-scaling-speed 5 1999999");
  host.xl("xenpm set-scaling-max 0 1000000");
  host.run("1s");
  const { pcpus } = host.stats();
  t.deepEqual(
    pcpus.filter(({ fast }) => fast).map(({ id }) => id),
    [5],
  );
  near(t, pcpus[5].busy_ns, SECOND, 30 * MS);
  t.regex(host.xl("xenpm get-cpufreq-para 5"), /^scaling_avail_freq {3}: \*2000000 \d/m);
  t.is(host.xl("xenpm help"), host.xl("help xenpm"));
  t.is(lines(host.xl("xenpm get-cpu-topology"))[6], "CPU5\t 1\t 1\t 1");

  host.xl("xenpm set-scaling-speed 5 2000");
  t.regex(host.notices[0], /2000 kHz is beyond the limits of CPU5, which gets 1000000/);
  host.xl("xenpm set-scaling-governor 3 powersave");
  refuses(t, host, "xenpm set-scaling-speed 1400000", 1, /\(22 - Invalid argument\)/);
});

test("stats shows shares, and programs that have and have not finished", (t) => {
  const host = boot_ideal("Fs", "sched=credit");
  host.create({
    name: "g",
    vcpus: 2,
    cpus: [0, 1],
    workload: ["busy,work=1s,vcpu=0", "busy,work=1s,vcpu=1"],
  });
  host.run("1500ms");
  const rows = lines(host.xl("stats")).map((row) => row.trim().split(/ {2,}/).join("|"));
  for (const row of [
    "g|1|2|2.500|1.000|100.0%|0.000|0",
    "vCPU 1|1.500|0.000|0.0%|0.000|0",
    "g|busy|1.00s",
    "g|busy|not yet",
  ]) {
    t.true(
      rows.some((it) => it.startsWith(row)),
      row,
    );
  }
});

test("a failure has xl's exit code, and changes nothing", (t) => {
  const host = web_host();
  const guest = `create /dev/null 'name="g"'`;
  for (const [command, exit_code, message] of [
    ["frobnicate", 1, /^command not implemented/],
    ["list -z", 2, /^option `z' not supported\./],
    ["vcpu-pin web 0", 2, /^'xl vcpu-pin' requires at least 3 arguments\./],
    ["list web 1", 1, /one domain or none/],
    ["vcpu-pin -f web all 1", 1, /--force and 'all'/],
    ["sched-credit -d 0 -w 512", 1, /no Domain-0; dom0_max_vcpus=/],
    ["domid Domain-0", 1, /no Domain-0; dom0_max_vcpus=/],
    ["sleep 2", 1, /'run 2s'/],
    ["list 9", 1, "Error: Domain '9' does not exist."],
    ["pause wbe", 1, "wbe is an invalid domain identifier (rc=-6)\nDid you mean 'web'?"],
    ["unpause web", 1, /not paused/],
    ["domid x", 1, /^Can't get domid of domain name 'x'/],
    ["domname 9", 1, /^Can't get domain name of domain id '9'/],
    ["rename web ''", 1, /Can't rename domain 'web'\.$/],
    ["create", 6, /not specified/],
    ["create a.cfg b.cfg", 2, /one file/],
    ["create /no/such.cfg", 3, /no such file/],
    ["create /dev/zero", 3, /limit of 4 MiB/],
    [`create /dev/null 'name="web"'`, 3, /already exists/],
    [`${guest} cpu_weight=0`, 3, /out of range/],
    [`${guest} 'pool="x"'`, 6, /Illegal pool specified: x/],
    [`${guest} vcpus=4000000000`, 1, /limit/],
    [`${guest} 'cpus="0-4000000000"'`, 1, /limit/],
    [`${guest} 'workload="periodic,run=0ms,sleep=0ms"'`, 1, /above 0/],
    ["vcpu-pin web x 0", 1, "Error: Invalid argument x as VCPU."],
    ["vcpu-pin web 3 0", 1, /Could not set affinity for vcpu `3'\.$/],
    ["vcpu-pin web all ^0", 1, /hard affinity map is empty/],
    ["vcpu-set web 4", 1, "Requested 4 VCPUs, however maxcpus is 3!"],
    ["sched-credit -w 1", 1, /needs a domain/],
    ["sched-credit -t 5", 1, /needs -s/],
    ["sched-credit -s -d web", 1, /does not go with -s/],
    ["sched-credit -p 0 -d web", 1, /does not go with --cpupool/],
    ["sched-credit -d web -w 9 -c 301", 1, /0-300/],
    ["sched-credit -d web -c half", 1, /not a number/],
    ["sched-credit -s -t 1 -r 2000", 1, /with ratelimit_us=2000.*choose 2 or more/],
    ["sched-aash -d web --aware 1", 1, /use sched-credit$/],
    ["cpupool-list x", 1, "Pool 'x' does not exist"],
    ["cpupool-cpu-add 0 1", 1, /not free/],
    ["cpupool-migrate web x", 1, "unknown cpupool 'x'"],
    ["cpupool-migrate x 0", 1, "unknown domain 'x'"],
    ["domname web", 1, /not a number/],
    ["boot credit2", 1, /'sched=credit2'/],
    ["boot sched=arinc653", 1, /arinc653 is not simulated/],
    ["xenpm set-scaling-speed fast", 1, /not a whole number/],
    ["xenpm set-scaling-speed 8 1000000", 1, /no pCPU 8/],
    ["debug-keys q", 1, /only r/],
    ["run", 1, /no guest has a program that ends/],
    ["run 100d", 1, /limit of 100 days/],
    ["boot sched_ratelimit=1", 1, /did you mean 'sched_ratelimit_us'/],
  ]) {
    refuses(t, host, command, exit_code, message);
  }
});

test("a prefix names the command that it names in real xl", (t) => {
  const host = web_host();
  t.is(host.xl("vcpu-l"), host.xl("vcpu-list"));
  t.is(host.xl("he cr"), host.xl("create -h"));
  refuses(t, host, "mi web", 1, /not implemented/);
});

test("every command's help has an example of it", (t) => {
  const host = boot();
  for (const { name } of Object.values(COMMAND_GROUPS).flat()) {
    t.regex(host.xl(["help", name]), new RegExp(`^Example:(\n.*)*\n {2}xl ${name}\\b`, "m"));
  }
});

test("the examples of the commands that show or set something work", (t) => {
  const rows = Object.values(COMMAND_GROUPS).flat();
  const needs_files = ["create"];
  for (const row of rows.filter(
    ({ name, file }) => /^x/.test(file) && !needs_files.includes(name),
  )) {
    for (const example of load_command({ tools: TOOLS }, row).examples) {
      const host = boot(/^sched-(credit2|rtds)/.test(row.name) ? row.name.replace("-", "=") : "");
      host.create({ name: "web", vcpus: 2 }, ...(row.name === "unpause" ? ["-p"] : []));
      if (/^cpupool-(create|cpu-add|migrate|destroy)/.test(example))
        host.xl("cpupool-cpu-remove 0 4-7");
      if (/^cpupool-(migrate|destroy)/.test(example))
        host.xl(`cpupool-create 'name="batch"' cpus=4`);
      t.notThrows(() => host.xl(example), example);
    }
  }
});
