import { sql } from "kysely";
import { describe, expect, test } from "vitest";
import { applyUpdate } from "../../src/hub/apply.js";
import { propose } from "../../src/index.js";
import { outboxSize } from "../../src/store/outbox.js";
import { dropConnections, newPostgres, newSqlite, STORES } from "../support/databases.js";
import { allowed, edit, eventually, roomWith, testHub, usersOf } from "../support/hub.js";
import { ALICE, BOB, CATHY, DAVE, ROOM, utf8 } from "../support/mls.js";

const add = (user) => (update) => update.add(user, "ordinary_user");

/** Adds Bob, with an outbox entry, and runs `last` as the transaction's last statement. */
function addBob(hub, last) {
  return hub.rooms.run(ROOM, async (step) => {
    await applyUpdate(step, add(BOB)(propose((await step.room()).standing.policy, ALICE)).build());
    step.outbox.push({ kind: "test", destination: "b.example", lane: "", payload: utf8("bob") });
    step.write(last);
  });
}

async function expectWithoutBob(hub) {
  expect(hub.rooms.cache.get(ROOM).revision).toBe(1);
  await eventually(() => edit(hub, ROOM, ALICE, add(CATHY), { requestId: "c" }).catch(String)).toMatchObject({
    revision: 2,
  });
  expect([await usersOf(hub), await outboxSize(hub.context.store.db)]).toEqual([[ALICE, CATHY], 0]);
  expect(await hub.verify(ROOM)).toEqual({ ok: true, revisions: 2 });
}

describe.each(STORES)("on %s", (_, newDatabase) => {
  test("a failed write leaves nothing behind, in the database or the cache", async () => {
    const hub = await testHub(await newDatabase());
    await hub.createRoom(roomWith());
    await expect(addBob(hub, ({ db }) => sql`insert into stream values (null)`.execute(db))).rejects.toThrow(
      /null/i,
    );
    await expectWithoutBob(hub);
  });

  test("a write that was committed, though the hub never heard so, is found and not repeated", async () => {
    const hub = await testHub(await newDatabase());
    await hub.createRoom(roomWith());
    const { store } = hub.context;
    store.write = async (work) => {
      delete store.write;
      await store.write(work);
      throw new Error("the connection was lost after the commit");
    };
    const send = () => edit(hub, ROOM, ALICE, add(BOB), { requestId: "b" });
    await expect(send()).rejects.toThrow(/was lost/);
    expect(await send()).toMatchObject({ allowed: true, revision: 2 });
    expect(await usersOf(hub)).toEqual([ALICE, BOB]);
  });
});

test("a full SQLite file fails the write, and the hub goes on once there is space", async () => {
  const hub = await testHub(await newSqlite());
  await hub.createRoom(roomWith());
  const allow = (pages) =>
    hub.context.store.write(({ db }) => sql.raw(`pragma max_page_count = ${pages}`).execute(db));
  await allow(1);
  await expect(edit(hub, ROOM, ALICE, add(BOB), { fanOut: new Uint8Array(1e6) })).rejects.toThrow(/full/);
  await allow(1e6);
  await expectWithoutBob(hub);
});

test("after PostgreSQL drops every connection in mid-transaction, writes and subscriptions go on", async () => {
  const database = await newPostgres();
  const hub = await testHub(database, { limits: { retryMs: 20 } });
  await hub.createRoom(roomWith());
  const changes = await hub.subscribe(ROOM, { after: 2 });
  const waiting = changes.next();
  await expect(addBob(hub, () => dropConnections(database))).rejects.toThrow();
  await expectWithoutBob(hub);
  allowed(await edit(await testHub(database), ROOM, ALICE, add(DAVE)));
  expect((await waiting).value).toMatchObject({ revision: 3 });
});
