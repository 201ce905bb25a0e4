import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import { bodies, homeserver, relatesTo, text } from "../../support/matrix-api.js";

/** Says "secret" in every way that there is. */
async function gossip(alice, room, old) {
  const secret = await alice.say(room, "secret");
  await alice.say(room, "secret reply", relatesTo("m.thread", old));
  await alice.send(
    room,
    text("* secret", { ...relatesTo("m.replace", old), "m.new_content": text("secret") }),
  );
  await alice.send(room, relatesTo("m.annotation", old, { key: "secret" }), "m.reaction");
  await alice.ok("PUT", `/rooms/${room}/typing/${alice.id}`, { typing: true });
  await alice.ok("POST", `/rooms/${room}/receipt/m.read/${secret}`, {});
  return secret;
}

/** All that a user can get by asking every route that reads. */
async function pry(user, room, events, token) {
  const everything = JSON.stringify({ room: { include_leave: true, timeline: { limit: 100 } } });
  const paths = [
    ...["", "&full_state=true", "&use_state_after=true"].flatMap((rest) =>
      ["", `&since=${user.since}`, "&since=s0"].map((since) => `/sync?filter=${everything}${since}${rest}`),
    ),
    ...["state", "state/m.room.topic", "members", `members?at=${token}`, "joined_members", "aliases"].map(
      (rest) => `/rooms/${room}/${rest}`,
    ),
    ...["dir=f", "dir=b", `dir=b&from=${token}`].map((rest) => `/rooms/${room}/messages?limit=100&${rest}`),
    ...events.flatMap((id) => [
      `/rooms/${room}/event/${id}`,
      `/rooms/${room}/context/${id}?limit=100`,
      `/v1/rooms/${room}/relations/${id}?recurse=true`,
    ]),
    `/v1/rooms/${room}/threads`,
    "/publicRooms",
    "/presence/@alice:a.example/status",
  ];
  const found = [];
  for (const path of paths) {
    const { status, json } = await user.call("GET", path);
    if (status === 200) found.push(JSON.stringify(json));
  }
  return found.join("\n");
}

const enters = async (alice, bob, room) => [await alice.do(room, "invite", bob), await bob.do(room, "join")];
const WAYS = {
  banned: async (alice, bob, room) => [...(await enters(alice, bob, room)), await alice.do(room, "ban", bob)],
  kicked: async (alice, bob, room) => [
    ...(await enters(alice, bob, room)),
    await alice.do(room, "kick", bob),
  ],
  gone: async (alice, bob, room) => [...(await enters(alice, bob, room)), await bob.do(room, "leave")],
  "only invited": async (alice, bob, room) => [await alice.do(room, "invite", bob)],
  "a stranger": async () => [],
};

describe.each(STORES)("on %s", (_, newDatabase) => {
  it.each(Object.keys(WAYS))("a user who is %s reads nothing new by any route", async (way) => {
    const { alice, bob, user, roomWith } = await homeserver(await newDatabase());
    const member = user("member");
    const room = await roomWith([member]);
    const [old, doomed] = [await alice.say(room, "public"), await alice.say(room, "doomed")];
    await Promise.all([bob.sync(), member.sync()]);
    expect((await WAYS[way](alice, bob, room)).filter((outcome) => outcome !== "200")).toEqual([]);
    const secret = await gossip(alice, room, old);
    await alice.setState(room, "m.room.topic", { topic: "secret" });
    await alice.do(room, "invite", user("secret"));
    await alice.ok("PUT", `/directory/room/%23secret:a.example`, { room_id: room });
    await alice.ok("PUT", `/rooms/${room}/redact/${doomed}/1`, { reason: "secret" });
    await alice.ok("PUT", `/presence/${alice.id}/status`, { presence: "online", status_msg: "secret" });
    await alice.ok("PUT", `/profile/${alice.id}/displayname`, { displayname: "secret" });
    // Another change of membership must not move the user's view on.
    if (way === "gone" || way === "a stranger") await alice.do(room, "ban", bob);
    if (way === "banned") await alice.do(room, "unban", bob);
    const { next_batch } = await alice.sync();

    const found = await pry(bob, room, [old, doomed, secret], next_batch);
    for (const sign of ["secret", secret, "m.typing", "m.receipt"]) expect(found).not.toContain(sign);
    expect(found.includes('"body":"public"')).toBe(["banned", "kicked", "gone"].includes(way));
    const shown = await pry(member, room, [old], next_batch);
    for (const sign of ["secret reply", secret, "m.typing", "m.receipt"]) expect(shown).toContain(sign);
  });
});

describe("canReceiveMessage", () => {
  it("withholds messages but not state, also once the user has left", async () => {
    const { alice, bob, roomWith, withhold } = await homeserver();
    const room = await roomWith([bob]);
    const old = await alice.say(room, "public");
    await bob.sync();
    await withhold(room, "canReceiveMessage");
    const secret = await gossip(alice, room, old);
    await alice.setState(room, "m.room.topic", { topic: "for all" });
    const { next_batch } = await alice.sync();
    for (const step of ["joined", "leave"]) {
      if (step === "leave") expect(await bob.do(room, "leave")).toBe("200");
      const found = await pry(bob, room, [old, secret], next_batch);
      for (const sign of ["secret", secret, "m.typing", "m.receipt"]) expect(found).not.toContain(sign);
      for (const sign of ['"body":"public"', "for all"]) expect(found).toContain(sign);
    }
  });

  it("shares no history with a user who joins without it", async () => {
    const { alice, bob, withhold } = await homeserver();
    const room = await alice.create({ preset: "public_chat" });
    await withhold(room, "canReceiveMessage");
    await alice.say(room, "secret");
    expect(await bob.do(room, "join")).toBe("200");
    expect(bodies((await bob.messages(room)).chunk)).toEqual([]);
    expect(
      await alice.setState(room, "m.room.power_levels", { users: { [alice.id]: 100, [bob.id]: 50 } }),
    ).toBe("200");
    expect(bodies((await bob.messages(room)).chunk)).toEqual(["secret"]);
  });
});

describe("history visibility", () => {
  it("shows a member only what was shared, or sent while it was there", async () => {
    const { alice, bob } = await homeserver();
    const room = await alice.create({ preset: "public_chat" });
    await alice.say(room, "shared");
    expect(await alice.setState(room, "m.room.history_visibility", { history_visibility: "joined" })).toBe(
      "200",
    );
    const hidden = await alice.say(room, "before");
    await bob.do(room, "join");
    await bob.sync();
    await alice.say(room, "during");
    await bob.do(room, "leave");
    await alice.say(room, "between");
    await alice.setState(room, "m.room.name", { name: "Renamed" });
    await bob.do(room, "join");
    await alice.say(room, "again");
    expect(bodies((await bob.messages(room, { dir: "f" })).chunk)).toEqual(["shared", "during", "again"]);
    expect(await bob.outcome("GET", `/rooms/${room}/event/${hidden}`)).toBe("404 M_NOT_FOUND");
    const { timeline, state } = (await bob.sync()).rooms.join[room];
    expect([bodies(timeline.events), timeline.limited]).toEqual([["again"], true]);
    expect(state.events).toContainEqual(expect.objectContaining({ type: "m.room.name" }));
  });
});
