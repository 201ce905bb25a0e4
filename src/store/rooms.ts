// A room's row, its log of changes, its snapshots and the answers to its requests.
import { setImmediate } from "node:timers/promises";
import { compiled, compiledBatch } from "./compiled.js";
import type { ChangeRow, Db, RoomRow, Tables } from "./schema.js";

export function readRoom(db: Db, uri: string): Promise<RoomRow | undefined> {
  return db.selectFrom("rooms").selectAll().where("uri", "=", uri).executeTakeFirst();
}

const selectVersion = compiled((db, { uri }: { uri: string }) =>
  db.selectFrom("rooms").select("version").where("uri", "=", uri),
);

/** 0 for a room that does not exist. */
export async function versionOf(db: Db, uri: string): Promise<number> {
  return (await selectVersion(db, { uri })).rows[0]?.version ?? 0;
}

const updateRoom = compiled((db, { uri, expected, ...row }: RoomRow & { expected: number }) =>
  db.updateTable("rooms").set(row).where("uri", "=", uri).where("version", "=", expected),
);

/** The optimistic check: replaces the row `before`, and is false if that is no longer the room's. */
export async function swapRoom(db: Db, before: RoomRow | undefined, after: RoomRow): Promise<boolean> {
  if (!before) {
    const insert = db.insertInto("rooms").values(after);
    const { numInsertedOrUpdatedRows } = await insert
      .onConflict((on) => on.column("uri").doNothing())
      .executeTakeFirst();
    return numInsertedOrUpdatedRows === 1n;
  }
  return (await updateRoom(db, { expected: before.version, ...after })).numAffectedRows === 1n;
}

export async function roomsWhere(
  db: Db,
  column: "parent" | "fixed_set",
  value: string,
  kind?: RoomRow["kind"],
): Promise<string[]> {
  const all = db.selectFrom("rooms").select("uri").where(column, "=", value).orderBy("uri");
  return (await (kind ? all.where("kind", "=", kind) : all).execute()).map(({ uri }) => uri);
}

export const writeChanges = compiledBatch((db, rows: readonly ChangeRow[]) =>
  db.insertInto("changes").values(rows),
);

export function readChanges(db: Db, uri: string, after: number, limit: number): Promise<ChangeRow[]> {
  return db
    .selectFrom("changes")
    .selectAll()
    .where("uri", "=", uri)
    .where("revision", ">", after)
    .orderBy("revision")
    .limit(limit)
    .execute();
}

/** Every change after a revision, read in pages, between which other requests run. */
export async function* changesAfter(db: Db, uri: string, revision: number): AsyncGenerator<ChangeRow> {
  const PAGE = 500;
  for (let after = revision; ; await setImmediate()) {
    const page = await readChanges(db, uri, after, PAGE);
    yield* page;
    after = page.at(-1)?.revision ?? after;
    if (page.length < PAGE) return;
  }
}

export function readSnapshot(
  db: Db,
  uri: string,
  which: "first" | "last",
): Promise<Tables["snapshots"] | undefined> {
  return db
    .selectFrom("snapshots")
    .selectAll()
    .where("uri", "=", uri)
    .orderBy("revision", which === "first" ? "asc" : "desc")
    .limit(1)
    .executeTakeFirst();
}

/** The first snapshot stays, for an audit to start from. Any other gives way to the new one. */
export async function writeSnapshot(db: Db, snapshot: Tables["snapshots"]): Promise<void> {
  await db.deleteFrom("snapshots").where("uri", "=", snapshot.uri).where("revision", ">", 1).execute();
  await db.insertInto("snapshots").values(snapshot).execute();
}

export function readRequest(db: Db, uri: string, key: string): Promise<Tables["requests"] | undefined> {
  return db
    .selectFrom("requests")
    .selectAll()
    .where("uri", "=", uri)
    .where("key", "=", key)
    .executeTakeFirst();
}

export function listRooms(db: Db): Promise<RoomRow[]> {
  return db.selectFrom("rooms").selectAll().orderBy("uri").execute();
}
