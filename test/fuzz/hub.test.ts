import fc from "fast-check";
import { expect, test } from "vitest";
import { providerRoutes, roomRoutes } from "../../src/http/index.js";
import { submitMessageRequest, updateRequest } from "../../src/hub/index.js";
import { propose, updateToJson } from "../../src/index.js";
import { requestGroupInfo } from "../../src/mls/index.js";
import { fuzzSettings, mutatedBytes, mutatedText } from "../support/fuzz.js";
import { succeeded, threeProviders } from "../support/hub-mls.js";
import { roomWith, SERVER, testHub } from "../support/hub.js";
import { ALICE, BOB, CATHY, DAVE, ROOM } from "../support/mls.js";

async function statusesOf(app, method, path, bodies) {
  const statuses = new Set();
  const send = async (body) => {
    const { status } = await app.request(`/v1/${path}`, { method, body });
    expect(status).toBeLessThan(500);
    statuses.add(status);
  };
  await fc.assert(fc.asyncProperty(bodies, send), fuzzSettings(200));
  return statuses;
}

test("a damaged request from a provider is answered or refused, and the room stays sound", async () => {
  const { room, hub, group, alice, bob } = await threeProviders(":memory:");
  // The commit leaves this out, so it is refused at the last check, and every mutant meets the same epoch.
  succeeded(await room.propose(bob, [{ type: "update" }]));
  const listing = group.edit(alice, (update) => update.add(DAVE, "ordinary_user"));
  const commit = await group.prepareCommit(alice, listing, {
    references: [],
    newcomers: [await group.device(DAVE)],
  });
  const samples = {
    update: [
      updateRequest(commit),
      updateRequest([(await group.prepareProposal(alice, listing[0])).message]),
    ],
    submitMessage: [submitMessageRequest((await group.prepareMessage(alice, "hello")).message, ALICE)],
    groupInfo: [(await requestGroupInfo(alice.signer, { roomId: ROOM })).request],
  };
  const app = providerRoutes(hub, { authenticate: () => SERVER });
  for (const [name, bodies] of Object.entries(samples))
    expect(await statusesOf(app, "POST", `${name}/a.example/r/clubhouse`, mutatedBytes(bodies))).toEqual(
      new Set([200, 400]),
    );
  expect([(await hub.room(ROOM)).group.epoch, (await hub.verify(ROOM)).ok]).toEqual([2n, true]);
});

test("so is damaged JSON", async () => {
  const hub = await testHub(":memory:");
  const { policy } = await hub.createRoom(roomWith([BOB]));
  const app = roomRoutes(hub, { authenticate: () => ALICE });
  const mutants = (json) =>
    mutatedText([JSON.stringify(json)], ["\\u0000", "\\ud800", "null", "[]", "-1", '"']);
  const update = propose(policy, ALICE).add(CATHY, "ordinary_user").metadata({ name: "Tea" }).build();
  expect(
    await statusesOf(app, "PATCH", "rooms/a.example/r/clubhouse", mutants(updateToJson(update, policy))),
  ).toContain(200);
  expect(
    await statusesOf(
      app,
      "POST",
      "rooms",
      mutants({ uri: `${ROOM}2`, name: "Tea", participants: [{ user: BOB }] }),
    ),
  ).toContain(201);
  expect((await hub.verify(ROOM)).ok).toBe(true);
});
