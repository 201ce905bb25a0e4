// Account data, global or for one room, and the room tags that are kept in it.
import { validateAccountData } from "../../../matrix/client/account-data.js";
import { notFound } from "../../../matrix/client/errors.js";
import { jsonBytes } from "../../../matrix/client/limits.js";
import * as s from "../../../matrix/client/shape.js";
import { asObject, type JsonObject, omit } from "../../../matrix/json.js";
import type { Db, Tables } from "../../../store/schema.js";
import type { Transaction } from "../../../store/store.js";
import { topic } from "../../../store/watch.js";
import type { Clients } from "../clients.js";
import { checkQuota } from "../quotas.js";
import type { Session } from "../session.js";
import { objectIn } from "../stored.js";

const TAGS = "m.tag";

type Key = Pick<Tables["account_data"], "user_id" | "room_id" | "type">;

const scopeOf = (roomId: string | undefined): string =>
  roomId === undefined ? "" : s.readParam(s.roomId, roomId, "roomId");

/** Global data has an empty `room_id`. */
export async function accountDataOf(
  db: Db,
  user_id: string,
  room_id: string,
  type: string,
): Promise<JsonObject | undefined> {
  const row = await db
    .selectFrom("account_data")
    .select("content")
    .where((eb) => eb.and({ user_id, room_id, type }))
    .executeTakeFirst();
  return row && objectIn(row.content);
}

export async function storeAccountData(
  transaction: Transaction,
  key: Key,
  content: JsonObject,
): Promise<void> {
  const fields = { position: transaction.nextPosition(), content: JSON.stringify(content) };
  await transaction.db
    .insertInto("account_data")
    .values({ ...key, ...fields })
    .onConflict((conflict) => conflict.columns(["user_id", "room_id", "type"]).doUpdateSet(fields))
    .execute();
  transaction.wake(topic.user(key.user_id));
}

/** What does not grow is always taken, so that a user who is past the quota can get back within it. */
async function storeWithinQuota(
  clients: Clients,
  transaction: Transaction,
  key: Key,
  content: JsonObject,
): Promise<void> {
  const { db } = transaction;
  const earlier = await accountDataOf(db, key.user_id, key.room_id, key.type);
  await storeAccountData(transaction, key, content);
  if (!earlier || jsonBytes(content) > jsonBytes(earlier))
    await checkQuota(clients, db, "account_data", key.user_id);
}

export async function accountData(
  { clients, userId }: Session,
  type: string,
  roomId?: string,
): Promise<JsonObject> {
  const content = await accountDataOf(clients.store.db, userId, scopeOf(roomId), type);
  if (!content) throw notFound(`There is no account data of the type ${type}`);
  return content;
}

export function setAccountData(
  { clients, userId }: Session,
  type: string,
  content: JsonObject,
  roomId?: string,
): Promise<void> {
  const key = { user_id: userId, room_id: scopeOf(roomId), type };
  validateAccountData(type, s.readJson(s.anyObject, content, "body"), clients.limits);
  return clients.store.write((transaction) => storeWithinQuota(clients, transaction, key, content));
}

const tagsIn = async (db: Db, user: string, roomId: string): Promise<JsonObject> =>
  asObject((await accountDataOf(db, user, scopeOf(roomId), TAGS))?.tags);

export async function tags({ clients, userId }: Session, roomId: string): Promise<JsonObject> {
  return { tags: await tagsIn(clients.store.db, userId, roomId) };
}

/** Without `details`, removes the tag. */
export function setTag(
  { clients, userId }: Session,
  roomId: string,
  tag: string,
  details?: JsonObject,
): Promise<void> {
  s.readParam(s.label, tag, "tag");
  return clients.store.write(async (transaction) => {
    const others = omit(await tagsIn(transaction.db, userId, roomId), [tag]);
    const content = { tags: details ? { ...others, [tag]: details } : others };
    validateAccountData(TAGS, content, clients.limits);
    await storeWithinQuota(clients, transaction, { user_id: userId, room_id: roomId, type: TAGS }, content);
  });
}
