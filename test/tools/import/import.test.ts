import test from "ava";
import fs from "node:fs";
import path from "node:path";
import { read_scenario, run_scenario } from "../../../tools/shell/scenario";
import { history_lines } from "../../../tools/commands/history";
import { scratch } from "../../helpers/files";
import { boot, MS, near } from "../../helpers/host";
import { outside } from "../../helpers/outside";
import { burst, change, LISTINGS, OFF, record, RUN, window } from "./real";

const file = scratch();
const booted = outside("xen-booted/traces");

function import_files(trace, listings, ...options) {
  const dir = `${file("")}.d`;
  const host = boot();
  const again = (...more) => host.xl(["import", trace, "--listings", listings, "-o", dir, ...more]);
  const figures = JSON.parse(again("--json", ...options));
  const scenario = read_scenario(path.join(dir, "scenario.xl"), () => {});
  return {
    dir,
    again,
    figures,
    notices: host.notices.join("\n"),
    read: (name) => fs.readFileSync(path.join(dir, name), "utf8"),
    run: (options = {}) => run_scenario(scenario, options),
  };
}

/** vCPU 0 has three bursts, 10 ms apart, and vCPU 1 never stops. */
const SMALL = file(
  Buffer.concat([
    window(0, burst(0, "d7v0"), burst(10_000, "d7v0"), burst(20_000, "d7v0")),
    window(1, record(30_000, 0x21002, (7 << 16) | 1)),
  ]),
);

function import_small(...options) {
  return import_files(SMALL, file(LISTINGS), ...options);
}

for (const sched of ["credit", "credit2"]) {
  booted.test(`the booted host's load under ${sched} replays closely`, (t) => {
    const [trace, listings] = [`${sched}-full.bin`, `${sched}-host.txt`].map(booted.path_of);
    const { switches, vcpus } = import_files(trace, listings).figures;
    const close = ({ real, simulated }, part, what) => near(t, simulated, real, part * real, what);
    close(switches, 0.08, "switches");
    for (const v of vcpus.filter(({ domain }) => domain !== "Domain-0")) {
      close(v.cpu_ns, 0.06, `CPU time of ${v.domain} ${v.vcpu}`);
      close(v.wait_ns, 0.27, `waiting of ${v.domain} ${v.vcpu}`);
    }
  });
}

booted.test("a pause and a domain's end are named", (t) => {
  const [trace, listings] = ["credit-changes.bin", "credit-host.txt"].map(booted.path_of);
  const { notices } = import_files(trace, listings, "--to", "2s");
  t.regex(notices, /offline from 5\d\dms to 1.05s, so web was paused/);
  t.regex(notices, /offline from 1.71s to the end, so batch was destroyed/);
  t.notRegex(notices, /capped/);
});

test("a vCPU's bursts become a load, and one that never blocks is busy for ever", (t) => {
  const { read, run } = import_small();
  // Each burst is less the 2 us that the simulated host charges for a switch.
  t.deepEqual(read("loads/web_2.0.txt").split("\n").slice(1), [
    "0 0 0",
    ...Array(3).fill("998 8900 102"),
    "",
  ]);
  t.regex(read("web_2.cfg"), /"replay,vcpu=0,file=loads\/web_2.0.txt",\s+"busy,vcpu=1"/);
  t.regex(read("scenario.xl"), /\nrun 30ms\n$/);
  t.like(run().stats().domains[0], { name: "web 2", weight: 512 });
});

