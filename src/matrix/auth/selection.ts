import {
  CREATE,
  type EventDraft,
  JOIN_RULES,
  MEMBER,
  type Pdu,
  POWER_LEVELS,
  type RoomEvent,
  roomIdOf,
  type StateLookup,
  THIRD_PARTY_INVITE,
} from "../event.js";
import { asString, member } from "../json.js";
import type { RoomVersion } from "../versions.js";
import { refuse, type Ruling } from "./refusal.js";

type StateKey = readonly [type: string, stateKey: string];

/** The places in the state that an event's `auth_events` may come from. */
function authKeys(version: RoomVersion, { type, sender, state_key, content }: EventDraft): StateKey[] {
  if (type === CREATE) return [];
  const keys: StateKey[] = version.hashedRoomId ? [] : [[CREATE, ""]];
  keys.push([POWER_LEVELS, ""], [MEMBER, sender]);
  if (type !== MEMBER) return keys;

  const { membership } = content;
  const token = asString(member(member(content.third_party_invite, "signed"), "token"));
  const authoriser = asString(content.join_authorised_via_users_server);
  if (state_key !== undefined) keys.push([MEMBER, state_key]);
  if (membership === "join" || membership === "invite" || membership === "knock") keys.push([JOIN_RULES, ""]);
  if (membership === "invite" && token !== undefined) keys.push([THIRD_PARTY_INVITE, token]);
  if (membership === "join" && authoriser !== undefined) keys.push([MEMBER, authoriser]);
  return keys;
}

/** The `auth_events` of an event sent in `state`. */
export function selectAuthEvents(version: RoomVersion, draft: EventDraft, state: StateLookup): string[] {
  const ids = new Set<string>();
  for (const [type, stateKey] of authKeys(version, draft)) {
    const event = state.get(type, stateKey);
    if (event) ids.add(event.id);
  }
  return [...ids];
}

/** The last answer of `createIdOf`. Events come a room at a time, and so can share one string. */
let lastRoom = { roomId: "!", createId: "$" };

function createIdOf(roomId: string): string {
  if (roomId !== lastRoom.roomId) lastRoom = { roomId, createId: `$${roomId.slice(1)}` };
  return lastRoom.createId;
}

/** The events that an event's authorization rests on, with the create event that a hashed room ID implies. */
export function authIdsOf(version: RoomVersion, { type, auth_events, room_id }: Pdu): readonly string[] {
  if (type === CREATE) return [];
  return version.hashedRoomId && room_id
    ? auth_events.toSpliced(auth_events.length, 0, createIdOf(room_id))
    : auth_events;
}

export function findState<Event extends RoomEvent>(
  events: readonly Event[],
  type: string,
  stateKey = "",
): Event | undefined {
  for (const event of events) if (event.pdu.type === type && event.pdu.state_key === stateKey) return event;
  return undefined;
}

/** A few events, seen as a state. */
export function lookupIn(events: readonly RoomEvent[]): StateLookup {
  return { get: (type, stateKey) => findState(events, type, stateKey) };
}

/** `cited` are the events that `pdu.auth_events` names. */
export function checkSelection(version: RoomVersion, pdu: Pdu, cited: readonly RoomEvent[]): Ruling {
  const allowed = authKeys(version, pdu);
  const used = new Set<StateKey>();
  for (const event of cited) {
    const key = allowed.find(
      ([type, stateKey]) => type === event.pdu.type && stateKey === event.pdu.state_key,
    );
    if (!key)
      return refuse("auth_events.unexpected", `the auth event ${event.id} has no bearing on this event`);
    if (used.has(key)) return refuse("auth_events.duplicate", `two auth events are the same ${key[0]} state`);
    if (roomIdOf(event) !== pdu.room_id)
      return refuse("auth_events.other_room", `the auth event ${event.id} belongs to another room`);
    used.add(key);
  }
  return undefined;
}
