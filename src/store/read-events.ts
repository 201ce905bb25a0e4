// Questions about stored Matrix rooms that need no room in memory.
import { setImmediate } from "node:timers/promises";
import type { Pdu, RoomEvent } from "../matrix/event.js";
import type { Extremity } from "../matrix/room/room.js";
import type { Db, MatrixRoomRow } from "./schema.js";

const STATE_PAGE = 1000;

/** A place in a room's state, and what it holds. */
export interface Place {
  readonly type: string;
  readonly stateKey: string;
  readonly after: RoomEvent | undefined;
}

export function eventOf(row: { event_id: string; pdu: string }): RoomEvent {
  // It was checked before it was stored.
  return { id: row.event_id, pdu: JSON.parse(row.pdu) as Pdu };
}

export async function readMatrixRoom(
  db: Db,
  roomId: string,
): Promise<(Omit<MatrixRoomRow, "extremities"> & { extremities: Extremity[] }) | undefined> {
  const row = await db
    .selectFrom("matrix_rooms")
    .selectAll()
    .where("room_id", "=", roomId)
    .executeTakeFirst();
  // As `writeEvents` stored them.
  return row && { ...row, extremities: JSON.parse(row.extremities) as Extremity[] };
}

/** Read in pages, between which other requests run. Call it within `Store.read`. */
export async function currentState(db: Db, roomId: string): Promise<RoomEvent[]> {
  const all = db
    .selectFrom("current_state as state")
    .innerJoin("events", "events.event_id", "state.event_id")
    .select(["state.type", "state.state_key", "events.event_id", "pdu"])
    .where("state.room_id", "=", roomId)
    .orderBy("state.type")
    .orderBy("state.state_key")
    .limit(STATE_PAGE);
  const events: RoomEvent[] = [];
  for (let query = all; ; await setImmediate()) {
    const rows = await query.execute();
    events.push(...rows.map(eventOf));
    const last = rows[STATE_PAGE - 1];
    if (!last) return events;
    query = all.where((eb) =>
      eb(eb.refTuple("state.type", "state.state_key"), ">", eb.tuple(last.type, last.state_key)),
    );
  }
}

/**
 * How the state has changed since a position, up to another or to now. `redo` leads from the earlier state, and `undo`
 * back, when given to `RoomState.apply`.
 */
export async function stateChangesSince(
  db: Db,
  roomId: string,
  position: number,
  direction: "redo" | "undo",
  upTo = Number.MAX_SAFE_INTEGER,
): Promise<Place[]> {
  const rows = await db
    .selectFrom("state_log as log")
    .leftJoin("events", "events.event_id", direction === "redo" ? "log.event_id" : "log.replaces")
    .select(["log.type", "log.state_key", "events.event_id", "pdu"])
    .where("log.room_id", "=", roomId)
    .where("log.position", ">", position)
    .where("log.position", "<=", upTo)
    .orderBy("log.position", direction === "redo" ? "asc" : "desc")
    .execute();
  return rows.map(({ type, state_key: stateKey, event_id, pdu }) => {
    return {
      type,
      stateKey,
      after: event_id !== null && pdu !== null ? eventOf({ event_id, pdu }) : undefined,
    };
  });
}

/** The state events that redactions after a position have named, as they are now. */
export async function stateRedactedSince(db: Db, roomId: string, position: number): Promise<RoomEvent[]> {
  const rows = await db
    .selectFrom("events as redaction")
    .innerJoin("events as target", "target.event_id", "redaction.redacts")
    .select(["target.event_id", "target.pdu"])
    .where("redaction.room_id", "=", roomId)
    .where("redaction.position", ">", position)
    .where("target.state_key", "is not", null)
    .execute();
  return rows.map(eventOf);
}
