// The study's random mixes: AASH against the better of Credit and Credit2, on the hybrid hosts.
//
// Usage: node test/sched/aash_mixes.js [MIXES [FIRST_SEED]]

const { random, random_below } = require("../../dist/hw/random");
const { format_table } = require("../../dist/tools/format/table");
const { run_scenario } = require("../../dist/tools/shell/scenario");

const PCPUS = { "i9-12900k": 24, "snapdragon-865": 8, rk3399: 6, "opteron-1f7s": 8 };

/** Busy and phased guests on 50 to 115% of the pCPUs, and last a service. */
function draw_mix(host, seed) {
  const rng = new random(seed, host.length);
  const pick = (...choices) => choices[random_below(rng, choices.length)];
  const lines = [`boot ${host} seed=${seed}`];
  const create = (vcpus, workload) =>
    lines.push(
      `create /dev/null 'name="g${lines.length}"' vcpus=${vcpus} 'workload="${workload}"'`,
    );

  for (let left = Math.round((PCPUS[host] * (50 + random_below(rng, 66))) / 100); left > 0;) {
    const vcpus = Math.min(left, pick(1, 1, 2, 2, 3, 4, 6));
    const phases = `serial=${pick(50, 100, 200, 400)}ms,parallel=${pick(100, 200, 400)}ms`;
    const phased = `phased,threads=${vcpus},${phases},rounds=${pick(3, 4, 5, 6)}`;
    const busy = `busy,work=${1000 + random_below(rng, 2001)}ms`;
    const memory = `stall=${pick(0, 0.05, 0.15, 0.3, 0.6)},working_set=${pick("256KB", "1MB", "2MB", "4MB")}`;
    create(vcpus, `${vcpus > 1 ? pick(busy, phased) : busy},${memory}`);
    left -= vcpus;
  }
  const rate = pick(100, 200, 400, 600);
  create(pick(1, 2, 2, 3, 4), `requests,rate=${rate},service=500us,stall=0.2,working_set=512KB`);
  return lines.join("\n");
}

function geometric_mean(values) {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

function measure(text, sched) {
  const scenario = { text: `${text}\nrun`, file: "mix", base_dir: "." };
  const { domains, energy_j } = run_scenario(scenario, { params: [`sched=${sched}`] }).stats();
  const [service, ...guests] = domains.map((d) => d.programs[0]).reverse();
  const completion = geometric_mean(guests.map((it) => it.finished_ns));
  return { completion, p99: service.response.p99_ns, energy: energy_j };
}

const [count = 30, first = 1] = process.argv.slice(2).map(Number);
const rows = Object.keys(PCPUS).flatMap((host) => {
  const mixes = Array.from({ length: count }, (_, i) => draw_mix(host, first + i));
  const xens = ["credit", "credit2"].map((sched) => mixes.map((mix) => measure(mix, sched)));

  return ["low", "high"].map((priority) => {
    const runs = mixes.map((mix) => measure(`${mix} 'aash_priority="${priority}"'`, "aash"));
    const mean = (some, key) => geometric_mean(some.map((run) => run[key]));
    const ratio = (key) =>
      (mean(runs, key) / Math.min(...xens.map((it) => mean(it, key)))).toFixed(2);
    const worst = (key) =>
      Math.max(
        ...runs.map((run, i) => run[key] / Math.min(...xens.map((it) => it[i][key]))),
      ).toFixed(2);
    return [
      host,
      priority,
      ratio("completion"),
      worst("completion"),
      ratio("p99"),
      worst("p99"),
      ratio("energy"),
    ];
  });
});
const titles = ["Host", "Service", "Completion", "Worst", "p99", "Worst", "Energy"];
console.log(
  format_table(
    titles.map((title, i) => ({ title, cell: (row) => row[i] })),
    rows,
  ).join("\n"),
);
