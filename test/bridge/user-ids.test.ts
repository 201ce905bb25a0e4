import fc from "fast-check";
import { expect, test } from "vitest";
import { actionOfEvent } from "../../src/bridge/actions/from-event.js";
import { reconcileRoom } from "../../src/bridge/reconcile.js";
import { isHashedId, userOfId } from "../../src/bridge/user-ids.js";
import { projectRoom, userOf } from "../../src/hub/index.js";
import { isModernUserId, isUserId } from "../../src/matrix/identifiers.js";
import { signingKey } from "../../src/matrix/index.js";
import { canonicalUser } from "../../src/policy/user.js";
import { fuzzSettings, mutatedText } from "../support/fuzz.js";
import { author, Driver, HUB, idOf, policyOf, SERVICE, TALKER } from "./support.js";

test.each([
  [`matrix:u/ann:${HUB}`, `@ann:${HUB}`],
  ["matrix:u/Ann:b.test:8448", "@Ann:b.test:8448"],
  ["matrix:u/a%2Fb=c+d:b.test", "@a/b=c+d:b.test"],
  ["matrix:u/100%25:b.test", "@100%:b.test"],
  ["matrix:u/ann:%5B::1%5D", "@ann:[::1]"],
  ["matrix:u/_mimi:b.test", "@_mimi:b.test"],
  ["mimi://a.test/u/A_b", `@_mimi_mimi=3a//a.test/u/_a__b:${HUB}`],
  [new Uint8Array([0xff, 0]), `@_mimi_=ff=00:${HUB}`],
])("%s is %s, and back", (user, id) => {
  expect(idOf(user)).toBe(id);
  expect(userOfId(id, HUB)).toEqual(user);
});

const MISSPELLED = [
  ...["%61nn:b.test", "ann%3Ab.test", "a%2fb:b.test", "a/b:b.test", "ann:b.test?action=chat", "ann:b.test#x"],
  ...[
    "ann",
    ":b.test",
    "ann:",
    "ann:b..test",
    "ann:b.test\n",
    "a%00:b.test",
    "%C3%A9:b.test",
    "é:b.test",
    "%:b.test",
  ],
  ...[`Ann:${HUB}`, "ann:HUB.test", SERVICE.slice(1), `_mimi_ann:${HUB}`, `${"a".repeat(250)}:b.test`],
].map((rest) => `matrix:u/${rest}`);

test.each([...MISSPELLED, "MATRIX:u/ann:b.test", "@ann:b.test"])("%j is a ghost", (user) => {
  expect(idOf(user)).toMatch(/^@_mimi[_.].+:hub\.test$/);
});

test.each([
  SERVICE,
  `@_mimi_:${HUB}`,
  `@_mimi_=61:${HUB}`,
  `@_mimi__1:${HUB}`,
  `@Ann:${HUB}`,
  "@é:b.test",
  "ann",
  "",
])("no user has the ID %j", (id) => expect(userOfId(id, HUB)).toBeUndefined());

test("an ID is valid and leads back to its user alone", () => {
  const samples = [...MISSPELLED, `matrix:u/ann:${HUB}`, "matrix:u/a%2Fb:b.test", "a".repeat(238)];
  const user = fc.oneof(
    mutatedText(samples, ["%", "%2F", "_mimi", ":", "=", "A"]).map((text) => Buffer.from(text)),
    fc.uint8Array({ minLength: 1, maxLength: 120, size: "max" }),
  );
  const owners = new Map();
  const holds = fc.property(user, (bytes) => {
    fc.pre(bytes.length > 0);
    const [id, hex] = [idOf(bytes), Buffer.from(bytes).toString("hex")];
    expect(id.endsWith(`:${HUB}`) ? isModernUserId(id) : isUserId(id)).toBe(true);
    expect(owners.get(id) ?? hex).toBe(hex);
    owners.set(id, hex);
    expect(userOfId(id, HUB)).toEqual(
      isHashedId(id) && id.endsWith(`:${HUB}`) ? undefined : canonicalUser(bytes),
    );
  });
  fc.assert(holds, fuzzSettings());
});

test("a native user's role is published, whichever character starts its historical ID", async () => {
  const characters = Array.from({ length: 94 }, (_, at) => String.fromCharCode(33 + at));
  const localparts = [...characters.filter((one) => one !== ":"), "@@", "@a", "@".repeat(247)];
  const ids = localparts.map((localpart) => `@${localpart}:b.test`);
  const users = ids.map((id) => userOfId(id, HUB));
  const driver = new Driver(policyOf(users.map((user) => [user, TALKER])));
  const { state } = driver.room.matrix;
  const published = state.events("org.mimi_policy.participant");
  expect(published.map(({ pdu }) => actionOfEvent(pdu, state).target).sort()).toEqual(ids.sort());
  expect(reconcileRoom(driver.room, author).events).toEqual([]);
  driver.change((update) => update.remove("matrix:u/@a:b.test"));
  expect(driver.content("org.mimi_policy.participant", ":a:b.test")).not.toHaveProperty("role_index");
  await driver.expectAccepted();
});

test("the room leads from a hashed ID back to a user of any length, while it is listed", async () => {
  const users = ["a".repeat(1000), "A".repeat(1000), { hex: "ff".repeat(1000) }, "b".repeat(100_000)];
  const driver = new Driver(policyOf(users.map((user) => [user, TALKER])));
  for (const { user } of driver.room.policy.participants())
    expect(userOf(driver.room, idOf(user))).toEqual(user);
  driver.change((update) => update.remove(users[0]));
  expect(userOf(driver.room, idOf(users[0]))).toBeUndefined();
  await driver.expectAccepted();
});

test("a server name that leaves no room for a ghost is refused", () => {
  const key = signingKey("a".repeat(184), "ed25519:1", new Uint8Array(32));
  expect(() => projectRoom(policyOf(), { key, now: 0 })).toThrow(/no room for a ghost/);
});
