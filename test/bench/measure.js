// One measurement, in a process of its own: runs a scenario that ends in `run`, and times only
// that. It is plain JavaScript so that no compiler adds to its memory.
//
// Usage: node measure.js SCENARIO TIMES_AS_LONG [BOOT_PARAMETER ...]

const { read_scenario, run_scenario } = require("../../dist/tools/shell/scenario");
const { parse_duration } = require("../../dist/tools/libxlu/duration");

const [file, factor, ...params] = process.argv.slice(2);
const scenario = read_scenario(file, () => {});
const [, setup, duration] = /^(.*)\nrun (\S+)\s*$/s.exec(scenario.text);
const host = run_scenario({ ...scenario, text: setup }, { params });

const before = process.cpuUsage();
host.apply({ op: "run", until_ns: Number(factor) * parse_duration(duration, null) });
const { user, system } = process.cpuUsage(before);

const peak_mb = process.resourceUsage().maxRSS / 1024;
const { time_ns, switches, domains } = host.stats();
const cpu_ns = domains.map((d) => d.cpu_ns);
console.log(JSON.stringify({ seconds: (user + system) / 1e6, peak_mb, time_ns, switches, cpu_ns }));
