// What a command does, or undoes, besides its own job.

import test from "ava";
import { boot } from "../../helpers/host";

const TWO_NODES = "/dev/null sockets=2 nodes=2 cores_per_socket=4";

/** The notices of `command` alone. */
function said(host, command) {
  host.notices.length = 0;
  host.xl(command);
  return host.notices.join("\n");
}

function state(host, name) {
  return host.xl(`list ${name}`).split("\n")[1].split(/ +/).slice(3, 5).join(" ");
}

test("a move to another pool names the settings that it takes away", (t) => {
  const host = boot("opteron-8s");
  host.xl("cpupool-cpu-remove Pool-0 4-7");
  host.xl(`cpupool-create 'name="side"' 'cpus="4-7"' 'sched="Credit2"'`);
  host.create({ name: "db", cpus: "2-5", cpu_weight: 900, cap: 50, aash_priority: "high" });
  t.regex(
    said(host, "cpupool-migrate db side"),
    /defaults: weight, cap, pins.*\n.*credit2 does not use: high_priority$/,
  );
  t.is(said(host, "cpupool-migrate db Pool-0"), "");
});

test("an affinity that is lost, or has no effect, is named once", (t) => {
  const host = boot("opteron-8s sched=credit2");
  host.create({ name: "db", vcpus: 2 });
  t.regex(
    said(host, "vcpu-pin -i db all 0-1 6-7"),
    /soft affinity of db's vCPUs 0-1 has no effect/,
  );
  t.is(said(host, "vcpu-pin db 0 4-7"), "");
  t.is(said(host, "cpupool-cpu-remove Pool-0 4"), "");
  t.regex(said(host, "cpupool-cpu-remove Pool-0 6-7"), /^the soft affinity of db's vCPU 0 has/);
  t.regex(said(host, "cpupool-cpu-remove Pool-0 5"), /^the hard affinity of db's vCPU 0 is gone/);
});

test("under null, a guest that finds no pCPU is named", (t) => {
  const host = boot("opteron-1f3s sched=null dom0_max_vcpus=3");
  t.is(said(host, `create /dev/null 'name="a"' maxvcpus=2`), "");
  t.regex(said(host, "vcpu-set a 2"), /^no pCPU for a's vCPU 1/);
  t.is(said(host, "vcpu-set a 1"), "");
  t.regex(
    said(host, `create /dev/null 'name="b"' 'workload="idle"'`),
    /5 vCPUs for 4 pCPUs, so b may/,
  );
});

test("vcpu-set names a program that is bound to a vCPU that it takes down", (t) => {
  const host = boot();
  host.create({ name: "g", vcpus: 2, workload: "busy,name=hog,vcpu=1" });
  t.regex(
    said(host, "vcpu-set g 1"),
    /vCPU 1 is offline, so what hog has bound to it does not run/,
  );
});

test("cpupool-numa-split leaves Domain-0 a vCPU for each pCPU of its pool", (t) => {
  for (const [words, vcpus] of [
    ["dom0_max_vcpus=8", 4],
    ["dom0_max_vcpus=2", 2],
    ["dom0_vcpus_pin threads_per_core=2 smt=0", 4],
  ]) {
    const host = boot(`${TWO_NODES} ${words}`);
    host.xl("cpupool-numa-split");
    t.regex(state(host, 0), new RegExp(`^${vcpus} `), words);
  }
});

test("a pool takes those of a node's pCPUs that it lacks", (t) => {
  const host = boot(TWO_NODES);
  host.xl("cpupool-cpu-remove Pool-0 2-5");
  t.is(said(host, "cpupool-cpu-add Pool-0 node:0"), "pCPUs 0-1 are already in Pool-0");
  t.is(said(host, "cpupool-cpu-remove Pool-0 node:1"), "pCPUs 4-5 are not in Pool-0");
  t.deepEqual(host.session.view().pools[0].cpus, [0, 1, 2, 3]);
});

test("a paused guest stays blocked until it would wake, and a new one has one vCPU up", (t) => {
  const host = boot("ideal=1");
  host.create({ name: "g", vcpus: 2, workload: "periodic,run=1ms,sleep=100ms" }, "-p");
  t.is(state(host, "g"), "1 --p---");
  t.like(JSON.parse(host.xl("list -l"))[0].config.b_info, {
    avail_vcpus: [0, 1],
    sched_params: { sched: "aash" },
  });
  host.xl("unpause g");
  host.run("50ms");
  host.xl("pause g");
  t.is(state(host, "g"), "2 -bp---");
  host.run("100ms");
  t.is(state(host, "g"), "2 --p---");
});

test("xenpm sets what the boot line can, and history repeats it in silence", (t) => {
  const cores = (host) => {
    host.create({ name: "g", vcpus: 2 });
    host.run("1s");
    return host.session.view().domains[0].vcpus.map(({ cpu }) => cpu >> 1);
  };
  const words = "/dev/null cores_per_socket=4 threads_per_core=2 ideal=1 sched=credit";
  const host = boot(words);
  host.xl("xenpm set-sched-smt enable");
  t.deepEqual(cores(host), cores(boot(`${words} sched_smt_power_savings`)));
  t.notDeepEqual(cores(boot(words)), cores(boot(`${words} sched_smt_power_savings`)));

  host.xl("xenpm set-vcpu-migration-delay 1500");
  t.is(host.xl("xenpm get-vcpu-migration-delay"), "Scheduler vcpu migration delay is 1500 us\n");
  t.is(host.xl(host.xl("history").split("\n")[1]), "");
  t.throws(() => boot("sched=credit2").xl("xenpm set-vcpu-migration-delay 1"), {
    message: /runs credit2, which has no/,
  });
});

test("a governor that overrules the slow cores' speed says so", (t) => {
  const host = boot("opteron-1f3s");
  t.regex(said(host, "xenpm set-scaling-governor Performance"), /pCPUs 1-3 lose their set speed/);
  t.is(said(host, "xenpm set-scaling-governor ondemand"), "");
  t.regex(boot("opteron-1f3s cpufreq=xen:ondemand").notices[0], /do not keep to .* freq_mhz/);
});

test("a destroyed domain's results have its own settings", (t) => {
  const host = boot("sched=credit");
  host.create({ name: "g", cpu_weight: 900 });
  host.xl("destroy g");
  t.like(host.stats().destroyed, [{ name: "g", weight: 900 }]);
});

test("history writes no control character", (t) => {
  const host = boot();
  host.create({ name: "g" });
  host.xl(["rename", "g", "a\x1b[31m"]);
  const line = host.xl("history").split("\n")[2];
  t.is(line, String.raw`rename g $'a\x1b[31m'`);
  host.xl("rename 1 g");
  host.xl(line);
  t.is(host.stats().domains[0].name, "a\x1b[31m");
});
