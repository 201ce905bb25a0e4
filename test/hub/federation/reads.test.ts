import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import {
  A,
  adjust,
  alice,
  B,
  bob,
  C,
  carol,
  member,
  message,
  Network,
  roomIn,
  uriOf,
} from "../../support/federation.js";

const bodies = (pdus) =>
  pdus.filter(({ type }) => type === "m.room.message").map(({ content }) => content.body ?? "redacted");

const everyRead = (roomId, eventId) => [
  { endpoint: "event", eventId },
  ...["state", "state_ids", "event_auth"].map((endpoint) => ({ endpoint, roomId, eventId })),
  { endpoint: "backfill", roomId, v: [eventId], limit: 100 },
  {
    endpoint: "get_missing_events",
    roomId,
    body: { earliest_events: [], latest_events: [eventId], limit: 100 },
  },
];

describe.each(STORES)("what another server reads, on %s", (_, newDatabase) => {
  it("answers each question of a server in the room", async () => {
    const network = await Network.of(newDatabase, [A, B], { limits: { pageEvents: 3 } });
    const room = await network.room({ [bob]: "speaker" });
    const ids = [];
    for (const body of ["1", "2", "3", "4", "5"]) ids.push(await room.say(alice, body));
    const stateThen = (await room.stateOn(A)).map(([id]) => id);
    await room.edit((update) => update.metadata({ name: "Later" }));
    const answers = await Promise.all(
      everyRead(room.id, ids[4]).map(async (request) => (await network.ask(B, A, request)).body),
    );
    const [event, state, stateIds, auth, backfill, missing] = answers;
    expect(bodies(event.pdus)).toEqual(["5"]);
    expect(stateIds.pdu_ids).toEqual(stateThen);
    expect([state.pdus.length, state.auth_chain.length]).toEqual([
      stateThen.length,
      stateIds.auth_chain_ids.length,
    ]);
    expect(auth.auth_chain.map(({ type }) => type)).toEqual(
      expect.arrayContaining(["m.room.create", "m.room.power_levels"]),
    );
    expect(bodies(backfill.pdus)).toEqual(["5", "4", "3"]);
    expect(bodies(missing.events)).toEqual(["2", "3", "4"]);
    const body = { earliest_events: [ids[2]], latest_events: [ids[4]] };
    expect(
      bodies(
        (await network.ask(B, A, { endpoint: "get_missing_events", roomId: room.id, body })).body.events,
      ),
    ).toEqual(["4"]);
  });

  it("gives nothing to a stranger or an invited server, and nothing new to a removed one", async () => {
    const network = await Network.of(newDatabase, [A, B, C]);
    const room = await network.room({ [bob]: "speaker" });
    await room.edit((update) => update.ban(uriOf(bob)).add(uriOf(carol), "guest"));
    await room.edit((update) => update.metadata({ name: "secret" }));
    await room.say(alice, "secret");
    const last = await room.say(alice, "secret");
    for (const request of everyRead(room.id, last)) {
      for (const origin of [C, "d.example"]) expect((await network.ask(origin, A, request)).status).toBe(403);
      const { status, body } = await network.ask(B, A, request);
      expect(status === 404 ? [] : (body.pdus ?? body.events)).toEqual([]);
    }
  });

  it("does not answer for one room with the events of another", async () => {
    const network = await Network.of(newDatabase);
    const [shared, closed] = [await network.room({ [bob]: "speaker" }), await network.room()];
    for (const request of everyRead(shared.id, await closed.say(alice, "secret"))) {
      const { status, body } = await network.ask(B, A, request);
      expect(status === 200 ? (body.pdus ?? body.events) : []).toEqual([]);
    }
  });

  it.each([
    ["shared", ["after", "before"]],
    ["joined", ["after", "redacted"]],
  ])("backfills under the history visibility %s", async (history_visibility, expected) => {
    const network = await Network.of(newDatabase);
    const initial_state = [{ type: "m.room.history_visibility", content: { history_visibility } }];
    const room = roomIn(
      network,
      (await network.as(alice).createRoom({ preset: "public_chat", initial_state })).room_id,
    );
    await room.say(alice, "before");
    await network.as(bob).join(room.id, {}, [A]);
    const from = [await room.say(alice, "after")];
    const backfill = async () =>
      (await network.hub(B).federation.backfill(room.id, { from })).map(({ pdu }) => pdu);
    const pdus = await backfill();
    expect(bodies(pdus)).toEqual(expected);
    expect(pdus.at(-1).type).toBe("m.room.create");

    const invented = await room.forge({
      type: "m.room.message",
      sender: alice,
      content: { body: "invented" },
    });
    network.carry = async (_, deliver) => {
      const { status, body } = await deliver();
      return { status, body: { ...body, pdus: [invented.pdu, ...(body.pdus?.length ? body.pdus : [])] } };
    };
    expect(bodies(await backfill())).toEqual(expected);
  });

  it("redacts messages for a server whose users may not receive them, and keeps its state whole", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room(
      { [bob]: "guest" },
      { roles: adjust("guest", [], ["canReceiveMessage"]) },
    );
    await room.say(alice, "secret");
    const last = await room.say(alice, "secret");
    await network.as(alice).setTyping(room.id, { typing: true });
    await room.edit((update) => update.metadata({ name: "Tea" }));
    await network.quiet();
    expect(await room.stateOn(B)).toEqual(await room.stateOn(A));
    expect(JSON.stringify(network.calls)).not.toMatch(/secret|m\.typing/);
    const readAll = async () =>
      JSON.stringify(
        await Promise.all(everyRead(room.id, last).map((request) => network.ask(B, A, request))),
      );
    expect(await readAll()).not.toContain("secret");

    await room.edit((update) => update.setRole(uriOf(bob), "speaker"));
    await room.say(alice, "open");
    await network.quiet();
    expect(await room.heardBy(bob)).toEqual(["open"]);
    expect(await readAll()).not.toContain("secret");
  });

  it("gives no older state for an event that the reader has hung on old parents", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({}, { roles: adjust("super_admin", ["canChangeOtherPolicyAttribute"]) });
    const visibility = { history_visibility: "joined" };
    await network.as(alice).setState(room.id, "m.room.history_visibility", "", visibility);
    await room.edit((update) => update.metadata({ name: "secret" }).add(uriOf(bob), "speaker"));
    const past = await room.matrix(A);
    await room.edit((update) => update.metadata({ name: "Tea" }));
    const join = await room.forge(member(bob, "join"), { room: past });
    const said = await room.forge(message(bob, "hello"), { room: past, parents: [join] });
    await network.quiet();
    network.cut();
    const ask = (request) => network.ask(B, A, { roomId: room.id, ...request });
    const joined = await ask({ endpoint: "send_join", eventId: join.id, body: join.pdu });
    await room.push({ events: [said] });
    const asked = await ask({ endpoint: "state", eventId: said.id });
    for (const state of [joined.body.state, asked.body.pdus])
      expect(state.find(({ type }) => type === "m.room.name").content).toEqual({});
  });

  it.each([
    ["never joined", false],
    ["was banned", true],
  ])("takes no invite's word that a server which %s is in a room", async (_, wasMember) => {
    const network = await Network.of(newDatabase, [A, B, C]);
    const roles = adjust("super_admin", ["canChangeOtherPolicyAttribute"]);
    const room = await network.room(
      { [bob]: "speaker", ...(wasMember && { [carol]: "speaker" }) },
      { roles },
    );
    await network
      .as(alice)
      .setState(room.id, "m.room.history_visibility", "", { history_visibility: "shared" });
    const { state } = await room.matrix(A);
    const join = state.get("m.room.member", carol) ?? (await room.forge(member(carol, "join")));
    if (wasMember) await room.edit((update) => update.ban(uriOf(carol)));
    const secret = await room.say(alice, "secret");
    await network.quiet();
    await network.as(bob).leave(room.id);
    await network.quiet();

    const { id: eventId, pdu: event } = await room.forge(member(carol, "invite", {}, bob));
    const body = { room_version: "12", event, invite_room_state: [state.get("m.room.create").pdu, join.pdu] };
    const invited = await network.ask(C, B, { endpoint: "invite", roomId: room.id, eventId, body });
    expect(invited.status).toBe(200);
    const read = async (origin) =>
      JSON.stringify(await Promise.all(everyRead(room.id, secret).map((one) => network.ask(origin, B, one))));
    expect(await read(C)).not.toContain("secret");
    expect(await read(A)).toContain("secret");
  });

  it("does not pass on the content of an event that it soft-failed", async () => {
    const network = await Network.of(newDatabase);
    const room = await network.room({ [bob]: "speaker" }, { roles: adjust("speaker", [], ["canSendLink"]) });
    const eventId = await room.say(bob, "https://example.org");
    await network.quiet();
    expect(bodies((await network.ask(B, A, { endpoint: "event", eventId })).body.pdus)).toEqual(["redacted"]);
  });
});
