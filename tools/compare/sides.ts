// The sides of a comparison, from the operands and `--sched`.

import type { context } from "../commands/command";
import { input_error } from "../libxlu/errors";
import { split_words } from "../libxlu/words";
import { read_works, split_list, type work } from "../experiments/work";

const DEFAULT_SIDES = "credit,aash";
const AT = { file: "--sched" };

export interface side {
  name: string;
  work: work;
  /** Words for `boot`, and guests' keys. */
  params: string[];
  host?: string;
}

/** `[NAME: ]WORD...`, where the first word may be a scheduler, and any one a scenario. */
function parse_side(text: string): Omit<side, "work"> & { scenario?: string } {
  const [, name = text, rest = text] = /^([^:'"]*[^:'"\s])\s*:\s+(.*)$/s.exec(text) ?? [];
  const words = split_words(rest, AT);
  const is_scenario = (word: string): boolean => /^[^=]*\.xl$/.test(word);
  const [scenario, second] = words.filter(is_scenario);
  if (second !== undefined) throw new input_error(AT, `'${text}' has two scenarios`);
  if (words.some((word) => word.startsWith("seed="))) {
    throw new input_error(
      AT,
      "all sides run the same seeds; a scenario's boot line sets the first",
    );
  }
  if (/^\^?\d[\d-]*$/.test(words[0] ?? "")) {
    throw new input_error(AT, `'${text}' is no side; put a value with commas in quotes: "0,1"`);
  }

  const settings = words.flatMap((word, i) => {
    if (is_scenario(word)) return [];
    return i === 0 && !word.includes("=") ? `sched=${word}` : word;
  });
  const is_host = (word: string): boolean => word.startsWith("host=");
  const host = settings.findLast(is_host)?.slice("host=".length);
  return { name, scenario, host, params: settings.filter((word) => !is_host(word)) };
}

function sides_of(text: string, works: work[], ctx: context): side[] {
  const { name, scenario, ...boot } = parse_side(text);
  if (scenario !== undefined) return [{ name, ...boot, work: read_works([scenario], ctx)[0] }];
  if (works.length === 0) {
    throw new input_error(null, `nothing to run under ${name}; give a scenario or guest files`);
  }
  return works.map((work) => ({
    name: works.length > 1 ? `${work.scenario.file} ${name}` : name,
    work,
    ...boot,
  }));
}

/** `lists` are the values of `--sched`. */
export function read_sides(files: string[], lists: string[] | undefined, ctx: context): side[] {
  const works = read_works(files, ctx);
  const sides =
    lists === undefined && works.length > 1
      ? works.map((work) => ({ name: work.scenario.file, work, params: [] }))
      : (lists ?? [DEFAULT_SIDES])
          .flatMap((list) => split_list(list, AT.file))
          .flatMap((text) => sides_of(text, works, ctx));

  const twin = sides.find(({ name }, i) => sides.findIndex((it) => it.name === name) < i);
  if (twin) throw new input_error(null, `two sides are called '${twin.name}'`);
  if (works.length > 0 && !sides.some(({ work }) => works.includes(work))) {
    throw new input_error(null, `no side runs ${files[0]}: each has a scenario of its own`);
  }
  return sides;
}
