import { describe, expect, it } from "vitest";
import { canUserSee, isServerAllowed, RoomState } from "../../src/matrix/index.js";
import { canServerSee } from "../../src/matrix/visibility.js";
import { alice, bob, membership, message, state } from "./support.js";

const event = (pdu) => ({ id: "$id", pdu });
const stateOf = (...drafts) => RoomState.of(drafts.map(event));
const visibility = (history_visibility) => state(alice, "m.room.history_visibility", { history_visibility });

describe("server ACLs", () => {
  it("allow everyone when there is none", () =>
    expect(isServerAllowed(RoomState.empty, "a.test")).toBe(true));

  it.each([
    [{}, "a.test", false],
    [{ allow: "*" }, "a.test", false],
    [{ allow: [1, "*"] }, "a.test", true],
    [{ allow: ["*"] }, "not a server", false],
    [{ allow: ["*"], deny: ["A.test"] }, "a.TEST:8448", false],
    [{ allow: ["*.test"] }, "a.b.test", true],
    [{ allow: ["*.test"] }, "test", false],
    [{ allow: ["a.test"] }, "aatest", false],
    [{ allow: ["a.test"] }, "a.test.evil", false],
    [{ allow: ["?.test**"] }, "a.test", true],
    [{ allow: ["?.test"] }, "ab.test", false],
    [{ allow: ["*"], allow_ip_literals: false }, "192.0.2.1:1", false],
    [{ allow: ["*"], allow_ip_literals: false }, "[2001:db8::1]", false],
    [{ allow: ["*"], allow_ip_literals: "false" }, "192.0.2.1", true],
    [{ allow: ["[2001:db8::*]"] }, "[2001:db8::1]:8448", true],
    [{ allow: ["*a".repeat(100) + "b"] }, "a".repeat(250), false],
  ])("case %#", (acl, server, expected) => {
    expect(isServerAllowed(stateOf(state(alice, "m.room.server_acl", acl)), server)).toBe(expected);
  });
});

describe("history visibility", () => {
  const sent = event(message(alice));

  it.each([
    ["world_readable", [true, true, true, true], true],
    ["shared", [true, false, false, true], true],
    ["unheard of", [true, false, false, true], true],
    ["invited", [true, true, false, false], false],
    ["joined", [true, false, false, false], false],
  ])("%s", (setting, [joined, invited, stranger, laterMember], otherServer) => {
    const before = (was) => stateOf(visibility(setting), membership(bob, was));
    const sees = (was, joinedLater = false) => canUserSee(sent, before(was), bob, joinedLater);
    expect([sees("join"), sees("invite"), sees("ban"), sees("leave", true)]).toEqual([
      joined,
      invited,
      stranger,
      laterMember,
    ]);
    expect(canServerSee(sent, before("join"), "b.test")).toBe(true);
    expect(canServerSee(sent, before("join"), "c.test")).toBe(otherServer);
  });

  it("shows a change of visibility under either setting", () => {
    const sees = (from, to) => canUserSee(event(visibility(to)), stateOf(visibility(from)), bob, false);
    expect([
      sees("joined", "world_readable"),
      sees("world_readable", "joined"),
      sees("joined", "shared"),
    ]).toEqual([true, true, false]);
  });

  it("shows users their own joining and leaving, and not that of others", () => {
    const sees = (draft, was) =>
      canUserSee(event(draft), stateOf(visibility("joined"), membership(bob, was)), bob, false);
    expect(sees(membership(bob, "join"), "leave")).toBe(true);
    expect(sees(membership(alice, "ban", bob), "join")).toBe(true);
    expect(sees(membership(alice, "join"), "leave")).toBe(false);
  });
});
