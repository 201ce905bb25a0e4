import { describe, expect, test } from "vitest";
import { InputError, loadRoom, roomFromJson } from "../../src/index.js";
import { PROFILES, sized } from "../support/reference-wire.js";
import { preauth, role, smallRoom } from "../support/small-room.js";

describe.each(PROFILES)("loading in %s", (profile) => {
  const member = role(profile, 2, "member");
  const load = (fields) => () =>
    roomFromJson(smallRoom(profile, { roles: [member], users: { ann: 2 }, ...fields }));
  const twice = { participants: ["ann", "ann"].map((user) => ({ user, role_index: 2 })) };

  test.each([
    [{ roles: [member, member] }, "two roles have the index 2"],
    [{ roles: [role(profile, 2, "", { min: 1, max: 0 })] }, "above its maximum_participants_constraint"],
    [{ users: { ann: 3 } }, "role 3 is not defined"],
    [{ users: { "": 2 } }, "the user is empty"],
    [{ participant_list: twice }, '"ann" is listed twice'],
    [{ preauth_list: preauth(profile, [3]) }, "targets role 3"],
  ])("refuses an invalid room: %$", (fields, words) => {
    expect(load(fields)).toThrow(InputError);
    expect(load(fields)).toThrow(words);
  });

  test("takes a room outside its limits, with a stranger's client", () => {
    const room = load({ roles: [role(profile, 2, "", { max: 0 })], clients: ["eve"] })();
    expect([room.participantCount, room.leavesOf("eve")]).toEqual([1, [0]]);
  });
});

test("a dictionary needs one profile's roles_list, and its participant_list", () => {
  const load =
    (...ids) =>
    () =>
      loadRoom(Buffer.from(sized(ids.map((id) => `${id}0100`).join("")), "hex"));
  expect(load("0022", "0025")().profile).toBe("room-policy");
  expect(load("0022")).toThrow("no roles_list");
  expect(load("0022", "0025", "8025")).toThrow("the roles_list of both profiles");
  expect(load("0022", "8025")).toThrow("no participant_list (0x8022)");
});

test("a component that does not decode is named, with its offset in the dictionary", () => {
  const bytes = Buffer.from(sized("00220100" + "00250200ff"), "hex");
  expect(() => loadRoom(bytes)).toThrow(expect.objectContaining({ offset: 9, path: ["roles_list"] }));
  expect(() => loadRoom("00")).toThrow("expected the dictionary as a Uint8Array");
});
