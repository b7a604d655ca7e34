import test from "ava";
import { read_guest } from "../../tools/config/guest";
import { guest_overrides } from "../../tools/config/unparse";
import { parse_workload } from "../../tools/config/workload";
import { find_misshapen } from "../../tools/state/schema/entries";
import { AS_SAVED, assert_value_or_located_error, mutations_of, scratch } from "../helpers/files";
import { boot_ideal, MS, near, SECOND } from "../helpers/host";
import { outside } from "../helpers/outside";

const save = scratch();
const examples = outside("rt-app");

/** A guest of 4 vCPUs, each with a pCPU to itself: at full speed, or with `is_slow` at half. */
function start(file, { is_slow = false, vcpus = 4, options = "" } = {}) {
  const host = boot_ideal("FFFFssss", "sched=credit");
  const cpus = is_slow ? [4, 5, 6, 7] : [0, 1, 2, 3];
  host.create({ name: "g", vcpus, cpus, workload: `rt-app,file=${file}${options}` });
  return {
    ...host,
    cpu_ms: () => host.domain("g").cpu_ns / MS,
    vcpu_ms: () => host.domain("g").vcpus.map(({ cpu_ns }) => cpu_ns / MS),
    finished_ms: () => host.domain("g").programs[0].finished_ns / MS,
  };
}

function start_tasks(tasks, how = {}) {
  return start(
    save(`{ "tasks": { ${tasks} } ${how.global ? `, "global": ${how.global}` : ""} }`),
    how,
  );
}

function finish(host) {
  host.run();
  return host;
}

function example(name, is_slow = false) {
  return start(examples.path_of(`${name}.json`), { is_slow });
}

examples.test("a sleep lengthens the period on a slow pCPU, but a timer keeps it", (t) => {
  t.is(finish(example("example1")).cpu_ms(), 20 * 20);
  // A period of 40 + 80 ms starts 17 times in 2 s.
  t.is(finish(example("example1", true)).cpu_ms(), 17 * 40);
  t.is(finish(example("example2")).cpu_ms(), 20 * 10);
  t.is(finish(example("example2", true)).cpu_ms(), 20 * 20);
  t.is(finish(example("example2")).finished_ms(), 2000);
});

examples.test("twelve instances share four vCPUs", (t) => {
  const fast = finish(example("example3"));
  t.is(fast.cpu_ms(), 12 * 10 * (3 + 27));
  t.true(fast.finished_ms() >= 1110);
  t.is(finish(example("example3", true)).cpu_ms(), 7200);
});

examples.test("two threads that wake each other take turns after their first run", (t) => {
  const host = example("example4");
  host.run("1s");
  t.is(host.cpu_ms(), 1000 + 10);
});

examples.test("a mutex, a condition and resume hand work from one vCPU to another", (t) => {
  const host = finish(example("example5"));
  t.deepEqual(host.vcpu_ms(), [8 * 120, 3 * 30, 0, 0]);
  t.is(host.finished_ms(), 8 * 200);
});

examples.test("runtime is the same at any speed, and barriers keep a 9 ms cycle", (t) => {
  for (const is_slow of [false, true]) {
    const host = example("example7", is_slow);
    host.run("900ms");
    t.deepEqual(host.vcpu_ms(), [400, 500, 0, 0]);
  }
});

examples.test("each phase has its own cpus, or else its task's", (t) => {
  const host = example("example8");
  host.run("6ms");
  t.deepEqual(host.vcpu_ms(), [3, 1.5, 1.5, 0]);
});

examples.test("a fork starts one more thread", (t) => {
  // thread1 and its fork are busy half of 2 s; thread2, from 20 ms on, has 50 runs of 20 ms.
  t.is(finish(example("example9")).cpu_ms(), 2 * 1000 + 50 * 20 + 30);
});

examples.test("audio playback takes 6.75 ms in every 30 at full speed", (t) => {
  for (const is_slow of [false, true]) {
    const host = example("mp3-short", is_slow);
    host.run("3s");
    near(t, host.cpu_ms(), 100 * (is_slow ? 13.5 : 6.75), 1e-9);
  }
});

examples.test("every example runs without a deadlock, and history's words give it again", (t) => {
  t.is(examples.names(".json").length, 14);
  for (const name of examples.names(".json")) {
    const host = start(examples.path_of(name));
    host.run("2s");
    t.true(host.cpu_ms() > 0, name);
    t.notRegex(host.notices.join(), /deadlock/, name);

    const { boot, operations } = host.session.host();
    const view = host.session.view();
    const words = guest_overrides(operations[0].config, view);
    t.deepEqual(read_guest(null, words, view, ".", t.fail), operations[0].config, name);
    const entries = [{ op: "boot", config: boot }, ...operations];
    t.is(find_misshapen(entries.map((entry) => ({ ...entry, digest: null }))), null);
  }
});

