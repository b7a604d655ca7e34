// The build's own compiler passes: a program must do the same with them as without.

import fs from "node:fs";
import path from "node:path";
import test from "ava";
import ts from "typescript";
import { HOT_PATH } from "../../tools/passes/hot_path";
import { inline } from "../../tools/passes/inline";
import { list_scope } from "../../tools/passes/scope";
import { start_times_as_doubles } from "../../tools/passes/shapes";
import { folder_for } from "../helpers/files";

const ROOT = path.join(__dirname, "../..");

const LIBRARY = `
  export const log = [];
  export const STEP = 1 + 2;
  const secret = { calls: 0 };
  let changing = 0;
  export function note(x) { log.push(x); return x; }
  export function twice(x) { return x + x; }
  export function difference(a, b) { return b - a; }
  export function bumped(x) { x++; return x; }
  export function ASSERT(holds, what = "it holds") { if (!holds) throw new Error(what); }
  export function hot_find(list, wanted) {
    secret.calls++;
    for (let i = 0; i < list.length; i++) {
      if (list[i] < 0) break;
      if (list[i] === wanted) return i * STEP + secret.calls;
    }
  }
  export function hot_count_down(n) {
    const sum = n--;
    if (n === 0) return sum;
    const rest = hot_count_down(n);
    return sum + rest;
  }
  export function hot_nested(list) {
    const { length } = list;
    if (!hot_find(list, length)) return;
    note("found");
  }
  export function hot_stays(x) { changing += x; return [1].map((y) => x + y + changing); }
`;

const MAIN = `
  import * as lib from "./lib";
  import { ASSERT, bumped, difference, hot_count_down, hot_find, hot_nested, hot_stays } from "./lib";
  import { note, STEP, twice } from "./lib";
  type s_time_t = number;
  class counter {
    since: s_time_t = 0;
    open = true;
    private hot_add(n) { if (!this.open) return; this.since += n; }
    hot_name() { return "base"; }
    run() { this.hot_add(2); this.open = false; this.hot_add(5); return [this.since, this.hot_name()]; }
  }
  class special extends counter { hot_name() { return "special"; } }
  export function main() {
    const [i, sum, secret, length] = [7, 8, 9, 1];
    note(twice(note(2)) * difference(note(1), note(STEP)) * STEP);
    note([bumped(i), i]);
    for (const wanted of [i, 0, 5]) {
      const at = hot_find([note(1), i, -1, 5], note(wanted));
      note(at);
    }
    if (note(false) && hot_find([1], 1)) note("never");
    else if (hot_find([sum], sum) > 1) note("else");
    const total = hot_count_down(sum);
    for (const list of [[length], [2]]) hot_nested(list);
    const stayed = hot_stays(secret);
    try { ASSERT(note(true)); ASSERT(total === 0, "no total"); } catch (error) { note(error.message); }
    return [lib.log, total, sum, stayed, new special().run()];
  }
`;

function compiled(t, transformers) {
  const dir = folder_for(t);
  fs.writeFileSync(`${dir}/lib.ts`, LIBRARY);
  fs.writeFileSync(`${dir}/main.ts`, MAIN);
  const program = ts.createProgram([`${dir}/main.ts`], {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2022,
    useDefineForClassFields: false,
    noCheck: true,
    lib: ["lib.es5.d.ts"],
    types: [],
  });
  program.emit(undefined, undefined, undefined, false, transformers(program.getTypeChecker()));
  return {
    text: fs.readFileSync(`${dir}/main.js`, "utf8"),
    result: require(`${dir}/main.js`).main(),
  };
}

test("what is written out does what the call did", (t) => {
  const is_hot = ({ name }) => name.text.startsWith("hot_");
  const plain = compiled(t, () => ({}));
  const ours = compiled(t, (checker) => ({
    before: [inline(checker, is_hot), start_times_as_doubles],
    after: [list_scope],
  }));
  t.deepEqual(ours.result, plain.result);
  t.deepEqual(ours.result.slice(1), [36, 8, [19], [2, "special"]]);

  const calls = ({ text }) => new Set(text.match(/(?<=\.)(hot_\w+|twice|difference|bumped)\b/g));
  t.is(calls(plain).size, 9);
  // These write a parameter, come second in a condition, recur, hold a closure, or are overridden.
  const left = ["bumped", "hot_find", "hot_count_down", "hot_stays", "hot_name"];
  t.deepEqual([...calls(ours)].sort(), left.sort());
});

test("each function of the hot path is written out somewhere", (t) => {
  const built = Object.keys(HOT_PATH)
    .concat("xen/common/setup.ts")
    .map((file) => fs.readFileSync(path.join(ROOT, "dist", file.replace(/ts$/, "js")), "utf8"))
    .join("");
  const names = Object.values(HOT_PATH).flat();
  t.deepEqual(
    names.filter((name) => !new RegExp(`\\b${name}_\\d+: `).test(built)),
    [],
  );
});
