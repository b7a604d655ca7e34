import fs from "node:fs";
import test from "ava";
import fc from "fast-check";
import { run_scenario } from "../../../tools/shell/scenario";
import { builtin_hosts } from "../../../tools/config/machine";
import { boot } from "../../helpers/host";

/** The host's history is a silent scenario that resolves to the very same operations. */
function comes_back(t, host, what = "") {
  const text = host.xl("history");
  const write = (output) => t.fail(`it prints ${output}`);
  const again = run_scenario({ text, file: "history", base_dir: "/" }, { write });
  const { boot, operations } = host.session.history();
  t.deepEqual(again.boot, boot, what);
  t.deepEqual(again.operations, operations, what);
  t.deepEqual(again.stats(), host.stats(), what);
}

test("history gives back every operation", (t) => {
  const host = boot("", { base_dir: `${__dirname}/fixtures` });
  const scenario = fs.readFileSync(`${__dirname}/fixtures/every-operation.xl`, "utf8");
  for (const line of scenario.split("\n")) if (/^\w/.test(line)) host.xl(line);
  comes_back(t, host);
});

test("history gives back every built-in host, as it is and changed", (t) => {
  for (const { name } of builtin_hosts()) {
    t.regex(boot(name).xl("history"), new RegExp(`^boot ${name} sched=aash seed=1\n$`));
    comes_back(t, boot(`${name} switch_ns=1234 governor=ondemand`), name);
  }
});

test("history gives back boot parameters and Domain-0", (t) => {
  const host = boot(
    "seed=0 shuffle_events sched_aash_fast_cpus=1-2 sched_aash_seq=0 sched_smt_power_savings " +
      "dom0_max_vcpus=2-3 dom0_mem=2G dom0_workload=mcf dom0_workload=busy,vcpu=1",
  );
  host.run("100ms");
  comes_back(t, host);
});

test("history ends a run without a duration where it ended", (t) => {
  const host = boot("ideal=1");
  for (const name of ["a", "b"]) host.create({ name, vcpus: 6, workload: "busy,work=33.3ms" });
  host.run();
  host.create({ name: "late", vcpus: 8, maxvcpus: 9 });
  host.xl("vcpu-set -i late 9");
  host.run("50ms");
  comes_back(t, host);
});

test("history keeps any name", (t) => {
  const awkward = fc.constantFrom(..."ab1 -=#'\"\\$;\t\n\r\x07é😀");
  const name = fc.string({ unit: awkward, minLength: 1, maxLength: 4 });
  const property = fc.property(name, name, (first, second) => {
    const host = boot("opteron-1f3s");
    host.create({ name: "guest" });
    host.xl(["rename", "--", "1", first]);
    host.xl(["cpupool-rename", "--", "0", second]);
    for (const line of ["sched-credit -d 1 -w 2", "sched-credit -s -t 9", "pause 1"]) host.xl(line);
    comes_back(t, host, JSON.stringify([first, second]));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
