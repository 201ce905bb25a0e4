import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { reconcileRoom } from "../../src/bridge/reconcile.js";
import { projectRoom, restoreBridgedRoom, userOf } from "../../src/hub/index.js";
import { authorize, roomFromJson, updateFromJson } from "../../src/index.js";
import { restoreRoom } from "../../src/matrix/index.js";
import { VERSIONS } from "../matrix/support.js";
import { USERS } from "../support/arbitrary-room.js";
import { scenario } from "../support/arbitrary-update.js";
import { fuzzSettings } from "../support/fuzz.js";
import { roomFile } from "../support/reference-room.js";
import { CAPABILITIES, PROFILES } from "../support/reference-wire.js";
import { abilitiesIn, author, Driver, HUB, idOf, meaningOf, policyAllows } from "./support.js";

// The generators' users, renamed to one of each kind that the bridge tells apart.
const RENAMED = {
  ann: `matrix:u/ann:${HUB}`,
  Ann: "matrix:u/Ann:b.test",
  7: "matrix:u/%41nn:b.test",
  "\u00e9": "matrix:u/@eve:c.test",
  "e\u0301": `mimi://a.test/u/${"e".repeat(1000)}`,
};
const rename = (user) => (typeof user === "string" && Object.hasOwn(RENAMED, user) ? RENAMED[user] : user);
const users = USERS.map((user) => (user.hex ? new Uint8Array(Buffer.from(user.hex, "hex")) : rename(user)));

const CONTENT = /^can(React|Delete(Own|Other|Any|Reaction)|UploadVideo|JoinCall|Knock)/;

/** Renames the users of a room or update file, and gives each role the next of some sets of capabilities. */
function varied(file, nextSet) {
  return JSON.parse(JSON.stringify(file), (key, value) => {
    if (key === "role_capabilities") return [...value, ...nextSet()];
    return key === "user" ? rename(value) : value;
  });
}

/** The generators aim by their own names. */
function plainOf(policy, start, roles) {
  const original = (user) => USERS[users.findIndex((known) => String(known) === String(user))];
  const participants = [...policy.participants()].map(({ user, role }) => ({
    user: original(user),
    role_index: role,
  }));
  return {
    ...start,
    components: { ...start.components, roles_list: roles, participant_list: { participants } },
    clients: policy.clients().map(({ leaf, user }) => ({ leaf, user: original(user) })),
  };
}

function expectNoMoreThan(policies, matrix, state) {
  for (const user of [...users, "matrix:u/stranger:d.test"]) {
    const abilities = abilitiesIn(matrix, state, idOf(user));
    const excess = abilities.filter((it) => !policies.some((policy) => policyAllows(policy, user, it)));
    if (excess.length > 0) expect({ user, excess }).toBeUndefined();
  }
}

describe.each(PROFILES)("random rooms and updates in %s", (profile) => {
  const capabilities = Object.keys(CAPABILITIES[profile]).filter((name) => CONTENT.test(name));
  const sets = fc.array(fc.oneof(fc.subarray(capabilities), fc.constant(capabilities)), {
    minLength: 7,
    maxLength: 7,
  });

  test("are accepted, permit no more than the policy, and reach the state of a fresh projection", async () => {
    const seen = new Set();
    const drawn = [scenario(profile, 60), sets, fc.constantFrom(...VERSIONS), fc.nat(4)];
    const holds = fc.asyncProperty(...drawn, async ([start, updates], sets, version, roll) => {
      let turn = 0;
      const nextSet = () => sets[turn++ % sets.length];
      const options = { version, federate: roll > 0, identity: "room" };
      const driver = new Driver(roomFromJson(roomFile(varied(start, nextSet))), options);
      let { roles_list: roles } = start.components;
      for (const { stateAfter } of driver.log)
        expectNoMoreThan([driver.room.policy], driver.room.matrix, stateAfter);

      for (const [at, aim] of updates.entries()) {
        const before = driver.room.policy;
        const file = aim(plainOf(before, start, roles));
        const update = updateFromJson(varied(file, nextSet), before);
        if (!authorize(before, update).allowed) continue;
        roles = file.proposals.findLast(({ component }) => component === "roles_list")?.update ?? roles;
        if (at % 7 === 0) {
          const { state, extremities } = driver.room.matrix;
          driver.room = restoreBridgedRoom(before, restoreRoom(state.events(), extremities));
        }
        const written = driver.log.length;
        for (const { type, content } of driver.apply(update)) seen.add(content.membership ?? type);
        const { policy, matrix } = driver.room;
        let policies = [before, policy];
        for (const { event, stateAfter } of driver.log.slice(written)) {
          // Only departures may come before the state follows the new policy alone.
          if (!["leave", "ban"].includes(event.pdu.content.membership)) policies = [policy];
          expectNoMoreThan(policies, matrix, stateAfter);
        }
        expectNoMoreThan([policy], matrix, matrix.state);
        expect(reconcileRoom(driver.room, author).events).toEqual([]);
      }

      const { policy, matrix } = driver.room;
      expect(meaningOf(matrix)).toEqual(meaningOf(projectRoom(policy, author, options).room.matrix));
      for (const { user } of policy.participants()) {
        const isNative = !idOf(user).startsWith("@_mimi");
        const membership = policy.isBanned(user) ? "ban" : isNative ? "invite" : "join";
        expect(driver.membership(user)).toBe(
          options.federate || idOf(user).endsWith(HUB) ? membership : undefined,
        );
        expect(userOf(driver.room, idOf(user))).toEqual(user);
      }
      await driver.expectAccepted();
    });
    await fc.assert(holds, { ...fuzzSettings(30), endOnFailure: true });
    const wanted = [
      "join",
      "invite",
      "leave",
      "ban",
      "m.room.power_levels",
      "m.room.name",
      "org.mimi_policy.role",
    ];
    expect(wanted.filter((kind) => !seen.has(kind))).toEqual([]);
  }, 0);
});
