import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import { eventually } from "../../support/hub.js";
import { bridged, down, enc, silent, startService, up } from "./support.js";

const [ALIAS, PUPPET] = ["#_irc_a/b?:a.example", "@_irc_x:a.example"];
const aliasPath = (alias) => `/directory/room/${enc(alias)}`;
/** Handles the GETs, and takes the rest. */
const answering = (handle) => (request) => (request.method === "GET" ? handle(request) : up(request));

describe.each(STORES)("queries on %s", (_, newDatabase) => {
  it("let a service create a room for those who join its alias, once", async () => {
    const irc = await startService();
    const { alice, bob, as } = await bridged(await newDatabase(), [irc]);
    expect(await alice.outcome("GET", aliasPath("#other:a.example"))).toBe("404 M_NOT_FOUND");
    expect(await alice.outcome("GET", aliasPath(ALIAS))).toBe("404 M_NOT_FOUND");
    let room_id;
    irc.handle = answering(async () => {
      room_id = await as(irc).create({ preset: "public_chat", room_alias_name: "_irc_a/b?" });
      return [200, {}];
    });
    const joins = await Promise.all([alice, bob].map((user) => user.ok("POST", `/join/${enc(ALIAS)}`, {})));
    expect(joins).toEqual([{ room_id }, { room_id }]);
    expect(irc.asked()).toEqual(Array(2).fill(`/_matrix/app/v1/rooms/${enc(ALIAS)}`));
  });

  it("let a service set up a user who is invited", async () => {
    const irc = await startService();
    const { alice, as } = await bridged(await newDatabase(), [irc]);
    expect(await alice.outcome("GET", `/profile/${enc(PUPPET)}`)).toBe("404 M_NOT_FOUND");
    irc.handle = answering(async () => {
      await as(irc, "_irc_x").ok("PUT", `/profile/${enc(PUPPET)}/displayname`, { displayname: "X" });
      return [200, {}];
    });
    const room = await alice.create();
    for (const id of [PUPPET, as(irc).id, "@_irc_x:b.example"])
      expect(await alice.do(room, "invite", { id })).toBe("200");
    expect(await alice.state(room, "m.room.member", PUPPET)).toMatchObject({ displayname: "X" });
    expect(await alice.get(`/profile/${enc(PUPPET)}`)).toEqual({ displayname: "X" });
    expect(irc.asked()).toEqual(Array(2).fill(`/_matrix/app/v1/users/${enc(PUPPET)}`));
  });
});

describe("a query without an answer", () => {
  it.each([down, silent])("is tried three times, and ends in 408 (%#)", async (handle) => {
    const irc = await startService();
    irc.handle = handle;
    const { alice } = await bridged(":memory:", [irc], { limits: { serviceCallMs: 300 } });
    expect(await alice.outcome("POST", `/join/${enc(ALIAS)}`, {})).toBe("408 M_UNKNOWN");
    await eventually(() => irc.asked().length).toBe(3);
  });

  it("stops nothing in a namespace that the service shares", async () => {
    const namespaces = { users: [{ exclusive: false, regex: "@" }] };
    const [dead, log] = [
      await startService("dead", { namespaces }),
      await startService("log", { namespaces }),
    ];
    dead.handle = down;
    const { alice, bob } = await bridged(":memory:", [dead, log], { limits: { serviceCallMs: 3_600_000 } });
    expect(await alice.do(await alice.create(), "invite", bob)).toBe("200");
    [dead.handle, log.handle] = [silent, () => [200, {}]];
    expect(await alice.get("/profile/@carol:a.example")).toEqual({});
  });

  it("counts against that service alone, and ends when the hub closes", async () => {
    const [dead, irc] = [await startService("dead"), await startService()];
    dead.handle = silent;
    const { hub, alice } = await bridged(":memory:", [dead, irc], {
      limits: { serviceCalls: 1, serviceCallMs: 3_600_000 },
    });
    const waiting = alice.outcome("GET", aliasPath("#_dead_a:a.example"));
    await eventually(() => dead.asked().length).toBe(1);
    expect(await alice.outcome("GET", aliasPath("#_dead_b:a.example"))).toBe("429 M_LIMIT_EXCEEDED");
    expect(await alice.outcome("GET", aliasPath(ALIAS))).toBe("404 M_NOT_FOUND");
    await hub.close();
    expect(await waiting).toBe("503 M_UNKNOWN");
  });
});

