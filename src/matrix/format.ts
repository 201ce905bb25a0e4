import { canonicalJson } from "./canonical-json.js";
import { MatrixError } from "./errors.js";
import { CREATE, type Pdu } from "./event.js";
import { fitsIdLimit, isEventId, isRoomId, isUserId, MAX_ID_BYTES } from "./identifiers.js";
import { isJsonArray, isJsonObject, type Json, type JsonObject, member, omit } from "./json.js";
import { isSealed } from "./sealed-levels.js";
import type { RoomVersion } from "./versions.js";

/** The specification's limit on a signed event in canonical JSON. */
export const MAX_EVENT_BYTES = 65_536;
/** The limit on events that we write. It leaves room for what other servers add before they measure. */
export const MAX_LOCAL_EVENT_BYTES = 65_000;
export const MAX_PREV_EVENTS = 20;
const MAX_AUTH_EVENTS = 10;

type Check = (value: Json | undefined) => boolean;
type Shape = readonly (readonly [field: string, expected: string, check: Check])[];

const isText: Check = (value) => typeof value === "string";
const isDepth: Check = (value) => Number.isSafeInteger(value) && Number(value) >= 0;

function optional(check: Check): Check {
  return (value) => value === undefined || check(value);
}

function eventIds(most: number): Check {
  return (value) => isJsonArray(value) && value.length <= most && value.every(isEventId);
}

function objectOf(check: Check): Check {
  return (value) => isJsonObject(value) && Object.values(value).every(check);
}

const DRAFT: Shape = [
  ["type", "text", isText],
  ["sender", "a user ID", isUserId],
  ["content", "an object", isJsonObject],
  ["state_key", "text", optional(isText)],
  ["origin_server_ts", "an integer", Number.isSafeInteger],
];

const PDU: Shape = [
  ...DRAFT,
  ["event_id", "absent", (value) => value === undefined],
  ["room_id", "a room ID", optional(isRoomId)],
  ["depth", "an integer from 0", isDepth],
  ["prev_events", `a list of at most ${MAX_PREV_EVENTS} event IDs`, eventIds(MAX_PREV_EVENTS)],
  ["auth_events", `a list of at most ${MAX_AUTH_EVENTS} event IDs`, eventIds(MAX_AUTH_EVENTS)],
  ["hashes", "an object with the text sha256", (value) => isText(member(value, "sha256"))],
  ["signatures", "signatures by server and key ID", objectOf(objectOf(isText))],
];

function checkShape(event: JsonObject, shape: Shape): void {
  for (const [field, expected, check] of shape) {
    if (!check(event[field])) throw new MatrixError("invalid_event", `${field} must be ${expected}`);
  }
}

/** Checks the members of a local event that come from the caller. */
export function checkDraft(event: JsonObject): void {
  checkShape(event, DRAFT);
}

/** An event's JSON, by the quicker way. The two differ only in the order of keys. */
export function textOf(pdu: Pdu): string {
  return isSealed(pdu.content.users) ? canonicalJson(pdu) : JSON.stringify(pdu);
}

/** `bytes` is the event's size in canonical JSON, for a caller that knows it. */
export function checkSizes(pdu: Pdu, maxBytes: number, bytes = Buffer.byteLength(textOf(pdu))): void {
  for (const field of ["type", "state_key", "sender", "room_id"] as const) {
    if (!fitsIdLimit(pdu[field] ?? ""))
      throw new MatrixError("too_large", `${field} is longer than ${MAX_ID_BYTES} bytes`);
  }
  if (bytes > maxBytes)
    throw new MatrixError("too_large", `the event has ${bytes} bytes; the limit is ${maxBytes}`);
}

/** A private copy of JSON from the caller, checked to have a canonical form. */
export function copyJson<Value extends Json>(value: Value): Value {
  // Canonical JSON parses back to an equal value.
  return JSON.parse(canonicalJson(value)) as Value;
}

/** Checks a received event's format and size. The copy has no `unsigned`, which anyone may have written. */
export function parsePdu(version: RoomVersion, input: unknown): Pdu {
  if (!isJsonObject(input)) throw new MatrixError("invalid_event", "an event must be an object");
  const event = copyJson(omit(input, ["unsigned"]));
  checkShape(event, PDU);
  // The shape has just been checked.
  const pdu = event as Pdu;
  if (pdu.room_id === undefined && !(version.hashedRoomId && pdu.type === CREATE))
    throw new MatrixError("invalid_event", "room_id must be a room ID");
  if (pdu.prev_events.length === 0 && !(pdu.type === CREATE && pdu.state_key === ""))
    throw new MatrixError("invalid_event", "only a room's create event may have no prev_events");
  checkSizes(pdu, MAX_EVENT_BYTES);
  return pdu;
}
