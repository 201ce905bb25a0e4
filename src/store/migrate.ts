import { sql } from "kysely";
import type { Backend } from "./backend.js";
import { StoreError } from "./errors.js";
import { migrations } from "./migrations/index.js";
import type { Migration, Types } from "./migrations/migration.js";
import type { Db } from "./schema.js";
import { takeWriteLock } from "./write-lock.js";

const MIGRATION_LOCK = 0x6d696d69;

const TYPES: Record<Backend["name"], Types> = {
  sqlite: {
    text: "text",
    integer: "integer",
    bytes: "blob",
    clustered: "without rowid",
    trigger: (name, event, body) => [`create trigger ${name} after ${event} begin ${body} end`],
  },
  postgres: {
    text: 'text collate "C"',
    integer: "bigint",
    bytes: "bytea",
    clustered: "",
    trigger: (name, event, body) => [
      `create function ${name}() returns trigger language plpgsql as $$ begin ${body} return null; end $$`,
      `create trigger ${name} after ${event} for each row execute function ${name}()`,
    ],
  },
};

async function versionOf({ name }: Backend, db: Db, known: number): Promise<number> {
  const { rows } = await (
    name === "sqlite"
      ? sql`select 1 from sqlite_master where name = 'mimi_policy_schema'`
      : sql`select 1 from pg_tables where tablename = 'mimi_policy_schema' and schemaname = current_schema()`
  ).execute(db);
  if (rows.length === 0) return 0;
  const { version } = await db.selectFrom("mimi_policy_schema").select("version").executeTakeFirstOrThrow();
  if (version > known)
    throw new StoreError(
      "newer_schema",
      `its schema is version ${version}, and this release knows only up to ${known}; upgrade mimi-policy`,
    );
  return version;
}

/** Starts the backend and brings its schema up to date, all or nothing. A newer database is not written to. */
export async function migrate(
  backend: Backend,
  heard: Parameters<Backend["start"]>[0],
  list: readonly Migration[] = migrations,
): Promise<void> {
  const found = await versionOf(backend, backend.db, list.length);
  await backend.start(heard);
  if (found === list.length) return;
  await backend.write(async (db) => {
    if (backend.name === "postgres") await sql`select pg_advisory_xact_lock(${MIGRATION_LOCK})`.execute(db);
    // Another process may have been first.
    const version = await versionOf(backend, db, list.length);
    // An older release may still be writing.
    if (version > 0) await takeWriteLock(backend, db);
    for (const migration of list.slice(version))
      for (const statement of migration(TYPES[backend.name])) await sql.raw(statement).execute(db);
    await db.updateTable("mimi_policy_schema").set({ version: list.length }).execute();
  });
}
