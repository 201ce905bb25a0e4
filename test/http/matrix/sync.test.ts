import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import { bodies, homeserver } from "../../support/matrix-api.js";

const members = (events) =>
  events.filter(({ type }) => type === "m.room.member").map(({ state_key }) => state_key);
const placesOf = (events) =>
  Object.fromEntries(
    events
      .filter((event) => "state_key" in event)
      .map((event) => [`${event.type} ${event.state_key}`, event.event_id]),
  );
const ephemeral = (response, room, type) =>
  (response.rooms.join[room]?.ephemeral.events ?? [])
    .filter((event) => event.type === type)
    .map(({ content }) => content);
const presenceOf = (response, user) =>
  response.presence.events.find(({ sender }) => sender === user.id)?.content;

describe.each(STORES)("/sync on %s", (_, newDatabase) => {
  it("follows a user from invitation to leaving", async () => {
    const { alice, bob } = await homeserver(await newDatabase());
    await bob.sync();
    const room = await alice.create({ name: "Tea", invite: [bob.id] });
    const invited = (await bob.sync()).rooms.invite[room].invite_state.events;
    expect(members(invited)).toEqual(expect.arrayContaining([alice.id, bob.id]));
    expect(invited).toContainEqual(expect.objectContaining({ type: "m.room.name" }));
    expect((await bob.sync()).rooms).toEqual({ join: {}, invite: {}, knock: {}, leave: {} });

    await bob.do(room, "join");
    const joined = (await bob.sync()).rooms.join[room];
    expect(placesOf([...joined.state.events, ...joined.timeline.events])).toEqual(
      placesOf(await bob.get(`/rooms/${room}/state`)),
    );
    expect(joined.summary).toEqual({
      "m.heroes": [alice.id],
      "m.joined_member_count": 3,
      "m.invited_member_count": 0,
    });
    expect(joined.timeline.events.at(-1).unsigned).toMatchObject({
      prev_content: { membership: "invite" },
      membership: "join",
    });

    await alice.say(room, "bye");
    await alice.do(room, "kick", bob);
    const { timeline, state } = (await bob.sync()).rooms.leave[room];
    expect(timeline.events).toMatchObject([
      { content: { body: "bye" } },
      { content: { membership: "leave" } },
    ]);
    expect(state.events).toEqual([]);
    expect((await bob.sync({ since: undefined })).rooms.leave).toEqual({});
    expect(
      (await bob.sync({ since: undefined, filter: { room: { include_leave: true } } })).rooms.leave,
    ).toHaveProperty([room]);
  });

  it("limits a timeline, and gives the gap's state and a way into it", async () => {
    const { alice } = await homeserver(await newDatabase());
    const room = await alice.create();
    const filter = (await alice.ok("POST", `/user/${alice.id}/filter`, { room: { timeline: { limit: 2 } } }))
      .filter_id;
    const { next_batch: to } = await alice.sync({ filter });
    await alice.setState(room, "m.room.topic", { topic: "gap" });
    for (const body of "abcd") await alice.say(room, body);
    const { timeline, state } = (await alice.sync({ filter })).rooms.join[room];
    expect([bodies(timeline.events), timeline.limited]).toEqual([["c", "d"], true]);
    expect(state.events).toMatchObject([{ content: { topic: "gap" } }]);
    const gap = await alice.messages(room, { from: timeline.prev_batch, to });
    expect([bodies(gap.chunk), gap.chunk.length, gap.end]).toEqual([["b", "a"], 3, undefined]);
    for (const body of "ef") await alice.say(room, body);
    expect((await alice.sync({ filter })).rooms.join[room].timeline.limited).toBe(false);
  });

  it("carries typing, receipts, presence and to-device messages between two hubs", async () => {
    const database = await newDatabase();
    const [one, two] = [await homeserver(database), await homeserver(database)];
    const [alice, bob] = [one.alice, two.bob];
    const room = await one.roomWith([bob]);
    const id = await alice.say(room, "hi");
    await bob.sync();
    const after = async (...request) =>
      (await Promise.all([bob.sync({ timeout: 30_000 }), alice.ok(...request)]))[0];
    const typing = await after("PUT", `/rooms/${room}/typing/${alice.id}`, { typing: true, timeout: 1500 });
    expect(ephemeral(typing, room, "m.typing")).toEqual([{ user_ids: [alice.id] }]);
    expect(ephemeral(await bob.sync({ timeout: 30_000 }), room, "m.typing")).toEqual([{ user_ids: [] }]);
    const read = await after("POST", `/rooms/${room}/receipt/m.read/${id}`, {});
    expect(ephemeral(read, room, "m.receipt")).toEqual([
      { [id]: { "m.read": { [alice.id]: { ts: expect.any(Number) } } } },
    ]);
    const away = await after("PUT", `/presence/${alice.id}/status`, {
      presence: "unavailable",
      status_msg: "lunch",
    });
    expect(presenceOf(away, alice)).toMatchObject({ presence: "unavailable", status_msg: "lunch" });
    const direct = await after("PUT", "/sendToDevice/org.example.ping/1", {
      messages: { [bob.id]: { "*": { n: 1 } } },
    });
    expect(direct.to_device.events).toEqual([
      { sender: alice.id, type: "org.example.ping", content: { n: 1 } },
    ]);
  });
});

