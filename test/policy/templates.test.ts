import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { authorize, can, createRoom, propose, roomToJson } from "../../src/index.js";
import { TEMPLATE_NAMES } from "../../src/policy/templates/catalog.js";

const make = (template, profile = "room-policy", participants = [{ user: "member" }]) =>
  createRoom({ template, profile, uri: "mimi://a.example/r/club", owner: "owner", participants });
const reasons = (room, builder) =>
  authorize(room, builder.build()).violations?.map(({ reason }) => reason) ?? [];

describe.each(["room-policy", "app-components-00"])("in %s", (profile) => {
  test.each(TEMPLATE_NAMES)("%s starts within its limits, and its people can talk", (template) => {
    const room = make(template, profile);
    for (const role of room.roles) {
      const holders = [...room.participants()].filter((participant) => participant.role === role.role_index);
      expect(holders.length).toBeGreaterThanOrEqual(role.minimum_participants_constraint);
    }
    expect([
      can(room, "owner", "canSendMessage"),
      can(room, "member", "canReceiveMessage"),
      can(room, "other", "canReceiveMessage"),
    ]).toEqual([true, true, false]);
    expect(room.component("base_room_policy") !== undefined).toBe(profile === "room-policy");
    expect(reasons(room, propose(room, { user: "member", type: "joiner" }).addClient("member"))).toEqual([]);
  });

  test.each(TEMPLATE_NAMES.filter((name) => name !== "direct"))(
    "in %s the owner rules, and leaves only for a successor",
    (template) => {
      const room = make(template, profile);
      expect(
        reasons(
          room,
          propose(room, "owner").ban("member").add("new", room.roleOf("member")).metadata({ name: "x" }),
        ),
      ).toEqual([]);
      expect(reasons(room, propose(room, "member").ban("owner"))).toContain("role_change_not_allowed");
      expect(reasons(room, propose(room, "owner").remove("owner"))).toEqual(["role_limit"]);
      expect(reasons(room, propose(room, "owner").remove("owner").add("heir", "super_admin"))).toEqual([]);
    },
  );

  test("nobody enters or leaves a direct chat", () => {
    const room = make("direct", profile);
    expect(reasons(room, propose(room, "owner").add("third", "member"))).toContain("missing_capability");
    expect(reasons(room, propose(room, "member").remove("member"))).not.toEqual([]);
  });

  test("any member adds others in a cooperative room, but not in a strict one", () => {
    const adds = (room) => reasons(room, propose(room, "member").add("friend", "ordinary_user"));
    expect([adds(make("cooperative", profile)), adds(make("strict", profile))]).toEqual([
      [],
      ["missing_capability"],
    ]);
  });

  test("a join code opens the ordinary role of a strict room, and no other", () => {
    const room = make("strict", profile);
    const joins = (role) =>
      reasons(
        room,
        propose(room, { user: "new", type: "joiner", joinCodeRole: role }).add("new", role).addClient("new"),
      );
    expect([joins(2), joins(3)]).toEqual([[], ["join_not_allowed"]]);
  });

  test("only speakers speak in a moderated room", () => {
    const room = make(
      "moderated",
      profile,
      ["guest", "attendee", "speaker"].map((role) => ({ user: role, role })),
    );
    expect(["guest", "attendee", "speaker"].map((user) => can(room, user, "canSendMessage"))).toEqual([
      false,
      false,
      true,
    ]);
  });
});

test("an organization's administrator manages only its own users", () => {
  const room = make(
    "multi-org",
    "room-policy",
    ["org_b_admin", "org_b_user", "org_c_user"].map((role) => ({ user: role, role })),
  );
  const bans = (user) => reasons(room, propose(room, "org_b_admin").ban(user));
  expect([bans("org_b_user"), bans("org_c_user")]).toEqual([[], ["role_change_not_allowed"]]);
});

test("the enforcer bans, but neither restores anyone nor rewrites roles", () => {
  const room = make("strict", "room-policy", [
    { user: "member" },
    { user: "gone", role: "banned" },
    { user: "hub", role: "policy_enforcer" },
  ]);
  const hub = () => propose(room, { user: "hub", type: "external" });
  expect(reasons(room, hub().ban("member").remove("gone"))).toEqual([]);
  expect(reasons(room, hub().setRole("gone", "ordinary_user"))).toEqual(["role_change_not_allowed"]);
  expect(reasons(room, hub().updateComponent("roles_list", { roles: [] }))).toEqual(["missing_capability"]);
});

function recordOf(template, profile) {
  const { roles_list, ...others } = roomToJson(make(template, profile)).components;
  const roles = roles_list.roles.map(({ role_capabilities, authorized_role_changes = [], ...role }) => {
    const moves = authorized_role_changes.map((it) => `${it.from_role_index}>${it.target_role_indexes}`);
    return [JSON.stringify(Object.values(role)), ...role_capabilities, ...moves].join(" ");
  });
  return [`# ${template} in ${profile}`, JSON.stringify(others), ...roles, ""].join("\n");
}

// So that a change to who may do what in a new room shows in review. `npx vitest run templates -u` writes the record.
test("the templates grant what is on record", async () => {
  const records = ["room-policy", "app-components-00"].flatMap((profile) =>
    TEMPLATE_NAMES.map((template) => recordOf(template, profile)),
  );
  await expect(records.join("\n")).toMatchFileSnapshot(
    fileURLToPath(new URL("templates.txt", import.meta.url)),
  );
});

test("a room needs a URI, keeps its name, and starts with its owner's client", () => {
  expect(() => createRoom({ uri: "", owner: "owner" })).toThrow("the room's URI is empty");
  const room = createRoom({ uri: "mimi://a.example/r/club", owner: "owner", name: "Club" });
  expect(room.component("room_metadata").room_name).toBe("Club");
  expect(room.clients()).toEqual([{ leaf: 0, user: "owner" }]);
});
