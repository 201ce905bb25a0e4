// Typing, receipts and presence, for the services that ask for them.
import { covers } from "../../matrix/client/appservice/namespaces.js";
import type { AppService } from "../../matrix/client/appservice/registration.js";
import { presenceEvent } from "../../matrix/client/presence.js";
import { receiptEvents } from "../../matrix/client/receipts.js";
import { typingEvent } from "../../matrix/client/typing.js";
import { enqueue } from "../../store/outbox.js";
import type { Db } from "../../store/schema.js";
import type { Transaction } from "../../store/store.js";
import { presenceRoomsOf } from "../client/ephemeral/presence-rooms.js";
import { typistsOf } from "../client/ephemeral/typing.js";
import type { Signal } from "../client/hooks.js";
import type { HubContext } from "../context.js";
import type { Audience, Audiences } from "./audience.js";
import { claims } from "./claims.js";
import { entryFor, failuresOf } from "./outbox.js";

async function audiencesNow(db: Db, known: Audiences, roomId: string): Promise<Audience[]> {
  const { audiences, pending } = await known.of(db, roomId);
  for (const change of pending) for (const audience of audiences) audience.apply(change);
  return audiences;
}

/** Those of `wanted` that would be sent a message in the room. */
async function listenersIn(
  db: Db,
  known: Audiences,
  wanted: readonly AppService[],
  roomId: string,
): Promise<AppService[]> {
  const found: AppService[] = [];
  for (const { service, listening } of await audiencesNow(db, known, roomId))
    if (wanted.includes(service) && (listening > 0 || (await claims(db, service, roomId))))
      found.push(service);
  return found;
}

/** Those of `wanted` that have the user, or a user in a room that is told the user's presence. */
async function acquaintancesOf(
  db: Db,
  known: Audiences,
  wanted: readonly AppService[],
  user: string,
): Promise<AppService[]> {
  const found = new Set(wanted.filter((service) => covers(service, "users", user)));
  for (const roomId of await presenceRoomsOf(db, user)) {
    if (found.size === wanted.length) break;
    for (const { service, joined } of await audiencesNow(db, known, roomId))
      if (joined > 0 && wanted.includes(service)) found.add(service);
  }
  return [...found];
}

export async function queueSignal(
  { limits, now }: HubContext,
  known: Audiences,
  transaction: Transaction,
  signal: Signal,
): Promise<void> {
  if (signal.kind === "to_device") return;
  const { db } = transaction;
  const wanted: AppService[] = [];
  // Typing and presence are soon out of date, so they do not pile up for a service that stays down.
  for (const service of known.services.filter(({ receiveEphemeral }) => receiveEphemeral))
    if (signal.kind === "receipt" || (await failuresOf(db, service)) < limits.downFailures)
      wanted.push(service);
  if (wanted.length === 0) return;
  const send = (services: readonly AppService[], event: object): Promise<void> =>
    enqueue(
      transaction,
      services.map((service) => entryFor(service, "ephemeral", event)),
    );

  if (signal.kind === "presence")
    return send(
      await acquaintancesOf(db, known, wanted, signal.user),
      presenceEvent(signal.user, signal.status, {}),
    );
  const { roomId: room_id } = signal;
  const listeners = await listenersIn(db, known, wanted, room_id);
  if (signal.kind === "typing")
    return send(listeners, { ...typingEvent(await typistsOf(db, room_id), now()), room_id });
  const { receipt } = signal;
  const readers = listeners.filter(
    (service) => receipt.type === "m.read" || covers(service, "users", receipt.user),
  );
  for (const event of receiptEvents([receipt], receipt.user)) await send(readers, { ...event, room_id });
}
