import fs from "node:fs";
import path from "node:path";
import { spawnSync } from "node:child_process";
import test from "ava";
import { fill_folder } from "../../../tools/import/staging";
import { folder_for } from "../../helpers/files";

test("filling a folder removes a killed process's stage, and leaves a running one's", (t) => {
  const dir = folder_for(t);
  const { pid } = spawnSync(process.execPath, ["--version"]);
  fs.mkdirSync(path.join(dir, `.xensim-unfinished-${pid}-abc`));

  fill_folder(dir, false, (outer) => {
    fill_folder(dir, false, (inner) => fs.writeFileSync(path.join(inner, "a"), ""));
    fs.writeFileSync(path.join(outer, "b"), "");
  });
  t.deepEqual(fs.readdirSync(dir), ["a", "b"]);
});
