import { describe, expect, it } from "vitest";
import {
  appendEvents,
  createRoom,
  MemoryHistory,
  mergeExtremities,
  receiveEvents,
  redact,
  restoreRoom,
  signEvent,
  signingKey,
  verifyKey,
} from "../../src/matrix/index.js";
import { countersignEvent, signedText } from "../../src/matrix/signing.js";
import {
  alice,
  authorFor,
  bob,
  carol,
  dave,
  forge,
  keyOf,
  keySource,
  levels,
  membership,
  message,
  NOW,
  outcomes,
  Server,
  state,
  stateIds,
  topic,
  VERSIONS,
} from "./support.js";

const droppedBy = (step) => step.dropped.map(({ refusal }) => refusal.rule);
const extremities = (server) => server.room.extremities.map(({ id }) => id);

describe.each(VERSIONS)("receiving in room version %s", (version) => {
  it("accepts another server's local events, and knows them the second time", async () => {
    const origin = Server.withRoom(version);
    const other = origin.blank();
    expect(outcomes(await other.receive(origin.log))).toEqual(Array(6).fill("accepted"));
    expect(other.room).toEqual(origin.room);
    const again = await other.receive(origin.log);
    expect([again.events.length, again.known.length]).toEqual([0, 6]);
  });

  it("reports missing parents, and accepts the child when they arrive", async () => {
    const origin = Server.withRoom(version);
    const other = await origin.replica();
    const [first, second, third] = ["1", "2", "3"].map((text) => origin.send(topic(alice, text)));
    const early = await other.receive([third.pdu, second.pdu]);
    expect(early).toMatchObject({ events: [], missing: [first.id] });
    expect(early.waiting.map(({ needs }) => needs)).toEqual([[second.id], [first.id]]);
    const step = await other.receive([first.pdu]);
    expect(step.events.map(({ event }) => event.id)).toEqual([first.id, second.id, third.id]);
    expect(other.room).toEqual(origin.room);
  });

  it("redacts an event whose content was altered, and prefers an intact copy", async () => {
    const server = Server.withRoom(version);
    const { id, pdu } = forge(server.room, topic(alice, "true"));
    const altered = { ...pdu, content: { topic: "false" } };
    const context = { ...keySource, history: server.history };
    const kept = async (pdus) =>
      (await receiveEvents(server.room, pdus, context)).room.state.get("m.room.topic");
    expect(await kept([altered])).toEqual({ id, pdu: { ...pdu, content: {} } });
    expect(await kept([altered, pdu])).toEqual({ id, pdu });
    expect(await kept([pdu, altered])).toEqual({ id, pdu });
  });

  it("rejects by auth events, by the state before, and for citing a rejected event", async () => {
    const server = Server.withRoom(version);
    const beforeBan = server.room;
    const grab = forge(server.room, levels(version, carol, { [carol]: 100 }));
    const onGrab = forge({ ...server.room, state: server.room.state.with(grab) }, topic(carol, "mine"));
    const ban = server.send(membership(alice, "ban", bob));
    const staleAuth = forge(beforeBan, message(bob), { prev_events: [ban.id] });
    const step = await server.receive([grab.pdu, onGrab.pdu, staleAuth.pdu]);
    expect(outcomes(step)).toEqual([
      "rejected: send.level",
      "rejected: auth_events.rejected",
      "rejected: send.not_joined",
    ]);
    expect(extremities(server)).toEqual([ban.id]);
    expect(step.events.flatMap(({ changes }) => changes)).toEqual([]);
  });

  it("soft-fails an event that dodges a ban, and keeps it out of the state when it is followed", async () => {
    const server = Server.withRoom(version);
    const fork = await server.replica();
    const ban = server.send(membership(alice, "ban", bob));
    const dodge = fork.send(topic(bob, "dodge"));
    expect(outcomes(await server.receive([dodge.pdu]))).toEqual(["soft_failed: send.not_joined"]);
    expect(extremities(server)).toEqual([ban.id]);
    const reply = fork.send(message(carol));
    expect(outcomes(await server.receive([reply.pdu]))).toEqual(["accepted"]);
    expect(extremities(server)).toEqual([ban.id, reply.id]);
    expect(server.room.state.get("m.room.topic")).toBeUndefined();
    expect(server.send(message(alice)).pdu.prev_events).toEqual([ban.id, reply.id]);
  });

  it("reports state that a resolution takes away", async () => {
    const server = Server.withRoom(version);
    const fork = await server.replica();
    const doomed = server.send(topic(bob, "doomed"));
    const ban = fork.send(membership(alice, "ban", bob));
    const { changes } = (await server.receive([ban.pdu])).events[0];
    expect(changes.map(({ type, after }) => [type, after?.id])).toEqual([
      ["m.room.member", ban.id],
      ["m.room.topic", undefined],
    ]);
    expect(changes[1].before).toEqual(doomed);
  });

  it("drops an unsigned third-party invite that redaction would make an ordinary invite", async () => {
    const server = Server.withRoom(version);
    const draft = membership(alice, "invite", dave, { third_party_invite: { signed: {} } });
    const { pdu } = forge(server.room, draft);
    const forged = { ...pdu, hashes: { sha256: "wrong" }, signatures: { "a.test": { "ed25519:1": "x" } } };
    const step = await server.receive([forged]);
    const keepsProof = server.room.version.redaction === "11";
    expect([...droppedBy(step), ...outcomes(step)]).toEqual([
      keepsProof ? "rejected: third_party.malformed" : "signature.invalid",
    ]);
  });
});

