// Stores what the Matrix room core did.
import { MEMBER, type RoomEvent } from "../matrix/event.js";
import { textOf } from "../matrix/format.js";
import { redactionTarget } from "../matrix/redaction.js";
import type { MatrixRoom, ProcessedEvent } from "../matrix/room/room.js";
import { inBatches } from "./batches.js";
import { compiled, compiledBatch } from "./compiled.js";
import type { EventRow, MatrixRoomRow, StateLogRow, StateRow } from "./schema.js";
import type { Transaction } from "./store.js";
import { topic } from "./watch.js";

/** The state after an event that is off the room's current state: that after `parent`, with these places set. */
export interface Branch {
  readonly parent: string;
  readonly changes: readonly (readonly [type: string, stateKey: string, eventId: string | null])[];
}

/** New events of one Matrix room, and the room that they lead to. */
export interface EventBatch {
  readonly uri: string | null;
  readonly room: MatrixRoom;
  readonly events: readonly ProcessedEvent[];
  readonly outliers?: readonly RoomEvent[];
}

function membershipIn(event: RoomEvent | undefined): string | null {
  const membership = event?.pdu.type === MEMBER ? event.pdu.content.membership : undefined;
  return typeof membership === "string" ? membership : null;
}

function rowOf(
  room: MatrixRoom,
  { id, pdu }: RoomEvent,
  status: EventRow["status"],
  position: number,
): EventRow {
  const target = status === "accepted" ? redactionTarget(room.version, pdu) : undefined;
  return {
    position,
    room_id: room.id,
    event_id: id,
    type: pdu.type,
    state_key: pdu.state_key ?? null,
    sender: pdu.sender,
    status,
    pdu: textOf(pdu),
    // A longer text is no event ID, and might not fit the index.
    redacts: target !== undefined && target.length <= 255 ? target : null,
    redacted_by: null,
    branch: null,
  };
}

export function branchText({ branch }: Pick<ProcessedEvent, "branch">): string | null {
  if (!branch) return null;
  const changes = branch.changes.map(
    ({ type, stateKey, after }) => [type, stateKey, after?.id ?? null] as const,
  );
  return JSON.stringify({ parent: branch.parent, changes } satisfies Branch);
}

const appendStateLog = compiledBatch((db, rows: readonly StateLogRow[]) =>
  db.insertInto("state_log").values(rows),
);

const fillState = compiledBatch((db, rows: readonly StateRow[]) =>
  db
    .insertInto("current_state")
    .values(rows)
    .onConflict((conflict) =>
      conflict.columns(["room_id", "type", "state_key"]).doUpdateSet((eb) => ({
        position: eb.ref("excluded.position"),
        event_id: eb.ref("excluded.event_id"),
        membership: eb.ref("excluded.membership"),
      })),
    ),
);

async function writeState({ db }: Transaction, log: readonly StateLogRow[]): Promise<void> {
  await appendStateLog(db, log);
  const latest = new Map(log.map((row) => [`${row.type.length} ${row.type}${row.state_key}`, row]));
  const filled: StateRow[] = [];
  for (const { room_id, type, state_key, position, event_id, membership } of latest.values()) {
    if (event_id !== null) filled.push({ room_id, type, state_key, position, event_id, membership });
    else
      await db
        .deleteFrom("current_state")
        .where((eb) => eb.and({ room_id, type, state_key }))
        .execute();
  }
  await fillState(db, filled);
}

const writeRows = compiledBatch((db, rows: readonly EventRow[]) =>
  db
    .insertInto("events")
    .values(rows)
    // An outlier takes its place in the stream when its parents come.
    .onConflict((conflict) =>
      conflict.column("event_id").doUpdateSet((eb) => ({
        position: eb.ref("excluded.position"),
        status: eb.ref("excluded.status"),
        redacts: eb.ref("excluded.redacts"),
        branch: eb.ref("excluded.branch"),
      })),
    ),
);

/** The row's counts are added to those that the room has. */
const advanceRoom = compiled((db, row: MatrixRoomRow) =>
  db
    .insertInto("matrix_rooms")
    .values(row)
    .onConflict((conflict) =>
      conflict.column("room_id").doUpdateSet((eb) => ({
        extremities: eb.ref("excluded.extremities"),
        position: eb.ref("excluded.position"),
        joined: eb("matrix_rooms.joined", "+", eb.ref("excluded.joined")),
        invited: eb("matrix_rooms.invited", "+", eb.ref("excluded.invited")),
      })),
    ),
);

/** Stores events and their changes to the state, and adds those to `counts`. Gives their positions. */
async function append(
  transaction: Transaction,
  room: MatrixRoom,
  events: readonly ProcessedEvent[],
  counts: Pick<MatrixRoomRow, "joined" | "invited">,
): Promise<number[]> {
  const log: StateLogRow[] = [];
  const count = (membership: string | null, step: number): void => {
    if (membership === "join") counts.joined += step;
    if (membership === "invite") counts.invited += step;
  };
  const rows = events.map((processed): EventRow => {
    const position = transaction.nextPosition();
    for (const { type, stateKey: state_key, before, after } of processed.changes) {
      const [event_id, replaces, membership] = [after?.id ?? null, before?.id ?? null, membershipIn(after)];
      log.push({ room_id: room.id, position, type, state_key, event_id, membership, replaces });
      count(membershipIn(before), -1);
      count(membership, 1);
      if (type === MEMBER) transaction.wake(topic.user(state_key));
    }
    return { ...rowOf(room, processed.event, processed.status, position), branch: branchText(processed) };
  });
  await writeRows(transaction.db, rows);
  await writeState(transaction, log);
  return rows.map((row) => row.position);
}

/** Gives the events their places in the stream, in order, and returns those. The caller has checked the room's version. */
export async function writeEvents(transaction: Transaction, batch: EventBatch): Promise<number[]> {
  const { db } = transaction;
  const { uri, room, events, outliers = [] } = batch;
  await inBatches(outliers, (some) =>
    db
      .insertInto("events")
      .values(some.map((event) => rowOf(room, event, "outlier", transaction.nextPosition())))
      .onConflict((conflict) => conflict.column("event_id").doNothing())
      .execute(),
  );
  const counts = { joined: 0, invited: 0 };
  const positions: number[] = [];
  await inBatches(events, async (some) => positions.push(...(await append(transaction, room, some, counts))));
  const position = positions.at(-1);
  if (position === undefined) return [];

  for (const { event, by } of events.flatMap(({ redactions }) => redactions))
    await db
      .updateTable("events")
      .set((eb) => ({
        pdu: textOf(event.pdu),
        redacted_by: eb.fn.coalesce("redacted_by", eb.val(by)),
      }))
      .where("event_id", "=", event.id)
      .execute();
  const extremities = JSON.stringify(room.extremities);
  await advanceRoom(db, {
    room_id: room.id,
    uri,
    version: room.version.id,
    extremities,
    position,
    ...counts,
  });
  transaction.wake(topic.room(room.id));
  return positions;
}
