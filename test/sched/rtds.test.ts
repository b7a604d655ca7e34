// What no recording of RTDS reaches. Unless a test says otherwise, every guest is busy.

import test from "ava";
import { RT_PRIV, RT_VCPU } from "../../sched/rtds/private";
import { MS } from "../helpers/host";
import { boot_xen } from "../helpers/xen";

function boot_rtds(words = "", guest = {}) {
  const host = boot_xen(`sched=rtds ${words}`);
  host.create({ name: "web", ...guest }, "-p");
  return host;
}

function settings(host) {
  const rows = host.xl("sched-rtds -d web -v all").trimEnd().split("\n").slice(1);
  return rows.map((row) => row.split(/\s+/).slice(3).join(" "));
}

test("without extratime a vCPU gets its budget and no more, after a first period of 4 ms", (t) => {
  const host = boot_rtds();
  host.xl("sched-rtds -d web -v all -p 20000 -b 5000 -e 0");
  host.xl("unpause web");
  host.run("110ms");
  t.is(host.domain("web").cpu_ns, 4 * MS + 5 * 5 * MS);
});

test("a guest file gives the period, but neither the budget nor extratime", (t) => {
  const host = boot_rtds("", { vcpus: 2, period: 20000, budget: 1000, extratime: 0 });
  t.deepEqual(settings(host), ["20000 4000 yes", "20000 4000 yes"]);
  t.is(host.notices.filter((it) => /(budget|extratime): it has no effect/.test(it)).length, 2);
  t.throws(() => host.create({ name: "short", period: 3999 }), { message: /4000 or more/ });
  t.is(host.stats().domains.length, 1);
});

test("sched-rtds lists vCPUs as they are, and a domain always with the defaults", (t) => {
  const host = boot_rtds("", { vcpus: 2 });
  host.xl("sched-rtds -d web -v 0 -p 20000 -b 5000 -e 0");
  t.deepEqual(host.xl("sched-rtds").split("\n"), [
    "Cpupool Pool-0: sched=RTDS",
    "Name                                ID    Period    Budget  Extratime",
    "web                                  1     10000      4000        yes",
    "",
  ]);
  t.deepEqual(host.xl("sched-rtds -d web -v 1 -v 0").split("\n"), [
    "Name                                ID VCPU    Period    Budget  Extratime",
    "web                                  1    1     10000      4000        yes",
    "web                                  1    0     20000      5000         no",
    "",
  ]);
});

test("sched-rtds refuses a bad request, and then sets nothing", (t) => {
  const host = boot_rtds("", { vcpus: 2 });
  const good = "-d web -v 0 -p 9000 -b 10 -e 0";
  const refusals = {
    "-d web -v 0 -p 9000 -b 10 -e 2": /Invalid extratime/,
    "--cpupool Pool-0 -v all": /cpupool is not allowed/,
    "-v 0": /Missing parameters/,
    "-d web -p 9000": /Must specify VCPU/,
    "-d web -v all -v 0": /Incorrect VCPU IDs/,
    "-d web -v 0 -p 9000 -b 10": /Incorrect number/,
    [`${good} -v 1`]: /Incorrect number/,
    [`${good} -v 2 -p 9000 -b 10 -e 0`]: /2 is out of range; choose from 0-1/,
    [`${good} -v 1 -p 9000 -b 9 -e 0`]: /budget: 9 is out of range/,
    [`${good} -v 1 -p 9000 -b 9001 -e 0`]: /period: 9000 is out of range/,
  };
  for (const [words, message] of Object.entries(refusals)) {
    t.throws(() => host.xl(`sched-rtds ${words}`), { message });
  }
  t.deepEqual(settings(host), ["10000 4000 yes", "10000 4000 yes"]);
});

test("sched-rtds passes over other pools, and refuses their domains", (t) => {
  const host = boot_xen("sched=credit cores_per_socket=2");
  host.create({ name: "web" });
  host.split_off("rt", "rtds", "1");
  t.regex(host.xl("sched-rtds"), /^Cpupool rt: sched=RTDS\nName.*\n$/);
  t.throws(() => host.xl("sched-rtds -d web"), { message: /runs credit, not rtds/ });
});

test("replenishment goes on when the timer's pCPU leaves, where Xen crashes", (t) => {
  const host = boot_xen("sched=credit cores_per_socket=3");
  host.split_off("rt", "rtds", "1-2");
  host.create({ name: "web", pool: "rt" });
  host.xl("sched-rtds -d web -v all -p 10000 -b 4000 -e 0");
  host.run("5ms");
  host.xl("cpupool-cpu-remove rt 1");
  host.run("25ms");
  t.is(host.domain("web").cpu_ns, 3 * 4 * MS);
  t.is(RT_PRIV(host.xen.cpupools[1]).repl_timer.cpu, 2);
});

test("the dump has three lines for a vCPU", (t) => {
  const host = boot_rtds("cores_per_socket=2");
  host.xl("sched-rtds -d web -v 0 -p 20000 -b 5000 -e 0");
  host.xl("unpause web");
  t.deepEqual(host.dump("Domain info:").slice(1, 5), [
    "\tdomain: 1",
    "[    1.0 ] cpu 0, (20000000, 5000000), cur_b=4000000 cur_d=10000000 last_start=0",
    " \t\t priority_level=0 has_extratime=0",
    " \t\t onQ=0 runnable=1 flags=2 effective hard_affinity=0-1",
  ]);
});

test("the audit finds a run queue out of order", (t) => {
  const host = boot_rtds("", { vcpus: 3 });
  host.xl("unpause web");
  RT_VCPU(host.vcpu(1, 2)).cur_deadline--;
  t.throws(() => host.run("5ms"), { message: /in order of rank/ });
});
