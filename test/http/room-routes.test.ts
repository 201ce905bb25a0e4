import { HTTPException } from "hono/http-exception";
import { expect, test } from "vitest";
import { roomRoutes } from "../../src/http/index.js";
import { propose, roomFromJson, roomToJson, updateToJson } from "../../src/index.js";
import { roomWith, roomWithCodes, testHub, usersOf } from "../support/hub.js";
import { ALICE, BOB, CATHY, DAVE, ROOM } from "../support/mls.js";

const [OPERATOR, PATH] = ["mimi://a.example", `rooms/${encodeURIComponent(ROOM)}`];

async function api(room = undefined) {
  const hub = await testHub(":memory:");
  const app = roomRoutes(hub, { authenticate: (c) => c.req.header("User") });
  async function call(User, method, path, json = undefined, headers = {}) {
    const body = typeof json === "string" ? json : JSON.stringify(json);
    const response = await app.request(`/v1/${path}`, { method, body, headers: { User, ...headers } });
    return { status: response.status, etag: response.headers.get("ETag"), ...(await response.json()) };
  }
  if (room) expect((await call(ALICE, "POST", "rooms", { room: roomToJson(room) })).status).toBe(201);
  return { hub, call };
}

const updateOf = (room, sender, change) => updateToJson(change(propose(room, sender)).build(), room);

test("a room is created, read, updated and destroyed", async () => {
  const { hub, call } = await api();
  const creation = {
    uri: ROOM,
    template: "strict",
    name: "Tea",
    participants: [{ user: BOB }, { user: CATHY }],
  };
  const created = await call(ALICE, "POST", "rooms", creation, { "Idempotency-Key": "new" });
  expect(await call(ALICE, "POST", "rooms", creation, { "Idempotency-Key": "new" })).toEqual({
    ...created,
    status: 201,
  });
  expect(await call(ALICE, "POST", "rooms", creation)).toMatchObject({ status: 409, error: "room_exists" });
  const read = await call(BOB, "GET", "rooms/a.example/r/clubhouse");
  expect(read).toMatchObject({
    status: 200,
    etag: '"1"',
    kind: "policy",
    matrix_room_id: created.matrix_room_id,
  });

  const { proposals } = updateOf(roomFromJson(read.room), ALICE, (update) => update.remove(BOB));
  const headers = { "If-Match": read.etag, "Idempotency-Key": "1" };
  expect(await call(CATHY, "PATCH", PATH, { proposals })).toMatchObject({ status: 403, allowed: false });
  const applied = await call(ALICE, "PATCH", PATH, { proposals }, headers);
  expect(applied).toMatchObject({ status: 200, allowed: true, etag: '"2"', changes: [{ user: BOB }] });
  expect(await call(ALICE, "PATCH", PATH, { proposals }, headers)).toEqual(applied);
  expect((await call(ALICE, "PATCH", PATH, { proposals: [] }, headers)).status).toBe(422);
  expect((await call(ALICE, "PATCH", PATH, { proposals }, { "If-Match": read.etag })).status).toBe(412);
  expect(await usersOf(hub)).toEqual([ALICE, CATHY]);

  expect((await call(CATHY, "DELETE", PATH)).status).toBe(403);
  expect((await call(ALICE, "DELETE", PATH, { reason: "done" })).status).toBe(200);
  expect((await call(ALICE, "PATCH", PATH, { proposals })).status).toBe(410);
  expect((await call(OPERATOR, "GET", "log/a.example/r/clubhouse?after=2")).entries).toMatchObject([
    { kind: "destroyed", actor: ALICE },
  ]);
});

test("a caller says and sees only what is its own", async () => {
  const room = roomWith([BOB]);
  const { call } = await api(room);
  const statusOf = async (...request) => (await call(...request)).status;
  const readers = ["", CATHY, "mimi://c.example", "mimi://b.example", OPERATOR];
  expect(await Promise.all(readers.map((user) => statusOf(user, "GET", PATH)))).toEqual([
    401, 404, 404, 200, 200,
  ]);
  expect(await statusOf(ALICE, "GET", "log/a.example/r/clubhouse")).toBe(403);
  expect(await statusOf(CATHY, "POST", "rooms", { uri: `${ROOM}2`, owner: ALICE })).toBe(403);

  const ban = updateOf(room, ALICE, (update) => update.ban(BOB));
  const claims = [{ claim_id: { credential_type: 2, id: "o" }, claim_value: "staff" }];
  const forgeries = [
    ban,
    { proposals: ban.proposals.map((proposal) => ({ ...proposal, sender: ban.sender })) },
    ...[{ claims }, { join_code_role: 2 }, { type: "external" }].map((more) => ({
      sender: { user: BOB, ...more },
      proposals: [],
    })),
  ];
  for (const caller of [BOB, "mimi://b.example"])
    for (const forgery of forgeries)
      expect(await call(caller, "PATCH", PATH, forgery)).toMatchObject({ status: 403, error: "forbidden" });
  expect(await statusOf(OPERATOR, "PATCH", PATH, { ...ban, sender: { user: ALICE, claims } })).toBe(200);
  expect(await statusOf(BOB, "GET", PATH)).toBe(404);
});

