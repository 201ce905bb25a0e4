import { describe, expect, it } from "vitest";
import { roomRoutes } from "../../../src/http/index.js";
import { matrixIdOf, openHub } from "../../../src/hub/index.js";
import { STORES } from "../../support/databases.js";
import { SERVER } from "../../support/hub.js";
import { text } from "../../support/matrix-api.js";
import { bridged, enc, startService } from "./support.js";

const type = "m.login.application_service";
const EVERYONE = { namespaces: { users: [{ exclusive: false, regex: "@.*" }] } };
const GHOST = matrixIdOf("mimi://a.example/u/alice", SERVER).slice(1).split(":")[0];

describe.each(STORES)("a service's users on %s", (_, newDatabase) => {
  it("are registered once, within its namespaces", async () => {
    const [irc, all] = [await startService(), await startService("all", EVERYONE)];
    const { app, alice, nobody, as } = await bridged(await newDatabase(), [irc, all]);
    const register = (who, username, more = {}) =>
      who.outcome("POST", "/register", { type, username, inhibit_login: true, ...more });
    expect(await as(irc).ok("POST", "/register", { type, username: "_irc_x", inhibit_login: true })).toEqual({
      user_id: "@_irc_x:a.example",
    });
    expect([await alice.get("/profile/@_irc_x:a.example"), irc.asked()]).toEqual([{}, []]);
    expect(await register(as(irc), "_irc_x")).toBe("400 M_USER_IN_USE");
    expect(await register(as(irc), "carol")).toBe("400 M_EXCLUSIVE");
    expect(await register(as(all), "_irc_y")).toBe("400 M_EXCLUSIVE");
    for (const name of ["_mimi", GHOST, "Upper", "a:b", ""])
      expect(await register(as(all), name)).toBe("400 M_INVALID_USERNAME");
    expect(await register(as(irc), "_irc_y", { inhibit_login: false })).toBe(
      "400 M_APPSERVICE_LOGIN_UNSUPPORTED",
    );
    expect(await as(irc).outcome("POST", "/login", { type })).toBe("400 M_APPSERVICE_LOGIN_UNSUPPORTED");
    expect(await register(alice, "carol")).toBe("403 M_FORBIDDEN");
    expect(await nobody.outcome("POST", "/register", { username: "carol" })).toBe("404 M_UNRECOGNIZED");
    // The schema's 401 is that of interactive authentication; for a service the text asks for a standard error.
    const anonymous = await app.request("/_matrix/client/v3/register", {
      method: "POST",
      body: JSON.stringify({ type }),
    });
    expect([anonymous.status, (await anonymous.json()).errcode]).toEqual([401, "M_MISSING_TOKEN"]);
  });

  it("are judged like anyone, and may date their events", async () => {
    const irc = await startService();
    const { alice, as } = await bridged(await newDatabase(), [irc]);
    const [puppet, room] = [as(irc, "_irc_x", { ts: "1234" }), await alice.create()];
    expect(await puppet.do(room, "join")).toBe("403 M_FORBIDDEN");
    expect(await puppet.trySend(room, text("hello"))).toBe("403 M_FORBIDDEN");
    await alice.do(room, "invite", puppet);
    expect(await puppet.do(room, "join")).toBe("200");
    expect(await puppet.do(room, "ban", alice)).toBe("403 M_FORBIDDEN");
    const send = async (who, query = "") =>
      (await who.ok("PUT", `/rooms/${enc(room)}/send/m.room.message/one${query}`, text("hello"))).event_id;
    const read = (id) => alice.get(`/rooms/${enc(room)}/event/${enc(id)}`);
    const sent = await send(puppet);
    expect(await read(sent)).toMatchObject({ sender: puppet.id, origin_server_ts: 1234 });
    expect(await send(puppet)).toBe(sent);
    expect(await as(irc, "_irc_x", { ts: "soon" }).trySend(room, text("hello"))).toBe("400 M_INVALID_PARAM");
    const { sender, origin_server_ts } = await read(await send(alice, `?ts=1234&user_id=${enc(puppet.id)}`));
    expect([sender, origin_server_ts > 1234]).toEqual([alice.id, true]);
  });

  it("own the exclusive aliases", async () => {
    const irc = await startService();
    const { alice, as, roomWith } = await bridged(await newDatabase(), [irc]);
    const [bot, puppet] = [as(irc), as(irc, "_irc_x")];
    const body = { room_id: await roomWith([puppet]) };
    const [ours, other] = ["#_irc_a", "#other"].map((name) => `/directory/room/${enc(`${name}:${SERVER}`)}`);
    expect(await alice.outcome("PUT", ours, body)).toBe("400 M_EXCLUSIVE");
    expect(await alice.outcome("POST", "/createRoom", { room_alias_name: "_irc_a" })).toBe("400 M_EXCLUSIVE");
    expect(await puppet.outcome("PUT", other, body)).toBe("400 M_EXCLUSIVE");
    expect(await puppet.outcome("PUT", ours, body)).toBe("200");
    expect(await alice.outcome("DELETE", ours)).toBe("400 M_EXCLUSIVE");
    expect(await bot.outcome("DELETE", ours)).toBe("200");
  });
});

