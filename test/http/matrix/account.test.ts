import { describe, expect, it } from "vitest";
import { RateLimit } from "../../../src/http/rate-limit.js";
import { openHub } from "../../../src/hub/index.js";
import { homeserver } from "../../support/matrix-api.js";

describe("profiles", () => {
  it("reach each room whose policy allows the change, and presence", async () => {
    const { alice, bob, carol, nobody, roomWith, withhold } = await homeserver();
    const [free, strict] = [await roomWith([bob]), await roomWith([bob])];
    await withhold(strict, "canChangeOwnName");
    await alice.sync();
    const profile = { displayname: "Bob", avatar_url: "mxc://a.example/bob" };
    for (const key of Object.keys(profile)) await bob.ok("PUT", `/profile/${bob.id}/${key}`, profile);
    expect(await nobody.get(`/profile/${bob.id}`)).toEqual(profile);
    expect(await alice.state(free, "m.room.member", bob.id)).toMatchObject(profile);
    expect((await alice.get(`/rooms/${strict}/joined_members`)).joined[bob.id]).toEqual({
      avatar_url: profile.avatar_url,
    });
    expect((await alice.sync()).presence.events).toMatchObject([{ sender: bob.id, content: profile }]);
    const own = { membership: "join", displayname: "B" };
    expect([
      await bob.setState(strict, "m.room.member", own, bob.id),
      await bob.setState(free, "m.room.member", own, bob.id),
    ]).toEqual(["403 M_FORBIDDEN", "200"]);
    expect(
      await carol.state(await carol.create({ invite: [bob.id] }), "m.room.member", bob.id),
    ).toMatchObject(profile);
  });

  it("hold custom fields within the server's rules", async () => {
    const customProfileFields = { enabled: true, allowed: ["u.*"], disallowed: ["u.rank"] };
    const { alice, bob } = await homeserver(":memory:", { clients: { customProfileFields } });
    const put = (user, key, value) => user.outcome("PUT", `/profile/${alice.id}/${key}`, { [key]: value });
    expect(await alice.outcome("GET", `/profile/${bob.id}`)).toBe("404 M_NOT_FOUND");
    expect(await put(alice, "u.bio", "Tea")).toBe("200");
    expect(await put(bob, "u.bio", "Coffee")).toBe("403 M_FORBIDDEN");
    expect(await put(alice, "u.rank", "Queen")).toBe("403 M_KEY_NOT_ALLOWED");
    expect(await put(alice, "u.bio", "x".repeat(513))).toBe("400 M_TOO_LARGE");
    expect(await bob.get(`/profile/${alice.id}/u.bio`)).toEqual({ "u.bio": "Tea" });
    await alice.ok("DELETE", `/profile/${alice.id}/u.bio`);
    expect(await bob.outcome("GET", `/profile/${alice.id}/u.bio`)).toBe("404 M_NOT_FOUND");
    expect((await bob.get("/capabilities")).capabilities["m.custom_profile_fields"]).toEqual(
      customProfileFields,
    );
  });
});