test("an outsider learns nothing from a denial, and cannot write to the log", async () => {
  const room = roomWith([BOB]);
  const { hub, call } = await api(room);
  const probes = [
    (update) => update.remove(BOB),
    (update) => update.add(DAVE, "ordinary_user"),
    (update) => update.updateComponent("room_metadata", roomToJson(room).components.room_metadata),
    (update) => update,
  ].map((change) => ({ proposals: updateOf(room, ALICE, change).proposals }));
  for (const outsider of [CATHY, "mimi://c.example"]) {
    const answers = await Promise.all([
      ...probes.map((probe) => call(outsider, "PATCH", PATH, probe)),
      call(outsider, "PATCH", PATH, { proposals: [{ type: "psk" }] }),
      call(outsider, "PATCH", PATH, probes[0], { "If-Match": '"9"' }),
      call(outsider, "DELETE", PATH),
      call(outsider, "POST", "joinCodes/a.example/r/clubhouse", { role: 2 }),
    ]);
    expect(answers[0]).toMatchObject({ status: 403, violations: [{ reason: "not_a_participant" }] });
    expect(answers).toEqual(answers.map(() => answers[0]));
    expect(JSON.stringify(answers[0])).not.toContain(BOB);
  }
  expect((await hub.room(ROOM)).revision).toBe(1);
  expect((await call(BOB, "PATCH", PATH, { proposals: [] })).status).toBe(200);
  expect((await call(BOB, "DELETE", PATH)).violations).toMatchObject([{ capability: "canDestroyRoom" }]);
});

test("Hono's own refusal is passed on, and a closed database is no internal error", async () => {
  const hub = await testHub(":memory:");
  const statusWith = async (authenticate) =>
    (await roomRoutes(hub, { authenticate }).request("/v1/log/a.example/r/clubhouse")).status;
  expect(await statusWith(() => Promise.reject(new HTTPException(401)))).toBe(401);
  await hub.close();
  expect(await statusWith(() => OPERATOR)).toBe(503);
});

test("a caller without a token is told the scheme", async () => {
  const app = roomRoutes(await testHub(":memory:"), { authenticate: () => undefined });
  const { status, headers } = await app.request(`/v1/${PATH}`);
  expect([status, headers.get("WWW-Authenticate")]).toEqual([401, "Bearer"]);
});

test("a join code is withdrawn", async () => {
  const { call } = await api(roomWithCodes([]));
  const path = "joinCodes/a.example/r/clubhouse";
  const { code: join_code } = await call(ALICE, "POST", path, { role: "ordinary_user" });
  expect((await call(ALICE, "DELETE", path, { join_code })).revoked).toBe(true);
  expect((await call(ALICE, "DELETE", path, { join_code })).revoked).toBe(false);
  expect((await call(CATHY, "POST", "join/a.example/r/clubhouse", { join_code })).status).toBe(403);
});

test("a join code is issued and redeemed", async () => {
  const { hub, call } = await api(roomWithCodes([]));
  const { code } = await call(ALICE, "POST", "joinCodes/a.example/r/clubhouse", { role: "ordinary_user" });
  const join = async (user) =>
    (await call(user, "POST", "join/a.example/r/clubhouse", { join_code: code })).status;
  expect([await join(CATHY), await join(DAVE), await usersOf(hub)]).toEqual([200, 403, [ALICE, CATHY]]);
});

test.each([
  ["POST", "rooms", "{", /not JSON/],
  ["POST", "rooms", { uri: `${ROOM}2`, templat: "strict" }, /did you mean "template"/],
  ["POST", "rooms", { uri: "mimi://b.example/r/x" }, /needs a URI like/],
  ["POST", "rooms", { group_info: "00" }, /does not decode/],
  ["PATCH", PATH, { proposals: [{ type: "add" }] }, /^proposals\[0\]: the field "user" is missing/],
  ["GET", "externalSender/1", undefined, /no MLS key/],
])("%s %s with %j is a bad request", async (method, path, body, message) => {
  const { call } = await api(roomWith());
  expect(await call(ALICE, method, path, body)).toMatchObject({
    status: 400,
    message: expect.stringMatching(message),
  });
});
