// Settings that a scheduler declares, from the guest's file to the value that it reads.

import test from "ava";
import path from "node:path";
import { run_scenario } from "../../tools/index";
import { scratch } from "../helpers/files";
import { boot_ideal, MS } from "../helpers/host";
import { variant_of, xl } from "../helpers/schedulers";

const write = scratch();

const DECLARED = `
  const SLICE = { name: "slice_ms", initial: 10, min: 1, max: 100, help: "its slice" };
  const EXTRA = { name: "extra_ms", initial: 0, min: 0, max: 9, help: "more for this vCPU" };
  const DOUBLE = { name: "double", initial: false, help: "twice the slices" };`;

/** A vCPU's slice follows from all three. Without weights, busy vCPUs simply take turns. */
const SCHED = variant_of(
  write,
  "credit",
  `promises: [], domain_params: ["weight", SLICE], vcpu_params: [EXTRA], pool_params: [DOUBLE],
  accounting() {}, tick() {},
  adjust_vcpu: (pool, v) => (x.vcpu_param_value(v, EXTRA) === 7 && v.vcpu_id === 2 ? -x.EINVAL : 0),
  do_schedule(pool, prev, now) {
    base.do_schedule(pool, prev, now);
    const v = prev.next_task;
    if (x.is_idle_vcpu(v)) return;
    const ms = x.domain_param_value(v.domain, SLICE) + x.vcpu_param_value(v, EXTRA);
    prev.next_time = x.MILLISECS(x.pool_param_value(pool, DOUBLE) ? 2 * ms : ms);
  }`,
  DECLARED,
);

function booted(cpus = "F", words = "") {
  return boot_ideal(cpus, `sched=${SCHED} sched_ratelimit_us=0 ${words}`);
}

const times = (host) => host.stats().domains.flatMap((d) => d.vcpus.map((v) => v.cpu_ns / MS));

test("a guest's file gives a domain and each vCPU their settings", (t) => {
  const host = booted();
  host.create({ name: "a", vcpus: 2, slice_ms: 3, extra_ms: [1, 2] });
  host.create({ name: "b" });
  host.run("190ms");
  // Ten rounds of 4, 5 and 10 ms.
  t.deepEqual(times(host), [40, 50, 100]);
  t.deepEqual(host.notices, []);
});

test("sched-param sets and shows them, and history gives the same host", (t) => {
  const host = booted("FF", "double=1");
  host.create({ name: "a", vcpus: 2, extra_ms: 4 });
  host.xl("sched-param -d a slice_ms=20 weight=5");
  host.xl("sched-param -d a -v 1 extra_ms=2");
  host.xl("cpupool-cpu-remove Pool-0 1");
  host.xl(["cpupool-create", 'name="p"', 'cpus="1"', "double=0"]);
  host.run("1s");

  const lines = ["a: weight=5 slice_ms=20", "a vCPU 0: extra_ms=4", "a vCPU 1: extra_ms=2", ""];
  t.is(host.xl("sched-param -d a"), lines.join("\n"));
  t.regex(
    host.xl("sched-param"),
    /Pool-0 .*: double=1\n[^]*Its slice \(1-100\)[^]* p .*: double=0/,
  );

  const again = run_scenario(host.xl("history"));
  t.is(again.xl("sched-param"), host.xl("sched-param"));
  t.deepEqual(again.stats(), host.stats());

  host.xl("cpupool-migrate a p");
  t.regex(host.xl("sched-param -d a"), /^a: weight=256 slice_ms=20\na vCPU 0: extra_ms=0/);
});

test("a bad value or a missing setting is named, and changes nothing", (t) => {
  const host = booted();
  host.create({ name: "a", vcpus: 3 });
  const before = host.xl("history");
  for (const [line, message] of Object.entries({
    "sched-param -d a weight=9 slice_ms=101": /slice_ms: 101 is out of range; choose from 1-100/,
    "sched-param -d a slice_ms=fast": /slice_ms: "fast" is not a valid number/,
    "sched-param -d a slice=5": /has no setting slice; .*slice_ms/,
    "sched-param -d a cap=5": /has no setting cap/,
    "sched-param -d a double=1": /double is a setting of a cpupool; give -p POOL/,
    "sched-param double=maybe": /neither 1 nor 0/,
    "sched-param -d a -v 3 extra_ms=1": /out of range; choose from 0-2/,
    "sched-param -d a slice_ms=5 extra_ms=7": /refuses these parameters/,
    "create /dev/null 'name=\"b\"' slice_ms=0": /slice_ms: 0 is out of range/,
    "create /dev/null 'name=\"b\"' 'extra_ms=[1,2]'": /2 values are too many/,
  })) {
    t.throws(() => host.xl(line), { name: "input_error", message }, line);
  }
  t.is(host.xl("history"), before);
  t.regex(host.xl("sched-param -d a"), /^a: weight=256 slice_ms=10\na vCPU 0: extra_ms=0/);
});

