// `xl port -o`: how the C reads, what is refused, and what becomes of the folder.

import test from "ava";
import fs from "node:fs";
import path from "node:path";
import { scratch } from "../../helpers/files";
import { xl } from "../../helpers/schedulers";

const write = scratch();
const dir = path.dirname(write(""));
const read = (file) => fs.readFileSync(path.join(dir, file), "utf8");

/** A scheduler whose wake-up is `body`, on line 3 and below. */
function scheduler(name, body, rest = "") {
  const text = `import * as x from "xensim/sched";
function wake(pool: x.cpupool, v: x.vcpu): void {
${body}
}
function rest(): void {}
${rest}
export default { vcpu_wake: wake, vcpu_sleep: rest, do_schedule: rest };`;
  write(text, `${name}.ts`);
  return `./${name}.ts`;
}

test("the C has the same names and comments, in Xen's style", async (t) => {
  const body = `
  const cpu = v.processor; // Its own.
  if ((v.pause_flags & x.VPF_parked) === 0) x.cpu_raise_softirq(cpu, x.SCHEDULE_SOFTIRQ);

  // Half of the \`wait\`.
  const waited = x.div(x.NOW(pool.xen) - v.state_entry_time, 2);
  for (let id = x.cpumask_first(pool.cpu_fast); id !== x.NO_CPU; id = x.cpumask_next(id, pool.cpu_fast)) {
    x.cpufreq_request(pool.xen.cpus[id], waited > x.MILLISECS(1) && is_busy_enough(cpu) ? 2000000 : 0);
  }`;
  const rest = "function is_busy_enough(cpu: x.pcpu) { return x.cpu_khz(cpu) > 0; }";
  const said = await xl(`port ${scheduler("style", body, rest)} -o style`, dir);

  t.true(said.includes("Platform functions used: cpu_khz, cpufreq_request;"));
  const expected = `static bool is_busy_enough(struct pcpu *cpu);

static void cf_check wake(struct cpupool *pool, struct vcpu *v)
{
    struct pcpu *cpu = v->processor; /* Its own. */
    s_time_t waited;

    if ( !(v->pause_flags & VPF_parked) )
        cpu_raise_softirq(cpu, SCHEDULE_SOFTIRQ);

    /* Half of the wait. */
    waited = (NOW(pool->xen) - v->state_entry_time) / 2;
    for_each_cpu ( id, &pool->cpu_fast )
        cpufreq_request(pool->xen->cpus[id],
                        waited > MILLISECS(1) && is_busy_enough(cpu) ? 2000000
                                                                     : 0);
}
`;
  t.true(read("style/style.c").includes(expected), read("style/style.c"));
  t.regex(read("style/README"), /obj-y \+= style\/.*sched=style.*cpu_khz,\scpufreq_request/s);
});

test("all places without C are refused at once, in every file, and nothing is written", async (t) => {
  write("export let wakes = 0;\nexport function half(n: number) { return n / 2; }", "half.ts");
  const body = "let best: number | null = null;\nnew note();\nv.processor.hw.freq;\nhalf(1);";
  const sched = scheduler("bad", body, 'import { half } from "./half";\nclass note {}');
  const { message } = await t.throwsAsync(xl(`port ${sched} -o bad`, dir));

  const places = [...message.matchAll(/(\w+\.ts:\d+):\d+: .*; /g)].map(([, place]) => place);
  t.deepEqual(places, ["bad.ts:3", "bad.ts:4", "bad.ts:5", "half.ts:1", "half.ts:2"]);
  t.false(fs.existsSync(`${dir}/bad`));
});

test("an edit is overwritten only by force, and a filled-in sense is kept", async (t) => {
  const port = (body, flag = "") => xl(`port ${scheduler("kept", body)} -o kept ${flag}`, dir);
  await port("v.pause_count += 1;");
  write("/* Mine. */", "kept/glue/senses.c");
  await port("v.pause_count += 2;");
  t.true(read("kept/kept.c").includes("+= 2"));
  t.is(read("kept/glue/senses.c"), "/* Mine. */");

  write("/* Mine too. */", "kept/kept.c");
  await t.throwsAsync(port("v.pause_count += 2;"), {
    message: /kept.c: it has been edited.*--force/s,
  });
  t.is(read("kept/kept.c"), "/* Mine too. */");
  await port("v.pause_count += 3;", "--force");
  t.true(read("kept/kept.c").includes("+= 3"));
});

test("each form takes only its own options", async (t) => {
  await t.throwsAsync(xl("port null", dir), { message: /^Give a folder/ });
  await t.throwsAsync(xl("port null -o a --seeds 3", dir), {
    message: /^--seeds does not go with -o/,
  });
  await t.throwsAsync(xl("port null --verify none", dir), {
    message: /null.c: there is no such file/,
  });
});
