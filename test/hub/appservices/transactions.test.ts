import { describe, expect, it } from "vitest";
import { rolesUpdate, withCapabilities } from "../../../src/hub/client/write/access.js";
import { outboxSize } from "../../../src/store/outbox.js";
import { STORES } from "../../support/databases.js";
import { allowed, edit, eventually, roomWith as policyWith } from "../../support/hub.js";
import { ALICE, ROOM } from "../../support/mls.js";
import { bridged, down, enc, silent, startService, up } from "./support.js";

const numbered = (count, from = 0) => Array.from({ length: count }, (_, at) => `m${from + at}`);
const drained = (hub) => eventually(() => outboxSize(hub.context.store.db)).toBe(0);
const puts = ({ requests }) => requests.filter(({ method }) => method === "PUT");

/** Gives ordinary users `canReceiveMessage`, or takes it from them. */
async function setHearing({ hub, alice, uriOf }, room, hears) {
  const [added, removed] = hears ? [["canReceiveMessage"], []] : [[], ["canReceiveMessage"]];
  const change = (role) =>
    Buffer.from(role.role_name).toString() === "ordinary_user"
      ? withCapabilities(role, added, removed)
      : role;
  allowed(
    await hub.apply(await uriOf(room), (policy) =>
      rolesUpdate(policy, { user: alice.uri }, policy.roles.map(change)),
    ),
  );
}

