import { describe, expect, it } from "vitest";
import { MatrixApiError, requireSelf, toApiError } from "../../../src/matrix/client/errors.js";
import { parseJsonObject } from "../../../src/matrix/client/requests/body.js";
import * as query from "../../../src/matrix/client/requests/query.js";
import * as rooms from "../../../src/matrix/client/requests/rooms.js";
import { MatrixError } from "../../../src/matrix/errors.js";
import { ALICE, BOB, refusal, ROOM } from "./support.js";

describe("errors", () => {
  it("serialize as the standard body", () => {
    const error = new MatrixApiError("M_LIMIT_EXCEEDED", "Slow down", { extra: { retry_after_ms: 5 } });
    expect(error.status).toBe(429);
    expect(JSON.parse(JSON.stringify(error))).toEqual({
      errcode: "M_LIMIT_EXCEEDED",
      error: "Slow down",
      retry_after_ms: 5,
    });
  });

  it("come from the core's errors, and hide any other", () => {
    expect(toApiError(new MatrixError("forbidden", "no"))).toMatchObject({ status: 403, message: "no" });
    expect(toApiError(new MatrixError("too_large", "big")).status).toBe(413);
    expect(toApiError(new Error("password")).toJSON()).toEqual({
      errcode: "M_UNKNOWN",
      error: "Internal server error",
    });
  });
});

describe("requests", () => {
  const create = (body) => rooms.parseCreateRoom(body, "a.example");

  it.each([
    [() => parseJsonObject("{"), "400 M_NOT_JSON"],
    [() => parseJsonObject(Buffer.from('{"a":"\xff"}', "latin1")), "400 M_NOT_JSON"],
    [() => parseJsonObject("[]"), "400 M_BAD_JSON"],
    [() => parseJsonObject(`{"a":${"[".repeat(50_000)}${"]".repeat(50_000)}}`), "nested more than 100"],
    [() => parseJsonObject(" ".repeat(2 ** 20 + 1)), "413 M_TOO_LARGE"],
    [() => create({ invite: [ALICE, "bob"] }), "400 M_BAD_JSON: body.invite.1 must be a user ID"],
    [() => create({ initial_state: [{ type: "x" }] }), "body.initial_state.0.content is required"],
    [() => create({ preset: "x" }), "body.preset must be one of private_chat"],
    [() => create({ room_version: "1" }), "400 M_UNSUPPORTED_ROOM_VERSION"],
    [() => create({ room_alias_name: "a b" }), "400 M_INVALID_PARAM"],
    [() => create({ room_alias_name: "a:b" }), "400 M_INVALID_PARAM"],
    [() => create({ invite_3pid: [{}] }), "not supported"],
    [() => rooms.parseTargetedAction({}), "400 M_MISSING_PARAM: body.user_id is required"],
    [() => rooms.parseReason({ reason: 1 }), "body.reason must be a string"],
    [() => rooms.parseUpgrade({ new_version: "99" }), "M_UNSUPPORTED_ROOM_VERSION"],
    [() => rooms.parseAliasTarget({ room_id: "x" }), "must be a room ID"],
    [() => rooms.parseLocalAlias("#a:b.example", "a.example"), "M_INVALID_PARAM"],
    [() => rooms.parseRoomIdOrAlias("room"), "M_INVALID_PARAM"],
    [() => rooms.canonicalAliases({ alt_aliases: ["x"] }), "content.alt_aliases.0 must be a room alias"],
    [() => query.parseMessagesQuery({}), "400 M_MISSING_PARAM: dir is required"],
    [() => query.parseMessagesQuery({ dir: "b", limit: "-1" }), "400 M_INVALID_PARAM: limit"],
    [() => query.parseSyncQuery({ since: "a b" }), "since must be a pagination token"],
    [() => query.parseSyncQuery({ filter: "{x" }), "M_NOT_JSON"],
    [() => query.parseThreadsQuery({ include: "x" }), "M_INVALID_PARAM"],
    [() => query.parseTimestamp({ ts: "1e3" }), "M_INVALID_PARAM"],
    [() => query.parseAccessToken("Basic abc", {}), "401 M_MISSING_TOKEN"],
    [() => requireSelf(ALICE, BOB, "profile"), "403 M_FORBIDDEN"],
  ])("refuses %s", (action, expected) => expect(refusal(action)).toContain(expected));

  it("fills in a new room's defaults", () => {
    expect(create(parseJsonObject(""))).toMatchObject({
      preset: "private_chat",
      version: { id: "12" },
      invite: [],
    });
    const body = { visibility: "public", room_alias_name: "pub", invite: [BOB, BOB], name: null };
    expect(create({ ...body, initial_state: [{ type: "x", content: {} }] })).toMatchObject({
      preset: "public_chat",
      alias: "#pub:a.example",
      invite: [BOB],
      name: undefined,
      initialState: [{ state_key: "" }],
    });
  });

  it("reads parameters, and clamps them", () => {
    const sync = query.parseSyncQuery({ filter: "7", timeout: "999999", full_state: "true" });
    expect(sync).toMatchObject({ filter: "7", timeoutMs: 60_000, fullState: true, setPresence: "online" });
    expect(query.parseMessagesQuery({ dir: "f", limit: "99999", from: "s1" })).toMatchObject({
      dir: "f",
      limit: 1000,
      from: "s1",
    });
    expect(query.parseContextQuery({ filter: '{"limit":3}' }).limit).toBe(3);
    expect(query.parseContextQuery({ limit: "0" }).limit).toBe(0);
    expect(query.parseRelationsQuery({ recurse: "true" })).toMatchObject({
      dir: "b",
      limit: 10,
      recurse: true,
    });
    expect(query.parseAccessToken("bearer abc", {})).toBe("abc");
    expect(query.parseAccessToken(undefined, { access_token: "abc" })).toBe("abc");
    expect(rooms.parseRoomIdOrAlias(ROOM)).toEqual({ roomId: ROOM });
    expect(rooms.canonicalAliases({ alias: "#a:x", alt_aliases: ["#b:x"] })).toEqual(["#a:x", "#b:x"]);
  });

  it.each([
    [{}, ["join", "leave", "ban"]],
    [{ membership: "join" }, ["join"]],
    [{ not_membership: "leave" }, ["join", "ban"]],
    [{ membership: "join", not_membership: "ban" }, ["join", "leave"]],
  ])("selects members by %o", (given, expected) => {
    expect(["join", "leave", "ban"].filter(query.parseMembersQuery(given).wants)).toEqual(expected);
  });
});
