import type { Refusal } from "../auth/refusal.js";
import { MatrixError } from "../errors.js";
import { CREATE, type RoomEvent, roomIdOf } from "../event.js";
import { asString } from "../json.js";
import { RoomState, type StateChange } from "../state/room-state.js";
import { type RoomVersion, roomVersion } from "../versions.js";

/** An accepted event that no accepted event follows yet. */
export interface Extremity {
  readonly id: string;
  readonly depth: number;
}

/** A room as it stands. It is immutable, and holds no history. */
export interface MatrixRoom {
  readonly id: string;
  readonly version: RoomVersion;
  readonly state: RoomState;
  readonly extremities: readonly Extremity[];
}

/** A soft-failed event is in the graph and hidden from clients. A rejected one also has no effect on any state. */
export type EventStatus = "accepted" | "soft_failed" | "rejected";

/** A redaction that has taken effect. */
export interface Redaction {
  /** The redacted form, to be stored in place of the event with this ID. */
  readonly event: RoomEvent;
  /** The ID of the redaction event. */
  readonly by: string;
}

/** An event that has taken its place in the graph, and all that a store must record about it. */
export interface ProcessedEvent {
  readonly event: RoomEvent;
  readonly status: EventStatus;
  /** Why it was not accepted. */
  readonly refusal?: Refusal;
  /** How the room's current state changed. After a fork, that can be more or less than this event. */
  readonly changes: readonly StateChange[];
  readonly stateBefore: RoomState;
  readonly stateAfter: RoomState;
  /** Absent when `stateAfter` is the room's current state. Otherwise it is a parent's, with these changes. */
  readonly branch?: { readonly parent: string; readonly changes: readonly StateChange[] };
  /** What this event redacted; and this event itself, if its redaction arrived first. */
  readonly redactions: readonly Redaction[];
}

/** The next room, and the events that led to it, parents first. */
export interface RoomStep {
  readonly room: MatrixRoom;
  readonly events: readonly ProcessedEvent[];
}

export function extremityOf({ id, pdu }: RoomEvent): Extremity {
  return { id, depth: pdu.depth };
}

/** A room of which nothing is known yet, ready to receive its events from the create event on. */
export function emptyRoom(id: string, version: string): MatrixRoom {
  return { id, version: roomVersion(version), state: RoomState.empty, extremities: [] };
}

/** Rebuilds a room from its stored current state and forward extremities. They are trusted, not checked again. */
export function restoreRoom(stateEvents: Iterable<RoomEvent>, extremities: readonly Extremity[]): MatrixRoom {
  const state = RoomState.of(stateEvents);
  const create = state.get(CREATE);
  if (!create) throw new MatrixError("invalid_room", "the room's state has no create event");
  if (extremities.length === 0) throw new MatrixError("invalid_room", "the room has no forward extremity");
  const version = roomVersion(asString(create.pdu.content.room_version) ?? "1");
  return {
    id: roomIdOf(create),
    version,
    state,
    extremities: extremities.map(({ id, depth }) => ({ id, depth })),
  };
}

/** Accepts an event that follows every extremity, so that the state before it is the current one. */
export function extend(room: MatrixRoom, event: RoomEvent): { room: MatrixRoom; processed: ProcessedEvent } {
  const state = room.state.with(event);
  const { type, state_key: stateKey } = event.pdu;
  const changes =
    stateKey === undefined ? [] : [{ type, stateKey, before: room.state.get(type, stateKey), after: event }];
  return {
    room: { ...room, state, extremities: [extremityOf(event)] },
    processed: {
      event,
      status: "accepted",
      changes,
      stateBefore: room.state,
      stateAfter: state,
      redactions: [],
    },
  };
}
