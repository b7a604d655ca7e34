// `import`: a real host's trace and listings, as a scenario.

import fs from "node:fs";
import path from "node:path";
import {
  type command,
  type command_args,
  type context,
  print,
  user_path,
} from "../commands/command";
import { usage_error } from "../commands/options";
import {
  LISTINGS_OPTIONS,
  read_trace_source,
  read_window,
  WINDOW_OPTIONS,
} from "../commands/window";
import { xen_host_values } from "../config/host_xen";
import { builtin_hosts, read_machine } from "../config/machine";
import { as_number } from "../config/values";
import { progress_bar } from "../experiments/progress";
import { write_json } from "../format/json";
import { buffered, writing } from "../format/output";
import { format_time } from "../format/table";
import { input_error, quoted } from "../libxlu/errors";
import { way_out } from "../libxlu/hints";
import { quote_word } from "../libxlu/words";
import { PROGRAM } from "../paths";
import type { real_domain, real_host } from "../xentrace/real/host";
import { open_trace } from "../xentrace/real/open";
import { real_past } from "../xentrace/real/play";
import type { trace_survey } from "../xentrace/real/survey";
import type { time_window } from "../xentrace/watch";
import {
  file_stems,
  folder_files,
  has_same_cpus,
  load_file,
  LOADS_DIR,
  type other_host,
  SCENARIO_FILE,
} from "./folder";
import { load_writer } from "./loads";
import { boot_sched_words } from "./sched_words";
import { fill_folder } from "./staging";
import { format_side_by_side, replay_beside, type side_by_side } from "./trust";

/** It is scanned, surveyed, and cut into bursts. */
const PASSES = 3;

/** The later of two values counts, but one for a domain beats one for all. */
function read_stalls(words: string[], { domains }: real_host): (d: real_domain) => number {
  const stalls = new Map<string | undefined, number>();
  const names = domains.map(({ name }) => name);
  for (const word of words) {
    const [, name, text] = /^(?:(.*)=)?(.*)$/s.exec(word)!;
    if (name !== undefined && !names.includes(name)) {
      throw new input_error(
        null,
        `--stall: no domain is called ${quoted(name)}; ${way_out(name, names)}`,
      );
    }
    stalls.set(name, as_number("--stall", { text, at: { file: "command line" } }, 0, 1));
  }
  return (d) => stalls.get(d.name) ?? stalls.get(undefined) ?? 0;
}

function read_other_host(ctx: context, word: string | undefined): other_host | null {
  if (word === undefined) return null;
  const machine = read_machine(word, [], ctx.base_dir, ctx.notice);
  if (builtin_hosts().some(({ name }) => name === word)) return { word, machine };
  return { word: path.resolve(user_path(ctx, word)), machine };
}

function tell_of_pauses(ctx: context, { vcpus, end }: trace_survey, window: time_window): void {
  const told = new Set<real_domain>();
  for (const { name, domain, pause } of vcpus) {
    if (pause === null || told.has(domain)) continue;
    const { from, to } = pause;
    if (from >= window.to || to <= window.from) continue;
    told.add(domain);
    const cause =
      from === 0 ? "not yet started, or paused" : to === end ? "destroyed, or paused" : "paused";
    const when = `from ${format_time(from)} to ${to === end ? "the end" : format_time(to)}`;
    ctx.notice(
      `${name} is offline ${when}, so ${domain.name} was ${cause}. ` +
        "The replay lets it run then; to leave that time out, give --from or --to",
    );
  }
}

function tell_of_hosts(ctx: context, host: real_host, other: other_host | null): void {
  // For its notices. The host file is written twice, and so in silence.
  xen_host_values(host.text, host.file, ctx.notice);
  if (other === null || has_same_cpus(host, other.machine)) return;
  ctx.notice(
    `${other.machine.name} lacks pCPUs that the pins or cpupools name, so all of those are left out`,
  );
}