it("lets a service act only within its namespaces, and never as the hub or a ghost", async () => {
  const [irc, all] = [await startService(), await startService("all", EVERYONE)];
  const { as, user } = await bridged(":memory:", [irc, all]);
  expect(await as(irc).get("/account/whoami")).toEqual({ user_id: "@ircbot:a.example", is_guest: false });
  expect((await as(all, "alice").get("/account/whoami")).user_id).toBe("@alice:a.example");
  const refused = [
    as(irc, "alice"),
    as(irc, undefined, { user_id: "@_irc_x:b.example" }),
    ...["_irc_x", "ircbot", "_mimi", GHOST, `_mimi.${"0".repeat(64)}`].map((name) => as(all, name)),
  ];
  for (const who of refused) expect(await who.outcome("GET", "/account/whoami")).toBe("403 M_FORBIDDEN");
  for (const name of ["_irc_x", "ircbot"])
    expect(await user(name).outcome("GET", "/account/whoami")).toBe("400 M_EXCLUSIVE");
  irc.registration.as_token = irc.registration.hs_token;
  expect(await as(irc).outcome("GET", "/account/whoami")).toBe("401 M_UNKNOWN_TOKEN");
});

it("refuses a reserved user's own token on the JSON routes too", async () => {
  const { hub } = await bridged(":memory:", [await startService()]);
  const statusFor = async (name) => {
    const app = roomRoutes(hub, { authenticate: () => `matrix:u/${name}` });
    return (await app.request(`/v1/rooms/${enc("mimi://a.example/r/none")}`)).status;
  };
  const names = ["_irc_x:a.example", "ircbot:a.example", "alice:a.example", "_irc_x:b.example"];
  expect(await Promise.all(names.map(statusFor))).toEqual([403, 403, 404, 404]);
});

it("lets a service act with a device that its user has", async () => {
  const all = await startService("all", EVERYONE);
  const { as, alice } = await bridged(":memory:", [all]);
  const device = as(all, "alice", { device_id: "ONE" });
  expect(await device.outcome("GET", "/account/whoami")).toBe("400 M_UNKNOWN_DEVICE");
  await alice.sync();
  expect((await device.get("/account/whoami")).device_id).toBe("ONE");
});

it("limits the rate of a service's users unless it opts out, and never that of its own", async () => {
  const [irc, free] = [await startService(), await startService("free", { rate_limited: false })];
  const { as } = await bridged(":memory:", [irc, free], { clients: { limits: { requestsPerMinute: 1 } } });
  const second = (who) => who.get("/joined_rooms").then(() => who.outcome("GET", "/joined_rooms"));
  expect(await Promise.all([as(irc, "_irc_x"), as(irc), as(free, "_free_x")].map(second))).toEqual([
    "429 M_LIMIT_EXCEEDED",
    "200",
    "200",
  ]);
});

it("refuses to open a hub with a bad registration", async () => {
  const { registration } = await startService();
  const open = (appservices) => openHub({ serverName: SERVER, database: ":memory:", appservices });
  await expect(open([{ ...registration, namespaces: 1 }])).rejects.toThrow(
    "appservices[0].namespaces: must be an object",
  );
  await expect(open(registration)).rejects.toThrow("appservices: must be a list");
});
