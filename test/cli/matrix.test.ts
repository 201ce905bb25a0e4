import { expect, test } from "vitest";
import { createRoom, propose, roomToJson, updateToJson } from "../../src/index.js";
import { emptyRoom, MemoryHistory, receiveEvents, verifyKey } from "../../src/matrix/index.js";
import { cli, scratch } from "../support/cli.js";

const { file } = scratch();
const [alice, bob] = ["mimi://a.example/u/alice", "matrix:u/bob:b.example"];
const policy = createRoom({ uri: "mimi://a.example/r/tea", owner: alice });
const room = file("room.json", roomToJson(policy));
// A terminal must not see these characters, and the signature covers them.
const NAME = "Tea \u202e\u009b\u2028";
const update = (sender) => propose(policy, sender).add(bob, "ordinary_user").metadata({ name: NAME }).build();
const allowed = file("allowed.json", updateToJson(update(alice), policy));
const denied = file("denied.json", updateToJson(update("mallory"), policy));

test.each([undefined, "10", "11", "I.1"])(
  "prints a room that another server accepts, in version %s",
  async (version) => {
    const run = cli(["matrix", room, allowed, ...(version ? ["--room-version", version] : [])]);
    expect([run.status, run.stderr]).toEqual([0, ""]);
    expect(run.stdout).not.toMatch(/[\u202e\u009b\u2028]/);
    const { room_version, server_keys, events } = run.json();
    expect(room_version).toBe(version ?? "12");
    const keys = (server) => Object.entries(server_keys[server]).map(([id, key]) => verifyKey(id, key));
    const context = { keys, now: Date.now(), history: new MemoryHistory() };
    const step = await receiveEvents(emptyRoom(events[1].room_id, room_version), events, context);
    expect(step.events.map(({ status }) => status)).toEqual(events.map(() => "accepted"));
    expect(step.room.state.get("m.room.name").pdu.content.name).toBe(NAME);
    expect(step.room.state.get("m.room.member", "@bob:b.example").pdu.content.membership).toBe("invite");
  },
);

test("takes the server's name, and makes an encrypted room that does not federate", () => {
  const options = ["--server-name", "c.example:8448", "--no-federate", "--encrypted"];
  const { server_keys, events } = cli(["matrix", room, allowed, ...options]).json();
  expect(Object.keys(server_keys)).toEqual(["c.example:8448"]);
  expect(events.map(({ type }) => type)).toContain("m.room.encryption");
  expect(JSON.stringify(events)).not.toContain("bob");
});

test("prints only the verdict of a denied update, and names its file", () => {
  const run = cli(["matrix", room, denied, allowed]);
  expect([run.status, run.json().allowed]).toEqual([1, false]);
  expect(run.stderr).toContain("denied.json is denied");
});

test.each([
  [["--room-version", "9"], /--room-version: .*10, 11, 12, I\.1/],
  [["--server-name", "a b"], /--server-name: "a b" is not a server name/],
  [["absent.json"], /absent\.json: .*no such file/],
])("refuses %j", (args, message) => {
  expect(cli(["matrix", room, ...args])).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
});
