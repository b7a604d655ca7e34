// All the files of a port, in memory: the scheduler's C, the runtime, the glue and the note.

import fs from "node:fs";
import path from "node:path";
import type { loaded_scheduler } from "../../xen/include/sched_if";
import { input_error, located } from "../libxlu/errors";
import { BUILTIN_SCHEDULERS } from "../loader/builtin";
import { load_scheduler } from "../loader/schedulers";
import { PACKAGE_ROOT } from "../paths";
import { boot_name, note_text } from "./note";
import { position_of, type refusal } from "./subset/refusals";
import { C_DIR } from "./subset/runtime";
import { sources } from "./subset/sources";
import { comment } from "./text/comments";
import { c_identifier, first_free } from "./translate/names";
import { translate_files, type translation } from "./translate/translate";
import { spell } from "./translate/types";

/** What Xen cannot supply. The glue has a default for each. */
const SENSES =
  /\b(vcpu_perf_read|cpu_(nr_pstates|pstate_\w+|khz|smt_percent)|cpufreq_request|trace_event)\(|->capacity\b/g;

export interface port {
  table: loaded_scheduler;
  /** By their paths within the folder. */
  files: Map<string, string>;
  /** The functions of glue/senses.c that the scheduler uses. */
  senses: string[];
}

function refusal_error(sched: string, refusals: refusal[]): input_error {
  const lines = refusals.map((it) => located(position_of(it), it.message));
  const places = refusals.length === 1 ? "1 place has" : `${refusals.length} places have`;
  const summary = `${path.basename(sched)} cannot be ported: ${places} no C. Nothing was written.`;
  return new input_error(null, [...lines, summary].join("\n"));
}

/** Its name is that of a file and a folder, and goes into a Makefile. */
function load_portable(sched: string): loaded_scheduler {
  const table = load_scheduler(sched);
  if (/^[A-Za-z0-9][\w-]*$/.test(table.opt_name)) return table;
  const cause = `opt_name: '${table.opt_name}' cannot name a file in Xen; use letters, digits, _ and -`;
  throw new input_error({ file: sched }, cause);
}

function list_macro(name: string, entries: string[]): string[] {
  const lines = [`#define ${name}(X)`, ...entries.map((entry) => `    X(${entry})`)];
  return [...lines.map((line, i) => (i < entries.length ? `${line} \\` : line)), ""];
}

function header_lines(table: loaded_scheduler, code: translation): string[] {
  const taken = new Set<string>();
  const params = (table.boot_params ?? []).map(({ name }) => {
    const id = first_free(c_identifier(name), (it) => taken.has(it));
    taken.add(id);
    const fits_line = `${id}, "${name}"`.length <= 70;
    return `${id}, ${fits_line ? "" : "\\\n      "}"${name}"`;
  });
  const fields = (macro: string, struct: keyof translation["settings"]): string[] => {
    const added = [...code.settings[struct]].map(([name, type]) => `${spell(type)}, ${name}`);
    return added.length > 0 ? list_macro(macro, added) : [];
  };
  return [
    "/* What the runtime and the glue must know of the scheduler. */",
    "",
    "#ifndef XENSIM_PORT_H",
    "#define XENSIM_PORT_H",
    "",
    `#define PORT_NAME ${c_identifier(table.opt_name)}`,
    `#define PORT_OPT_NAME "${boot_name(table)}"`,
    "",
    "/* One for each of the table's boot_params. */",
    ...list_macro("PORT_BOOT_PARAMS", params),
    ...fields("PORT_DOMAIN_FIELDS", "domain_params"),
    ...fields("PORT_POOL_FIELDS", "pool_params"),
    "#endif /* XENSIM_PORT_H */",
  ];
}

function copied_files(): [string, string][] {
  return ["runtime", "glue"].flatMap((dir) =>
    fs
      .readdirSync(path.join(C_DIR, dir))
      .map((name): [string, string] => [
        `${dir}/${name}`,
        fs.readFileSync(path.join(C_DIR, dir, name), "utf8"),
      ]),
  );
}

function senses_in(code: string): string[] {
  const used = code.replace(/\/\*.*?\*\/|"(\\.|[^"])*"/gs, "").match(SENSES) ?? [];
  const names = used.map((it) => (it === "->capacity" ? "cpu_capacity" : it.slice(0, -1)));
  return [...new Set(names)].sort();
}

/** `sched` is a built-in scheduler's name, or the absolute path of a user's. */
export function generate(sched: string): port {
  const table = load_portable(sched);
  const is_builtin = BUILTIN_SCHEDULERS.includes(sched);
  const source = new sources(
    is_builtin ? path.join(PACKAGE_ROOT, "sched", `${sched}.ts`) : fs.realpathSync(sched),
  );
  const code = translate_files(source, source.users_files(), table);
  if (code.refusals.length > 0) throw refusal_error(sched, code.refusals);
  if (code.lines === null) {
    const advice = "write it as: export const sched_mine_def: scheduler = { ... }";
    throw new input_error(
      { file: sched },
      `its ops table cannot be found without running it; ${advice}`,
    );
  }

  const name = table.opt_name;
  const title = [
    `${table.name.replace(/[^ -~]|\*/g, " ")}.`,
    "",
    "Written by xensim's `xl port`, and yours to edit. `xl port --verify` holds it to its " +
      "prototype. No two ops of a pool overlap, so it takes no locks.",
  ];
  const lines = [...comment(title, 0), "", '#include "runtime/runtime.h"', "", ...code.lines];
  const text = (list: string[]): string => `${list.join("\n")}\n`;
  const senses = senses_in(text(lines));
  const files = new Map([
    [`${name}.c`, text(lines)],
    ["port.h", text(header_lines(table, code))],
    ["Makefile", text([`${name}.o`, "runtime/", "glue/"].map((it) => `obj-y += ${it}`))],
    ["README", note_text(table, senses)],
    ...copied_files(),
  ]);
  return { table, files, senses };
}
