import { describe, expect, test } from "vitest";
import { actionOfEvent } from "../../src/bridge/actions/from-event.js";
import { projectAction } from "../../src/hub/index.js";
import { createRoom } from "../../src/index.js";
import { appendEvents } from "../../src/matrix/index.js";
import { authorFor, membership, state } from "../matrix/support.js";
import {
  author,
  BANNED,
  Driver,
  HUB,
  idOf,
  many,
  movesAmong,
  MUTED,
  outline,
  OWNER,
  policyOf,
  role,
  ROLES,
  RULER,
  SERVICE,
  TALKER,
} from "./support.js";

const [owner, ann, cat, bob] = [idOf(OWNER), `@ann:${HUB}`, `@cat:${HUB}`, "@bob:b.test"];
const uri = (id) => `matrix:u/${id.slice(1)}`;
const members = (pdus) => outline(pdus).filter(Array.isArray);

/** A room that ann has joined as a talker. A stranger has the capabilities `outside`. */
function started(outside = [], options = {}) {
  const roles = [role(0, outside, movesAmong(0, TALKER)), ...ROLES];
  const driver = new Driver(policyOf([[uri(ann), TALKER], ...many(3, String, TALKER)], { roles }), options);
  driver.act({ type: "join", sender: ann, profile: { displayname: "Ann", avatar_url: "mxc://a.test/ann" } });
  return driver;
}

/** An event from the sender's own server. */
function receive(driver, draft) {
  const { room: matrix, events } = appendEvents(driver.room.matrix, [draft], authorFor(draft.sender));
  driver.keep({ room: { ...driver.room, matrix }, events });
}

