// Real processes that race, and that die.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { matrixIdOf, updateRequest } from "../../src/hub/index.js";
import { roomFromJson, roomToJson } from "../../src/index.js";
import { streamPosition } from "../../src/store/store.js";
import { newPostgres, STORES } from "../support/databases.js";
import { from, threeProviders } from "../support/hub-mls.js";
import { hubProcess, roomWith, SERVER, testHub, usersOf } from "../support/hub.js";
import { ALICE, BOB, ROOM, utf8 } from "../support/mls.js";

const URIS = [1, 2, 3].map((number) => `${ROOM}${number}`);
const upTo = (count) => Array.from({ length: count }, (_, at) => at);
const wholeLog = (hub, uri) => hub.history(uri, { limit: 100_000 });

/** The log replays, and the Matrix room's members are the dictionary's. */
async function expectSound(hub, uri) {
  expect(await hub.verify(uri)).toMatchObject({ ok: true });
  const { matrixRoomId } = await hub.room(uri);
  const state = hub.context.store.db
    .selectFrom("current_state")
    .select("state_key")
    .where("room_id", "=", matrixRoomId);
  const joined = (await state.where("membership", "=", "join").execute()).map(({ state_key }) => state_key);
  const listed = (await usersOf(hub, uri)).map((user) => matrixIdOf(user, SERVER));
  expect(joined.sort()).toEqual([`@_mimi:${SERVER}`, ...listed].sort());
}

describe("two processes on one PostgreSQL", () => {
  test("race 1,000 updates: none is lost or doubled, no limit is broken, and a reader skips no event", async () => {
    const MAX_USERS = 8;
    const database = await newPostgres();
    const [hub, ...racers] = await Promise.all([
      testHub(database),
      hubProcess(database),
      hubProcess(database),
    ]);
    for (const uri of URIS) {
      const json = roomToJson(roomWith([], { uri }));
      json.components.base_room_policy.max_users = MAX_USERS;
      await hub.createRoom(roomFromJson(json));
    }
    const { db } = hub.context.store;
    const events = db.selectFrom("events").select("position").orderBy("position");
    const seen = [];
    let isRacing = true;
    const reading = (async () => {
      for (let since = 0, isLast = false; !isLast; await sleep(20)) {
        isLast = !isRacing;
        const head = await streamPosition(db);
        seen.push(...(await events.where("position", ">", since).where("position", "<=", head).execute()));
        since = head;
      }
    })();

    // Three in five add a user, so the rooms stay at their limit.
    const sent = upTo(1000).map((at) => ({ uri: URIS[at % 3], add: at % 5 < 3 ? `${BOB}${at}` : undefined }));
    const answers = await Promise.all(
      sent.map(({ uri, add }, at) => racers[at % 2].call("edit", uri, ALICE, { add })),
    );
    isRacing = false;
    await reading;
    expect(seen).toEqual(await events.execute());
    for (const racer of racers) expect((await racer.call("counts")).conflicts).toBeGreaterThan(0);
    const refusals = answers.flatMap(({ violations = [] }) => violations.map(({ reason }) => reason));
    expect(new Set(refusals)).toEqual(new Set(["room_limit"]));
    for (const uri of URIS) {
      const acknowledged = answers.filter((answer, at) => answer.allowed && sent[at].uri === uri);
      const gist = ({ revision, changes }) => ({ revision, changes });
      const log = (await wholeLog(hub, uri)).slice(1);
      expect(log.map(gist)).toEqual(acknowledged.map(gist).sort((a, b) => a.revision - b.revision));
      let count = 1;
      const steps = { participant_added: 1, participant_removed: -1 };
      const counts = log.flatMap(({ changes }) => changes.map(({ type }) => (count += steps[type] ?? 0)));
      expect(Math.max(...counts)).toBe(MAX_USERS);
      await expectSound(hub, uri);
    }
  });

  test("let one commit win each epoch", async () => {
    const database = await newPostgres();
    const [{ hub, group, alice, bob }, ...racers] = await Promise.all([
      threeProviders(database),
      hubProcess(database),
      hubProcess(database),
    ]);
    for (let epoch = 3n; epoch < 15n; epoch++) {
      const rivals = [await group.prepareCommit(alice), await group.prepareCommit(bob)];
      const answers = await Promise.all(
        rivals.map((one, at) => racers[at].call("update", ROOM, updateRequest(one), from(one.device))),
      );
      const winner = answers.findIndex(({ responseCode }) => responseCode === "success");
      expect(answers[1 - winner]).toMatchObject({ responseCode: "wrongEpoch", currentEpoch: epoch });
      await group.deliver(rivals[winner]);
    }
    expect((await hub.room(ROOM)).group.context).toEqual(group.view.context);
    await expectSound(hub, ROOM);
  });
});

test.each(STORES)(
  "on %s, a hub that is killed 20 times under load loses nothing that it acknowledged",
  async (_, newDatabase) => {
    const database = await newDatabase();
    const creator = await testHub(database);
    for (const uri of URIS) await creator.createRoom(roomWith([], { uri }));
    await creator.close();

    const acknowledged = new Map();
    const unanswered = [];
    let next = 0;
    async function send(victim, at) {
      const [uri, add] = [URIS[at % 3], `${BOB}${at}`];
      const answer = await victim.call("edit", uri, ALICE, { add }, { requestId: add, fanOut: utf8(add) });
      if (answer) acknowledged.set(add, { uri, revision: answer.revision });
      else unanswered.push(at);
      return answer;
    }
    for (let round = 0; round < 20; round++) {
      const victim = await hubProcess(database, { limits: { snapshotBytes: 1 } });
      // Whatever became of the requests that got no answer, sending them again is safe.
      await Promise.all(unanswered.splice(0).map((at) => send(victim, at)));
      const load = upTo(6).map(async () => {
        while (await send(victim, next++));
      });
      await sleep(Math.random() * 80);
      await Promise.all([victim.kill(), ...load]);
      expect(unanswered).toHaveLength(6);
    }

    const hub = await testHub(database);
    expect(acknowledged.size).toBeGreaterThan(100);
    for (const uri of URIS) {
      const added = (await wholeLog(hub, uri)).slice(1).map(({ changes }) => changes[0].user);
      for (const [user, where] of acknowledged)
        if (where.uri === uri) expect(added[where.revision - 2]).toBe(user);
      expect(await usersOf(hub, uri)).toEqual([ALICE, ...added]);
      await expectSound(hub, uri);
      const outbox = hub.context.store.db
        .selectFrom("outbox")
        .select("payload")
        .where("lane", "=", uri)
        .orderBy("position");
      for (const provider of ["a.example", "b.example"])
        expect(
          (await outbox.where("destination", "=", provider).execute()).map(({ payload }) => String(payload)),
        ).toEqual(added);
    }
  },
);
