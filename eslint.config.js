import js from "@eslint/js";
import { createTypeScriptImportResolver } from "eslint-import-resolver-typescript";
import { importX } from "eslint-plugin-import-x";
import globals from "globals";
import { builtinModules } from "node:module";
import tseslint from "typescript-eslint";

/** What each folder of src/ may import, besides whatever those may. */
const layers = {
  tls: [],
  components: ["tls"],
  policy: ["components"],
  analysis: ["policy"],
  mls: ["policy"],
  matrix: [],
  bridge: ["policy", "matrix"],
  store: ["matrix"],
  hub: ["analysis", "mls", "bridge", "store"],
  http: ["hub"],
  conformance: ["policy", "matrix"],
  cli: ["conformance", "http"],
};
/** These make up the root export, which also runs in a browser. */
const portable = ["tls", "components", "policy", "analysis"];

const reachable = (layer) => [layer, ...layers[layer].flatMap(reachable)];

const layerRules = Object.keys(layers).map((layer) => {
  const barred = Object.keys(layers).filter((other) => !reachable(layer).includes(other));
  const zones = [...barred, "index.ts"].map((other) => ({
    target: `src/${layer}`,
    from: `src/${other}`,
    message: "See the layers in spec-notes/architecture.md.",
  }));
  return {
    files: [`src/${layer}/**`],
    rules: { "import-x/no-restricted-paths": ["error", { basePath: import.meta.dirname, zones }] },
  };
});

export default tseslint.config(
  { ignores: ["dist", "reports", ".stryker-tmp"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["src/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { "import-x": importX },
    settings: {
      "import-x/extensions": [".ts"],
      "import-x/parsers": { "@typescript-eslint/parser": [".ts"] },
      "import-x/resolver-next": [createTypeScriptImportResolver()],
    },
    rules: {
      "import-x/no-cycle": ["error", { ignoreExternal: true }],
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-non-null-assertion": "error",
      eqeqeq: "error",
    },
  },
  layerRules,
  {
    files: ["src/index.ts", ...portable.map((layer) => `src/${layer}/**`)],
    rules: {
      "no-restricted-imports": ["error", { paths: builtinModules, patterns: ["node:*"] }],
      "no-restricted-globals": ["error", "Buffer", "process", "require", "setImmediate"],
    },
  },
);