describe("dropping", () => {
  const server = Server.withRoom("11");
  const good = forge(server.room, message(bob)).pdu;
  const receive = (pdus, more) =>
    receiveEvents(server.room, pdus, { ...keySource, history: server.history, ...more });
  const resigned = (overrides) => forge(server.room, message(bob), overrides).pdu;
  const sized = (bytes) =>
    resigned({
      content: { body: "x".repeat(bytes - JSON.stringify(resigned({ content: { body: "" } })).length) },
    });

  it.each([
    ["no object", [], "invalid_event"],
    ["a fraction", { ...good, content: { n: 0.5 } }, "invalid_json"],
    ["an event_id", { ...good, event_id: "$x" }, "invalid_event"],
    ["no room_id", { ...good, room_id: undefined }, "invalid_event"],
    ["a null state_key", { ...good, state_key: null }, "invalid_event"],
    ["a negative depth", resigned({ depth: -1 }), "invalid_event"],
    ["no parents", resigned({ prev_events: [] }), "invalid_event"],
    ["21 parents", resigned({ prev_events: Array(21).fill(good.prev_events[0]) }), "invalid_event"],
    ["11 auth events", resigned({ auth_events: Array(11).fill(good.auth_events[0]) }), "invalid_event"],
    ["65,537 bytes", sized(65_537), "too_large"],
    ["a type of 256 bytes", resigned({ type: "é".repeat(128) }), "too_large"],
    ["a state key of 256 bytes", resigned({ state_key: "x".repeat(256) }), "too_large"],
    ["another room's ID", resigned({ room_id: "!other:a.test" }), "other_room"],
    ["no signature", { ...good, signatures: {} }, "signature.invalid"],
    ["an altered depth", { ...good, depth: 99 }, "signature.invalid"],
    [
      "only another server's signature",
      signEvent(server.room.version, { ...good, signatures: {} }, keyOf("c.test")).pdu,
      "signature.invalid",
    ],
    [
      "a time more than a week ahead",
      resigned({ origin_server_ts: NOW + 8 * 86_400_000 }),
      "signature.invalid",
    ],
    [
      "a second create event",
      createRoom({ creator: alice, version: "11", roomId: server.room.id }, authorFor(alice, 1)).events[0]
        .event.pdu,
      "other_room",
    ],
  ])("drops an event with %s", async (_, pdu, rule) => {
    const step = await receive([pdu]);
    expect([droppedBy(step), step.events]).toEqual([[rule], []]);
  });

  it("accepts an event of 65,536 bytes, and discards unsigned data", async () => {
    const step = await receive([{ ...sized(65_536), unsigned: { redacted_because: 0.5 } }]);
    expect(outcomes(step)).toEqual(["accepted"]);
    expect(step.events[0].event.pdu).not.toHaveProperty("unsigned");
  });

  it("holds a key to its validity", async () => {
    const until = (time) => ({ keys: () => [verifyKey("ed25519:1", keyOf("b.test").publicKey, time)] });
    expect(outcomes(await receive([good], until(NOW)))).toEqual(["accepted"]);
    expect(droppedBy(await receive([good], until(NOW - 1)))).toEqual(["signature.invalid"]);
  });

  it("drops what a server denied by the ACL sends", async () => {
    const guarded = Server.withRoom();
    guarded.send(state(alice, "m.room.server_acl", { allow: ["*"], deny: ["b.*"] }));
    const { pdu } = forge(guarded.room, message(carol));
    expect(droppedBy(await guarded.receive([pdu], { origin: "b.test:8448" }))).toEqual(["server_acl"]);
    expect(outcomes(await guarded.receive([pdu], { origin: "c.test" }))).toEqual(["accepted"]);
  });
});

describe("a version 12 create event with a room_id", () => {
  it("is rejected under the ID that Synapse gives it, so that events can follow it", async () => {
    const server = Server.withRoom();
    const stray = forge(server.room, state(bob, "m.room.create", {}), { room_id: server.room.id });
    expect(redact(server.room.version, stray.pdu)).not.toHaveProperty("room_id");
    const child = forge(server.room, message(bob), { prev_events: [stray.id] });
    const step = await server.receive([stray.pdu, child.pdu]);
    expect(outcomes(step)).toEqual(["rejected: create.prev_events", "accepted"]);
  });

  it("cannot pass another room's create event off as this room's", async () => {
    const server = Server.withRoom().blank();
    const { pdu } = createRoom({ creator: bob }, authorFor(bob)).events[0].event;
    expect(droppedBy(await server.receive([{ ...pdu, room_id: server.room.id }]))).toEqual(["other_room"]);
  });
});

