import { describe, expect, test } from "vitest";
import { authorize, loadRoom, roomFromJson } from "../../src/index.js";
import { judge } from "../support/reference-compare.js";
import { CURRENT, EARLY } from "../support/reference-wire.js";
import * as s from "../support/small-room.js";

const roomOf = (profile, admin, rest = {}, options = {}) =>
  roomFromJson(
    s.smallRoom(profile, {
      roles: [
        s.role(profile, 1, "banned"),
        s.role(profile, 2, "member", { caps: "canKick", max: 2 }),
        s.role(profile, 3, "admin", admin),
      ],
      users: { ann: 3, bob: 2 },
      clients: ["ann", "bob"],
      room_metadata: s.metadata(profile),
      ...rest,
    }),
    options,
  );
const violations = (room, ...proposals) => judge(room, s.commit("ann", ...proposals)).violations;
const byAnn = { proposal: 0, actor: "ann", role: 3 };
const saying = (words) => ({ message: expect.stringContaining(words) });

describe("a violation's fields", () => {
  test("a missing capability comes with its alternatives, and a closed move with its ends", () => {
    expect(violations(roomOf(CURRENT), { type: "psk" }, s.reassign(1, 1))).toStrictEqual([
      {
        ...{ reason: "missing_capability", ...byAnn, proposal: 1, user: "bob" },
        ...{ capability: "canBan", alternatives: ["canChangeUserRole"] },
        message:
          '"ann", in role 3 ("admin"), may not move "bob" from role 2 ("member") to role 1 ("banned"): that needs canBan or canChangeUserRole; give it to that role, or have someone else send this.',
      },
      {
        ...{
          reason: "role_change_not_allowed",
          ...byAnn,
          proposal: 1,
          user: "bob",
          move: { from: 2, to: 1 },
        },
        ...saying("the move from role 2 to role 1 is not in the sender's authorized_role_changes"),
      },
    ]);
  });

  test("the power guard names the powers that are lacking", () => {
    expect(violations(roomOf(EARLY, { caps: "canAddParticipant" }), s.enlist({ cat: 2 }))).toStrictEqual([
      {
        ...{ reason: "role_change_not_allowed", ...byAnn, user: "cat" },
        ...{ move: { from: null, to: 2 }, powers: ["canKick"], ...saying("here canKick") },
      },
    ]);
  });

  test("metadata names each field", () => {
    const update = s.replace("room_metadata", s.metadata(CURRENT, { room_uri: "", room_mood: "calm" }));
    const where = { ...byAnn, component: "room_metadata" };
    expect(violations(roomOf(CURRENT), update)).toStrictEqual([
      {
        reason: "missing_capability",
        ...where,
        field: "room_mood",
        capability: "canChangeRoomMood",
        ...saying("change room_mood"),
      },
      { reason: "immutable_field", ...where, field: "room_uri", ...saying("keep its current value") },
    ]);
  });

  test("a limit has its name, bound and count, and belongs to no one proposal", () => {
    const base_room_policy = s.basePolicy({ max_users: 3, max_clients: 2, multi_device: false });
    const room = roomOf(
      CURRENT,
      { caps: "canAddParticipant canAddOwnClient", moves: "0>2" },
      { base_room_policy },
    );
    const limit = (name, bound, count) => ({ limit: { name, bound, count } });
    expect(violations(room, s.enlist({ cat: 2, dan: 2 }), s.addClient("ann"))).toStrictEqual([
      {
        reason: "role_limit",
        role: 2,
        ...limit("maximum_participants_constraint", 2, 3),
        ...saying("would have 3 participants"),
      },
      {
        reason: "room_limit",
        ...limit("max_users", 3, 4),
        ...saying("4 unbanned users, but its max_users is 3"),
      },
      {
        reason: "room_limit",
        ...limit("max_clients", 2, 3),
        ...saying("3 clients, but its max_clients is 2"),
      },
      {
        reason: "room_limit",
        user: "ann",
        ...limit("multi_device", 1, 2),
        ...saying("but multi_device is off"),
      },
    ]);
  });

  test("each proposal's fault is its own sender's, with field names spelled as on the wire", () => {
    const found = violations(
      roomOf(CURRENT),
      s.raw("0022"),
      s.sentBy("bob", s.reassign(2, 9)),
      s.raw("700002"),
    );
    expect(found).toStrictEqual([
      { reason: "malformed", ...byAnn, ...saying("at byte 2, in op") },
      {
        reason: "invalid_index",
        proposal: 1,
        actor: "bob",
        role: 2,
        ...saying("user_index 2 is past the end"),
      },
      { reason: "unknown_component", ...byAnn, proposal: 2, component: "0x7000", ...saying("register") },
    ]);
  });

  test("a non-participant is in role 0 in one profile, and in none in the other", () => {
    const [current, early] = [CURRENT, EARLY].map(
      (profile) => judge(roomOf(profile), s.commit("eve", { type: "reinit" })).violations[0],
    );
    expect(current).toMatchObject({ role: 0, ...saying("add the sender in a role that has it") });
    expect(early).toMatchObject(saying('"eve", not a participant, may not'));
    expect(early).not.toHaveProperty("role");
  });

  test("a preauthorized service is not told to join the room", () => {
    const room = roomOf(CURRENT, {}, { preauth_list: s.preauth(CURRENT, [2]) });
    expect(
      judge(room, s.commit({ user: "hub", type: "external" }, { type: "reinit" })).violations,
    ).toMatchObject([{ role: 2, ...saying("give it to that role") }]);
  });

  test("a long name is cut in the message, as text wherever it is text, and whole in the field", () => {
    const cases = [1, 2, 3, 4].map((shift) => "a".repeat(shift) + "🙂".repeat(5000));
    for (const name of cases) {
      const room = roomOf(CURRENT, {}, { roles: [s.role(CURRENT, 2, name)], users: { ann: 2 } });
      expect(violations(room, { type: "reinit" })[0].message).toMatch(
        /^"ann", in role 2 \("a+🙂.{0,210}…"\), may/u,
      );
    }
    const user = new Uint8Array(50_000).fill(0xff);
    const [{ actor, message }] = authorize(
      roomOf(CURRENT),
      s.commit({ user }, { type: "reinit" }),
    ).violations;
    expect(actor).toHaveLength(user.length);
    expect(message).toMatch(/^Hex "f{200}…", not a participant/);
  });
});