test("the loop, the guests' stalls, the host and the stretch are the user's to choose", (t) => {
  const { read, run, figures } = import_small(
    ..."--open-loop --stall 0.1 --host opteron-1f3s --from 5ms --to 25ms --stall".split(" "),
    "web 2=0.5",
  );
  t.regex(read("web_2.cfg"), /loop=open,stall=0.5",\s+"busy,vcpu=1,stall=0.5"/);
  t.like(run().stats(), { time_ns: 20 * MS, pcpus: { length: 4 } });
  t.deepEqual(
    figures.vcpus.map((v) => v.cpu_ns.real),
    [2 * MS, 20 * MS],
  );
  t.throws(() => import_small("--stall", "web=1"), { message: /no domain is called "web"/ });
});

test("history gives the same results when the folder is gone", (t) => {
  const { dir, run } = import_small("--open-loop");
  const host = run();
  fs.rmSync(dir, { recursive: true });
  const text = history_lines(host).join("\n");
  t.deepEqual(run_scenario({ text, file: "history", base_dir: "." }).stats(), host.stats());
});

test("the schedulers' words of Xen's command line are kept, unless Xen itself passed them over", (t) => {
  const line = "xen_commandline : console=com1 tickle_one_idle_cpu=0 load-balance-ratelimit=x\n";
  const { read, notices } = import_files(SMALL, file(line + LISTINGS.replace("=30ms", "=5ms")));
  t.regex(read("scenario.xl"), /sched=credit tickle_one_idle_cpu=0 sched_credit_tslice_ms=5 seed/);
  t.regex(notices, /load-balance-ratelimit.*It is left out/);
});

test("under null, a guest that runs without a record is busy", (t) => {
  const listings = LISTINGS.replace(": credit", ": null").replace(/root.*sched-credit[^]*/, "");
  const trace = file(window(0, burst(0, "d7v0")));
  const { read, notices } = import_files(trace, file(listings.replace("1   -b-", "1   r--")));
  t.regex(read("web_2.cfg"), /"busy,vcpu=1"/);
  t.regex(notices, /web 2 vCPU 1: no records, but listed as running/);
});

test("an edited file is replaced only with --force", (t) => {
  const { dir, again, read } = import_small();
  again();
  fs.appendFileSync(path.join(dir, "web_2.cfg"), "cap = 50\n");
  t.throws(() => again(), { message: /web_2.cfg: it is there already.*--force/ });
  t.regex(read("web_2.cfg"), /cap = 50/);
  t.deepEqual(fs.readdirSync(dir).sort(), ["host.cfg", "loads", "scenario.xl", "web_2.cfg"]);
  again("--force");
  t.notRegex(read("web_2.cfg"), /cap = 50/);
});

test("a long stay offline in a guest without a cap is named", (t) => {
  const trace = [
    window(
      0,
      change(0, "d7v0", RUN, OFF),
      change(500_000, "d7v0", OFF, RUN),
      record(600_000, 0x21002, 7 << 16),
    ),
  ];
  t.regex(
    import_files(file(Buffer.concat(trace)), file(LISTINGS)).notices,
    /web 2 was not yet started, or paused/,
  );
});

/** A simulated host with much to tell, its trace, and what `commands` print there. */
function traced_host(commands) {
  const host = boot(
    "/dev/null sockets=2 cores_per_socket=2 threads_per_core=2 freq_mhz=1000 sched=credit dom0_max_vcpus=2 sched_smt_power_savings",
  );
  const workload = "periodic,run=2ms,sleep=3ms";
  host.xl("sched-credit -s -t 10 -r 500");
  host.xl("sched-credit -d Domain-0 -w 1024");
  host.xl("vcpu-pin Domain-0 1 0-1 1");
  host.xl("cpupool-cpu-remove Pool-0 4-7");
  host.xl(`cpupool-create 'name="two"' 'sched="credit2"' 'cpus="4-5"'`);
  host.xl(`cpupool-create 'name="rt"' 'sched="rtds"' 'cpus="6"'`);
  host.xl("sched-credit2 -s -p two -r 2000");
  host.create({
    name: "host",
    vcpus: 2,
    maxvcpus: 3,
    cpus: ["2", "2-3"],
    cpu_weight: 128,
    workload,
  });
  host.create({ name: 'a/"b"', pool: "two", vcpus: 2, cap: 150, cpus_soft: "5", memory: 64 });
  host.create({ name: "timely", pool: "rt", workload });
  host.xl("sched-rtds -d timely -v 0 -p 20000 -b 5000 -e 0");
  host.run("200ms");
  const trace = file("");
  host.xl(["trace", "--format", "xentrace", "-o", trace]);
  return { host, trace, listings: file(commands.map(host.xl).join("")) };
}

const BASIC = [
  "info -n",
  "list",
  "vcpu-list",
  "sched-credit",
  "sched-credit2",
  "sched-rtds -v all",
];

function settings_of({ pools, domains, pcpus }) {
  return {
    pcpus: pcpus.map(({ core, socket, node }) => [core, socket, node]),
    pools: pools.map(({ name, sched, cpus, params }) => ({ name, sched, cpus, params })),
    domains: domains.map(({ name, pool_id, params, memory_mb, vcpus }) => ({
      ...{ name, pool_id, params, memory_mb },
      vcpus: vcpus.map(({ online, hard, soft, params }) => ({ online, hard, soft, params })),
    })),
  };
}

test("topology, pools, Domain-0, pins, weights and caps all come from the listings", (t) => {
  const { host, trace, listings } = traced_host([...BASIC, "cpupool-list", "cpupool-list -c"]);
  const { run, read, figures } = import_files(trace, listings);
  t.deepEqual(settings_of(run().view()), settings_of(host.session.view()));
  t.regex(read("scenario.xl"), /sched_smt_power_savings/);
  for (const { cpu_ns } of figures.vcpus)
    near(t, cpu_ns.simulated, cpu_ns.real, 0.05 * cpu_ns.real);
  t.is(run({ params: ["sched=credit2"] }).view().pools[0].sched, "credit2");
});

test("without cpupool-list, the pools' pCPUs are inferred, and that is said", (t) => {
  const { trace, listings } = traced_host(BASIC);
  const { notices } = import_files(trace, listings);
  t.regex(notices, /Pool-0 has 0-3,7, two has 4-5, rt has 6; .*'xl cpupool-list -c'/);
});

test("on a host without the pinned pCPUs, pins and pools are left out, and that is said", (t) => {
  const { trace, listings } = traced_host(BASIC);
  const { notices, run } = import_files(trace, listings, "--host", "opteron-1f3s");
  t.regex(notices, /opteron-1f3s lacks pCPUs/);
  t.is(run().view().pools.length, 1);
});

test("the table names the scheduler that stands in for one that is not simulated", (t) => {
  const listings = LISTINGS.replace(": credit", ": arinc653").replace(/^.*sched-credit[^]*/m, "");
  const { figures, notices } = import_files(SMALL, file(listings));
  t.regex(notices, /arinc653, which is not simulated/);
  t.is(figures.scheduler, "credit2");
});
