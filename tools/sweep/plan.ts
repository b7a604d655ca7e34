// The runs of a sweep, in their one order, and what tells this sweep from every other.

import fs from "node:fs";
import path from "node:path";
import { sha256 } from "../format/sha256";
import { input_error, type notice_fn } from "../libxlu/errors";
import { read_text } from "../libxlu/text";
import { quote_word } from "../libxlu/words";
import { PACKAGE_ROOT } from "../paths";
import {
  check_takes_effect,
  effect_on,
  parse_guest_key,
  sort_words,
} from "../experiments/guest_keys";
import { input_files } from "../experiments/inputs";
import type { scenario_run } from "../experiments/runs";
import {
  plan_run,
  seeded_run,
  seeds_of,
  split_list,
  type planned_run,
  type work,
} from "../experiments/work";

const MAX_RUNS = 1_000_000;
const AT = { file: "--set" };

/** The folders of dist/ whose code decides a run's results. */
const MODEL = [
  "hw",
  "xen",
  "sched",
  "guests",
  "tools/loader",
  "tools/libxl",
  "tools/libxlu",
  "tools/config",
];

/** One `--set`. */
export interface axis {
  key: string;
  values: string[];
}

export interface sweep_settings {
  axes: axis[];
  host?: string;
  duration?: string;
  seeds?: number;
  /** The folder that the paths in `host` and the values are relative to. */
  base_dir: string;
}

/** Plain data from which any thread can work out any run. */
export interface sweep_grid extends Pick<scenario_run, "scenario" | "after"> {
  settings: sweep_settings;
  /** Null where an axis sets the seed. */
  seeds: number[] | null;
}

export interface sweep_plan {
  grid: sweep_grid;
  /** A digest of all that decides the results. */
  id: string;
  total: number;
  inputs: input_files;
}

function first_repeat(items: string[]): string | undefined {
  const seen = new Set<string>();
  return items.find((item) => seen.size === seen.add(item).size);
}

function parse_axis(text: string): axis {
  const [, key, list] = /^([\w-]+|[^=]+\.\w+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined) throw new input_error(AT, `'${text}' is not PARAM=VALUE,VALUE,...`);
  const values = split_list(list, `--set ${key}`).map((it) => it.replace(/^(["'])(.*)\1$/s, "$2"));
  const twin = first_repeat(values);
  if (twin !== undefined) throw new input_error(AT, `${key} has the value '${twin}' twice`);
  return { key, values };
}

export function parse_axes(texts: string[]): axis[] {
  const axes = texts.map(parse_axis);
  const twin = first_repeat(
    axes.map(({ key }) => (key.includes(".") ? key : key.replaceAll("-", "_"))),
  );
  if (twin !== undefined) throw new input_error(AT, `${twin} is set twice; give it one list`);
  return axes;
}

function count_runs({ axes, host, seeds }: sweep_settings): number {
  const sets = (key: string): boolean => axes.some((it) => it.key === key);
  if (sets("host") && host !== undefined) throw new input_error(AT, "give either host or --host");
  if (sets("seed") && seeds !== undefined) throw new input_error(AT, "give either seed or --seeds");
  const total = axes.reduce((product, { values }) => product * values.length, seeds ?? 1);
  if (total <= MAX_RUNS) return total;
  throw new input_error(null, `that makes ${total} runs, past the limit of ${MAX_RUNS}`);
}

function combination(axes: axis[], index: number): string[] {
  return axes.reduceRight<string[]>((chosen, { values }) => {
    const value = values[index % values.length];
    index = Math.floor(index / values.length);
    return [value, ...chosen];
  }, []);
}

function boot_with(
  { axes, host, base_dir }: sweep_settings,
  values: string[],
): Required<Pick<scenario_run, "overrides" | "guest_keys" | "label">> {
  const words = axes.map(({ key }, i) => `${key}=${values[i]}`);
  // Naming every scheduler file first makes the parameters of each known under the others.
  const scheds = axes.find(({ key }) => key === "sched")?.values ?? [];
  const { params: boot_words, guest_keys } = sort_words(words);
  const params = [
    ...scheds.filter((sched) => /[/.]/.test(sched)).map((sched) => `sched=${sched}`),
    ...boot_words.filter((word) => !word.startsWith("host=")),
  ];
  host ??= values[axes.findIndex(({ key }) => key === "host")];
  return {
    overrides: { host, params, base_dir },
    guest_keys,
    label: words.map(quote_word).join(" "),
  };
}

/** Rehearses each value once, among the first of the others. It returns the first combination. */
function rehearse(
  work: work,
  settings: sweep_settings,
  inputs: input_files,
  notice: notice_fn,
): planned_run {
  const plan = (values: string[]): planned_run =>
    plan_run(work, { ...boot_with(settings, values), duration: settings.duration }, inputs, notice);
  const firsts = combination(settings.axes, 0);
  const first = plan(firsts);
  const sched = settings.axes.findIndex(({ key }) => key === "sched");
  const under_each = settings.axes[sched]?.values.map((it) => firsts.with(sched, it)) ?? [firsts];
  settings.axes.forEach(({ key, values }, i) => {
    const guest_key = parse_guest_key(`${key}=`);
    if (guest_key !== null && values.length > 1) {
      const effects = under_each.map((others) =>
        values.map((it) => effect_on(guest_key.guest, plan(others.with(i, it)).rehearsal)),
      );
      check_takes_effect(guest_key, effects, notice);
    } else for (const value of values.slice(1)) plan(firsts.with(i, value));
  });
  return first;
}

function model_files(): string[] {
  return MODEL.flatMap((folder) => {
    const dir = path.join(PACKAGE_ROOT, "dist", folder);
    const names = fs.readdirSync(dir, { recursive: true, encoding: "utf8" });
    return names
      .filter((name) => name.endsWith(".js"))
      .sort()
      .map((name) => path.join(dir, name));
  });
}

/** By contents, not by paths, so that shards agree wherever their machines keep the files. */
function identify({ scenario, after, settings, seeds }: sweep_grid, files: string[]): string {
  const run_lines = after?.filter(([command]) => command === "run");
  const texts = files.map((file) => read_text(file, () => {}));
  const inputs = JSON.stringify([scenario.text, run_lines, settings.axes, seeds, texts]);
  const model = model_files().map((file) => fs.readFileSync(file));
  return sha256([inputs, ...model]).slice(0, 12);
}

export function plan_sweep(work: work, settings: sweep_settings, notice: notice_fn): sweep_plan {
  const total = count_runs(settings);
  const inputs = new input_files();
  const first = rehearse(work, settings, inputs, notice);
  const sets_seed = settings.axes.some(({ key }) => key === "seed");
  const seeds = sets_seed ? null : seeds_of(first, settings.seeds ?? 1);
  const grid = { scenario: first.scenario, after: first.after, settings, seeds };
  return { grid, id: identify(grid, inputs.names), total, inputs };
}

/** Runs count from 1. The first axis changes slowest, and the seed fastest. */
export function run_at(
  { scenario, after, settings, seeds }: sweep_grid,
  number: number,
): { values: string[]; run: scenario_run } {
  const repeats = seeds?.length ?? 1;
  const values = combination(settings.axes, Math.floor((number - 1) / repeats));
  const run = { scenario, after, ...boot_with(settings, values) };
  return { values, run: seeds ? seeded_run(run, seeds[(number - 1) % repeats]) : run };
}