describe("membership", () => {
  test("a local user is invited, then joins and leaves by its own events", async () => {
    const driver = started();
    const invite = driver.act({ type: "invite", sender: owner, target: cat, role: "role 3", isDirect: true });
    expect(members(invite)).toEqual([[SERVICE, "invite", cat]]);
    expect(driver.content("m.room.member", cat).is_direct).toBe(true);
    expect(driver.act({ type: "invite", sender: owner, target: cat })).toEqual([]);
    expect(outline(driver.act({ type: "join", sender: cat }))).toEqual([[cat, "join", cat]]);
    expect(driver.act({ type: "join", sender: cat })).toEqual([]);
    expect(members(driver.act({ type: "leave", sender: cat, reason: "bye" }))).toEqual([[cat, "leave", cat]]);
    expect(driver.room.policy.roleOf(uri(cat))).toBeUndefined();
    await driver.expectAccepted();
  });

  test("an invite gives the humblest role, and a profile outlasts changes of role", () => {
    const driver = started();
    driver.act({ type: "invite", sender: owner, target: bob });
    expect(driver.room.policy.roleOf(uri(bob))).toBe(MUTED);
    receive(driver, membership(bob, "join", bob, { displayname: "Bob" }));
    for (const target of [ann, bob])
      expect(members(driver.act({ type: "role", sender: owner, target, role: RULER }))).toEqual([]);
    expect(driver.content("org.mimi_policy.participant", "bob:b.test").role_index).toBe(RULER);
    expect(driver.content("m.room.member", bob).displayname).toBe("Bob");
    expect(driver.content("m.room.member", ann)).toMatchObject({
      displayname: "Ann",
      avatar_url: "mxc://a.test/ann",
    });
  });

  test("a kick unlists, a ban holds until it is lifted, and both carry their reason", async () => {
    const driver = started(["canOpenJoin"]);
    driver.act({ type: "kick", sender: owner, target: ann, reason: "rude" });
    expect(driver.content("m.room.member", ann)).toMatchObject({ membership: "leave", reason: "rude" });
    driver.act({ type: "ban", sender: owner, target: ann, reason: `\ud800${"very ".repeat(50_000)}` });
    expect(driver.content("m.room.member", ann).reason).toMatch(/^\ufffdvery very/);
    expect(driver.room.policy.roleOf(uri(ann))).toBe(BANNED);
    for (const type of ["join", "leave", "knock"])
      expect(driver.act({ type, sender: ann }).message).toMatch(/is banned/);
    for (const type of ["invite", "kick"])
      expect(driver.act({ type, sender: owner, target: ann }).message).toMatch(/is banned/);
    expect(members(driver.act({ type: "unban", sender: owner, target: ann }))).toEqual([
      [SERVICE, "leave", ann],
    ]);
    expect(members(driver.act({ type: "join", sender: ann }))).toEqual([[ann, "join", ann]]);
    await driver.expectAccepted();
  });

  test("a remote user joins an open room through the hub, and its own leave is not written again", async () => {
    const driver = started(["canOpenJoin"]);
    expect(driver.content("m.room.join_rules").join_rule).toBe("restricted");
    expect(() => receive(driver, membership(bob, "join"))).toThrow(/no member has authorised/);
    expect(members(driver.act({ type: "join", sender: bob }))).toEqual([[SERVICE, "invite", bob]]);
    receive(driver, membership(bob, "join"));
    receive(driver, membership(bob, "leave"));
    expect(members(driver.act({ type: "leave", sender: bob }))).toEqual([]);
    expect(driver.room.policy.roleOf(uri(bob))).toBeUndefined();
    await driver.expectAccepted();
  });

  test.each(["room-policy", "app-components-00"])(
    "a join code lets a user into a closed room in %s",
    (profile) => {
      const driver = new Driver(createRoom({ uri: "r", owner: OWNER, template: "strict", profile }));
      expect(driver.act({ type: "join", sender: cat })).toContain("join_not_allowed");
      expect(members(driver.act({ type: "join", sender: cat, joinCodeRole: 2 }))).toEqual([
        [SERVICE, "invite", cat],
        [cat, "join", cat],
      ]);
    },
  );

  test("a knock is the user's own, and ends by its withdrawal, a refusal, an invite or the policy", async () => {
    const driver = started(["canKnock"]);
    const knock = () =>
      expect(outline(driver.act({ type: "knock", sender: cat, profile: { displayname: "Cat" } }))).toEqual([
        [cat, "knock", cat],
      ]);
    knock();
    expect(outline(driver.act({ type: "leave", sender: cat }))).toEqual([[cat, "leave", cat]]);
    knock();
    expect(driver.act({ type: "kick", sender: ann, target: cat }).message).toMatch(/canAcceptKnock/);
    expect(outline(driver.act({ type: "kick", sender: owner, target: cat }))).toEqual([
      [SERVICE, "leave", cat],
    ]);
    knock();
    driver.act({ type: "invite", sender: owner, target: cat });
    expect(driver.content("m.room.member", cat)).toMatchObject({ membership: "invite", displayname: "Cat" });

    expect(driver.act({ type: "knock", sender: bob })).toEqual([]);
    receive(driver, membership(bob, "knock"));
    expect(driver.act({ type: "leave", sender: bob })).toEqual([]);
    const closing = driver.change((update) => update.updateComponent("roles_list", { roles: ROLES }));
    expect(members(closing)).toEqual([[SERVICE, "leave", bob]]);
    expect(driver.content("m.room.join_rules").join_rule).toBe("invite");
    await driver.expectAccepted();
  });
});

test("a name, topic and avatar go through the policy and come back", () => {
  const driver = started();
  const set = (type, content) =>
    driver.act(actionOfEvent(state(owner, type, content), driver.room.matrix.state));
  const settings = {
    "m.room.name": { name: "Tea" },
    "m.room.topic": { topic: "Green" },
    "m.room.avatar": { url: "mxc://a.test/pot" },
  };
  for (const [type, content] of Object.entries(settings)) {
    set(type, content);
    expect(driver.content(type)).toMatchObject(content);
  }
  const { room_name, room_subject, room_avatar } = driver.room.policy.component("room_metadata");
  expect([room_name, room_subject, Buffer.from(room_avatar).toString()]).toEqual([
    "Tea",
    "Green",
    "https://a.test/_matrix/client/v1/media/download/a.test/pot",
  ]);
  set("m.room.avatar", {});
  expect(driver.content("m.room.avatar").url).toBeUndefined();
});