it("needs the authorising server's real signature on a restricted join", async () => {
  const server = Server.withRoom();
  server.send(state(alice, "m.room.join_rules", { join_rule: "restricted", allow: [] }));
  const { pdu } = forge(
    server.room,
    membership(dave, "join", dave, { join_authorised_via_users_server: alice }),
  );
  const claimed = { ...pdu, signatures: { ...pdu.signatures, "a.test": pdu.signatures["b.test"] } };
  expect(droppedBy(await server.receive([pdu, claimed]))).toEqual(["signature.invalid", "signature.invalid"]);
  const countersigned = countersignEvent(server.room.version, pdu, keyOf("a.test"));
  expect(outcomes(await server.receive([countersigned.pdu]))).toEqual(["accepted"]);
});

it("accepts a third-party invite that another server sends", async () => {
  const server = Server.withRoom();
  const identity = signingKey("id.test", "ed25519:0", new Uint8Array(32));
  server.send(state(alice, "m.room.third_party_invite", { public_key: identity.publicKey }, "token"));
  const claim = { mxid: dave, token: "token" };
  const signed = { ...claim, signatures: { "id.test": { "ed25519:0": identity.sign(signedText(claim)) } } };
  const { pdu } = forge(server.room, membership(alice, "invite", dave, { third_party_invite: { signed } }));
  const relayed = signEvent(server.room.version, { ...pdu, signatures: {} }, keyOf("b.test"));
  expect(outcomes(await server.receive([relayed.pdu]))).toEqual(["accepted"]);
});

it("lets the caller's check soft-fail an event, and shows it state that is smuggled in behind another", async () => {
  const server = Server.withRoom();
  const fork = await server.replica();
  const before = server.room;
  const check = async ({ changes }) =>
    changes.some(({ stateKey }) => stateKey === dave) ? { rule: "policy", message: "not listed" } : undefined;
  const join = fork.send(membership(dave, "join"));
  const carrier = fork.send(message(bob));
  const honest = forge(before, message(carol));
  const step = await server.receive([join.pdu, carrier.pdu, honest.pdu], { check });
  expect(outcomes(step)).toEqual(["soft_failed: policy", "soft_failed: policy", "accepted"]);
  expect(stateIds(server.room.state)).toEqual(stateIds(before.state));
});

it("retires an extremity that an accepted event follows only through a rejected one", async () => {
  const server = Server.withRoom();
  const rejected = forge(server.room, topic(carol, "no"));
  const next = forge(server.room, message(carol), { prev_events: [rejected.id] });
  expect(outcomes(await server.receive([rejected.pdu, next.pdu]))).toEqual([
    "rejected: send.level",
    "accepted",
  ]);
  expect(extremities(server)).toEqual([next.id]);
});

it("reads no state from the history while the graph is a line", async () => {
  const origin = Server.withRoom();
  const room = restoreRoom(origin.room.state.events(), origin.room.extremities);
  const other = await origin.replica();
  other.history.stateAfter = () => expect.unreachable();
  const pdus = [origin.send(topic(bob, "t")).pdu, origin.send(message(carol)).pdu];
  const step = await receiveEvents(room, pdus, { ...keySource, history: other.history });
  expect(step.events.map(({ status, branch }) => [status, branch])).toEqual(
    Array(2).fill(["accepted", undefined]),
  );
});

it("merges more extremities than one event can follow", async () => {
  const server = Server.withRoom();
  const forks = Array.from(
    { length: 45 },
    (_, at) => forge(server.room, membership(`@u${at}:b.test`, "join")).pdu,
  );
  await server.receive(forks);
  expect(() => appendEvents(server.room, [message(alice)], authorFor(alice))).toThrow(/mergeExtremities/);
  const step = server.keep(
    await mergeExtremities(server.room, alice, { ...authorFor(alice), history: server.history }),
  );
  expect(outcomes(step)).toEqual(["accepted", "accepted"]);
  server.send(message(alice));
  expect(server.room.state.events("m.room.member")).toHaveLength(48);
  expect(stateIds((await server.replica()).room.state)).toEqual(stateIds(server.room.state));
});

it("keeps a bounded number of waiting events in memory", async () => {
  const origin = Server.withRoom();
  const other = await origin.replica(new MemoryHistory(2));
  const [first, ...rest] = ["1", "2", "3", "4"].map((body) => origin.send(message(alice, body)).pdu);
  await other.receive(rest.toReversed());
  expect((await other.receive([first])).events).toHaveLength(3);
});
