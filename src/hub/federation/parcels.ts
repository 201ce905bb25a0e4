// What waits in the outbox for another server, and its delivery.
import { setTimeout as sleep } from "node:timers/promises";
import * as s from "../../matrix/client/shape.js";
import type { Pdu } from "../../matrix/event.js";
import { type FederationRequest, MAX_EDUS, MAX_PDUS } from "../../matrix/federation/requests.js";
import type { JsonObject } from "../../matrix/json.js";
import type { OutboxEntry } from "../../store/outbox.js";
import type { Db } from "../../store/schema.js";
import { streamPosition } from "../../store/store.js";
import type { HubContext } from "../context.js";
import type { Batch, Courier } from "../outbox/dispatcher.js";
import { digestOf } from "../secrets.js";
import { type Peers, Refused } from "./peers.js";

export const PARCEL = "matrix_server.1";
const POLL_MS = 25;

type Contents =
  | { readonly pdu: Pdu }
  /** After `expires` it is not worth sending. */
  | { readonly edu: JsonObject; readonly expires?: number }
  | { readonly invite: { readonly roomId: string; readonly eventId: string; readonly body: JsonObject } };

type Parcel = Contents & { readonly time: number };

/** A server has one queue, so that an invite, the room's events and its EDUs arrive in the order in which they were made. */
export function parcelFor(destination: string, time: number, contents: Contents): OutboxEntry {
  return { kind: PARCEL, destination, lane: "", payload: Buffer.from(JSON.stringify({ time, ...contents })) };
}

/** Waits until a server has all that was queued for it so far. It gives up, with false, once a delivery has failed. */
export async function isDelivered(db: Db, destination: string, signal: AbortSignal): Promise<boolean> {
  const [key, upTo] = [{ kind: PARCEL, destination, lane: "" }, await streamPosition(db)];
  const pending = db
    .selectFrom("outbox")
    .select("position")
    .where((eb) => eb.and(key))
    .where("position", "<=", upTo);
  const queue = db
    .selectFrom("outbox_queues")
    .select("failures")
    .where((eb) => eb.and(key));
  while (await pending.limit(1).executeTakeFirst()) {
    if (signal.aborted || (await queue.executeTakeFirst())?.failures) return false;
    await sleep(POLL_MS);
  }
  return true;
}

/** As few requests as keep the order. Each try of a batch gives the same ones, less the EDUs that have expired. */
function requestsOf({ id, payloads }: Batch, origin: string, now: number): FederationRequest[] {
  const requests: FederationRequest[] = [];
  let open: { pdus: Pdu[]; edus: JsonObject[]; eduCount: number } | undefined;
  for (const payload of payloads) {
    // As `parcelFor` wrote it.
    const parcel = JSON.parse(Buffer.from(payload).toString()) as Parcel;
    if ("invite" in parcel) {
      requests.push({ endpoint: "invite", ...parcel.invite });
      open = undefined;
      continue;
    }
    if (!open || open.pdus.length === MAX_PDUS || open.eduCount === MAX_EDUS) {
      open = { pdus: [], edus: [], eduCount: 0 };
      // The digest keeps IDs apart if the database goes back to a backup, and uses its positions again.
      const txnId = `${id}-${requests.length}-${digestOf(payload).slice(0, 12)}`;
      const body = { origin, origin_server_ts: parcel.time, pdus: open.pdus, edus: open.edus };
      requests.push({ endpoint: "send", txnId, body });
    }
    if ("pdu" in parcel) open.pdus.push(parcel.pdu);
    else open.eduCount++;
    if ("edu" in parcel && now < (parcel.expires ?? Infinity)) open.edus.push(parcel.edu);
  }
  return requests;
}

export function parcelCourier({ serverName, now, onError }: HubContext, peers: Peers): Courier {
  // A batch of many invites may take longer than one delivery is given, so a retry goes on where the last try ended.
  const progress = new Map<string, { id: number; done: number }>();
  return async (batch) => {
    const { destination, id, signal } = batch;
    const earlier = progress.get(destination);
    const state = earlier?.id === id ? earlier : { id, done: 0 };
    progress.set(destination, state);
    for (const [at, request] of requestsOf(batch, serverName, now()).entries()) {
      if (at < state.done) continue;
      await peers.call(destination, request, s.anyObject, signal).catch((error: unknown) => {
        if (request.endpoint !== "invite" || !(error instanceof Refused)) throw error;
        onError(error, { task: "inviting", destination, roomId: request.roomId });
      });
      state.done = at + 1;
    }
    progress.delete(destination);
  };
}