describe.each(STORES)("transactions on %s", (_, newDatabase) => {
  it("bring a service that was down every event, in order, across a restart and from two hubs", async () => {
    const [irc, database] = [await startService(), await newDatabase()];
    const options = { limits: { batchMessages: 7 } };
    const first = await bridged(database, [irc], options);
    const rooms = [await first.roomWith([first.as(irc)]), await first.roomWith([first.as(irc, "_irc_x")])];
    await drained(first.hub);
    const [before, tried] = [irc.events().length, puts(irc).length];
    irc.handle = down;
    const sent = [];
    for (const body of numbered(20)) sent.push(await first.alice.say(rooms[sent.length % 2], body));
    await eventually(() => puts(irc).length).toBeGreaterThan(tried + 2);
    await first.hub.close();

    const hubs = [await bridged(database, [irc], options), await bridged(database, [irc], options)];
    for (const body of numbered(20, 20)) sent.push(await hubs[sent.length % 2].alice.say(rooms[0], body));
    // It comes back badly at first.
    let count = 0;
    irc.handle = (request) => [down, () => [500, {}], up][count++ % 3](request);
    await drained(hubs[0].hub);
    expect(
      irc
        .events()
        .slice(before)
        .map(({ event_id }) => event_id),
    ).toEqual(sent);

    // A request that the closing hub broke off has no body.
    const tries = puts(irc)
      .slice(tried)
      .filter(({ body }) => body);
    const ids = tries.map(({ url }) => Number(url.split("/").at(-1)));
    expect(ids).toEqual(ids.toSorted((a, b) => a - b));
    expect(new Set(tries.map(({ url, body }) => url + body)).size).toBe(new Set(ids).size);
    expect(tries.length).toBeGreaterThan(new Set(ids).size);
    expect(JSON.stringify(first.errors)).toMatch(/^(?!.*secret).*"destination":"irc"/);
  });

  it("hold what a service's users may see, from the invite to the ban", async () => {
    const irc = await startService();
    const { hub, alice, as } = await bridged(await newDatabase(), [irc]);
    const [puppet, room] = [as(irc, "_irc_x"), await alice.create({ name: "Club" })];
    await alice.say(room, "before");
    await alice.do(room, "invite", puppet);
    await alice.say(room, "while invited");
    await puppet.do(room, "join");
    await alice.redact(room, await alice.say(room, "while joined"));
    await alice.do(room, "ban", puppet);
    await alice.say(room, "after");
    await alice.setState(room, "m.room.topic", { topic: "after" });
    await drained(hub);
    const events = irc.events().filter(({ type }) => type.startsWith("m."));
    expect(events.map(({ type, content }) => content.membership ?? content.body ?? type)).toEqual([
      "invite",
      "join",
      "while joined",
      "m.room.redaction",
      "ban",
    ]);
    expect(events[0].unsigned.invite_room_state).toContainEqual(
      expect.objectContaining({ content: expect.objectContaining({ name: "Club" }) }),
    );
    expect(events[1]).toMatchObject({ room_id: room, unsigned: { prev_content: { membership: "invite" } } });
  });

  it("hold no message while none of its users has canReceiveMessage, whichever hub changed that", async () => {
    const [irc, database] = [await startService("irc", { receive_ephemeral: true }), await newDatabase()];
    const [one, other] = [await bridged(database, [irc]), await bridged(database, [irc])];
    const [{ alice }, puppet] = [one, one.as(irc, "_irc_x")];
    const room = await one.roomWith([puppet]);
    await alice.say(room, "heard");
    await setHearing(other, room, false);
    await alice.say(room, "withheld");
    await alice.ok("PUT", `/rooms/${enc(room)}/typing/${enc(alice.id)}`, { typing: true });
    await alice.setState(room, "m.room.topic", { topic: "state" });
    await puppet.say(room, "its own");
    await (await bridged(database, [irc])).alice.say(room, "withheld by a new hub");
    await setHearing(other, room, true);
    await alice.say(room, "heard again");
    await drained(one.hub);
    expect(irc.said()).toEqual(["heard", "its own", "heard again"]);
    expect(irc.events().map(({ content }) => content.topic)).toContain("state");
    expect(irc.ephemeral().map(({ type }) => type)).not.toContain("m.typing");
  });

  it("follow a claim on a room's ID, and none on ghosts or the hub's own user", async () => {
    const everything = [{ exclusive: false, regex: "" }];
    const byRoom = await startService("log", { namespaces: { rooms: everything } });
    const byUser = await startService("all", { namespaces: { users: everything } });
    const { hub } = await bridged(await newDatabase(), [byRoom, byUser]);
    await hub.createRoom(policyWith());
    allowed(await edit(hub, ROOM, ALICE, (update) => update.add("mimi://b.example/u/bob", "ordinary_user")));
    await drained(hub);
    const stored = await hub.context.store.db
      .selectFrom("events")
      .select("event_id")
      .orderBy("position")
      .execute();
    expect(byRoom.events().map(({ event_id }) => ({ event_id }))).toEqual(stored);
    expect(byUser.requests).toEqual([]);
  });

  it("follow a claim on an alias, unless the room shuts out the user who made it", async () => {
    const irc = await startService();
    const server = await bridged(await newDatabase(), [irc]);
    const [{ alice }, bot] = [server, server.as(irc)];
    const room = await server.roomWith([bot]);
    const claim = (name) =>
      bot.outcome("PUT", `/directory/room/${enc(`#_irc_${name}:a.example`)}`, { room_id: room });
    expect(await claim("a")).toBe("200");
    await setHearing(server, room, false);
    expect(await claim("b")).toBe("403 M_FORBIDDEN");
    await alice.say(room, "withheld");
    await setHearing(server, room, true);
    await bot.do(room, "leave");
    expect(await claim("c")).toBe("403 M_FORBIDDEN");
    await alice.say(room, "claimed");
    expect(await alice.do(room, "ban", bot)).toBe("200");
    await alice.say(room, "after the ban");
    await drained(server.hub);
    expect(irc.said()).toEqual(["claimed"]);
  });

  it("are not misled by a write that was rolled back", async () => {
    const irc = await startService();
    const { hub, alice, as } = await bridged(await newDatabase(), [irc]);
    const room = await alice.create({ preset: "public_chat" });
    hub.context.store.finishers.push(() => Promise.reject(new Error("the disk is full")));
    expect(await as(irc).do(room, "join")).toBe("500 M_UNKNOWN");
    hub.context.store.finishers.pop();
    await alice.say(room, "withheld");
    await as(irc).do(room, "join");
    await alice.say(room, "heard");
    await drained(hub);
    expect(irc.said()).toEqual(["heard"]);
  });

  it("carry typing, receipts and presence to those that ask", async () => {
    const [irc, plain] = [
      await startService("irc", { receive_ephemeral: true }),
      await startService("plain"),
    ];
    const { hub, alice, bob, as, roomWith } = await bridged(await newDatabase(), [irc, plain]);
    const puppet = as(irc, "_irc_x");
    const room = await roomWith([puppet, as(plain)]);
    const event = await alice.say(room, "hello");
    await drained(hub);
    irc.accepted.clear();
    await alice.ok("PUT", `/rooms/${enc(room)}/typing/${enc(alice.id)}`, { typing: true });
    for (const [user, type] of [
      [alice, "m.read"],
      [alice, "m.read.private"],
      [puppet, "m.read.private"],
    ])
      await user.ok("POST", `/rooms/${enc(room)}/receipt/${type}/${enc(event)}`, {});
    for (const user of [bob, alice])
      await user.ok("PUT", `/presence/${enc(user.id)}/status`, { presence: "online", status_msg: "here" });
    await drained(hub);
    const receipt = (type, { id }) => ({
      type: "m.receipt",
      room_id: room,
      content: { [event]: { [type]: { [id]: {} } } },
    });
    expect(irc.ephemeral()).toMatchObject([
      { type: "m.typing", room_id: room, content: { user_ids: [alice.id] } },
      receipt("m.read", alice),
      receipt("m.read.private", puppet),
      { type: "m.presence", sender: alice.id, content: { presence: "online", status_msg: "here" } },
    ]);
    expect([plain.said(), plain.ephemeral()]).toEqual([["hello"], []]);
  });

  it("carry no presence through a room that withholds canChangeOwnPresence", async () => {
    const irc = await startService("irc", { receive_ephemeral: true });
    const { hub, alice, bob, as, roomWith, withhold } = await bridged(await newDatabase(), [irc]);
    await withhold(await roomWith([as(irc), bob]), "canChangeOwnPresence");
    for (const user of [bob, alice])
      await user.ok("PUT", `/presence/${enc(user.id)}/status`, { presence: "online" });
    await drained(hub);
    expect(irc.ephemeral()).toMatchObject([{ type: "m.presence", sender: alice.id }]);
  });

  it("go out at once after a ping, without the typing of a long outage", async () => {
    const irc = await startService("irc", { receive_ephemeral: true });
    const limits = { retryMs: 100, maxRetryMs: 3_600_000, downFailures: 1 };
    const { hub, alice, as, roomWith } = await bridged(await newDatabase(), [irc], { limits });
    const room = await roomWith([as(irc)]);
    await drained(hub);
    irc.handle = down;
    await alice.say(room, "waiting");
    // As after many failures. The sender's own update comes first.
    const { store } = hub.context;
    const postpone = ({ db }) =>
      db
        .updateTable("outbox_queues")
        .set({ due_at: Date.now() + 3_600_000 })
        .where("failures", ">", 0)
        .where("due_at", "<", Date.now() + 10_000)
        .executeTakeFirst();
    await eventually(async () => (await store.write(postpone)).numUpdatedRows).toBe(1n);
    await alice.ok("PUT", `/rooms/${enc(room)}/typing/${enc(alice.id)}`, { typing: true });
    irc.handle = up;
    await as(irc).ok("POST", "/v1/appservice/irc/ping", {});
    await drained(hub);
    expect(irc.said()).toEqual(["waiting"]);
    expect(irc.ephemeral().map(({ type }) => type)).not.toContain("m.typing");
  });
});

describe("a service that misbehaves", () => {
  it("holds up neither a write nor another service", async () => {
    const [dead, irc] = [await startService("dead"), await startService()];
    dead.handle = (request) => (request.method === "PUT" ? silent() : up(request));
    const { alice, as, roomWith } = await bridged(":memory:", [dead, irc], {
      limits: { deliveryMs: 3_600_000 },
    });
    const room = await roomWith([as(dead), as(irc)]);
    for (const body of numbered(5)) await alice.say(room, body);
    await eventually(irc.said).toEqual(numbered(5));
    await eventually(() => dead.requests.length).toBe(1);
  });

  it.each([
    ["a redirect", () => [307, {}, { Location: "/elsewhere" }], "answered 307"],
    ["too long an answer", () => [200, " ".repeat(2000)], "serviceResponseBytes"],
    ["silence", silent, "no answer in 200 ms"],
  ])("is tried again after %s", async (_, handle, message) => {
    const irc = await startService();
    irc.handle = handle;
    const { hub, as, errors } = await bridged(":memory:", [irc], {
      limits: { serviceResponseBytes: 1000, deliveryMs: 200 },
    });
    await as(irc).create();
    await eventually(() => errors.filter((error) => error.message.includes(message)).length).toBeGreaterThan(
      1,
    );
    expect(new Set(irc.requests.map(({ url }) => url)).size).toBe(1);
    irc.handle = up;
    await drained(hub);
  });
});

it("falls back on the legacy route, under the registration's path", async () => {
  const irc = await startService();
  irc.registration.url += "/bridge/";
  irc.handle = ({ url }) => (url.startsWith("/bridge/transactions/") ? [200, {}] : [404, "Cannot PUT"]);
  const { alice, as, roomWith } = await bridged(":memory:", [irc]);
  await alice.say(await roomWith([as(irc)]), "hello");
  await irc.hears("hello");
  expect(irc.requests[0].url).toMatch(/^\/bridge\/_matrix\/app\/v1\/transactions\/\d+$/);
});

it("queues nothing for a service without a URL", async () => {
  const irc = await startService("irc", { url: null });
  const { hub, as } = await bridged(":memory:", [irc]);
  await as(irc).create();
  expect(await outboxSize(hub.context.store.db)).toBe(0);
});
