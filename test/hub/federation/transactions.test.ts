import { describe, expect, it } from "vitest";
import { openHub } from "../../../src/hub/index.js";
import { STORES } from "../../support/databases.js";
import { A, alice, B, bea, bob, C, carol, message, Network, uriOf } from "../../support/federation.js";
import { eventually } from "../../support/hub.js";

const typing = (room, user_id) => ({
  edu_type: "m.typing",
  content: { room_id: room.id, user_id, typing: true },
});
const toDevice = (sender, message_id) => ({
  edu_type: "m.direct_to_device",
  content: {
    sender,
    type: "org.example.ping",
    message_id,
    messages: { [alice]: { "*": { id: message_id } } },
  },
});
const receipt = (room, user, id) => ({
  edu_type: "m.receipt",
  content: { [room.id]: { "m.read": { [user]: { event_ids: [id], data: { ts: 1 } } } } },
});
const presence = (user_id) => ({
  edu_type: "m.presence",
  content: { push: [{ user_id, presence: "online", last_active_ago: 0, status_msg: "forged" }] },
});

describe.each(STORES)("transactions on %s", (_, newDatabase) => {
  async function start(options = {}, members = { [bob]: "speaker" }) {
    const network = await Network.of(newDatabase, [A, B], options);
    const room = await network.room(members);
    // A device is known once it has synced.
    for (const user of [alice, bob]) await network.as(user).sync();
    return { network, room };
  }

  it.each([
    [alice, bob],
    [bob, alice],
  ])("carries typing, receipts, presence and to-device messages from %s to %s", async (from, to) => {
    const { network, room } = await start();
    const [first, second] = [await room.say(to, "one"), await room.say(to, "two")];
    await network.quiet();
    const sender = network.as(from);
    await sender.setTyping(room.id, { typing: true });
    await sender.sendReceipt(room.id, "m.read", first);
    await sender.sendReceipt(room.id, "m.read.private", second);
    await sender.setPresence({ presence: "unavailable", status_msg: "at lunch" });
    for (const n of [1, 2])
      await sender.sendToDevice("org.example.ping", { messages: { [to]: { "*": { n } } } });
    await network.quiet();

    const { rooms, to_device } = await network.as(to).sync();
    const ephemeral = Object.fromEntries(
      rooms.join[room.id].ephemeral.events.map(({ type, content }) => [type, content]),
    );
    expect(ephemeral["m.typing"].user_ids).toEqual([from]);
    expect(Object.keys(ephemeral["m.receipt"])).toEqual([first]);
    expect(to_device.events).toEqual(
      [1, 2].map((n) => ({ sender: from, type: "org.example.ping", content: { n } })),
    );
    expect(await network.as(to).presence(from)).toMatchObject({
      presence: "unavailable",
      status_msg: "at lunch",
    });
    expect(
      network.calls
        .flatMap(({ request }) => request.body?.edus ?? [])
        .filter(({ edu_type }) => edu_type === "m.receipt"),
    ).toHaveLength(1);
  });

  it("neither sends nor shows the presence of a user who lacks canChangeOwnPresence", async () => {
    const guest = `@guest:${A}`;
    const { network, room } = await start({}, { [bob]: "speaker", [bea]: "guest", [guest]: "guest" });
    await network.as(guest).setPresence({ presence: "online", status_msg: "from a guest" });
    await network.as(alice).setPresence({ presence: "online", status_msg: "from the owner" });
    await network.quiet();
    await room.push({ edus: [presence(bea), presence(bob)] });
    const sent = JSON.stringify(network.calls.flatMap(({ request }) => request.body?.edus ?? []));
    expect(sent.match(/from [\w ]+/g)).toEqual(["from the owner"]);
    expect(await network.as(alice).presence(bea)).toEqual({ presence: "offline", currently_active: false });
    expect(await network.as(alice).presence(bob)).toMatchObject({ status_msg: "forged" });
  });

  it("takes EDUs only about the origin's users, who must be in the room and allowed", async () => {
    const { network, room } = await start({}, { [bob]: "speaker", [bea]: "guest" });
    const id = await room.say(alice, "one");
    const about = (user) => [typing(room, user), receipt(room, user, id), presence(user)];
    await room.push({ origin: C, edus: [...about(bob), toDevice(bob, "1"), ...about(carol)] });
    await room.push({
      edus: [...about(alice), typing(room, bea), { edu_type: "m.typing", content: 1 }, null],
    });
    const body = await network.as(alice).sync();
    expect(JSON.stringify([body.rooms.join[room.id].ephemeral, body.to_device])).not.toContain("@");
    expect(JSON.stringify(body.presence ?? {})).not.toContain("forged");
  });

  it("finds indirect relations that came before the events that they relate to", async () => {
    const { network, room } = await start();
    const root = await room.say(alice, "root");
    const events = [];
    for (const body of ["1", "2", "3", "4"]) {
      const draft = message(bob, body);
      draft.content["m.relates_to"] = { rel_type: "m.reference", event_id: events[0]?.id ?? root };
      events.unshift(await room.forge(draft));
    }
    await room.push({ events });
    const { chunk } = await network.as(alice).relations(room.id, root, { recurse: "true" });
    expect(chunk.map(({ content }) => content.body)).toEqual(["1", "2", "3"]);
  });

  it("drops and reports a server's to-device messages past the quota, and takes its events", async () => {
    const { network, room } = await start();
    Object.assign(network.hub(A).context.limits, { queuedToDevice: 2 });
    const edus = [toDevice(bob, "1"), toDevice(bea, "2"), toDevice(`@new:${B}`, "3")];
    await room.push({ edus, events: [await room.forge(message(bob, "heard"))] });
    expect((await network.as(alice).sync()).to_device.events.map(({ content }) => content.id)).toEqual([
      "1",
      "2",
    ]);
    expect(await room.heardBy(alice)).toEqual(["heard"]);
    expect(network.faults.splice(0)).toMatchObject([{ code: "undelivered" }]);
  });

  const refusing = (network, status, isRefused) => {
    network.carry = (call, deliver) =>
      isRefused(JSON.stringify(call.request)) ? { status, body: { errcode: "M_UNKNOWN" } } : deliver();
  };
  const failuresIn = ({ errors }) => errors.filter(({ context }) => context.task === "delivering").length;

  it.each([400, 403, 404])(
    "loses nothing to a server that answers everything with %i for a time",
    async (status) => {
      const { network, room } = await start();
      refusing(network, status, () => true);
      for (const body of ["one", "two"]) await room.say(alice, body);
      await eventually(() => failuresIn(network)).toBeGreaterThan(12);
      network.heal();
      await network.quiet();
      expect(await room.heardBy(bob)).toEqual(["one", "two"]);
      expect(network.hub(A).dispatcher.counts.undelivered).toBe(0);
    },
  );

  it.each([400, 413])(
    "gives up only the entry that a server keeps refusing with %i, and says so",
    async (status) => {
      const { network, room } = await start();
      network.cut();
      await room.say(alice, "first");
      await eventually(() => failuresIn(network)).toBeGreaterThan(0);
      await room.say(alice, "before");
      await network.as(alice).sendToDevice("org.example.poison", { messages: { [bob]: { "*": {} } } });
      for (const body of ["after", "last"]) await room.say(alice, body);
      refusing(network, status, (request) => request.includes("poison"));
      await network.quiet();
      expect(await room.heardBy(bob)).toEqual(["first", "before", "after", "last"]);
      const tries = network.calls.filter(({ request }) => JSON.stringify(request).includes("poison"));
      expect(new Set(tries.slice(0, 10).map(({ request }) => request.txnId)).size).toBe(1);
      expect(network.faults.splice(0)).toMatchObject([
        { code: "undelivered", message: expect.stringMatching(`EDU.*${status}`) },
      ]);
    },
  );

  it("takes a transaction once, and a to-device message once in any transaction", async () => {
    const { network, room } = await start();
    const events = [await room.forge(message(bob, "once"))];
    const sent = { txnId: "same", events, edus: [toDevice(bob, "1")] };
    const answers = [...(await Promise.all([room.push(sent), room.push(sent)])), await room.push(sent)];
    expect(answers).toEqual(Array(3).fill({ status: 200, body: { pdus: { [events[0].id]: {} } } }));
    await room.push({ txnId: "same", edus: [toDevice(bob, "2")] });
    await room.push({ events, edus: [toDevice(bob, "1")] });
    await room.push({ txnId: "same", origin: C, edus: [toDevice(carol, "1")] });
    expect(await room.heardBy(alice)).toEqual(["once"]);
    expect((await network.as(alice).sync()).to_device.events.map(({ sender }) => sender)).toEqual([
      bob,
      carol,
    ]);
  });

  it("bounds requests, and needs an origin", async () => {
    const { network, room } = await start({ limits: { requestBytes: 100_000 } });
    const { federation } = network.hub(A);
    const send = (body) => ({ endpoint: "send", txnId: "1", body: { origin: B, pdus: [], ...body } });
    const errcode = async (request, from = { origin: B }) =>
      (await federation.handle(request, from)).body.errcode;
    expect(await errcode(send({ pdus: Array(51).fill({}) }))).toBe("M_TOO_LARGE");
    expect(await errcode(send({ edus: Array(101).fill({}) }))).toBe("M_TOO_LARGE");
    expect(await errcode(send({ padding: "x".repeat(100_000) }))).toBe("M_TOO_LARGE");
    expect(await errcode(send({ pdus: {} }))).toBe("M_BAD_JSON");
    expect(await errcode(send({ origin: C }))).toBe("M_FORBIDDEN");
    expect(await errcode(send({ origin: A }), { origin: A })).toBe("M_FORBIDDEN");
    expect(await errcode(send({}), {})).toBe("M_MISSING_PARAM");
    expect(await errcode({ endpoint: "backfill", roomId: room.id, v: Array(101).fill("$x"), limit: 1 })).toBe(
      "M_INVALID_PARAM",
    );
    expect(await errcode({ endpoint: "query/profile", userId: bob })).toBe("M_NOT_FOUND");
    expect(await errcode({ endpoint: "version" })).toBe("M_UNRECOGNIZED");
  });

  it("bounds the events that wait, at the cost of the server that floods, and forgets them in time", async () => {
    let skipped = 0;
    const { network, room } = await start({
      limits: { waitingEvents: 5, waitingMs: 60_000 },
      now: () => Date.now() + skipped,
    });
    await network.open(C, await newDatabase());
    await room.edit((update) => update.add(uriOf(carol), "speaker"));
    await network.quiet();
    network.cut();
    const orphan = async (sender, n) =>
      room.forge(message(sender, "orphan"), { parents: [await room.forge(message(sender, `${n}`))] });
    await room.push({ events: [await orphan(bob, 0)] });
    await room.push({
      origin: C,
      events: await Promise.all(Array.from({ length: 20 }, (_, n) => orphan(carol, n))),
    });
    const { db } = network.hub(A).context.store;
    const origins = async () =>
      (await db.selectFrom("waiting_events").select("origin").execute()).map(({ origin }) => origin).sort();
    expect(await origins()).toEqual([B, C, C, C, C]);
    skipped = 61_000;
    network.cut(({ destination }) => destination === C);
    await network.quiet();
    expect(await origins()).toEqual([]);
    expect(await db.selectFrom("waiting_needs").selectAll().execute()).toEqual([]);
  });
});

it("does not federate without a transport and keys", async () => {
  const options = { serverName: A, database: ":memory:" };
  const hub = await openHub(options);
  expect(hub.federation).toBeUndefined();
  await hub.close();
  await expect(openHub({ ...options, federation: { keys: () => [] } })).rejects.toThrow(
    "federation.transport",
  );
  await expect(openHub({ ...options, federation: { transport() {} } })).rejects.toThrow("federation.keys");
  const limits = { pageEvents: 0 };
  await expect(openHub({ ...options, federation: { transport() {}, keys() {}, limits } })).rejects.toThrow(
    "federation.limits.pageEvents",
  );
});
