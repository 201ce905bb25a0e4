// The limits that stop decoding early. The size of the resulting room is in violations.test.ts.
import { expect, test } from "vitest";
import { defineComponent, loadRoom, roomFromJson, tls } from "../../src/index.js";
import { judge } from "../support/reference-compare.js";
import { CURRENT } from "../support/reference-wire.js";
import * as s from "../support/small-room.js";

const roles = (count) => Array.from({ length: count }, (_, at) => s.role(CURRENT, at + 2, ""));
const file = s.smallRoom(CURRENT, { roles: roles(1), users: { ann: 2 } });
const dictionary = roomFromJson(file).dictionary();

/** The limit that stops these proposals, if any does. Ann may send none of them, so no later stage can. */
function stoppedBy(options, ...proposals) {
  const { violations } = judge(roomFromJson(file, options), s.commit("ann", ...proposals));
  return violations.find(({ reason }) => reason === "limit_exceeded")?.limit.name;
}

const listOf = (item) =>
  defineComponent({ id: 0x9000, name: "list", data: tls.vector(item), requires: () => ["canKick"] });

test.each([
  ["byte strings", tls.opaque, "", 2],
  ["numbers", tls.uint16, 1, 128],
  ["names", tls.enumeration("Side", { left: 0, right: 1 }), "left", 128],
  ["flags", tls.bool, true, 128],
])("two entries are so many %s, over all of an update's proposals", (_, codec, item, most) => {
  const options = { components: [listOf(codec)], limits: { entries: 2, roles: 1 } };
  const list = (length) => s.replace("list", Array(length).fill(item));
  expect(stoppedBy(options, list(most))).toBeUndefined();
  expect(stoppedBy(options, list(most), list(1))).toBe("entries");
});

test("roles are counted as they are read", () => {
  const list = (count) => s.replace("roles_list", { roles: roles(count) });
  expect(stoppedBy({ limits: { roles: 2 } }, list(2))).toBeUndefined();
  expect(stoppedBy({ limits: { roles: 2 } }, list(3))).toBe("roles");
});

test("an embedder's struct that is named Role is not held to the limit on roles", () => {
  const options = { components: [listOf(tls.struct("Role", { id: tls.uint8 }))], limits: { roles: 1 } };
  expect(stoppedBy(options, s.replace("list", [{ id: 1 }, { id: 2 }]))).toBeUndefined();
});

test("an update may hold two changes for each participant that the limit allows", () => {
  const options = { limits: { participants: 2 } };
  expect(stoppedBy(options, s.unlist(1, 2), s.unlist(3, 4))).toBeUndefined();
  expect(stoppedBy(options, s.unlist(1, 2), s.unlist(3, 4, 5))).toBe("participants");
});

test("an update's proposals together may be as long as a dictionary", () => {
  const options = { limits: { dictionaryBytes: 100 } };
  const junk = (length) => s.raw("00".repeat(length));
  expect(stoppedBy(options, junk(50), junk(50))).toBeUndefined();
  expect(stoppedBy(options, junk(50), junk(51))).toBe("dictionaryBytes");
});

test("a dictionary that is too long is refused unread", () => {
  const limits = { dictionaryBytes: dictionary.length };
  expect(loadRoom(dictionary, { limits }).participantCount).toBe(1);
  expect(() => loadRoom(new Uint8Array(dictionary.length + 1), { limits })).toThrow(
    `more than ${dictionary.length} bytes, which is the limit "dictionaryBytes"`,
  );
});

test("participants are counted as they are read", () => {
  const users = { ...Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`u${at}`, 2])), "": 2 };
  expect(() =>
    roomFromJson(s.smallRoom(CURRENT, { roles: roles(1), users }), { limits: { participants: 9 } }),
  ).toThrow('more than 9 participants, which is the limit "participants"');
});

test("a dictionary has no more entries than there are IDs", () => {
  const withEntries = (count) => {
    // Each is an ID and an empty value.
    const bytes = Buffer.alloc(4 + 3 * count);
    bytes.writeUInt32BE(0x80000000 + 3 * count);
    return () => loadRoom(bytes);
  };
  expect(withEntries(0x10001)).toThrow("more components than IDs");
  expect(withEntries(0x10000)).not.toThrow("more components than IDs");
});
