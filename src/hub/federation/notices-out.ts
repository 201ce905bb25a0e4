// Local users' typing, receipts, presence and to-device messages, for other servers.
import { randomBytes } from "node:crypto";
import type { ToDeviceMessage } from "../../matrix/client/to-device.js";
import { eduOf, type Notice } from "../../matrix/federation/edus.js";
import { hasJoined } from "../../matrix/federation/servers.js";
import { serverOf } from "../../matrix/identifiers.js";
import { addTo } from "../../matrix/lists.js";
import { enqueue, type OutboxEntry } from "../../store/outbox.js";
import type { Transaction } from "../../store/store.js";
import type { Signal } from "../client/hooks.js";
import { presenceRoomsOf } from "../client/ephemeral/presence-rooms.js";
import type { Courier } from "../outbox/dispatcher.js";
import { audienceOf, mayHear } from "./fan-out.js";
import type { Link } from "./link.js";
import { PARCEL, parcelFor } from "./parcels.js";

/** The outbox's kind for a notice whose servers are yet to be worked out, which is not done under the write lock. */
export const NOTICE = "matrix_notice.1";

type Broadcast = Exclude<Notice, { kind: "to_device" }> & { readonly time: number };

function toDeviceParcels(
  { clients }: Link,
  { user, type, messages }: Signal & { kind: "to_device" },
): OutboxEntry[] {
  const byRecipient = new Map<string, ToDeviceMessage[]>();
  for (const message of messages)
    if (!clients.isLocal(message.user)) addTo(byRecipient, message.user, message);
  return Array.from(byRecipient, ([recipient, theirs]) => {
    const edu = eduOf({
      kind: "to_device",
      user,
      type,
      messages: theirs,
      messageId: randomBytes(16).toString("hex"),
    });
    return parcelFor(serverOf(recipient), clients.hub.now(), { edu });
  });
}

/** Queues what a local user did, in the transaction that stores it. */
export async function queueSignal(link: Link, transaction: Transaction, signal: Signal): Promise<void> {
  const user = signal.kind === "receipt" ? signal.receipt.user : signal.user;
  if (!link.clients.isLocal(user) || (signal.kind === "receipt" && signal.receipt.type !== "m.read")) return;
  if (signal.kind === "to_device") return enqueue(transaction, toDeviceParcels(link, signal));
  const broadcast: Broadcast = { ...signal, user, time: link.context.now() };
  await enqueue(transaction, [
    { kind: NOTICE, destination: "", lane: "", payload: Buffer.from(JSON.stringify(broadcast)) },
  ]);
}

/** Presence goes to those who share a room, and typing and receipts to those who are given its messages. */
async function serversFor({ rooms, context }: Link, notice: Broadcast): Promise<Set<string>> {
  const { store, serverName } = context;
  const servers = new Set<string>();
  for (const roomId of notice.kind === "presence"
    ? await presenceRoomsOf(store.db, notice.user)
    : [notice.roomId]) {
    const { matrix, standing } = await rooms.view(roomId);
    for (const server of audienceOf(matrix.state, serverName))
      if (
        notice.kind === "presence" ||
        hasJoined(matrix.state, server, (id) => mayHear(standing, serverName, id))
      )
        servers.add(server);
  }
  return servers;
}

export function noticeCourier(link: Link): Courier {
  const { store, limits } = link.context;
  return async ({ payloads }) => {
    // Typing and presence would only pile up for a server that is down.
    const queues = store.db.selectFrom("outbox_queues").select("destination").where("kind", "=", PARCEL);
    const down = new Set(
      (await queues.where("failures", ">=", limits.downFailures).execute()).map((row) => row.destination),
    );
    const entries: OutboxEntry[] = [];
    for (const payload of payloads) {
      // As `queueSignal` wrote it.
      const notice = JSON.parse(Buffer.from(payload).toString()) as Broadcast;
      const expires = notice.kind === "typing" ? notice.time + link.clients.limits.typingMs : undefined;
      for (const server of await serversFor(link, notice))
        if (notice.kind === "receipt" || !down.has(server))
          entries.push(parcelFor(server, notice.time, { edu: eduOf(notice), expires }));
    }
    if (entries.length > 0) await store.write((transaction) => enqueue(transaction, entries));
  };
}