it("pings a service for itself, and says what went wrong", async () => {
  const [irc, mute] = [await startService(), await startService("mute", { url: null })];
  const { alice, as } = await bridged(":memory:", [irc, mute], { limits: { serviceCallMs: 1000 } });
  const ping = ["POST", "/v1/appservice/irc/ping", { transaction_id: "meow" }];
  expect(await as(irc).ok(...ping)).toEqual({ duration_ms: expect.any(Number) });
  expect(irc.requests).toMatchObject([{ url: "/_matrix/app/v1/ping", body: '{"transaction_id":"meow"}' }]);
  for (const other of [alice, as(mute)]) expect(await other.outcome(...ping)).toBe("403 M_FORBIDDEN");
  expect(await as(mute).outcome("POST", "/v1/appservice/mute/ping", {})).toBe("400 M_URL_NOT_SET");
  irc.handle = () => [403, "no"];
  expect(await as(irc).call(...ping)).toMatchObject({
    status: 502,
    json: { errcode: "M_BAD_STATUS", status: 403, body: "no" },
  });
  irc.handle = down;
  expect(await as(irc).outcome(...ping)).toBe("502 M_CONNECTION_FAILED");
  irc.handle = silent;
  expect(await as(irc).outcome(...ping)).toBe("504 M_CONNECTION_TIMEOUT");
});

describe("third-party lookups", () => {
  const described = {
    user_fields: ["nick"],
    location_fields: [],
    icon: "mxc://a.example/i",
    field_types: {},
  };
  const protocol = { ...described, instances: [{ desc: "Net", fields: {}, network_id: "net" }] };
  const RESULTS = {
    protocol,
    user: [{ userid: PUPPET, protocol: "irc", fields: { nick: "x" } }],
    location: [{ alias: ALIAS, protocol: "irc", fields: {} }],
  };

  async function start() {
    const services = [
      await startService("irc", { protocols: ["irc"] }),
      await startService("two", { protocols: ["irc", "sms"] }),
    ];
    for (const service of services)
      service.handle = ({ url }) => [200, RESULTS[/thirdparty\/(\w+)/.exec(url)[1]]];
    return { services, ...(await bridged(":memory:", services)) };
  }

  it("merge the answers of the services that have the protocol", async () => {
    const { alice, nobody, services } = await start();
    const { irc, sms } = await alice.get("/thirdparty/protocols");
    expect([irc, sms].map(({ instances }) => instances.map(({ instance_id }) => instance_id))).toEqual([
      ["irc|net", "two|net"],
      ["two|net"],
    ]);
    expect(await alice.get("/thirdparty/protocol/irc")).toEqual(irc);
    expect(await alice.get("/thirdparty/user/sms?nick=a%26b&access_token=mine")).toEqual(RESULTS.user);
    expect(services[1].asked().at(-1)).toBe("/_matrix/app/v1/thirdparty/user/sms?nick=a%26b");
    for (const path of ["location/irc", `location?alias=${enc(ALIAS)}`, `user?userid=${enc(PUPPET)}`])
      expect(await alice.get(`/thirdparty/${path}`)).toHaveLength(2);
    expect(await alice.outcome("GET", "/thirdparty/user")).toBe("400 M_MISSING_PARAM");
    for (const path of ["protocol/fax", "user/fax"])
      expect(await alice.outcome("GET", `/thirdparty/${path}`)).toBe("404 M_NOT_FOUND");
    expect(await nobody.outcome("GET", "/thirdparty/protocols")).toBe("401 M_MISSING_TOKEN");
  });

  it.each([
    [down, "502 M_CONNECTION_FAILED"],
    [() => [200, "<html>"], "502 M_UNKNOWN"],
    [() => [500, {}], "502 M_BAD_STATUS"],
    [up, "404 M_NOT_FOUND"],
  ])("do without a service that fails (%#)", async (handle, outcome) => {
    const { alice, services } = await start();
    services[1].handle = handle;
    expect(Object.keys(await alice.get("/thirdparty/protocols"))).toEqual(["irc"]);
    expect(await alice.get("/thirdparty/user/irc")).toEqual(RESULTS.user);
    expect(await alice.outcome("GET", "/thirdparty/user/sms")).toBe(outcome);
  });

  it("list no protocol on a hub without services", async () => {
    expect(await (await bridged(":memory:", [])).alice.get("/thirdparty/protocols")).toEqual({});
  });
});
