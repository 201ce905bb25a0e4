import { parseTyping } from "../../../matrix/client/typing.js";
import type { JsonObject } from "../../../matrix/json.js";
import type { Db } from "../../../store/schema.js";
import type { Transaction } from "../../../store/store.js";
import { topic } from "../../../store/watch.js";
import type { Clients } from "../clients.js";
import type { Session } from "../session.js";
import { checkSignal } from "../write/act.js";

/** Which members are typing in a room, each with the time at which that runs out. */
export async function typistsOf(db: Db, roomId: string): Promise<[user: string, until: number][]> {
  const rows = await db
    .selectFrom("typing")
    .innerJoin("current_state as state", (join) =>
      join.onRef("state.room_id", "=", "typing.room_id").onRef("state_key", "=", "user_id"),
    )
    .select(["user_id", "due_at"])
    .where((eb) => eb.and({ "typing.room_id": roomId, membership: "join" }))
    .where("due_at", "is not", null)
    .execute();
  return rows.map(({ user_id, due_at }) => [user_id, due_at ?? 0]);
}

/** A time that is not in the future says that the user has stopped. */
export async function storeTyping(
  clients: Clients,
  transaction: Transaction,
  roomId: string,
  user: string,
  until: number,
): Promise<void> {
  const { db } = transaction;
  const key = { room_id: roomId, user_id: user };
  const isTyping = until > clients.hub.now();
  const before = await db
    .selectFrom("typing")
    .selectAll()
    .where((eb) => eb.and(key))
    .executeTakeFirst();
  const wasTyping = !!before && before.due_at !== null;
  if (!isTyping && !wasTyping) return;
  // Typing for longer is no news to a client.
  const position = isTyping && wasTyping ? before.position : transaction.nextPosition();
  const fields = { position, due_at: isTyping ? until : null };
  await db
    .insertInto("typing")
    .values({ ...key, ...fields })
    .onConflict((conflict) => conflict.columns(["room_id", "user_id"]).doUpdateSet(fields))
    .execute();
  transaction.wake(topic.room(roomId));
  await clients.announce(transaction, { kind: "typing", roomId, user, isTyping });
}

export async function setTyping(session: Session, roomId: string, body: JsonObject): Promise<void> {
  const { clients, userId } = session;
  const now = clients.hub.now();
  const until = parseTyping(body, now, clients.limits);
  await checkSignal(session, roomId, until > now ? "typing" : undefined);
  await clients.store.write((transaction) => storeTyping(clients, transaction, roomId, userId, until));
}
