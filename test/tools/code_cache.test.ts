// The code cache, on a copy of the loader with two modules of its own.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import test from "ava";

test("a module that has changed, or a damaged cache, never gives stale code", (t) => {
  const dist = fs.mkdtempSync(path.join(os.tmpdir(), "xensim-"));
  t.teardown(() => fs.rmSync(dist, { recursive: true }));
  const [loader, cache] = [`${dist}/tools/code_cache.js`, `${dist}/.code-cache`];
  fs.cpSync(require.resolve("../../tools/code_cache"), loader);
  fs.writeFileSync(`${dist}/tools/main.js`, 'exports.answer = require("../answer").get();');
  const write_answer = (n) => fs.writeFileSync(`${dist}/answer.js`, `exports.get = () => ${n};`);
  const node = (code) =>
    execFileSync(process.execPath, ["-p", `require(${JSON.stringify(loader)}).${code}`], {
      encoding: "utf8",
      env: { NODE_V8_COVERAGE: "" },
    });
  const answer = () => Number(node('require_cached("./main").answer'));

  write_answer(1);
  node("write_code_cache()");
  t.is(answer(), 1);
  // V8 itself would take the old bytecode for any source of the same length.
  write_answer(2);
  t.is(answer(), 2);
  fs.truncateSync(cache, Math.floor(fs.statSync(cache).size / 2));
  t.is(answer(), 2);
  fs.writeFileSync(cache, "nonsense");
  t.is(answer(), 2);
});
