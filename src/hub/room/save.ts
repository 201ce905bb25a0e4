// Stores a step, under the optimistic check of every room that it looked at.
import { enqueue } from "../../store/outbox.js";
import { roomsWhere, swapRoom, versionOf, writeChanges, writeSnapshot } from "../../store/rooms.js";
import type { Db, RoomRow } from "../../store/schema.js";
import type { Transaction } from "../../store/store.js";
import { topic } from "../../store/watch.js";
import { writeEvents } from "../../store/write-events.js";
import type { RoomDraft } from "./draft.js";
import { longer } from "./load.js";
import { isSnapshotDue, snapshotOf } from "./snapshots.js";
import type { HubRoom, Tail } from "./standing.js";
import type { Step } from "./step.js";

/** Another step was stored first. */
export class Conflict extends Error {}

/** Throws a `Conflict` unless these rooms are still as the step saw them. */
export async function checkVersions(
  db: Db,
  drafts: Iterable<[string, RoomDraft | undefined]>,
): Promise<void> {
  for (const [uri, draft] of drafts)
    if ((await versionOf(db, uri)) !== (draft?.stored?.row.version ?? 0)) throw new Conflict();
}

async function saveRow(db: Db, { row, stored, bridged }: RoomDraft): Promise<RoomRow> {
  const next = { ...row, room_id: bridged.matrix.id, version: row.version + 1 };
  const claimed = row.fixed_set === stored?.row.fixed_set ? null : row.fixed_set;
  if (claimed !== null && (await roomsWhere(db, "fixed_set", claimed)).length > 0) throw new Conflict();
  if (!(await swapRoom(db, stored?.row, next))) throw new Conflict();
  return next;
}

async function saveLog(transaction: Transaction, step: Step, draft: RoomDraft): Promise<Tail> {
  const { uri, stored, records, standing, revision } = draft;
  if (stored && records.length === 0) return stored.tail;
  const first = revision - records.length + 1;
  const rows = records.map((record, at) => ({ uri, revision: first + at, time: step.now, record }));
  await writeChanges(transaction.db, rows);
  transaction.wake(topic.log(uri));
  const tail = stored && records.reduce(longer, stored.tail);
  if (tail && !isSnapshotDue(step.context, standing, tail)) return tail;
  // A room's first snapshot is of its creation, whatever else the same step did to it.
  const data = snapshotOf(stored ? standing : draft.first);
  await writeSnapshot(transaction.db, { uri, revision: stored ? revision : 1, data });
  return { snapshotBytes: data.length, records: 0, bytes: 0 };
}

/** Gives the rooms as they will be once the transaction has committed. */
export async function saveStep(transaction: Transaction, step: Step): Promise<HubRoom[]> {
  // The room whose turn it is always moves on, which puts the step's other rows in its order.
  const isWritten = (draft: RoomDraft | undefined): boolean =>
    !!draft && (draft.isChanged || draft.uri === step.uri);
  await checkVersions(
    transaction.db,
    [...step.drafts].filter(([, draft]) => !isWritten(draft)),
  );
  const saved: HubRoom[] = [];
  const positions = new Map<string, number>();
  for (const draft of step.rooms().filter(isWritten)) {
    const { uri, revision, standing, bridged } = draft;
    const row = await saveRow(transaction.db, draft);
    const tail = await saveLog(transaction, step, draft);
    let position = draft.stored?.position ?? 0;
    for (const { room, events } of draft.steps) {
      const placed = await writeEvents(transaction, { uri, room, events });
      events.forEach(({ event }, at) => positions.set(event.id, placed[at] ?? 0));
      if (room.id === row.room_id) position = placed.at(-1) ?? position;
    }
    saved.push({ row, revision, standing, bridged, position, tail });
  }
  await enqueue(transaction, step.outbox);
  for (const write of step.writes) await write(transaction, positions);
  return saved;
}
