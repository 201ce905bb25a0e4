import type { Expression, SqlBool } from "kysely";
import { forbidden } from "../../../matrix/client/errors.js";
import {
  applyPresence,
  NEVER_SEEN,
  nextPresenceChange,
  presenceAt,
  type PresenceRecord,
  type PresenceSignal,
  presenceState,
  presenceStatus,
} from "../../../matrix/client/presence.js";
import * as s from "../../../matrix/client/shape.js";
import { asString, type JsonObject } from "../../../matrix/json.js";
import type { Db, Tables } from "../../../store/schema.js";
import type { Transaction } from "../../../store/store.js";
import { topic } from "../../../store/watch.js";
import type { Clients } from "../clients.js";
import type { Session } from "../session.js";
import { presenceRoomsOf, seesPresence, shareRoom } from "./presence-rooms.js";

/** Another server says when its user's presence changes, and repeats itself well within this time. */
const REMOTE_MS = 30 * 60_000;

// Only `storePresence` writes this column.
export const recordIn = (text: string): PresenceRecord => JSON.parse(text) as PresenceRecord;

const rowOf = (db: Db, user: string): Promise<Tables["presence"] | undefined> =>
  db.selectFrom("presence").selectAll().where("user_id", "=", user).executeTakeFirst();

async function recordOf(db: Db, user: string): Promise<PresenceRecord> {
  const row = await rowOf(db, user);
  return row ? recordIn(row.record) : NEVER_SEEN;
}

/** Changes a user's record. Those who share a room are told if they would see a difference, or if `isNews`. */
export async function storePresence(
  clients: Clients,
  transaction: Transaction,
  user: string,
  change: (record: PresenceRecord, now: number) => PresenceRecord,
  isNews = false,
): Promise<void> {
  const { db } = transaction;
  const [{ limits }, now, row] = [clients, clients.hub.now(), await rowOf(db, user)];
  const before = row ? recordIn(row.record) : NEVER_SEEN;
  const record = change(before, now);
  const state = presenceAt(record, now, limits);
  const isPublished = isNews || state !== (row?.state ?? "offline") || record.statusMsg !== before.statusMsg;
  const fields = {
    record: JSON.stringify(record),
    state,
    position: isPublished ? transaction.nextPosition() : (row?.position ?? 0),
    due_at: nextPresenceChange(record, now, limits) ?? null,
  };
  await db
    .insertInto("presence")
    .values({ user_id: user, ...fields })
    .onConflict((conflict) => conflict.column("user_id").doUpdateSet(fields))
    .execute();
  if (!isPublished) return;
  transaction.wake(topic.user(user));
  for (const roomId of await presenceRoomsOf(db, user)) transaction.wake(topic.room(roomId));
  await clients.announce(transaction, {
    kind: "presence",
    user,
    status: presenceStatus(record, now, limits),
  });
}

/** For a change of name or avatar, which presence events carry. */
export function republishPresence(clients: Clients, transaction: Transaction, user: string): Promise<void> {
  return storePresence(clients, transaction, user, (record) => record, true);
}

/** `status` is what the user's server has sent: `presence`, and perhaps `status_msg` and `last_active_ago`. */
export async function storeRemotePresence(
  clients: Clients,
  transaction: Transaction,
  user: string,
  status: JsonObject,
): Promise<void> {
  const { presence, last_active_ago: ago, status_msg } = status;
  if (!presenceState.is(presence)) return;
  const statusMsg = asString(status_msg)?.slice(0, clients.limits.statusBytes) || undefined;
  await storePresence(clients, transaction, user, ({ lastActive }, now) => ({
    devices: [],
    reported: { state: presence, until: now + REMOTE_MS },
    lastActive: s.count.is(ago) ? now - ago : lastActive,
    statusMsg,
  }));
}

function signalled(
  { clients, deviceId }: Session,
  signal: PresenceSignal,
): (record: PresenceRecord, now: number) => PresenceRecord {
  return (record, now) => applyPresence(record, deviceId, signal, now, clients.limits);
}

/** Within the transaction of something that the user did. An application service's users have no presence by this. */
export async function noteActivity(session: Session, transaction: Transaction): Promise<void> {
  if (!session.service)
    await storePresence(
      session.clients,
      transaction,
      session.userId,
      signalled(session, { kind: "activity" }),
    );
}

export function setPresence(session: Session, signal: PresenceSignal): Promise<void> {
  const { clients, userId } = session;
  return clients.store.write((transaction) =>
    storePresence(clients, transaction, userId, signalled(session, signal)),
  );
}

/** Most polls change nothing but how long the device counts as present, and need no write while that is long enough. */
export async function notePoll(session: Session, signal: PresenceSignal & { kind: "sync" }): Promise<void> {
  const { clients, userId, deviceId } = session;
  if (signal.presence === "offline") return;
  const { presenceSyncGraceMs: grace, syncTimeoutMs } = clients.limits;
  const device = (await recordOf(clients.store.db, userId)).devices.find(({ id }) => id === deviceId);
  const isLasting =
    !!device && device.until - clients.hub.now() > (grace + Math.min(grace, syncTimeoutMs)) / 2;
  if (!isLasting || device.isIdle !== (signal.presence !== "online")) await setPresence(session, signal);
}

/** A user who may show presence in none of the rooms shared looks like one who has never been seen. */
export async function presence({ clients, userId }: Session, other: string): Promise<JsonObject> {
  const { db } = clients.store;
  s.readParam(s.userId, other, "userId");
  const holds = async (condition: Expression<SqlBool>): Promise<boolean> =>
    (await db.selectFrom("stream").select("position").where(condition).executeTakeFirst()) !== undefined;
  const isShown = other === userId || (await holds(seesPresence(userId, other)));
  if (!isShown && !(await holds(shareRoom(userId, other))))
    throw forbidden(`You share no room with ${other}`);
  return presenceStatus(isShown ? await recordOf(db, other) : NEVER_SEEN, clients.hub.now(), clients.limits);
}
