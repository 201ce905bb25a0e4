import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { matrixKinds } from "../../src/conformance/matrix.js";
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
