// A host that goes on from a checkpoint is the host that a replay gives.

import fs from "node:fs";
import v8 from "node:v8";
import test from "ava";
import { draw_plan } from "../../../tools/check/plan";
import { write_script } from "../../../tools/check/script";
import { BUILTIN_SCHEDULERS } from "../../../tools/loader/builtin";
import { host_schedulers } from "../../../tools/loader/schedulers";
import { run_scenario } from "../../../tools/shell/scenario";
import { unpackable } from "../../../tools/state/graph";
import { replay, replay_boot } from "../../../tools/state/replay";
import { restore_snapshot, take_snapshot } from "../../../tools/state/snapshot";
import { scratch } from "../../helpers/files";
import { variant_of } from "../../helpers/schedulers";
import { stored } from "../../helpers/stored";

const write = scratch();
const FIXTURES = `${__dirname}/fixtures`;

/** The kinds of workload that `check` does not draw, and a guest's tick. */
const MORE_GUESTS = [
  `create /dev/null 'name="rt"' vcpus=2 'workload="rt-app,file=tasks.json"'`,
  `create /dev/null 'name="bench"' vcpus=2 'workload=["mcf,vcpu=0","blast,threads=2"]'`,
  `create /dev/null 'name="tick"' vcpus=2 tick_hz=250 'workload="periodic,run=2ms,sleep=8ms"'`,
  `create /dev/null 'name="closed"' 'workload="replay,vcpu=0,packed=CZaLWeaCiFJaa"'`,
  `create /dev/null 'name="open"' 'workload="replay,vcpu=0,loop=open,packed=CZaLWeaCiFJaa"'`,
];

function history_of(lines) {
  return run_scenario({ text: lines.join("\n"), file: "drawn", base_dir: FIXTURES });
}

function all_of(host) {
  host.apply({ op: "dump_runq" });
  return JSON.stringify([host.stats(), host.view(), host.xen.console]);
}

/** As for a stored host. */
function booted(history) {
  return replay_boot(history, { schedulers: new host_schedulers(true) });
}

/** Goes through a checkpoint before every `stride`th operation. */
function through_checkpoints(history, stride = 1) {
  let host = booted(history);
  for (const [i, op] of history.operations.entries()) {
    if (i % stride === 0) {
      host = restore_snapshot(v8.deserialize(v8.serialize(take_snapshot(host))), host, {});
    }
    host.apply(op);
  }
  return host;
}

for (const sched of BUILTIN_SCHEDULERS) {
  test(`under ${sched}, random scenarios give the same bytes through checkpoints`, (t) => {
    for (let seed = 1; seed <= 3; seed++) {
      const [boot, ...rest] = write_script(draw_plan(seed), { sched, params: [] });
      const lines = [boot, ...MORE_GUESTS, "run 7ms", ...rest.slice(0, -1), "run 99ms", "run 1s"];
      const whole = history_of(lines);
      t.is(all_of(through_checkpoints(whole, 3 + seed)), all_of(whole), `seed ${seed}`);
    }
  });
}

const BUSY = [`create /dev/null 'name="a"' vcpus=3`, "run 95ms", "run 95ms", "run 95ms"];

function under(file) {
  return history_of([`boot /dev/null cores_per_socket=2 sched=${file}`, ...BUSY]);
}

test("a user's scheduler keeps its globals, its classes and its timers", (t) => {
  const file = write(
    `import { sched_credit_def as base, init_timer, set_timer, NOW, printk } from "xensim/sched";
    let calls = 0;
    export let last = null;
    const by_vcpu = new Map();
    const recent = { slices: [], words: new Int32Array(2) };
    class tally { static made = 0; n = tally.made++; }
    function beat(data) {
      calls += 1000;
      set_timer(data.timer, NOW(data.cpu.xen) + 7e6);
    }
    export default {
      ...base,
      switch_sched(pool, cpu) {
        base.switch_sched(pool, cpu);
        const data = { cpu };
        set_timer((data.timer = init_timer(beat, data, cpu)), 1e6);
      },
      do_schedule(pool, prev, now) {
        base.do_schedule(pool, prev, now);
        if (!by_vcpu.has(prev)) by_vcpu.set(prev, new tally());
        recent.words[0] += by_vcpu.get(prev).n++ + (last === prev ? 1 : 0);
        recent.slices.push(calls++);
        last = prev;
        prev.next_time = 1e6 + calls + recent.words[0] + recent.slices.length + tally.made;
      },
    };`,
    "globals.ts",
  );
  const whole = under(file);
  t.is(all_of(through_checkpoints(whole)), all_of(whole));
});