describe("account data, tags and filters", () => {
  it("are each user's own", async () => {
    const { alice, bob } = await homeserver();
    const [room, base] = [await alice.create(), `/user/${alice.id}`];
    const direct = { [bob.id]: [room] };
    expect(await alice.outcome("GET", `${base}/account_data/m.direct`)).toBe("404 M_NOT_FOUND");
    await alice.ok("PUT", `${base}/account_data/m.direct`, direct);
    expect(await alice.get(`${base}/account_data/m.direct`)).toEqual(direct);
    await alice.sync();
    for (const tag of ["u.work", "m.favourite"])
      await alice.ok("PUT", `${base}/rooms/${room}/tags/${tag}`, { order: 0.5 });
    await alice.ok("DELETE", `${base}/rooms/${room}/tags/u.work`);
    const content = { tags: { "m.favourite": { order: 0.5 } } };
    expect(await alice.get(`${base}/rooms/${room}/tags`)).toEqual(content);
    expect((await alice.sync()).rooms.join[room].account_data.events).toEqual([{ type: "m.tag", content }]);
    expect(await alice.outcome("PUT", `${base}/rooms/${room}/account_data/m.fully_read`, {})).toBe(
      "405 M_BAD_JSON",
    );
    expect(await alice.outcome("PUT", `${base}/rooms/nonsense/account_data/a.b`, {})).toBe(
      "400 M_INVALID_PARAM",
    );
    const filter = { event_fields: ["type"] };
    const { filter_id } = await alice.ok("POST", `${base}/filter`, filter);
    expect(await alice.get(`${base}/filter/${filter_id}`)).toEqual(filter);
    expect(await bob.outcome("GET", `/user/${bob.id}/filter/${filter_id}`)).toBe("404 M_NOT_FOUND");
    for (const rest of ["account_data/m.direct", `rooms/${room}/tags`, `filter/${filter_id}`])
      expect(await bob.outcome("GET", `${base}/${rest}`)).toBe("403 M_FORBIDDEN");
  });
});

describe("every route", () => {
  const headers = { Authorization: "Bearer alice/ONE" };
  const post = (body) => ({ method: "POST", headers, body });
  it.each([
    ["/client/v3/account/whoami", {}, 401, "M_MISSING_TOKEN"],
    ["/client/v3/account/whoami?access_token=nobody", {}, 401, "M_UNKNOWN_TOKEN"],
    ["/client/r0/account/whoami?access_token=alice/ONE", {}, 200, undefined],
    ["/client/v3/account/whoami?access_token=_mimi/ONE", {}, 403, "M_FORBIDDEN"],
    ["/client/versions", {}, 200, undefined],
    ["/client/v3/createRoom", { method: "OPTIONS" }, 200, undefined],
    ["/client/v3/createRoom", { headers }, 405, "M_UNRECOGNIZED"],
    ["/client/v3/login", post("{}"), 404, "M_UNRECOGNIZED"],
    ["/media/v3/upload", post("{}"), 404, "M_UNRECOGNIZED"],
    ["/client/v3/createRoom", post("{"), 400, "M_NOT_JSON"],
    ["/client/v3/createRoom", post("[]"), 400, "M_BAD_JSON"],
    ["/client/v3/createRoom", post(" ".repeat(2 ** 20 + 1)), 413, "M_TOO_LARGE"],
    ["/client/v3/rooms/%ff%00/state", { headers }, 400, "M_INVALID_PARAM"],
  ])("answers %s in JSON, to any origin (%#)", async (path, options, status, errcode) => {
    const { app } = await homeserver();
    const response = await app.request(`/_matrix${path}`, options);
    expect([response.status, (await response.json()).errcode]).toEqual([status, errcode]);
    expect(response.headers.get("Access-Control-Allow-Origin")).toBe("*");
  });

  it("limits each caller's requests, and says how long to wait", async () => {
    const { app, alice, bob } = await homeserver(":memory:", {
      clients: { limits: { requestsPerMinute: 2 } },
    });
    const outcomes = [];
    for (const user of [alice, alice, alice, bob])
      outcomes.push(await user.outcome("GET", "/account/whoami"));
    expect(outcomes).toEqual(["200", "200", "429 M_LIMIT_EXCEEDED", "200"]);
    const response = await app.request("/_matrix/client/v3/sync", { headers });
    expect(Number(response.headers.get("Retry-After"))).toBe(
      Math.ceil((await response.json()).retry_after_ms / 1000),
    );

    const limit = new RateLimit(2, (wait) => new Error(`wait ${wait} ms`));
    for (const now of [0, 0, 30_000]) limit.take("a", now);
    expect(() => limit.take("a", 50_000)).toThrow("wait 10000 ms");
  });

  it("has limits that are checked", async () => {
    const options = { serverName: "a.example", database: ":memory:", clients: { limits: { pageSize: 0 } } };
    await expect(openHub(options)).rejects.toThrow(/clients\.limits\.pageSize/);
  });
});
