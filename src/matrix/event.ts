import type { JsonObject } from "./json.js";

/** Server name, then key ID, then the signature in unpadded base64. */
export type Signatures = { readonly [server: string]: { readonly [keyId: string]: string } };

/** An event as servers exchange it. It has no `event_id`, and a received one may have further members. */
export type Pdu = {
  readonly type: string;
  readonly sender: string;
  readonly content: JsonObject;
  /** Present on state events. */
  readonly state_key?: string;
  /** Absent only from the create event of a version 12 room. */
  readonly room_id?: string;
  readonly origin_server_ts: number;
  readonly depth: number;
  readonly prev_events: readonly string[];
  readonly auth_events: readonly string[];
  readonly hashes: { readonly sha256: string };
  readonly signatures: Signatures;
  /** What a redaction removes, up to room version 10. Later it is `content.redacts`. */
  readonly redacts?: string;
  readonly unsigned?: JsonObject;
};

/** A PDU with its event ID. Plain JSON, so it can be stored as it is. */
export interface RoomEvent {
  readonly id: string;
  readonly pdu: Pdu;
}

/** What a sender chooses about an event. The room supplies the rest. */
export type EventDraft = Pick<Pdu, "type" | "sender" | "content" | "state_key" | "redacts">;

export const CREATE = "m.room.create";
export const MEMBER = "m.room.member";
export const POWER_LEVELS = "m.room.power_levels";
export const JOIN_RULES = "m.room.join_rules";
export const THIRD_PARTY_INVITE = "m.room.third_party_invite";
export const HISTORY_VISIBILITY = "m.room.history_visibility";
export const SERVER_ACL = "m.room.server_acl";
export const REDACTION = "m.room.redaction";
export const TOMBSTONE = "m.room.tombstone";

/** Anything that finds a state event by its type and state key (default: empty). */
export interface StateLookup {
  get(type: string, stateKey?: string): RoomEvent | undefined;
}

/** The room of an event. A version 12 create event gives the room its ID. */
export function roomIdOf({ id, pdu }: RoomEvent): string {
  return pdu.room_id ?? `!${id.slice(1)}`;
}

/** `join`, `invite`, `knock`, `ban` or `leave`, which is also that of a user whom the room has never seen. */
export function membershipOf(state: StateLookup, user: string): string {
  const membership = state.get(MEMBER, user)?.pdu.content.membership;
  return typeof membership === "string" ? membership : "leave";
}
