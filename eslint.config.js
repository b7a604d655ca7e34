const js = require("@eslint/js");
const ts = require("typescript-eslint");
const portable = require("./tools/eslint/portable");

const FOLDERS = ["hw", "xen", "sched", "guests", "tools", "test"];

/** Holds `folder` to the folders that it may import. Only tools/ may use Node or other packages. */
function layer(folder, may_import) {
  const barred = FOLDERS.filter((other) => other !== folder && !may_import.includes(other));
  const patterns = [
    {
      regex: `^(\\.\\./)+(${barred.join("|")})/`,
      message: `${folder}/ may import: ${may_import.join(", ") || "nothing"}.`,
    },
  ];
  const rules = { "no-restricted-imports": ["error", { patterns }] };
  if (folder !== "tools") {
    patterns.push({ regex: "^(?!\\.|debug$)", message: "Only tools/ reaches outside the model." });
    rules["no-restricted-globals"] = ["error", "process", "console", "Date", "performance"];
    rules["no-restricted-properties"] = ["error", { object: "Math", property: "random" }];
  }
  return { files: [`${folder}/**/*.ts`], rules };
}

/** The folders of tools/. Each may import only those before it. */
// prettier-ignore
const TOOLS = [
  "libxlu", "format", "loader", "libxl", "config", "state", "xentrace", "report", "commands",
  "shell", "experiments", "check", "compare", "sweep", "thesis", "import", "port",
];

/** `no-restricted-imports` would miss a lazy `require`, so this looks at every path. */
function tools_layer(folder, index) {
  const barred = [...TOOLS.slice(index + 1), "index", "main", "toolbox"].join("|");
  const path = `/^(\\.\\.\\x2f)+(tools\\x2f)?(${barred})(\\x2f|$)/`;
  const selector = `Literal[value=${path}], TemplateElement[value.raw=${path}]`;
  const message = `tools/${folder}/ may import only the folders before it in TOOLS.`;
  return {
    files: [`tools/${folder}/**/*.ts`],
    rules: { "no-restricted-syntax": ["error", { selector, message }] },
  };
}

const NODE_GLOBALS = ["require", "module", "process", "console", "__dirname"];

module.exports = ts.config(
  { ignores: ["dist/", "coverage/", ".cache/"] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
      // Commands load what they need late, to start quickly.
      "@typescript-eslint/no-require-imports": "off",
    },
  },
  {
    files: ["**/*.js", "**/*.mjs", "tools/xl"],
    languageOptions: {
      sourceType: "commonjs",
      globals: Object.fromEntries(NODE_GLOBALS.map((name) => [name, "readonly"])),
    },
  },
  {
    files: ["**/*.ts"],
    ignores: ["test/**"],
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  layer("hw", []),
  layer("xen", ["hw"]),
  layer("sched", ["xen"]),
  { files: ["sched/**/*.ts"], extends: [portable] },
  layer("guests", ["xen", "hw"]),
  layer("tools", ["hw", "xen", "sched", "guests"]),
  TOOLS.map(tools_layer),
);
