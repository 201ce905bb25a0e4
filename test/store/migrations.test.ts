import { sql } from "kysely";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { migrate } from "../../src/store/migrate.js";
import { indirectRelations } from "../../src/store/migrations/clients.js";
import { migrations } from "../../src/store/migrations/index.js";
import { usage } from "../../src/store/migrations/usage.js";
import { postgresBackend } from "../../src/store/postgres.js";
import { sqliteBackend } from "../../src/store/sqlite.js";
import { takeWriteLock } from "../../src/store/write-lock.js";
import { newPostgres, onPostgres, STORES } from "../support/databases.js";

describe.each(STORES)("%s", (name, newDatabase) => {
  /** A database as it was before a migration. */
  async function before(migration) {
    const backend = await (name === "SQLite" ? sqliteBackend : postgresBackend)(await newDatabase());
    onTestFinished(() => backend.close());
    await migrate(backend, () => undefined, migrations.slice(0, migrations.indexOf(migration)));
    return backend;
  }
  const write = (backend, statement) => backend.write((db) => sql.raw(statement).execute(db));
  const upgrade = (backend) => migrate({ ...backend, start: async () => undefined }, undefined);

  test("what users had stored counts against their quotas, and the totals follow every write", async () => {
    const backend = await before(usage);
    const totals = async () =>
      (await backend.db.selectFrom("usage").selectAll().orderBy("owner").execute()).map((row) => [
        row.owner,
        row.entries,
        row.bytes,
      ]);
    await write(
      backend,
      `insert into account_data values ('a', '', 'x', 1, 'é'), ('a', '', 'y', 2, '123'), ('b', '', 'x', 3, '1')`,
    );
    await upgrade(backend);
    expect(await totals()).toEqual([
      ["a", 2, 5],
      ["b", 1, 1],
    ]);
    await write(backend, `update account_data set content = '1234' where type = 'x'`);
    await write(backend, `insert into account_data values ('a', '', 'z', 4, '12')`);
    expect(await totals()).toEqual([
      ["a", 3, 9],
      ["b", 1, 4],
    ]);
    await write(backend, `delete from account_data where type = 'x'`);
    expect(await totals()).toEqual([["a", 2, 5]]);
  });

  test("a change to a column that is not counted does not write the totals", async () => {
    const backend = await before(usage);
    await upgrade(backend);
    const owners = () => backend.db.selectFrom("usage").select("owner").execute();
    await write(backend, `insert into aliases values ('#club', '!old', 'a')`);
    await write(backend, `delete from usage`);
    await write(backend, `update aliases set room_id = '!new'`);
    expect(await owners()).toEqual([]);
    await write(backend, `update aliases set creator = 'b'`);
    expect(await owners()).toEqual([{ owner: "b" }]);
  });

  test("relations that were stored without their further targets get them", async () => {
    const backend = await before(indirectRelations);
    await backend.write(async (db) => {
      for (const at of [1, 2, 3, 4]) {
        await sql`insert into events (position, room_id, event_id, type, sender, status, pdu)
        values (${at}, '!room', ${`$${at}`}, 'm.room.message', '@a:a', 'accepted', '{}')`.execute(db);
        await sql`insert into relations (target, position, room_id, rel_type, sender)
        values (${`$${at - 1}`}, ${at}, '!room', 'm.reference', '@a:a')`.execute(db);
      }
    });

    await upgrade(backend);
    const rows = await backend.db.selectFrom("relations").selectAll().orderBy("position").execute();
    expect(rows.map((row) => [row.target, row.second_target, row.third_target])).toEqual([
      ["$0", null, null],
      ["$1", "$0", null],
      ["$2", "$1", "$0"],
      ["$3", "$2", "$1"],
    ]);
  });
});

test("a migration waits for another process's write, and so counts it", async () => {
  const url = await newPostgres();
  const [older, newer] = [postgresBackend(url), postgresBackend(url)];
  onTestFinished(() => Promise.all([older.close(), newer.close()]));
  await migrate(older, () => undefined, migrations.slice(0, migrations.indexOf(usage)));

  const waiting = "select 1 from pg_stat_activity where application_name = $1 and wait_event_type = 'Lock'";
  const name = new URL(url).searchParams.get("application_name");
  let migrated;
  await older.write(async (db) => {
    await takeWriteLock(older, db);
    await sql`insert into account_data values ('a', '', 'x', 1, '123')`.execute(db);
    migrated = migrate(newer, () => undefined);
    await vi.waitFor(async () => expect(await onPostgres(waiting, [name])).toHaveLength(1), 10_000);
  });
  await migrated;
  expect(await newer.db.selectFrom("usage").select(["owner", "bytes"]).execute()).toEqual([
    { owner: "a", bytes: 3 },
  ]);
}, 30_000);
