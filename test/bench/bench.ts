// The benchmarks. `npm run bench` holds Credit against Xen's own C; `npm run bench -- all` measures
// everything that docs/performance.md lists. Each time is the least of several runs.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { format_table } from "../../tools/format/table";
import { write_huge_scenario } from "./huge";

const ROOT = path.join(__dirname, "../..");
const XL = path.join(ROOT, "tools/xl");
const YARDSTICK = path.join(__dirname, "yardstick.mjs");
const PCPUS = { small: 8, medium: 64, large: 256 };
const RUNS = 7;

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "xensim-bench-"));
process.on("exit", () => fs.rmSync(scratch, { recursive: true }));
// Loading extra certificates would triple the time that Node takes to start.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, XL_STATE: `${scratch}/state` };

function node(...args) {
  return execFileSync(process.execPath, args, { env, encoding: "utf8", stdio: "pipe" });
}

function wall_seconds(...args) {
  const before = performance.now();
  node(...args);
  return { seconds: (performance.now() - before) / 1000 };
}

/** The best result of each measurement. They take turns, so that noise meets them alike. */
function best_of(runs, ...measurements) {
  const rounds = Array.from({ length: runs }, () => measurements.map((measure) => measure()));
  return measurements.map(
    (_, i) => rounds.map((round) => round[i]).sort((a, b) => a.seconds - b.seconds)[0],
  );
}

function scenario(name) {
  return path.join(__dirname, "scenarios", name, "scenario.xl");
}

function simulation(file, words = [], times_as_long = 1) {
  return () => JSON.parse(node(`${__dirname}/measure.js`, file, `${times_as_long}`, ...words));
}

/** The whole command, start-up included. */
function command(...words) {
  return () =>
    JSON.parse(
      node("-r", `${__dirname}/usage.js`, XL, ...words)
        .split("\n")
        .at(-1),
    );
}

function aash_on_a_quarter(pcpus) {
  return ["sched=aash", `freq_mhz=["all: 1000", "0-${pcpus / 4 - 1}: 2000"]`];
}

