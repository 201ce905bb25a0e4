import {
  CREATE,
  JOIN_RULES,
  MEMBER,
  REDACTION,
  type RoomEvent,
  roomIdOf,
  type StateLookup,
} from "../event.js";
import { asString, type JsonObject, omit } from "../json.js";
import type { Filter } from "./filters/parse.js";

/** An event as clients and application services receive it. */
export type ClientEvent = {
  readonly event_id: string;
  readonly room_id: string;
  readonly type: string;
  readonly sender: string;
  readonly origin_server_ts: number;
  readonly content: JsonObject;
  readonly state_key?: string;
  readonly redacts?: string;
  readonly unsigned?: JsonObject;
};

export type StrippedEvent = Pick<ClientEvent, "type" | "sender" | "content" | "state_key">;

/** What this server knows about an event, for one reader. */
export interface EventExtras {
  readonly now: number;
  /** Only for the device that sent the event. */
  readonly transactionId?: string;
  /** The state event that this one replaced. Give `content` only if the reader may see that event. */
  readonly replaces?: { readonly id: string; readonly content?: JsonObject };
  readonly redactedBecause?: ClientEvent;
  /** The reader's membership just after the event. */
  readonly membership?: string;
  /** From `bundleAggregations`. */
  readonly relations?: JsonObject;
}

/** Pass an event that was redacted in its redacted form. */
export function toClientEvent(event: RoomEvent, extras: EventExtras): ClientEvent {
  const { type, sender, origin_server_ts, state_key, content } = event.pdu;
  // Clients look for `redacts` in either place, whichever the room version uses.
  const redacts = type === REDACTION ? (event.pdu.redacts ?? asString(content.redacts)) : undefined;
  // Nothing of the PDU's own `unsigned` is passed on: another server wrote it, and no signature covers it.
  const unsigned = {
    age: extras.now - origin_server_ts,
    transaction_id: extras.transactionId,
    replaces_state: extras.replaces?.id,
    prev_content: extras.replaces?.content,
    redacted_because: extras.redactedBecause,
    membership: extras.membership,
    "m.relations": extras.relations,
  };
  return {
    event_id: event.id,
    room_id: roomIdOf(event),
    type,
    sender,
    origin_server_ts,
    content: redacts === undefined ? content : { ...content, redacts },
    ...(state_key !== undefined && { state_key }),
    ...(redacts !== undefined && { redacts }),
    unsigned: Object.fromEntries(Object.entries(unsigned).filter(([, value]) => value !== undefined)),
  };
}

/** An event as `/sync` lists it: without its room, and after the filter's `event_format` and `event_fields`. */
export function toSyncEvent(event: RoomEvent, extras: EventExtras, filter: Filter): JsonObject {
  const client = toClientEvent(event, extras);
  return filter.pickFields(
    filter.eventFormat === "federation"
      ? { ...event.pdu, event_id: event.id, unsigned: client.unsigned }
      : omit(client, ["room_id"]),
  );
}

export const STRIPPED_STATE_TYPES = [
  CREATE,
  JOIN_RULES,
  "m.room.name",
  "m.room.avatar",
  "m.room.topic",
  "m.room.canonical_alias",
  "m.room.encryption",
];

/** `invite_state` or `knock_state`: what identifies the room, and the memberships of `user` and the inviter. */
export function strippedState(
  state: StateLookup,
  user: string,
  inviters: readonly string[] = [],
): StrippedEvent[] {
  const members = new Set([state.get(MEMBER, user)?.pdu.sender ?? user, ...inviters, user]);
  return [
    ...STRIPPED_STATE_TYPES.map((type) => state.get(type)),
    ...[...members].map((member) => state.get(MEMBER, member)),
  ]
    .filter((event) => event !== undefined)
    .map(({ pdu: { type, sender, content, state_key } }) => ({ type, sender, content, state_key }));
}
