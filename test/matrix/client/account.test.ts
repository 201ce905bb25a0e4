import { describe, expect, it } from "vitest";
import { ignoring, validateAccountData } from "../../../src/matrix/client/account-data.js";
import { capabilitiesBody, versionsBody } from "../../../src/matrix/client/capabilities.js";
import * as profiles from "../../../src/matrix/client/profiles.js";
import { checkResponse } from "../../support/openapi.js";
import { ALICE, BOB, event, MXC, refusal, ROOM } from "./support.js";

describe("profiles", () => {
  const set = (key, value, policy, profile = {}) =>
    profiles.setProfileField(profile, key, { [key]: value }, policy);
  const policy = { enabled: true, allowed: ["u.*"], disallowed: ["u.secret*"] };

  it.each([
    ["u.bio", "é".repeat(256), "accepted"],
    ["u.bio", `${"é".repeat(256)}x`, "400 M_TOO_LARGE"],
    ["uk.tcpip.msc0000.u.bio", "x".repeat(513), "400 M_TOO_LARGE"],
    ["u.Favourite colour", "x", "accepted"],
    ["u.bio", 1, "400 M_BAD_JSON"],
    ["u.bio", "\ud800", "400 M_BAD_JSON"],
    ["u.bio", undefined, "400 M_MISSING_PARAM"],
    ["u.secrets", "x", "403 M_KEY_NOT_ALLOWED"],
    ["uk.tcpip.msc0000.u.secrets", "x", "403 M_KEY_NOT_ALLOWED"],
    [`u.${"x".repeat(254)}`, "x", "400 M_KEY_TOO_LARGE"],
    ["u.", "x", "400 M_INVALID_PARAM"],
    ["__proto__", "x", "400 M_INVALID_PARAM"],
    ["org.example.any", [null], "accepted"],
    ["org.example.any", "x".repeat(65_536), "400 M_PROFILE_TOO_LARGE"],
    ["avatar_url", "https://x", "must be an mxc:// URI"],
    ["displayname", {}, "400 M_BAD_JSON"],
  ])("judge a field (%#)", (key, value, expected) =>
    expect(refusal(() => set(key, value, policy))).toContain(expected),
  );

  it("can have custom fields turned off", () => {
    const off = { ...policy, enabled: false };
    expect(refusal(() => set("u.bio", "x", off))).toContain("403 M_FORBIDDEN");
    expect(set("displayname", "x", off)).toEqual({ displayname: "x" });
  });

  it("are read, cleared and carried into rooms", () => {
    const profile = { displayname: "Al", avatar_url: MXC, "u.bio": "x" };
    expect(profiles.getProfileField(profile, "u.bio")).toEqual({ "u.bio": "x" });
    expect(
      refusal(() => profiles.getProfileField(profiles.deleteProfileField(profile, "u.bio"), "u.bio")),
    ).toContain("404");
    const cleared = set("avatar_url", "", policy, profile);
    expect(profiles.memberProfile(cleared)).toEqual({ displayname: "Al" });
    expect(profiles.changedMemberFields(profile, cleared)).toEqual(["avatar_url"]);
  });
});

it.each([
  ["m.direct", { [BOB]: [ROOM] }, "accepted"],
  ["m.direct", { [BOB]: ROOM }, "must be a list"],
  ["m.fully_read", {}, "405 M_BAD_JSON"],
  ["m.push_rules", {}, "405 M_BAD_JSON"],
  ["m.ignored_user_list", { ignored_users: [] }, "must be an object"],
])("judges account data %s %j", (type, content, expected) => {
  expect(refusal(() => validateAccountData(type, content))).toContain(expected);
});

it("ignores a user's messages and invitations, but not their state", () => {
  const invite = (state_key) => event({ membership: "invite" }, { type: "m.room.member", state_key });
  const events = [event(), invite(BOB), invite("@c:x"), event({}, { sender: "@c:x" })];
  expect(events.map(ignoring({ ignored_users: { [ALICE]: {} } }, BOB))).toEqual([true, true, false, false]);
});

it("advertises versions and capabilities", () => {
  expect(versionsBody().versions).toEqual(expect.arrayContaining(["v1.1", "v1.19"]));
  expect(capabilitiesBody().capabilities).toMatchObject({
    "m.room_versions": { default: "12", available: { "I.1": "stable" } },
    "m.custom_profile_fields": { enabled: true, allowed: ["u.*"] },
  });
  checkResponse("GET", "/_matrix/client/versions", 200, versionsBody());
  checkResponse("GET", "/_matrix/client/v3/capabilities", 200, capabilitiesBody());
});
