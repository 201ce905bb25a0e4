import fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalJson } from "../../src/matrix/canonical-json.js";
import { signingKey } from "../../src/matrix/keys.js";
import { createRoom, writeEvent } from "../../src/matrix/room/local.js";
import { sealLevels } from "../../src/matrix/sealed-levels.js";

const tableOf = (names) => Object.fromEntries(names.map((name, at) => [`@${name}:a.example`, at]));
function ranksOf(table) {
  const ranks = new Map();
  for (const [user, level] of Object.entries(table)) ranks.set(level, [...(ranks.get(level) ?? []), user]);
  return ranks;
}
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
  const sealed = sealLevels(ranksOf(tableOf(MANY)));
  expect(eventWith(sealed)).toEqual(eventWith(tableOf(MANY)));
  expect(() => (sealed[sender] = 100)).toThrow(TypeError);
  expect(() => eventWith(sealLevels(ranksOf(tableOf(MANY.map((name) => name.repeat(1000))))))).toThrow(
    /the limit is/,
  );
});

test("a table that is built on the one before has the entries and the text of a plain one", () => {
  const user = fc
    .string({ unit: fc.constantFrom("a", "!", '"', "\\", "\uffff", "\u{10000}"), maxLength: 2 })
    .map((name) => `@${name}:a.example`);
  const moves = fc.array(fc.tuple(user, fc.constantFrom(undefined, 0, 0, 50, 100)), { maxLength: 6 });
  fc.assert(
    fc.property(fc.array(moves, { minLength: 20, maxLength: 30 }), (steps) => {
      const plain = {};
      let sealed = { "@unsealed:a.example": 1 };
      for (const step of steps) {
        for (const [id, level] of step)
          if (level === undefined) delete plain[id];
          else plain[id] = level;
        sealed = sealLevels(ranksOf(plain), sealed);
        expect([sealed, canonicalJson(sealed)]).toEqual([plain, canonicalJson(plain)]);
      }
    }),
    { seed: 1, numRuns: 100 },
  );
});

test.each([
  [{ alice: 1 }, /not a user ID/],
  [{ ["__proto__"]: 1 }, /not a user ID/],
  [{ "@a:a.example": 0.5 }, /not an integer/],
])("%j cannot be sealed, as the rules would refuse it", (table, problem) => {
  expect(() => sealLevels(ranksOf(table))).toThrow(problem);
});