function import_trace(
  ctx: context,
  args: command_args,
  dir: string,
  on_read: (bytes: number) => void,
): side_by_side {
  const { operands, values, lists, flags } = args;
  const other = read_other_host(ctx, values.host);
  const survey = open_trace({ ...read_trace_source(ctx, operands[0], args), on_read }, ctx.notice);
  const { host } = survey;
  const real = new real_past(survey);
  const window = read_window(ctx, args, real);
  const span_ns = Math.min(window.to, real.end) - window.from;
  if (span_ns === 0) throw new input_error(null, `--from ${values.from} leaves no time to import`);
  const stall_of = read_stalls(lists.stall ?? [], host);
  const sched_words = boot_sched_words(host);
  tell_of_hosts(ctx, host, other);
  tell_of_pauses(ctx, survey, window);

  return fill_folder(dir, flags.has("force"), (stage) => {
    const write = (files: Map<string, string>): void =>
      files.forEach((text, name) =>
        writing(dir, () => fs.writeFileSync(path.join(stage, name), text)),
      );
    const stems = file_stems(host);
    const loads = new load_writer((domid, id) => path.join(stage, load_file(stems[domid], id)));
    writing(dir, () => fs.mkdirSync(path.join(stage, LOADS_DIR)));
    real.watch(window, [loads]);

    const plan = {
      host,
      sched_words,
      stems,
      kinds: loads.kinds,
      stall_of,
      is_open_loop: flags.has("open-loop"),
      span_ns,
      seed: 1,
    };
    const recorded = folder_files(plan, null);
    write(recorded);
    const scenario = { text: recorded.get(SCENARIO_FILE)!, file: SCENARIO_FILE, base_dir: stage };
    const result = replay_beside(survey, real, scenario, window.from, span_ns);
    write(folder_files({ ...plan, seed: result.typical_seed }, other));
    return result;
  });
}

/** Runs `work`, with a bar for the bytes of `trace` that it reads. A notice wipes the bar first. */
function with_progress<T>(
  ctx: context,
  trace: string,
  work: (ctx: context, on_read: (bytes: number) => void) => T,
): T {
  const size = fs.existsSync(trace) ? fs.statSync(trace).size : 0;
  const total_mb = Math.floor((PASSES * size) / 1e6);
  const bar = progress_bar(total_mb > 0 ? `MB read in ${PASSES} passes` : undefined, total_mb);
  let done_mb = 0;
  const on_read = (bytes: number): void => {
    const before = Math.floor(done_mb);
    done_mb = Math.min(done_mb + bytes / 1e6, total_mb);
    if (done_mb >= before + 1) bar?.update(Math.floor(done_mb));
  };
  const notice = (message: string): void => {
    bar?.stop();
    ctx.notice(message);
    bar?.start(total_mb, Math.floor(done_mb));
  };
  try {
    return work({ ...ctx, notice }, on_read);
  } finally {
    bar?.stop();
  }
}

export const main_import: command = {
  usage: "TRACE --listings FILE -o DIR [--open-loop] [--stall [DOMAIN=]X] [--host H]",
  options: [
    ...LISTINGS_OPTIONS,
    { name: "output", letter: "o", value: "DIR", help: "Write the scenario and its files to DIR." },
    { name: "open-loop", help: "Wake at the recorded instants, not after the recorded sleeps." },
    {
      name: "stall",
      value: "[DOMAIN=]X",
      help: "How memory-bound a guest is, or all are: 0 to 1. Repeat it.",
    },
    { name: "host", value: "H", help: "Boot this host file or built-in host instead." },
    ...WINDOW_OPTIONS,
    { name: "force", help: "Replace files of DIR that differ." },
    { name: "json", help: "Print the real and the simulated figures as JSON." },
  ],
  operands: [1, 1],
  details: `On the real host, as root:

  (xl info -n; xl list; xl vcpu-list; xl cpupool-list; xl cpupool-list -c
   xl sched-credit; xl sched-credit2; xl sched-rtds -v all) > listings.txt
  xentrace -D -e 0x21000 -T 10 trace.bin

It writes DIR/${SCENARIO_FILE}, a host file, the guests' files and their loads. Then it
replays the load under the recorded scheduler, and shows how close that comes.`,
  examples: [
    "import trace.bin --listings listings.txt -o real",
    "import trace.bin --listings listings.txt -o real --host i9-12900k --stall db=0.6",
  ],
  run(ctx, args) {
    const { output } = args.values;
    if (!output || output === "-")
      throw usage_error("import", main_import, "'xl import' needs -o DIR.");
    const dir = user_path(ctx, output);
    const result = with_progress(ctx, user_path(ctx, args.operands[0]), (inner, on_read) =>
      import_trace(inner, args, dir, on_read),
    );

    if (args.flags.has("json")) buffered(ctx.write, (piece) => write_json(piece, result));
    else print(ctx, format_side_by_side(result));
    const scenario = quote_word(path.join(output, SCENARIO_FILE));
    ctx.notice(`Wrote ${scenario}. Try '${PROGRAM} compare ${scenario} --sched credit,credit2'.`);
  },
};
