import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { preauthorizedRole } from "../../src/index.js";
import { CLAIMS, depthOf, EVERYTHING, explore, newRoles, roleIndexes, tryMove } from "./brute-force.js";
import { EARLY, findingsOf, roomOf } from "./support.js";

const RUNS = Number(process.env.FUZZ_RUNS ?? 20);
const SEED = Number(process.env.FUZZ_SEED ?? 6);
const ROLES = [1, 2, 3, 4];
const PRIVILEGES = ["canRemoveParticipant", "canChangeUserRole", "canUnBan", "canBan", "canKick"];

const chance = (percent) => fc.noBias(fc.nat(99)).map((roll) => roll >= 100 - percent);
const some = (items, percent) =>
  fc.tuple(...items.map(() => chance(percent))).map((picks) => items.filter((_, at) => picks[at]));
const rarely = (value, percent) =>
  fc.tuple(chance(percent), value).map(([isSet, chosen]) => (isSet ? chosen : undefined));

/** Random policies with four roles. `wild` adds what the brute force does not try: clients' limits and rewriting. */
function sketches(profile, { limits = false, wild = false } = {}) {
  const isEarly = profile === EARLY;
  const passages = isEarly
    ? ["canAddSelf", "canUseJoinLink", "canSendMLSExternalProposal"]
    : ["canBan", "canJoinIfPreauthorized", "canChangeOwnRole"];
  const capabilities = [
    "canAddParticipant",
    "canRemoveParticipant",
    "canChangeUserRole",
    "canUnBan",
    "canKick",
    "canRemoveSelf",
    ...passages,
  ];
  const rewriting = isEarly
    ? ["canChangeOtherPolicyAttribute"]
    : ["canChangeRoleDefinitions", "canChangePreauthorizedUserList"];
  const places = [0, ...ROLES];
  const limit = (isOn, min, max) => rarely(fc.integer({ min, max }), isOn ? 25 : 0);
  const role = (name, percent) =>
    fc.record({
      name: fc.constant(name),
      can: fc.tuple(some(capabilities, percent), some(rewriting, wild ? 20 : 0)).map((lists) => lists.flat()),
      moves: fc.record(Object.fromEntries(places.map((from) => [from, some(places, 35)]))),
      min: limit(limits, 1, 1),
      max: limit(limits, 1, 2),
      minActive: limit(wild, 0, 1),
      maxActive: limit(wild, 1, 2),
    });
  const outsider = fc.record({
    can: some(["canOpenJoin", "canUseJoinCode"], 25),
    moves: fc.record({ 0: some(ROLES, 30) }),
  });
  return fc.record({
    profile: fc.constant(profile),
    roles: fc.record({
      ...(!isEarly && { 0: outsider }),
      1: role("banned", 25),
      2: role("r2", 35),
      3: role("r3", 45),
      4: role("r4", 70),
    }),
    users: fc
      .array(fc.constantFrom(...ROLES), { minLength: 1, maxLength: 3 })
      .map((roles) => Object.fromEntries(roles.map((index, at) => [`u${at}`, index]))),
    preauth: fc.array(
      fc.tuple(fc.constantFrom(...ROLES), fc.constantFrom(["a"], ["b"], [])).map((entry) => entry.flat()),
      { maxLength: 2 },
    ),
    idle: some(["u0", "u1"], wild ? 30 : 0),
    base: fc.record({ max_users: limit(wild, 1, 4).map((count) => count ?? null) }),
  });
}

/** Runs a property that gives whether its case, or each part of it, had the fault, and requires cases of both kinds. */
function check(arbitrary, property, runs = RUNS) {
  const outcomes = new Set();
  fc.assert(
    fc.property(
      fc.noBias(arbitrary),
      (sketch) => void [property(sketch)].flat().forEach((one) => outcomes.add(one)),
    ),
    { seed: SEED, numRuns: runs, endOnFailure: true },
  );
  expect([...outcomes].sort()).toEqual([false, true]);
}

const staffed = (sketch) =>
  roomOf({
    ...sketch,
    users: Object.fromEntries(
      ROLES.flatMap((role) => [
        [`a${role}`, role],
        [`b${role}`, role],
      ]),
    ),
  });
const usersOf = (room) => [...room.participants()].map(({ user }) => user);
const holds = (room, role, capability) => room.roleTable.holds(role, capability);

/** The roles that a sender who is not listed acts in, if it may send at all. */
function externalRoles(room, means) {
  const roles = means(null).flatMap(({ claims = [] }) => preauthorizedRole(room, claims) ?? []);
  return roles.filter((role) => room.profile !== EARLY || holds(room, role, "canSendMLSExternalProposal"));
}

