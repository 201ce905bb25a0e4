import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import { homeserver, text } from "../../support/matrix-api.js";

const FORBIDDEN = "403 M_FORBIDDEN";
const membership = async (reader, room, user) =>
  (await reader.state(room, "m.room.member", user.id)).membership;

describe.each(STORES)("creating rooms on %s", (_, newDatabase) => {
  it("takes a name, a topic, an alias, initial state and invitations", async () => {
    const { alice, bob, nobody } = await homeserver(await newDatabase());
    const room = await alice.create({
      name: "Tea",
      topic: "Leaves",
      room_alias_name: "tea",
      visibility: "public",
      invite: [bob.id],
      is_direct: true,
      creation_content: { type: "org.example.kind", "org.example.extra": 1, additional_creators: [alice.id] },
      initial_state: [
        { type: "m.room.name", content: { name: "Overruled" } },
        { type: "org.example.mood", state_key: "a/b", content: { calm: true } },
      ],
    });
    expect(await alice.state(room, "m.room.name")).toMatchObject({ name: "Tea" });
    expect(await alice.state(room, "m.room.topic")).toMatchObject({ topic: "Leaves" });
    expect(await alice.state(room, "org.example.mood", "a/b")).toMatchObject({ calm: true });
    expect(await alice.state(room, "m.room.member", bob.id)).toMatchObject({
      membership: "invite",
      is_direct: true,
    });
    const creation = await alice.state(room, "m.room.create");
    expect(creation).toMatchObject({ room_version: "12", type: "org.example.kind", "org.example.extra": 1 });
    expect(creation).not.toHaveProperty("additional_creators");
    expect(await nobody.get("/directory/room/%23tea:a.example")).toEqual({
      room_id: room,
      servers: ["a.example"],
    });
    expect((await nobody.get("/publicRooms")).chunk).toMatchObject([
      { room_id: room, name: "Tea", canonical_alias: "#tea:a.example", join_rule: "public" },
    ]);
    expect(await alice.outcome("POST", "/createRoom", { room_alias_name: "tea" })).toBe("400 M_ROOM_IN_USE");
    expect(await alice.get("/joined_rooms")).toEqual({ joined_rooms: [room] });
  });
});

describe("createRoom", () => {
  it.each(["10", "11", "12", "I.1"])(
    "makes a room of version %s whose log verifies",
    async (room_version) => {
      const { hub, alice, bob, roomWith, uriOf } = await homeserver();
      const room = await roomWith([bob], { room_version });
      expect(await alice.redact(room, await bob.say(room, "hi"))).toBe("200");
      const levels = await alice.state(room, "m.room.power_levels");
      expect(
        await alice.setState(room, "m.room.power_levels", {
          ...levels,
          users: { ...levels.users, [bob.id]: 50 },
        }),
      ).toBe("200");
      expect(await alice.state(room, "m.room.create")).toMatchObject({ room_version });
      expect(await hub.verify(await uriOf(room))).toMatchObject({ ok: true });
    },
  );

  it.each([
    [{ room_version: "99" }, "400 M_UNSUPPORTED_ROOM_VERSION"],
    [{ preset: "party" }, "400 M_BAD_JSON"],
    [{ invite: ["bob"] }, "400 M_BAD_JSON"],
    [{ room_alias_name: "a b" }, "400 M_INVALID_PARAM"],
    [
      { initial_state: [{ type: "org.mimi_policy.role", state_key: "2", content: {} }] },
      "400 M_INVALID_ROOM_STATE",
    ],
    [
      { initial_state: [{ type: "m.room.join_rules", content: { join_rule: "odd" } }] },
      "400 M_INVALID_ROOM_STATE",
    ],
  ])("refuses %j, and leaves no room", async (body, outcome) => {
    const { alice } = await homeserver();
    expect(await alice.outcome("POST", "/createRoom", body)).toBe(outcome);
    expect(await alice.get("/joined_rooms")).toEqual({ joined_rooms: [] });
  });

  it.each([
    ["private_chat", { stranger: FORBIDDEN, invite: "200", name: FORBIDDEN, ban: FORBIDDEN }],
    ["public_chat", { stranger: "200", invite: FORBIDDEN, name: FORBIDDEN, ban: FORBIDDEN }],
    ["trusted_private_chat", { stranger: FORBIDDEN, invite: "200", name: "200", ban: "200" }],
  ])("gives an invited member of a %s what Matrix would", async (preset, expected) => {
    const { bob, carol, user, roomWith } = await homeserver();
    const room = await roomWith([bob], { preset });
    expect({
      stranger: await carol.do(room, "join"),
      invite: await bob.do(room, "invite", user("dave")),
      name: await bob.setState(room, "m.room.name", { name: "Mine" }),
      ban: await bob.do(room, "ban", user("eve")),
    }).toEqual(expected);
  });

  it("follows the power levels that it can", async () => {
    const { bob, carol, user, roomWith } = await homeserver();
    const power_level_content_override = { invite: 50, events_default: 50, users: { [carol.id]: 50 } };
    const room = await roomWith([bob, carol], { power_level_content_override });
    expect([await bob.trySend(room, text("no")), await bob.do(room, "invite", user("dave"))]).toEqual([
      FORBIDDEN,
      FORBIDDEN,
    ]);
    expect([await carol.trySend(room, text("yes")), await carol.do(room, "kick", bob)]).toEqual([
      "200",
      "200",
    ]);
  });
});

