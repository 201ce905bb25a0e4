import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { can, InputError, preauthorizedRole, roomFromJson } from "../../src/index.js";
import { userFromJson } from "../../src/policy/user.js";
import * as arbitrary from "../support/arbitrary-room.js";
import { fuzzSettings } from "../support/fuzz.js";
import { holds, listedRole, matchingRoles, roomFile } from "../support/reference-room.js";
import { CAPABILITIES, CURRENT, EARLY, PROFILES } from "../support/reference-wire.js";
import { claim, preauth, role, smallRoom } from "../support/small-room.js";

const utf8 = (text) => new TextEncoder().encode(text);

describe.each(PROFILES)("in %s", (profile) => {
  test("`can` and `preauthorizedRole` agree with the reference", () => {
    const property = fc.property(fc.noBias(arbitrary.room(profile)), arbitrary.claims, (plain, claims) => {
      const room = roomFromJson(roomFile(plain));
      expect(preauthorizedRole(room, claims)).toBe(matchingRoles(plain, claims)[0]);
      const capabilities = arbitrary.capabilitiesOf(profile);
      for (const user of arbitrary.USERS) {
        const index = listedRole(plain, user) ?? (profile === CURRENT ? 0 : undefined);
        const wanted = capabilities.filter((capability) => holds(plain, index, capability));
        const held = (form) => capabilities.filter((it) => can(room, userFromJson(user), form(it)));
        expect(held((name) => name)).toEqual(wanted);
        expect(held((name) => CAPABILITIES[profile][name] ?? name)).toEqual(wanted);
      }
    });
    fc.assert(property, fuzzSettings(100));
  }, 0);

  const room = roomFromJson(
    smallRoom(profile, {
      roles: [
        role(profile, 0, "zero", { caps: "canKnock" }),
        role(profile, 2, "member", { caps: "canAddParticipant" }),
      ],
      users: { "\u00e9": 2 },
      preauth_list: preauth(profile, [0, claim("a"), claim("b")], [2, claim("a")]),
    }),
  );

  test("a user is its bytes", () => {
    expect(
      ["\u00e9", utf8("\u00e9"), "e\u0301", Uint8Array.of(0xe9)].map((user) =>
        can(room, user, "canAddParticipant"),
      ),
    ).toEqual([true, true, false, false]);
  });

  test("a non-participant holds role 0's capabilities only in room-policy", () => {
    expect(can(room, "eve", "canKnock")).toBe(profile === CURRENT);
  });

  test("a non-participant is not banned", () => expect(room.isBanned("eve")).toBe(false));

  test("what is no capability of the profile is not held", () => {
    const foreign = profile === EARLY ? "canBan" : "canAddSelf";
    for (const capability of [foreign, "constructor", "0", 0x10000, 0.5, -1, NaN, undefined])
      expect(can(room, "\u00e9", capability), String(capability)).toBe(false);
  });

  test("claims may be text or bytes, and the first match wins even if it is role 0", () => {
    expect(preauthorizedRole(room, [claim(utf8("a"), utf8("org"))])).toBe(2);
    expect(preauthorizedRole(room, [claim("b"), claim("a")])).toBe(0);
    expect(preauthorizedRole(room, [claim("b")])).toBeUndefined();
    expect(() => preauthorizedRole(room, [{ claim_value: "a" }])).toThrow(InputError);
  });
});

test("the power guard opens a move to whoever holds the powers at both its ends", () => {
  const roles = [role(EARLY, 2, "member"), role(EARLY, 3, "admin", { caps: "canKick" })];
  const { roleTable } = roomFromJson(smallRoom(EARLY, { roles, users: { ann: 3 } }));
  const moves = [
    [null, 2],
    [2, null],
    [2, 3],
    [3, 2],
  ];
  const open = (index) => moves.map((move) => roleTable.isMoveOpen(roleTable.get(index), ...move));
  expect(open(2)).toEqual([true, true, false, false]);
  expect(open(3)).toEqual([true, true, true, true]);
});
