// Received events that cannot be judged yet.
import type { RoomEvent } from "../../matrix/event.js";
import type { WaitingEvent } from "../../matrix/room/receive.js";
import { inBatches } from "../../store/batches.js";
import { enqueue } from "../../store/outbox.js";
import { eventOf } from "../../store/read-events.js";
import type { Db } from "../../store/schema.js";
import type { Transaction } from "../../store/store.js";
import type { Link } from "./link.js";

/** The outbox's kind for a reminder to fetch from a server what its events in one room wait for. */
export const CATCH_UP = "matrix_catch_up.1";

export async function forget(db: Db, ids: readonly string[]): Promise<void> {
  await inBatches(ids, async (batch) => {
    await db.deleteFrom("waiting_events").where("event_id", "in", batch).execute();
    await db.deleteFrom("waiting_needs").where("event_id", "in", batch).execute();
  });
}

/** Forgets a room's waiting events whose `time` or `depth` is below a bound. */
export async function forgetBelow(
  db: Db,
  roomId: string,
  column: "time" | "depth",
  bound: number,
): Promise<void> {
  const rows = await db
    .selectFrom("waiting_events")
    .select("event_id")
    .where("room_id", "=", roomId)
    .where(column, "<", bound)
    .execute();
  await forget(
    db,
    rows.map(({ event_id }) => event_id),
  );
}

/** Notes that events have been stored with their auth chains, so that others may rest on them. */
export async function arrived(db: Db, roomId: string, ids: readonly string[]): Promise<void> {
  await inBatches(ids, async (batch) => {
    await db.deleteFrom("waiting_needs").where("room_id", "=", roomId).where("needed", "in", batch).execute();
    await db.deleteFrom("unproven_events").where("event_id", "in", batch).execute();
  });
}

/** A full room loses an event of the server that has most waiting, so that a flood pushes out only itself. */
async function makeSpace(db: Db, roomId: string, limit: number): Promise<void> {
  const ofRoom = db.selectFrom("waiting_events").where("room_id", "=", roomId);
  const shares = await ofRoom
    .select((eb) => ["origin", eb.fn.countAll<number>().as("size")])
    .groupBy("origin")
    .orderBy("size", "desc")
    .execute();
  if (!shares[0] || shares.reduce((sum, { size }) => sum + size, 0) < limit) return;
  // Fetching goes back in time, and the shallowest are nearest to being released.
  const deepest = ofRoom.select("event_id").where("origin", "=", shares[0].origin).orderBy("depth", "desc");
  await forget(db, [(await deepest.limit(1).executeTakeFirstOrThrow()).event_id]);
}

/** One reminder that is not under way already is enough. */
async function remind(transaction: Transaction, roomId: string, origin: string): Promise<void> {
  const { db } = transaction;
  const key = { kind: CATCH_UP, destination: origin, lane: roomId };
  const queue = await db
    .selectFrom("outbox_queues")
    .select("batch_end")
    .where((eb) => eb.and(key))
    .executeTakeFirst();
  const later = await db
    .selectFrom("outbox")
    .select("position")
    .where((eb) => eb.and(key))
    .where("position", ">", queue?.batch_end ?? 0)
    .executeTakeFirst();
  if (!later) await enqueue(transaction, [{ ...key, payload: new Uint8Array(1) }]);
}

export async function keepWaiting(
  { context, limits }: Link,
  transaction: Transaction,
  {
    event,
    needs,
    roomId: room_id,
    origin,
  }: WaitingEvent & { readonly roomId: string; readonly origin: string },
): Promise<void> {
  const { db } = transaction;
  const [event_id, time] = [event.id, context.now()];
  await forgetBelow(db, room_id, "time", time - limits.waitingMs);
  const held = await db
    .selectFrom("waiting_events")
    .select("origin")
    .where("event_id", "=", event_id)
    .executeTakeFirst();
  // The first copy stays: a later one may have been redacted on its way.
  if (!held) {
    await makeSpace(db, room_id, limits.waitingEvents);
    const row = { room_id, event_id, origin, time, depth: event.pdu.depth, pdu: JSON.stringify(event.pdu) };
    await db.insertInto("waiting_events").values(row).execute();
  }
  if (needs.length === 0) return;
  await db
    .insertInto("waiting_needs")
    .values(needs.map((needed) => ({ room_id, needed, event_id })))
    .onConflict((conflict) => conflict.doNothing())
    .execute();
  await remind(transaction, room_id, held?.origin ?? origin);
}

/** A waiting event that needs nothing more. */
export async function nextReady(
  db: Db,
  roomId: string,
): Promise<{ event: RoomEvent; origin: string } | undefined> {
  const row = await db
    .selectFrom("waiting_events as waiting")
    .leftJoin("waiting_needs as need", "need.event_id", "waiting.event_id")
    .select(["waiting.event_id", "pdu", "origin"])
    .where("waiting.room_id", "=", roomId)
    .where("need.event_id", "is", null)
    .orderBy("depth")
    .limit(1)
    .executeTakeFirst();
  return row && { event: eventOf(row), origin: row.origin };
}

/** What a server's waiting events need that is not itself waiting. */
export async function gapsOf(
  db: Db,
  roomId: string,
  origin: string,
  limit: number,
): Promise<{ event: RoomEvent; needed: string }[]> {
  const rows = await db
    .selectFrom("waiting_events as waiting")
    .innerJoin("waiting_needs as need", "need.event_id", "waiting.event_id")
    .leftJoin("waiting_events as also", "also.event_id", "need.needed")
    .select(["waiting.event_id", "waiting.pdu", "needed"])
    .where("waiting.room_id", "=", roomId)
    .where("waiting.origin", "=", origin)
    .where("also.event_id", "is", null)
    .orderBy("waiting.depth", "desc")
    .limit(limit)
    .execute();
  return rows.map((row) => ({ event: eventOf(row), needed: row.needed }));
}