test("a declaration that cannot work is refused as the file is loaded", (t) => {
  const param = (more) => `{ initial: 1, help: "h", ${more} }`;
  for (const [ops, message] of [
    [`domain_params: [${param('name: "memory"')}]`, /memory is already a key of xl.cfg/],
    [`vcpu_params: [${param('name: "period"')}]`, /period is already a key of xl.cfg/],
    [`pool_params: [${param('name: "cpus"')}]`, /cpus is already a key of a cpupool file/],
    [`pool_params: [${param('name: "seed"')}]`, /seed is one of the host's own/],
    [`domain_params: [${param('name: "weight"')}]`, /list it as "weight"/],
    [`domain_params: [${param('name: "a", maximum: 2')}]`, /a has no field maximum/],
    [`domain_params: [${param('name: "a", min: 2')}]`, /outside its min and max/],
    [`domain_params: [${param('name: "a"')}], vcpu_params: [${param('name: "a"')}]`, /twice/],
  ]) {
    const file = variant_of(write, "null", ops);
    t.throws(() => boot_ideal("F", `sched=${file}`), { name: "input_error", message }, ops);
  }
});

test("boot holds a pool's setting to all of its declaration", (t) => {
  const sched = variant_of(
    write,
    "credit",
    `pool_params: [
      { name: "gap", initial: 200, min: 100, or_zero: true, help: "a gap" },
      { name: "mode", initial: false, words: ["low", "high"], help: "a mode" },
      { name: "floor", initial: 5, help: "a floor" },
      { name: "roof", initial: 10, min_with: (given) => given.floor, help: "a roof" }]`,
  );
  const shown = (words) => boot_ideal("F", `sched=${sched} ${words}`).xl("sched-param -p 0");
  t.regex(shown("gap=0 mode=high floor=10"), /: gap=0 mode=high floor=10 roof=10$/m);
  t.throws(() => shown("gap=99"), { message: /gap: 99 is out of range/ });
  t.throws(() => shown("roof=4"), { message: /roof: 4 is out of range; .* 5 or more/ });
  t.throws(() => shown("floor=11"), { message: /roof: 10 is out of range; .* 11 or more/ });
});

test("a setting of another side's or another pool's scheduler is unused, not unknown", async (t) => {
  const guest = write('name = "a"\nslice_ms = 3\nextra_ms = [1]\nsundial = 1\n', "a.cfg");
  const unused = (key) => `${key}: credit, the scheduler of pool Pool-0, does not use this setting`;
  const without_places = (notices) => notices.map((it) => it.replace(/^(\S+: )(?=\w+[: ])/, ""));
  const expected = [unused("extra_ms"), unused("slice_ms"), "unknown key sundial is ignored"];

  const notices = [];
  const line = `compare ${guest} --sched credit,${SCHED} --for=10ms --seeds=2 -j1`;
  await xl(line, ".", { notice: (it) => notices.push(it) });
  t.deepEqual(without_places(notices).sort(), expected);

  const host = boot_ideal("FF", "sched=credit");
  host.xl("cpupool-cpu-remove Pool-0 1");
  host.xl(["cpupool-create", 'name="p"', `sched="${SCHED}"`, 'cpus="1"']);
  host.xl(["create", guest]);
  t.deepEqual(without_places(host.notices).sort(), expected);
});

test("check draws values for declared settings", async (t) => {
  const file = variant_of(
    write,
    "credit",
    `domain_params: ["weight", "cap", SLICE], vcpu_wake(pool, v) {
      x.ASSERT(x.domain_param_value(v.domain, SLICE) < 100, "the upper bound");
      base.vcpu_wake(pool, v);
    }`,
    DECLARED,
  );
  const line = `check --sched ${file} --seeds 30 -j 1 -o found.xl`;
  await t.throwsAsync(xl(line, path.dirname(file)), { message: /the upper bound[^]*slice_ms=100/ });
});

test("a pool's table lists its settings by name", (t) => {
  const sched = variant_of(
    write,
    "credit",
    `promises: [], domain_params: ["weight", SLICE],
    dump_settings({ xen, sched }) {
      x.printk(xen, "%s; %s", sched.domain_params.join(), sched.pool_params.join());
    }`,
    DECLARED,
  );
  const host = boot_ideal("F", `sched=${sched}`);
  host.xl("debug-keys r");
  t.regex(host.xl("dmesg"), /weight,slice_ms; tslice_ms,ratelimit_us,migration_delay_us\n/);
});