test("whatever is not modelled is named, and a misspelt key gets a hint", (t) => {
  const { notices } = start_tasks(
    `"a": { "priority": -5, "run": 10, "mem2": 99, "iorun": 1, "instanse": 2,
      "loop": 1, "loop": 2 }`,
    { global: `{ "logdir": "/nowhere", "durration": 1 }` },
  );
  const told = notices.join("\n");
  t.regex(told, /cost nothing: mem, iorun$/m);
  t.regex(told, /all threads alike: priority$/m);
  t.regex(told, /no effect on the load: logdir$/m);
  t.regex(told, /:1:\d+: unknown key "instanse" is ignored; did you mean instance\?/);
  t.regex(told, /did you mean duration\?/);
  t.regex(told, /loop is set twice/);
});

test("every repeated key counts, and a task's loop counts once without phases", (t) => {
  const tasks = `"a": { "loop": 3, "run": 1000, "sleep": 500, "run": 2000 },
    "a": { "loop": 2, "phases": { "p": { "loop": 2, "run": 100 }, "p": { "run7": 50 } } }`;
  const host = finish(start_tasks(tasks));
  t.deepEqual(host.vcpu_ms(), [9, 0.5, 0, 0]);
  t.is(host.finished_ms(), 10.5);
});

test("a late thread catches up with an absolute timer, but not with a relative one", (t) => {
  const end = (mode) => {
    const timer = `"timer": { "ref": "t", "period": 10000, "mode": "${mode}" }`;
    const phases = `"late": { "run": 25000, ${timer} },
      "light": { "loop": 4, "run": 1000, ${timer} }`;
    return finish(start_tasks(`"a": { "loop": 1, "phases": { ${phases} } }`)).finished_ms();
  };
  t.is(end("absolute"), 5 * 10);
  t.is(end("relative"), 25 + 4 * 10);
});

test("a timer starts after the delay, and every use advances one that is shared", (t) => {
  const end = (ref) => {
    const timer = `"timer": { "ref": "${ref}", "period": 10000 }`;
    const task = `"a": { "instance": 3, "delay": 5000, "loop": 2, "run": 1000, ${timer} }`;
    return finish(start_tasks(task)).finished_ms();
  };
  t.is(end("unique"), 5 + 2 * 10);
  t.is(end("tick"), 5 + 3 * 2 * 10);
});

test("runtime counts time spent preempted, but must run to see its end", (t) => {
  const end = (us) => {
    const tasks = `"a": { "loop": 1, "runtime": ${us}, "sleep": 100000 },
      "b": { "loop": 1, "run": 50000 }`;
    return finish(start_tasks(tasks, { vcpus: 1 })).finished_ms() - 100;
  };
  // In slices of 4 ms, a runs from 0 to 4 and from 8 to 12.
  t.is(end(10_000), 10);
  t.is(end(6000), 8);
});

test("a mutex lets one thread through at a time, in turn", (t) => {
  const host = start_tasks(`"a": { "instance": 4, "lock": "m", "run": 1000, "unlock": "m" }`);
  host.run("100ms");
  t.deepEqual(host.vcpu_ms(), [25, 25, 25, 25]);
});

test("a signal wakes one waiter and a broadcast all; posts to a semaphore are kept", (t) => {
  const woken = (wait, wake) => {
    const host =
      start_tasks(`"waiter": { "instance": 3, "loop": 1, "sleep": 1000, ${wait}, "run": 1000 },
      "waker": { "loop": 1, ${wake}, "sleep": 2000, ${wake} }`);
    host.run("1s");
    return host.cpu_ms();
  };
  const wait = `"lock": "m", "wait": { "ref": "c", "mutex": "m" }, "unlock": "m"`;
  t.is(woken(wait, `"signal": "c"`), 1);
  t.is(woken(wait, `"broadcast": "c"`), 3);
  t.is(woken(`"sem_wait": "s"`, `"sem_post": "s"`), 2);
  t.is(woken(`"suspend"`, `"resume": "waiter"`), 3);
  t.is(woken(`"suspend": "stale"`, `"resume": "waiter"`), 3);
  t.is(woken(`"suspend": "x"`, `"resume": "x"`), 3);
});

