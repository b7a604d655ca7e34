// Boots a hypervisor with a ported scheduler, and holds its guests' shares to the simulator's.
//
//   XEN_IMAGE=path/to/xen XEN_SCHED=aash,./mine.ts npx ava test/boot/shares.test.ts

import test from "ava";
import fs from "node:fs";
import path from "node:path";
import { scratch } from "../helpers/files";
import { boot_ideal, near } from "../helpers/host";
import { find_program } from "../helpers/programs";
import { architecture_of, boot_xen, PCPUS, WINDOW_MS } from "./qemu";

/** In percent of a pCPU. */
const TOLERANCE = 2;

/** A guest has `busy` vCPUs, then `sleepers` that run for 1 ms and sleep for 4. */
const WEIGHT_AND_CAP = [
  [{ busy: 4, settings: ["weight=512"] }, { busy: 4 }],
  [{ busy: 4, settings: ["cap=150"] }],
];
const CASES = {
  credit: WEIGHT_AND_CAP,
  credit2: WEIGHT_AND_CAP,
  aash: [
    [{ busy: 2 }, { busy: 2 }],
    [{ busy: 1 }, { busy: 3 }],
    [{ busy: 2, settings: ["cap=50"] }, { busy: 4 }],
    [{ busy: 2, settings: ["high_priority=high"] }, { busy: 2 }],
    [{ busy: 4 }],
  ],
  null: [[{ busy: 2, sleepers: 2 }]],
  rtds: [[{ busy: 6, settings: ["period=20000", "budget=5000", "extratime=0"] }]],
};
const OTHER_CASES = [[{ busy: 4 }, { busy: 0, sleepers: 2 }], [{ busy: 4, sleepers: 2 }]];

const write = scratch();
const dir = path.dirname(write(""));

/** All pCPUs are alike, as in QEMU, and pCPU 0 is called fast. */
function boot_simulator(sched) {
  return boot_ideal("F".repeat(PCPUS), `sched=${sched} sched_aash_fast_cpus=0`);
}

/** Each guest's vCPUs, with their shares over the same window as in guest.c. */
function simulate(sched, guests) {
  const host = boot_simulator(sched);
  for (const [i, { busy, sleepers = 0, settings }] of guests.entries()) {
    const workload = Array.from({ length: busy + sleepers }, (_, id) =>
      id < busy ? `busy,vcpu=${id}` : `periodic,run=1ms,sleep=4ms,vcpu=${id}`,
    );
    host.create({ name: `g${i}`, vcpus: workload.length, workload });
    if (settings) host.xl(["sched-param", "-d", `g${i}`, ...settings]);
  }
  host.run("1s");
  const before = host.stats().domains;
  host.run(`${WINDOW_MS}ms`);

  return guests.map((_, i) =>
    host.domain(`g${i}`).vcpus.map((v) => {
      const old = before.find((d) => d.name === `g${i}`).vcpus[v.id];
      const percent = (field) => (v[field] - old[field]) / WINDOW_MS / 1e4;
      return { id: v.id, cpu: percent("cpu_ns"), fast: percent("fast_ns") };
    }),
  );
}

function boot_line(name, guests, first_domid) {
  const rules = guests.flatMap(({ settings = [] }, i) =>
    settings.map((setting) => `d${first_domid + i}:${setting}`),
  );
  return `sched=${name} sched_${name}_fast_cpus=0 sched_${name}_set=${rules.join(",")}`;
}

/** Which of a guest's equal vCPUs gets what is chance, so it is their mean that is compared. */
function compare(t, what, measures, booted, simulated) {
  if (simulated.length === 0) return;
  for (const measure of measures) {
    const [real, expected] = [booted, simulated].map(
      (vcpus) => vcpus.reduce((sum, v) => sum + v[measure], 0) / vcpus.length,
    );
    t.log(`${what}, ${measure}: booted ${real.toFixed(1)}, simulated ${expected.toFixed(1)}`);
    near(t, real, expected, TOLERANCE, `the ${measure} share of ${what}`);
  }
}

async function check_shares(t, image, sched, name, guests) {
  const { first_domid } = architecture_of(image);
  const line = boot_line(name, guests, first_domid);
  const { log, vcpus, is_complete } = await boot_xen(image, guests, line, dir);
  if (!is_complete) return t.fail(`Not every vCPU reported:\n${log.slice(-40).join("\n")}`);
  t.regex(log.join("\n"), new RegExp(`Using scheduler: .* \\(${name}\\)`));

  const simulated = simulate(sched, guests);
  // A scheduler that does not look at which pCPU is fast leaves that share to chance.
  const promises = boot_simulator(sched).session.host().xen.cpupools[0].sched.promises;
  const measures = promises.includes("fair_fast_shares") ? ["cpu", "fast"] : ["cpu"];
  for (const [i, { busy }] of guests.entries()) {
    const booted = vcpus.filter((v) => v.domid === first_domid + i);
    for (const kind of ["busy vCPUs", "sleepers"]) {
      const of_kind = (all) => all.filter((v) => v.id < busy === (kind === "busy vCPUs"));
      compare(t, `guest ${i + 1}'s ${kind}`, measures, of_kind(booted), of_kind(simulated[i]));
    }
  }
}

function add_tests(image, schedulers) {
  const arch = architecture_of(image);
  const missing = [arch.qemu, ...arch.needs].find((program) => find_program(program) === null);
  for (const sched of schedulers) {
    const name = boot_simulator(sched).stats().scheduler.slice(0, 9);
    for (const guests of CASES[name] ?? OTHER_CASES) {
      const title = `${name} gives the simulator's shares to ${JSON.stringify(guests)}`;
      if (guests.length > arch.max_guests) continue;
      if (missing) test.skip(`${title} (skipped: ${missing} is absent)`, () => {});
      else test.serial(title, (t) => check_shares(t, image, sched, name, guests));
    }
  }
}

/** Each port has parameters of its own name. */
function ports_in(image) {
  const names = fs.readFileSync(image, "latin1").matchAll(/sched_(\w+)_fast_cpus\0/g);
  return [...new Set([...names].map((match) => match[1]))];
}

const { XEN_IMAGE, XEN_SCHED } = process.env;
if (!XEN_IMAGE) {
  test.skip("a booted Xen gives the simulator's shares (skipped: XEN_IMAGE is not set)", () => {});
} else {
  const schedulers = XEN_SCHED?.split(",") ?? ports_in(XEN_IMAGE);
  if (schedulers.length === 0) throw new Error(`${XEN_IMAGE} has no ported scheduler`);
  add_tests(path.resolve(XEN_IMAGE), schedulers);
}
