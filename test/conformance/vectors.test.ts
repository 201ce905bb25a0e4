import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { runVector } from "../../src/conformance/run.js";
import { roomFromJson } from "../../src/index.js";
import { REASONS } from "../../src/policy/violation.js";
import { projectPath } from "../support/cli.js";
import { describeOutside, readOutsideJson } from "../support/outside.js";
import { judge, reasonsOf, referenceSummary, summary } from "../support/reference-compare.js";
import { referenceVerdict } from "../support/reference-evaluator.js";
import { readRoomFile } from "../support/reference-room.js";
import { PROFILES } from "../support/reference-wire.js";
import { authorizationVectors } from "./cases/authorization.js";
import { codecVectors } from "./cases/codec.js";

function expectAllToPass(vectors) {
  expect(vectors.length).toBeGreaterThan(0);
  const results = vectors.map((vector, at) => runVector(vector, `[${at}]`));
  expect(results.filter(({ status }) => status !== "passed")).toEqual([]);
}

describe.each([
  ["codec", codecVectors],
  ["authorization", authorizationVectors],
])("vectors/%s.json", (name, build) => {
  // After a change to the cases, `npx vitest run test/conformance -u` writes the file.
  test("is what its cases give, under distinct names", async () => {
    const vectors = build();
    expect(new Set(vectors.map((vector) => vector.name)).size).toBe(vectors.length);
    const text = `[\n${vectors.map((vector) => JSON.stringify(vector)).join(",\n")}\n]\n`;
    await expect(text).toMatchFileSnapshot(projectPath(`vectors/${name}.json`));
  });

  test("passes", () => expectAllToPass(JSON.parse(JSON.stringify(build()))));
});

describe.each(PROFILES)("the authorization vectors for %s", (profile) => {
  const vectors = authorizationVectors().filter(({ name }) => name.startsWith(`${profile}/`));

  test("list exactly the reasons that both evaluators give", () => {
    for (const {
      name,
      room,
      update,
      expect: { reasons },
    } of vectors) {
      expect(referenceSummary(referenceVerdict(readRoomFile(room), update)).reasons, name).toEqual(reasons);
      expect(summary(judge(roomFromJson(room), update)).reasons, name).toEqual(reasons);
    }
  });

  test("give each reason on its own", () => {
    const alone = vectors.flatMap(({ expect: { reasons } }) => (reasons?.length === 1 ? reasons : []));
    expect([...new Set(alone)].sort()).toEqual(reasonsOf(profile));
  });

  test("have an allowed and a denied case for each row of the manual's tables", () => {
    const page = readFileSync(projectPath("spec-notes/rules.md"), "utf8");
    const stages = page.slice(page.indexOf("\n## Stage 1"), page.indexOf("\n## Limits"));
    const rows = [...stages.matchAll(/^\| ([^-].*?) +\|.*\n(?!\| -)/gm)]
      .map(([, cell]) => cell.replaceAll("`", "").toLowerCase())
      .filter((row) => !REASONS.includes(row) || reasonsOf(profile).includes(row));
    expect(rows.length).toBeGreaterThanOrEqual(32);
    for (const row of rows) {
      const cases = vectors.filter(({ name }) => name.split("/")[1].toLowerCase() === row);
      expect(new Set(cases.map((vector) => vector.expect.allowed)), row).toEqual(new Set([true, false]));
    }
  });
});

for (const path of ["mimi/codec.json", "mimi/authorization.json", "peers/mimi.json"]) {
  describeOutside(`the outside vectors ${path}`, `vectors/${path}`, () => {
    test("pass", () => expectAllToPass(readOutsideJson(`vectors/${path}`)));
  });
}
