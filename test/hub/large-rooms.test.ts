import { setImmediate } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { currentState } from "../../src/store/read-events.js";
import { newSqlite, STORES } from "../support/databases.js";
import { allowed, edit, roomWith, testHub } from "../support/hub.js";
import { ALICE, BOB, ROOM } from "../support/mls.js";

const SMALL = "mimi://a.example/r/small";
const crowd = (size) => Array.from({ length: size }, (_, at) => `mimi://b.example/u/${at}`);

test("another room changes while a large one is created, grows, is loaded and is destroyed", async () => {
  const hub = await testHub(await newSqlite());
  await hub.createRoom(roomWith([BOB], { uri: SMALL }));
  const users = crowd(1500);
  const adding = (start) => users.slice(1100).reduce((update, user) => update.add(user, 2), start);
  const large = {
    create: () => hub.createRoom(roomWith(users.slice(0, 1100))),
    grow: () => edit(hub, ROOM, ALICE, adding).then(allowed),
    load: () => (hub.rooms.cache.forget(ROOM), hub.room(ROOM)),
    destroy: () => hub.destroyRoom(ROOM, ALICE),
  };
  for (const [name, work] of Object.entries(large)) {
    const ended = [];
    const small = setImmediate().then(async () => {
      hub.rooms.cache.forget(SMALL);
      allowed(await edit(hub, SMALL, ALICE, (update) => update.metadata({ name })));
      ended.push("small");
    });
    await Promise.all([small, work().then(() => ended.push(name))]);
    expect(ended).toEqual(["small", name]);
  }
});

describe.each(STORES)("on %s", (_, newDatabase) => {
  test("a state of several pages is read whole", async () => {
    const hub = await testHub(await newDatabase());
    await hub.createRoom(roomWith(crowd(2100)));
    const { id, state } = hub.rooms.cache.get(ROOM).bridged.matrix;
    expect(await hub.context.store.read((db) => currentState(db, id))).toEqual(state.events());
    expect(await hub.verify(ROOM)).toMatchObject({ ok: true });
  });
});