describe("membership", () => {
  it("bans for an administrator only, and says why not", async () => {
    const { alice, bob, carol, roomWith } = await homeserver();
    const room = await roomWith([bob, carol], { preset: "public_chat" });
    const refusal = await bob.call("POST", `/rooms/${room}/ban`, { user_id: carol.id });
    expect(refusal).toMatchObject({ status: 403, json: { error: expect.stringContaining("canBan") } });
    await alice.ok("POST", `/rooms/${room}/ban`, { user_id: carol.id, reason: "spam" });
    expect(await alice.state(room, "m.room.member", carol.id)).toMatchObject({
      membership: "ban",
      reason: "spam",
    });
    for (const outcome of [
      await bob.do(room, "ban", carol),
      await bob.do(room, "unban", carol),
      await carol.do(room, "join"),
      await carol.do(room, "leave"),
      await carol.trySend(room, text("hi")),
      await alice.do(room, "invite", carol),
    ])
      expect(outcome).toBe(FORBIDDEN);
    expect([await alice.do(room, "unban", carol), await carol.do(room, "join")]).toEqual(["200", "200"]);
    expect([await bob.do(room, "kick", carol), await alice.do(room, "kick", carol)]).toEqual([
      FORBIDDEN,
      "200",
    ]);
    expect(Object.keys((await bob.get(`/rooms/${room}/joined_members`)).joined)).not.toContain(carol.id);
  });

  it("takes a repeated invitation only from one who may invite", async () => {
    const { alice, bob, carol, roomWith } = await homeserver();
    const room = await roomWith([bob], { preset: "public_chat" });
    const outcomes = [];
    for (const sender of [alice, alice, bob]) outcomes.push(await sender.do(room, "invite", carol));
    expect(outcomes).toEqual(["200", "200", FORBIDDEN]);
  });

  it("goes the same way through a member event", async () => {
    const { alice, bob, carol, roomWith } = await homeserver();
    const room = await roomWith([bob]);
    const put = (sender, target, value) =>
      sender.setState(room, "m.room.member", { membership: value }, target.id);
    expect(await put(carol, carol, "join")).toBe(FORBIDDEN);
    expect(await put(bob, carol, "join")).toBe(FORBIDDEN);
    expect(await put(bob, alice, "ban")).toBe(FORBIDDEN);
    expect(await put(bob, carol, "odd")).toBe("400 M_BAD_JSON");
    expect([await put(bob, carol, "invite"), await put(carol, carol, "join")]).toEqual(["200", "200"]);
    expect(await put(alice, carol, "ban")).toBe("200");
    expect(await membership(alice, room, carol)).toBe("ban");
  });

  it("takes knocks once the join rule says so", async () => {
    const { alice, bob, carol, roomWith } = await homeserver();
    const room = await roomWith([], { name: "Club", room_alias_name: "club" });
    const knock = (user) => user.outcome("POST", "/knock/%23club:a.example", { reason: "please" });
    expect(await knock(bob)).toBe(FORBIDDEN);
    expect(await alice.setState(room, "m.room.join_rules", { join_rule: "knock" })).toBe("200");
    expect([await knock(bob), await knock(carol), await bob.do(room, "join")]).toEqual([
      "200",
      "200",
      FORBIDDEN,
    ]);
    expect((await bob.sync()).rooms.knock[room].knock_state.events).toContainEqual(
      expect.objectContaining({ type: "m.room.name" }),
    );
    expect([await alice.do(room, "invite", bob), await bob.do(room, "join")]).toEqual(["200", "200"]);
    expect(await bob.setState(room, "m.room.join_rules", { join_rule: "public" })).toBe(FORBIDDEN);
    expect(await alice.do(room, "kick", carol)).toBe("200");
    expect(await alice.setState(room, "m.room.join_rules", { join_rule: "public" })).toBe("200");
    expect(await carol.do(room, "join")).toBe("200");
  });

  it("lets the creator leave, and forget only then", async () => {
    const { alice } = await homeserver();
    const room = await alice.create();
    expect(await alice.do(room, "forget")).toBe("400 M_UNKNOWN");
    expect([await alice.do(room, "leave"), await alice.do(room, "leave")]).toEqual(["200", "200"]);
    expect(await membership(alice, room, alice)).toBe("leave");
    expect(await alice.do(room, "forget")).toBe("200");
    expect(await alice.outcome("GET", `/rooms/${room}/messages?dir=b`)).toBe(FORBIDDEN);
    expect((await alice.sync({ filter: { room: { include_leave: true } } })).rooms.leave).toEqual({});
  });

  it("knows no other room, and spares a user who blocks invitations", async () => {
    const { alice, bob } = await homeserver();
    expect(await alice.do("!none:a.example", "join")).toBe("404 M_NOT_FOUND");
    expect(await alice.outcome("POST", "/join/%23none:a.example", {})).toBe("404 M_NOT_FOUND");
    expect(await alice.do("!none:a.example", "invite", bob)).toBe(FORBIDDEN);
    expect(await alice.do("none", "leave")).toBe("400 M_INVALID_PARAM");
    await bob.ok("PUT", `/user/${bob.id}/account_data/m.invite_permission_config`, {
      default_action: "block",
    });
    expect(await alice.do(await alice.create(), "invite", bob)).toBe("403 M_INVITE_BLOCKED");
  });
});

