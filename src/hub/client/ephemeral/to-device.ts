// Each device's queue of messages.
import { addressDevices, parseToDevice, type ToDeviceMessage } from "../../../matrix/client/to-device.js";
import type { JsonObject } from "../../../matrix/json.js";
import { inBatches } from "../../../store/batches.js";
import type { Transaction } from "../../../store/store.js";
import { topic } from "../../../store/watch.js";
import type { Clients } from "../clients.js";
import type { Reading } from "../read/reader.js";
import type { Session } from "../session.js";
import { objectIn } from "../stored.js";
import { earlierAnswer, keepAnswer, transactionKey } from "../transactions.js";
import { devicesOf } from "../user/devices.js";

/** Queues those of the messages that are for known devices of local users. */
export async function storeToDevice(
  clients: Clients,
  transaction: Transaction,
  sender: string,
  type: string,
  messages: readonly ToDeviceMessage[],
): Promise<void> {
  const { db } = transaction;
  const devices = new Map<string, string[]>();
  for (const { user } of messages)
    if (clients.isLocal(user) && !devices.has(user)) devices.set(user, await devicesOf(clients, db, user));
  const rows = addressDevices(messages, devices).map(({ user, device, content }) => {
    transaction.wake(topic.user(user));
    const event = JSON.stringify({ sender, type, content });
    return { position: transaction.nextPosition(), user_id: user, device_id: device, event };
  });
  await inBatches(rows, (batch) => db.insertInto("to_device").values(batch).execute());
  await clients.announce(transaction, { kind: "to_device", user: sender, type, messages });
}

export function sendToDevice(
  session: Session,
  type: string,
  body: JsonObject,
  txnId?: string,
): Promise<void> {
  const { clients, userId } = session;
  const messages = parseToDevice(type, body, clients.limits);
  const key = txnId === undefined ? undefined : transactionKey(session, ["sendToDevice", type], txnId);
  return clients.store.write(async (transaction) => {
    if (key !== undefined) {
      if ((await earlierAnswer(transaction, key)) !== undefined) return;
      await keepAnswer(transaction, key, "", clients.hub.now());
    }
    await storeToDevice(clients, transaction, userId, type, messages);
  });
}

/** The oldest messages in the queue, and the position of the last of them. */
export async function queuedMessages({
  db,
  userId,
  deviceId,
  limits,
}: Reading): Promise<{ events: JsonObject[]; delivered?: number }> {
  const rows = await db
    .selectFrom("to_device")
    .select(["position", "event"])
    .where((eb) => eb.and({ user_id: userId, device_id: deviceId }))
    .orderBy("position")
    .limit(limits.toDevicePerSync)
    .execute();
  return { events: rows.map(({ event }) => objectIn(event)), delivered: rows.at(-1)?.position };
}

export async function acknowledgeMessages(
  { clients, userId, deviceId }: Session,
  delivered: number,
): Promise<void> {
  await clients.store.write(({ db }) =>
    db
      .deleteFrom("to_device")
      .where((eb) => eb.and({ user_id: userId, device_id: deviceId }))
      .where("position", "<=", delivered)
      .execute(),
  );
}