describe.each(["room-policy", EARLY])("in %s", { timeout: 600_000 }, (profile) => {
  test("every witness replays, and ends where its finding says", () =>
    check(
      sketches(profile, { limits: true, wild: true }),
      (sketch) => {
        const room = roomOf(sketch);
        const findings = findingsOf(room);
        for (const { rule, role, witness, end } of findings) {
          if (rule === "role_gain") expect(witness).not.toEqual([]);
          if (rule === "trapped") expect(end.roster.headcount(role).participants).toBeGreaterThan(0);
          if (rule === "no_administrator")
            expect(
              end.roster
                .heldRoles()
                .filter((held) => held !== 1 && holds(end, held, "canChangeRoleDefinitions")),
            ).toEqual([]);
        }
        return findings.some(({ witness }) => witness.length > 1);
      },
      RUNS * 4,
    ));

  // With count limits the analyzer may find more, since it also tries commits of several moves.
  describe.each([false, true])("with count limits %s, a brute-force search agrees on", (limits) => {
    const agree = (finding, depth) => {
      if (!limits || depth < Infinity) expect(finding !== undefined).toBe(depth < Infinity);
      if (finding) expect(finding.witness.length).toBeLessThanOrEqual(depth);
      return depth < Infinity;
    };

    test("unreachable roles", () =>
      check(sketches(profile, { limits }), (sketch) => {
        const room = roomOf(sketch);
        const left = new Set(
          roleIndexes(room).filter((role) => role !== 1 && !externalRoles(room, CLAIMS).includes(role)),
        );
        depthOf(explore(room, usersOf(room), { means: EVERYTHING }), (next) => {
          for (const role of next.roster.heldRoles()) left.delete(role);
          return left.size === 0;
        });
        const reported = findingsOf(room).flatMap(({ rule, role }) =>
          rule === "unreachable_role" ? role : [],
        );
        expect(reported).toEqual(limits ? reported.filter((role) => left.has(role)) : [...left]);
        return left.size > 0;
      }));

    test("escalation", () =>
      check(sketches(profile, { limits }), (sketch) => {
        const room = staffed(sketch);
        const findings = findingsOf(room).filter(
          ({ code, severity }) => code === "escalation" && severity === "error",
        );
        const anonymous = externalRoles(room, () => [{}]);
        const gains = (roles, wanted) => roles.some((role) => wanted.some((one) => holds(room, role, one)));
        const open = new Set(anonymous);
        for (const [next] of explore(room, [])) for (const role of newRoles(next)) open.add(role);
        const direct = depthOf(explore(room, []), (next) => gains(newRoles(next), PRIVILEGES));
        const isOpen = agree(
          findings.find(({ rule }) => rule === "outsider_gain"),
          direct === Infinity && gains(anonymous, PRIVILEGES) ? 1 : direct,
        );
        // Whatever else it may be, a role's gain is not reported if any outsider has it.
        if (limits && findings.some(({ rule }) => rule === "outsider_gain")) return isOpen;
        const byRole = ROLES.map((role) => {
          const lacked = [...PRIVILEGES, "canAddParticipant"].filter((one) => !gains([role, ...open], [one]));
          const by = (party) => depthOf(explore(room, party), (next) => gains(newRoles(next, party), lacked));
          const promotes = ROLES.some((from) =>
            ROLES.some(
              (to) =>
                gains(
                  [to],
                  lacked.filter((one) => !holds(room, from, one)),
                ) && tryMove(room, `a${role}`, `b${from}`, to),
            ),
          );
          return agree(
            findings.find((finding) => finding.rule === "role_gain" && finding.role === role),
            promotes ? 1 : by([`a${role}`, `b${role}`]),
          );
        });
        return [isOpen, ...byRole];
      }));

    test("ban evasion", () =>
      check(sketches(profile, { limits }), (sketch) => {
        const room = staffed(sketch);
        const depth = depthOf(
          explore(room, ["a1", "b1"], { means: EVERYTHING, chosen: "a1" }),
          (next) => next.roleOf("a1") > 1,
        );
        return agree(
          findingsOf(room).find(({ rule }) => rule === "banned_returns"),
          depth,
        );
      }));

    test("lock-out", () =>
      check(sketches(profile, { limits }), (sketch) => {
        // Role 4 alone administers: it may replace the roles, and no other may appoint.
        const powers =
          profile === EARLY
            ? [
                "canChangeOtherPolicyAttribute",
                "canAddParticipant",
                ...PRIVILEGES.filter((one) => one !== "canBan"),
              ]
            : ["canChangeRoleDefinitions"];
        const roles = structuredClone(sketch.roles);
        for (const role of Object.values(roles))
          role.can = role.can.filter((one) => one !== "canChangeUserRole");
        roles[4].can = [...new Set([...roles[4].can, ...powers])];
        const room = roomOf({ ...sketch, roles, users: { ...sketch.users, u0: 4 } });
        const isHeld = (next) => next.roster.headcount(4).participants > 0;
        const recover = (next) =>
          explore(next, usersOf(next), { means: CLAIMS, accounts: ["late1", "late2", "late3"] });
        const isLost = (next) => !isHeld(next) && depthOf(recover(next), isHeld) === Infinity;
        const rooms = explore(room, usersOf(room), { means: EVERYTHING, accounts: ["new1"] });
        const depth = externalRoles(room, CLAIMS).includes(4) ? Infinity : depthOf(rooms, isLost);
        const finding = findingsOf(room).find(({ rule }) => rule === "no_administrator");
        if (finding) expect(isLost(finding.end)).toBe(true);
        // Removing each other takes a commit of two moves.
        return finding?.severity === "warning" && depth === Infinity ? true : agree(finding, depth);
      }));
  });
});