test("yield hands the vCPU to the next thread", (t) => {
  const end = (middle) => {
    const tasks = `"a": { "loop": 1, "run": 1000, ${middle} "run": 1000, "sleep": 10000 },
      "b": { "loop": 1, "run": 3000 }`;
    return finish(start_tasks(tasks, { vcpus: 1 })).finished_ms() - 10;
  };
  t.is(end(""), 2);
  t.is(end(`"yield": "",`), 5);
});

test("the duration ends threads wherever they are, and repeat starts them afresh", (t) => {
  const tasks = `"a": { "instance": 2, "run": 9000000 },
    "b": { "runtime": 9000000 }, "c": { "sleep": 9000000 }`;
  const once = start_tasks(tasks, { vcpus: 2, global: `{ "duration": 1 }` });
  once.run("10s");
  t.deepEqual([once.vcpu_ms(), once.finished_ms()], [[1000, 1000], 1000]);

  const how = { global: `{ "duration": 1 }`, options: ",repeat=1" };
  const again = start_tasks(`"a": { "loop": 1, "run": 100000 }`, how);
  again.run("3500ms");
  t.deepEqual([again.cpu_ms(), again.finished_ms()], [400, 1000]);
});

test("vcpu= overrules the file's cpus, and says so", (t) => {
  const task = `"a": { "loop": 1, "cpus": [9], "run": 1000 }`;
  const host = finish(start_tasks(task, { options: ",vcpu=2" }));
  t.deepEqual(host.vcpu_ms(), [0, 0, 1, 0]);
  t.regex(host.notices[0], /cpus is ignored/);
});

test("a deadlock is named, even while another thread goes on", (t) => {
  const pair = `"a": { "loop": 1, "lock": "x", "run": 1000, "lock": "y" },
    "b": { "loop": 1, "lock": "y", "run": 2000, "lock": "x" }`;
  const host = start_tasks(`${pair}, "c": { "run": 1000 }`);
  host.run("1s");
  t.regex(
    host.notices[0],
    /at 0.002 s: deadlock: "b" waits for mutex "x", "a" waits for mutex "y"$/,
  );

  const lost = start_tasks(
    `"a": { "loop": 1, "run": 10, "suspend" }, "b": { "loop": 1, "resume": "a" }`,
  );
  t.throws(() => lost.run(), { message: /threads all wait for each other/ });
  t.regex(lost.notices[0], /deadlock: "a" waits for condition "a"$/);
});

test("helpers that are left suspended until the duration ends are no deadlock", (t) => {
  const tasks = `"main": { "loop": 1, "run": 10 }, "helper": { "suspend", "run": 10 }`;
  const host = finish(start_tasks(tasks, { global: `{ "duration": 1 }` }));
  t.regex(host.notices[0], /idle until its duration ends: "helper" waits/);
});

test("a loop that takes no time is an error: on reading if it shows, and else on running", (t) => {
  t.throws(() => start_tasks(`"a": { "run": 0, "mem": 10, "yield" }`), {
    message: /:1:14: task "a" loops for ever without taking time/,
  });
  const cases = [
    [`"a": { "sem_post": "x", "sem_wait": "y" }, "b": { "sem_wait": "x", "sem_post": "y" }`, ""],
    [`"a": { "loop": 1000000000, "lock": "m", "unlock": "m" }`, ""],
    [`"a": { "loop": 0, "run": 10 }`, ",repeat=1"],
  ];
  for (const [tasks, options] of cases) {
    const host = start_tasks(tasks, { options });
    t.throws(() => host.run("1s"), {
      message: /^rt-app in domain 1, .* loops without taking time/,
    });
  }
});

test("a task may be forked 1,024 times, and no more", (t) => {
  const forks = (count) =>
    start_tasks(
      `"a": { "loop": ${count}, "fork": "b" }, "b": { "instance": 0, "loop": 1, "run": 1000 }`,
    );
  t.is(finish(forks(1024)).cpu_ms(), 1024);
  t.throws(() => forks(1025).run(), { message: /"b" is forked more than the limit of 1024/ });
});

