// Real processes that race, and that die.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { matrixIdOf, readFanout, submitMessageRequest, updateRequest } from "../../src/hub/index.js";
import { roomFromJson, roomToJson } from "../../src/index.js";
import { MlsMessage } from "../../src/mls/index.js";
import { streamPosition } from "../../src/store/store.js";
import { newPostgres, STORES } from "../support/databases.js";
import { from, threeProviders } from "../support/hub-mls.js";
import { hubProcess, roomWith, SERVER, testHub, usersOf } from "../support/hub.js";
import { ALICE, BOB, ROOM, trusting, utf8 } from "../support/mls.js";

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

/** An MLS room's requests, made ahead of time so that they can be sent without a pause: a proposal, its commit, a message. */
async function mlsLoad(database) {
  const { hub, group, alice, bob } = await threeProviders(database);
  await hub.close();
  const requests = [];
  let answered = 0;
  async function add(call, prepared, body) {
    requests.push({ call, body, origin: from(prepared.device), message: prepared.message });
    await (call === "update" ? group.deliver(prepared) : group.fanOut(prepared));
  }
  async function prepare(ahead) {
    while (requests.length < answered + ahead) {
      const [intent] = group.edit(alice, (update) => update.add(`${BOB}${requests.length}`, "ordinary_user"));
      const proposal = await group.prepareProposal(alice, intent);
      await add("update", proposal, updateRequest([proposal.message]));
      const commit = await group.prepareCommit(bob);
      await add("update", commit, updateRequest(commit));
      const message = await group.prepareMessage(bob, "hello");
      await add("submitMessage", message, submitMessageRequest(message.message, BOB));
    }
  }
  /** Says whether it was answered. One that was not is sent again by the next call. */
  async function send(victim) {
    if (answered === requests.length) await prepare(1);
    const { call, body, origin } = requests[answered];
    const answer = await victim.call(call, ROOM, body, origin);
    if (!answer) return false;
    expect(answer.responseCode ?? answer.statusCode).toMatch(/^(success|accepted)$/);
    answered++;
    return true;
  }
  /** All that was answered is stored once and whole, and so perhaps is the request that was under way. */
  async function check(survivor) {
    const { db } = survivor.context.store;
    const outbox = await db
      .selectFrom("outbox")
      .selectAll()
      .where("lane", "=", ROOM)
      .orderBy("position")
      .execute();
    const stored = requests.slice(0, outbox.length / 3);
    expect(answered).toBeGreaterThanOrEqual(20);
    expect([answered, answered + 1]).toContain(stored.length);
    for (const provider of ["a.example", "b.example", "c.example"]) {
      const sent = outbox
        .filter((row) => row.destination === provider)
        .flatMap((row) => readFanout(row.payload));
      expect(sent.map(({ message }) => MlsMessage.encode(message))).toEqual(
        stored.map(({ message }) => message),
      );
    }
    const handshakes = stored.filter(({ call }) => call === "update").length;
    const events = await db
      .selectFrom("events")
      .select("position")
      .where("type", "=", "m.room.encrypted")
      .execute();
    expect(events).toHaveLength(stored.length - handshakes);
    const { revision, group: view } = await survivor.room(ROOM);
    expect([revision, Number(view.epoch), view.pending().length]).toEqual([
      3 + handshakes,
      2 + (handshakes >> 1),
      handshakes % 2,
    ]);
    await expectSound(survivor, ROOM);
  }
  return { prepare, send, check };
}

test.each(STORES)(
  "on %s, a hub that is killed 20 times under load loses nothing that it acknowledged",
  async (_, newDatabase) => {
    const database = await newDatabase();
    const creator = await testHub(database);
    for (const uri of URIS) await creator.createRoom(roomWith([], { uri }));
    await creator.close();
    const mls = await mlsLoad(database);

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
      await Promise.all([mls.send(victim), ...unanswered.splice(0).map((at) => send(victim, at))]);
      await mls.prepare(6);
      const senders = [() => mls.send(victim), ...upTo(6).map(() => () => send(victim, next++))];
      const load = senders.map(async (sendNext) => {
        while (await sendNext());
      });
      await sleep(Math.random() * 80);
      await Promise.all([victim.kill(), ...load]);
      expect(unanswered).toHaveLength(6);
    }

    const hub = await testHub(database, { mls: trusting });
    await mls.check(hub);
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
  300_000,
);