describe("/sync", () => {
  it("waits out its timeout, through news that is not for it", async () => {
    const { alice, carol } = await homeserver();
    const [room, other] = [await alice.create(), await carol.create()];
    const filter = { room: { timeline: { not_types: ["org.example.*"] } } };
    await alice.sync({ filter });
    const started = performance.now();
    const waiting = alice.sync({ filter, timeout: 300 });
    await Promise.all([carol.say(other, "elsewhere"), alice.send(room, {}, "org.example.noise")]);
    expect((await waiting).rooms.join).toEqual({});
    expect(performance.now() - started).toBeGreaterThan(290);
  });

  it("loads members lazily, and each once unless asked", async () => {
    const { alice, bob, user, roomWith } = await homeserver();
    const others = [..."cdefghij"].map((name) => user(name));
    const room = await roomWith([bob, ...others]);
    const [last, quiet] = [others[7], others[6]];
    const lazy = async (more = {}) => {
      const filter = { room: { timeline: { limit: 1 }, state: { lazy_load_members: true, ...more } } };
      return (await bob.sync({ filter })).rooms.join[room];
    };
    await alice.say(room, "hi");
    const first = await lazy();
    expect(members(first.state.events).sort()).toEqual([...first.summary["m.heroes"], bob.id].sort());
    expect(first.state.events.map(({ state_key }) => state_key)).not.toContain(quiet.id.slice(1));
    const states = [];
    for (const more of [{}, {}, { include_redundant_members: true }]) {
      await last.say(room, "me");
      states.push(members((await lazy(more)).state.events));
    }
    expect(states).toEqual([[last.id], [], [last.id]]);

    // A response that was lost has not reached the device.
    const { since } = bob;
    await quiet.say(room, "lost");
    await lazy();
    bob.since = since;
    expect(members((await lazy()).state.events)).toEqual([quiet.id]);
    await quiet.do(room, "leave");
    await alice.say(room, "after a gap");
    expect(members((await lazy()).state.events)).toContain(quiet.id);
    const then = await bob.get(`/rooms/${room}/members?at=${since}&membership=join`);
    expect(members(then.chunk)).toContain(quiet.id);
    expect(members((await bob.get(`/rooms/${room}/members?not_membership=leave`)).chunk)).not.toContain(
      quiet.id,
    );
  });

  it("keeps the state whole when the timeline leaves it out, and with use_state_after", async () => {
    const { alice } = await homeserver();
    const room = await alice.create();
    const { next_batch: since } = await alice.sync();
    await alice.say(room, "hi");
    for (const name of ["One", "Two"]) await alice.setState(room, "m.room.name", { name });
    const only = (await alice.sync({ since, filter: { room: { timeline: { types: ["m.room.message"] } } } }))
      .rooms.join[room];
    expect(only.state.events).toMatchObject([{ content: { name: "Two" } }]);
    const after = (await alice.sync({ since, use_state_after: true })).rooms.join[room];
    expect([after.state, after.state_after.events]).toMatchObject([
      undefined,
      [{ content: { name: "Two" } }],
    ]);
    const full = (await alice.sync({ full_state: true, timeout: 30_000 })).rooms.join[room];
    expect(placesOf(full.state.events)).toEqual(placesOf(await alice.get(`/rooms/${room}/state`)));
    expect((await alice.sync({ since, filter: { room: { not_rooms: [room] } } })).rooms.join).toEqual({});
    for (const query of ["since=s99999", "since=x", "filter=none", "timeout=-1"])
      expect(await alice.outcome("GET", `/sync?${query}`)).toBe("400 M_INVALID_PARAM");
  });

  it("spares a user whom it ignores, and shows a rejected invitation as left", async () => {
    const { alice, bob, carol, roomWith } = await homeserver();
    const room = await roomWith([bob]);
    const ignored = { ignored_users: { [alice.id]: {} } };
    await bob.sync();
    await bob.ok("PUT", `/user/${bob.id}/account_data/m.ignored_user_list`, ignored);
    await alice.say(room, "unheard");
    await alice.create({ invite: [bob.id] });
    const invited = await carol.create({ invite: [bob.id] });
    const { rooms, account_data } = await bob.sync();
    expect([rooms.join, Object.keys(rooms.invite)]).toEqual([{}, [invited]]);
    expect(account_data.events).toEqual([{ type: "m.ignored_user_list", content: ignored }]);
    await bob.do(invited, "leave");
    expect((await bob.sync()).rooms.leave[invited]).toMatchObject({
      state: { events: [] },
      timeline: { events: [{ state_key: bob.id }] },
    });
  });

  it("does not show a banned user typing", async () => {
    const { alice, bob, carol, roomWith } = await homeserver();
    const room = await roomWith([bob, carol]);
    for (const user of [bob, carol])
      await user.ok("PUT", `/rooms/${room}/typing/${user.id}`, { typing: true });
    await alice.do(room, "ban", bob);
    expect(ephemeral(await alice.sync(), room, "m.typing")).toEqual([{ user_ids: [carol.id] }]);
  });

  it("moves receipts only forward, and keeps private ones private", async () => {
    const { alice, bob, roomWith } = await homeserver();
    const room = await roomWith([bob]);
    const [first, second] = [await alice.say(room, "1"), await alice.say(room, "2")];
    await bob.ok("POST", `/rooms/${room}/read_markers`, {
      "m.read": second,
      "m.read.private": first,
      "m.fully_read": first,
    });
    await bob.ok("POST", `/rooms/${room}/receipt/m.read/${first}`, {});
    expect(ephemeral(await alice.sync(), room, "m.receipt").map(Object.keys)).toEqual([[second]]);
    const own = await bob.sync();
    expect(ephemeral(own, room, "m.receipt")[0][first]).toHaveProperty(["m.read.private"]);
    expect(own.rooms.join[room].account_data.events).toEqual([
      { type: "m.fully_read", content: { event_id: first } },
    ]);
    expect(await bob.outcome("POST", `/rooms/${room}/receipt/m.read/${first}`, { thread_id: second })).toBe(
      "400 M_INVALID_PARAM",
    );
    expect(await bob.outcome("PUT", `/rooms/${room}/typing/${alice.id}`, { typing: true })).toBe(
      "403 M_FORBIDDEN",
    );
  });
});

