// The quick tests and the source under them as one script, which can be evaluated afresh in milliseconds.
import { build } from "esbuild";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { compileFunction } from "node:vm";
import { chai, expect } from "vitest";

/** The reference evaluator's random updates are left out, so that what they alone would catch becomes a vector. */
export const FILES = [
  "test/mutation/vectors.js",
  "test/matrix/auth.test.ts",
  ...readdirSync("test/policy", { recursive: true })
    .filter((file) => file.endsWith(".test.ts") && file !== "reference.test.ts")
    .map((file) => `test/policy/${file}`)
    .sort(),
];

/** The slow tests, of how rooms share their data, meet only the mutants of that code. */
export function concerns(testFile, sourceFile) {
  if (testFile.endsWith("collections.test.ts")) return /policy.collections/.test(sourceFile);
  if (testFile.endsWith("rooms.test.ts"))
    return /(roster|participant-list|pages|client-list)\.ts/.test(sourceFile);
  return true;
}

const ENTRY = `
  export * from "./src/index.js";
  export * from "./src/conformance/run.js";
  export const loaders = {${FILES.map((file) => `"${file}": () => require("./${file}")`)}};`;

const requirePackage = createRequire(import.meta.url);

// Snapshots are vitest's runner's business, and here they are only read.
chai.Assertion.addMethod("toMatchFileSnapshot", function (path) {
  if (chai.util.flag(this, "object") !== readFileSync(path, "utf8")) throw new Error(`${path} differs`);
});

/** As much of vitest's interface as these tests use. */
function collector(tests) {
  const titles = [];
  const withEach = (define) =>
    Object.assign(define, {
      each: (rows) => (title, body) =>
        rows.forEach((row, at) =>
          define(`${title} #${at}`, () => body(...(Array.isArray(row) ? row : [row]))),
        ),
    });
  const test = withEach((title, run) => tests.push({ name: [...titles, title].join(" > "), run }));
  const describe = withEach((title, body) => {
    titles.push(title);
    body(Object.assign(() => {}, { skip() {} }));
    titles.pop();
  });
  return { describe, expect, it: test, test };
}

/**
 * Gives a function that evaluates the source afresh. That in turn gives one that lists a file's tests.
 * Without `coverage`, Stryker's counters are taken out, since they cost more than the code that they count.
 */
export async function compileSuite({ coverage }) {
  const load = ({ path }) => {
    const text = readFileSync(path, "utf8").replaceAll("import.meta.url", `"${pathToFileURL(path)}"`);
    return { loader: "ts", contents: coverage ? text : text.replace(/stryCov_\w+\("[^)]*\)/g, "0") };
  };
  const { outputFiles } = await build({
    stdin: { contents: ENTRY, resolveDir: resolve() },
    ...{ bundle: true, write: false, format: "cjs", platform: "node", packages: "external" },
    plugins: [{ name: "load", setup: (bundler) => bundler.onLoad({ filter: /\.[jt]s$/ }, load) }],
  });
  const evaluate = compileFunction(outputFiles[0].text, ["module", "require"]);
  return () => {
    const [module, collected, byFile] = [{}, [], new Map()];
    const vitest = collector(collected);
    evaluate(module, (name) => (name === "vitest" ? vitest : requirePackage(name)));
    return (file) => {
      if (!byFile.has(file)) {
        module.exports.loaders[file]();
        byFile.set(file, collected.splice(0));
      }
      return byFile.get(file);
    };
  };
}
