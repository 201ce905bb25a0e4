import { expect, test } from "vitest";
import { roomFromJson, updateFromJson, updateToJson, verdictToJson } from "../../src/index.js";
import { judge, toHex } from "../support/reference-compare.js";
import { CURRENT, EARLY } from "../support/reference-wire.js";
import * as s from "../support/small-room.js";

const [ann, cat] = [{ hex: "fe" }, { hex: "ff" }];
const file = s.smallRoom(CURRENT, {
  roles: [s.role(CURRENT, 2, "member", { caps: "canAddParticipant canChangeRoomName", moves: "0>2" })],
  users: {},
  participant_list: { participants: [{ user: ann, role_index: 2 }] },
});
const room = roomFromJson(file);
const dictionary = toHex(room.dictionary());

test("an update file is written as it was read, with hex only where there is no other form", () => {
  const update = s.commit(
    { user: ann, type: "joiner", claims: [s.claim("hr")], join_code_role: 0 },
    ...[s.enlist({ bob: 2 }), s.drop("preauth_list"), s.addClient(cat), s.removeClient(3)],
    ...[s.raw(""), s.raw("700002"), s.raw("00220100"), s.sentBy("bob", { type: "psk" })],
  );
  expect(updateToJson(updateFromJson({ $schema: "", ...update }, room), room)).toStrictEqual(update);
});

test.each([
  [{ component: "preauth_list" }],
  [{ component: "preauth_list", remove: false }],
  [{ component: "preauth_list", remove: true, update: s.preauth(CURRENT) }],
  [{ component: "preauth_list", remove: true, hex: "002602" }],
])("%j is neither an update nor a removal", (fields) => {
  expect(() => updateFromJson(s.commit("ann", { type: "app_data_update", ...fields }), room)).toThrow(
    'an app_data_update has "hex", or "component" with',
  );
});

test("a verdict's users take the form that they have in files", () => {
  const add = (role_index) => s.listUpdate({ addedParticipants: [{ user: cat, role_index }] });
  const allowed = judge(
    room,
    s.commit({ user: ann }, add(2), s.replace("room_metadata", s.metadata(CURRENT))),
  );
  expect(verdictToJson(allowed)).toStrictEqual({
    allowed: true,
    dictionary: toHex(allowed.room.dictionary()),
    changes: [
      { type: "participant_added", proposal: 0, actor: ann, user: cat, role: 2 },
      { type: "component_updated", proposal: 1, actor: ann, component: "room_metadata" },
    ],
  });
  expect(verdictToJson(judge(room, s.commit({ user: ann }, add(9))))).toMatchObject({
    allowed: false,
    violations: [{ reason: "invalid_role", actor: ann, user: cat }],
  });
});

test("a room file may name its schema", () => {
  expect(toHex(roomFromJson({ $schema: "", ...file }).dictionary())).toBe(dictionary);
});

const twice = [0, 0].map((leaf) => ({ leaf, user: "ann" }));
test.each([
  ["both forms", { ...file, dictionary }, []],
  ["the wrong profile", { profile: EARLY, dictionary }, ["profile"]],
  ["a list of components", { components: [] }, ["components"]],
  ["a mistyped component", { components: { roles_list: 7 } }, ["components", "roles_list"]],
  ["an undefined role", s.smallRoom(CURRENT, { roles: [], users: { ann: 2 } }), ["components", "roles_list"]],
  ["a repeated leaf", { dictionary, clients: twice }, ["clients", 1, "leaf"]],
])("a room file with %s is refused at that place", (_, json, path) => {
  expect(() => roomFromJson(json)).toThrow(expect.objectContaining({ path }));
});
