import { sql } from "kysely";
import { describe, expect, onTestFinished, test } from "vitest";
import { migrate } from "../../src/store/migrate.js";
import { indirectRelations } from "../../src/store/migrations/clients.js";
import { migrations } from "../../src/store/migrations/index.js";
import { postgresBackend } from "../../src/store/postgres.js";
import { sqliteBackend } from "../../src/store/sqlite.js";
import { STORES } from "../support/databases.js";

describe.each(STORES)("%s", (name, newDatabase) => {
  test("relations that were stored without their further targets get them", async () => {
    const backend = await (name === "SQLite" ? sqliteBackend : postgresBackend)(await newDatabase());
    onTestFinished(() => backend.close());
    await migrate(backend, () => undefined, migrations.slice(0, migrations.indexOf(indirectRelations)));
    await backend.write(async (db) => {
      for (const at of [1, 2, 3, 4]) {
        await sql`insert into events (position, room_id, event_id, type, sender, status, pdu)
        values (${at}, '!room', ${`$${at}`}, 'm.room.message', '@a:a', 'accepted', '{}')`.execute(db);
        await sql`insert into relations (target, position, room_id, rel_type, sender)
        values (${`$${at - 1}`}, ${at}, '!room', 'm.reference', '@a:a')`.execute(db);
      }
    });

    await migrate({ ...backend, start: async () => undefined }, undefined);
    const rows = await backend.db.selectFrom("relations").selectAll().orderBy("position").execute();
    expect(rows.map((row) => [row.target, row.second_target, row.third_target])).toEqual([
      ["$0", null, null],
      ["$1", "$0", null],
      ["$2", "$1", "$0"],
      ["$3", "$2", "$1"],
    ]);
  });
});
