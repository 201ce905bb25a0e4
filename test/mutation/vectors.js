// Each of our vectors as a test of its own, so that a mutant meets only those that reach it.
import { readFileSync } from "node:fs";
import { test } from "vitest";
import { runVector } from "../../src/conformance/run.js";

for (const file of ["authorization", "components-authorization", "matrix/auth", "matrix/state-resolution"])
  for (const vector of JSON.parse(readFileSync(`vectors/${file}.json`, "utf8")))
    test(`${file}: ${vector.name}`, () => {
      const { status, detail } = runVector(vector, "");
      if (status !== "passed") throw new Error(detail);
    });
