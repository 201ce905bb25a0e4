import { expect, it } from "vitest";
import { parseFilter, parseRoomEventFilter } from "../../../src/matrix/client/filters/parse.js";
import { strippedState, toClientEvent, toSyncEvent } from "../../../src/matrix/client/format.js";
import { lazyMembers, withoutRedundantMembers } from "../../../src/matrix/client/lazy-members.js";
import { displayNames, roomDisplayName } from "../../../src/matrix/client/names.js";
import { roomSummary } from "../../../src/matrix/client/summary.js";
import { checkResponse, describeOpenApi } from "../../support/openapi.js";
import { ALICE, BOB, ROOM, text } from "./support.js";

const member = (state_key, displayname, membership = "join") => ({
  type: "m.room.member",
  state_key,
  content: { displayname, membership },
});
const stored = (pdu, id = "$id") => ({
  id,
  pdu: {
    type: "m.room.message",
    room_id: ROOM,
    sender: ALICE,
    origin_server_ts: 4,
    depth: 1,
    content: text(),
    ...pdu,
  },
});

it.each([
  ["Al", member(BOB, "Bob"), ["Al", "Bob"]],
  [null, member(BOB, "\u200b "), [ALICE, BOB]],
  ["Al", member(BOB, "Al", "invite"), [`Al (${ALICE})`, `Al (${BOB})`]],
  ["Al", member(BOB, "Al", "leave"), ["Al", `Al (${BOB})`]],
  ["Al", member(BOB, "A\u200bl\u202e"), [`Al (${ALICE})`, `A\u200bl (${BOB})`]],
  [undefined, member(BOB, ALICE), [ALICE, `${ALICE} (${BOB})`]],
])("disambiguates %s beside %j", (name, other, expected) => {
  expect([...displayNames([member(ALICE, name), other]).values()]).toEqual(expected);
});

it("names a room from its summary", () => {
  const state = [member(BOB, "Bob")];
  const name = (census, more = []) =>
    roomDisplayName(
      [...state, ...more],
      roomSummary({ joined: 1, invited: 0, present: [ALICE], departed: [], ...census }, ALICE),
    );
  const setting = (type, content) => ({ type, state_key: "", content });
  expect(name({})).toBe("Empty Room");
  expect(name({ departed: [BOB] })).toBe("Empty Room (was Bob)");
  expect(name({ invited: 1, present: [ALICE, BOB], departed: ["@c:x"] })).toBe("Bob");
  expect(name({ joined: 9, present: [BOB, ..."cdefg"] })).toBe("Bob, c, d, e, f, and 3 others");
  const alias = setting("m.room.canonical_alias", { alias: "#a:x" });
  expect(name({}, [setting("m.room.name", { name: "" }), alias])).toBe("#a:x");
  expect(name({}, [setting("m.room.name", { name: "N" }), alias])).toBe("N");
});

it("selects the members to load lazily", () => {
  expect(lazyMembers([stored({}), stored({})], [BOB, ALICE])).toEqual([ALICE, BOB]);
  const members = [stored({}, "$old"), stored({}, "$new")];
  const left = (filter) => withoutRedundantMembers(members, new Set(["$old"]), parseRoomEventFilter(filter));
  expect(left({})).toEqual([members[1]]);
  expect(left({ include_redundant_members: true })).toEqual(members);
});

it("formats an event without what only servers need, or what another server claimed", () => {
  const event = stored({ unsigned: { redacted_because: {} } });
  const expected = {
    event_id: "$id",
    type: "m.room.message",
    sender: ALICE,
    origin_server_ts: 4,
    content: text(),
  };
  expect(toClientEvent(event, { now: 9, transactionId: "t" })).toStrictEqual({
    ...expected,
    room_id: ROOM,
    unsigned: { age: 5, transaction_id: "t" },
  });
  expect(toSyncEvent(event, { now: 9 }, parseFilter({}))).toStrictEqual({
    ...expected,
    unsigned: { age: 5 },
  });
  expect(
    toSyncEvent(event, { now: 9 }, parseFilter({ event_format: "federation", event_fields: ["depth"] })),
  ).toEqual({ depth: 1 });
});

it.each([{ redacts: "$x" }, { content: { redacts: "$x" } }])(
  "puts a redaction's target in both places",
  (pdu) => {
    const event = toClientEvent(stored({ type: "m.room.redaction", ...pdu }), { now: 9 });
    expect(event).toMatchObject({ redacts: "$x", content: { redacts: "$x" } });
  },
);

it("strips the state for an invitee", () => {
  const pdus = [
    { type: "m.room.name", state_key: "" },
    { type: "secret", state_key: "" },
    member(ALICE),
    member(BOB),
    member("@c:x"),
  ];
  const get = (type, key = "") =>
    pdus.map((pdu) => stored(pdu)).find(({ pdu }) => pdu.type === type && pdu.state_key === key);
  const stripped = strippedState({ get }, BOB);
  expect(stripped.map(({ state_key }) => state_key)).toEqual(["", ALICE, BOB]);
  expect(Object.keys(stripped[0])).toEqual(["type", "sender", "content", "state_key"]);
});

describeOpenApi("against the OpenAPI schemas", () => {
  const path = `/_matrix/client/v3/rooms/${ROOM}/event/$id`;
  const sync = (event) => ({
    next_batch: "s",
    rooms: {
      join: {
        [ROOM]: {
          timeline: { events: [event] },
          summary: roomSummary({ joined: 2, invited: 0, present: [BOB], departed: [] }, ALICE),
        },
      },
    },
  });

  it("events pass", () => {
    expect(() => checkResponse("GET", path, 200, toClientEvent(stored({}), { now: 9 }))).not.toThrow();
    const body = sync(toSyncEvent(stored({}), { now: 9 }, parseFilter({})));
    expect(() => checkResponse("GET", "/_matrix/client/v3/sync?timeout=0", 200, body)).not.toThrow();
  });

  it("wrong bodies, statuses and paths fail", () => {
    expect(() => checkResponse("GET", "/_matrix/client/v3/sync", 200, sync({}))).toThrow("event_id");
    expect(() => checkResponse("GET", path, 403, {})).toThrow("errcode");
    expect(() => checkResponse("GET", path, 201, {})).toThrow("no such response");
    expect(() => checkResponse("PUT", path, 200, {})).toThrow("has no PUT");
  });
});