describe("limits", () => {
  const admin = { caps: "canAddParticipant canAddOwnClient canChangeRoleDefinitions", moves: "0>2" };
  const size = roomOf(CURRENT, admin).dictionary().length;
  const moreRoles = { roles: [1, 2, 3, 4].map((index) => s.role(CURRENT, index, "")) };

  test.each([
    ["participants", 2, [s.enlist({ cat: 2 })]],
    ["clients", 2, [s.addClient("ann")]],
    ["roles", 3, [s.replace("roles_list", moreRoles)]],
    ["proposals", 1, [{ type: "psk" }, { type: "psk" }]],
    ["dictionaryBytes", size + 7, [s.enlist({ cat: 2 })]],
  ])("one past %s is limit_exceeded", (name, bound, proposals) => {
    const within = (most) =>
      violations(roomOf(CURRENT, admin, {}, { limits: { [name]: most } }), ...proposals);
    expect(within(bound)).toStrictEqual([
      { reason: "limit_exceeded", limit: { name, bound }, ...saying(name) },
    ]);
    expect(within(bound + 1)).toBeUndefined();
  });

  test("a denial lists only so many violations, but loses no reason", () => {
    const room = roomOf(CURRENT, admin, {}, { limits: { violations: 3 } });
    const found = violations(room, s.unlist(...Array(50).fill(9)), s.unlist(1, 1, 1), s.raw(""), s.raw(""));
    expect(found.map(({ reason }) => reason)).toEqual([
      ...Array(3).fill("invalid_index"),
      "conflicting_proposals",
      "malformed",
    ]);
  });
});

test("an allowed update lists its changes, each with its proposal and sender", () => {
  const room = roomOf(CURRENT, {
    caps: "canAddParticipant canRemoveParticipant canChangeRoomMood",
    moves: "0>2 2>0",
  });
  const mood = s.replace("room_metadata", s.metadata(CURRENT, { room_mood: "calm" }));
  const update = s.commit(
    "ann",
    s.addClient("cat"),
    s.sentBy("bob", s.removeClient(1)),
    mood,
    s.unlist(1),
    s.enlist({ cat: 2 }),
  );
  expect(judge(room, update).changes).toStrictEqual([
    { type: "participant_removed", proposal: 3, actor: "ann", user: "bob", role: 2 },
    { type: "participant_added", proposal: 4, actor: "ann", user: "cat", role: 2 },
    { type: "component_updated", proposal: 2, actor: "ann", component: "room_metadata" },
    { type: "client_removed", proposal: 1, actor: "bob", user: "bob", leaf: 1 },
    { type: "client_added", proposal: 0, actor: "ann", user: "cat", leaf: 1 },
  ]);
});

test("a role change and a removed component are changes too", () => {
  const admin = { caps: "canChangeUserRole canChangeRoomMembershipStyle", moves: "2>3" };
  const room = roomOf(CURRENT, admin, { base_room_policy: s.basePolicy() });
  const verdict = judge(room, s.commit("ann", s.reassign(1, 3), s.drop("base_room_policy")));
  expect(verdict._tag).toBe("Right");
  expect(verdict.changes).toStrictEqual([
    { type: "role_changed", proposal: 0, actor: "ann", user: "bob", from: 2, to: 3 },
    { type: "component_removed", proposal: 1, actor: "ann", component: "base_room_policy" },
  ]);
});

test("violations come in an order that the room's history does not affect", () => {
  const admin = { caps: "canAddOwnClient canRemoveOwnClient canChangeRoomMembershipStyle" };
  const start = roomOf(CURRENT, admin, { clients: ["ann", null, "bob", "bob"] });
  const { room } = judge(start, s.commit("ann", s.addClient("ann")));
  const reversed = loadRoom(room.dictionary(), { clients: room.clients().reverse() });
  const update = s.replace("base_room_policy", s.basePolicy({ multi_device: false }));
  for (const same of [room, reversed])
    expect(violations(same, update).map(({ user }) => user)).toEqual(["ann", "bob"]);
});
