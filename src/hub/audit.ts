// Reading a room's log, following it, and checking it.
import { reconcile } from "../bridge/reconcile.js";
import { restoreBridgedRoom } from "../bridge/room.js";
import { isClosed } from "../bridge/service.js";
import { changeToJson } from "../policy/json/verdict.js";
import { sameUser, userFromJson } from "../policy/user.js";
import { changesAfter, readChanges, readRoom } from "../store/rooms.js";
import type { ChangeRow, Db, RoomRow } from "../store/schema.js";
import { topic } from "../store/watch.js";
import { atPath, InputError } from "../tls/errors.js";
import { parentUriOf } from "./across/parent.js";
import type { HubContext } from "./context.js";
import { HubError } from "./errors.js";
import { parsePositive } from "./options.js";
import { isRoomUri } from "./providers.js";
import { paced } from "./paced.js";
import { loadMatrixRoom } from "./room/load.js";
import { entryOf, type LogEntry, readRecord } from "./room/records.js";
import { replay, type Replayed } from "./room/replay.js";
import { restoreSnapshot, snapshotOf, storedSnapshot } from "./room/snapshots.js";
import type { Standing } from "./room/standing.js";
import { noSuchRoom } from "./room/step.js";
import { reading } from "./room/stored.js";

const PAGE = 500;

/** What an audit found. `revisions` is how many entries held up. */
export type Audit =
  | { readonly ok: true; readonly revisions: number }
  | { readonly ok: false; readonly revisions: number; readonly problem: string };

async function rowOf(db: Db, uri: string): Promise<RoomRow> {
  const row = isRoomUri(uri) ? await readRoom(db, uri) : undefined;
  if (!row) throw noSuchRoom(uri);
  return row;
}

export function checkRevision(after: number): void {
  if (!Number.isSafeInteger(after) || after < 0) throw new InputError("expected a whole number", ["after"]);
}

export async function history(
  { store }: HubContext,
  uri: string,
  after: number,
  limit = PAGE,
): Promise<LogEntry[]> {
  checkRevision(after);
  atPath(["limit"], () => parsePositive(limit));
  await rowOf(store.db, uri);
  return (await readChanges(store.db, uri, after, limit)).map(entryOf);
}

export async function* follow(
  context: HubContext,
  uri: string,
  after: number,
  signal?: AbortSignal,
): AsyncGenerator<LogEntry> {
  const watch = context.store.watches.open([topic.log(uri)]);
  try {
    for (let revision = after; !watch.isClosed && !signal?.aborted;) {
      let rows: ChangeRow[] = [];
      let ms: number | undefined;
      try {
        rows = await readChanges(context.store.db, uri, revision, PAGE);
      } catch (error) {
        if (!watch.isClosed) context.onError(error, { task: "following a room", room: uri });
        ms = context.limits.retryMs;
      }
      for (const entry of rows.map(entryOf)) {
        yield entry;
        if (entry.kind === "destroyed" || signal?.aborted) return;
        revision = entry.revision;
      }
      if (rows.length < PAGE) await watch.wait({ ms, signal });
    }
  } finally {
    watch.close();
  }
}

/** What loading takes on trust: that the entry says what its change did, and that a parent could have caused it. */
function checkEntry(before: Standing, row: ChangeRow, { standing, changes, actor }: Replayed): void {
  const record = readRecord(row);
  if (JSON.stringify(record.changes) !== JSON.stringify(changes.map(changeToJson)))
    throw new Error("the changes that it lists are not those that it makes");
  if (actor !== undefined && !sameUser(actor, userFromJson(record.actor)))
    throw new Error("the actor that it names is not its sender");
  const needsParent = record.kind === "evicted" || (record.kind === "destroyed" && !record.sender);
  if (needsParent && parentUriOf(before.policy) === undefined)
    throw new Error("the room has no parent to cause it");
  const info =
    record.kind === "committed" ? standing.group?.view.checkGroupInfo(standing.group.groupInfo) : undefined;
  if (info && !info.ok) throw info.error;
}

async function checkMatrix(
  context: HubContext,
  db: Db,
  row: RoomRow,
  standing: Standing,
): Promise<string | undefined> {
  const { matrix } = await loadMatrixRoom(db, row.room_id);
  if (isClosed(matrix.state) !== standing.isDestroyed) return "only one of them is closed";
  if (standing.isDestroyed) return undefined;
  const author = { key: context.key, now: context.now() };
  const [lacking] = (await paced(reconcile(restoreBridgedRoom(standing.policy, matrix), author, {}))).events;
  return (
    lacking && `its ${lacking.event.pdu.type} for ${JSON.stringify(lacking.event.pdu.state_key)} is wrong`
  );
}

/** Judges a room's whole log again from its creation, and compares the result with its snapshot and its Matrix state. */
export function verify(
  context: HubContext,
  uri: string,
  onRevision?: (revision: number) => void,
): Promise<Audit> {
  return context.store.read(async (db) => {
    const row = await rowOf(db, uri);
    let revisions = 0;
    try {
      const last = await storedSnapshot(db, uri, "last");
      let standing = restoreSnapshot(context, await storedSnapshot(db, uri, "first"));
      const [creation] = await readChanges(db, uri, 0, 1);
      if (creation?.revision !== 1 || entryOf(creation).kind !== "created")
        return { ok: false, revisions, problem: "the log does not begin with the room's creation" };
      revisions = 1;
      for await (const change of changesAfter(db, uri, 1)) {
        const [before, replayed] = [standing, replay(standing, revisions, change)];
        standing = replayed.standing;
        reading(change, () => {
          checkEntry(before, change, replayed);
          if (change.revision === last.revision && snapshotOf(replayed.standing) !== last.data)
            throw new Error("the snapshot at it is of another room");
        });
        revisions = change.revision;
        onRevision?.(revisions);
      }
      if (revisions < last.revision)
        return { ok: false, revisions, problem: `the log ends before revision ${last.revision}` };
      const difference = await checkMatrix(context, db, row, standing);
      if (difference === undefined) return { ok: true, revisions };
      return { ok: false, revisions, problem: `the Matrix room does not match the log: ${difference}` };
    } catch (error) {
      if (error instanceof HubError && error.code === "damaged")
        return { ok: false, revisions, problem: error.message };
      throw error;
    }
  });
}
