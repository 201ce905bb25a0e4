import { describe, expect, test } from "vitest";
import { reconcileRoom } from "../../src/bridge/reconcile.js";
import { relayIfNeeded } from "../../src/bridge/relay.js";
import { restoreBridgedRoom } from "../../src/hub/index.js";
import { createRoom } from "../../src/index.js";
import {
  abilitiesIn,
  author,
  Driver,
  idOf,
  many,
  MUTED,
  outline,
  OWNER,
  policyOf,
  role,
  ROLES,
  RULER,
  SERVICE,
  TALKER,
} from "./support.js";

const abilitiesOf = ({ room: { matrix } }, user) => abilitiesIn(matrix, matrix.state, idOf(user));
const levelsOf = (driver) => driver.content("m.room.power_levels");
const SENDING = ["m.room.message", "m.room.encrypted", "org.example.anything"];

describe("roles", () => {
  test("that nest lose nothing", () => {
    const roles = ["guest", "speaker", "moderator"];
    const participants = roles.map((role) => ({ user: role, role }));
    const driver = new Driver(createRoom({ uri: "r", owner: OWNER, template: "moderated", participants }));
    const speaking = ["join", ...SENDING, "m.reaction", "m.room.redaction", "m.video"];
    expect(roles.map((user) => abilitiesOf(driver, user))).toEqual([
      ["join", "m.reaction"],
      speaking,
      [...speaking, "redact"],
    ]);
  });

  test("that do not nest keep sending, and lose the rest", () => {
    const roles = [
      ...ROLES,
      role(5, ["canSendMessage"]),
      role(6, ["canReactToMessage"]),
      role(7, ["canReactToMessage"]),
    ];
    const driver = new Driver(
      policyOf(
        [
          ["sender", 5],
          ["reactor", 6],
          ["both", TALKER],
        ],
        { roles },
      ),
    );
    expect(abilitiesOf(driver, "sender")).toEqual(["join", ...SENDING]);
    expect(abilitiesOf(driver, "reactor")).toEqual(["join"]);
    expect(abilitiesOf(driver, "both")).toEqual(["join", ...SENDING, "m.reaction"]);
  });
});

test("one update takes users out, then sets the levels, then lets users in", () => {
  const [gone, fresh] = ["matrix:u/gone:b.test", "matrix:u/fresh:b.test"];
  const driver = new Driver(policyOf([[gone, MUTED], ...many(3, String, TALKER)]));
  expect(outline(driver.change((update) => update.add(fresh, MUTED).remove(gone)))).toEqual([
    [SERVICE, "leave", idOf(gone)],
    "m.room.power_levels",
    ...["org.mimi_policy.participant", "org.mimi_policy.participant"],
    [SERVICE, "invite", idOf(fresh)],
  ]);
});

describe("exceptions that do not fit", () => {
  // Long IDs fill an event with few users.
  const remote = (kind) => (at) => `matrix:u/${kind}${String(at).padStart(200, "0")}:b.test`;
  const ghost = (kind) => (at) => `${kind}${String(at).padStart(200, "0")}`;

  test("leave out the hub's own users before remote ones", () => {
    const pairs = [
      ...many(400, ghost("t"), TALKER),
      ...many(200, ghost("m"), MUTED),
      ...many(150, remote("r"), RULER),
    ];
    const driver = new Driver(policyOf(pairs));
    expect(Object.keys(levelsOf(driver).users).sort()).toEqual(
      [OWNER, ...pairs.slice(600).map(([user]) => user)].map(idOf).sort(),
    );
  });

  test("lower the default for remote users below it, and raise it again", async () => {
    const driver = new Driver(
      policyOf([...many(400, ghost("t"), TALKER), ...many(268, remote("m"), MUTED)]),
      { version: "10" },
    );
    const defaults = [];
    const step = (build) => {
      driver.change(build);
      defaults.push(levelsOf(driver).users_default);
      expect(abilitiesOf(driver, remote("m")(0))).toEqual(["join"]);
      const { policy, matrix } = driver.room;
      expect(reconcileRoom(restoreBridgedRoom(policy, matrix), author).events).toEqual([]);
    };
    for (let at = 268; at < 278; at++) step((update) => update.add(remote("m")(at), MUTED));
    for (let at = 268; at < 278; at++) step((update) => update.remove(remote("m")(at)));
    expect(defaults.filter((level, at) => level !== defaults[at - 1])).toEqual([15, 0, 15]);
    await driver.expectAccepted();
  }, 60_000);

  test("in a room of 20,000 with 5,000 rulers, leave a one-user update one event", () => {
    const user = (kind) => (at) => (at % 2 ? `mimi://a.test/u/${kind}${at}` : `matrix:u/${kind}${at}:b.test`);
    const driver = new Driver(
      policyOf([...many(15_000, user("talker"), TALKER), ...many(5000, user("long-named-ruler"), RULER)]),
    );
    expect(driver.log.filter(({ event }) => Buffer.byteLength(JSON.stringify(event.pdu)) >= 65_000)).toEqual(
      [],
    );
    expect(abilitiesOf(driver, user("talker")(0))).toEqual(["join", ...SENDING, "m.reaction"]);
    for (const at of [0, 1])
      expect(driver.change((update) => update.setRole(user("talker")(at), RULER))).toHaveLength(1);
  }, 120_000);
});

test("the service user relays only what a joined local user's level cannot send, and never state", () => {
  const bob = "matrix:u/bob:b.test";
  const { room } = new Driver(
    policyOf([
      ["muted", MUTED],
      ["talker", TALKER],
      [bob, MUTED],
    ]),
  );
  const relayed = (user, fields = {}, redactsOther = false) =>
    relayIfNeeded(
      room,
      { type: "m.room.message", sender: idOf(user), content: { body: "hi" }, ...fields },
      redactsOther,
    );
  expect(relayed("muted")).toMatchObject({
    sender: SERVICE,
    content: { body: "hi", "org.mimi_policy.actor": { uri: "muted" } },
  });
  expect(relayed("talker", { type: "m.room.redaction" }, true).sender).toBe(SERVICE);
  expect(relayed(OWNER, { type: "m.room.redaction" }, true).sender).toBe(idOf(OWNER));
  for (const user of ["talker", "stranger", bob]) expect(relayed(user).sender).toBe(idOf(user));
  expect(relayed("muted", { state_key: "" }).sender).toBe(idOf("muted"));
});
