import { FULLY_READ } from "../../../matrix/client/account-data.js";
import { checkReceiptThread, type ReadMarker, type Receipt } from "../../../matrix/client/receipts.js";
import { relationOf, THREAD_HOPS, threadOf } from "../../../matrix/client/relations/relation.js";
import type { JsonObject } from "../../../matrix/json.js";
import type { Db } from "../../../store/schema.js";
import type { Transaction } from "../../../store/store.js";
import { topic } from "../../../store/watch.js";
import type { Clients } from "../clients.js";
import { acceptedEvents, type Placed, visibleEvent } from "../read/reader.js";
import { Sight } from "../read/sight.js";
import type { Session } from "../session.js";
import { storeAccountData } from "../user/account-data.js";
import { checkSignal } from "../write/act.js";

/** A receipt only moves forward. One for an event that the room does not have is dropped. */
export async function storeReceipt(
  clients: Clients,
  transaction: Transaction,
  roomId: string,
  receipt: Receipt,
): Promise<void> {
  const { db } = transaction;
  const { user, type, eventId, threadId = "", ts } = receipt;
  const key = { room_id: roomId, user_id: user, type, thread_id: threadId };
  const before = await db
    .selectFrom("receipts")
    .select("event_id")
    .where((eb) => eb.and(key))
    .executeTakeFirst();
  const events = await acceptedEvents(db, roomId, before ? [eventId, before.event_id] : [eventId]);
  const positionOf = (id = ""): number => events.get(id)?.position ?? 0;
  if (positionOf(eventId) <= positionOf(before?.event_id)) return;
  const fields = { event_id: eventId, ts, position: transaction.nextPosition() };
  await db
    .insertInto("receipts")
    .values({ ...key, ...fields })
    .onConflict((conflict) =>
      conflict.columns(["room_id", "user_id", "type", "thread_id"]).doUpdateSet(fields),
    )
    .execute();
  transaction.wake(type === "m.read" ? topic.room(roomId) : topic.user(user));
  await clients.announce(transaction, { kind: "receipt", roomId, receipt });
}

async function threadOfEvent(db: Db, roomId: string, { pdu }: Placed): Promise<string> {
  const ancestors = new Map<string, JsonObject>();
  for (let { target } = relationOf(pdu.content); target !== undefined && ancestors.size < THREAD_HOPS;) {
    const content = (await acceptedEvents(db, roomId, [target])).get(target)?.pdu.content ?? {};
    ancestors.set(target, content);
    ({ target } = relationOf(content));
  }
  return threadOf(pdu.content, (id) => ancestors.get(id));
}

export async function markRead(
  session: Session,
  roomId: string,
  markers: readonly ReadMarker[],
): Promise<void> {
  const { clients, userId: user } = session;
  const { db } = clients.store;
  await checkSignal(session, roomId, markers.some(({ type }) => type === "m.read") ? "receipt" : undefined);
  const sight = await Sight.of(db, roomId, user);
  for (const marker of markers) {
    const event = await visibleEvent({ db, roomId, sight }, marker.eventId);
    if (marker.threadId !== undefined) checkReceiptThread(marker, await threadOfEvent(db, roomId, event));
  }
  await clients.store.write(async (transaction) => {
    for (const marker of markers) {
      const key = { user_id: user, room_id: roomId, type: FULLY_READ };
      if (marker.type === FULLY_READ) await storeAccountData(transaction, key, { event_id: marker.eventId });
      else await storeReceipt(clients, transaction, roomId, { ...marker, user, ts: clients.hub.now() });
    }
  });
}
