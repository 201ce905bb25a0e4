// A capability that is withheld stays withheld by every route.
import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import { allowed, edit } from "../../support/hub.js";
import { homeserver } from "../../support/matrix-api.js";

const FORBIDDEN = "403 M_FORBIDDEN";

describe.each(STORES)("presence on %s", (_, newDatabase) => {
  it("reaches others only through a room in which the user holds canChangeOwnPresence", async () => {
    const { hub, user, alice, bob, carol, roomWith, uriOf, withhold } = await homeserver(await newDatabase());
    const room = await roomWith([bob], { preset: "public_chat" });
    const set = (who, status_msg) =>
      who.ok("PUT", `/presence/${who.id}/status`, { presence: "online", status_msg });
    const get = (who, whom) => who.get(`/presence/${whom.id}/status`);
    const heard = async (who, whom) =>
      (await who.sync()).presence.events
        .filter(({ sender }) => sender === whom.id)
        .map(({ content }) => content);
    const offline = { presence: "offline", currently_active: false };
    await set(bob, "one");
    expect(await heard(alice, bob)).toMatchObject([{ status_msg: "one" }]);

    await withhold(room, "canChangeOwnPresence");
    expect(await heard(alice, bob)).toEqual([offline]);
    await set(bob, "two");
    expect([await heard(alice, bob), await heard(user("alice", "TWO"), bob)]).toEqual([[], []]);
    expect(await get(alice, bob)).toEqual(offline);
    expect(await get(bob, bob)).toMatchObject({ status_msg: "two" });
    expect(await get(bob, alice)).toMatchObject({ presence: "online" });

    await set(carol, "new");
    await carol.do(room, "join");
    expect(await heard(alice, carol)).toEqual([]);
    await roomWith([carol]);
    expect(await heard(alice, carol)).toMatchObject([{ status_msg: "new" }]);
    expect(await get(bob, carol)).toEqual(offline);

    allowed(
      await edit(hub, await uriOf(room), alice.uri, (update) => update.setRole(bob.uri, "group_admin")),
    );
    expect(await heard(alice, bob)).toMatchObject([{ status_msg: "two" }]);
  });
});

it("keeps a name that may not be changed through a second join, and from redaction", async () => {
  const { alice, bob, roomWith, withhold } = await homeserver();
  const rename = (displayname) => bob.ok("PUT", `/profile/${bob.id}/displayname`, { displayname });
  await rename("Bob");
  const room = await roomWith([bob]);
  await withhold(room, "canChangeOwnName");
  await rename("Alice");
  expect(await bob.do(room, "join")).toBe("200");
  const { chunk } = await bob.get(`/rooms/${room}/members`);
  const { event_id, content } = chunk.find(({ state_key }) => state_key === bob.id);
  expect(content.displayname).toBe("Bob");
  expect([await bob.redact(room, event_id), await alice.redact(room, event_id)]).toEqual([FORBIDDEN, "200"]);
});

it("lets an administrator who has not joined change nobody's membership", async () => {
  const { bob, carol, roomWith } = await homeserver();
  const room = await roomWith([carol], {
    invite: [bob.id, carol.id],
    power_level_content_override: { users: { [bob.id]: 100 } },
  });
  for (const membership of ["ban", "leave"])
    expect(await bob.setState(room, "m.room.member", { membership }, carol.id)).toBe(FORBIDDEN);
  await bob.do(room, "join");
  expect(await bob.setState(room, "m.room.member", { membership: "ban" }, carol.id)).toBe("200");
});

it("says why a user cannot have state under its own ID", async () => {
  const { alice } = await homeserver();
  const { status, json } = await alice.call(
    "PUT",
    `/rooms/${await alice.create()}/state/org.example.note/${alice.id}`,
    {},
  );
  expect([status, json.error]).toEqual([403, expect.stringMatching(/service user/)]);
});
