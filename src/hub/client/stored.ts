// Small questions to the database that several features ask.
import { MEMBER } from "../../matrix/event.js";
import type { JsonObject } from "../../matrix/json.js";
import { inBatches } from "../../store/batches.js";
import type { Db } from "../../store/schema.js";

/** Reads a column into which we wrote an object. */
export const objectIn = (text: string): JsonObject => JSON.parse(text) as JsonObject;

/** The rows of a query with a list of any length in it. */
export async function selectIn<Item, Row>(
  items: Iterable<Item>,
  query: (batch: readonly Item[]) => { execute(): Promise<Row[]> },
): Promise<Row[]> {
  const found: Row[][] = [];
  await inBatches([...new Set(items)], async (batch) => found.push(await query(batch).execute()));
  return found.flat();
}

/** `undefined` if the room has never seen the user. */
export async function membershipIn(db: Db, roomId: string, user: string): Promise<string | undefined> {
  const row = await db
    .selectFrom("current_state")
    .select("membership")
    .where((eb) => eb.and({ room_id: roomId, type: MEMBER, state_key: user }))
    .executeTakeFirst();
  return row?.membership ?? undefined;
}

export async function joinedRoomsOf(db: Db, user: string): Promise<string[]> {
  const rows = await db
    .selectFrom("current_state")
    .select("room_id")
    .where("state_key", "=", user)
    .where("membership", "=", "join")
    .execute();
  return rows.map(({ room_id }) => room_id);
}

/** The policy room that drives a Matrix room, or once did. `null` for another server's, `undefined` for none. */
export async function uriOfRoom(db: Db, roomId: string): Promise<string | null | undefined> {
  return (await db.selectFrom("matrix_rooms").select("uri").where("room_id", "=", roomId).executeTakeFirst())
    ?.uri;
}