test("a bad file is refused with its place and the cause", (t) => {
  const cases = [
    [`"a": { "run": 1 "sleep": 1 }`, /:1:30: expected a comma/],
    [`"a": { "run": 1.5 }`, /:1:28: run: 1.5 is not a whole number/],
    [`"a": { "run": "long" }`, /run: "long" is not a number/],
    [`"a": { "run" }`, /run: expected a number or a string/],
    [`"a": { "run": 1, "cpus": [4] }`, /the guest has no vCPU 4/],
    [`"a": { "phases": { "p": { "loop": 2 } } }`, /phase "p" has no events/],
    [`"a": { "timer": { "ref": "t" } }`, /loops for ever without taking time/],
    [`"main": { "run": 1, "fork": "mian" }`, /no task "mian"; did you mean main\?/],
    [`"a": { "instance": 4000000000, "run": 1 }`, /out of range; choose from 0-16384/],
    [`"a": { "instance": 9000, "run": 1 }, "b": { "instance": 9000, "run": 1 }`, /16384 threads/],
    [`"a": { "instance": 0, "run": 1 }`, /no thread would start/],
    [`"a": ${"[".repeat(100_000)}`, /nested deeper than the limit/],
  ];
  for (const [tasks, message] of cases) t.throws(() => start_tasks(tasks), { message });
  t.throws(() => start("/dev/zero"), { message: /workload rt-app: file: .*limit of 4 MiB/ });
});

const SAMPLE = `{ /* Zwei Fäden */
  "tasks": {
    "a": { "instance": 2, "delay": 50, "cpus": [0, 1], "phases": {
      "p": { "loop": 2, "run": 100,
        "lock": "m", "sync": { "ref": "c", "mutex": "m" }, "unlock": "m" },
      "q": { "runtime": 70, "resume": "b",
        "timer": { "ref": "t", "period": 900, "mode": "absolute" } },
    } },
    "b": { "loop": 3, "suspend", "barrier": "x", "sleep": 20, "yield" }, // the last
  },
  "global": { "duration": 1 }
}
`;

test("a file means the same however it was saved, and is read only once", (t) => {
  const read = (bytes) => parse_workload(`rt-app,file=${save(bytes)}`, 2, null, ".", t.fail);
  for (const [how, { bytes }] of Object.entries(AS_SAVED)) {
    t.deepEqual(read(bytes(SAMPLE)), read(SAMPLE), how);
  }

  save(`{ "tasks": { "a": { "loop": 1, "run": 1000000 } } }`, "edited.json");
  const host = boot_ideal("F");
  host.xl(["create", save(`name = "g"\nworkload = "rt-app,file=edited.json"\n`)]);
  save("", "edited.json");
  host.run();
  t.is(host.stats().time_ns, SECOND);
});

test("any damage to a file gives a program that runs, or a located error", (t) => {
  assert_value_or_located_error(t, mutations_of(SAMPLE), (bytes) => start(save(bytes)).run("5ms"));
});

test("a negative run or sleep has no end, and history keeps that", (t) => {
  const host = start_tasks(`
    "hog": { "loop": 5, "sleep": 500000, "run": -1, "barrier": "b" },
    "nap": { "loop": -2, "run": 1000, "sleep": -1 },
    "stuck": { "barrier": "b", "run": 1000 }`);
  host.run("2s");
  t.is(host.cpu_ms(), 1500 + 1);
  t.throws(() => host.run(), { message: /no guest has a program that ends/ });
  t.notThrows(() => host.xl(host.xl("history").split("\n")[1].replace('"g"', '"h"')));
});

test("a name that is left out is rt-app's default", (t) => {
  const host = start_tasks(`"tick": { "run": 2000, "timer": { "period": 10000 } },
    "a": { "loop": 1, "wait": {}, "run": 7000 }, "b": { "loop": 1, "sleep": 1000, "signal": "unknown" }`);
  host.run("2s");
  t.is(host.cpu_ms(), 200 * 2 + 7);
  t.deepEqual(host.notices, []);
});

test("what cannot be meant gets a notice, and the old grammar its name", (t) => {
  const said = (tasks) => start_tasks(tasks).notices.join("\n");
  t.regex(
    said(`"decoder": { "run": 1, "suspend" }, "reader": { "run": 1, "resume": "Decoder" }`),
    /nothing suspends on "Decoder".*did you mean "decoder"/,
  );
  t.regex(said(`"t": { "run": 1, "sem_post": "s" }`), /nothing waits on "s"/);
  t.regex(
    said(`"t": { "phases": { "p": { "loop": 0, "run": 1 }, "q": { "run": 1 } } }`),
    /for ever/,
  );
  t.regex(said(`"t": { "run": 1, "timer": { "period": 9, "mode": "Absolute" } }`), /as relative/);
  for (const old of [`"exec": 30, "period": 200`, `"exec": 3, "sleep": true`, `"lock_order": []`]) {
    t.throws(() => said(`"t": { ${old} }`), { message: /old grammar.*"run".*"timer"/ });
  }
});