describe("state", () => {
  it("promotes and demotes by the usual power levels", async () => {
    const { hub, alice, bob, carol, roomWith, uriOf } = await homeserver();
    const room = await roomWith([bob, carol]);
    const set = async (sender, target, level) => {
      const levels = await sender.state(room, "m.room.power_levels");
      const outcome = await sender.setState(room, "m.room.power_levels", {
        ...levels,
        users: { ...levels.users, [target.id]: level },
      });
      return [outcome, (await hub.room(await uriOf(room))).policy.roleOf(target.uri)];
    };
    expect(await set(bob, bob, 100)).toEqual([FORBIDDEN, 2]);
    expect(await set(alice, bob, 50)).toEqual(["200", 3]);
    expect(await set(bob, carol, 100)).toEqual([FORBIDDEN, 2]);
    expect(await set(bob, alice, 0)).toEqual([FORBIDDEN, 4]);
    expect(await set(alice, bob, 100)).toEqual(["200", 4]);
    expect(await set(alice, bob, 0)).toEqual(["200", 2]);
    expect(await set(alice, bob, -1)).toEqual([FORBIDDEN, 2]);
    expect(
      await bob.setState(room, "m.room.power_levels", await bob.state(room, "m.room.power_levels")),
    ).toBe(FORBIDDEN);
    expect(await alice.setState(room, "m.room.power_levels", { ban: 0 })).toBe(FORBIDDEN);
  });

  it("writes other state for those who may, and never the bridge's", async () => {
    const { hub, alice, bob, roomWith } = await homeserver();
    const room = await roomWith([bob]);
    const pinned = { pinned: [await bob.say(room, "pin me")] };
    expect(await bob.setState(room, "m.room.pinned_events", pinned)).toBe(FORBIDDEN);
    expect(await alice.setState(room, "m.room.pinned_events", pinned)).toBe("200");
    // The specification's schema for this route takes no whole event, since that matches both arms of a `oneOf`.
    const client = hub.client({ userId: bob.id, deviceId: "ONE" });
    const event = await client.stateEvent(room, "m.room.pinned_events", "", { format: "event" });
    expect(event.content).toMatchObject({ ...pinned, "org.mimi_policy.actor": { user_id: alice.id } });
    for (const type of [
      "m.room.create",
      "m.room.tombstone",
      "org.mimi_policy.closed",
      "m.room.third_party_invite",
    ])
      expect(await alice.setState(room, type, {})).toBe(FORBIDDEN);
    expect(await alice.setState(room, "m.room.power_levels", {}, "other")).toBe(FORBIDDEN);
    expect(
      await alice.setState(room, "m.room.history_visibility", { history_visibility: "world_readable" }),
    ).toBe(FORBIDDEN);
    expect(await alice.setState(room, "m.room.server_acl", { deny: ["*"] })).toBe("400 M_BAD_JSON");
    expect(await alice.outcome("GET", `/rooms/${room}/state/m.room.topic`)).toBe("404 M_NOT_FOUND");
  });

  it("redacts state only where the policy goes along", async () => {
    const { hub, alice, bob, roomWith, uriOf } = await homeserver();
    const room = await roomWith([bob], { topic: "Old" });
    const events = await alice.get(`/rooms/${room}/state`);
    const refused = [];
    for (const { type, event_id } of events) {
      if (type !== "m.room.member") expect(await bob.redact(room, event_id)).toBe(FORBIDDEN);
      if ((await alice.redact(room, event_id)) !== "200") refused.push(type);
    }
    const kept = events.filter(
      ({ type, state_key }) => type !== "m.room.topic" && ![alice.id, bob.id].includes(state_key),
    );
    expect(refused).toEqual(kept.map(({ type }) => type));
    expect((await hub.room(await uriOf(room))).policy.component("room_metadata").room_subject).toBe("");
    expect(await bob.trySend(room, text("still here"))).toBe("200");
  });
});

