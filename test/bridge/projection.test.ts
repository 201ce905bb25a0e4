import { describe, expect, test } from "vitest";
import { closeRoom, replaceRoom } from "../../src/bridge/end-of-life.js";
import { atOnce } from "../../src/bridge/gradual.js";
import { reconcileRoom } from "../../src/bridge/reconcile.js";
import { projectRoom, restoreBridgedRoom } from "../../src/hub/index.js";
import { createRoom } from "../../src/index.js";
import { appendEvents, appendRedaction, signingKey } from "../../src/matrix/index.js";
import { authorFor, membership, Server, VERSIONS } from "../matrix/support.js";
import {
  abilitiesIn,
  author,
  BANNED,
  Driver,
  HUB,
  idOf,
  meaningOf,
  movesAmong,
  outline,
  OWNER,
  policyOf,
  role,
  ROLES,
  RULER,
  RULING,
  SERVICE,
  TALKER,
} from "./support.js";

const [ann, bob, ghost] = [`matrix:u/ann:${HUB}`, "matrix:u/bob:b.test", "mimi://c.test/u/gus"];
const everyKind = () => policyOf([ann, bob, ghost].map((user) => [user, TALKER]));
const TRUNCATED = "org.mimi_policy.truncated";

describe("an update", () => {
  test("names its actor in each event, and writes no more than it must", () => {
    const driver = new Driver(everyKind());
    const named = driver.change((update) => update.metadata({ name: "Tea" }).ban(ghost));
    expect(outline(named)).toEqual([
      [SERVICE, "ban", idOf(ghost)],
      "m.room.name",
      "org.mimi_policy.metadata",
    ]);
    for (const { content } of named)
      expect(content["org.mimi_policy.actor"]).toEqual({ user_id: idOf(OWNER), uri: OWNER });
    expect(outline(driver.change((update) => update.metadata({ subject: "Green" })))).toEqual([
      "m.room.topic",
    ]);
    expect(driver.change((update) => update.updateComponent("roles_list", { roles: ROLES }))).toEqual([]);
  });

  test("that removes only clients changes no membership", () => {
    const driver = new Driver(everyKind());
    expect(driver.change((update) => update.addClient(ghost))).toEqual([]);
    expect(driver.change((update) => update.kick(ghost))).toEqual([]);
    expect(driver.membership(ghost)).toBe("join");
  });

  test("that renames the banned role lets its users back in, and the reverse", async () => {
    const driver = new Driver(
      policyOf([
        [bob, BANNED],
        [ghost, BANNED],
      ]),
    );
    const rename = (role_name) => {
      driver.change((update) =>
        update.updateComponent("roles_list", { roles: ROLES.with(0, { ...ROLES[0], role_name }) }),
      );
      return [bob, ghost].map((user) => driver.membership(user));
    };
    expect([rename("quiet"), rename("banned")]).toEqual([
      ["invite", "join"],
      ["ban", "ban"],
    ]);
    await driver.expectAccepted();
  });

  test("that replaces 4,096 roles wholesale reaches the state of a fresh projection", () => {
    const others = (from) =>
      Array.from({ length: 4092 }, (_, at) =>
        role(
          from + at,
          RULING.filter((_, bit) => (at >> bit) & 1),
        ),
      );
    const driver = new Driver(policyOf([], { roles: [...ROLES, ...others(10)] }));
    driver.change((update) => update.updateComponent("roles_list", { roles: [...ROLES, ...others(4000)] }));
    expect(driver.content("org.mimi_policy.role", "4000").role_index).toBe(4000);
    expect(driver.content("org.mimi_policy.role", "10").role_index).toBeUndefined();
    expect(meaningOf(driver.room.matrix)).toEqual(
      meaningOf(projectRoom(driver.room.policy, author).room.matrix),
    );
  }, 60_000);
});

describe("what is too long for an event", () => {
  test.each(["a", "\u{1f375}", "\u0001", '"'])(
    "a name of %j is cut between characters, whoever sets it",
    (character) => {
      const owner = new Uint8Array(1024).fill(0xff);
      const key = signingKey("s".repeat(183), "ed25519:1", new Uint8Array(32));
      const name = character.repeat(100_000);
      const { room } = projectRoom(
        createRoom({ uri: "r", owner, name }),
        { key, now: 0 },
        { actor: owner, version: "10" },
      );
      const { content } = room.matrix.state.get("m.room.name").pdu;
      expect(name.startsWith(content.name) && content.name.isWellFormed() && content[TRUNCATED]).toBe(true);
      expect(Buffer.byteLength(JSON.stringify(content.name))).toBeGreaterThan(59_900);
      expect(room.policy.component("room_metadata").room_name).toBe(name);
    },
  );

  test("a role keeps the fields that fit", async () => {
    const moves = movesAmong(...Array(200).keys());
    const huge = role(9, ["canSendMessage"], {
      ...moves,
      role_name: { hex: "ff".repeat(50_000) },
      role_description: "d".repeat(99_999),
    });
    const driver = new Driver(policyOf([], { roles: [...ROLES, huge] }));
    const content = driver.content("org.mimi_policy.role", "9");
    expect(content).toMatchObject({
      role_index: 9,
      role_capabilities: ["canSendMessage"],
      [TRUNCATED]: true,
    });
    expect([content.role_name, content.authorized_role_changes]).toEqual([undefined, undefined]);
    await driver.expectAccepted();
  });
});