test("an edit of a user's power level is a change of role", () => {
  const driver = started();
  const edit = (users, more = {}, sender = owner) => {
    const current = driver.content("m.room.power_levels");
    return driver.act({
      type: "power_levels",
      sender,
      content: { ...current, users: { ...current.users, ...users }, ...more },
    });
  };
  expect(edit({})).toEqual([]);
  expect(edit({ [ann]: 50 }).message).toMatch(/the roles have 0, 15, 70$/);
  expect(edit({}, { invite: 0 }).reason).toBe("inexpressible");
  expect(edit({ [ann]: 0.5 }).reason).toBe("inexpressible");
  expect(edit({ [SERVICE]: 0 }).reason).toBe("forbidden");
  expect(edit({ [ann]: 70 }, {}, ann)).toContain("missing_capability");
  edit({ [ann]: 70 });
  expect(driver.room.policy.roleOf(uri(ann))).toBe(RULER);
  edit({ [ann]: undefined });
  expect(driver.room.policy.roleOf(uri(ann))).toBe(TALKER);
});

test.each([
  [{ type: "invite", target: bob }],
  [{ type: "kick", target: owner }],
  [{ type: "ban", target: owner }],
  [{ type: "name", text: "Mine" }],
])("the evaluator denies a talker %j, and it cannot be projected unjudged", (fields) => {
  const [driver, action] = [started(), { sender: ann, ...fields }];
  expect(driver.act(action)).toContain("missing_capability");
  expect(() => projectAction(driver.room, action, author)).toThrow(/authorize its update/);
});

test.each([
  [{ type: "name", sender: cat, text: "x" }, "forbidden", /not in the room/],
  [{ type: "name", sender: SERVICE, text: "x" }, "forbidden", /stands for no user/],
  [{ type: "leave", sender: cat }, "forbidden", /not in the room/],
  [{ type: "knock", sender: cat }, "forbidden", /no knocks/],
  [{ type: "invite", target: ann }, "forbidden", /already in the room/],
  [{ type: "invite", target: bob }, "forbidden", /does not federate/],
  [{ type: "unban", target: ann }, "forbidden", /not banned/],
  [{ type: "ban", target: SERVICE }, "inexpressible", /stands for no user/],
  [{ type: "role", target: ann, role: "king" }, "inexpressible", /unknown role/],
  [{ type: "name", text: "a\0" }, "inexpressible", /NUL/],
  [{ type: "avatar", url: "https://a.test" }, "inexpressible", /mxc/],
])("%j is %s", (action, reason, message) => {
  const refusal = started([], { federate: false }).act({ sender: owner, ...action });
  expect(refusal).toEqual({ kind: "refused", reason, message: expect.stringMatching(message) });
});

test("a state event reads as the action that it asks for", () => {
  const driver = started();
  driver.act({ type: "ban", sender: owner, target: bob });
  const readings = [
    [membership(ann, "invite", cat), "invite"],
    [membership(ann, "leave", cat), "kick"],
    [membership(ann, "leave", bob), "unban"],
    [membership(ann, "ban", cat), "ban"],
    ...["join", "knock", "leave"].map((own) => [membership(ann, own), own]),
    [state(ann, "org.mimi_policy.participant", { role_index: 2 }, "bob:b.test"), "role"],
    [state(ann, "m.room.power_levels", {}), "power_levels"],
    [membership(ann, "join", cat), undefined],
    [state(ann, "m.room.name", { name: 7 }), undefined],
    [state(ann, "m.room.name", { name: "x" }, "key"), undefined],
    [state(ann, "m.room.join_rules", { join_rule: "public" }), undefined],
  ];
  for (const [event, type] of readings)
    expect(actionOfEvent(event, driver.room.matrix.state)?.type).toBe(type);
});
