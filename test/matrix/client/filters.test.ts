import { expect, it } from "vitest";
import { fieldPicker } from "../../../src/matrix/client/filters/fields.js";
import { parseFilter, parseRoomEventFilter } from "../../../src/matrix/client/filters/parse.js";
import { wildcard } from "../../../src/matrix/client/filters/wildcard.js";
import { ALICE, BOB, event, refusal, ROOM } from "./support.js";

it.each([
  [{}, true],
  [{ types: null, contains_url: null }, true],
  [{ types: [] }, false],
  [{ types: ["m.room.*"] }, true],
  [{ types: ["m.room.messag?"] }, false],
  [{ types: ["*"], not_types: ["*.message"] }, false],
  [{ senders: [ALICE] }, true],
  [{ senders: [BOB] }, false],
  [{ senders: [ALICE], not_senders: [ALICE] }, false],
  [{ rooms: [ROOM] }, true],
  [{ not_rooms: [ROOM] }, false],
  [{ contains_url: true }, false],
  [{ contains_url: false }, true],
])("%j passes a text message: %s", (filter, expected) => {
  expect(parseRoomEventFilter(filter).matches(event(), ROOM)).toBe(expected);
});

it("reads each section", () => {
  const { room, presence } = parseFilter({
    presence: { not_types: ["*"] },
    room: { not_rooms: [ROOM], timeline: { limit: 1e9 }, state: { lazy_load_members: true } },
  });
  expect([room.includes(ROOM), room.includes("!other:x"), presence.matches(event())]).toEqual([
    false,
    true,
    false,
  ]);
  expect(room).toMatchObject({
    includeLeave: false,
    timeline: { limit: 1000 },
    state: { lazyLoadMembers: true },
  });
});

it.each([
  [{ room: { timeline: { limit: "1" } } }, "filter.room.timeline.limit must be a whole number"],
  [{ presence: { types: [1] } }, "filter.presence.types.0 must be a string"],
  [{ event_format: "xml" }, "filter.event_format must be one of client, federation"],
  [{ room: { rooms: Array(10_001).fill(ROOM) } }, "at most 10000 entries"],
  [{ presence: { types: Array(101).fill("*") } }, "more than 100 types with a *"],
])("names the fault in a filter (%#)", (filter, expected) => {
  expect(refusal(() => parseFilter(filter))).toContain(expected);
});

it("finishes a match that would take a backtracking matcher for ever", () => {
  expect(wildcard(`${"*a".repeat(120)}*b*`)("a".repeat(255))).toBe(false);
});

it("picks fields by escaped paths", () => {
  const content = JSON.parse('{"body":"x","m.relates_to":{"a":1,"b":2},"a\\\\b":3,"c\\\\x":4,"__proto__":5}');
  const paths = [
    "type",
    "content.m\\.relates_to.a",
    "content.a\\\\b",
    "content.c\\x",
    "content.__proto__",
    "sender.x",
    "no",
  ];
  expect(JSON.stringify(fieldPicker(paths)(event(content)))).toBe(
    '{"type":"m.room.message","content":{"m.relates_to":{"a":1},"a\\\\b":3,"c\\\\x":4,"__proto__":5}}',
  );
  expect(fieldPicker(["content", "content.body"])(event(content))).toEqual({ content });
});
