// Each device's queue of messages.
import type { MatrixApiError } from "../../../matrix/client/errors.js";
import { addressDevices, parseToDevice, type ToDeviceMessage } from "../../../matrix/client/to-device.js";
import { serverOf } from "../../../matrix/identifiers.js";
import type { JsonObject } from "../../../matrix/json.js";
import { addTo } from "../../../matrix/lists.js";
import { inBatches } from "../../../store/batches.js";
import type { Db, Tables } from "../../../store/schema.js";
import type { Transaction } from "../../../store/store.js";
import { topic } from "../../../store/watch.js";
import { HubError } from "../../errors.js";
import type { Clients } from "../clients.js";
import { overQuota, usageOf } from "../quotas.js";
import type { Reading } from "../read/reader.js";
import type { Session } from "../session.js";
import { objectIn } from "../stored.js";
import { earlierAnswer, keepAnswer, transactionKey } from "../transactions.js";
import { devicesOf } from "../user/devices.js";

type Row = Tables["to_device"];

/** Those of one source's rows for one user that are for a device with room left. It notes why not the others. */
async function withinQuota(
  clients: Clients,
  db: Db,
  rows: readonly Row[],
  refusals: MatrixApiError[],
): Promise<Row[]> {
  const [first] = rows;
  if (!first) return [];
  const { source, user_id } = first;
  const queued = await usageOf(db, "to_device", source, user_id);
  const byDevice = new Map(queued.map((usage) => [usage.device_id, usage]));
  return rows.filter(({ device_id, event }) => {
    const { entries = 0, bytes = 0 } = byDevice.get(device_id) ?? {};
    const usage = { entries: entries + 1, bytes: bytes + Buffer.byteLength(event) };
    const what = `The messages of ${source} that wait for the device ${device_id} of ${user_id}`;
    const refusal = overQuota(clients, "to_device", usage, what);
    if (refusal) refusals.push(refusal);
    return !refusal;
  });
}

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
  // Another server can make up any number of users.
  const source = clients.isLocal(sender) ? sender : serverOf(sender);
  const byUser = new Map<string, Row[]>();
  for (const { user, device, content } of addressDevices(messages, devices)) {
    const event = JSON.stringify({ sender, type, content });
    addTo(byUser, user, {
      position: transaction.nextPosition(),
      user_id: user,
      device_id: device,
      source,
      event,
    });
  }
  const rows: Row[][] = [];
  const refusals: MatrixApiError[] = [];
  for (const [user, theirs] of byUser) {
    transaction.wake(topic.user(user));
    rows.push(await withinQuota(clients, db, theirs, refusals));
  }
  const [refusal] = refusals;
  if (refusal) {
    // A refusal would let one abandoned device stop the messages to all others, or another server's events.
    const goesNowhere = rows.flat().length === 0 && messages.every(({ user }) => clients.isLocal(user));
    if (clients.isLocal(sender) && goesNowhere) throw refusal;
    const entries = refusals.length;
    const loss = new HubError(
      "undelivered",
      `${refusal.message}; dropped ${entries} of a request's messages`,
    );
    clients.hub.onError(loss, { task: "giving up", source, entries });
  }
  await inBatches(rows.flat(), (batch) => db.insertInto("to_device").values(batch).execute());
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
