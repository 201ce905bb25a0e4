import { createHash } from "node:crypto";
import { PowerLevels, requireLevel } from "../auth/levels.js";
import { throwIfRefused } from "../auth/refusal.js";
import { authorizeInState, checkSigners } from "../auth/rules.js";
import { selectAuthEvents } from "../auth/selection.js";
import { canonicalJson } from "../canonical-json.js";
import { MatrixError } from "../errors.js";
import { CREATE, type EventDraft, MEMBER, REDACTION, type RoomEvent, roomIdOf } from "../event.js";
import { checkDraft, checkSizes, copyJson, MAX_LOCAL_EVENT_BYTES, MAX_PREV_EVENTS } from "../format.js";
import { isRoomId } from "../identifiers.js";
import { type JsonObject, member, omit } from "../json.js";
import type { SigningKey } from "../keys.js";
import { isSealed } from "../sealed-levels.js";
import { type EventTemplate, hashedText, signEncoded } from "../signing.js";
import { DEFAULT_ROOM_VERSION, roomVersion } from "../versions.js";
import { applyRedaction, withRedacted } from "./redactions.js";
import { emptyRoom, extend, type MatrixRoom, type ProcessedEvent, type RoomStep } from "./room.js";

/** The server that writes local events, and the time in milliseconds that they carry. */
export interface Author {
  readonly key: SigningKey;
  readonly now: number;
}

/** How a room starts. */
export interface RoomCreation {
  readonly creator: string;
  /** Default: 12. */
  readonly version?: string;
  /** Further content of the create event, such as `m.federate` or `additional_creators`. */
  readonly content?: JsonObject;
  /** Up to version 11 only. By default, and always from 12, the ID follows from the creator, content and time. */
  readonly roomId?: string;
}

type Writable<Value> = { -readonly [Key in keyof Value]: Value[Key] };

function copyContent(content: JsonObject): JsonObject {
  const users = member(content, "users");
  // Inside an object, so that an error's path starts at `content`.
  if (!isSealed(users)) return copyJson({ content }).content;
  // Nobody can change a sealed table, so it needs no copy.
  return { ...copyContent(omit(content, ["users"])), users };
}

/** A draft placed after the room's extremities, neither checked against the rules nor signed. */
export function eventTemplate(room: MatrixRoom, draft: EventDraft, now: number): EventTemplate {
  const { version, extremities } = room;
  if (extremities.length > MAX_PREV_EVENTS)
    throw new MatrixError(
      "invalid_room",
      `${extremities.length} extremities are too many: call mergeExtremities`,
    );
  const { type, sender, state_key, redacts } = draft;
  const chosen = { type, sender, state_key, content: copyContent(draft.content), origin_server_ts: now };
  checkDraft(chosen);
  const template: Writable<EventTemplate> = {
    auth_events: selectAuthEvents(version, chosen, room.state),
    content: chosen.content,
    depth: Math.min(Math.max(0, ...extremities.map(({ depth }) => depth)) + 1, Number.MAX_SAFE_INTEGER),
    origin_server_ts: now,
    prev_events: extremities.map(({ id }) => id),
    sender,
    type,
  };
  if (!(version.hashedRoomId && type === CREATE)) template.room_id = room.id;
  if (state_key !== undefined) template.state_key = state_key;
  if (redacts !== undefined) template.redacts = copyJson({ redacts }).redacts;
  return template;
}

/** Builds, signs and authorizes an event, or throws a `MatrixError`. */
export function writeEvent(room: MatrixRoom, draft: EventDraft, { key, now }: Author): RoomEvent {
  const template = eventTemplate(room, draft, now);
  const text = hashedText(template);
  const event = signEncoded(room.version, template, text, key);
  const { hashes, signatures } = event.pdu;
  // Where the two objects join, one comma replaces two braces.
  const bytes = Buffer.byteLength(text) + Buffer.byteLength(canonicalJson({ hashes, signatures })) - 1;
  checkSizes(event.pdu, MAX_LOCAL_EVENT_BYTES, bytes);
  throwIfRefused(checkSigners(event.pdu) ?? authorizeInState(room.version, event.pdu, room.state));
  return event;
}

/** Appends local events in order. If one is ill-formed, too large or forbidden, it throws and appends none. */
export function appendEvents(room: MatrixRoom, drafts: Iterable<EventDraft>, author: Author): RoomStep {
  const events: ProcessedEvent[] = [];
  let current = room;
  for (const draft of drafts) {
    if (draft.type === REDACTION)
      throw new MatrixError("invalid_event", "a redaction needs its target: call appendRedaction");
    const next = extend(current, writeEvent(current, draft, author));
    events.push(next.processed);
    current = next.room;
  }
  return { room: current, events };
}

/** Redacts a stored event. A user may redact their own events, and with the `redact` level anyone's. */
export function appendRedaction(
  room: MatrixRoom,
  { sender, target, content = {} }: { sender: string; target: RoomEvent; content?: JsonObject },
  author: Author,
): RoomStep {
  const { version, state } = room;
  if (roomIdOf(target) !== room.id) throw new MatrixError("invalid_event", `${target.id} is in another room`);
  const naming =
    version.redaction === "9"
      ? { content, redacts: target.id }
      : { content: { ...content, redacts: target.id } };
  const event = writeEvent(room, { type: REDACTION, sender, ...naming }, author);
  // Other servers trust ours to keep its own users from redacting each other.
  if (sender !== target.pdu.sender)
    throwIfRefused(requireLevel("redaction.level", new PowerLevels(version, state), sender, "redact"));
  const redaction = applyRedaction(version, event, state, target);
  if (!redaction)
    throw new MatrixError("forbidden", "the create event cannot be redacted", "redaction.create");

  const next = extend(room, event);
  const stateAfter = withRedacted(next.room.state, redaction);
  return {
    room: { ...next.room, state: stateAfter },
    events: [{ ...next.processed, stateAfter, redactions: [redaction] }],
  };
}

function derivedRoomId(create: EventDraft, { key, now }: Author): string {
  const hash = createHash("sha256").update(canonicalJson([create, now]));
  return `!${hash.digest("hex").slice(0, 24)}:${key.serverName}`;
}

/** Starts a room with its create event and its creator's join. */
export function createRoom(creation: RoomCreation, author: Author): RoomStep {
  const { creator: sender, roomId } = creation;
  const version = roomVersion(creation.version ?? DEFAULT_ROOM_VERSION);
  if (roomId !== undefined && (version.hashedRoomId || !isRoomId(roomId)))
    throw new MatrixError("invalid_room", `a room of version ${version.id} cannot be given the ID ${roomId}`);

  const named = version.creator === "content" ? { creator: sender } : {};
  const content = { ...omit(creation.content ?? {}, ["creator"]), ...named, room_version: version.id };
  const draft = { type: CREATE, state_key: "", sender, content };
  const blank = emptyRoom(roomId ?? derivedRoomId(draft, author), version.id);
  const create = writeEvent(blank, draft, author);

  const created = extend({ ...blank, id: roomIdOf(create) }, create);
  const join = { type: MEMBER, state_key: sender, sender, content: { membership: "join" } };
  const { room, events } = appendEvents(created.room, [join], author);
  return { room, events: [created.processed, ...events] };
}
