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
import type { GiveUp } from "../outbox/backlog.js";
import type { Courier } from "../outbox/dispatcher.js";
import { digestOf } from "../secrets.js";
import { Indigestible, type Peers, Refused } from "./peers.js";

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

/** The parcels of a batch that go in one request: from one index up to, and not including, the other. */
type Span = readonly [from: number, to: number];

/** As few as keep the order. */
function spansOf(parcels: readonly Parcel[]): Span[] {
  const spans: [number, number][] = [];
  let [pdus, edus, isOpen] = [0, 0, false];
  parcels.forEach((parcel, at) => {
    const last = spans.at(-1);
    if (last && isOpen && !("invite" in parcel)) {
      last[1]++;
    } else {
      spans.push([at, at + 1]);
      [pdus, edus] = [0, 0];
    }
    pdus += Number("pdu" in parcel);
    edus += Number("edu" in parcel);
    isOpen = !("invite" in parcel) && pdus < MAX_PDUS && edus < MAX_EDUS;
  });
  return spans;
}

/** Each try gives the same request, less the EDUs that have expired. */
function requestOf(
  { serverName, now }: HubContext,
  txnId: string,
  parcels: readonly Parcel[],
): FederationRequest {
  const [first] = parcels;
  if (first && "invite" in first) return { endpoint: "invite", ...first.invite };
  const time = now();
  const pdus = parcels.flatMap((parcel) => ("pdu" in parcel ? [parcel.pdu] : []));
  const edus = parcels.flatMap((parcel) =>
    "edu" in parcel && time < (parcel.expires ?? Infinity) ? [parcel.edu] : [],
  );
  return {
    endpoint: "send",
    txnId,
    body: { origin: serverName, origin_server_ts: first?.time ?? time, pdus, edus },
  };
}

function describe(parcel: Parcel | undefined): string {
  if (!parcel || !("pdu" in parcel)) return "an EDU";
  const { sender, room_id: room = "a new room", origin_server_ts: time } = parcel.pdu;
  return `the event that ${sender} sent to ${room} at ${time}`;
}

/**
 * The specification has a transaction retried until its answer is 200, and so it is, with one exception: one that a
 * server goes on refusing for what it holds would block that server for good. It is sent in halves, and an entry
 * that is refused alone is given up if the server takes an empty transaction.
 */
export function parcelCourier(context: HubContext, peers: Peers, giveUp: GiveUp): Courier {
  // A batch of many requests may take longer than one delivery is given, so a retry goes on where the last try ended.
  const progress = new Map<string, { id: number; spans: Span[] }>();
  return async (batch) => {
    const { destination, id, payloads, signal, failures } = batch;
    // As `parcelFor` wrote them.
    const parcels = payloads.map((payload) => JSON.parse(Buffer.from(payload).toString()) as Parcel);
    const earlier = progress.get(destination);
    const spans = earlier?.id === id ? earlier.spans : spansOf(parcels);
    progress.set(destination, { id, spans });
    const send = (request: FederationRequest): Promise<unknown> =>
      peers.call(destination, request, s.anyObject, signal);
    for (let span; (span = spans[0]);) {
      const [from, to] = span;
      // The digest keeps IDs apart if the database goes back to a backup, and uses its positions again.
      const txnId = `${id}-${from}-${to}-${digestOf(payloads[from] ?? "").slice(0, 12)}`;
      const request = requestOf(context, txnId, parcels.slice(from, to));
      const halves: Span[] = [];
      try {
        await send(request);
      } catch (error) {
        const middle = (from + to) >> 1;
        if (request.endpoint === "invite" && error instanceof Refused) {
          context.onError(error, { task: "inviting", destination, roomId: request.roomId });
        } else if (!(error instanceof Indigestible) || failures < context.limits.downFailures) {
          throw error;
        } else if (middle > from) {
          halves.push([from, middle], [middle, to]);
        } else {
          await send(requestOf(context, `${txnId}-${failures}`, []));
          giveUp(batch, 1, `${describe(parcels[from])} is refused, and ${error.message}`);
        }
      }
      spans.splice(0, 1, ...halves);
    }
    progress.delete(destination);
  };
}
