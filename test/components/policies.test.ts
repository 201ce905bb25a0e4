import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { runVector } from "../../src/conformance/run.js";
import { authorize, createRoom, propose, roomFromJson, roomToJson, structs } from "../../src/index.js";
import { componentVectors } from "./support.js";

const OWNER = "mimi://a.example/u/alice";
const newRoom = () => createRoom({ uri: "mimi://a.example/r/one", owner: OWNER });

test.each([...componentVectors("codec"), ...componentVectors("authorization")])("$name", (vector) => {
  expect(runVector(vector, "")).toMatchObject({ status: "passed", detail: "" });
});

const manual = readFileSync(new URL("../../spec-notes/components.md", import.meta.url), "utf8");

test("the manual's table gives each component's ID and struct", () => {
  const rows = [...manual.matchAll(/^\| `(\w+)` +\| (0x\w+) +\| `(\w+)`/gm)];
  expect(rows).toHaveLength(10);
  const { registry } = newRoom();
  for (const [, name, id, struct] of rows) {
    expect(registry.named(name).id).toBe(Number(id));
    expect(registry.named(name).data).toBe(structs["room-policy"][struct]);
  }
});

test("an owner can set the manual's example components, and they survive a room file", () => {
  const example = JSON.parse(/```json\n(.*?)```/s.exec(manual)[1]);
  const room = newRoom();
  const builder = propose(room, OWNER);
  const { join_links, ...replaced } = example;
  for (const [name, json] of Object.entries(replaced)) builder.updateComponent(name, json);
  const json = roomToJson(authorize(room, builder.build()).room);
  const reloaded = roomFromJson({ ...json, components: { ...json.components, join_links } });
  expect(roomToJson(reloaded).components).toMatchObject(example);
});

test("a room that starts with an invalid component does not load", () => {
  const json = roomToJson(newRoom());
  json.components.chat_history_policy = {
    history_sharing: "optional",
    roles_that_can_share: [1],
    automatically_share: false,
    max_time_period: 0,
  };
  expect(() => roomFromJson(json)).toThrow(/chat_history_policy.*role 1/);
});

test("app-components-00 knows none of them", () => {
  const room = createRoom({ uri: "mimi://a.example/r/one", owner: OWNER, profile: "app-components-00" });
  const bytes = structs["room-policy"].AppDataUpdate.encode({
    component_id: 0x28,
    op: "update",
    update: new Uint8Array(2),
  });
  const verdict = authorize(room, {
    sender: { user: OWNER },
    proposals: [{ type: "app_data_update", bytes }],
  });
  expect(verdict.violations).toMatchObject([{ reason: "unknown_component" }]);
});