test("a scheduler whose state cannot be seen gets no checkpoint", (t) => {
  for (const ops of [
    "do_schedule: (() => { let n = 0; return (p, v, now) => { n++; base.do_schedule(p, v, now); }; })()",
    "init(pool) { base.init(pool); let n = 0; pool.sched_data.next = () => n++; }",
    "init(pool) { base.init(pool); globalThis.xensim_test = 1; }",
    "init(pool) { base.init(pool); pool.sched_data.at = Math.random(); }",
    "init(pool) { base.init(pool); pool.sched_data.walk = [1, 2].values(); }",
    'init(pool) { base.init(pool); require("node:os"); }',
  ]) {
    const history = under(variant_of(write, "credit", ops));
    const host = replay(history, booted(history));
    t.throws(() => take_snapshot(host), { instanceOf: unpackable }, ops);
  }
});

/** A stored host after some runs, with the names of its checkpoints. */
function with_past(t, runs) {
  const host = stored(t);
  host.xl("boot opteron-1f3s");
  host.xl(`create -q /dev/null 'name="a"' vcpus=6`);
  for (let i = 0; i < runs; i++) host.xl("run 100ms");
  const folder = `${host.file}.checkpoints`;
  return { ...host, folder, files: () => fs.readdirSync(folder).map((it) => `${folder}/${it}`) };
}

test("a change, and a late window, start from a checkpoint and give what a replay gives", (t) => {
  const host = with_past(t, 40);
  t.is(host.files().length, 32);
  const { resume } = host.session().history();
  t.is(resume(3.95e9, {}).now, 3.9e9);
  t.is(resume(0, {}), null);

  host.xl("vcpu-pin a all 1-2");
  host.xl("run 100ms");
  const look = () => [host.xl("stats --json"), host.xl("trace -f ops --from 3.75s --to 4.05s")];
  const resumed = look();
  for (const name of fs.readdirSync(host.dir)) {
    if (name !== "host.json") fs.rmSync(`${host.dir}/${name}`, { recursive: true });
  }
  t.deepEqual(look(), resumed);
  t.deepEqual(host.notices, []);
});

test("a stored host leaves checkpoints under a user's scheduler, also a later pool's", (t) => {
  const host = stored(t);
  const resumed_at = () => host.session().history().resume(Infinity, {})?.now;
  host.xl(`boot /dev/null cores_per_socket=2 sched=${variant_of(write, "credit", "")}`);
  host.xl("run 1ms");
  t.is(resumed_at(), 1e6);
  host.xl(`cpupool-create 'name="p"' 'sched="${variant_of(write, "null", "")}"'`);
  host.xl("run 1ms");
  t.is(resumed_at(), 2e6);
});

test("a damaged checkpoint, or one of another history, is passed over", (t) => {
  const [host, expected] = [with_past(t, 4), with_past(t, 5).stats()];
  const [torn, flipped, swapped, other] = host.files().reverse();
  const bytes = fs.readFileSync(flipped);
  bytes[bytes.length >> 1] ^= 1;
  fs.truncateSync(torn, 100);
  fs.writeFileSync(flipped, bytes);
  fs.copyFileSync(other, swapped);
  fs.writeFileSync(`${host.folder}/9-9-stray`, "");
  host.xl("run 100ms");
  t.deepEqual(host.stats(), expected);
  t.deepEqual(host.notices, []);

  host.xl("boot opteron-1f3s");
  t.false(fs.existsSync(host.folder));
});
