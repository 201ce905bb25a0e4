// Reads a room from the database: whole, or only what another process has added.
import { followVerdict } from "../../bridge/project-verdict.js";
import { type BridgedRoom, restoreBridgedRoom } from "../../bridge/room.js";
import { MatrixError } from "../../matrix/errors.js";
import { withRedacted } from "../../matrix/room/redactions.js";
import { type MatrixRoom, restoreRoom } from "../../matrix/room/room.js";
import {
  currentState,
  readMatrixRoom,
  stateChangesSince,
  stateRedactedSince,
} from "../../store/read-events.js";
import { changesAfter, readRoom } from "../../store/rooms.js";
import type { Db, RoomRow } from "../../store/schema.js";
import type { HubContext } from "../context.js";
import { HubError } from "../errors.js";
import { replay } from "./replay.js";
import { restoreSnapshot, storedSnapshot } from "./snapshots.js";
import type { HubRoom, Tail } from "./standing.js";

/** A Matrix room, and the position of its last event. */
export interface PlacedRoom {
  readonly matrix: MatrixRoom;
  readonly position: number;
}

/** Given an earlier form of the same room, it reads only what has changed. Call it within `Store.read`. */
export function loadMatrixRoom(db: Db, roomId: string, known?: PlacedRoom): Promise<PlacedRoom> {
  return readPlacedRoom(db, roomId, known).catch((error: unknown) => {
    if (!(error instanceof SyntaxError || error instanceof MatrixError)) throw error;
    throw new HubError("damaged", `the Matrix room ${roomId} cannot be read: ${error.message}`);
  });
}

async function readPlacedRoom(db: Db, roomId: string, known?: PlacedRoom): Promise<PlacedRoom> {
  const row = await readMatrixRoom(db, roomId);
  if (!row) throw new HubError("damaged", `the Matrix room ${roomId} is missing`);
  const { extremities, position } = row;
  if (known?.matrix.id !== roomId)
    return { matrix: restoreRoom(await currentState(db, roomId), extremities), position };
  if (known.position === position) return known;
  let state = known.matrix.state.apply(await stateChangesSince(db, roomId, known.position, "redo"));
  for (const event of await stateRedactedSince(db, roomId, known.position))
    state = withRedacted(state, { event });
  return { matrix: { ...known.matrix, state, extremities }, position };
}

export function longer(tail: Tail, record: string): Tail {
  return { ...tail, records: tail.records + 1, bytes: tail.bytes + record.length };
}

type Start = Pick<HubRoom, "standing" | "revision" | "tail"> & Partial<Pick<HubRoom, "bridged" | "position">>;

async function lastSnapshot(context: HubContext, db: Db, uri: string): Promise<Start> {
  const snapshot = await storedSnapshot(db, uri, "last");
  const tail = { snapshotBytes: snapshot.data.length, records: 0, bytes: 0 };
  return { standing: restoreSnapshot(context, snapshot), revision: snapshot.revision, tail };
}

async function catchUp(db: Db, row: RoomRow, start: Start): Promise<HubRoom> {
  let { standing, revision, tail } = start;
  let bridged: BridgedRoom | undefined = start.bridged;
  for await (const change of changesAfter(db, row.uri, revision)) {
    const replayed = replay(standing, revision, change);
    [standing, revision, tail] = [replayed.standing, change.revision, longer(tail, change.record)];
    bridged &&= followVerdict(bridged, { room: standing.policy, changes: replayed.changes });
  }
  const known = bridged && { matrix: bridged.matrix, position: start.position ?? 0 };
  const { matrix, position } = await loadMatrixRoom(db, row.room_id, known);
  bridged =
    bridged?.matrix.id === matrix.id ? { ...bridged, matrix } : restoreBridgedRoom(standing.policy, matrix);
  return { row, revision, standing, bridged, position, tail };
}

export function loadRoom(context: HubContext, uri: string, known?: HubRoom): Promise<HubRoom | undefined> {
  return context.store.read(async (db) => {
    const row = await readRoom(db, uri);
    if (!row) return undefined;
    if (known?.row.version === row.version) return known;
    // A database that has gone back to a backup is behind the cache.
    return catchUp(
      db,
      row,
      known && known.row.version < row.version ? known : await lastSnapshot(context, db, uri),
    );
  });
}
