// What the C runtime offers. It is read from the runtime's headers, so the two cannot part.

import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT } from "../../paths";

/** The C files that are written once: the runtime, the glue and the replay. */
export const C_DIR = path.join(PACKAGE_ROOT, "tools", "port", "c");

function words(text: string): string[] {
  return text.match(/[A-Za-z_]\w*/g) ?? [];
}

function read_headers(): string {
  const dir = path.join(C_DIR, "runtime");
  return fs
    .readdirSync(dir)
    .filter((name) => name.endsWith(".h"))
    .map((name) => fs.readFileSync(path.join(dir, name), "utf8"))
    .join("\n")
    .replace(/\/\*.*?\*\/|\\\n/gs, "")
    .replace(/SHADOW\((\w+)\)/g, "$1");
}

/** Leaves out the bodies and the lists of parameters. */
function outermost(code: string): string {
  const less = code.replace(/{[^{}]*}|\([^()]*\)/g, " ");
  return less === code ? code : outermost(less);
}

const HEADERS = read_headers();

export const RUNTIME_MACROS = new Set(HEADERS.match(/(?<=^#define )\w+/gm));

/** Its functions, macros, constants and structs. */
export const RUNTIME_NAMES = new Set([
  ...RUNTIME_MACROS,
  ...words(outermost(HEADERS.replace(/^#.*/gm, ""))),
  ...words(HEADERS.match(/^enum \w+ {.*?}/gms)!.join()),
]);

/** The fields of each struct. */
export const RUNTIME_STRUCTS = new Map(
  [...HEADERS.matchAll(/^struct (\w+) {(.*?)^}/gms)].map(([, name, body]) => [
    name,
    new Set(body.match(/\w+(?=[,;[]|\)\()/g)),
  ]),
);

/** The fields of `domain_params` and `pool_params` that every port has. */
export const RUNTIME_SETTINGS = new Set(HEADERS.match(/(?<=X\((?:long|bool), )\w+/g));

/** Fields that the runtime has under another name. */
const RENAMED: Record<string, string | undefined> = { cpumask_scratch: "scratch" };

/** Fields that are the runtime's own business, whatever the simulator has under their names. */
const CLOSED = /^(list_head|timer)\.|\.timer_skew$/;

/** The C name of a field of the hypervisor's, if a scheduler may use it. */
export function runtime_field(struct: string, field: string): string | undefined {
  const name = RENAMED[field] ?? field;
  return RUNTIME_STRUCTS.get(struct)?.has(name) && !CLOSED.test(`${struct}.${field}`)
    ? name
    : undefined;
}