describe("the directory", () => {
  it("keeps aliases", async () => {
    const { alice, bob, carol, roomWith } = await homeserver();
    const room = await roomWith([bob]);
    const path = (name) => `/directory/room/${encodeURIComponent(name)}`;
    const put = (user, name) => user.outcome("PUT", path(name), { room_id: room });
    expect([await put(alice, "#a:a.example"), await put(bob, "#b/ü:a.example")]).toEqual(["200", "200"]);
    expect(await put(bob, "#a:a.example")).toBe("409 M_UNKNOWN");
    expect(await put(carol, "#c:a.example")).toBe(FORBIDDEN);
    expect(await put(bob, "#c:b.example")).toBe("400 M_INVALID_PARAM");
    expect(await bob.get(`/rooms/${room}/aliases`)).toEqual({ aliases: ["#a:a.example", "#b/ü:a.example"] });
    expect(await alice.setState(room, "m.room.canonical_alias", { alias: "#z:a.example" })).toBe(
      "400 M_BAD_ALIAS",
    );
    expect(await alice.setState(room, "m.room.canonical_alias", { alias: "#a:a.example" })).toBe("200");
    expect(await bob.outcome("DELETE", path("#a:a.example"))).toBe(FORBIDDEN);
    expect(await alice.outcome("DELETE", path("#b/ü:a.example"))).toBe("200");
    expect(await alice.outcome("GET", path("#b/ü:a.example"))).toBe("404 M_NOT_FOUND");
  });

  it("lists the rooms that are discoverable", async () => {
    const { alice, bob, roomWith } = await homeserver();
    const [big, small] = [
      await roomWith([bob], { name: "Big" }),
      await alice.create({ name: "Small", visibility: "public" }),
    ];
    expect(await bob.outcome("PUT", `/directory/list/room/${big}`, {})).toBe(FORBIDDEN);
    expect(await bob.get(`/directory/list/room/${big}`)).toEqual({ visibility: "private" });
    await alice.ok("PUT", `/directory/list/room/${big}`, { visibility: "public" });
    const first = await bob.get("/publicRooms?limit=1");
    const second = await bob.get(`/publicRooms?limit=1&since=${first.next_batch}`);
    expect([first, second].map(({ chunk }) => chunk[0].room_id)).toEqual([big, small]);
    expect(second.next_batch).toBeUndefined();
    const found = await bob.ok("POST", "/publicRooms", { filter: { generic_search_term: "sMa" } });
    expect(found.chunk).toMatchObject([{ room_id: small }]);
  });
});

describe("an upgrade", () => {
  it("moves the policy and the aliases to a new room, and locks the old", async () => {
    const { alice, bob, carol, roomWith } = await homeserver();
    const old = await roomWith([bob], { room_version: "10", name: "Tea", room_alias_name: "tea" });
    await alice.do(old, "ban", carol);
    const upgrade = (user, new_version) => user.call("POST", `/rooms/${old}/upgrade`, { new_version });
    expect((await upgrade(bob, "12")).status).toBe(403);
    expect((await upgrade(alice, "99")).json.errcode).toBe("M_UNSUPPORTED_ROOM_VERSION");
    const { replacement_room: room } = (await upgrade(alice, "12")).json;
    expect(await bob.state(old, "m.room.tombstone")).toMatchObject({ replacement_room: room });
    expect(await alice.state(room, "m.room.create")).toMatchObject({ predecessor: { room_id: old } });
    expect(await alice.state(room, "m.room.canonical_alias")).toMatchObject({ alias: "#tea:a.example" });
    expect(await bob.ok("POST", "/join/%23tea:a.example", {})).toEqual({ room_id: room });
    expect([await membership(bob, room, carol), await bob.trySend(old, text("hi"))]).toEqual([
      "ban",
      FORBIDDEN,
    ]);
    expect(await bob.do(old, "leave")).toBe("200");
    expect(await bob.get("/joined_rooms")).toEqual({ joined_rooms: [room] });
    expect(await bob.trySend(room, text("hi"))).toBe("200");
  });
});
