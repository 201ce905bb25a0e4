import { expect, test } from "vitest";
import { checkDestroyRoom, checkJoinCode, createRoom, roomFromJson, roomToJson } from "../../../src/index.js";
import { ALICE, BOB, faultsOf, REGISTRIES, roomWith } from "./support.js";

test.each([
  [["canCreateJoinCode", "canAddParticipant"], 2, []],
  [["canAddParticipant"], 2, ["canCreateJoinCode"]],
  [["canCreateJoinCode"], 2, ["canAddParticipant"]],
  [["canCreateJoinCode", "canAddParticipant"], 3, ["role_change_not_allowed"]],
  [undefined, 0, ["invalid_role"]],
  [undefined, 1, ["invalid_role"]],
  [undefined, 9, ["invalid_role"]],
  [undefined, 2.5, ["malformed"]],
])("with %j, a join code for role %d lacks %j", (capabilities, role, expected) => {
  expect(faultsOf(checkJoinCode(roomWith({ capabilities, targets: [0, 1, 2, 9] }), ALICE, role))).toEqual(
    expected,
  );
});

test("in app-components-00 the power guard bounds a join code", () => {
  const profile = "app-components-00";
  const room = roomWith({ profile, capabilities: ["canCreateJoinLink", "canAddParticipant"] });
  expect(faultsOf(checkJoinCode(room, ALICE, 2))).toEqual([]);
  expect(faultsOf(checkJoinCode(room, ALICE, 3))).toEqual(["role_change_not_allowed"]);
  const adder = roomWith({ profile, capabilities: ["canAddParticipant"] });
  expect(faultsOf(checkJoinCode(adder, ALICE, 2))).toEqual(["canCreateJoinLink"]);
});

test.each(Object.keys(REGISTRIES))("in %s only a holder of canDestroyRoom destroys the room", (profile) => {
  const room = createRoom({
    uri: "mimi://a.example/r/one",
    owner: ALICE,
    profile,
    participants: [{ user: BOB }],
  });
  expect(faultsOf(checkDestroyRoom(room, ALICE))).toEqual([]);
  expect(faultsOf(checkDestroyRoom(room, BOB))).toEqual(["canDestroyRoom"]);
  expect(faultsOf(checkDestroyRoom(room, "mimi://a.example/u/nobody"))).toEqual(["canDestroyRoom"]);
  expect(faultsOf(checkDestroyRoom(room, undefined))).toEqual(["malformed"]);
});

test("an external sender destroys a room in its preauthorized role", () => {
  const json = roomToJson(createRoom({ uri: "mimi://a.example/r/one", owner: ALICE }));
  const target_role = json.components.roles_list.roles.find((role) => role.role_name === "policy_enforcer");
  json.components.preauth_list = { preauthorized_entries: [{ claimset: [], target_role }] };
  const [room, user] = [roomFromJson(json), "mimi://a.example/u/enforcer"];
  expect(checkDestroyRoom(room, { user, type: "external" }).allowed).toBe(true);
  expect(checkDestroyRoom(room, user).allowed).toBe(false);
});
