// matrix-js-sdk, as published, against `serve`.
import { ClientEvent, createClient, Direction, MsgType, SyncState } from "matrix-js-sdk";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { newPostgres, newSqlite, STORES } from "../../support/databases.js";
import { allowed, edit, eventually, startServe, testHub, tokenFor } from "../../support/hub.js";
import { bodies, matrixUser } from "../../support/matrix-api.js";
import { checkResponse } from "../../support/openapi.js";

// Parts of the client write to the console whatever logger it is given.
for (const level of ["debug", "log", "info", "warn", "error"]) vi.spyOn(console, level).mockReturnValue();
const silent = { trace() {}, debug() {}, info() {}, warn() {}, error() {}, getChild: () => silent };

/** A client that has finished its first sync. What the schemas make of its responses goes into `faults`. */
async function start(baseUrl, { token, user_id, device_id }, faults, options = {}) {
  const fetchFn = async (url, init) => {
    const response = await fetch(url, init);
    const json = await response.clone().json();
    try {
      if (json.errcode !== "M_UNRECOGNIZED") checkResponse(init.method, String(url), response.status, json);
    } catch (error) {
      faults.push(error.message);
    }
    return response;
  };
  const client = createClient({
    baseUrl,
    accessToken: token,
    userId: user_id,
    deviceId: device_id,
    fetchFn,
    logger: silent,
  });
  onTestFinished(() => client.stopClient());
  await client.startClient(options);
  await eventually(() => client.getSyncState()).toBe(SyncState.Syncing);
  return client;
}

const shown = (client, room) =>
  bodies(
    client
      .getRoom(room)
      ?.getLiveTimeline()
      .getEvents()
      .map((one) => ({ content: one.getContent() })) ?? [],
  );

describe.each(STORES)("serve on %s", (_, newDatabase) => {
  it("serves two unmodified clients", async () => {
    const database = await newDatabase();
    const [hers, his] = [
      await tokenFor(database, "@alice:a.example"),
      await tokenFor(database, "@bob:a.example"),
    ];
    const { url, logs } = await startServe(database);
    const faults = [];
    const [alice, bob] = await Promise.all([
      start(url, hers, faults),
      start(url, his, faults, { lazyLoadMembers: true }),
    ]);

    const { room_id: room } = await alice.createRoom({ name: "Tea" });
    await alice.invite(room, his.user_id);
    await eventually(() => [bob.getRoom(room)?.getMyMembership(), bob.getRoom(room)?.name]).toEqual([
      "invite",
      "Tea",
    ]);
    const early = Array.from({ length: 12 }, (_, at) => `early ${at}`);
    for (const body of early) await alice.sendTextMessage(room, body);
    await bob.joinRoom(room);
    const { event_id } = await alice.sendTextMessage(room, "Milk?");
    await eventually(() => shown(bob, room)).toContain("Milk?");
    const reply = await bob.sendMessage(room, {
      msgtype: MsgType.Text,
      body: "No",
      "m.relates_to": { "m.in_reply_to": { event_id } },
    });
    await eventually(() => alice.getRoom(room).findEventById(reply.event_id)?.replyEventId).toBe(event_id);

    expect(shown(bob, room)).not.toContain(early[0]);
    const timeline = bob.getRoom(room).getLiveTimeline();
    while (timeline.getPaginationToken(Direction.Backward)) await bob.scrollback(bob.getRoom(room), 7);
    await eventually(() => shown(bob, room)).toEqual([...early, "Milk?", "No"]);
    await bob.redactEvent(room, reply.event_id);
    await eventually(() => alice.getRoom(room).findEventById(reply.event_id).isRedacted()).toBe(true);

    const received = new Promise((resolve) => bob.once(ClientEvent.ToDeviceEvent, resolve));
    await alice.sendToDevice("org.example.ping", new Map([[his.user_id, new Map([["*", { n: 1 }]])]]));
    expect((await received).getContent()).toEqual({ n: 1 });

    const hub = await testHub(database);
    const { room_uri } = await alice.getStateEvent(room, "org.mimi_policy.metadata", "");
    allowed(await edit(hub, room_uri, hers.user, (update) => update.metadata({ name: "Coffee" })));
    await eventually(() => [alice, bob].map((client) => client.getRoom(room).name)).toEqual([
      "Coffee",
      "Coffee",
    ]);

    await expect(bob.ban(room, hers.user_id)).rejects.toMatchObject({
      errcode: "M_FORBIDDEN",
      httpStatus: 403,
    });
    await alice.setPowerLevel(room, his.user_id, 50);
    await eventually(() => bob.getRoom(room).getMember(his.user_id).powerLevel).toBeGreaterThanOrEqual(50);
    await alice.ban(room, his.user_id, "enough");
    await eventually(() => bob.getRoom(room).getMyMembership()).toBe("ban");
    expect(faults).toEqual([]);
    expect(logs().filter(({ level }) => level === "error")).toEqual([]);
  }, 120_000);
});

it("on PostgreSQL, a /sync on one process skips nothing that writers send to two", async () => {
  const database = await newPostgres();
  const [hers, his] = [
    await tokenFor(database, "@alice:a.example"),
    await tokenFor(database, "@bob:a.example"),
  ];
  const servers = await Promise.all([startServe(database), startServe(database)]);
  const at = ({ url }, { user_id, token }) =>
    matrixUser((path, options) => fetch(url + path, options), user_id, token);
  const [writers, bob] = [servers.map((server) => at(server, hers)), at(servers[1], his)];
  const rooms = [];
  for (const writer of writers) rooms.push(await writer.create({ invite: [bob.id] }));
  for (const room of rooms) await bob.do(room, "join");
  await writers[0].say(rooms[0], "awake");
  await bob.sync();

  const waiting = bob.sync({ timeout: 60_000 });
  await writers[0].say(rooms[0], "wake up");
  expect(bodies((await waiting).rooms.join[rooms[0]].timeline.events)).toEqual(["wake up"]);

  const EACH = 15;
  const writing = writers.flatMap((writer, who) =>
    rooms.map(async (room) => {
      for (let at = 0; at < EACH; at++) await writer.say(room, `${who} ${at}`);
    }),
  );
  const seen = rooms.map(() => []);
  while (seen.flat().length < EACH * writing.length) {
    const { join } = (await bob.sync({ timeout: 60_000, filter: { room: { timeline: { limit: 1000 } } } }))
      .rooms;
    rooms.forEach((room, at) => seen[at].push(...bodies(join[room]?.timeline.events ?? [])));
  }
  await Promise.all(writing);
  for (const [at, room] of rooms.entries())
    expect(seen[at]).toEqual(bodies((await bob.messages(room, { limit: 2 * EACH })).chunk).reverse());

  const interrupted = bob.sync({ timeout: 60_000 });
  await bob.get("/account/whoami");
  expect(await servers[1].stop()).toBe(0);
  expect((await interrupted).rooms.join).toEqual({});
}, 120_000);

it("takes its clients' limits from the command line", async () => {
  const database = await newSqlite();
  const { user_id, token } = await tokenFor(database, "@alice:a.example");
  const { url } = await startServe(database, "--client-limit", "requestsPerMinute=1");
  const alice = matrixUser((path, options) => fetch(url + path, options), user_id, token);
  expect(await alice.get("/account/whoami")).toMatchObject({ user_id });
  expect(await alice.outcome("GET", "/account/whoami")).toBe("429 M_LIMIT_EXCEEDED");
});