/** A copy of a scenario whose threads all stall, and overfill the caches. */
function with_working_sets(name) {
  const folder = path.join(scratch, name);
  fs.cpSync(path.dirname(scenario(name)), folder, { recursive: true });
  for (const file of fs.readdirSync(folder).map((it) => path.join(folder, it))) {
    const text = fs.readFileSync(file, "utf8");
    fs.writeFileSync(file, text.replace(/"(busy|periodic)\b/g, "$&,stall=0.3,working_set=4MB"));
  }
  return path.join(folder, "scenario.xl");
}

function show(title, rows) {
  const columns = Object.keys(rows[0]).map((key, i) => ({
    title: key,
    align: i ? "right" : "left",
    cell: (row) => row[key],
  }));
  console.log([title, ...format_table(columns, rows), ""].join("\n"));
}

function times(ratio) {
  return `${ratio.toFixed(2)}x`;
}

function has_xens_totals(ours, xens) {
  const theirs = [xens.time_ns, xens.switches, xens.domains.map((d) => d.cpu_ns)];
  const is_same =
    JSON.stringify([ours.time_ns, ours.switches, ours.cpu_ns]) === JSON.stringify(theirs);
  if (!is_same) process.exitCode = 1;
  return is_same;
}

function against_xen() {
  const yardstick = () => ({ seconds: Number(node(YARDSTICK)) });
  const rows = Object.keys(PCPUS).map((name) => {
    const file = scenario(name);
    const xens = JSON.parse(fs.readFileSync(path.join(file, "../expected.json"), "utf8"));
    const [whole, run, here] = best_of(RUNS, command("batch", file), simulation(file), yardstick);
    const xen_seconds = (xens.xen_cpu_seconds * here.seconds) / xens.yardstick_seconds;
    return {
      Scenario: name,
      Totals: has_xens_totals(run, xens) ? "as Xen's" : "WRONG",
      "Simulated s per CPU s": (run.time_ns / 1e9 / whole.seconds).toFixed(1),
      "CPU s": whole.seconds.toFixed(2),
      "Xen's C": xen_seconds.toFixed(2),
      Ratio: times(xen_seconds / whole.seconds),
      "Without start-up": times(xen_seconds / run.seconds),
    };
  });
  show("Credit against Xen's C", rows);
}

function per_switch() {
  const speed = ({ switches, seconds }) => switches / seconds;
  const rows = Object.entries(PCPUS).map(([name, pcpus]) => {
    const [credit, ...others] = best_of(
      RUNS,
      simulation(scenario(name)),
      simulation(scenario(name), aash_on_a_quarter(pcpus)),
      simulation(with_working_sets(name), ["ideal=0"]),
      simulation(scenario(name), ["sched=credit2"]),
    );
    const [aash, full, credit2] = others.map((other) => times(speed(other) / speed(credit)));
    return {
      Scenario: name,
      "AASH, a quarter fast": aash,
      "Full hardware model": full,
      Credit2: credit2,
    };
  });
  show("Switches per CPU second, against Credit on the ideal host", rows);
}

function cost_rows(labels, results) {
  return results.map(({ seconds, peak_mb }, i) => ({
    Run: labels[i],
    "CPU s": seconds.toFixed(2),
    "Peak MB": peak_mb.toFixed(0),
  }));
}

function long_and_large() {
  const lengths = best_of(2, simulation(scenario("small")), simulation(scenario("small"), [], 10));
  show("Length", cost_rows(["small", "ten times as long"], lengths));

  const huge = write_huge_scenario(scratch);
  const results = best_of(3, simulation(huge), simulation(huge, aash_on_a_quarter(1024)));
  show("1,024 pCPUs and 4,096 vCPUs for 10 s", cost_rows(["Credit", "AASH"], results));
}

/** Guests of 8,192 busy vCPUs, the last of them created on the stored host. */
function creation_on(pcpus, nr_guests) {
  const shape = [`cores_per_socket=${pcpus / 8}`, "sockets=4", "threads_per_core=2"];
  const create = (i) => ["create", "/dev/null", `name="g${i}"`, "vcpus=8192"];
  node(XL, "boot", "/dev/null", ...shape, "sched=credit");
  const results = Array.from({ length: nr_guests }, (_, i) => command(...create(i))());
  return results.at(-1);
}

function creation() {
  const labels = ["8,192 vCPUs on 4,096 pCPUs", "the last 8,192 of 65,536 on 8 pCPUs"];
  show("Creation", cost_rows(labels, [creation_on(4096, 1), creation_on(8, 8)]));
  node(XL, "boot");
}

function commands() {
  function list() {
    const [ours, bare] = best_of(
      30,
      () => wall_seconds(XL, "list"),
      () => wall_seconds("-e", "0"),
    );
    return times(ours.seconds / bare.seconds);
  }
  node(XL, "create", path.join(ROOT, "tools/examples/render.cfg"), 'workload="busy"');
  const fresh = list();
  node(XL, "run", "60m");

  const sweep = (jobs) => () => {
    const output = `${scratch}/sweep.csv`;
    fs.rmSync(output, { force: true });
    const grid = ["--set", "sched=credit,aash", "--seeds", "16", "--jobs", `${jobs}`];
    return wall_seconds(XL, "sweep", scenario("medium"), ...grid, "-o", output);
  };
  const [one, two] = best_of(2, sweep(1), sweep(2));
  show("Commands, by the wall clock", [
    { Measure: "list against node -e 0", Ratio: fresh },
    { Measure: "the same after an hour", Ratio: list() },
    { Measure: "sweep's speed on two cores against one", Ratio: times(one.seconds / two.seconds) },
  ]);
}

against_xen();
if (process.argv.includes("all"))
  for (const measure of [per_switch, long_and_large, creation, commands]) measure();
