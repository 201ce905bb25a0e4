import type { JsonObject } from "../json.js";
import { FULLY_READ } from "./account-data.js";
import { MatrixApiError } from "./errors.js";
import type { Filterable } from "./filters/parse.js";
import * as s from "./shape.js";

const TYPES = ["m.read", "m.read.private", FULLY_READ] as const;

/** How far a user has read. `m.fully_read` is kept as room account data, and the others as receipts. */
export interface ReadMarker {
  readonly type: (typeof TYPES)[number];
  readonly eventId: string;
  /** A thread's root or `main`. Without it, the marker is for every thread. */
  readonly threadId?: string;
}

/** A user has one for each room, type and thread. */
export interface Receipt extends ReadMarker {
  readonly user: string;
  readonly ts: number;
}

/** `POST /receipt/{type}/{eventId}`. */
export function parseReceipt(type: string, eventId: string, body: unknown): ReadMarker {
  const { thread_id: threadId } = s.readParam(s.object({}, { thread_id: s.label }), body, "body");
  if (threadId !== undefined && type === FULLY_READ)
    throw new MatrixApiError("M_INVALID_PARAM", `body.thread_id does not go with ${FULLY_READ}`);
  return {
    type: s.readParam(s.oneOf(...TYPES), type, "receiptType"),
    eventId: s.readParam(s.eventId, eventId, "eventId"),
    threadId,
  };
}

/** `POST /read_markers`. */
export function parseReadMarkers(body: JsonObject): ReadMarker[] {
  return TYPES.filter((type) => (body[type] ?? null) !== null).map((type) => ({
    type,
    eventId: s.readBody(s.eventId, body[type], `body.${type}`),
  }));
}

/** Throws unless the marker's event, which `threadOf` puts in `actual`, is in the thread named or is its root. */
export function checkReceiptThread({ eventId, threadId }: ReadMarker, actual: string): void {
  if (threadId !== undefined && threadId !== actual && threadId !== eventId)
    throw new MatrixApiError("M_INVALID_PARAM", `${eventId} is not in the thread ${threadId}`);
}

/** The `m.receipt` events for one reader, one for each thread. A private receipt goes only to its owner. */
export function receiptEvents(receipts: Iterable<Receipt>, reader?: string): Filterable[] {
  type Content = Record<string, Record<string, Record<string, JsonObject>>>;
  const threads = new Map<string | undefined, Content>();
  for (const { type, eventId, threadId, user, ts } of receipts) {
    if (type === FULLY_READ || (type === "m.read.private" && user !== reader)) continue;
    // Event and user IDs start with a sigil, so none is an inherited key.
    const content = threads.get(threadId) ?? {};
    threads.set(threadId, content);
    ((content[eventId] ??= {})[type] ??= {})[user] =
      threadId === undefined ? { ts } : { ts, thread_id: threadId };
  }
  return [...threads.values()].map((content) => ({ type: "m.receipt", content }));
}
