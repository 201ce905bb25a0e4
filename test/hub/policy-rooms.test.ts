import { sql } from "kysely";
import { describe, expect, test } from "vitest";
import { verify } from "../../src/hub/audit.js";
import { matrixIdOf, openHub } from "../../src/hub/index.js";
import { propose } from "../../src/index.js";
import { appendEvents, appendRedaction } from "../../src/matrix/index.js";
import { STORES } from "../support/databases.js";
import { allowed, edit, roomWith, SERVER, testHub, usersOf } from "../support/hub.js";
import { ALICE, BOB, CATHY, DAVE, ROOM } from "../support/mls.js";

const add = (user) => (update) => update.add(user, "ordinary_user");
const matrixOf = (hub) => hub.rooms.run(ROOM, async (step) => (await step.find()).bridged.matrix);
const memberships = (hub, user) =>
  hub.context.store.db
    .selectFrom("current_state")
    .select("membership")
    .where("state_key", "=", matrixIdOf(user, SERVER))
    .execute();

describe.each(STORES)("policy rooms on %s", (_, newDatabase) => {
  test("a room, its Matrix room and the server's key outlive the hub", async () => {
    const database = await newDatabase();
    const first = await testHub(database, { now: () => 1000 });
    await first.createRoom(roomWith([BOB]), { creator: ALICE });
    expect(await edit(first, ROOM, ALICE, add(CATHY))).toMatchObject({
      allowed: true,
      revision: 2,
      time: 1000,
    });
    allowed(await edit(first, ROOM, ALICE, (update) => update.ban(BOB).metadata({ name: "Tea" })));
    const [before, matrix] = [await first.room(ROOM), await matrixOf(first)];
    await first.close();

    const second = await testHub(database);
    expect((await second.room(ROOM)).policy.dictionary()).toEqual(before.policy.dictionary());
    expect((await matrixOf(second)).state.events()).toEqual(matrix.state.events());
    expect(matrix.state.get("m.room.name").pdu.content.name).toBe("Tea");
    expect(await memberships(second, BOB)).toEqual([{ membership: "ban" }]);
    expect(second.context.key.publicKey).toBe(first.context.key.publicKey);
    expect(await second.history(ROOM)).toMatchObject([
      { revision: 1, kind: "created", actor: ALICE, time: 1000 },
      { revision: 2, kind: "updated", actor: ALICE, changes: [{ type: "participant_added", user: CATHY }] },
      { revision: 3, changes: [{ type: "role_changed" }, { type: "component_updated" }] },
    ]);
    expect(await second.verify(ROOM)).toEqual({ ok: true, revisions: 3 });
    await expect(openHub({ serverName: "b.example", database })).rejects.toMatchObject({
      code: "wrong_server",
    });
    await expect(first.room(ROOM)).rejects.toMatchObject({ code: "closed" });
  });

  test("what is refused changes nothing", async () => {
    const hub = await testHub(await newDatabase());
    await hub.createRoom(roomWith([BOB]));
    const coup = await edit(hub, ROOM, BOB, (update) => update.ban(ALICE));
    expect(coup).toMatchObject({ allowed: false, _tag: "Left" });
    expect(coup.violations[0].capability).toBe("canBan");
    await expect(edit(hub, ROOM, ALICE, add(CATHY), { revision: 7 })).rejects.toMatchObject({
      code: "stale_revision",
    });
    await expect(edit(hub, `${ROOM}\0`, ALICE, add(CATHY))).rejects.toMatchObject({ code: "no_such_room" });
    await expect(hub.createRoom(roomWith())).rejects.toMatchObject({ code: "room_exists" });
    await expect(hub.createRoom(roomWith([], { uri: "mimi://b.example/r/x" }))).rejects.toThrow(
      /needs a URI like/,
    );
    await expect(hub.createRoom(roomWith(), { uri: `${ROOM}2` })).rejects.toThrow(/metadata has the URI/);
    expect((await hub.apply(ROOM, { sender: null, proposals: 3 })).violations[0].reason).toBe("malformed");
    expect(await hub.history(ROOM)).toHaveLength(1);
  });

  test("a request sent twice takes effect once, also by way of another hub", async () => {
    const database = await newDatabase();
    const [one, two] = [await testHub(database), await testHub(database)];
    const room = roomWith([BOB, CATHY, DAVE]);
    const [created, again] = await Promise.all(
      [one, two].map((hub) => hub.createRoom(room, { requestId: "r" })),
    );
    expect(again.matrixRoomId).toBe(created.matrixRoomId);
    const update = propose(room, ALICE).remove(BOB).build();
    const answers = await Promise.all(
      [one, two, one].map((hub) => hub.apply(ROOM, update, { requestId: "1" })),
    );
    expect(answers).toEqual(Array(3).fill(allowed(answers[0])));
    expect(await usersOf(two)).toEqual([ALICE, CATHY, DAVE]);
    const other = propose(room, ALICE).remove(DAVE).build();
    await expect(one.apply(ROOM, other, { requestId: "1" })).rejects.toMatchObject({
      code: "request_reused",
    });
  });

  test("a hub never answers from a room that another has changed", async () => {
    const database = await newDatabase();
    const [one, two] = [await testHub(database), await testHub(database)];
    await one.createRoom(roomWith([BOB]));
    const promote = (role) => edit(two, ROOM, ALICE, (update) => update.setRole(BOB, role));
    allowed(await promote("group_admin"));
    allowed(await edit(one, ROOM, BOB, add(CATHY)));
    allowed(await promote("ordinary_user"));
    expect((await edit(one, ROOM, BOB, add(DAVE))).allowed).toBe(false);
    allowed(await edit(one, ROOM, ALICE, (update) => update.metadata({ name: "Secret" })));
    await two.room(ROOM);

    await one.rooms.run(ROOM, async (step) => {
      const draft = await step.room();
      const target = draft.bridged.matrix.state.get("m.room.name");
      const { sender } = target.pdu;
      draft.append(appendRedaction(draft.bridged.matrix, { sender, target }, step.author));
      draft.append(
        appendEvents(
          draft.bridged.matrix,
          [{ type: "a\0b", state_key: "\0\x01", sender, content: {} }],
          step.author,
        ),
      );
    });
    for (const hub of [two, await testHub(database)]) {
      const [theirs, ours] = [await matrixOf(hub), await matrixOf(one)];
      expect([theirs.state.events(), theirs.extremities]).toEqual([ours.state.events(), ours.extremities]);
    }
    expect(two.rooms.counts.loads).toBe(1);
  });

  test("the cache is bounded, and a room comes back from its last snapshot", async () => {
    const hub = await testHub(await newDatabase(), { limits: { cachedRooms: 2, snapshotBytes: 1 } });
    const uris = [1, 2, 3].map((number) => `${ROOM}${number}`);
    for (const uri of uris) await hub.createRoom(roomWith([], { uri }));
    for (let number = 0; number < 15; number++)
      for (const uri of uris) allowed(await edit(hub, uri, ALICE, add(`${BOB}${number}`)));
    expect([hub.rooms.cache.size, hub.rooms.counts.loads]).toEqual([2, 45]);
    const snapshots = await hub.context.store.db
      .selectFrom("snapshots")
      .select("revision")
      .where("uri", "=", uris[0])
      .execute();
    expect(snapshots).toHaveLength(2);
    expect(await usersOf(hub, uris[0])).toHaveLength(16);
    expect(await hub.verify(uris[0])).toEqual({ ok: true, revisions: 16 });
  });

  test("a subscriber gets each change once, from any hub, until the room is destroyed", async () => {
    const database = await newDatabase();
    const [one, two] = [await testHub(database), await testHub(database)];
    await one.createRoom(roomWith([BOB]));
    const changes = await two.subscribe(ROOM);
    const waiting = changes.next();
    allowed(await edit(one, ROOM, ALICE, add(CATHY)));
    expect((await waiting).value).toMatchObject({ revision: 2, actor: ALICE });

    expect((await one.destroyRoom(ROOM, BOB)).violations[0].capability).toBe("canDestroyRoom");
    allowed(await one.destroyRoom(ROOM, ALICE, { reason: "done" }));
    expect((await changes.next()).value).toMatchObject({ revision: 3, kind: "destroyed", reason: "done" });
    expect((await changes.next()).done).toBe(true);
    expect(await two.room(ROOM)).toBeUndefined();
    expect(await memberships(two, BOB)).toEqual([{ membership: "leave" }]);
    await expect(edit(two, ROOM, ALICE, add(DAVE))).rejects.toMatchObject({ code: "room_destroyed" });
    await expect(two.subscribe(ROOM)).rejects.toMatchObject({ code: "room_destroyed" });
    expect((await (await two.subscribe(ROOM, { after: 0 })).next()).value.kind).toBe("created");
    expect(await two.verify(ROOM)).toEqual({ ok: true, revisions: 3 });
  });

  test("an audit says how far it is", async () => {
    const hub = await testHub(await newDatabase());
    await hub.createRoom(roomWith());
    for (const user of [BOB, CATHY]) allowed(await edit(hub, ROOM, ALICE, add(user)));
    const reached = [];
    await verify(hub.context, ROOM, (revision) => reached.push(revision));
    expect(reached).toEqual([2, 3]);
  });

  test("a place in the log must be a whole number", async () => {
    const hub = await testHub(await newDatabase());
    await hub.createRoom(roomWith());
    for (const bad of [NaN, -1, 0.5, "1", {}]) {
      await expect(hub.history(ROOM, { after: bad })).rejects.toThrow(/^after: /);
      await expect(hub.history(ROOM, { limit: bad })).rejects.toThrow(/^limit: /);
      await expect(hub.subscribe(ROOM, { after: bad })).rejects.toThrow(/^after: /);
    }
  });

  test("a subscription ends on abort, and when the hub closes", async () => {
    const hub = await testHub(await newDatabase());
    await hub.createRoom(roomWith());
    const controller = new AbortController();
    const aborted = (await hub.subscribe(ROOM, { signal: controller.signal })).next();
    const closed = (await hub.subscribe(ROOM)).next();
    controller.abort();
    expect((await aborted).done).toBe(true);
    await hub.close();
    expect((await closed).done).toBe(true);
  });

  test.each([
    [
      "a forged sender",
      `update changes set record = replace(record, '/alice', '/bob') where revision = 3`,
      /revision 3.*canBan/,
    ],
    [
      "a false list of changes",
      `update changes set record = replace(record, 'participant_added', 'participant_removed')`,
      /revision 2.*not those/,
    ],
    ["a lost entry", `delete from changes where revision = 2`, /revision 2 is missing/],
    ["a lost beginning", `delete from changes where revision = 1`, /does not begin/],
    ["a lost snapshot", `delete from snapshots`, /snapshot of .* is missing/],
    ["a torn event", `update events set pdu = '{' where type = 'm.room.member'`, /cannot be read/],
    ["a lost create event", `delete from events where type = 'm.room.create'`, /cannot be read/],
    ["a lost end", `delete from changes where revision = 3`, /Matrix room does not match/],
    ["a lost membership", `delete from current_state where membership = 'ban'`, /Matrix room does not match/],
  ])("an audit finds %s", async (_, statement, problem) => {
    const hub = await testHub(await newDatabase());
    await hub.createRoom(roomWith([BOB]));
    allowed(await edit(hub, ROOM, ALICE, add(CATHY)));
    allowed(await edit(hub, ROOM, ALICE, (update) => update.ban(CATHY)));
    await hub.context.store.write(({ db }) => sql.raw(statement).execute(db));
    expect(await hub.verify(ROOM)).toMatchObject({ ok: false, problem: expect.stringMatching(problem) });
  });
});
