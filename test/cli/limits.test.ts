import { expect, test } from "vitest";
import { structs, tls } from "../../src/index.js";
import { cli, projectPath, scratch } from "../support/cli.js";

const { file } = scratch();
const [ROOM, YAML, UPDATE] = ["room.json", "room.yaml", "add-cathy.json"].map((name) =>
  projectPath(`vectors/examples/${name}`),
);
const { AppDataDictionary, AppDataUpdate, Role } = structs["room-policy"];

// With so small a heap, a refusal that came only after decoding everything would be a crash.
const capped = (...args) => cli(args, { env: { ...process.env, NODE_OPTIONS: "--max-old-space-size=400" } });
const repeated = (hex, count) => tls.opaque.encode(Buffer.alloc((hex.length / 2) * count, hex, "hex"));
const emptyRole = "00".repeat(18);
const roomWith = (id, data) => {
  const parts = new Map([
    [0x22, repeated("", 0)],
    [0x25, repeated("", 0)],
    [id, data],
  ]);
  return file(
    "room.bin",
    AppDataDictionary.encode({
      component_data: [...parts].map(([component_id, data]) => ({ component_id, data })),
    }),
  );
};

test.each([
  ["roles", 0x25, emptyRole],
  ["entries", 0x26, `00${emptyRole}`],
])("a room far past the limit %s is refused within a small heap", (limit, id, hex) => {
  expect(Role.decode(Buffer.from(emptyRole, "hex")).ok).toBe(true);
  const result = capped("show", roomWith(id, repeated(hex, 3_000_000)), "--limit", "entries=200000");
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(`the limit "${limit}"`) });
});

test("so are a dictionary of countless entries, and an update of countless changes", () => {
  expect(capped("show", file("many.bin", repeated("000000", 10_000_000))).stderr).toContain(
    "more components than IDs",
  );
  const update = Buffer.concat([Buffer.of(0, 0), repeated("0000000002", 4_000_000)]);
  const hex = Buffer.from(AppDataUpdate.encode({ component_id: 0x22, op: "update", update })).toString("hex");
  const path = file("update.json", { sender: { user: "a" }, proposals: [{ type: "app_data_update", hex }] });
  expect(
    capped("validate", ROOM, path, "--json", "--limit", "participants=100000").json().violations,
  ).toMatchObject([{ reason: "limit_exceeded", limit: { name: "participants" } }]);
});

test.each([
  ["fileBytes", ROOM],
  ["jsonValues", ROOM],
  ["nesting", ROOM],
  ["nesting", YAML],
  ["yamlCharacters", YAML],
  ["aliasCharacters", YAML],
  ["participants", ROOM],
])("--limit sets %s", (limit, room) => {
  expect(cli(["--limit", `${limit}=1`, "validate", room, UPDATE])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`"${limit}"`),
  });
});
