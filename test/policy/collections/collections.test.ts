import fc from "fast-check";
import { expect, test } from "vitest";
import { SparseArray } from "../../../src/policy/collections/sparse-array.js";
import { UserMap } from "../../../src/policy/collections/user-map.js";
import { UserTable } from "../../../src/policy/collections/user-table.js";

const index = fc.oneof(fc.nat(70), fc.nat(1100), fc.nat(2 ** 32 - 1), fc.constant(2 ** 32 - 1));
const writes = fc.array(
  fc.tuple(index, fc.option(fc.integer({ min: 1, max: 4 }), { nil: undefined, freq: 3 })),
  { maxLength: 40 },
);

test("a sparse array agrees with a Map, and earlier versions stay as they were", () => {
  const property = fc.property(fc.constantFrom(0, 1, 32, 33, 1024, 1025), writes, (length, list) => {
    const initial = Array.from({ length }, () => 1);
    const first = SparseArray.of(initial, (value) => value);
    const model = new Map(initial.entries());
    let [weighed, counted] = [first, SparseArray.of(initial)];
    for (const [at, value] of list) {
      [weighed, counted] = [weighed.with(at, value), counted.with(at, value)];
      if (value === undefined) model.delete(at);
      else model.set(at, value);
    }
    const entries = [...model].sort(([a], [b]) => a - b);
    expect(weighed.map((value, at) => [at, value])).toEqual(entries);
    expect(list.map(([at]) => weighed.get(at))).toEqual(list.map(([at]) => model.get(at)));
    let total = 0;
    for (const [at, value] of entries) {
      const found = weighed.locate(total + value - 1);
      if (weighed.weightBefore(at) !== total || found.value !== value || found.offset !== value - 1)
        return false;
      total += value;
    }
    expect([weighed.weight, weighed.locate(total)]).toEqual([total, undefined]);
    let gap = 0;
    while (model.has(gap)) gap++;
    expect(counted.firstGap()).toBe(gap);
    expect(first.map((value) => value)).toEqual(initial);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test("a batch gives what single changes do, and leaves earlier versions and other batches as they were", () => {
  const entriesOf = (array) => [array.weight, array.map((value, at) => [at, value])];
  const after = (start, list, batch) =>
    list.reduce((array, [at, value]) => array.with(at, value, batch), start);
  const property = fc.property(writes, writes, writes, (first, second, third) => {
    const empty = SparseArray.of([], (value) => value);
    const base = after(empty, first, { size: first.length });
    const branches = [second, third].map((list) => after(base, list, { size: list.length }));
    expect([empty, base, ...branches].map(entriesOf)).toEqual(
      [[], first, [...first, ...second], [...first, ...third]].map((list) => entriesOf(after(empty, list))),
    );
  });
  fc.assert(property, { seed: 2, numRuns: 150 });
});

test("a large batch leaves nothing of its users in the map that it started from", () => {
  const base = UserMap.of(new UserTable(), []).with("kept", 1);
  const batch = { size: 5000 };
  let grown = base;
  for (let at = 0; at < batch.size; at++) grown = grown.with(`user${at}`, at, batch);
  expect([grown.size, grown.get("kept"), grown.get("user0"), grown.get("user4999")]).toEqual([
    5001, 1, 0, 4999,
  ]);
  expect([base.size, base.slots.size]).toEqual([1, 1]);
});

test.each([
  ["differ at the end", (at) => `mimi://a.example/u/user-${at}`],
  ["differ before their server", (at) => `matrix:u/user-${at}:a.example`],
  ["look alike at any glance", (at) => `u${String(at).padStart(5, "0")}${"x".repeat(100)}`],
  ["are short", (at) => (at === 0 ? "" : at.toString(36))],
  ["are not text", (at) => Uint8Array.of(255, at >> 8, at)],
])("a flat user map tells apart names that %s", (_, nameOf) => {
  const numbers = Array.from({ length: 1000 }, (_, at) => at);
  const listed = numbers.filter((at) => at % 2 === 1);
  const map = listed.reduce((map, at) => map.with(nameOf(at), at), UserMap.of(new UserTable(), []));
  const flat = map.flatten((value) => value);
  map.with(nameOf(2), 2);
  const expected = numbers.map((at) => (at % 2 === 1 ? at : undefined));
  expect(numbers.map((at) => flat.get(nameOf(at)))).toEqual(expected);
  expect(numbers.map((at) => flat.get(Buffer.from(nameOf(at))))).toEqual(expected);
});

test("a user table keeps apart every kind of name, and takes text and its bytes as one", () => {
  const long = "x".repeat(20_000);
  const users = [
    "a",
    "A",
    "",
    "1",
    "01",
    "n1",
    "xff",
    "é",
    "e\u0301",
    `${long}a`,
    `${long}b`,
    Uint8Array.of(255),
    Uint8Array.of(254),
  ];
  const table = new UserTable();
  users.forEach((user, at) => table.set(user, at));
  const positions = users.map((_, at) => at);
  expect(users.map((user) => table.get(user))).toEqual(positions);
  expect(users.map((user) => table.get(Buffer.from(user)))).toEqual(positions);
  expect(["2", "\ufffd", "\ud800", `${long}c`, `${long}\ud800`].map((user) => table.get(user))).toEqual(
    Array(5).fill(undefined),
  );
});

test("versions of a user map stay right while others churn through its shared table", () => {
  const base = UserMap.of(new UserTable(), []).with("kept", 1).with("7", 2);
  const flat = base.flatten((value) => value * 10);
  let churned = base;
  for (let at = 0; at < 5000; at++) {
    churned = churned.with(`user${at}`, at).with(`user${at - 1}`, undefined);
    expect(base.with(`branch${at}`, at).size).toBe(3);
  }
  const read = (map) => ["kept", "7", "user4999", "user4998", "branch1"].map((user) => map.get(user));
  expect(read(base)).toEqual([1, 2, undefined, undefined, undefined]);
  expect(read(churned)).toEqual([1, 2, 4999, undefined, undefined]);
  expect(read(flat)).toEqual([10, 20, undefined, undefined, undefined]);
  expect(churned.slots.size).toBeLessThan(1100);
});

test("a flat user map has no value for a user who has gone", () => {
  const map = UserMap.of(new UserTable(), []).with("gone", { role: 1 }).with("kept", { role: 2 });
  const flat = map.with("gone", undefined).flatten(({ role }) => role);
  expect([flat.get("gone"), flat.get("kept")]).toEqual([undefined, 2]);
});
