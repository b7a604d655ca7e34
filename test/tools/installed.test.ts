// The package as a user gets it. Installing needs the registry, so only `npm run test:long` does.

import test from "ava";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { PACKAGE_ROOT } from "../../tools/paths";
import { scratch } from "../helpers/files";

const write = scratch();
const dir = path.dirname(write(""));

function sh(cwd, script) {
  const env = { ...process.env, XL_STATE: `${cwd}/host.json`, NODE_OPTIONS: "" };
  return execFileSync("sh", ["-ec", script], { cwd, env, encoding: "utf8", stdio: "pipe" });
}

const SOURCES = {
  "a package": () => {
    const name = sh(PACKAGE_ROOT, `npm pack --silent --pack-destination ${dir}`);
    return path.join(dir, name.trim());
  },
  "a git URL": () => `git+file://${PACKAGE_ROOT}`,
};

for (const [index, [what, source]] of Object.entries(SOURCES).entries()) {
  const title = `installed from ${what}, it compares, ports and imports`;
  if (!process.env.LONG_TESTS) {
    test.skip(`${title} (skipped: it needs the registry; see npm run test:long)`, () => {});
    continue;
  }
  test.serial(title, (t) => {
    const home = `${dir}/project${index}`;
    fs.mkdirSync(home);
    fs.writeFileSync(`${home}/package.json`, "{}");
    fs.writeFileSync(
      `${home}/mine.ts`,
      `import { sched_aash_def, type scheduler } from "xensim/sched";
      export const mine: scheduler = { ...sched_aash_def, opt_name: "mine" };`,
    );
    sh(home, `npm install --no-audit --no-fund ${source()}`);
    const xl = (line) => sh(home, `node_modules/.bin/xensim ${line}`);
    const guest = "node_modules/xensim/tools/examples/render.cfg";

    t.regex(xl(`compare ${guest} --sched credit,./mine.ts -o c.html`), /mine.ts is better/);
    xl("port ./mine.ts -o port");
    t.regex(fs.readFileSync(`${home}/port/mine.c`, "utf8"), /REGISTER_SCHEDULER\(mine\)/);

    for (const line of ["boot sched=credit", `create -q ${guest}`, "run 1s"]) xl(line);
    xl("trace --format xentrace -o trace.bin");
    const listings = ["info -n", "list", "vcpu-list", "sched-credit"].map(xl).join("");
    fs.writeFileSync(`${home}/listings.txt`, listings);
    t.regex(xl("import trace.bin --listings listings.txt --cpu-mhz 1000 -o real"), /^render +0 /m);
    xl("batch real/scenario.xl");
  });
}
