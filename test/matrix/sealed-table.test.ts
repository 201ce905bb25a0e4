import { expect, test } from "vitest";
import { canonicalJson, sealTable } from "../../src/matrix/canonical-json.js";
import { signingKey } from "../../src/matrix/keys.js";
import { createRoom, writeEvent } from "../../src/matrix/room/local.js";

const tableOf = (names) => Object.fromEntries(names.map((name, at) => [`@${name}:a.example`, at]));
const MANY = Array.from({ length: 40 }, (_, at) => `u${(at * 7) % 40}`);

test("a large object's keys are in the order of their bytes, with or without astral characters", () => {
  for (const more of [["\uffff"], ["\u{10000}", "\uffff"]]) {
    const table = tableOf([...more, ...MANY]);
    const sorted = Object.keys(table).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
    expect(Object.keys(JSON.parse(canonicalJson(table)))).toEqual(sorted);
  }
});

test("a sealed table cannot change, and gives the event that a plain one does", () => {
  const author = { key: signingKey("a.example", "ed25519:1", new Uint8Array(32)), now: 1 };
  const sender = "@owner:a.example";
  const { room } = createRoom({ creator: sender }, author);
  const eventWith = (users) =>
    writeEvent(
      room,
      { type: "m.room.power_levels", state_key: "", sender, content: { users, ban: 1 } },
      author,
    );
  const sealed = sealTable(tableOf(MANY));
  expect(eventWith(sealed)).toEqual(eventWith(tableOf(MANY)));
  expect(() => (sealed[sender] = 100)).toThrow(TypeError);
  expect(() => eventWith(sealTable(tableOf(MANY.map((name) => name.repeat(1000)))))).toThrow(/the limit is/);
});
