// An ESLint configuration that flags what `xl port` would refuse, for schedulers that are to be
// ported to Xen. docs/porting.md shows its use. The translator itself is asked, so the two agree,
// and no tsconfig.json is needed.

const { existsSync } = require("node:fs");
const { parser } = require("typescript-eslint");

const RULES = [
  "no-closures",
  "no-methods",
  "no-collections",
  "no-exceptions",
  "no-floating-point",
  "no-variable-length",
  "no-runtime",
  "no-globals",
  "no-allocation",
  "no-insides",
  "c-types",
];

/** The rules share one translation of each file. */
const findings = new WeakMap();

function findings_in({ sourceCode, physicalFilename }) {
  // Only a checkout has the build script.
  if (existsSync(`${__dirname}/../build.js`)) require("../build.js");
  const { lint } = require("../../dist/tools/port/lint.js");
  if (!findings.has(sourceCode)) findings.set(sourceCode, lint(physicalFilename, sourceCode.text));
  return findings.get(sourceCode);
}

function make_rule(name) {
  const report = (context) => {
    for (const { rule, message, range } of findings_in(context)) {
      const [start, end] = range.map((index) => context.sourceCode.getLocFromIndex(index));
      if (rule === name) context.report({ loc: { start, end }, message });
    }
  };
  return {
    meta: { type: "problem", schema: [] },
    create: (context) => ({ Program: () => report(context) }),
  };
}

module.exports = [
  {
    name: "xensim/portable",
    files: ["**/*.ts"],
    languageOptions: { parser },
    plugins: { portable: { rules: Object.fromEntries(RULES.map((it) => [it, make_rule(it)])) } },
    rules: Object.fromEntries(RULES.map((name) => [`portable/${name}`, "error"])),
  },
];
