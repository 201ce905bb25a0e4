import { Ajv } from "ajv";
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createRoom, roomToJson } from "../../src/index.js";
import { projectPath } from "../support/cli.js";
import { describeOutside, readOutsideJson } from "../support/outside.js";
import { schemas } from "./derive-schemas.js";

const ajv = new Ajv({ strictTypes: false });
const faults = (name, json) =>
  ajv.validate(schemas[name], json)
    ? []
    : ajv.errors.map((error) => `${error.instancePath} ${error.message}`);
const read = (path) => JSON.parse(readFileSync(projectPath(`vectors/${path}`), "utf8"));

test.each(Object.keys(schemas))(
  "the published %s schema is what the codecs give (else: npm run reports)",
  async (name) => {
    await expect(`${JSON.stringify(schemas[name], null, 1)}\n`).toMatchFileSnapshot(
      projectPath(`vectors/schemas/${name}.json`),
    );
  },
);

test("our own files fit", () => {
  const rooms = ["room-policy", "app-components-00"].map((profile) =>
    roomToJson(createRoom({ uri: "r", owner: "a", profile })),
  );
  expect([...rooms, read("examples/room.json")].flatMap((room) => faults("room", room))).toEqual([]);
  expect(faults("update", read("examples/add-cathy.json"))).toEqual([]);
  const files = readdirSync(projectPath("vectors"), { recursive: true }).filter((path) =>
    /^(matrix\/)?[^/]+\.json$/.test(path),
  );
  expect(files.length).toBeGreaterThan(0);
  expect(files.flatMap((path) => faults("vectors", read(path)))).toEqual([]);
});

test("mistakes do not", () => {
  const text = JSON.stringify(read("examples/room.json"));
  for (const [right, wrong] of [
    ["canKick", "canKik"],
    ["room_mood", "mood"],
    ['"leaf":0', '"leaf":-1'],
    ["room-policy", "app-components-00"],
  ])
    expect(faults("room", JSON.parse(text.replace(right, wrong)))).not.toEqual([]);
  expect(faults("update", { sender: { user: "a" }, proposals: [{ type: "add", leaf: 1 }] })).not.toEqual([]);
  expect(
    faults("vectors", [{ kind: "codec", name: "x", type: "RoleData", hex: "00", valid: true, value: {} }]),
  ).not.toEqual([]);
});

describeOutside("other people's vectors", "vectors/mimi", () => {
  test.each(["mimi/codec", "mimi/authorization", "peers/mimi"])("%s fits", (name) => {
    expect(faults("vectors", readOutsideJson(`vectors/${name}.json`))).toEqual([]);
  });
});
