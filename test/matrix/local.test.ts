import { describe, expect, it } from "vitest";
import {
  appendEvents,
  canonicalJson,
  createRoom,
  restoreRoom,
  signingKey,
  verifyKey,
} from "../../src/matrix/index.js";
import {
  alice,
  authorFor,
  bob,
  carol,
  membership,
  message,
  outcomes,
  Server,
  state,
  topic,
  VERSIONS,
} from "./support.js";

describe.each(VERSIONS)("local events in room version %s", (version) => {
  it("creates a room in the version's form", () => {
    const { room, events } = createRoom({ creator: alice, version }, authorFor(alice));
    const [create, join] = events.map(({ event }) => event);
    const namesCreator = version === "10" || version === "I.1";
    expect(create.pdu.content).toEqual({ room_version: version, creator: namesCreator ? alice : undefined });
    expect(create.pdu.room_id).toBe(version === "12" ? undefined : room.id);
    expect(room.id).toMatch(version === "12" ? `!${create.id.slice(1)}` : /^!\w+:a\.test$/);
    expect(join.pdu).toMatchObject({
      depth: 2,
      prev_events: [create.id],
      auth_events: version === "12" ? [] : [create.id],
    });
  });

  it("appends to a room rebuilt from JSON exactly as to the original", () => {
    const { room } = Server.withRoom(version);
    const stored = JSON.parse(JSON.stringify([room.state.events(), room.extremities]));
    const append = (to) => appendEvents(to, [topic(bob, "t")], authorFor(bob)).events[0].event;
    expect(append(restoreRoom(...stored))).toEqual(append(room));
  });

  it("treats __proto__ and its kin as data", async () => {
    const server = Server.withRoom(version);
    const content = JSON.parse('{"__proto__":{"polluted":1},"constructor":2}');
    const events = JSON.parse('{"__proto__":75}');
    const { content: old } = server.room.state.get("m.room.power_levels").pdu;
    server.send(state(alice, "m.room.power_levels", { ...old, events }));
    server.send(state(alice, "__proto__", content, "__proto__"));
    server.send(state(bob, "constructor", {}, "toString"));
    expect(() => server.send(state(bob, "__proto__", {}))).toThrow(/needs 75/);
    const other = server.blank();
    expect(new Set(outcomes(await other.receive(JSON.parse(JSON.stringify(server.log)))))).toEqual(
      new Set(["accepted"]),
    );
    expect(canonicalJson(other.room.state.get("__proto__", "__proto__").pdu.content)).toBe(
      JSON.stringify(content),
    );
    expect({}.polluted).toBeUndefined();
  });
});

it("defaults to room version 12, and names the versions that there are", () => {
  expect(createRoom({ creator: alice }, authorFor(alice)).room.version.id).toBe("12");
  expect(() => createRoom({ creator: alice, version: "9" }, authorFor(alice))).toThrow("10, 11, 12, I.1");
  expect(() => createRoom({ creator: alice, roomId: "!r:a.test" }, authorFor(alice))).toThrow(
    "cannot be given",
  );
});

it("reports each change, and leaves the old room and the event untouched afterwards", () => {
  const { room } = Server.withRoom();
  const drafts = [topic(alice, "one"), message(alice), topic(alice, "two")];
  const step = appendEvents(room, drafts, authorFor(alice));
  drafts[2].content.topic = "changed";
  const texts = ({ changes }) =>
    changes.map(({ before, after }) => [before, after].map((event) => event?.pdu.content.topic));
  expect(step.events.map(texts)).toEqual([[[undefined, "one"]], [], [["one", "two"]]]);
  expect(room.state.get("m.room.topic")).toBeUndefined();
});

it.each([
  [topic(carol, "t"), carol, { code: "forbidden", rule: "send.level" }],
  [membership(bob, "ban", alice), bob, { code: "forbidden", rule: "ban.rank" }],
  [message(bob), alice, { code: "forbidden", rule: "signature.missing" }],
  [state(alice, "m.room.create", {}), alice, { code: "forbidden", rule: "create.prev_events" }],
  [message(alice, "x".repeat(64_700)), alice, { code: "too_large" }],
  [state(alice, "t", {}, "k".repeat(256)), alice, { code: "too_large" }],
  [message(alice, 1.5), alice, { code: "invalid_json", message: expect.stringContaining("content.body") }],
  [message(alice, new Date(0)), alice, { code: "invalid_json" }],
  [state(alice, "t", []), alice, { code: "invalid_event" }],
  [message("alice"), alice, { code: "invalid_event" }],
  [{ ...message(alice), type: "m.room.redaction" }, alice, { code: "invalid_event" }],
])("refuses draft %#", (draft, signer, error) => {
  const { room } = Server.withRoom();
  expect(() => appendEvents(room, [draft], authorFor(signer))).toThrow(expect.objectContaining(error));
});

it("holds the depth at its limit", () => {
  const { room } = Server.withRoom();
  const deep = restoreRoom(room.state.events(), [{ ...room.extremities[0], depth: Number.MAX_SAFE_INTEGER }]);
  expect(appendEvents(deep, [message(alice)], authorFor(alice)).events[0].event.pdu.depth).toBe(
    Number.MAX_SAFE_INTEGER,
  );
});

it("refuses to restore a room without its create event or an extremity", () => {
  const { room } = Server.withRoom();
  expect(() => restoreRoom(room.state.events("m.room.member"), room.extremities)).toThrow("no create event");
  expect(() => restoreRoom(room.state.events(), [])).toThrow("no forward extremity");
});

it("refuses keys that are not keys", () => {
  const seed = new Uint8Array(32);
  expect(() => signingKey("a.test", "ed25519:1", "short")).toThrow("32 bytes");
  expect(() => signingKey("a b", "ed25519:1", seed)).toThrow("not a server name");
  expect(() => signingKey("a.test", "rsa:1", seed)).toThrow("not a key ID");
  expect(() => verifyKey("ed25519:1", "*".repeat(43))).toThrow("32 bytes");
});
