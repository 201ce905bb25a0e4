import { sql } from "kysely";
import { readFileSync, statSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { compiledBatch } from "../../src/store/compiled.js";
import { migrate } from "../../src/store/migrate.js";
import { migrations } from "../../src/store/migrations/index.js";
import { stateChangesSince } from "../../src/store/read-events.js";
import { readSetting, settle } from "../../src/store/settings.js";
import { describeLocation, Store, streamPosition } from "../../src/store/store.js";
import { newPostgres, newSqlite, onPostgres, STORES } from "../support/databases.js";
import { edit, roomWith, testHub } from "../support/hub.js";
import { ALICE, BOB, CATHY, ROOM } from "../support/mls.js";

async function open(location) {
  const store = await Store.open(location);
  onTestFinished(() => store.close());
  return store;
}

const versionIn = async ({ db }) =>
  (await db.selectFrom("mimi_policy_schema").selectAll().execute())[0].version;

describe.each(STORES)("%s", (name, newDatabase) => {
  test("stores that open a new database together migrate it once, and agree on a setting", async () => {
    const location = await newDatabase();
    const stores = await Promise.all([1, 2, 3].map(() => open(location)));
    const values = await Promise.all(stores.map((store, at) => settle(store, "first", () => `${at}`)));
    expect([new Set(values).size, await versionIn(stores[0])]).toEqual([1, migrations.length]);
  });

  test("later migrations run all or not at all, and then an older release is refused", async () => {
    const location = await newDatabase();
    const store = await open(location);
    await settle(store, "kept", () => "yes");
    const backend = { ...store.backend, start: async () => undefined };
    const good = ({ integer }) => [`create table later (number ${integer})`];
    await expect(migrate(backend, undefined, [...migrations, good, () => ["not SQL"]])).rejects.toThrow(
      /syntax/,
    );
    expect(await versionIn(store)).toBe(migrations.length);
    await migrate(backend, undefined, [...migrations, good]);

    const contents = () =>
      name === "SQLite"
        ? [location, `${location}-wal`].map((path) => readFileSync(path).toString("hex"))
        : versionIn(store);
    const before = await contents();
    await expect(Store.open(location)).rejects.toMatchObject({ code: "newer_schema" });
    expect([await contents(), await readSetting(store.db, "kept")]).toEqual([before, "yes"]);
  });

  test("any text comes back as it went in, and sorts by its bytes", async () => {
    const store = await open(await newDatabase());
    const texts = ["", "\0", "\0a", "\x01", "\x01\x02", "\x01\x03", "\x02", "Z", "a", "a\0b", "é", "😀"];
    for (const text of texts.toReversed()) await settle(store, text, () => text);
    const rows = await store.db.selectFrom("settings").select("value").orderBy("name").execute();
    expect(rows.map(({ value }) => value)).toEqual(texts);
  });

  test("a query that is compiled once takes each call's own values, for any number of rows", async () => {
    const store = await open(await newDatabase());
    const insert = compiledBatch((db, rows) => db.insertInto("settings").values(rows));
    const batches = [1, 2, 1, 0, 2, 9, 201].map((count, batch) =>
      Array.from({ length: count }, (_, at) => ({ name: `${batch} ${1000 + at}`, value: `${at}\0${batch}` })),
    );
    for (const rows of batches) await store.write(({ db }) => insert(db, rows));
    expect(await store.db.selectFrom("settings").selectAll().orderBy("name").execute()).toEqual(
      batches.flat(),
    );
  });

  test("a statement that has failed works the next time", async () => {
    const store = await open(await newDatabase());
    const insert = (name) =>
      store.write(({ db }) =>
        db.insertInto("settings").values({ name, value: "" }).returning("name").execute(),
      );
    await insert("a");
    await expect(insert("a")).rejects.toThrow(/unique/i);
    expect(await insert("b")).toEqual([{ name: "b" }]);
  });

  test("a read sees one moment, and nobody sees a write before its commit", async () => {
    const store = await open(await newDatabase());
    await store.read(async (db) => {
      const before = await streamPosition(db);
      await store.write(async (transaction) => {
        await transaction.db
          .insertInto("settings")
          .values({ name: "new", value: `${transaction.nextPosition()}` })
          .execute();
        expect(await readSetting(store.db, "new")).toBeUndefined();
      });
      expect([await streamPosition(db), await streamPosition(store.db)]).toEqual([before, before + 1]);
    });
  });

  test("a watch wakes for another store's write, however many topics that has", async () => {
    const location = await newDatabase();
    const [one, two] = [await open(location), await open(location)];
    const watch = two.watches.open(["topic 0"]);
    for (const count of [1, 5000]) {
      await one.write(async (transaction) => {
        transaction.nextPosition();
        for (let at = 0; at < count; at++) transaction.wake(`topic ${at}`);
      });
      expect(await watch.wait()).toBe(true);
    }
    expect(await watch.wait({ ms: 1 })).toBe(false);
  });

  test("the state at any earlier position can be recovered, and members are counted", async () => {
    const hub = await testHub(await newDatabase());
    const { db } = hub.context.store;
    const now = () => hub.rooms.run(ROOM, async (step) => (await step.room()).stored);
    await hub.createRoom(roomWith([BOB, "matrix:u/dora:a.example"]));
    const moments = [await now()];
    for (const change of [(u) => u.add(CATHY, 2), (u) => u.ban(CATHY), (u) => u.metadata({ name: "Tea" })]) {
      await edit(hub, ROOM, ALICE, change);
      moments.push(await now());
    }
    const { id, state } = moments.at(-1).bridged.matrix;
    for (const { position, bridged } of moments)
      expect(state.apply(await stateChangesSince(db, id, position, "undo")).events()).toEqual(
        bridged.matrix.state.events(),
      );
    expect(await db.selectFrom("matrix_rooms").select(["joined", "invited"]).execute()).toEqual([
      { joined: 3, invited: 1 },
    ]);
  });
});

const ask = (store, question) => store.write(async ({ db }) => (await sql.raw(question).execute(db)).rows[0]);

test("SQLite syncs its write-ahead log at each commit", async () => {
  const store = await open(await newSqlite());
  expect({
    ...(await ask(store, "pragma journal_mode")),
    ...(await ask(store, "pragma synchronous")),
  }).toEqual({ journal_mode: "wal", synchronous: 2 });
});

test("PostgreSQL commits synchronously even where the session says not to", async () => {
  const url = `${await newPostgres()}%20-c%20synchronous_commit%3Doff`;
  expect(await onPostgres("show synchronous_commit", [], url)).toEqual([{ synchronous_commit: "off" }]);
  expect(await ask(await open(url), "show synchronous_commit")).toEqual({ synchronous_commit: "on" });
});

test("a database that cannot be used is named without its password", async () => {
  const url = new URL(await newPostgres());
  url.password = "not-the-password";
  const error = await Store.open(url.href).catch((thrown) => thrown);
  expect(error).toMatchObject({
    code: "unreachable",
    message: expect.stringContaining(`postgres://${url.host}/postgres: password auth`),
  });
  expect(describeLocation("postgres://a:b@c@host/db?password=d")).toBe("postgres://host/db");
  await expect(Store.open("mysql://host/db")).rejects.toThrow(/expected a file, or a postgres/);
});

test("SQLite makes no checkpoint of its own, and yet its write-ahead log stays small", async () => {
  const location = await newSqlite();
  const store = await open(location);
  const { rows } = await store.write(({ db }) => sql`pragma wal_autocheckpoint`.execute(db));
  expect(rows).toEqual([{ wal_autocheckpoint: 0 }]);
  const value = "x".repeat(2 ** 20);
  for (let at = 0; at < 40; at++) {
    await settle(store, `${at}`, () => value);
    expect(statSync(`${location}-wal`).size).toBeLessThan(18 * 2 ** 20);
  }
  await store.close();
  expect(statSync(location).size).toBeGreaterThan(40 * 2 ** 20);
});

test("a PostgreSQL database that cannot hold all of Unicode is refused", async () => {
  await onPostgres("create database latin encoding 'LATIN1' locale 'C' template template0");
  onTestFinished(() => onPostgres("drop database latin"));
  const url = Object.assign(new URL(await newPostgres()), { pathname: "/latin" });
  await expect(Store.open(url.href)).rejects.toThrow(/its encoding is LATIN1/);
});