describe("presence", () => {
  it("goes idle and then offline, for those who share a room", async () => {
    let now = Date.now();
    const { alice, bob, carol, roomWith } = await homeserver(":memory:", { now: () => now });
    await roomWith([bob]);
    await alice.ok("PUT", `/presence/${alice.id}/status`, { presence: "online" });
    const seen = [];
    for (const minutes of [0, 1, 5, 5]) {
      now += minutes * 60_000;
      seen.push(presenceOf(await bob.sync(), alice)?.presence);
    }
    expect(seen).toEqual(["online", undefined, "unavailable", "offline"]);
    expect(await bob.get(`/presence/${alice.id}/status`)).toMatchObject({
      presence: "offline",
      last_active_ago: 660_000,
    });
    expect(await carol.outcome("GET", `/presence/${alice.id}/status`)).toBe("403 M_FORBIDDEN");
    expect(presenceOf(await carol.sync(), bob)).toBeUndefined();
    expect(await bob.outcome("PUT", `/presence/${alice.id}/status`, { presence: "online" })).toBe(
      "403 M_FORBIDDEN",
    );
    await alice.sync({ set_presence: "offline" });
    expect(presenceOf(await bob.sync(), alice)).toBeUndefined();
  });
});

describe("to-device messages", () => {
  it("come in order, a page at a time, until they are acknowledged", async () => {
    const { alice, bob, user } = await homeserver(":memory:", {
      clients: { limits: { toDevicePerSync: 2 } },
    });
    const phone = user("bob", "PHONE");
    await Promise.all([bob.sync(), phone.sync()]);
    const put = (n, device) =>
      alice.ok("PUT", `/sendToDevice/org.example.n/${n}`, { messages: { [bob.id]: { [device]: { n } } } });
    for (const [n, device] of [
      [1, "*"],
      [1, "*"],
      [2, "ONE"],
      [3, "*"],
      [4, "UNKNOWN"],
    ])
      await put(n, device);
    const numbers = async (device, query = {}) =>
      (await device.sync(query)).to_device.events.map(({ content }) => content.n);
    const { since } = bob;
    expect([await numbers(bob), await numbers(bob, { since })]).toEqual([
      [1, 2],
      [1, 2],
    ]);
    expect([await numbers(bob), await numbers(bob), await numbers(bob, { since })]).toEqual([[3], [], []]);
    expect(await numbers(phone)).toEqual([1, 3]);
    const withheld = {
      messages: { [bob.id]: { "*": { algorithm: "m.megolm.v1.aes-sha2", code: "m.unverified" } } },
    };
    expect(await alice.outcome("PUT", "/sendToDevice/m.room_key.withheld/5", withheld)).toBe(
      "400 M_BAD_JSON",
    );
  });
});
