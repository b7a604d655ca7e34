// Pages in a real Chromium, which is looked for on PATH and started once for a test file.

import { pathToFileURL } from "node:url";
import test from "ava";
import { find_program, test_with } from "./programs";

const CHROMIUM = find_program("chromium", "chromium-browser", "google-chrome");
const chromium_test = test_with("chromium", CHROMIUM, test.serial);

let launched;

test.after.always(async () => (await launched)?.close());

/**
 * Declares a test whose body gets `t` and `open(file)`, which gives Playwright's page. A script
 * error, a dialog or a request for anything but the file fails the test.
 */
export function browser_test(title, body) {
  chromium_test(title, async (t) => {
    launched ??= require("playwright-core").chromium.launch({ executablePath: CHROMIUM });
    const page = await (await launched).newPage({ viewport: { width: 1200, height: 900 } });
    t.teardown(() => page.close());

    const problems = [];
    page.on("pageerror", (error) => problems.push(error.stack));
    page.on("console", (line) => line.type() === "error" && problems.push(line.text()));
    page.on("request", (it) => it.isNavigationRequest() || problems.push(`loads ${it.url()}`));
    page.on("dialog", (dialog) => problems.push(`says ${dialog.message()}`) && dialog.dismiss());

    await body(t, async (file) => {
      await page.goto(pathToFileURL(file).href);
      return page;
    });
    t.deepEqual(problems, []);
  });
}
