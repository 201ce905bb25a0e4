import { expect, test } from "vitest";
import { providerRoutes, roomRoutes } from "../../src/http/index.js";
import { refused, succeeded, threeProviders } from "../support/hub-mls.js";
import { allowed, edit, roomWith, testHub } from "../support/hub.js";
import { ALICE, BOB, CATHY, DAVE, ROOM, trusting } from "../support/mls.js";

const exceeded = { violations: [{ reason: "limit_exceeded" }] };
const adding = (users) => (start) => users.reduce((update, user) => update.add(user, "ordinary_user"), start);
const psk = (bytes) => ({ type: "psk", id: crypto.getRandomValues(new Uint8Array(bytes)) });

test("only so many participants come at once, though a room may grow past that", async () => {
  const hub = await testHub(":memory:", { limits: { addedParticipants: 2 } });
  await expect(hub.createRoom(roomWith([BOB, CATHY]))).rejects.toMatchObject(exceeded);
  await hub.createRoom(roomWith());
  expect(await edit(hub, ROOM, ALICE, adding([BOB, CATHY, DAVE]))).toMatchObject(exceeded);
  allowed(await edit(hub, ROOM, ALICE, adding([BOB, CATHY])));
});

test("proposals that would add too many are not taken, since no commit could carry them", async () => {
  const { room, group, alice } = await threeProviders(":memory:", { limits: { addedParticipants: 1 } });
  succeeded(await room.propose(alice, group.edit(alice, adding([DAVE]))));
  expect(await room.propose(alice, group.edit(alice, adding([`${DAVE}2`])))).toEqual(
    refused(/addedParticipants/),
  );
  succeeded(await room.commit(alice));
});

test.each([
  [{ limits: { pendingBytes: 3000 } }, /more than 3000 bytes/],
  [{ mls: { ...trusting, limits: { maxPendingProposals: 2 } } }, /2 proposals are pending/],
])("pending proposals are limited by %j until the next commit", async (options, words) => {
  const { room, alice, bob } = await threeProviders(":memory:", options);
  succeeded(await room.propose(bob, [psk(1000), psk(1000)]));
  expect(await room.propose(bob, [psk(1000)])).toEqual(refused(words));
  succeeded(await room.commit(alice, [], { references: [] }));
  succeeded(await room.propose(bob, [psk(1000)]));
});

test("a misspelt MLS limit is refused when the hub opens", async () => {
  await expect(testHub(":memory:", { mls: { ...trusting, limits: { maxLeave: 1 } } })).rejects.toThrow(
    /^mls.limits/,
  );
});

test("a message may be only so large", async () => {
  const { room, bob } = await threeProviders(":memory:", { limits: { messageBytes: 2000 } });
  expect((await room.say(bob, "x".repeat(2000))).statusCode).toBe("notAllowed");
  expect((await room.say(bob, "x".repeat(1000))).statusCode).toBe("accepted");
});

const ROUTES = [
  ["provider", providerRoutes, "/v1/update/a.example/r/x"],
  ["JSON", roomRoutes, "/v1/rooms"],
];

async function poster(routes, path, limits) {
  const app = routes(await testHub(":memory:", { limits }), { authenticate: (c) => c.req.header("Caller") });
  return (Caller, body) => app.request(path, { method: "POST", body, headers: { Caller }, duplex: "half" });
}

test.each(ROUTES)("the %s routes take only so many requests from each caller", async (_, routes, path) => {
  const post = await poster(routes, path, { requestsPerMinute: 2 });
  const answers = [];
  for (const caller of ["a", "a", "a", "b"]) answers.push(await post(caller, "?"));
  expect(answers.map(({ status }) => status)).toEqual([400, 400, 429, 400]);
  expect(Number(answers[2].headers.get("Retry-After"))).toBeGreaterThan(0);
});

test.each(ROUTES)("the %s routes hold only so many bytes for each caller", async (_, routes, path) => {
  const post = await poster(routes, path, { callerBytes: 100 });
  const { readable, writable } = new TransformStream();
  const slow = post("a", readable);
  const writer = writable.getWriter();
  for (const size of [200, 1]) await writer.write(new Uint8Array(size));
  expect([(await post("a", "?")).status, (await post("b", "?")).status]).toEqual([429, 400]);
  await writer.close();
  expect([(await slow).status, (await post("a", "?")).status]).toEqual([400, 400]);
});
