import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, it } from "vitest";
import { matrixKinds } from "../../src/conformance/matrix.js";
import { InputError } from "../../src/tls/errors.js";
import { describeOutside, outsidePath } from "../support/outside.js";

const read = (folder, file) => JSON.parse(readFileSync(join(folder, file), "utf8"));

function passesEveryFile(folder) {
  it.each(readdirSync(folder))("%s", (file) => {
    const vectors = read(folder, file);
    const results = vectors.map((vector) => [vector.name, matrixKinds[vector.kind](vector)]);
    expect(vectors.length).toBeGreaterThan(0);
    expect(results.filter(([, failure]) => failure !== undefined)).toEqual([]);
  });
}

describeOutside("other implementations' Matrix vectors", "vectors/matrix", () =>
  passesEveryFile(outsidePath("vectors/matrix")),
);

const own = fileURLToPath(new URL("../../vectors/matrix", import.meta.url));
describe("our own Matrix vectors", () => passesEveryFile(own));

it("has a vector for every authorization rule", () => {
  const folder = fileURLToPath(new URL("../../src/matrix/auth", import.meta.url));
  const source = readdirSync(folder)
    .map((file) => readFileSync(join(folder, file), "utf8"))
    .join("");
  const rules = [...source.matchAll(/\(\s*"((?!m\.)[a-z_]+\.[a-z_]+)",/g)].map(([, rule]) => rule);
  const covered = read(own, "auth.json").map((vector) => vector.expect.refused_by);
  expect(rules.length).toBeGreaterThan(50);
  expect(rules.filter((rule) => !covered.includes(rule))).toEqual([]);
});

describe.each([
  ["auth.json", { allowed: false }, "expected rejected, got allowed"],
  ["state-resolution.json", { state: ["$none"] }, 'state: expected ["$none"], got ["$'],
  ["events.json", { event_id: "$none" }, "event_id: expected $none, got $"],
  ["canonical-json.json", { valid: false }, "expected a refusal, got {"],
])("the runner, with a vector from %s", (file, wrong, detail) => {
  const [vector] = read(own, file);
  const run = matrixKinds[vector.kind];

  it("shows a wrong expectation beside the result", () => {
    expect(run({ ...vector, expect: { ...vector.expect, ...wrong } })).toContain(detail);
  });

  it("takes a missing or mistyped field for bad input", () => {
    for (const field of Object.keys(vector).filter((key) => !["kind", "name", "note"].includes(key)))
      for (const value of [undefined, 7, [7]])
        expect(() => run({ ...vector, [field]: value })).toThrow(InputError);
  });
});
