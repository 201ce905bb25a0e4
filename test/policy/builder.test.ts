import { describe, expect, test } from "vitest";
import {
  authorize,
  can,
  createRoom,
  loadRoom,
  propose,
  updateFromJson,
  updateToJson,
  roomFromJson,
} from "../../src/index.js";
import { role, smallRoom } from "../support/small-room.js";

const users = Array.from({ length: 100 }, (_, at) => `user${at}`);

describe.each(["room-policy", "app-components-00"])("the builder in %s", (profile) => {
  const room = createRoom({
    profile,
    uri: "mimi://a.example/r/club",
    owner: "owner",
    participants: [...users, Uint8Array.of(255)].map((user) => ({ user })),
    clients: [
      { leaf: 0, user: "owner" },
      { leaf: 5, user: "user70" },
      { leaf: 2, user: "user70" },
    ],
  });
  const next = (builder, from = room) => {
    const verdict = authorize(from, updateFromJson(updateToJson(builder.build(), from), from));
    expect(verdict.violations).toBeUndefined();
    return verdict.room;
  };

  test("removes a user with its clients", () => {
    const after = next(propose(room, "owner").remove("user70").remove(Uint8Array.of(255)));
    expect([after.roleOf("user70"), after.participantCount, after.clients()]).toEqual([
      undefined,
      100,
      [{ leaf: 0, user: "owner" }],
    ]);
  });

  test("finds indexes after earlier removals", () => {
    const shorter = next(propose(room, "owner").remove("user3").remove("user40"));
    const after = next(propose(shorter, "owner").setRole("user99", "group_admin"), shorter);
    expect([...after.participants()].filter(({ role }) => role === 3)).toEqual([{ user: "user99", role: 3 }]);
  });

  test("bans a participant and a stranger, and a kick leaves the user listed", () => {
    const banned = next(propose(room, "owner").ban("user70").ban("stranger"));
    expect([banned.isBanned("user70"), banned.isBanned("stranger"), banned.leavesOf("user70")]).toEqual([
      true,
      true,
      [],
    ]);
    const kicked = next(propose(room, "owner").kick("user70"));
    expect([kicked.roleOf("user70"), kicked.leavesOf("user70")]).toEqual([2, []]);
  });

  test("gives a new client the lowest free leaf, after the removals", () => {
    const after = next(
      propose(room, "owner").add("new", 2).addClient("new").addClient("new").removeClient(2),
    );
    expect(after.leavesOf("new")).toEqual([1, 2]);
  });

  test("changes only the metadata that is named", () => {
    const after = next(propose(room, "owner").metadata({ name: "Club" }).metadata({ mood: "calm" }));
    expect(after.component("room_metadata")).toEqual({
      ...room.component("room_metadata"),
      room_name: "Club",
      room_mood: "calm",
    });
  });

  test("proposes nothing that it was not asked for", () => {
    expect(propose(room, "owner").build().proposals).toEqual([]);
    expect(propose(room, "owner").add("new", 2).build().proposals).toHaveLength(1);
  });

  test("sets, keeps and clears a description, where the profile has one", () => {
    const edit = (from, fields) => next(propose(from, "owner").metadata(fields), from);
    if (profile !== "room-policy")
      return expect(() => edit(room, { description: "Tea" })).toThrow("has no description");
    const texts = (it) =>
      it
        .component("room_metadata")
        .room_descriptions.map((one) => Buffer.from(one.description_content).toString());
    const described = edit(room, { description: "Tea" });
    expect(texts(edit(described, { name: "Club" }))).toEqual(["Tea"]);
    expect(texts(edit(described, { description: "" }))).toEqual([]);
  });

  test("takes a role's index as digits", () => {
    const adding = (role) => propose(room, "owner").add("new", role).build();
    expect(adding("12")).toEqual(adding(12));
    for (const role of ["x2", "2x"]) expect(() => adding(role)).toThrow("unknown role");
  });

  test("picks no role from two of one name, and bans nobody without a banned role", () => {
    const roles = [2, 3].map((index) => role(profile, index, "twin"));
    const builder = propose(roomFromJson(smallRoom(profile, { roles, users: { ann: 2 } })), "ann");
    expect(() => builder.add("new", "twin")).toThrow('roles 2, 3 are all named "twin"');
    expect(() => builder.ban("ann")).toThrow("the room has no banned role");
  });

  test("replaces and removes a component", () => {
    const without = next(propose(room, "owner").removeComponent("preauth_list"));
    expect(without.component("preauth_list")).toBeUndefined();
    const restored = next(
      propose(without, "owner").updateComponent("preauth_list", { preauthorized_entries: [] }),
      without,
    );
    expect(restored.dictionary()).toEqual(room.dictionary());
  });

  test("names what it cannot express", () => {
    expect(() => propose(room, "owner").remove("owmer")).toThrow(
      'unknown participant "owmer"; did you mean "owner"?',
    );
    expect(() => propose(room, "owner").add("x", "admin")).toThrow('did you mean "group_admin"?');
    expect(() => propose(room, "owner").updateComponent("preauth_list")).toThrow("is missing");
    expect(() => propose(room, "owner").removeComponent("preauth")).toThrow('did you mean "preauth_list"?');
    expect(() => propose(room, "owner").kick("user1")).toThrow("has no client");
  });

  test("`can` answers the same once a room has been asked often", () => {
    const busy = loadRoom(room.dictionary());
    const asked = ["owner", "user1", "stranger", Uint8Array.of(255), Buffer.from("owner")];
    const answers = () =>
      asked.flatMap((user) => [can(busy, user, "canKick"), can(busy, user, "canSendMessage")]);
    const expected = [true, true, false, true, false, false, false, true, true, true];
    for (let round = 0; round < 50; round++) expect(answers()).toEqual(expected);
    const later = next(propose(busy, "owner").add("stranger", 3).remove("user1"), busy);
    expect([answers(), can(later, "stranger", "canKick"), can(later, "user1", "canSendMessage")]).toEqual([
      expected,
      true,
      false,
    ]);
  });
});