const sharing = {
  history_sharing: "optional",
  roles_that_can_share: [RULER],
  automatically_share: true,
  max_time_period: 2 ** 32 - 1,
};

test.each([
  [sharing, "shared"],
  [{ ...sharing, history_sharing: "required" }, "shared"],
  [{ ...sharing, max_time_period: 86_400 }, "joined"],
  [{ ...sharing, automatically_share: false }, "joined"],
  [{ ...sharing, roles_that_can_share: [] }, "joined"],
  [{ history_sharing: "forbidden" }, "joined"],
])("the history policy %j gives the visibility %s, until it is removed", (policy, visibility) => {
  const driver = new Driver(policyOf());
  const after = (build) => {
    expect(driver.change(build)).toHaveLength(visibility === "shared" ? 1 : 0);
    return driver.content("m.room.history_visibility").history_visibility;
  };
  expect(after((update) => update.updateComponent("chat_history_policy", policy))).toBe(visibility);
  expect(after((update) => update.removeComponent("chat_history_policy"))).toBe("joined");
});

test("rooms made in one millisecond have different IDs", () => {
  for (const version of VERSIONS) {
    const idFor = (uri, identity) =>
      projectRoom(createRoom({ uri, owner: OWNER }), author, { version, identity }).room.matrix.id;
    expect(new Set([idFor("a"), idFor("b"), idFor("a", "again")]).size).toBe(3);
  }
});

test("only a room of the service user's can be restored", () => {
  expect(() => restoreBridgedRoom(policyOf(), Server.withRoom().room)).toThrow(
    /not created by a hub's service user/,
  );
});

test("reconciling mends what other events have changed", async () => {
  const driver = new Driver(everyKind(), { version: "10" });
  const wanted = meaningOf(driver.room.matrix);
  const drift = ({ room: matrix, events }) => driver.keep({ room: { ...driver.room, matrix }, events });
  drift(appendEvents(driver.room.matrix, [membership(idOf(bob), "leave")], authorFor(idOf(bob))));
  const again = reconcileRoom(driver.room, author, [idOf(bob), idOf(ann), SERVICE]);
  expect(outline(driver.keep(again))).toEqual([[SERVICE, "invite", idOf(bob)]]);

  const target = driver.room.matrix.state.get("m.room.power_levels");
  drift(appendRedaction(driver.room.matrix, { sender: SERVICE, target }, author));
  drift(appendEvents(driver.room.matrix, [membership(SERVICE, "invite", "@é:b.test")], author));
  expect(outline(driver.keep(reconcileRoom(driver.room, author)))).toEqual([
    [SERVICE, "leave", "@é:b.test"],
    "m.room.power_levels",
  ]);
  expect(meaningOf(driver.room.matrix)).toEqual(wanted);
});

describe.each(VERSIONS)("a room of version %s", (version) => {
  function started() {
    const driver = new Driver(everyKind(), { version, encrypted: true });
    driver.act({ type: "join", sender: idOf(ann), profile: { displayname: "Ann" } });
    driver.act({ type: "ban", sender: idOf(OWNER), target: "@spam:c.test", reason: "spam" });
    return driver;
  }
  const abilities = ({ room: { matrix } }) =>
    [OWNER, ann, bob].map((user) => abilitiesIn(matrix, matrix.state, idOf(user)));

  test("is closed for good", async () => {
    const driver = started();
    driver.keep(atOnce(closeRoom(driver.room, author, { actor: OWNER, reason: "over" })));
    expect(abilities(driver)).toEqual([[], [], []]);
    expect(driver.content("m.room.member", idOf(ann))).toMatchObject({ membership: "leave", reason: "over" });
    expect(driver.act({ type: "join", sender: idOf(ann) }).message).toMatch(/closed/);
    expect(() => driver.change((update) => update.add("new", TALKER))).toThrow(/closed/);
    await driver.expectAccepted();
  });

  test("is replaced by one with the same policy", async () => {
    const driver = started();
    const { old, replacement } = atOnce(
      replaceRoom(driver.room, author, {
        version: version === "12" ? "11" : "12",
        actor: OWNER,
      }),
    );
    driver.keep(old);
    expect(driver.content("m.room.tombstone").replacement_room).toBe(replacement.room.matrix.id);
    expect(abilities(driver)).toEqual([["join"], ["join"], []]);
    await driver.expectAccepted();

    driver.log = [];
    driver.keep(replacement);
    expect(driver.content("m.room.create").predecessor.room_id).toBe(old.room.matrix.id);
    expect(driver.content("m.room.encryption").algorithm).toBe("org.mimi_policy.mls");
    expect(driver.content("m.room.member", idOf(ann))).toMatchObject({
      membership: "invite",
      displayname: "Ann",
    });
    expect(driver.content("m.room.member", "@spam:c.test")).toMatchObject({
      membership: "ban",
      reason: "spam",
    });
    await driver.expectAccepted();
  });
});
