import { buildSync } from "esbuild";
import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import * as inNode from "../../src/index.js";
import { projectPath } from "../support/cli.js";

function verdicts({ authorize, roomFromJson, updateFromJson, verdictToJson }, text) {
  return JSON.stringify(
    JSON.parse(text).map((vector) => {
      const room = roomFromJson(vector.room);
      return verdictToJson(authorize(room, updateFromJson(vector.update, room)));
    }),
  );
}

test("the root export, bundled for a browser, gives the same verdicts with no Node API and no eval", () => {
  const options = { bundle: true, platform: "browser", globalName: "library", write: false };
  const [bundle] = buildSync({ entryPoints: [projectPath("dist/index.js")], ...options }).outputFiles;
  const text = readFileSync(projectPath("vectors/authorization.json"), "utf8");
  // The encoder is the host's, so the arrays that it makes must be of the type that the bundle sees.
  const globals = { TextEncoder, TextDecoder, Uint8Array, text };
  const bundled = runInNewContext(`${bundle.text}; (${verdicts})(library, text)`, globals, {
    contextCodeGeneration: { strings: false },
  });
  expect(bundled).toBe(verdicts(inNode, text));
  expect(new Set(JSON.parse(bundled).map(({ allowed }) => allowed))).toEqual(new Set([true, false]));
});
